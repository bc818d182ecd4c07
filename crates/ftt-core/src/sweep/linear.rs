//! `A u = f` on a box, by alternating solves in frames that the residual widens.

use ftt_dense::{Svd, norm, qr, svd};
use ftt_field::Result;
use ftt_train::{Core, Train, Truncation, Wide};

use super::frames::{LoadFrames, OperatorFrames, error_directions, mirrored, roughness, widened};
use super::level::{Level, Quality, Request, Run, Spaces, State, expanded, projected};
use super::local::LocalProblem;
use super::mpo::Mpo;
use super::settling::Settling;
use super::surrogate::Surrogate;

/// The highest rank at which a load is offered as directions.
const GUIDE_RANK: usize = 24;

pub struct System<'a> {
    pub operator: &'a Mpo,
    pub surrogate: Option<&'a Surrogate>,
    pub spaces: &'a Spaces,
    /// They add up to the right-hand side. They are never rounded together: the image of boundary data has
    /// huge rough parts, whose rounding errors would swamp its smooth ones.
    pub loads: Vec<Train>,
}

/// One sweep's state. The core being solved is between orthonormal ones.
struct Sweep {
    cores: Vec<Core>,
    exponent: i64,
    /// The operator, then its surrogate's sum and mass if it has one.
    operators: Vec<OperatorFrames>,
    loads: Vec<LoadFrames>,
}

impl Sweep {
    fn advance(&mut self, axis: usize) {
        self.operators.iter_mut().for_each(|own| own.advance(axis, &self.cores[axis]));
        self.loads.iter_mut().for_each(|load| load.advance(axis, &self.cores[axis]));
    }

    fn mirror(&mut self) {
        self.cores = mirrored(&self.cores);
        self.operators.iter_mut().for_each(OperatorFrames::mirror);
        self.loads.iter_mut().for_each(LoadFrames::mirror);
    }
}

pub fn zero(spaces: &Spaces) -> Train {
    Train::product(spaces.iter().map(|space| space.smoothest())).scaled(0.0)
}

impl System<'_> {
    /// The leading directions of the error of a rounded `solution`.
    fn directions(&self, solution: &Train, rank: usize) -> Train {
        let image = self.operator.apply(solution);
        let terms: Vec<_> = self.loads.iter().map(|load| (1.0, load)).chain([(-1.0, &image)]).collect();
        error_directions(Train::combination(&terms), self.spaces, roughness(solution, self.spaces), rank)
    }

    /// There and back, in the frames of `solution` and `directions`. The way back truncates. `None` if told to stop.
    pub fn sweep(
        &self,
        run: &mut Run,
        solution: &Train,
        directions: Vec<Train>,
        truncation: Truncation,
    ) -> Option<(Train, Quality)> {
        // It starts at the last core, so that the way back leaves the train as rounding would.
        let start =
            widened(&solution.mirrored(), directions.iter().map(Train::mirrored).collect()).mirrored();
        let is_zero = start.rounded_norm().is_zero();
        let exponent = if is_zero {
            self.loads.iter().map(|load| load.exponent).fold(i64::MIN, i64::max)
        } else {
            start.exponent
        };
        let loads = self.loads.iter().map(LoadFrames::new).collect();
        let operators = [self.operator]
            .into_iter()
            .chain(self.surrogate.into_iter().flat_map(|own| [&own.sum, &own.mass]));
        let mut sweep = Sweep {
            cores: start.cores,
            exponent,
            operators: operators.map(OperatorFrames::new).collect(),
            loads,
        };
        let last = sweep.cores.len() - 1;
        (0..last).for_each(|axis| sweep.advance(axis));

        let (tolerance, mut quality, mut discarded) =
            (truncation.error / (last as f64 + 1.0).sqrt(), Quality::default(), 0.0f64);
        for back in [false, true] {
            sweep.mirror();
            quality = Quality { null_load: quality.null_load, ..Quality::default() };
            for axis in 0..=last {
                if run.must_stop() {
                    return None;
                }
                let core = &mut sweep.cores[axis];
                // The way there leaves its last core to the way back.
                if back || axis < last {
                    let mut load = Core::zeros(core.left, core.size, core.right);
                    sweep.loads.iter().for_each(|frames| frames.add_to(axis, sweep.exponent, &mut load));
                    let surrogate = self.surrogate.map(|_| [1, 2].map(|k| sweep.operators[k].at(axis)));
                    let local = LocalProblem {
                        operator: sweep.operators[0].at(axis),
                        surrogate,
                        symmetric: self.operator.symmetric,
                        load,
                    };
                    local.solve(run.setup, core, tolerance, &mut quality);
                    run.local_solves += 1;
                }
                if axis == last {
                    break;
                }
                let (frame, carry) = if back {
                    let whole = svd(core.tall());
                    let (values, size) = (whole.values.clone(), norm(&whole.values).max(f64::MIN_POSITIVE));
                    let Svd { left, values: kept, right } = truncation.cut(whole, last + 1);
                    let lost = norm(&values[kept.len()..]) / size;
                    quality.rank_limited |= kept.len() == truncation.max_rank && lost > 2.0 * tolerance;
                    discarded = discarded.hypot(lost);
                    (left, right.scale_rows(&kept))
                } else {
                    qr(core.tall())
                };
                *core = Core::from_tall(frame, core.size);
                sweep.cores[axis + 1] = sweep.cores[axis + 1].after(carry.view());
                sweep.advance(axis);
            }
        }
        quality.remainder += discarded;
        Some((Train::from_orthonormal(sweep.cores, exponent), quality))
    }
}

