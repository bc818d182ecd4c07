//! One slab: time is one more axis of a train, and a linear system gives all of it at once (Dolgov's tAMEn, 2019).
//!
//! The unknown is the free part of `u`, or for an equation of second order that of its rate. Then the system is
//! `M ⊗ D + K ⊗ D⁻¹`, which is definite, where `M ⊗ D² + K ⊗ I` would not be.

use ftt_dense::{Matrix, norm};
use ftt_field::Result;
use ftt_field::separate::Separated;
use ftt_train::sweep::{Effort, Halt, Quality, Scales, Stiffness, Surrogate, Sweeper, System, TwoAxes};
use ftt_train::{Mpo, Reduced, Train, Truncation, Wide};

use super::iterate::{LinearSlab, SlabSystem};
use super::line::Line;
use super::open::{Nodes, Open};
use super::radau::Radau;
use super::trains::{difference, sum, timeless, with_time};
use crate::adapt::Reporter;
use crate::adapt::Run;
use crate::adapt::{Slab, mapped_in_space, mapped_in_time, without_time};
use crate::discrete::nonlinear::{Assembly, Outcome};
use crate::discrete::{Clock, Level, TimeForms};
use crate::equation::nonlinear::{FAR, Manner, Newton, Workshop};

/// Factors made for one length serve for another within this share of it, at the cost of a few more iterations.
const SAME_LENGTH: f64 = 0.3;

/// A wave of more slabs than this is solved for ever more finely than it is handed on, down to [`FINEST_RATE_SHARE`].
/// Nothing else would remove the noise of each slab, and the ranks would creep up with it.
const FEW_SLABS: f64 = 10.0;
const FINEST_RATE_SHARE: f64 = 0.03;

/// What any other solution is rounded to between slabs, as a share of a slab's own truncation.
const HANDOVER_SHARE: f64 = 0.3;

/// From a fair start, Newton's method needs fewer steps than this.
const HARD_STEPS: usize = 6;
/// A rate that hardly moves the solution may be truncated by up to this much.
const ROUGHEST_RATE: f64 = 1e-2;

/// The Legendre coefficients of `u` at one time, and of its rate along the run if the equation is of second order.
pub type Phase = Vec<Reduced>;

pub struct Step {
    /// As [`Slab::values`].
    pub values: Reduced,
    pub end: Phase,
    /// What was solved for. Its frames suit the next slab too.
    pub unknown: Reduced,
    /// How far it starts from where it should have: about its largest error.
    pub jump: Wide,
    /// How much of that the truncation can explain.
    pub noise: Wide,
    pub quality: Quality,
    pub trespass: Option<(&'static str, f64)>,
    /// Newton's method took so many steps that a longer slab would likely fail.
    pub was_hard: bool,
}

/// What is asked of one slab's solve.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub start: &'a Phase,
    /// An earlier level's slab that covers this one.
    pub earlier: Option<&'a Slab>,
    /// What that level left undone in a slab.
    pub earlier_error: Option<f64>,
    /// The last slab's unknown.
    pub previous: Option<&'a Reduced>,
    /// How many slabs the run is known to have at least.
    pub slab_count: usize,
    pub truncation: Truncation,
    pub effort: Effort,
}

pub struct Stepper<'a> {
    level: &'a Level<'a>,
    clock: &'a Clock,
    /// The derivative of the solution that the unknown is: 0 or 1.
    unknown_order: i32,
    operator: Open<'a, Mpo>,
    /// The terms of each order in time, within the spaces, and from Legendre coefficients into them.
    within: Vec<Option<Open<'a, Mpo>>>,
    into: Vec<Option<Open<'a, Mpo>>>,
    /// The coefficient of the highest order, if the operator needs a surrogate.
    inertia: Option<Open<'a, Mpo>>,
    load: Option<Open<'a, Train>>,
    /// With the operator that takes it to a load.
    lift: Option<(Open<'a, Train>, Open<'a, Mpo>)>,
    /// With one axis of space: the last factors, and the length of their slab.
    factors: Option<(f64, TwoAxes)>,
    /// If the equation is nonlinear.
    nonlinear: Option<(&'a Workshop<'a>, Assembly<'a>)>,
    /// If it also has only one axis of space.
    line: Option<Line<'a>>,
}

