//! Series in the Legendre polynomials `p_k` of mean square 1 on [−1, 1], as `[degree][output]`.
//!
//! Derivatives and boundary factors act on the coefficients by short recurrences. A matrix for the whole
//! operator would have entries near n⁷, and its rounding would swamp a small loss.

use ftt_dense::{Matrix, add_scaled, dot};

/// `t · p_k = a_k · p_{k−1} + a_{k+1} · p_{k+1}`
fn coupling(degree: usize) -> f64 {
    let k = degree as f64;
    if degree == 0 { 0.0 } else { k / (4.0 * k * k - 1.0).sqrt() }
}

/// Gives `visit` the values at `points` of each of the first `count` polynomials.
fn for_each_polynomial(count: usize, points: &[f64], mut visit: impl FnMut(&[f64])) {
    let mut previous = vec![0.0; points.len()];
    let mut current = vec![1.0; points.len()];
    for degree in 0..count {
        visit(&current);
        let [below, above] = [coupling(degree), coupling(degree + 1)];
        for ((previous, current), t) in previous.iter_mut().zip(&current).zip(points) {
            *previous = (t * current - below * *previous) / above;
        }
        std::mem::swap(&mut previous, &mut current);
    }
}

/// `[degree] × [point]`
pub fn values(count: usize, points: &[f64]) -> Matrix {
    let mut values = Vec::with_capacity(count * points.len());
    for_each_polynomial(count, points, |row| values.extend(row));
    Matrix::new(count, points.len(), values)
}

/// `Σ_q weights[q] · p_k(points[q])` for each degree `k` below `count`.
pub fn moments(count: usize, points: &[f64], weights: &[f64]) -> Vec<f64> {
    let mut moments = Vec::with_capacity(count);
    for_each_polynomial(count, points, |row| moments.push(dot(row, weights)));
    moments
}

/// A rule's sums of `p_j · p_k`, for degrees below `n`, from its `2n − 1` moments. Moving a factor `t` from one
/// polynomial to the other gives each row from the last two, in O(n²) for all.
pub fn products(moments: &[f64]) -> Matrix {
    let size = moments.len().div_ceil(2);
    let a: Vec<f64> = (0..=moments.len()).map(coupling).collect();
    let mut products = Matrix::zeros(size, size);
    let mut previous = vec![0.0; moments.len()];
    let mut current = moments.to_vec();
    for j in 0..size {
        for k in j..size {
            (products[(j, k)], products[(k, j)]) = (current[k], current[k]);
        }
        for k in j + 1..moments.len() - 1 - j {
            previous[k] = (a[k] * current[k - 1] + a[k + 1] * current[k + 1] - a[j] * previous[k]) / a[j + 1];
        }
        std::mem::swap(&mut previous, &mut current);
    }
    products
}

/// Operations on series of one length and width.
pub struct Calculus {
    width: usize,
    couplings: Vec<f64>,
    /// `p_k(1) = √(2k + 1)`
    peaks: Vec<f64>,
}

impl Calculus {
    pub fn new(length: usize, width: usize) -> Self {
        let peaks = (0..length).map(|degree| (2.0 * degree as f64 + 1.0).sqrt()).collect();
        Self { width, couplings: (0..length).map(coupling).collect(), peaks }
    }

    /// `to = (1 + slope · t) · from`, but for a term beyond the series' length. The map is its own transpose.
    pub fn times_linear(&self, slope: f64, from: &[f64], to: &mut [f64]) {
        let width = self.width;
        to.copy_from_slice(from);
        over_rows!(width, {
            for (degree, coupling) in self.couplings.iter().enumerate().skip(1) {
                let (lower, upper) = to[(degree - 1) * width..][..2 * width].split_at_mut(width);
                let (from_lower, from_upper) = from[(degree - 1) * width..][..2 * width].split_at(width);
                add_scaled(lower, slope * coupling, from_upper);
                add_scaled(upper, slope * coupling, from_lower);
            }
        });
    }

    /// `to += factor · from′`, by `p_k′ = Σ p_k(1) · p_j(1) · p_j` over `j = k − 1, k − 3, …`
    pub fn add_derivative(&self, factor: f64, from: &[f64], to: &mut [f64]) {
        self.add_running_sums(factor, from, to, (1..self.peaks.len()).rev().map(|k| (k, k - 1)));
    }

    /// The transpose of [`add_derivative`](Self::add_derivative).
    pub fn add_derivative_transposed(&self, factor: f64, from: &[f64], to: &mut [f64]) {
        self.add_running_sums(factor, from, to, (1..self.peaks.len()).map(|k| (k - 1, k)));
    }

    /// At each step, one degree of `from` joins the sum of its parity, and that is added to one degree of `to`.
    fn add_running_sums(
        &self,
        factor: f64,
        from: &[f64],
        to: &mut [f64],
        steps: impl Iterator<Item = (usize, usize)>,
    ) {
        let width = self.width;
        let mut sums = vec![0.0; 2 * width];
        over_rows!(width, {
            for (source, target) in steps {
                let sum = &mut sums[source % 2 * width..][..width];
                add_scaled(sum, self.peaks[source], &from[source * width..][..width]);
                add_scaled(&mut to[target * width..][..width], factor * self.peaks[target], sum);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use ftt_dense::max_abs;

    use super::*;

    #[test]
    fn products_from_moments_are_the_sums_themselves() {
        let size = 300;
        let points: Vec<f64> = (0..500).map(|q| f64::from(q * q).sin()).collect();
        let weights: Vec<f64> = points.iter().map(|t| (t - 0.3) / 500.0).collect();
        let values = values(size, &points);
        let mut difference = values.clone().scale_columns(&weights).times(values.t());
        add_scaled(difference.data_mut(), -1.0, products(&moments(2 * size - 1, &points, &weights)).data());
        assert!(max_abs(difference.data()) < 1e-11, "{:e}", max_abs(difference.data()));
    }
}
