//! Operations on slices. Sums run in a fixed order, on any alignment.

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// The Euclidean norm, also where the squares leave f64's range.
pub fn norm(values: &[f64]) -> f64 {
    let squares = dot(values, values);
    if squares.is_nan() || (1e-280..1e280).contains(&squares) {
        return squares.sqrt();
    }
    let largest = max_abs(values);
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * values.iter().map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
}

/// NaNs are passed over.
#[inline]
pub fn max_abs(values: &[f64]) -> f64 {
    let larger = |largest: f64, value: &f64| if value.abs() > largest { value.abs() } else { largest };
    let ((chunks, rest), mut lanes) = (values.as_chunks::<8>(), [0.0; 8]);
    for chunk in chunks {
        for lane in 0..8 {
            lanes[lane] = larger(lanes[lane], &chunk[lane]);
        }
    }
    rest.iter().fold(if chunks.is_empty() { 0.0 } else { lanes.iter().fold(0.0, larger) }, larger)
}

/// `sum += factor · term`
#[inline(always)]
pub fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    assert_eq!(sum.len(), term.len());
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

#[inline]
pub fn scale(values: &mut [f64], factor: f64) {
    values.iter_mut().for_each(|value| *value *= factor);
}

/// Runs `kernel` with the processor's widest instructions. For the compiler to use them, the closure and all
/// that it calls must be `#[inline(always)]`. Plain loops give the same bits whatever the instructions.
#[inline(always)]
pub fn vectorised<Output>(kernel: impl FnOnce() -> Output) -> Output {
    struct Kernel<F>(F);

    impl<Output, F: FnOnce() -> Output> pulp::WithSimd for Kernel<F> {
        type Output = Output;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> Output {
            self.0()
        }
    }

    pulp::Arch::new().dispatch(Kernel(kernel))
}
