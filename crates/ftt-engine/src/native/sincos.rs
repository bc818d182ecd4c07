//! Sine and cosine together, a register at a time, to about 2e-16.

use pulp::Simd;

use super::lanes::Lanes;

/// Beyond this the reduction by π/2 loses digits, and `std` takes over.
const LARGEST_ANGLE: f64 = 1e5;

/// Adding this rounds to an integer and leaves it in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

/// π/2 as 33 bits, so that its multiples are exact, and the rest.
const HALF_PI_HEAD: f64 = f64::from_bits(std::f64::consts::FRAC_PI_2.to_bits() & !0xf_ffff);
const HALF_PI_TAIL: f64 = (std::f64::consts::FRAC_PI_2 - HALF_PI_HEAD) + 6.123_233_995_736_766e-17;

/// The Taylor coefficients `(−1)^k / (first + 2k)!`. On `|r| ≤ π/4` the terms left out are below 5e-17.
const fn taylor<const TERMS: usize>(first: usize) -> [f64; TERMS] {
    let (mut series, mut factorial, mut n) = ([0.0; TERMS], 1.0, 1);
    while n < first + 2 * TERMS {
        factorial *= n as f64;
        if n >= first && (n - first).is_multiple_of(2) {
            let k = (n - first) / 2;
            series[k] = if k.is_multiple_of(2) { 1.0 } else { -1.0 } / factorial;
        }
        n += 1;
    }
    series
}

#[inline(always)]
fn horner<S: Simd, const TERMS: usize>(series: [f64; TERMS], x: Lanes<S>) -> Lanes<S> {
    let mut sum = Lanes::splat(x.0, series[TERMS - 1]);
    for k in (0..TERMS - 1).rev() {
        sum = sum.mul_add(x, Lanes::splat(x.0, series[k]));
    }
    sum
}

#[inline(always)]
fn has_bit<S: Simd>(simd: S, bits: S::u64s, bit: u64) -> S::m64s {
    simd.equal_u64s(simd.and_u64s(bits, simd.splat_u64s(bit)), simd.splat_u64s(bit))
}

#[inline(always)]
pub fn sincos<S: Simd>(angle: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let simd = angle.0;
    let is_large = simd.greater_than_f64s((angle * angle).1, simd.splat_f64s(LARGEST_ANGLE * LARGEST_ANGLE));
    if simd.first_true_m64s(is_large) < S::F64_LANES {
        let [mut sines, mut cosines] = [[0.0; 8]; 2];
        angle.store(&mut sines, 0);
        by_std(&mut sines, &mut cosines);
        return (Lanes::load(simd, &sines, 0), Lanes::load(simd, &cosines, 0));
    }
    let rounder = Lanes::splat(simd, ROUNDER);
    let shifted = angle.mul_add(Lanes::splat(simd, std::f64::consts::FRAC_2_PI), rounder);
    let turns = shifted - rounder;
    let head = turns.mul_add(Lanes::splat(simd, -HALF_PI_HEAD), angle);
    let r = turns.mul_add(Lanes::splat(simd, -HALF_PI_TAIL), head);
    let minus_square = -(r * r);
    let sine = (r * minus_square).mul_add(horner(const { taylor::<7>(3) }, r * r), r);
    let cosine = minus_square.mul_add(horner(const { taylor::<8>(2) }, r * r), Lanes::splat(simd, 1.0));
    let quadrant = simd.transmute_u64s_f64s(shifted.1);
    let (odd, opposite) = (has_bit(simd, quadrant, 1), has_bit(simd, quadrant, 2));
    let sine_and_cosine = (
        Lanes(simd, simd.select_f64s(odd, cosine.1, sine.1)),
        Lanes(simd, simd.select_f64s(odd, (-sine).1, cosine.1)),
    );
    (negated_where(opposite, sine_and_cosine.0), negated_where(opposite, sine_and_cosine.1))
}

#[inline(always)]
fn negated_where<S: Simd>(mask: S::m64s, value: Lanes<S>) -> Lanes<S> {
    Lanes(value.0, value.0.select_f64s(mask, (-value).1, value.1))
}

/// `sines` comes in with the angles.
#[cold]
#[inline(never)]
fn by_std(sines: &mut [f64; 8], cosines: &mut [f64; 8]) {
    sines.iter_mut().zip(cosines).for_each(|(sine, cosine)| (*sine, *cosine) = sine.sin_cos());
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Run<'a>(&'a [f64]);

    impl pulp::WithSimd for Run<'_> {
        type Output = (Vec<f64>, Vec<f64>);

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            let (mut sines, mut cosines) = (self.0.to_vec(), self.0.to_vec());
            for at in crate::native::lanes::registers::<S>(self.0.len()) {
                let (sine, cosine) = sincos(Lanes::load(simd, self.0, at));
                sine.store(&mut sines, at);
                cosine.store(&mut cosines, at);
            }
            (sines, cosines)
        }
    }

    #[test]
    fn agrees_with_std_at_each_instruction_level() {
        for level in crate::native::instruction_levels() {
            for reach in [1e-9, 1.0, 40.0, 9e4, 1e12] {
                let angles: Vec<f64> = (-4000..4000).map(|k| reach * f64::from(k) / 4001.3).collect();
                let (sines, cosines) = level.dispatch(Run(&angles));
                for (k, angle) in angles.iter().enumerate() {
                    let error = (sines[k] - angle.sin()).abs().max((cosines[k] - angle.cos()).abs());
                    assert!(error < 3e-16, "{level:?} is off by {error:e} at {angle}");
                }
            }
            let (sines, cosines) = level.dispatch(Run(&[f64::NAN; 8]));
            assert!(sines[0].is_nan() && cosines[0].is_nan());
        }
    }
}
