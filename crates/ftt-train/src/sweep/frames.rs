//! The rest of the train, as one core sees it.
//!
//! ```text
//!   ┌── test ──┐       With orthonormal cores on both sides, the problem projected on one core is
//!   L ── W ── R        Σ L_a ⊗ W_ab ⊗ R_b. Every sweep runs left to right, and then everything
//!   └─ trial ──┘       is mirrored, so only the left environments are ever built.
//! ```

use ftt_dense::{Matrix, max_abs, multiply_into, scale};

use crate::train::{Core, Mpo, OperatorCore, Train, mirrored};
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

/// For each right state `b`: `Σ_a L_a ⊗ W_ab` applied to `core`.
fn half_applied(left: &[Matrix], operator: &OperatorCore, core: &Core) -> Vec<Core> {
    let moved: Vec<Core> = left.iter().map(|environment| core.after(environment.view())).collect();
    let mut halves = vec![Core::zeros(left[0].rows(), core.size, core.right); operator.right];
    for block in &operator.blocks {
        block.matrix.apply(block.factor, &moved[block.left], &mut halves[block.right].data);
    }
    halves
}

impl Projected<'_> {
    /// O(R n r³ + blocks · n² r²), without the last term where blocks are diagonal.
    pub fn apply(self, core: &Core) -> Core {
        let mut image = Core::zeros(self.left[0].rows(), core.size, self.right[0].rows());
        for (half, environment) in half_applied(self.left, self.core, core).iter().zip(self.right) {
            multiply_into(&mut image.data, true, 1.0, half.tall(), environment.t());
        }
        image
    }
}

/// An operator and its environments: on the left up to the current core, and on the right beyond it.
pub struct OperatorFrames {
    operator: Mpo,
    bonds: Vec<Environment>,
}

impl OperatorFrames {
    pub fn new(operator: &Mpo) -> Self {
        Self { bonds: vec![vec![Matrix::identity(1)]; operator.cores.len() + 1], operator: operator.clone() }
    }

    pub fn at(&self, axis: usize) -> Projected<'_> {
        Projected { left: &self.bonds[axis], core: &self.operator.cores[axis], right: &self.bonds[axis + 1] }
    }

    /// Moves past a core with orthonormal columns.
    pub fn advance(&mut self, axis: usize, core: &Core) {
        self.advance_between(axis, core, core);
    }

    /// The same, where the test functions are another train's.
    pub fn advance_between(&mut self, axis: usize, test: &Core, trial: &Core) {
        let halves = half_applied(&self.bonds[axis], &self.operator.cores[axis], trial);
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
        self.bonds.reverse();
    }
}

/// The same for one train of the load; its environments are `[solution's rank] × [load's rank]`.
pub struct LoadFrames {
    /// Running each way; the current direction is first.
    cores: [Vec<Core>; 2],
    exponent: i64,
    bonds: Vec<Matrix>,
}

impl LoadFrames {
    pub fn new(load: &Train) -> Self {
        let bonds = vec![Matrix::identity(1); load.cores.len() + 1];
        Self { cores: [load.cores.clone(), mirrored(&load.cores)], exponent: load.exponent, bonds }
    }

    /// Adds the projected load, in units of `2^exponent`.
    pub fn add_to(&self, axis: usize, exponent: i64, sum: &mut Core) {
        let half = self.cores[0][axis].after(self.bonds[axis].view());
        multiply_into(
            &mut sum.data,
            true,
            shift(1.0, self.exponent - exponent),
            half.tall(),
            self.bonds[axis + 1].t(),
        );
    }

    pub fn advance(&mut self, axis: usize, core: &Core) {
        self.bonds[axis + 1] =
            core.tall().t().times(self.cores[0][axis].after(self.bonds[axis].view()).tall());
    }

    pub fn mirror(&mut self) {
        self.cores.swap(0, 1);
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
