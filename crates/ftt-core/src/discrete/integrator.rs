//! The one-dimensional integrals that fill an operator and a load.

use ftt_dense::{Matrix, View, multiply_into};
use ftt_field::axis::{Mesh, Quadrature};
use ftt_field::separate::{Atom, Place};
use ftt_field::{Field, Result, require};
use ftt_train::AxisMatrix;
use quad::Side;

use super::family::Family;
use super::space::value_at;

/// A limit is taken this share of the coordinate away: some twenty ulps, which clears a break's own rounding.
const NUDGE: f64 = 4e-15;

/// Integrates atoms against the Legendre polynomials of a mesh, exactly for the data's own polynomials.
pub struct Integrator<'a> {
    family: &'a Family,
    mesh: &'a Mesh,
    rule: Quadrature,
    /// Each element's first node, and its polynomials and their two derivatives at its nodes.
    elements: Vec<(usize, [Matrix; 3])>,
}

impl<'a> Integrator<'a> {
    pub fn new(family: &'a Family, mesh: &'a Mesh) -> Self {
        let rule = mesh.overlay(&family.data, |degree, data| degree + data / 2 + 1).quadrature();
        let element = |index: usize| {
            let element = mesh.elements[index];
            let first = rule.nodes.partition_point(|&x| x < element.lower);
            let nodes = rule.nodes[first..].iter().take_while(|&&x| x < element.upper);
            let locals: Vec<f64> = nodes.map(|&x| element.local(x)).collect();
            (first, [0, 1, 2].map(|order| mesh.basis(index, &locals, order)))
        };
        Self { family, mesh, elements: (0..mesh.elements.len()).map(element).collect(), rule }
    }

    fn weighted(&self, function: &Field) -> Vec<f64> {
        function
            .values(&self.rule.nodes, 1)
            .iter()
            .zip(&self.rule.weights)
            .map(|(value, weight)| value * weight)
            .collect()
    }

    /// The limit at `position` from one side.
    fn limit(&self, function: &Field, position: f64, side: Side) -> f64 {
        function.at(&[position + side.normal() * NUDGE * self.mesh.length().max(position.abs())])
    }

    /// The value at an edge; where the formula has none, as `x log x` at 0, its limit.
    pub fn edge_value(&self, function: &Field, position: f64) -> Result<f64> {
        let inward = if position == self.mesh.upper() { Side::Lower } else { Side::Upper };
        let value = Some(function.at(&[position]))
            .filter(|value| !value.is_nan())
            .unwrap_or_else(|| self.limit(function, position, inward));
        require!(
            value.is_finite(),
            "a coefficient or the boundary data are not finite on the face at {position}"
        );
        Ok(value)
    }

    /// `⟨function, φ⟩` for each Legendre polynomial.
    pub fn projection(&self, function: &Field) -> Vec<f64> {
        let weighted = self.weighted(function);
        let on_element = |(first, [values, ..]): &(usize, [Matrix; 3])| {
            values.times(View::new(&weighted[*first..][..values.columns()], values.columns(), 1))
        };
        self.elements.iter().map(on_element).flat_map(Matrix::into_data).collect()
    }

    pub fn vector(&self, atom: &Atom) -> Result<Vec<f64>> {
        let Place::At(bits) = atom.action.place else { return Ok(self.projection(&atom.function)) };
        let mut values = value_at(self.mesh, f64::from_bits(bits));
        ftt_dense::scale(
            &mut values,
            self.edge_value(&atom.function, f64::from_bits(bits))? / self.mesh.length(),
        );
        Ok(values)
    }

    pub fn matrix(&self, atom: &Atom) -> Result<AxisMatrix> {
        let (size, trial, test) =
            (self.mesh.size(), usize::from(atom.action.trial), usize::from(atom.action.test));
        let outer =
            |a: Vec<f64>, b: Vec<f64>| Ok(AxisMatrix::Dense(Matrix::from_fn(size, size, |i, j| a[i] * b[j])));
        match (atom.action.place, atom.function.constant()) {
            (Place::At(bits), _) => {
                return outer(self.vector(atom)?, value_at(self.mesh, f64::from_bits(bits)));
            }
            (Place::Means, _) => return outer(self.vector(atom)?, self.projection(&1.0.into())),
            (_, Some(constant)) if trial + test == 0 => {
                return Ok(AxisMatrix::Diagonal(vec![constant; size]));
            }
            _ => {}
        }
        let (weighted, mut matrix) = (self.weighted(&atom.function), Matrix::zeros(size, size));
        for (index, ((first, bases), offset)) in self.elements.iter().zip(self.mesh.offsets()).enumerate() {
            let mut block = bases[test].clone().scale_columns(&weighted[*first..]).times(bases[trial].t());
            for side in Side::BOTH.into_iter().filter(|_| trial == 2) {
                let [value, slope] = [0, 1].map(|order| self.mesh.basis(index, &[side.normal()], order));
                let factor =
                    -side.normal() * self.mean_at_end(&atom.function, index, side) / self.mesh.length();
                multiply_into(block.data_mut(), true, factor, value.view(), slope.t());
            }
            (0..block.rows()).for_each(|row| {
                matrix.row_mut(offset + row)[offset..][..block.rows()].copy_from_slice(block.row(row))
            });
        }
        Ok(AxisMatrix::Dense(matrix))
    }

    /// `c u″` is taken element by element, less the flux through each end. With the mean of `c`'s two sides
    /// there, that is the usual weak form where `c` is smooth, and asks for a continuous `u′` where it jumps.
    fn mean_at_end(&self, function: &Field, index: usize, side: Side) -> f64 {
        let (element, interval) = (self.mesh.elements[index], self.family.axis.interval);
        let position = if side == Side::Lower { element.lower } else { element.upper };
        let [below, above] = Side::BOTH.map(|from| match position == interval.end(from) {
            false => self.limit(function, position, from),
            true if self.family.axis.is_periodic() => {
                self.limit(function, interval.lower() + interval.upper() - position, from)
            }
            true => {
                self.limit(function, position, if from == Side::Lower { Side::Upper } else { Side::Lower })
            }
        });
        (below + above) / 2.0
    }
}
