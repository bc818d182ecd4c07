//! A separated operator along one axis, with the other coordinates held.

use ftt_field::Field;
use ftt_field::field::{Key, Program};
use ftt_field::separate::{Action, Place, Separated, Site};
use quad::Interval;
use rustc_hash::FxHashMap;

/// Lines through a coupled operator. A feature that covers half of the box is then on some and off others,
/// but for one time in thirty thousand.
const LINES: usize = 16;

/// Carries the states of a bond through a site whose atoms have these values.
pub fn carried(site: &Site, atoms: &[f64], known: &[f64], rightward: bool) -> Vec<f64> {
    let mut next = vec![0.0; if rightward { site.right } else { site.left }];
    for entry in &site.entries {
        let (from, to) = if rightward { (entry.left, entry.right) } else { (entry.right, entry.left) };
        next[to] += known[from] * entry.value * atoms[entry.atom];
    }
    next
}

/// For each axis, the states of the bond on its right, given each atom's value.
pub fn states_from_right(sites: &[Site], atoms: impl Fn(usize) -> Vec<f64>) -> Vec<Vec<f64>> {
    let mut rights = vec![vec![1.0]];
    for axis in (1..sites.len()).rev() {
        rights.push(carried(&sites[axis], &atoms(axis), &rights[rights.len() - 1], false));
    }
    rights.reverse();
    rights
}

/// What multiplies each of a site's atoms, between these states.
pub fn atom_weights(site: &Site, left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut weights = vec![0.0; site.atoms.len()];
    site.entries
        .iter()
        .for_each(|entry| weights[entry.atom] += left[entry.left] * entry.value * right[entry.right]);
    weights
}

/// `−(diffusion · u′)′ − plain_diffusion · u″ + convection · u′ + reaction · u`, as functions of axis 0.
pub struct Fibre {
    pub diffusion: Field,
    pub plain_diffusion: Field,
    pub convection: Field,
    pub reaction: Field,
    /// The weight of `u²` at the lower and the upper end.
    pub robin: [f64; 2],
}

impl Fibre {
    fn new(site: &Site, weights: &[f64], side: Interval) -> Self {
        let part = |trial: u8, test: u8| {
            let atoms =
                site.atoms.iter().zip(weights).filter(|(atom, _)| atom.action == Action::orders(trial, test));
            Field::sum(atoms.map(|(atom, &weight)| weight * &atom.function))
        };
        let robin = [side.lower(), side.upper()].map(|end| {
            let atoms = site.atoms.iter().zip(weights).filter(|(atom, _)| atom.action == Action::at(end));
            atoms
                .map(|(atom, weight)| weight * atom.function.at(&[end]))
                .filter(|part| part.is_finite())
                .sum()
        });
        Self {
            diffusion: part(1, 1),
            plain_diffusion: -part(2, 0),
            convection: part(1, 0) - part(0, 1),
            reaction: part(0, 0),
            robin,
        }
    }
}

/// Fibres along each of `axes`, which are in order: one if the operator does not couple its axes, else several.
pub fn fibres(operator: &Separated, sides: &[Interval], axes: &[usize], is_coupled: bool) -> Vec<Vec<Fibre>> {
    let lines = if is_coupled { LINES } else { 1 };
    let mut known: FxHashMap<(Key, u64, u64), Vec<f64>> = FxHashMap::default();
    // Each atom at the middles of equal parts of its axis. One that acts on the unknown belongs to another fibre.
    let mut sample = |side: Interval, function: &Field, action: Action| {
        if action.place != Place::Along || action.trial + action.test > 0 {
            return vec![0.0; lines];
        }
        let key = (function.key(), side.lower().to_bits(), side.upper().to_bits());
        let values = || {
            // Off the middle, where a singular point is likeliest.
            let points: Vec<f64> = (0..lines).map(|k| side.at((k as f64 + 0.53) / lines as f64)).collect();
            Program::new(std::slice::from_ref(function)).run(&points, 1).into_data()
        };
        known.entry(key).or_insert_with(values).clone()
    };
    let samples: Vec<Vec<Vec<f64>>> = (operator.sites.iter().zip(sides))
        .map(|(site, &side)| {
            site.atoms.iter().map(|atom| sample(side, &atom.function, atom.action)).collect()
        })
        .collect();

    let mut fibres: Vec<Vec<Fibre>> = axes.iter().map(|_| Vec::new()).collect();
    for line in 0..lines {
        // Odd strides put the lines on a Latin hypercube.
        let atoms = |axis: usize| {
            let part = (line * (6 * axis + 1) + 5 * axis) % lines;
            samples[axis].iter().map(|values| values[part]).collect::<Vec<_>>()
        };
        let rights = states_from_right(&operator.sites, atoms);
        let mut left = vec![1.0];
        for (axis, site) in operator.sites.iter().enumerate() {
            if let Ok(index) = axes.binary_search(&axis) {
                fibres[index].push(Fibre::new(site, &atom_weights(site, &left, &rights[axis]), sides[axis]));
            }
            left = carried(site, &atoms(axis), &left, true);
        }
    }
    fibres
}
