//! Orthonormal functions of one axis, which grow until they hold what they are shown.

use ftt_dense::{Matrix, add_scaled, dot, multiply_into, norm, scale};

/// What projecting on some tens of functions leaves of one that they hold, relative to it.
pub const ROUNDING: f64 = 2e-15;

/// A function is new if this much of it survives the second pass of Gram–Schmidt: "twice is enough".
const SURVIVES: f64 = 0.5;

/// What a span may leave out of some functions.
#[derive(Clone, Copy)]
pub struct Leeway<'a> {
    /// The norm of all that is left out.
    pub error: f64,
    /// What the square of each feature's coefficient counts for in that norm, if not 1.
    pub weights: Option<&'a [f64]>,
}

/// The functions would be too many to be worth having.
pub struct Overgrown;

#[derive(Clone)]
pub struct Span {
    /// `[function] × [feature]`
    pub functions: Matrix,
}

impl Span {
    pub fn empty(size: usize) -> Self {
        Self { functions: Matrix::zeros(0, size) }
    }

    pub fn count(&self) -> usize {
        self.functions.rows()
    }

    /// Holds the `columns`, which are `[feature] × [anything]`, to rounding.
    pub fn hold_exactly(&mut self, columns: Matrix, most: usize) -> Result<(), Overgrown> {
        let error = ROUNDING * norm(columns.data());
        self.hold(columns, Leeway { error, weights: None }, most)
    }

    /// Adds the leading direction of what is left out, until that is within `leeway`. This is the greedy reduced
    /// basis of Prud'homme and others (2002), with a step of the power method on each choice.
    pub fn hold(&mut self, mut columns: Matrix, leeway: Leeway, most: usize) -> Result<(), Overgrown> {
        let weight = |feature: usize| leeway.weights.map_or(1.0, |weights| weights[feature]);
        if self.count() > 0 {
            let held = self.functions.times(columns.view());
            multiply_into(columns.data_mut(), true, -1.0, self.functions.t(), held.view());
        }
        loop {
            let mut squares = vec![0.0; columns.columns()];
            for feature in 0..columns.rows() {
                let weight = weight(feature);
                let entries = squares.iter_mut().zip(columns.row(feature));
                entries.for_each(|(square, entry)| *square += weight * entry * entry);
            }
            let left_out = squares.iter().sum::<f64>().sqrt();
            if left_out <= leeway.error {
                return Ok(());
            }
            if self.count() >= most || !left_out.is_finite() {
                return Err(Overgrown);
            }

            let worst = (0..squares.len()).max_by(|&a, &b| squares[a].total_cmp(&squares[b])).unwrap_or(0);
            let mixture =
                combined(&columns, |feature| weight(feature) * columns[(feature, worst)] / squares[worst]);
            let leading = (0..columns.rows()).map(|feature| dot(columns.row(feature), &mixture)).collect();
            let Some(function) = self.new_part(leading) else { return Ok(()) };
            let overlaps = combined(&columns, |feature| function[feature]);
            for (feature, &entry) in function.iter().enumerate() {
                add_scaled(columns.row_mut(feature), -entry, &overlaps);
            }
            let (count, size) = (self.count(), function.len());
            self.functions = Matrix::new(count + 1, size, [self.functions.data(), &function].concat());
        }
    }

    /// Of norm 1. `None` if it is only rounding.
    fn new_part(&self, mut function: Vec<f64>) -> Option<Vec<f64>> {
        for least in [0.0, SURVIVES] {
            let before = norm(&function);
            for known in (0..self.count()).map(|k| self.functions.row(k)) {
                let overlap = dot(known, &function);
                add_scaled(&mut function, -overlap, known);
            }
            let after = norm(&function);
            if after <= least * before {
                return None;
            }
            scale(&mut function, 1.0 / after);
        }
        Some(function)
    }
}

/// `Σ factor(row) · row`
fn combined(matrix: &Matrix, factor: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut sum = vec![0.0; matrix.columns()];
    (0..matrix.rows()).for_each(|row| add_scaled(&mut sum, factor(row), matrix.row(row)));
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left_out(span: &Span, columns: &Matrix) -> Matrix {
        let mut rest = span.functions.t().times(span.functions.times(columns.view()).view());
        add_scaled(rest.data_mut(), -1.0, columns.data());
        rest
    }

    #[test]
    fn it_needs_hardly_more_functions_than_the_singular_values_do() {
        let columns = Matrix::from_fn(80, 200, |i, j| 1.0 / ((1 + i * i) as f64 + (j * j) as f64));
        for error in [1e-3, 1e-7, 1e-12] {
            let mut span = Span::empty(80);
            assert!(span.hold(columns.clone(), Leeway { error, weights: None }, 80).is_ok());
            assert!(norm(left_out(&span, &columns).data()) <= error);
            assert!(span.count() <= ftt_dense::svd(columns.view()).rank_within(error) + 2);
            assert!(Span::empty(80).hold(columns.clone(), Leeway { error, weights: None }, 3).is_err());
        }
    }

    #[test]
    fn a_heavy_feature_is_kept_however_small() {
        let columns = Matrix::new(3, 2, vec![1.0, 0.0, 0.0, 0.0, 0.0, 1e-9]);
        for (weights, count) in [([1.0; 3], 1), ([1.0, 1.0, 1e12], 2)] {
            let mut span = Span::empty(3);
            assert!(span.hold(columns.clone(), Leeway { error: 1e-6, weights: Some(&weights) }, 3).is_ok());
            assert_eq!(span.count(), count);
        }
    }
}
