//! The ground state of `L u + N(u) = λ M u`, with an L² norm of 1.
//!
//! Each step is one of the normalised gradient flow, taken linearly implicitly (Bao and Du 2004). Its length is the
//! reciprocal of a *shift*, which falls as the flow settles, so that the last steps are Newton's.

use ftt_field::{Field, Interrupt, Result, Stop, x};
use ftt_train::sweep::{Effort, Halt, Quality, Scales, Sweeper};
use ftt_train::{Mpo, Train, Truncation, Wide};
use quad::Rule;

use super::iteration::{Correction, Demand, Iteration};
use super::newton::{Found, Manner, Newton, Workshop};
use super::on_level::OnLevel;
use super::tangent::Tangent;
use crate::adapt::{Attempt, Equation, Floors, Request, Run, Shortfall, State, Targets};
use crate::discrete::nonlinear::{Failure, Outcome};
use crate::discrete::{Level, Setup};
use crate::equation::floors;
use crate::equation::modes::BoxModes;
use crate::problem::Derivative;

/// The accuracy of a start, and of a search for another minimum.
const ROUGH: f64 = 1e-4;
/// The shift ends at this share of the slowest rate, which keeps the system regular if the nonlinear terms are weak.
const LEAST_SHIFT: f64 = 0.03;
/// The next shift is this many times the residual that the last step suggests.
const SHIFT_PER_RESIDUAL: f64 = 2.0;
/// A step longer than this share of the function is cut to it, and the shift grows by the next factor.
const LONGEST_STEP: f64 = 0.5;
const SHIFT_GROWTH: f64 = 3.0;
/// A function with this share of its norm below zero changes sign, as no ground state does.
const NEGATIVE_SHARE: f64 = 0.02;
/// A lopsided start is one side of a step this steep, along up to so many axes.
const STEEPNESS: f64 = 20.0;
const LOPSIDED_AXES: usize = 3;
/// The nodes that integrate the nonlinear terms from 0 to `u`, for the energy.
const ENERGY_NODES: usize = 4;
/// Another state counts if its energy is lower by this share of the nonlinear terms' own.
const LOWER: f64 = 1e-4;
/// So many finer levels must fail too, before there is said to be no ground state.
const PATIENCE: usize = 2;

pub struct GroundState<'a> {
    linear: BoxModes<'a>,
    workshop: Workshop<'a>,
}

struct Flow<'a> {
    on: &'a OnLevel<'a>,
    mass: Mpo,
    /// The root mean square of a function of norm 1.
    size: Wide,
    shift: f64,
    least_shift: f64,
    /// The Jacobian of the nonlinear terms.
    jacobian: Option<Mpo>,
    eigenvalue: f64,
}

fn times(mut operator: Mpo, factor: f64) -> Mpo {
    operator.cores[0].blocks.iter_mut().for_each(|block| block.factor *= factor);
    operator
}

impl<'a> Flow<'a> {
    fn new(on: &'a OnLevel<'a>) -> Result<Self> {
        let (level, setup) = (on.level, on.level.setup);
        let mass = match &setup.forms.mass {
            Some(mass) => Mpo { symmetric: true, ..level.form_within(&mass.separated, level.spaces())? },
            None => Mpo::identity(level.spaces().stiffness.sizes()),
        };
        let volume =
            setup.problem.axes().sides().iter().fold(Wide::from(1.0), |volume, side| volume * side.length());
        let size = Wide::from(1.0) / volume.sqrt();
        Ok(Self { on, mass, size, shift: 0.0, least_shift: 0.0, jacobian: None, eigenvalue: f64::NAN })
    }

    fn normalised(&self, function: &Train) -> Train {
        function.clone().scaled(self.size / function.norm()).rounded(Truncation::to(0.0))
    }

    fn weighed(&self, function: &Train) -> Wide {
        function.dot(&self.mass.apply(function))
    }

    fn linear_quotient(&self, function: &Train) -> f64 {
        function.dot(&self.on.operator.apply(function)).share_of(self.weighed(function))
    }