impl<'a> Stepper<'a> {
    pub fn new(
        level: &'a Level<'a>,
        clock: &'a Clock,
        time_forms: &'a TimeForms,
        workshop: Option<&'a Workshop<'a>>,
    ) -> Result<Self> {
        let (forms, spaces) = (&level.setup.forms, level.spaces());
        let order = time_forms.start.len();
        let within =
            |form: &'a Separated| level.form_within(form, spaces).map(|cores| Open::new(form, cores));
        let into =
            |form: &'a Separated| level.operator_into(form, spaces).map(|cores| Open::new(form, cores));
        let by_order = |make: &dyn Fn(&'a Separated) -> Result<Open<'a, Mpo>>,
                        is_needed: &dyn Fn(usize) -> bool| {
            let forms = time_forms.by_order.iter().enumerate();
            let made = forms.map(|(k, form)| {
                form.as_ref().filter(|_| is_needed(k)).map(|form| make(&form.separated)).transpose()
            });
            made.collect::<Result<Vec<_>>>()
        };
        let has_one_axis = spaces.by_axis.len() == 1;
        let load = forms.load.as_ref().map(|load| &load.separated);
        let lift = forms
            .lift
            .as_ref()
            .zip(level.open_lift()?)
            .map(|(form, cores)| Open::new(&form.separated, cores));
        Ok(Self {
            level,
            clock,
            unknown_order: order as i32 - 1,
            operator: within(&forms.operator.separated)?,
            within: by_order(&within, &|k| has_one_axis && workshop.is_none() || k + 2 == order)?,
            into: by_order(&into, &|k| k > 0)?,
            inertia: forms
                .diffusivities
                .iter()
                .flatten()
                .next()
                .filter(|_| !has_one_axis)
                .map(within)
                .transpose()?,
            load: load
                .map(|load| level.tested(load, spaces).map(|cores| Open::new(load, cores)))
                .transpose()?,
            lift: lift
                .map(|lift| into(&forms.operator.separated).map(|operator| (lift, operator)))
                .transpose()?,
            factors: None,
            nonlinear: workshop.map(|workshop| {
                (workshop, Assembly::new(level, &workshop.splitter, forms.nonlinear.order()))
            }),
            line: workshop
                .filter(|_| has_one_axis)
                .map(|workshop| Line::new(level, time_forms, &workshop.splitter))
                .transpose()?,
        })
    }

    pub fn has_data(&self) -> bool {
        self.load.is_some() || self.lift.is_some()
    }

    /// The factors belong to one rule.
    pub fn forget_factors(&mut self) {
        self.factors = None;
    }

    fn bases(&self) -> Vec<&Matrix> {
        self.level.spaces().by_axis.iter().map(|space| &space.basis).collect()
    }

    fn stiffness(&self, rule: &Radau) -> Stiffness {
        let in_space = self.level.spaces().stiffness.0.iter().cloned();
        Stiffness(in_space.chain([vec![0.0; rule.count()].into()]).collect())
    }

    pub fn step(
        &mut self,
        nodes: &Nodes,
        task: Task,
        run: &mut Run,
        report: &dyn Fn(&Reporter, usize, usize),
    ) -> Outcome<Step> {
        let (rule, spaces) = (nodes.rule, self.level.spaces());
        let lift = self
            .lift
            .as_ref()
            .map(|(lift, _)| lift.closed(nodes, &rule.nodes_to_basis).rounded(Truncation::to(0.0)));
        let mut loads = self.data_loads(nodes, lift.as_ref());
        let guides = loads.len();

        // A wave's start is split into its free part, which the unknown adds to, and the rest, which the lift replaces.
        let free_start = (self.unknown_order > 0).then(|| spaces.enter(&task.start[0]));
        let held_start = free_start.as_ref().map(|free| spaces.leave(free));
        let pinned_start =
            held_start.as_ref().filter(|_| lift.is_some()).map(|held| difference(&task.start[0], held));
        loads.extend(self.start_loads(nodes, task.start, free_start.as_ref(), pinned_start.as_ref()));

        let in_legendre = |function: Reduced, power: i32| {
            let map = rule
                .nodes_to_legendre
                .times(nodes.derivative(power).view())
                .times(rule.basis_to_nodes.view());
            mapped_in_time(function, map.view())
        };
        let unknown_order = self.unknown_order;
        let bases: Vec<&Matrix> = spaces.by_axis.iter().map(|space| &space.basis).collect();
        let held = held_start.map(|held| with_time(&held, &rule.nodes_to_legendre.times(ones(rule).view())));
        let known =
            lift.iter().map(|lift| in_legendre(lift.clone().into(), 0)).chain(held).collect::<Vec<_>>();
        let whole = |unknown: &Reduced, error: f64| {
            let free = in_legendre(mapped_in_space(unknown, &bases, Matrix::view), -unknown_order);
            sum([&[free], &known[..]].concat(), error)
        };

        let (unknown, quality, trespass, steps) = match &self.nonlinear {
            None => {
                let Run { sweeper, reporter, .. } = run;
                let report = |sweep, rank| report(reporter, sweep, rank);
                let (unknown, quality) =
                    self.solve(nodes, (loads, guides), lift.as_ref(), task, sweeper, &report)?;
                (unknown, quality, None, 0)
            }
            Some((workshop, assembly)) => {
                let whole = |unknown: &Train| whole(&unknown.clone().into(), 0.0);
                let report = |run: &Run, rank| report(&run.reporter, run.sweeper.sweeps, rank);
                let linear = LinearSlab {
                    operator: self.operator.on_derivative(nodes, unknown_order),
                    loads,
                    unknown_order,
                    weight: self.inertia(nodes),
                    inertia: self.clock.inertia,
                    scales: self.scales(nodes),
                    stiffness: self.stiffness(rule),
                    line: self.line.as_ref(),
                    least_size: self.known_size(task, lift.as_ref()),
                };
                let form = &self.level.setup.forms.nonlinear;
                let mut system =
                    SlabSystem::new(linear, (form, assembly), (nodes, &task.start[0]), &whole, &report);
                let newton = Newton {
                    workshop,
                    manner: Manner::Strict,
                    truncation: task.truncation,
                    effort: task.effort,
                    start_error: task.earlier_error.unwrap_or(FAR),
                };
                let found = newton.solve(&mut system, self.first_iterate(nodes, task), run)?;
                (found.unknown.into(), found.quality, found.trespass, found.steps)
            }
        };

        let share = if self.unknown_order == 0 { HANDOVER_SHARE } else { 1.0 };
        let handover = Truncation { error: share * task.truncation.error, ..task.truncation };
        let mut histories = vec![whole(&unknown, handover.error)];
        if self.unknown_order > 0 {
            let mut parts = vec![in_legendre(mapped_in_space(&unknown, &bases, Matrix::view), 0)];
            parts.extend(lift.map(|lift| in_legendre(lift.into(), 1)));
            let slopes = rule.nodes_to_legendre.times(nodes.derivative(1).view()).times(ones(rule).view());
            parts.extend(pinned_start.map(|pinned| with_time(&pinned, &slopes.scale_columns(&[-1.0]))));
            histories.push(sum(parts, 0.0));
        }

        let at = |share: f64| {
            histories.iter().map(move |history| without_time(history, rule.polynomials(&[share]).data()))
        };
        let end = at(1.0).map(|function| function.rounded(handover)).collect();
        let jump = self.jump(nodes, task.start, &at(0.0).collect());
        let values = histories.swap_remove(0);
        let noise = values.train.rounded_norm() * (rule.count() as f64 * quality.remainder);
        Ok(Step { values, end, unknown, jump, noise, quality, trespass, was_hard: steps >= HARD_STEPS })
    }

    /// From the source and the boundary data.
    fn data_loads(&self, nodes: &Nodes, lift: Option<&Train>) -> Vec<Train> {
        let source = self.load.as_ref().map(|load| load.closed(nodes, &nodes.rule.nodes_to_basis));
        let source = source.map(|load| self.level.sized_load(load, &self.stiffness(nodes.rule)));
        let lift = self.lift.as_ref().zip(lift.filter(|lift| !lift.rounded_norm().is_zero()));
        let image =
            lift.map(|((_, operator), lift)| operator.on_derivative(nodes, 0).apply(lift).scaled(-1.0));
        source
            .into_iter()
            .filter(|load| load.cores.iter().all(|core| norm(&core.data) != 0.0))
            .chain(image)
            .collect()
    }

    /// What the slab remembers of its start.
    fn start_loads(
        &self,
        nodes: &Nodes,
        start: &Phase,
        free: Option<&Reduced>,
        pinned: Option<&Reduced>,
    ) -> Vec<Train> {
        let highest = start.len();
        let terms = [
            (&self.into[highest], start.last(), 1, 1.0),
            (&self.within[0], free, 0, -1.0),
            (&self.into[1], pinned, 1, 1.0),
            (&self.into[highest], pinned, 2, 1.0),
        ];
        let load = |(operator, function, power, sign): (&Option<Open<Mpo>>, Option<&Reduced>, i32, f64)| {
            let function = function.filter(|function| !function.train.rounded_norm().is_zero())?;
            Some(operator.as_ref()?.on_constant(nodes, power).apply(&timeless(function)).scaled(sign))
        };
        terms.into_iter().filter_map(load).collect()
    }

    fn solve(
        &mut self,
        nodes: &Nodes,
        (loads, guides): (Vec<Train>, usize),
        lift: Option<&Train>,
        task: Task,
        sweeper: &mut Sweeper,
        report: &dyn Fn(usize, usize),
    ) -> std::result::Result<(Reduced, Quality), Halt> {
        let stiffness = self.stiffness(nodes.rule);
        let zero = Reduced::from(stiffness.zero().rounded(Truncation::to(0.0)));
        if loads.is_empty() {
            return Ok((zero, Quality::default()));
        }
        let operator = self.operator.on_derivative(nodes, self.unknown_order);
        if stiffness.dimension() == 2 {
            let (unknown, quality) = self.factors(nodes).solve(&operator, &loads, task.truncation.error);
            sweeper.sweeps += 1;
            sweeper.local_solves += 1;
            let unknown = unknown.rounded(Truncation::to(HANDOVER_SHARE * task.truncation.error));
            report(sweeper.sweeps, unknown.max_rank());
            return Ok((unknown.into(), quality));
        }

        let surrogate = self.inertia(nodes).map(|inertia| Surrogate::new(&operator, &[inertia]));
        let guess = task.earlier.map(|slab| self.guess(nodes, slab)).or_else(|| task.previous.cloned());
        let guides = if guess.is_some() { guides } else { loads.len() };
        let guess = guess.unwrap_or(zero);
        let known_part = self.known_size(task, lift);
        let truncation =
            if self.unknown_order == 0 { task.truncation } else { self.for_rate(task, known_part, &guess) };
        let system = System {
            operator: &operator,
            surrogate: surrogate.as_ref(),
            stiffness: &stiffness,
            scales: self.scales(nodes),
            loads,
            guides,
        };
        let report = |sweep, unknown: &Reduced| report(sweep, unknown.train.max_rank());
        let (unknown, quality) =
            system.settle(sweeper, (guess, known_part), truncation, task.effort, &report)?;
        let share = (task.truncation.error / truncation.error).min(1.0);
        Ok((unknown, Quality { remainder: share * quality.remainder, ..quality }))
    }

    /// On the unknown, a coefficient with no derivative stands beside the same power of time as the stiffness does.
    fn inertia(&self, nodes: &Nodes) -> Option<Mpo> {
        self.inertia.as_ref().map(|inertia| inertia.on_derivative(nodes, self.unknown_order))
    }

    /// What an error of the unknown counts against besides itself: the lift, or the rate at which the solution would
    /// change wholly in the run.
    fn known_size(&self, task: Task, lift: Option<&Train>) -> Wide {
        match self.unknown_order {
            0 => lift.map_or(0.0.into(), Train::rounded_norm),
            _ => task.start[0].train.rounded_norm() / self.clock.duration().into(),
        }
    }

    /// Where Newton's method starts: from an earlier level's slab, or with the unknown as it is at the start.
    fn first_iterate(&self, nodes: &Nodes, task: Task) -> Train {
        let held = || {
            let constant = nodes.rule.nodes_to_basis.times(ones(nodes.rule).view());
            with_time(&self.level.spaces().enter(&task.start[self.unknown_order as usize]), &constant)
        };
        task.earlier.map_or_else(held, |slab| self.guess(nodes, slab)).expanded()
    }

    /// A truncation that counts against the `usual` rate too.
    fn for_rate(&self, task: Task, usual: Wide, guess: &Reduced) -> Truncation {
        let slack = if task.earlier.is_some() { usual.share_of(guess.train.rounded_norm()) } else { 1.0 };
        let share = (FEW_SLABS / task.slab_count as f64).clamp(FINEST_RATE_SHARE, 1.0);
        let error = share * (slack * task.truncation.error).min(ROUGHEST_RATE).max(task.truncation.error);
        Truncation { error, ..task.truncation }
    }

    fn scales(&self, nodes: &Nodes) -> Scales {
        let rate = self.clock.inertia * nodes.rule.count() as f64 / nodes.length;
        let steady = self.level.setup.scales;
        let stiffness = (nodes.length / nodes.rule.count() as f64).powi(self.unknown_order) * steady.firmness;
        Scales {
            diffusion: rate,
            slowest: rate,
            firmness: rate + stiffness,
            softening: 0.0,
            peclet: f64::INFINITY,
            floating: false,
            ..steady
        }
    }

    /// The unknown, as an earlier level's slab has it.
    fn guess(&self, nodes: &Nodes, earlier: &Slab) -> Reduced {
        let map = nodes
            .rule
            .nodes_to_basis
            .times(earlier.polynomials(&nodes.times, self.unknown_order as usize).view());
        let Reduced { bases, train } =
            mapped_in_space(&mapped_in_time(earlier.values.clone(), map.view()), &self.bases(), Matrix::t);
        Reduced { bases, train: train.rounded_after_projection() }
    }

    fn factors(&mut self, nodes: &Nodes) -> &TwoAxes {
        let serves =
            |length: f64| self.operator.is_steady() && (nodes.length / length - 1.0).abs() < SAME_LENGTH;
        self.factors = self.factors.take().filter(|(length, _)| serves(*length));
        let factors = self.factors.take().unwrap_or_else(|| (nodes.length, self.factorised(nodes)));
        &self.factors.insert(factors).1
    }

    /// With one axis of space: of the operator at the middle node.
    fn factorised(&self, nodes: &Nodes) -> TwoAxes {
        let terms = self
            .within
            .iter()
            .zip(-self.unknown_order..)
            .filter_map(|(form, power)| Some((form.as_ref()?.frozen(nodes), power)));
        TwoAxes::new(terms.collect(), &nodes.rate_in_basis())
    }

    /// Between a slab's `start` and where its polynomials `begin`, as far as the spaces can hold the difference.
    fn jump(&self, nodes: &Nodes, start: &Phase, begin: &Phase) -> Wide {
        let highest = start.len() - 1;
        let gap = |order: usize| Reduced::combination(&[(1.0, &start[order]), (-1.0, &begin[order])]);
        // The start is met under the weight of the inertia.
        let weighed = self.into[highest + 1]
            .as_ref()
            .map(|inertia| inertia.on_constant(nodes, 0).apply(&timeless(&gap(highest))));
        let weighed = weighed.map_or(0.0.into(), |weighed| weighed.norm() / self.clock.inertia.into());
        if highest == 0 {
            return weighed;
        }
        // A wave that is too fast for the slab can hide in the rate, with up to this height.
        let hidden = weighed * (nodes.length / nodes.rule.count().pow(2) as f64);
        self.level.spaces().projected(&gap(0).expanded()).norm() + hidden
    }
}

fn ones(rule: &Radau) -> Matrix {
    Matrix::from_fn(rule.count(), 1, |_, _| 1.0)
}
