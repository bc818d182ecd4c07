//! The pointwise product of two expansions.

use super::Grid;
use crate::expansion::Expansion;

impl Expansion {
    /// Exactly, in polynomials. The ranks multiply, so the result is worth rounding.
    pub fn times(&self, other: &Self) -> Self {
        let features = self.features.iter().zip(&other.features);
        let grid =
            Grid::new(features.map(|(first, second)| first.mesh().overlay(&second.mesh(), |a, b| a + b)));
        grid.expansion(&grid.values(self).entrywise(&grid.values(other)))
    }
}

#[test]
fn a_product_has_the_product_of_the_values() {
    use crate::field::x;

    let domain = quad::Domain::cube(3, 0.0, 1.0).unwrap();
    let formulas = [(x(0) + x(1) + x(2)).sin(), (x(0) - 0.3).abs() + x(1) * x(2).exp()];
    let [first, second] =
        formulas.each_ref().map(|formula| Expansion::of_formula(formula, &domain).unwrap().unwrap());
    let point = [0.2, 0.7, 0.9];
    assert!(
        (first.times(&second).values(&point)[0] - formulas[0].at(&point) * formulas[1].at(&point)).abs()
            < 1e-13
    );
}
