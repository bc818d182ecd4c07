//! `L u = f` with `∫ w u = c`, where `L` has a null space of one dimension.
//!
//! The operator gains the term `σ g ∫ w u`, and the load `σ g c`, which makes it regular (Brauer 1952). Where the
//! equation has a line of solutions, the one that meets the constraint solves this too, whatever the *shape* `g` is.
//! Where it has none, the result misses the constraint, and by how much says so.

use std::sync::Arc;

use ftt_dense::Matrix;
use ftt_field::{Result, require};
use ftt_train::sweep::{Quality, System};
use ftt_train::{AxisMatrix, Block, Mpo, OperatorCore, Reduced, Train, Truncation, Wide};

use super::source::BoxSource;
use crate::adapt::{Attempt, Equation, Floors, Request, Run, State, Targets};
use crate::discrete::{Form, Level, Spaces};

/// A miss of this many times a level's own error is no error of the level's.
const TRUE_MISS: f64 = 30.0;

/// On each axis a shape may overlap the weight by as little as this, before it is taken to miss it by symmetry.
const LEAST_OVERLAP: f64 = 1e-2;

pub struct Constrained<'a> {
    pub source: BoxSource<'a>,
    pub weight: &'a Form,
    pub value: f64,
}

/// `g ∫ w u` and `g c`, for a shape that has `∫ w g = 1`.
struct Border {
    projection: Mpo,
    target: Train,
}

impl Constrained<'_> {
    /// A product of unit functions. For a density it is the nearest to the last level's, since in many dimensions a
    /// flat one has next to nothing in common with it.
    fn shape(&self, level: &Level, start: Option<&Reduced>) -> Vec<Vec<f64>> {
        let setup = self.source.setup;
        let nearest =
            start.filter(|start| setup.forms.load.is_none() && !start.train.rounded_norm().is_zero());
        let nearest = nearest.map(|start| start.expanded().rounded(Truncation { error: 0.0, max_rank: 1 }));
        let cores = nearest.unwrap_or_else(|| level.spaces().stiffness.smoothest()).cores;
        let unit =
            |(axis, core): (usize, ftt_train::Core)| match setup.problem.parameter_axes().contains(&axis) {
                true => level.meshes[setup.families.of_axis[axis]].one(),
                false => core.data.iter().map(|entry| entry / ftt_dense::norm(&core.data)).collect(),
            };
        cores.into_iter().enumerate().map(unit).collect()
    }

    fn border(&self, level: &Level, spaces: &Spaces, start: Option<&Reduced>) -> Result<Border> {
        let sides = self.source.setup.problem.axes().sides();
        let shape = self.shape(level, start);
        let weight = level.tested(&self.weight.separated, spaces)?.rounded(Truncation::to(0.0));
        let overlap = weight.dot(&Train::product(shape.clone()));
        let least = sides.iter().fold(weight.rounded_norm(), |least, _| least * LEAST_OVERLAP);
        let overlap = if overlap.share_of(least).abs() >= 1.0 { overlap } else { least };
        // Each axis of space takes a share of the scale, which may be out of range as a whole.
        let (mantissa, exponent) = (Wide::new(1.0, weight.exponent) / overlap).parts();
        let mut projection = Mpo::identity(spaces.stiffness.sizes());
        // The weight is constant along the parameters, so it has rank 1 there.
        let constants = weight.cores.iter().zip(&shape).skip(sides.len());
        let mantissa = constants.fold(mantissa, |scale, (core, one)| scale * ftt_dense::dot(&core.data, one));
        for (axis, core) in weight.cores[..sides.len()].iter().enumerate() {
            let twos = (exponent + axis as i64).div_euclid(sides.len() as i64);
            let factor = Wide::new(if axis == 0 { mantissa } else { 1.0 }, twos).to_f64();
            let rows = core.by_feature();
            let block = |place: usize| {
                let outer = Matrix::from_fn(core.size, core.size, |i, j| shape[axis][i] * rows[(j, place)]);
                Block {
                    left: place / core.right,
                    right: place % core.right,
                    factor,
                    matrix: Arc::new(AxisMatrix::Dense(outer)),
                }
            };
            projection.cores[axis] = OperatorCore::new(
                [core.left, core.right],
                core.size,
                (0..rows.columns()).map(block).collect(),
            );
        }
        projection.symmetric = false;
        let mean = sides.iter().fold(Wide::from(self.value), |mean, side| mean / side.length().into());
        Ok(Border {
            projection,
            target: Train::product(shape).scaled(mean / overlap).rounded(Truncation::to(0.0)),
        })
    }
}

impl Equation for Constrained<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let (setup, spaces) = (self.source.setup, level.spaces());
        require!(
            setup.forms.lift.is_none(),
            "a face that gives u a value other than 0 fixes the solution already: leave the constraint out"
        );
        let start = request.start.map(|start| spaces.enter(&start.modes[0]));
        let Border { projection, target } = self.border(level, spaces, start.as_ref())?;
        let rate = setup.scales.slowest;
        let mut loads = Vec::from_iter(level.load(spaces)?);
        loads.extend((self.value != 0.0).then(|| target.clone().scaled(rate).rounded(Truncation::to(0.0))));
        if loads.is_empty() {
            return self.source.solve(level, request, run);
        }
        let plain = level.operator_within(&setup.forms.operator.separated, spaces)?;
        let mut border = projection.clone();
        border.cores[0].blocks.iter_mut().for_each(|block| block.factor *= rate);
        let surrogate = level.surrogate(&plain, spaces)?;
        let system = System {
            operator: &plain.plus(&border),
            surrogate: surrogate.as_ref(),
            stiffness: &spaces.stiffness,
            scales: setup.scales,
            guides: loads.len(),
            loads,
        };
        let truncation = Truncation { error: request.accuracy, max_rank: run.max_rank };
        let report = |sweep, found: &Reduced| {
            run.reporter
                .report(level, sweep, found.train.max_rank(), None, &|| spaces.leave(found).expanded())
        };
        let first = start.clone().unwrap_or_else(|| spaces.stiffness.zero().into());
        let settled =
            system.settle(&mut run.sweeper, (first, 0.0.into()), truncation, request.effort, &report);
        Ok(settled.map(|(found, quality)| {
            let (whole, size) = (found.expanded(), found.train.rounded_norm());
            let reached = projection.apply(&whole).rounded(Truncation::to(0.0));
            let miss = target.distance(&reached).share_of(size);
            let exact = Train::combination(&[(1.0, &whole), (1.0, &target), (-1.0, &reached)]);
            let change =
                start.map_or(1.0, |start| found.distance(&start, Train::distance_to_any).share_of(size));
            let quality = Quality {
                null_load: (miss > TRUE_MISS * change.max(request.accuracy)).then_some(miss),
                ..quality
            };
            let modes = vec![spaces.leave(&exact.rounded(Truncation::to(0.0)).into())];
            // The miss is about the operator's eigenvalue that should be zero, over the border's rate.
            State { eigenvalues: vec![miss], ..State::new(level, modes, quality) }
        }))
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        self.source.distance(old, new).map(|distance| distance + new.eigenvalues.iter().sum::<f64>())
    }

    fn floors(&self, state: &State) -> Floors {
        self.source.floors(state)
    }

    fn targets(&self, accuracy: f64) -> Targets {
        self.source.targets(accuracy)
    }
}
