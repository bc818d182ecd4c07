use std::sync::Arc;

use ftt_dense::{Matrix, add_scaled};
use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, Features};
use ftt_train::sweep::Quality;
use ftt_train::{Bases, Reduced, Train};

use super::course::{Course, Slab, mapped_in_space};
use super::readings::Readings;
use super::shortfall::Shortfall;
use crate::discrete::{Level, Setup, share_beyond_cut};

/// What a level's solve found.
#[derive(Clone)]
pub struct State {
    /// One for each family.
    pub meshes: Vec<Mesh>,
    /// The solution, the eigenfunctions, or the solution at each checkpoint of the course, as
    /// rounded trains of Legendre coefficients.
    pub modes: Vec<Reduced>,
    /// If a mode is a sum of parts that the next level must start from: each mode's.
    pub pieces: Vec<Vec<Train>>,
    pub eigenvalues: Vec<f64>,
    pub quality: Quality,
    pub course: Course,
    pub readings: Readings,
    /// If it got through only a part of a nonlinear problem.
    pub shortfall: Option<Shortfall>,
    /// The function whose domain it has left furthest, and by what share of the argument.
    pub trespass: Option<(&'static str, f64)>,
}

impl State {
    pub fn new(level: &Level, modes: Vec<Reduced>, quality: Quality) -> Self {
        Self {
            meshes: level.meshes.to_vec(),
            modes,
            pieces: Vec::new(),
            eigenvalues: Vec::new(),
            quality,
            course: Course::default(),
            readings: Readings::default(),
            shortfall: None,
            trespass: None,
        }
    }

    /// The numbers in its trains, if they were on these meshes.
    pub fn footprint(&self, setup: &Setup, meshes: &[Mesh]) -> f64 {
        let numbers = |bases: &Bases, train: &Train| {
            let cores = train.cores.iter().zip(&setup.families.of_axis).enumerate();
            let size = |axis: usize, family: usize| {
                bases.get(axis).map_or(meshes[family].size(), |basis| basis.columns())
            };
            cores
                .map(|(axis, (core, &family))| (core.left * size(axis, family) * core.right) as f64)
                .sum::<f64>()
        };
        let pieces = self.pieces.iter().flatten().map(|piece| numbers(Bases::PLAIN, piece));
        let slabs = self.course.slabs.iter().map(|slab| &slab.values);
        self.modes.iter().chain(slabs).map(|mode| numbers(&mode.bases, &mode.train)).chain(pieces).sum()
    }

    pub fn is_finite(&self) -> bool {
        let numbers = self.modes[0].train.cores.iter().flat_map(|core| &core.data);
        self.eigenvalues.iter().chain(numbers).all(|value| value.is_finite())
    }

    /// For each axis of each of its functions: the axis, and its [`feature_rows`](Reduced::feature_rows) times what an
    /// error in that function counts for.
    pub fn feature_rows(&self) -> impl Iterator<Item = (usize, Matrix)> {
        let dimension = self.modes[0].train.cores.len();
        let modes = self.modes.iter().enumerate().map(|(index, mode)| {
            let checkpoint = self.course.checkpoints.get(index);
            (mode, checkpoint.map_or(1.0, |checkpoint| mode.train.rounded_norm().share_of(checkpoint.peak)))
        });
        let slabs = self.course.slabs.iter().map(|slab| (&slab.values, slab.weight));
        modes.chain(slabs).filter(|(_, weight)| *weight > 0.0).flat_map(move |(function, weight)| {
            let axes = (0..function.train.cores.len()).rev();
            axes.zip(function.feature_rows()).filter(move |(axis, _)| *axis < dimension).map(
                move |(axis, mut rows)| {
                    ftt_dense::scale(rows.data_mut(), weight);
                    (axis, rows)
                },
            )
        })
    }

