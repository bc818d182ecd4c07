//! Means of terms between two trains, by one-dimensional Gauss rules.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use ftt_dense::{Matrix, add_scaled};
use ftt_field::Result;
use ftt_field::axis::Mesh;
use ftt_field::field::{Key, Program};
use ftt_field::separate::{Action, Landmarks, Separated, Separator, Site, Term, resolve};
use ftt_train::{AxisMatrix, Block, Mpo, OperatorCore, Train, Wide};
use quad::Interval;
use rustc_hash::FxHashMap;

/// The rules resolve the coefficients to a few ulps.
const TO_ROUNDING: f64 = 1e-15;

/// Outputs that change with time make new terms at each time, and the old ones are dropped beyond this many.
const MOST_KEPT: usize = 64;

type TermKey = (Key, Vec<(usize, Action)>);

/// Separates each sum of terms once, and integrates it once on each level.
pub struct Contractions<'a> {
    separator: Separator<'a>,
    /// By the terms, and whether they have a test function and walls.
    known: FxHashMap<(Vec<TermKey>, [bool; 2]), Known>,
}

struct Known {
    separated: Separated,
    /// The relative error of sampling its coefficients.
    error: f64,
    /// The meshes that it was last wanted on, and its matrices there.
    operator: Option<(Vec<Mesh>, Mpo)>,
}

impl<'a> Contractions<'a> {
    pub fn new(separator: Separator<'a>) -> Self {
        Self { separator, known: FxHashMap::default() }
    }

    /// The mean over the bounding box, and its relative error. With no `test`, that function is 1.
    /// `walls` are the ends of each axis at which both trains vanish, or none.
    pub fn mean(
        &mut self,
        terms: &[Term],
        (meshes, walls): (&[&Mesh], &[[bool; 2]]),
        trial: &Train,
        test: Option<&Train>,
    ) -> Result<(Wide, f64)> {
        let key = (
            terms.iter().map(|term| (term.coefficient.key(), term.actions.clone())).collect(),
            [test.is_some(), walls.is_empty()],
        );
        if self.known.len() > MOST_KEPT {
            self.known.clear();
        }
        let known = match self.known.entry(key) {
            Entry::Occupied(place) => place.into_mut(),
            Entry::Vacant(place) => {
                let (separated, accuracy) = self.separator.separate_and_check(terms)?;
                place.insert(Known {
                    separated,
                    error: accuracy.cross.map_or(0.0, |cross| cross.0),
                    operator: None,
                })
            }
        };
        let operator = match known.operator.take().filter(|(old, _)| old.iter().eq(meshes.iter().copied())) {
            Some(operator) => operator,
            None => (
                meshes.iter().copied().cloned().collect(),
                operator(&known.separated, (meshes, walls), test.is_some())?,
            ),
        };
        let image = known.operator.insert(operator).1.apply(trial);
        let one = || Train::product(meshes.iter().map(|_| vec![1.0]));
        Ok((test.map_or_else(|| image.dot(&one()), |test| image.dot(test)), known.error))
    }
}

fn operator(separated: &Separated, (meshes, walls): (&[&Mesh], &[[bool; 2]]), has_test: bool) -> Result<Mpo> {
    let mut known = FxHashMap::default();
    let mut cores = Vec::new();
    for (axis, (site, &mesh)) in separated.sites.iter().zip(meshes).enumerate() {
        let walls = walls.get(axis).copied().unwrap_or_default();
        let key =
            (std::ptr::from_ref(mesh), walls, site.atoms.iter().map(|atom| atom.key()).collect::<Vec<_>>());
        let matrices = match known.entry(key) {
            Entry::Occupied(place) => place.into_mut(),
            Entry::Vacant(place) => place.insert(matrices(site, (axis, mesh, walls), has_test)?),
        };
        let blocks = site.entries.iter().map(|entry| Block {
            left: entry.left,
            right: entry.right,
            factor: entry.value,
            matrix: matrices[entry.atom].clone(),
        });
        cores.push(OperatorCore::new(
            [site.left, site.right],
            if has_test { mesh.size() } else { 1 },
            blocks.collect(),
        ));
    }
    Ok(Mpo { cores, symmetric: false })
}

/// One for each atom.
fn matrices(
    site: &Site,
    (axis, mesh, walls): (usize, &Mesh, [bool; 2]),
    has_test: bool,
) -> Result<Vec<Arc<AxisMatrix>>> {
    let (functions, interval) = (site.functions(), Interval::new(mesh.lower(), mesh.upper())?);
    let data =
        resolve(&functions, (axis, interval), &Landmarks::find(&functions, interval), &[], TO_ROUNDING)?.mesh;
    let rule = mesh.overlay(&data, |degree, data| degree + data / 2 + 1).quadrature();
    let trials = [pinned(mesh, walls, &rule.nodes), mesh.sample(&rule.nodes, 1), mesh.sample(&rule.nodes, 2)];
    let ones = [Matrix::from_fn(rule.nodes.len(), 1, |_, _| 1.0)];
    let tests = if has_test { &trials[..] } else { &ones };
    let weighted = Program::new(&functions).run(&rule.nodes, 1).scale_columns(&rule.weights);
    let matrices = site.atoms.iter().enumerate().map(|(row, atom)| {
        let tests = tests[usize::from(atom.action.test)].clone().scale_rows(weighted.row(row));
        Arc::new(AxisMatrix::Dense(tests.t().times(trials[usize::from(atom.action.trial)].view())))
    });
    Ok(matrices.collect())
}

/// `[node] × [polynomial]`, each less the line that makes it vanish at the `walls`. That changes no function that does
/// vanish there, and lets a pole such as `1/r²` meet it without cancelling.
fn pinned(mesh: &Mesh, walls: [bool; 2], nodes: &[f64]) -> Matrix {
    let mut samples = mesh.sample(nodes, 0);
    let ends = [(mesh.lower(), 0), (mesh.upper(), mesh.elements.len() - 1)];
    for ((end, element), _) in ends.into_iter().zip(walls).filter(|(_, is_wall)| *is_wall) {
        let (values, length) = (mesh.sample(&[end], 0), mesh.elements[element].length());
        for (row, node) in nodes.iter().enumerate() {
            add_scaled(samples.row_mut(row), -(1.0 - (node - end).abs() / length).max(0.0), values.data());
        }
    }
    samples
}
