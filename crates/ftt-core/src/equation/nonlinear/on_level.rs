//! A steady nonlinear problem on one level, as a system for Newton's method.

use ftt_field::Result;
use ftt_train::sweep::Sweeper;
use ftt_train::{Mpo, Reduced, Train, Truncation, Wide};

use super::iteration::{Correction, Demand, Iteration};
use super::newton::{Found, Newton, Workshop};
use super::tangent::Tangent;
use crate::adapt::Run;
use crate::discrete::nonlinear::{Assembly, Failure, Outcome, Residual};
use crate::discrete::{Level, NonlinearForm};

/// A result that is this share of itself from its start was searched for, and has to show that it is a solution.
const LONG_WAY: f64 = 0.5;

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

    /// The nonlinear terms at `u = 0`.
    pub fn residual_at_zero(&self, error: f64) -> Outcome<Residual> {
        self.assembly.residual(&self.level.setup.forms.nonlinear, &self.whole(&self.zero(), 0.0), error)
    }

    /// What the linear terms make of all the data, which include the nonlinear terms `at_zero`.
    pub fn response_to_data(&self, mut at_zero: Residual, error: f64, run: &mut Run) -> Outcome<Train> {
        let (form, zero) = (&self.level.setup.forms.nonlinear, self.zero());
        let loads = at_zero.loads_with(self.loads.clone(), (&self.operator, &zero), 1.0);
        let linear = (&self.operator, self.level.setup.scales, &self.weights[..]);
        let tangent = Tangent::new(linear, (None, form), self.level.spaces().stiffness.clone(), false);
        let demand = Demand { sampling: error, error, is_probe: false };
        Ok(tangent.solve(loads, &zero, demand, &mut run.sweeper)?.0)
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
        let mut stage = Stage { on: self, form, data, strength, tangent: None };
        let found = newton.solve(&mut stage, start.clone(), run)?;
        let travelled = found.unknown.rounded_distance(&start).share_of(stage.size(&found.unknown));
        if travelled > LONG_WAY && !newton.pulls_back(&mut stage, &found.unknown, run)? {
            return Err(Failure::Diverged);
        }
        Ok(found)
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
        let mut jacobian = on.assembly.jacobian(self.form, &on.whole(about, self.data), truncation)?;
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