    /// The axis of the normal parameter beyond whose cut its modes have most of their mean square, and the share there.
    pub fn beyond_cuts(&self, setup: &Setup) -> Option<(usize, f64)> {
        let modes = self.modes.iter().filter(|_| self.meshes.iter().any(Mesh::is_normal));
        let rows = modes.flat_map(|mode| (0..mode.train.cores.len()).rev().zip(mode.feature_rows()));
        let shares = rows
            .map(|(axis, rows)| (axis, share_beyond_cut(&self.meshes[setup.families.of_axis[axis]], &rows)));
        shares.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The distance of nonlinear states, from that of their functions. One that fell short agrees with nothing.
    pub fn distance_from(&self, old: &Self, of_functions: impl FnOnce() -> f64) -> f64 {
        match self.shortfall.or(old.shortfall) {
            Some(_) => f64::INFINITY,
            None => of_functions() + self.trespass.map_or(0.0, |(_, share)| share),
        }
    }

    /// The same functions on other meshes; exactly, where those are finer.
    pub fn transferred(&self, setup: &Setup, meshes: &[Mesh]) -> Self {
        let maps: Vec<Matrix> =
            self.meshes.iter().zip(meshes).map(|(from, to)| projection(from, to)).collect();
        let map = |axis: usize| &maps[setup.families.of_axis[axis]];
        let moved = |train: &Train| train.map(|axis, core| core.mapped(map(axis).view()));
        let by_axis = setup.families.by_axis(&Vec::from_iter(&maps));
        let slab =
            |slab: &Slab| Slab { values: mapped_in_space(&slab.values, &by_axis, Matrix::view), ..*slab };
        Self {
            meshes: meshes.to_vec(),
            modes: self.modes.iter().map(|mode| mode.mapped(map, Matrix::view)).collect(),
            pieces: self.pieces.iter().map(|pieces| pieces.iter().map(moved).collect()).collect(),
            eigenvalues: self.eigenvalues.clone(),
            quality: self.quality,
            course: Course {
                slabs: self.course.slabs.iter().map(slab).collect(),
                checkpoints: self.course.checkpoints.clone(),
                ..self.course
            },
            readings: self.readings.clone(),
            shortfall: self.shortfall,
            trespass: self.trespass,
        }
    }
}

/// The L² projection from one mesh's Legendre coefficients to another's, on the same interval.
pub fn projection(from: &Mesh, to: &Mesh) -> Matrix {
    let (from_offsets, to_offsets) = (from.offsets(), to.offsets());
    let mut map = Matrix::zeros(to.size(), from.size());
    for piece in to.overlay(from, |a, b| (a + b) / 2).elements {
        let (nodes, shares) = piece.gauss_rule(piece.degree + 1);
        // On each element's own scale, where a thin one's nodes keep their digits.
        let [(old, old_values), (new, new_values)] = [from, to].map(|mesh| {
            let index = mesh.locate(piece.lower);
            let [lower, upper] = [piece.lower, piece.upper].map(|end| mesh.elements[index].local(end));
            let locals: Vec<f64> =
                nodes.iter().map(|node| (lower + upper + (upper - lower) * node) / 2.0).collect();
            (index, mesh.basis(index, &locals, 0))
        });
        let weights: Vec<f64> = shares.iter().map(|share| share * piece.mass() / to.mass()).collect();
        let block = new_values.scale_columns(&weights).times(old_values.t());
        for row in 0..block.rows() {
            add_scaled(
                &mut map.row_mut(to_offsets[new] + row)[from_offsets[old]..][..block.columns()],
                1.0,
                block.row(row),
            );
        }
    }
    map
}

impl Setup<'_> {
    /// The function that has these Legendre coefficients on the families' meshes.
    pub fn expansion(&self, meshes: &[Mesh], train: Train) -> Expansion {
        let features: Vec<_> =
            meshes.iter().map(|mesh| Arc::new(Features::Polynomial(mesh.clone()))).collect();
        Expansion::new(self.families.by_axis(&features), train)
    }
}
