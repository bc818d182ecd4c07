//! The one-dimensional integrals that fill an operator and a load.
//!
//! A space's functions are sampled first and multiplied then. An entry is so right relative to its own two
//! functions, however large the coefficient is elsewhere, and `1/r²` meets functions that already vanish at 0.

use ftt_dense::{Matrix, View, multiply_into, norm};
use ftt_field::axis::Mesh;
use ftt_field::field::{Kind, Opaque};
use ftt_field::separate::{Action, Atom, Place};
use ftt_field::{Field, Result, require};
use ftt_train::AxisMatrix;
use quad::Side;

use super::family::Family;
use super::lean::LeanRule;
use super::noise::Noise;
use super::quadrature::MeshRule;
use super::space::Space;

/// A limit is taken this share of the coordinate away: some twenty ulps, which clears a break's own rounding.
const NUDGE: f64 = 4e-15;

/// Integrates atoms against the functions of a mesh, exactly for the data's own polynomials.
pub struct Integrator<'a> {
    family: &'a Family,
    pub rule: MeshRule<'a>,
    lean: Option<LeanRule<'a>>,
    pub noise: Option<Noise>,
}

impl<'a> Integrator<'a> {
    pub fn new(family: &'a Family, mesh: &'a Mesh) -> Self {
        let rule = MeshRule::new(mesh, &family.data);
        Self { family, lean: LeanRule::new(&rule), rule, noise: None }
    }

    /// The cheapest rule for `function` between two of the mesh's polynomials, and its weights times the function.
    fn rule_for(&self, function: &Field) -> (&MeshRule<'a>, Vec<f64>) {
        let weighted = self.weighted(function);
        let is_sampled = matches!(function.kind(), Kind::Opaque(_, Opaque::Table(_), _));
        match &self.lean {
            Some(lean) if is_sampled => (&lean.rule, lean.moved(&self.rule, &weighted)),
            _ => (&self.rule, weighted),
        }
    }

    /// The function times the weights, at the nodes.
    fn weighted(&self, function: &Field) -> Vec<f64> {
        let points = &self.rule.points;
        function
            .values(&points.nodes, 1)
            .iter()
            .zip(&points.weights)
            .map(|(value, weight)| value * weight)
            .collect()
    }

    /// The limit at `position` from one side.
    fn limit(&self, function: &Field, position: f64, side: Side) -> f64 {
        function.at(&[position + side.normal() * NUDGE * self.family.length().max(position.abs())])
    }

    /// The value at an edge; where the formula has none, as `x log x` at 0, its limit.
    pub fn edge_value(&self, function: &Field, position: f64) -> Result<f64> {
        let inward = if position == self.rule.mesh.upper() { Side::Lower } else { Side::Upper };
        let value = Some(function.at(&[position]))
            .filter(|value| !value.is_nan())
            .unwrap_or_else(|| self.limit(function, position, inward));
        require!(
            value.is_finite(),
            "a coefficient or the boundary data are not finite on the face at {position}"
        );
        Ok(value)
    }

    /// The values of a space's functions at a breakpoint.
    fn values_at(&self, space: &Space, position: f64) -> Vec<f64> {
        let mesh = self.rule.mesh;
        self.rule.at_end(
            space.basis.t(),
            mesh.locate(position),
            if position == mesh.upper() { 1.0 } else { -1.0 },
            0,
        )
    }

    /// `⟨function, φ⟩` for each function of a space.
    pub fn projection(&self, function: &Field, space: &Space) -> Vec<f64> {
        let weighted = self.weighted(function);
        space.samples(&self.rule, 0).times(View::new(&weighted, weighted.len(), 1)).into_data()
    }

    /// An atom of a load, against each function of a space.
    pub fn vector(&self, atom: &Atom, tests: &Space) -> Result<Vec<f64>> {
        if let Place::At(bits) = atom.action.place {
            let factor = self.edge_value(&atom.function, f64::from_bits(bits))? / self.family.length();
            return Ok(self
                .values_at(tests, f64::from_bits(bits))
                .iter()
                .map(|value| factor * value)
                .collect());
        }
        let mut vector = self.projection(&atom.function, tests);
        if let Some(noise) = self.noise {
            let sizes = self.sizes(&self.rule, &self.weighted(&atom.function), tests, 0);
            let mass: f64 = self.weighted(&atom.function).iter().map(|part| part.abs()).sum();
            // A function is itself right only to rounding, everywhere. A pole's mass would overstate what that does.
            let reach = mass.min(norm(&vector) * (vector.len() as f64).sqrt());
            let bounds: Vec<f64> =
                sizes.iter().map(|size| (size * reach.sqrt()).min(norm(&vector))).collect();
            noise.add_to_vector(atom, &mut vector, &bounds);
        }
        Ok(vector)
    }

