//! The few functions of each axis that a sweep works in.
//!
//! On the way there each core is solved among all its axis's features, and then written in a basis that has grown
//! to hold it. Everything else, the way back included, is done in those bases. Like axes share theirs.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use ftt_dense::{Matrix, diagonalised, dot, norm};

use super::Stiffness;
use crate::train::span::{Leeway, ROUNDING, Span};
use crate::train::{AxisMatrix, Bases, Basis, Block, Core, OperatorCore, Train};
use crate::wide::TINY;

/// With two axes a core is a matrix, whose rank is its basis.
const LEAST_DIMENSION: usize = 3;

/// On axes with fewer features, or in cores with fewer numbers, finding the bases costs more than they save.
const LEAST_FEATURES: usize = 20;
const LEAST_NUMBERS: usize = 1500;

/// A basis with more than this share of the features saves too little.
const LARGEST_SHARE: f64 = 0.7;

/// Orthonormal combinations of features whose energies span more than this would lose the smooth ones' digits.
const WIDEST_ENERGIES: f64 = 1e18;

/// A basis may leave out this share of what a bond's truncation may. One more function gains about as much.
const TOLERANCE_SHARE: f64 = 0.1;

/// The bases hold the directions that a sweep is offered to within this over the root of the dimension, so that
/// most of each survives all the axes.
const DIRECTION_ERROR: f64 = 1.0;

/// An energy below this share of an axis's second does not matter.
const NEGLIGIBLE_ENERGY: f64 = 0.1;

/// Some functions of one axis. They are orthonormal, and orthogonal in energy.
pub struct Subspace {
    pub basis: Option<Basis>,
    pub energies: Arc<[f64]>,
    /// The operators' matrices between these functions, by the address of the whole matrix.
    projections: RefCell<HashMap<*const AxisMatrix, Arc<AxisMatrix>>>,
}

/// The size of an axis's smoothest functions in `diagonal`, where the very first may be a constant.
fn floor(diagonal: &[f64]) -> f64 {
    NEGLIGIBLE_ENERGY * diagonal[1.min(diagonal.len() - 1)].abs()
}

impl Subspace {
    fn new(basis: Option<Basis>, energies: Arc<[f64]>) -> Rc<Self> {
        Rc::new(Self { basis, energies, projections: RefCell::default() })
    }

    /// One axis of an operator, between these functions.
    pub fn restricted(&self, core: &OperatorCore) -> OperatorCore {
        let Some(basis) = &self.basis else { return core.clone() };
        let size = basis.columns();
        let project = |matrix: &AxisMatrix| match matrix {
            AxisMatrix::Diagonal(entries) if matrix.multiple_of_identity().is_some() => {
                AxisMatrix::Diagonal(vec![entries[0]; size])
            }
            AxisMatrix::Diagonal(entries) => {
                AxisMatrix::new(basis.t().times(matrix.times(basis).view()), floor(entries))
            }
            AxisMatrix::Dense(_) => AxisMatrix::Dense(basis.t().times(matrix.times(basis).view())),
        };
        let mut known = self.projections.borrow_mut();
        let block = |block: &Block| {
            let matrix =
                known.entry(Arc::as_ptr(&block.matrix)).or_insert_with(|| Arc::new(project(&block.matrix)));
            Block { matrix: matrix.clone(), ..*block }
        };
        OperatorCore { size, blocks: core.blocks.iter().map(block).collect(), ..*core }
    }
}

/// Axes with the same features.
struct Group {
    whole: Rc<Subspace>,
    /// What this sweep's cores have needed so far; `None` once that is too much.
    span: Option<Span>,
    /// The subspace that was last made of the span.
    latest: Rc<Subspace>,
}

impl Group {
    fn new(energies: &Arc<[f64]>) -> Self {
        let whole = Subspace::new(None, energies.clone());
        Self { span: may_reduce(energies).then(|| Span::empty(energies.len())), latest: whole.clone(), whole }
    }

    fn most_functions(&self) -> usize {
        (LARGEST_SHARE * self.whole.energies.len() as f64) as usize
    }

    /// What the square of each feature's coefficient counts for, when `core` is to be held to a relative `error`,
    /// and its energy to that share too. A layer has little mass, but a function that lacks it meets the boundary at
    /// a cost that spoils the rest.
    fn weights(&self, core: &Core, error: f64) -> Vec<f64> {
        let energies = &self.whole.energies;
        let mean_energy =
            floor(energies) + weighted_squares(core, energies) / dot(&core.data, &core.data).max(TINY);
        energies.iter().map(|energy| 1.0 + error * energy / mean_energy).collect()
    }

    /// Grows until it holds `core` to a relative `error`.
    fn hold(&mut self, core: &Core, error: f64) {
        let (most, weights) = (self.most_functions(), self.weights(core, error));
        let leeway = Leeway { error: error * norm(&core.data), weights: Some(&weights) };
        if self.span.as_mut().is_some_and(|span| span.hold(core.by_feature(), leeway, most).is_err()) {
            self.span = None;
        }
    }

    /// `core` in the latest subspace, if that holds it already.
    fn held(&self, core: &Core, error: f64) -> Option<Core> {
        let basis = self.latest.basis.as_ref()?;
        let reduced = core.mapped(basis.t());
        let mut rest = core.clone();
        reduced.add_mapped(-1.0, basis.view(), &mut rest.data);
        let left_out = weighted_squares(&rest, &self.weights(core, error)).sqrt();
        (left_out <= error * norm(&core.data)).then_some(reduced)
    }