    /// What the nonlinear terms of `share · function` add to the quotient of `function`.
    fn nonlinear_quotient(&self, function: &Train, share: f64, error: f64) -> Outcome<f64> {
        let whole = self.on.whole(function, 0.0).scaled(share);
        let residual = self.on.assembly.residual(&self.on.level.setup.forms.nonlinear, &whole, error)?;
        Ok(residual
            .loads
            .iter()
            .map(|load| function.dot(load))
            .sum::<Wide>()
            .share_of(self.weighed(function)))
    }

    fn energy(&self, function: &Train) -> Outcome<f64> {
        let rule = Rule::composite(&[0.0, 1.0], ENERGY_NODES);
        let part = |(&share, weight): (&f64, &f64)| {
            Ok(weight * self.nonlinear_quotient(function, share, LOWER * ROUGH)?)
        };
        Ok(self.linear_quotient(function) / 2.0
            + rule.nodes().iter().zip(rule.weights()).map(part).sum::<Outcome<f64>>()?)
    }

    /// About the gap above the lowest eigenvalue, at least.
    fn gap(&self, function: &Train) -> f64 {
        self.on.level.setup.scales.slowest * function.dot(function).share_of(self.weighed(function))
    }

    /// A `lowest` linear eigenvalue is given if `start` is far from any solution.
    fn settle(
        &mut self,
        start: &Train,
        lowest: Option<f64>,
        newton: &Newton,
        run: &mut Run,
    ) -> Outcome<Found> {
        let start = self.normalised(start);
        self.least_shift = self.least_shift.max(LEAST_SHIFT * self.gap(&start));
        self.shift = self.least_shift;
        if let Some(lowest) = lowest {
            let pull = self.nonlinear_quotient(&start, 1.0, ROUGH)?;
            self.shift += (self.linear_quotient(&start) - lowest).abs() + SHIFT_GROWTH * pull.abs();
        }
        let found = newton.solve(self, start, run)?;
        let unknown = self.normalised(&found.unknown);
        self.eigenvalue = self.linear_quotient(&unknown)
            + self.nonlinear_quotient(&unknown, 1.0, newton.truncation.error)?;
        Ok(Found { unknown, ..found })
    }

    fn state(&self, found: &Found) -> State {
        let modes = vec![self.on.whole(&found.unknown, 0.0).into()];
        State {
            eigenvalues: vec![self.eigenvalue],
            trespass: found.trespass,
            ..State::new(self.on.level, modes, found.quality)
        }
    }
}

