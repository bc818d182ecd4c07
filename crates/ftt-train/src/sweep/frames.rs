//! The rest of the train, as one core sees it.
//!
//! ```text
//!   ┌── test ──┐       With orthonormal cores on both sides, the problem projected on one core is
//!   L ── W ── R        Σ L_a ⊗ W_ab ⊗ R_b. Every sweep runs left to right, and then everything
//!   └─ trial ──┘       is mirrored, so only the left environments are ever built.
//! ```

use ftt_dense::{Matrix, View, add_scaled, max_abs, multiply_into, scale};

use rayon::prelude::*;

use crate::train::{Basis, Block, Core, Mpo, OperatorCore, Train, mirrored};
use crate::wide::shift;

/// For each state of the operator at a bond: `[test rank] × [trial rank]`.
type Environment = Vec<Matrix>;

/// An operator projected on one core.
#[derive(Clone, Copy)]
pub struct Projected<'a> {
    pub left: &'a [Matrix],
    pub core: &'a OperatorCore,
    pub right: &'a [Matrix],
}

/// An operator is *wide* from this many states, if most of them only pass through a core: one for each linear parameter.
const WIDE: usize = 24;

/// A thread takes this many states of a wide operator at a time. It is fixed, so that the sums' bits are too.
const STATES_TOGETHER: usize = 8;

fn after(environment: &Matrix, core: &Core) -> Core {
    match multiple_of_identity(environment) {
        Some(factor) => Core { data: core.data.iter().map(|entry| factor * entry).collect(), ..*core },
        None => core.after(environment.view()),
    }
}

/// For each left state `a`: `L_a` applied to `core`.
fn moved(left: &[Matrix], core: &Core) -> Vec<Core> {
    left.iter().map(|environment| after(environment, core)).collect()
}

fn is_wide(operator: &OperatorCore) -> bool {
    operator.right >= WIDE && operator.blocks.len() <= 2 * operator.right
}

/// One of [`half_applied`]. A wide operator takes them one at a time, so that they stay in the cache.
fn half_of(left: &[Matrix], operator: &OperatorCore, core: &Core, state: usize) -> Core {
    let blocks: Vec<&Block> = operator.blocks.iter().filter(|block| block.right == state).collect();
    if let [block] = blocks[..]
        && let Some(factor) = block.matrix.multiple_of_identity()
    {
        let mut half = after(&left[block.left], core);
        scale(&mut half.data, factor * block.factor);
        return half;
    }
    let mut half = Core::zeros(left[0].rows(), operator.size, core.right);
    blocks
        .iter()
        .for_each(|block| block.matrix.apply(block.factor, &after(&left[block.left], core), &mut half.data));
    half
}

/// Most operators have a state that has met only identities. Between orthonormal frames it takes no products.
fn multiple_of_identity(matrix: &Matrix) -> Option<f64> {
    let (size, factor) = (matrix.rows(), matrix[(0, 0)]);
    let fits = |i: usize, j: usize| matrix[(i, j)] == if i == j { factor } else { 0.0 };
    (matrix.columns() == size && (0..size).all(|i| (0..size).all(|j| fits(i, j)))).then_some(factor)
}

/// For each right state `b`: `Σ_a L_a ⊗ W_ab` applied to `core`.
fn half_applied(left: &[Matrix], operator: &OperatorCore, core: &Core) -> Vec<Core> {
    let moved = moved(left, core);
    if let Some(stacked) = operator.stacked(core.size) {
        return through_stacked(&stacked, &moved, operator);
    }
    let mut halves = vec![Core::zeros(left[0].rows(), operator.size, core.right); operator.right];
    for block in &operator.blocks {
        block.matrix.apply(block.factor, &moved[block.left], &mut halves[block.right].data);
    }
    halves
}

