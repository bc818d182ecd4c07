//! The pointwise product of two expansions.

use ftt_train::{Core, Train};

use super::train::Expansion;

impl Expansion {
    /// Exactly, in polynomials. The ranks multiply, so the result is worth rounding.
    pub fn times(&self, other: &Self) -> Self {
        let (mut meshes, mut cores) = (Vec::new(), Vec::new());
        for axis in 0..self.features.len() {
            let mesh = self.features[axis].mesh().overlay(&other.features[axis].mesh(), |a, b| a + b);
            let rule = mesh.quadrature();
            let [first, second] = [self, other].map(|factor| {
                factor.train.cores[axis].mapped(factor.features[axis].sample(&rule.nodes, 0).view())
            });
            cores.push(entrywise(&first, &second).mapped(mesh.projector(&rule).view()));
            meshes.push(mesh);
        }
        Self::polynomial(meshes, Train { cores, exponent: self.train.exponent + other.train.exponent })
    }
}

/// The Kronecker product of two cores' matrices, for each feature.
fn entrywise(first: &Core, second: &Core) -> Core {
    let row = |core: &Core, left: usize, feature: usize| {
        core.data[(left * core.size + feature) * core.right..][..core.right].to_vec()
    };
    let mut data = Vec::new();
    for (a, b) in (0..first.left).flat_map(|a| (0..second.left).map(move |b| (a, b))) {
        for feature in 0..first.size {
            let inner = row(second, b, feature);
            data.extend(
                row(first, a, feature)
                    .into_iter()
                    .flat_map(|outer| inner.iter().map(move |inner| outer * inner)),
            );
        }
    }
    Core::new(first.left * second.left, first.size, first.right * second.right, data)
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
