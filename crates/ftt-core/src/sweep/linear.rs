//! `A u = f` on a box, by alternating solves in frames that the residual widens.

use ftt_dense::{Svd, add_scaled, norm, qr, svd};

use super::frames::{
    LoadFrames, OperatorFrames, Projected, Settling, error_directions, mirrored, roughness, widened,
};
use super::level::{Level, Quality, Run, Spaces, State, expanded, projected};
use super::local::{Diagonalised, KroneckerSum, Triangularised, gmres};
use super::mpo::Mpo;
use crate::error::Result;
use crate::train::{Core, Train, Truncation};
use crate::wide::Wide;

/// The highest rank at which a load is offered as directions.
const GUIDE_RANK: usize = 24;

pub struct System<'a> {
    pub operator: &'a Mpo,
    pub spaces: &'a Spaces,
    /// They add up to the right-hand side. They are never rounded together: the image of boundary data has
    /// huge rough parts, whose rounding errors would swamp its smooth ones.
    pub loads: Vec<Train>,
}

/// One sweep's state. The core being solved is between orthonormal ones.
struct Sweep {
    cores: Vec<Core>,
    exponent: i64,
    operator: OperatorFrames,
    loads: Vec<LoadFrames>,
}

impl Sweep {
    fn advance(&mut self, axis: usize) {
        self.operator.advance(axis, &self.cores[axis]);
        self.loads.iter_mut().for_each(|load| load.advance(axis, &self.cores[axis]));
    }

    fn mirror(&mut self) {
        self.cores = mirrored(&self.cores);
        self.operator.mirror();
        self.loads.iter_mut().for_each(LoadFrames::mirror);
    }
}

/// Solves one core's problem, and adds what it learns to `quality`.
fn solve_core(
    run: &Run,
    operator: Projected,
    symmetric: bool,
    load: &Core,
    core: &mut Core,
    tolerance: f64,
    quality: &mut Quality,
) {
    let setup = run.setup;
    let model = KroneckerSum::new(operator, if norm(&core.data) > 0.0 { core } else { load });
    // An eigenvalue this small is what rounding leaves of zero.
    let null = 1e-12 * (setup.softening + setup.diffusion);
    let apply = |core: &Core| operator.apply(core);
    let (residual, softest) = if symmetric {
        let model = Diagonalised::new(&model);
        let floor = if setup.floating { setup.slowest / 2.0 } else { 0.0 };
        let is_null = |value: f64| value.abs() <= null && !setup.floating;
        if model.values.data.iter().any(|&value| is_null(value)) {
            let null_part = |core: &Core| model.filter(core, |value| f64::from(is_null(value)));
            let share = norm(&null_part(load).data) / norm(&load.data).max(f64::MIN_POSITIVE);
            quality.null_load = Some(quality.null_load.unwrap_or(0.0).max(share));
            let part = null_part(core);
            add_scaled(&mut core.data, -1.0, &part.data);
        }
        let inverse =
            |value: f64| if is_null(value) { 0.0 } else { 1.0 / if value.abs() < floor { floor } else { value } };
        let softest = model
            .values
            .data
            .iter()
            .filter(|&&value| !is_null(value))
            .fold(f64::INFINITY, |least, value| value.abs().min(least));
        if setup.is_kronecker_sum {
    let mut residual = apply(core);
    add_scaled(&mut residual.data, -1.0, &load.data);
    add_scaled(&mut core.data, -1.0, &model.filter(&residual, inverse).data);
    (0.0, softest)
} else {
(gmres(apply, |core| model.filter(core, inverse), load, core, tolerance), softest.max(floor))
}
    } else {
        let model = Triangularised::new(&model, if setup.floating { 1e-3 * setup.slowest } else { null });
        (gmres(apply, |core| model.solve(core), load, core, tolerance), setup.diffusion)
    };
    quality.remainder = quality.remainder.max(residual);
    quality.softest = quality.softest.max(softest.min(norm(&load.data) / norm(&core.data)));
}

impl System<'_> {
    /// The zero function, at the scale of the load.
    pub fn zero(&self) -> Train {
        let zeros = self.spaces.iter().map(|space| (0..space.size()).map(|k| f64::from(k == 0)).collect());
        Train::product(zeros).scaled(0.0)
    }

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
        let start = widened(solution, directions);
        let is_zero = norm(&start.cores[0].data) == 0.0;
        let exponent = if is_zero {
            self.loads.iter().map(|load| load.exponent).fold(i64::MIN, i64::max)
        } else {
            start.exponent
        };
        let loads = self.loads.iter().map(LoadFrames::new).collect();
        let mut sweep =
            Sweep { cores: start.cores, exponent, operator: OperatorFrames::new(self.operator), loads };
        let last = sweep.cores.len() - 1;
        sweep.mirror();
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
                    solve_core(
                        run,
                        sweep.operator.at(axis),
                        self.operator.symmetric,
                        &load,
                        core,
                        tolerance,
                        &mut quality,
                    );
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
        Some((Train { cores: mirrored(&sweep.cores), exponent }.rounded(Truncation::to(0.0)), quality))
    }
}

/// Sweeps on one level until they settle. `spaces` has one for each axis.
pub fn solve(
    run: &mut Run,
    level: &Level,
    spaces: &Spaces,
    start: Option<&State>,
    accuracy: f64,
    thorough: bool,
) -> Result<Option<State>> {
    let (setup, lift) = (run.setup, level.lift(spaces)?);
    let mut loads =
        Vec::from_iter(level.load()?.map(|load| projected(&load, spaces).rounded(Truncation::to(0.0))));
    if let Some(lift) = &lift {
        loads.push(level.operator(&setup.operator, Some(spaces), false)?.apply(lift).scaled(-1.0));
    }
    let system = System { operator: &level.operator(&setup.operator, Some(spaces), true)?, spaces, loads };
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
        return Ok(Some(state(&system.zero(), Quality { softest: f64::INFINITY, ..Quality::default() })));
    }

    let truncation = Truncation { error: accuracy, max_rank: level.max_rank(run.settings) };
    // The lift is orthogonal to the spaces, so projecting a whole solution gives its free part.
    let mut solution =
        start.map_or(system.zero(), |start| projected(&start.modes[0], spaces).rounded(Truncation::to(0.0)));
    let lift_size = lift.as_ref().map_or(Wide::from(0.0), Train::norm);
    let (mut settling, mut quality) =
        (Settling::new(accuracy.max(2e-15 * spaces.len() as f64), thorough, run.contraction), None);
    let mut growing = !thorough;
    loop {
        let (ranks, offered) = (solution.ranks(), (solution.max_rank() / if growing { 2 } else { 4 }).max(4));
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
        let change = next.distance(&solution).share_of(next.norm() + lift_size);
        growing = next.ranks().iter().zip(&ranks).any(|(new, old)| *new >= old + offered) && change > accuracy;
        (solution, quality) = (next, Some(own));
        run.report(level, solution.max_rank(), None, &|| whole(&solution));
        if settling.is_done(change, growing) {
            break;
        }
    }
    run.contraction = settling.contraction;
    Ok(quality.map(|quality| {
        state(&solution, Quality { remainder: quality.remainder + settling.remainder(), ..quality })
    }))
}