/// The same from the `moved` cores, in one product.
fn through_stacked(stacked: &Matrix, moved: &[Core], operator: &OperatorCore) -> Vec<Core> {
    let (left, places) = (moved[0].left, moved[0].left * moved[0].right);
    let rows: Vec<f64> = moved.iter().flat_map(|core| core.by_feature().into_data()).collect();
    let product = stacked.times(View::new(&rows, rows.len() / places, places));
    let half = |state: usize| {
        Core::from_features(
            product.view().row_range(state * operator.size..(state + 1) * operator.size),
            left,
        )
    };
    (0..operator.right).map(half).collect()
}

impl Projected<'_> {
    /// O(R n r³ + blocks · n² r²), without the last term where blocks are diagonal.
    pub fn apply(self, core: &Core) -> Core {
        let mut image = Core::zeros(self.left[0].rows(), self.core.size, self.right[0].rows());
        if self.core.size > core.size {
            // A reduced core is cheapest to multiply while it is small.
            let moved = moved(self.left, core);
            for block in &self.core.blocks {
                let small = moved[block.left].before(self.right[block.right].t());
                block.matrix.apply(block.factor, &small, &mut image.data);
            }
            return image;
        }
        let add =
            |image: &mut Core, half: &Core, environment: &Matrix| match multiple_of_identity(environment) {
                Some(factor) => add_scaled(&mut image.data, factor, &half.data),
                None => multiply_into(&mut image.data, true, 1.0, half.tall(), environment.t()),
            };
        if is_wide(self.core) {
            let part = |(chunk, environments): (usize, &[Matrix])| {
                let mut part = image.clone();
                for (state, environment) in (chunk * STATES_TOGETHER..).zip(environments) {
                    add(&mut part, &half_of(self.left, self.core, core, state), environment);
                }
                part
            };
            let parts: Vec<Core> = self.right.par_chunks(STATES_TOGETHER).enumerate().map(part).collect();
            parts.iter().for_each(|part| add_scaled(&mut image.data, 1.0, &part.data));
            return image;
        }
        for (half, environment) in half_applied(self.left, self.core, core).iter().zip(self.right) {
            add(&mut image, half, environment);
        }
        image
    }
}

/// An operator and its environments: on the left up to the current core, and on the right beyond it.
pub struct OperatorFrames {
    operator: Mpo,
    /// The operator between all features, once `operator` has been restricted to fewer functions.
    whole: Option<Mpo>,
    bonds: Vec<Environment>,
}

impl OperatorFrames {
    pub fn new(operator: &Mpo) -> Self {
        Self {
            bonds: vec![vec![Matrix::identity(1)]; operator.cores.len() + 1],
            operator: operator.clone(),
            whole: None,
        }
    }

