//! A nonlinear steady problem on a box.

use ftt_field::{Interrupt, Result, Stop};
use ftt_train::sweep::{Effort, Halt, Quality, Sweeper};
use ftt_train::{Mpo, Reduced, Train, Truncation, Wide};

use super::continuation::{Path, Stuck, follow};
use super::newton::{Correction, Demand, FAR, Found, Iteration, Manner, Newton, Workshop};
use super::tangent::Tangent;
use crate::adapt::{Attempt, Equation, Floors, Request, Run, Shortfall, State, Targets};
use crate::discrete::nonlinear::{Assembly, Failure, NonlinearForm, Outcome};
use crate::discrete::{Level, Setup};
use crate::equation::source::BoxSource;

/// The first solve, of the linear terms alone, is only a start.
const LINEAR_ACCURACY: f64 = 1e-4;
/// So many finer levels must get no further before a failure is believed: a fold is at the same place on any fair mesh.
const FOLD_PATIENCE: usize = 1;
const PATIENCE: usize = 3;

pub struct NonlinearSource<'a> {
    linear: BoxSource<'a>,
    workshop: Workshop<'a>,
}

/// The parts of a level's system that no step changes.
pub(super) struct OnLevel<'a> {
    pub level: &'a Level<'a>,
    pub assembly: Assembly<'a>,
    pub operator: Mpo,
    /// Those of the operator's surrogate.
    pub weights: Vec<Mpo>,
    loads: Vec<Train>,
    lift: Option<Train>,
}

impl<'a> OnLevel<'a> {
    pub fn new(level: &'a Level<'a>, workshop: &'a Workshop<'a>) -> Result<Self> {
        let (forms, spaces) = (&level.setup.forms, level.spaces());
        let lift = level.lift()?;
        let mut loads = Vec::from_iter(level.load(spaces)?);
        if let Some(lift) = &lift {
            loads.push(level.operator_into(&forms.operator.separated, spaces)?.apply(lift).scaled(-1.0));
        }
        let weights = forms.diffusivities.iter().flatten().map(|weight| level.form_within(weight, spaces));
        Ok(Self {
            level,
            assembly: Assembly::new(level, &workshop.splitter, forms.nonlinear.order()),
            operator: level.operator_within(&forms.operator.separated, spaces)?,
            weights: weights.collect::<Result<_>>()?,
            loads,
            lift,
        })
    }

    /// The Legendre coefficients of a free part with this `share` of the boundary data.
    pub fn whole(&self, free: &Train, share: f64) -> Train {
        let free = self.level.spaces().expanded(free);
        match &self.lift {
            Some(lift) => Train::combination(&[(share, lift), (1.0, &free)]).rounded(Truncation::to(0.0)),
            None => free,
        }
    }

    pub fn zero(&self) -> Train {
        self.level.spaces().stiffness.zero().rounded(Truncation::to(0.0))
    }

    pub fn entered(&self, whole: &Reduced) -> Train {
        self.level.spaces().enter(whole).expanded()
    }

    pub fn guess(&self) -> Result<Option<Train>> {
        let Some(guess) = &self.level.setup.forms.guess else { return Ok(None) };
        Ok(Some(self.level.tested(&guess.separated, self.level.spaces())?.rounded(Truncation::to(0.0))))
    }

    /// Newton's method from `start`, with the data and the nonlinear terms at these shares of their size.
    pub fn solve(
        &self,
        [data, strength]: [f64; 2],
        start: Train,
        newton: &Newton,
        run: &mut Run,
    ) -> Outcome<Found> {
        let partial =
            (data != 1.0).then(|| NonlinearForm::new(self.level.setup.problem, data)).transpose()?;
        let form = partial.as_ref().unwrap_or(&self.level.setup.forms.nonlinear);
        newton.solve(&mut Stage { on: self, form, data, strength, tangent: None }, start, run)
    }
}

/// The problem with its data and its nonlinear terms at some shares of their size.
struct Stage<'a> {
    on: &'a OnLevel<'a>,
    form: &'a NonlinearForm,
    data: f64,
    strength: f64,
    tangent: Option<Tangent>,
}

impl Iteration for Stage<'_> {
    fn linearise(&mut self, about: &Train, truncation: Truncation, is_crude: bool) -> Outcome<()> {
        let on = self.on;
        let mut jacobian = on.assembly.jacobian(self.form, &on.whole(about, self.data), truncation)?.operator;
        jacobian
            .iter_mut()
            .flat_map(|jacobian| &mut jacobian.cores[0].blocks)
            .for_each(|block| block.factor *= self.strength);
        let linear = (&on.operator, on.level.setup.scales, &on.weights[..]);
        self.tangent =
            Some(Tangent::new(linear, (jacobian, self.form), on.level.spaces().stiffness.clone(), is_crude));
        Ok(())
    }

    fn correction(&mut self, about: &Train, demand: Demand, sweeper: &mut Sweeper) -> Outcome<Correction> {
        let (on, tangent) = (self.on, self.tangent.as_ref().ok_or(Failure::Diverged)?);
        let mut residual = on.assembly.residual(self.form, &on.whole(about, self.data), demand.sampling)?;
        let known = on.loads.iter().map(|load| load.clone().scaled(self.data)).collect();
        let loads = residual.loads_with(known, (&on.operator, about), self.strength);
        Ok(residual.corrected_by(tangent.solve(loads, about, demand, sweeper)?))
    }

    fn size(&self, unknown: &Train) -> Wide {
        unknown.rounded_norm()
            + self.on.lift.as_ref().map_or(0.0.into(), |lift| lift.rounded_norm() * self.data)
    }

    fn report(&self, unknown: &Train, run: &Run) {
        run.reporter.report(self.on.level, run.sweeper.sweeps, unknown.max_rank(), None, &|| {
            self.on.whole(unknown, self.data)
        });
    }
}