    /// A subspace with all of the span.
    fn latest(&mut self) -> Rc<Subspace> {
        let count = self.latest.basis.as_ref().map(|basis| basis.columns());
        match &self.span {
            Some(span) if count == Some(span.count()) => {}
            Some(span) if span.count() > 0 => self.latest = self.subspace(span),
            _ => self.latest = self.whole.clone(),
        }
        self.latest.clone()
    }

    /// A subspace with the span, and all of `basis`.
    fn joined_with(&self, basis: Option<&Basis>) -> Rc<Subspace> {
        let joined = basis.zip(self.span.clone()).and_then(|(basis, mut span)| {
            span.hold_exactly(Matrix::clone(basis), basis.rows() - 1).ok().map(|()| self.subspace(&span))
        });
        joined.unwrap_or_else(|| self.whole.clone())
    }

    fn subspace(&self, span: &Span) -> Rc<Subspace> {
        let roots: Vec<f64> = self.whole.energies.iter().map(|energy| energy.max(0.0).sqrt()).collect();
        let energy = |functions: &Matrix| functions.clone().scale_columns(&roots);
        let (functions, gram) = diagonalised(span.functions.clone(), floor(&self.whole.energies), energy);
        Subspace::new(Some(Arc::new(functions.t().to_matrix())), gram.diagonal().into())
    }
}

fn weighted_squares(core: &Core, weights: &[f64]) -> f64 {
    core.data.chunks(core.right).zip(weights.iter().cycle()).map(|(row, weight)| weight * dot(row, row)).sum()
}

fn may_reduce(energies: &[f64]) -> bool {
    energies.len() >= LEAST_FEATURES
        && energies[1] > 0.0
        && energies[energies.len() - 1] < WIDEST_ENERGIES * energies[1]
}

pub struct Subspaces {
    groups: Vec<Group>,
    /// For each axis: its group, and the subspace that its core is written in now.
    axes: Vec<(usize, Rc<Subspace>)>,
}

impl Subspaces {
    /// Whether a sweep gains by them, if its ranks are those of `cores` and `offer` more.
    pub fn are_worthwhile(stiffness: &Stiffness, cores: &[Core], offer: usize) -> bool {
        let is_large = |(core, energies): (&Core, &Arc<[f64]>)| {
            may_reduce(energies)
                && (core.left + offer) * energies.len() * (core.right + offer) >= LEAST_NUMBERS
        };
        cores.len() >= LEAST_DIMENSION && cores.iter().zip(&stiffness.0).any(is_large)
    }

    /// At first they hold the functions that the `cores` of the start are written in, and roughly those of the
    /// rounded `directions`. `None` if they are not worthwhile.
    pub fn new(
        stiffness: &Stiffness,
        (start, cores): (&Bases, &[Core]),
        directions: &[Train],
    ) -> Option<Self> {
        if !Self::are_worthwhile(stiffness, cores, directions.iter().map(Train::max_rank).sum()) {
            return None;
        }
        let mut groups = Vec::new();
        let mut known = HashMap::new();
        let mut group_of = |energies: &Arc<[f64]>| {
            *known.entry(energies.as_ptr()).or_insert_with(|| {
                groups.push(Group::new(energies));
                groups.len() - 1
            })
        };
        let of_axis: Vec<usize> = stiffness.0.iter().map(&mut group_of).collect();

        let error = DIRECTION_ERROR / (of_axis.len() as f64).sqrt();
        for (core, &group) in directions.iter().flat_map(|train| train.cores.iter().zip(&of_axis)) {
            groups[group].hold(core, error);
        }
        let mut joined = HashMap::new();
        let first = |(axis, group): (usize, usize)| {
            let basis = start.get(axis);
            let subspace = joined
                .entry((group, basis.map(Arc::as_ptr)))
                .or_insert_with(|| groups[group].joined_with(basis));
            (group, subspace.clone())
        };
        Some(Self { axes: of_axis.into_iter().enumerate().map(first).collect(), groups })
    }

    pub fn at(&self, axis: usize) -> &Subspace {
        &self.axes[axis].1
    }

    pub fn bases(&self) -> Bases {
        self.axes.iter().map(|(_, subspace)| subspace.basis.clone()).collect()
    }

    pub fn mirror(&mut self) {
        self.axes.reverse();
    }

    /// Writes the `cores` of one axis in all its features.
    pub fn release(&mut self, axis: usize, cores: &mut [Core]) {
        self.move_to(axis, self.groups[self.axes[axis].0].whole.clone(), cores);
    }

    /// Writes released `cores` in a basis that holds them well within a bond's `tolerance`.
    pub fn confine(&mut self, axis: usize, cores: &mut [Core], tolerance: f64) {
        let group = &mut self.groups[self.axes[axis].0];
        let error = (TOLERANCE_SHARE * tolerance).max(ROUNDING);
        if let Some(held) = cores.iter().map(|core| group.held(core, error)).collect::<Option<Vec<_>>>() {
            cores.iter_mut().zip(held).for_each(|(core, held)| *core = held);
            self.axes[axis].1 = group.latest.clone();
            return;
        }
        cores.iter().for_each(|core| group.hold(core, error));
        self.renew(axis, cores);
    }

    /// Writes them in all the functions that like axes have needed.
    pub fn renew(&mut self, axis: usize, cores: &mut [Core]) {
        let latest = self.groups[self.axes[axis].0].latest();
        self.move_to(axis, latest, cores);
    }

    fn move_to(&mut self, axis: usize, subspace: Rc<Subspace>, cores: &mut [Core]) {
        let before = std::mem::replace(&mut self.axes[axis].1, subspace.clone());
        if !Rc::ptr_eq(&before, &subspace) {
            cores
                .iter_mut()
                .for_each(|core| *core = core.rewritten(before.basis.as_ref(), subspace.basis.as_ref()));
        }
    }
}