/// Sweeps on one level until they settle. `spaces` has one for each axis.
pub fn solve(run: &mut Run, level: &Level, spaces: &Spaces, request: Request) -> Result<Option<State>> {
    let Request { start, accuracy, thorough } = request;
    let (setup, lift) = (run.setup, level.lift(spaces)?);
    let mut loads =
        Vec::from_iter(level.load()?.map(|load| projected(&load, spaces).rounded(Truncation::to(0.0))));
    if let Some(lift) = &lift {
        loads.push(level.operator(&setup.operator, Some(spaces), false)?.apply(lift).scaled(-1.0));
    }
    let operator = level.operator(&setup.operator, Some(spaces), true)?;
    let surrogate = Surrogate::new(level, &operator, spaces)?;
    let system = System { operator: &operator, surrogate: surrogate.as_ref(), spaces, loads };
    let whole = |free: &Train| match (&lift, expanded(free, spaces)) {
        (Some(lift), free) => Train::combination(&[(1.0, lift), (1.0, &free)]).rounded(Truncation::to(0.0)),
        (None, free) => free,
    };
    let state = |free: &Train, quality: Quality| State {
        modes: vec![whole(free)],
        pieces: Vec::new(),
        eigenvalues: Vec::new(),
        quality,
    };
    if system.loads.is_empty() {
        return Ok(Some(state(&zero(spaces), Quality { softest: f64::INFINITY, ..Quality::default() })));
    }

    let truncation = Truncation { error: accuracy, max_rank: level.max_rank(run.settings) };
    // The lift is orthogonal to the spaces, so projecting a whole solution gives its free part.
    let mut solution =
        start.map_or(zero(spaces), |start| projected(&start.modes[0], spaces).rounded(Truncation::to(0.0)));
    let lift_size = lift.as_ref().map_or(Wide::from(0.0), Train::norm);
    let (mut settling, mut quality) =
        (Settling::new(accuracy.max(2e-15 * spaces.len() as f64), thorough, run.contraction), None);
    loop {
        let offered = settling.offer(&solution);
        let mut directions = vec![system.directions(&solution, offered)];
        if settling.changes.is_empty() {
            // In high dimension a part of the load can be orthogonal to all the frames, and too rough to survive smoothing.
            directions.extend(
                system
                    .loads
                    .iter()
                    .map(|load| load.rounded(Truncation { error: accuracy, max_rank: GUIDE_RANK })),
            );
        }
        let Some((next, own)) = system.sweep(run, &solution, directions, truncation) else { break };
        let change = next.rounded_distance(&solution).share_of(next.rounded_norm() + lift_size);
        let is_done = settling.is_done_sweeping(change, [&solution, &next]);
        (solution, quality) = (next, Some(own));
        run.report(level, solution.max_rank(), None, &|| whole(&solution));
        if is_done {
            break;
        }
    }
    run.contraction = settling.contraction;
    Ok(quality.map(|quality| {
        state(&solution, Quality { remainder: quality.remainder + settling.remainder(), ..quality })
    }))
}