impl Iteration for Flow<'_> {
    fn linearise(&mut self, about: &Train, truncation: Truncation, _: bool) -> Outcome<()> {
        let form = &self.on.level.setup.forms.nonlinear;
        self.jacobian = self.on.assembly.jacobian(form, &self.on.whole(about, 0.0), truncation)?;
        Ok(())
    }

    fn correction(&mut self, about: &Train, demand: Demand, sweeper: &mut Sweeper) -> Outcome<Correction> {
        let (on, setup) = (self.on, self.on.level.setup);
        let mut residual =
            on.assembly.residual(&setup.forms.nonlinear, &on.whole(about, 0.0), demand.sampling)?;
        let (weighed, mut loads) =
            (self.mass.apply(about), residual.loads_with(Vec::new(), (&on.operator, about), 1.0));
        self.eigenvalue =
            -loads.iter().map(|load| about.dot(load)).sum::<Wide>().share_of(about.dot(&weighed));
        loads.push(weighed.clone().scaled(self.eigenvalue));

        let shifted = on.operator.plus(&times(self.mass.clone(), self.shift - self.eigenvalue));
        let scales =
            Scales { softening: (self.eigenvalue - self.shift).max(0.0), floating: false, ..setup.scales };
        let jacobian = (self.jacobian.clone(), &setup.forms.nonlinear);
        let tangent = Tangent::new(
            (&shifted, scales, &on.weights),
            jacobian,
            on.level.spaces().stiffness.clone(),
            false,
        );
        let (free, quality) = tangent.solve(loads, about, demand, sweeper)?;
        // A change of the eigenvalue moves the function along this, by as much as keeps its norm.
        let (response, _) = tangent.solve(vec![weighed], about, demand, sweeper)?;
        let response = response
            .clone()
            .scaled(about.dot(&free) / about.dot(&response) * -1.0)
            .rounded(Truncation::to(0.0));
        let step = Train::combination(&[(1.0, &free), (1.0, &response)]).rounded(Truncation::to(0.0));

        let length = step.rounded_norm().share_of(self.size);
        let suggested = SHIFT_PER_RESIDUAL * length * (self.shift + self.gap(about));
        self.shift = match length > LONGEST_STEP {
            true => SHIFT_GROWTH * (self.shift + self.gap(about)),
            false => suggested.min(self.shift).max(self.least_shift),
        };
        let share = (LONGEST_STEP / length).min(1.0);
        let kept = self.size.share_of(about.rounded_norm()) / (share * length).hypot(1.0);
        let step =
            Train::combination(&[(kept - 1.0, about), (kept * share, &step)]).rounded(Truncation::to(0.0));
        Ok(residual.corrected_by((step, quality)))
    }

    fn size(&self, _: &Train) -> Wide {
        self.size
    }

    fn report(&self, unknown: &Train, run: &Run) {
        let whole = || self.on.whole(unknown, 0.0);
        run.reporter.report(
            self.on.level,
            run.sweeper.sweeps,
            unknown.max_rank(),
            Some(self.eigenvalue),
            &whole,
        );
    }
}

impl<'a> GroundState<'a> {
    pub fn new(setup: &'a Setup<'a>, method: &'a str, interrupt: &'a dyn Interrupt) -> Self {
        Self { linear: BoxModes { setup, count: 1, method }, workshop: Workshop::new(setup, interrupt) }
    }

    fn newton(&self, accuracy: f64, effort: Effort, run: &Run) -> Newton<'_> {
        let truncation = Truncation { error: accuracy, max_rank: run.max_rank };
        Newton { workshop: &self.workshop, manner: Manner::Flow, truncation, effort, start_error: accuracy }
    }

    fn linear_ground(&self, level: &Level, run: &mut Run) -> Attempt<State> {
        self.linear.solve(level, Request { start: None, accuracy: ROUGH, effort: Effort::Rough }, run)
    }

    /// A function that is large in the upper corner of the box, or with a negative `sign` in the lower, and near 0 in the others.
    fn lopsided(&self, sign: f64) -> Field {
        let step = |(axis, side): (usize, &quad::Interval)| {
            1.0 + (sign * STEEPNESS * (x(axis) - side.at(0.5)) / side.length()).tanh()
        };
        Field::product(
            self.linear.setup.problem.axes().sides().iter().enumerate().take(LOPSIDED_AXES).map(step),
        )
    }

    /// A state of lower energy. Under repulsion there is one if `state` changes sign or leaves a deep well empty. Attraction
    /// can make a symmetric state a saddle, and give each well a minimum of its own.
    fn lower_than(
        &self,
        state: &State,
        lowest: f64,
        flow: &mut Flow,
        accuracy: f64,
        run: &mut Run,
    ) -> Outcome<Option<State>> {
        let (on, u) = (flow.on, Derivative::Value.symbol());
        let (known, whole) = (on.entered(&state.modes[0]), state.modes[0].expanded());
        let projected =
            |formula: Field| on.assembly.projected(formula, &whole, Truncation::to(NEGATIVE_SHARE / 10.0));
        let changes_sign = |size: Wide| -> Outcome<bool> {
            let parts = [projected(u.max(0.0))?, projected(u.min(0.0))?];
            Ok(parts.iter().all(|part| part.rounded_norm().share_of(size) >= NEGATIVE_SHARE))
        };
        let pull = flow.nonlinear_quotient(&known, 1.0, ROUGH)?;
        // The floor lets a start reach a well that the state is nil in.
        let spread = u.abs() + flow.size.to_f64() * NEGATIVE_SHARE;
        // With a lower floor the last steps, being Newton's, would lead back to a state with an empty well.
        let filled = u.abs() + flow.size.to_f64();
        let starts = if pull < 0.0 {
            [1.0, -1.0].map(|sign| &spread * self.lopsided(sign)).into()
        } else if changes_sign(flow.size)? {
            vec![u.abs(), filled]
        } else {
            vec![filled]
        };
        let (mut best, mut least) = (None, flow.energy(&known)? - LOWER * pull.abs());
        for start in starts {
            let other = match flow.settle(
                &projected(start)?,
                Some(lowest),
                &self.newton(ROUGH, Effort::Rough, run),
                run,
            ) {
                Err(Failure::Diverged | Failure::Outside(_)) => continue,
                other => other?,
            };
            let energy = flow.energy(&other.unknown)?;
            if energy < least {
                (best, least) = (Some(other), energy);
            }
        }
        let Some(other) = best else { return Ok(None) };
        let found = flow.settle(&other.unknown, None, &self.newton(accuracy, Effort::Thorough, run), run)?;
        Ok(Some(flow.state(&found)))
    }
}