    /// An atom of an operator: `[test function] × [trial function]`.
    pub fn matrix(&self, atom: &Atom, tests: &Space, trials: &Space) -> Result<AxisMatrix> {
        let is_square = std::ptr::eq(tests, trials);
        let outer = |a: Vec<f64>, b: Vec<f64>| {
            AxisMatrix::Dense(Matrix::from_fn(a.len(), b.len(), |i, j| a[i] * b[j]))
        };
        let known = match (atom.action, atom.function.constant(), &tests.laplacian) {
            (Action { place: Place::At(bits), .. }, ..) => {
                return Ok(outer(self.vector(atom, tests)?, self.values_at(trials, f64::from_bits(bits))));
            }
            (Action { place: Place::Means, .. }, ..) => {
                return Ok(outer(self.vector(atom, tests)?, self.projection(&1.0.into(), trials)));
            }
            (Action { trial: 0, test: 0, .. }, Some(constant), _) if is_square && tests.is_orthonormal => {
                AxisMatrix::Diagonal(vec![constant; tests.size()])
            }
            (Action { trial: 1, test: 1, .. }, Some(1.0), Some(laplacian)) if is_square => {
                AxisMatrix::clone(laplacian)
            }
            _ => {
                let matrix = self.integrated(atom, tests, trials);
                return Ok(if is_square { AxisMatrix::new(matrix, 0.0) } else { AxisMatrix::Dense(matrix) });
            }
        };
        // The identity stays exact, or an operator would no longer be a sum of one-axis terms.
        Ok(match self.noise.filter(|_| atom.action.trial > 0) {
            Some(noise) => noise.on_diagonal(atom, known),
            None => known,
        })
    }

    fn integrated(&self, atom: &Atom, tests: &Space, trials: &Space) -> Matrix {
        let (trial, test) = (usize::from(atom.action.trial), usize::from(atom.action.test));
        let (rule, weighted) = self.rule_for(&atom.function);
        let tested = tests.samples(rule, test).clone().scale_columns(&weighted);
        let mut matrix = tested.times(trials.samples(rule, trial).t());
        if trial == 2 {
            self.remove_fluxes(&atom.function, tests, trials, &mut matrix);
        }
        if let Some(noise) = self.noise {
            // `c u″` rounds about as `(c u′)′` does, since its parts on neighbouring elements cancel in exact pairs.
            let orders = if trial == 2 { [1, 1] } else { [test, trial] };
            let sizes = [
                self.sizes(rule, &weighted, tests, orders[0]),
                self.sizes(rule, &weighted, trials, orders[1]),
            ];
            noise.add_to_matrix(atom, &mut matrix, &sizes);
        }
        matrix
    }

    /// The norm of a derivative of each function, under the size of the `weighted` coefficient.
    fn sizes(&self, rule: &MeshRule, weighted: &[f64], space: &Space, order: usize) -> Vec<f64> {
        let roots: Vec<f64> = weighted.iter().map(|weight| weight.abs().sqrt()).collect();
        let norms = |order: usize| {
            let samples = space.samples(rule, order).clone().scale_columns(&roots);
            (0..samples.rows()).map(|row| norm(samples.row(row))).collect::<Vec<_>>()
        };
        match order {
            0 => norms(0),
            // A constant's slope is zero only to rounding.
            _ => norms(order)
                .iter()
                .zip(norms(0))
                .map(|(slope, value)| slope + value / self.family.length())
                .collect(),
        }
    }

    /// `c u″` is taken element by element, less the flux through each end. With the mean of `c`'s two sides
    /// there, that is the usual weak form where `c` is smooth, and asks for a continuous `u′` where it jumps.
    fn remove_fluxes(&self, coefficient: &Field, tests: &Space, trials: &Space, matrix: &mut Matrix) {
        for (index, side) in
            (0..self.rule.mesh.elements.len()).flat_map(|index| Side::BOTH.map(|side| (index, side)))
        {
            let values = self.rule.at_end(tests.basis.t(), index, side.normal(), 0);
            let slopes = self.rule.at_end(trials.basis.t(), index, side.normal(), 1);
            let factor = -side.normal() * self.mean_at_end(coefficient, index, side) / self.family.length();
            multiply_into(
                matrix.data_mut(),
                true,
                factor,
                View::new(&values, values.len(), 1),
                View::new(&slopes, 1, slopes.len()),
            );
        }
    }

    fn mean_at_end(&self, function: &Field, index: usize, side: Side) -> f64 {
        let (element, interval) = (self.rule.mesh.elements[index], self.family.axis.interval);
        let position = if side == Side::Lower { element.lower } else { element.upper };
        // Not so far as to leave a thin element.
        let nudge =
            (NUDGE * self.family.length()).min(NUDGE.sqrt() * element.length()).max(NUDGE * position.abs());
        let [below, above] = Side::BOTH.map(|from| match position == interval.end(from) {
            false => function.at(&[position + from.normal() * nudge]),
            true if self.family.axis.is_periodic() => {
                self.limit(function, interval.lower() + interval.upper() - position, from)
            }
            true => function.at(&[position - from.normal() * nudge]),
        });
        (below + above) / 2.0
    }
}
