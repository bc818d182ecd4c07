//! A formula that splits, as an expansion.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use ftt_train::Train;
use quad::Domain;
use rustc_hash::FxHashMap;

use super::{Landmarks, Separator, Term, resolve};
use crate::error::Result;
use crate::expansion::{Expansion, Features};
use crate::field::{Field, Program, mix};

/// Asks for all the digits that f64 has.
const TO_ROUNDING: f64 = 1e-16;

/// Extra nodes on each element, so that what its polynomials leave out does not alias. Chosen by trial.
const SPARE_NODES: usize = 8;

impl Expansion {
    /// A formula that splits, to rounding. `None` if it would need cross approximation.
    pub fn of_formula(formula: &Field, domain: &Domain) -> Result<Option<Self>> {
        let mut separator = Separator::new(domain, 1.0, &());
        if !separator.splits(formula) {
            return Ok(None);
        }
        let mut features = Vec::new();
        let mut cores = Vec::new();
        let mut known = FxHashMap::default();
        for (axis, site) in separator.separate(&[Term::plain(formula.clone())])?.sites.iter().enumerate() {
            let functions = site.functions();
            let side = domain.sides()[axis];
            let ends = (side.lower().to_bits(), side.upper().to_bits(), side.is_normal());
            let key = (functions.iter().fold(0, |key, function| mix(key, function.key())), ends);
            if let Entry::Vacant(place) = known.entry(key) {
                let mesh =
                    resolve(&functions, (axis, side), &Landmarks::find(&functions, side), &[], TO_ROUNDING)?
                        .mesh
                        .under(side);
                let rule = mesh.overlay(&mesh, |degree, _| degree + SPARE_NODES).quadrature();
                let coefficients =
                    Program::new(&functions).run(&rule.nodes, 1).times(mesh.projector(&rule).t());
                place.insert((Arc::new(Features::Polynomial(mesh)), coefficients));
            }
            features.push(known[&key].0.clone());
            cores.push(site.core(&known[&key].1));
        }
        Ok(Some(Self::new(features, Train::new(cores))))
    }
}
