//! The nonlinear terms of a problem.

use std::collections::BTreeMap;

use ftt_field::Field;

use super::symbols::{known_parts, unknowns};
use super::{Derivative, Operator, Part};

/// The whole equation is `L u + operator = f + source`.
#[derive(Clone, Debug)]
pub(crate) struct Nonlinear {
    pub operator: Operator,
    pub source: Field,
    /// What a face's `dn(u)` has besides its Robin condition, by axis and side.
    pub fluxes: BTreeMap<(usize, usize), Field>,
    /// At `u = 0` the equation loses a highest derivative.
    pub is_degenerate: bool,
}

impl Nonlinear {
    pub(super) fn none(dimension: usize) -> Self {
        let operator = Operator::of_parts(dimension, Vec::new());
        Self { operator, source: 0.0.into(), fluxes: BTreeMap::new(), is_degenerate: false }
    }

    pub fn formulas(&self) -> impl Iterator<Item = &Field> {
        let coefficients = self.operator.parts.iter().map(|part| &part.coefficient);
        coefficients.chain([&self.source]).chain(self.fluxes.values())
    }

    /// The parts of its formulas that have no `u`.
    pub fn known_parts(&self) -> Vec<Field> {
        let mut parts: Vec<Field> = self.formulas().flat_map(known_parts).collect();
        parts.sort_by_key(Field::key);
        parts.dedup();
        parts
    }

    /// The derivatives of `u` that it has.
    pub fn derivatives(&self) -> Vec<Derivative> {
        let leading = self.operator.parts.iter().map(Part::leading);
        self.formulas().flat_map(unknowns).chain(leading).collect()
    }

    /// Whether adding a constant to `u` changes more than a diffusion.
    pub(super) fn feels_mean(&self) -> bool {
        let has_value = |formula: &Field| unknowns(formula).contains(&Derivative::Value);
        let is_reaction = |part: &Part| part.inner == Derivative::Value;
        self.operator.parts.iter().any(is_reaction) || has_value(&self.source) || !self.fluxes.is_empty()
    }
}