    pub fn at(&self, axis: usize) -> Projected<'_> {
        Projected { left: &self.bonds[axis], core: &self.operator.cores[axis], right: &self.bonds[axis + 1] }
    }

    /// Replaces one axis by a `restriction` of the whole operator's.
    pub fn restrict(&mut self, axis: usize, restriction: impl Fn(&OperatorCore) -> OperatorCore) {
        let whole = self.whole.get_or_insert_with(|| self.operator.clone());
        self.operator.cores[axis] = restriction(&whole.cores[axis]);
    }

    /// Moves past a core with orthonormal columns.
    pub fn advance(&mut self, axis: usize, core: &Core) {
        let (left, operator) = (&self.bonds[axis], &self.operator.cores[axis]);
        let mut multiples = vec![Some(0.0); operator.right];
        for block in &operator.blocks {
            let part = || {
                Some(
                    block.factor
                        * block.matrix.multiple_of_identity()?
                        * multiple_of_identity(&left[block.left])?,
                )
            };
            multiples[block.right] = multiples[block.right].and_then(|sum| Some(sum + part()?));
        }
        let next = |(half, multiple): (&Core, Option<f64>)| match multiple {
            Some(factor) => Matrix::identity(core.right).scale_rows(&vec![factor; core.right]),
            None => core.tall().t().times(half.tall()),
        };
        self.bonds[axis + 1] = if is_wide(operator) {
            let states = multiples.into_par_iter().enumerate();
            states.map(|(state, multiple)| next((&half_of(left, operator, core, state), multiple))).collect()
        } else {
            half_applied(left, operator, core).iter().zip(multiples).map(next).collect()
        };
    }

    /// The same, where the test functions are another train's.
    pub fn advance_between(&mut self, axis: usize, test: &Core, trial: &Core) {
        let operator = &self.operator.cores[axis];
        if test.size > trial.size {
            let moved = moved(&self.bonds[axis], trial);
            let mut next = vec![Matrix::zeros(test.right, trial.right); operator.right];
            for block in &operator.blocks {
                let small = block.matrix.transposed_on(test);
                multiply_into(
                    next[block.right].data_mut(),
                    true,
                    block.factor,
                    small.tall().t(),
                    moved[block.left].tall(),
                );
            }
            self.bonds[axis + 1] = next;
            return;
        }
        if is_wide(operator) {
            let next = |state: usize| {
                test.tall().t().times(half_of(&self.bonds[axis], operator, trial, state).tall())
            };
            self.bonds[axis + 1] = (0..operator.right).into_par_iter().map(next).collect();
            return;
        }
        let halves = half_applied(&self.bonds[axis], operator, trial);
        self.bonds[axis + 1] = halves.iter().map(|half| test.tall().t().times(half.tall())).collect();
    }

    /// The largest entry of the environment after `axis`.
    pub fn largest_after(&self, axis: usize) -> f64 {
        self.bonds[axis + 1].iter().map(|part| max_abs(part.data())).fold(0.0, f64::max)
    }

    pub fn scale_after(&mut self, axis: usize, factor: f64) {
        self.bonds[axis + 1].iter_mut().for_each(|part| scale(part.data_mut(), factor));
    }

    pub fn mirror(&mut self) {
        self.operator.mirror();
        self.whole.iter_mut().for_each(Mpo::mirror);
        self.bonds.reverse();
    }
}

/// The same for one train of the load; its environments are `[solution's rank] × [load's rank]`.
pub struct LoadFrames {
    /// Running each way; the current direction is first.
    cores: [Vec<Core>; 2],
    exponent: i64,
    /// The test functions of each axis.
    bases: Vec<Option<Basis>>,
    bonds: Vec<Matrix>,
}

impl LoadFrames {
    pub fn new(load: &Train) -> Self {
        let bonds = vec![Matrix::identity(1); load.cores.len() + 1];
        let bases = vec![None; load.cores.len()];
        Self { cores: [load.cores.clone(), mirrored(&load.cores)], exponent: load.exponent, bases, bonds }
    }

    pub fn restrict(&mut self, axis: usize, basis: Option<Basis>) {
        self.bases[axis] = basis;
    }

    /// One axis of the load, against the frames on its left and its own test functions.
    fn half_tested(&self, axis: usize) -> Core {
        let (core, left) = (&self.cores[0][axis], self.bonds[axis].view());
        match &self.bases[axis] {
            Some(basis) => core.mapped(basis.t()).after(left),
            None => core.after(left),
        }
    }

    /// Adds the projected load, in units of `2^exponent`.
    pub fn add_to(&self, axis: usize, exponent: i64, sum: &mut Core) {
        let half = self.half_tested(axis);
        multiply_into(
            &mut sum.data,
            true,
            shift(1.0, self.exponent - exponent),
            half.tall(),
            self.bonds[axis + 1].t(),
        );
    }

    pub fn advance(&mut self, axis: usize, core: &Core) {
        self.bonds[axis + 1] = core.tall().t().times(self.half_tested(axis).tall());
    }

    pub fn mirror(&mut self) {
        self.cores.swap(0, 1);
        self.bases.reverse();
        self.bonds.reverse();
    }
}

/// The same function as `train`, in wider frames that also hold `directions`. All must be rounded.
/// Every core but the first has orthonormal rows.
pub fn widened(train: &Train, directions: Vec<Train>) -> Train {
    let directions: Vec<Train> =
        directions.into_iter().map(|direction| Train { exponent: train.exponent, ..direction }).collect();
    let terms: Vec<_> =
        [(1.0, train)].into_iter().chain(directions.iter().map(|direction| (0.0, direction))).collect();
    Train::combination(&terms).orthogonalised()
}