impl<'a> NonlinearSource<'a> {
    pub fn new(setup: &'a Setup<'a>, interrupt: &'a dyn Interrupt) -> Self {
        Self { linear: BoxSource { setup }, workshop: Workshop::new(setup, interrupt) }
    }

    /// A rough solution, from the guess or by continuation.
    fn find(&self, on: &OnLevel, run: &mut Run) -> Result<std::result::Result<Train, Stuck>> {
        let truncation = Truncation { error: LINEAR_ACCURACY, max_rank: run.max_rank };
        let newton = Newton {
            workshop: &self.workshop,
            manner: Manner::Damped,
            truncation,
            effort: Effort::Rough,
            start_error: FAR,
        };
        if let Some(guess) = on.guess()? {
            let found = on.solve([1.0; 2], guess.clone(), &newton, run).map(|found| found.unknown);
            return Ok(found.map_err(|failure| Stuck {
                failure,
                path: Path::Strength,
                reached: 0.0,
                unknown: guess,
            }));
        }
        let request = Request { start: None, accuracy: LINEAR_ACCURACY, effort: Effort::Rough };
        Ok(match self.linear.solve(on.level, request, run)? {
            Ok(linear) => follow(on, &on.entered(&linear.modes[0]), newton, run),
            Err(halt) => {
                Err(Stuck { failure: halt.into(), path: Path::Strength, reached: 0.0, unknown: on.zero() })
            }
        })
    }

    /// A first level that is halted returns what it has.
    fn short_of_it(on: &OnLevel, stuck: Stuck, earlier: Option<&State>) -> std::result::Result<State, Halt> {
        let Stuck { failure, path, reached, unknown } = stuck;
        let (cause, function) = match (failure, path) {
            (Failure::Halt(halt), _) if earlier.is_some() => return Err(halt),
            (Failure::Outside(function), _) => (Stop::OutOfDomain, Some(function)),
            (_, Path::Data) => (Stop::Fold, None),
            (_, Path::Strength) => (Stop::NoSolutionFound, None),
        };
        let patience = if cause == Stop::NoSolutionFound { PATIENCE } else { FOLD_PATIENCE };
        let (share, reached) = if path == Path::Data { (reached, reached) } else { (1.0, 0.0) };
        let shortfall = Shortfall::new((cause, function), reached, patience)
            .after(earlier.and_then(|state| state.shortfall));
        let quality = Quality {
            out_of_room: failure == Halt::OutOfRoom.into(),
            softest: f64::INFINITY,
            ..Quality::default()
        };
        let modes = vec![on.whole(&unknown, share).into()];
        Ok(State { shortfall: Some(shortfall), ..State::new(on.level, modes, quality) })
    }
}

impl Equation for NonlinearSource<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let on = OnLevel::new(level, &self.workshop)?;
        let truncation = Truncation { error: request.accuracy, max_rank: run.max_rank };
        let newton = Newton {
            workshop: &self.workshop,
            manner: Manner::Damped,
            truncation,
            effort: request.effort,
            start_error: request.start.map_or(LINEAR_ACCURACY, |state| state.quality.remainder),
        };
        let polish = |start: Train, run: &mut Run| {
            let Found { unknown, quality, trespass, .. } = on
                .solve([1.0; 2], start.clone(), &newton, run)
                .map_err(|failure| Stuck { failure, path: Path::Strength, reached: 0.0, unknown: start })?;
            Ok(State { trespass, ..State::new(level, vec![on.whole(&unknown, 1.0).into()], quality) })
        };
        let earlier = request.start.filter(|state| state.shortfall.is_none());
        let found = match earlier.map(|state| polish(on.entered(&state.modes[0]), run)) {
            // What a coarse level found may have been its own invention.
            None | Some(Err(Stuck { failure: Failure::Diverged | Failure::Outside(_), .. }))
                if request.effort != Effort::Probe =>
            {
                self.find(&on, run)?.and_then(|start| polish(start, run))
            }
            Some(found) => found,
            None => return Ok(request.start.cloned().ok_or(Halt::ToldToStop)),
        };
        Ok(found.or_else(|stuck| Self::short_of_it(&on, stuck, request.start)))
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        let distance = self.linear.distance(old, new)?;
        Ok(new.distance_from(old, || distance))
    }

    fn floors(&self, state: &State) -> Floors {
        self.linear.floors(state)
    }

    fn targets(&self, accuracy: f64) -> Targets {
        self.linear.targets(accuracy)
    }
}
