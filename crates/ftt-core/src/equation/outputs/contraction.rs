//! Means of terms between two trains, by one-dimensional Gauss rules.

use std::collections::hash_map::Entry;
use std::sync::Arc;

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
    /// By the terms, and whether they have a test function.
    known: FxHashMap<(Vec<TermKey>, bool), Known>,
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
    pub fn mean(
        &mut self,
        terms: &[Term],
        meshes: &[&Mesh],
        trial: &Train,
        test: Option<&Train>,
    ) -> Result<(Wide, f64)> {
        let key = (
            terms.iter().map(|term| (term.coefficient.key(), term.actions.clone())).collect(),
            test.is_some(),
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
                operator(&known.separated, meshes, test.is_some())?,
            ),
        };
        let image = known.operator.insert(operator).1.apply(trial);
        let one = || Train::product(meshes.iter().map(|_| vec![1.0]));
        Ok((test.map_or_else(|| image.dot(&one()), |test| image.dot(test)), known.error))
    }
}

fn operator(separated: &Separated, meshes: &[&Mesh], has_test: bool) -> Result<Mpo> {
    let mut known = FxHashMap::default();
    let mut cores = Vec::new();
    for (axis, (site, &mesh)) in separated.sites.iter().zip(meshes).enumerate() {
        let key = (std::ptr::from_ref(mesh), site.atoms.iter().map(|atom| atom.key()).collect::<Vec<_>>());
        let matrices = match known.entry(key) {
            Entry::Occupied(place) => place.into_mut(),
            Entry::Vacant(place) => place.insert(matrices(site, (axis, mesh), has_test)?),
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
fn matrices(site: &Site, (axis, mesh): (usize, &Mesh), has_test: bool) -> Result<Vec<Arc<AxisMatrix>>> {
    let (functions, interval) = (site.functions(), Interval::new(mesh.lower(), mesh.upper())?);
    let data =
        resolve(&functions, (axis, interval), &Landmarks::find(&functions, interval), &[], TO_ROUNDING)?.mesh;
    let rule = mesh.overlay(&data, |degree, data| degree + data / 2 + 1).quadrature();
    let constant = Mesh::uniform(&[mesh.lower(), mesh.upper()], 0);
    let [trials, tests] = [mesh, if has_test { mesh } else { &constant }]
        .map(|mesh| [0, 1, 2].map(|order| mesh.sample(&rule.nodes, order)));
    let weighted = Program::new(&functions).run(&rule.nodes, 1).scale_columns(&rule.weights);
    let matrices = site.atoms.iter().enumerate().map(|(row, atom)| {
        let tests = tests[usize::from(atom.action.test)].clone().scale_rows(weighted.row(row));
        Arc::new(AxisMatrix::Dense(tests.t().times(trials[usize::from(atom.action.trial)].view())))
    });
    Ok(matrices.collect())
}