impl Equation for GroundState<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let on = OnLevel::new(level, &self.workshop)?;
        let (mut flow, newton) = (Flow::new(&on)?, self.newton(request.accuracy, request.effort, run));
        let (start, lowest) = match request.start.filter(|state| state.shortfall.is_none()) {
            Some(state) => (on.entered(&state.modes[0]), None),
            None => {
                let linear = attempt!(self.linear_ground(level, run));
                let guess = on.guess()?.filter(|guess| !guess.rounded_norm().is_zero());
                (guess.unwrap_or_else(|| on.entered(&linear.modes[0])), Some(linear.eigenvalues[0]))
            }
        };
        let failure = match flow.settle(&start, lowest, &newton, run) {
            Ok(found) => return Ok(Ok(flow.state(&found))),
            Err(Failure::Halt(halt)) if request.start.is_some() => return Ok(Err(halt)),
            Err(failure) => failure,
        };
        let function = if let Failure::Outside(function) = failure { Some(function) } else { None };
        let cause = function.map_or(Stop::NoSolutionFound, |_| Stop::OutOfDomain);
        let shortfall = Shortfall::new((cause, function), 0.0, PATIENCE);
        flow.eigenvalue = flow.linear_quotient(&start);
        let quality = Quality { out_of_room: failure == Halt::OutOfRoom.into(), ..Quality::default() };
        let state =
            flow.state(&Found { unknown: flow.normalised(&start), quality, trespass: None, steps: 0 });
        Ok(Ok(State {
            shortfall: Some(shortfall.after(request.start.and_then(|state| state.shortfall))),
            ..state
        }))
    }

    /// The eigenvalue has no more digits than the function, so both count.
    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        let mode = &new.modes[0];
        let moved = mode.distance(&old.modes[0], Train::distance_to_any).share_of(mode.train.rounded_norm());
        Ok(new.distance_from(old, || moved.max(self.linear.change(&old.eigenvalues, &new.eigenvalues))))
    }

    fn floors(&self, state: &State) -> Floors {
        floors::of_eigenvalues(self.linear.setup, state, 1)
    }

    fn targets(&self, accuracy: f64) -> Targets {
        Targets { value: accuracy, slope: accuracy.sqrt() }
    }

    fn look_elsewhere(&self, state: &State, accuracy: f64, run: &mut Run) -> Attempt<Option<State>> {
        let level = Level::new(self.linear.setup, &state.meshes);
        let on = OnLevel::new(&level, &self.workshop)?;
        let lowest = attempt!(run.aside(|run| self.linear_ground(&level, run))).eigenvalues[0];
        Ok(match self.lower_than(state, lowest, &mut Flow::new(&on)?, accuracy, run) {
            Err(Failure::Halt(halt)) => Err(halt),
            other => Ok(other.unwrap_or(None)),
        })
    }
}
