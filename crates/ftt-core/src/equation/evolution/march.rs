//! One level's run, slab after slab. It takes the last level's slabs, and divides those that are no longer good enough.

use ftt_field::Result;
use ftt_train::sweep::{Effort, Halt, Quality};
use ftt_train::{Reduced, Truncation};

use super::obstacle;
use super::open::Nodes;
use super::pace::{Pace, node_count};
use super::progress::{Control, Plan, Progress};
use super::radau::Radau;
use super::runaway::Runaway;
use super::runaway::roughness;
use super::stepper::{Phase, Step, Stepper, Task};
use crate::adapt::Reporter;
use crate::adapt::{Attempt, Course, Request, Run, Slab, State};
use crate::discrete::nonlinear::{Failure, Outcome};
use crate::discrete::{Clock, Level, Station, TimeForms};
use crate::equation::nonlinear::Workshop;

/// A slab is truncated to this share of the accuracy, since the value at its end feels that more than its mean does.
const TRUNCATION_SHARE: f64 = 0.4;

/// The first slab that is tried lasts this share of a drift's crossing, since longer ones fail and are slow to solve;
const FIRST_CROSSING: f64 = 0.5;

/// but at least this share of the run, since a drift may be large only where the solution is nil.
const LEAST_FIRST_SHARE: f64 = 0.01;

/// A jump that keeps this share of itself on a shorter slab comes from rough data.
const ROUGH_JUMP: f64 = 0.25;

/// Sweeps that leave this many times their truncation undone have stalled, and do better on a shorter slab;
const STALLED: f64 = 60.0;

/// but only so many halvings are tried, and none for what is rounding.
const MOST_STALLS: usize = 3;
const STALL_ROUNDING: f64 = 1e-11;

/// A first level that has a source looks this far ahead, this roughly, for the size that the solution will reach.
const SCOUTED_SLABS: usize = 32;
const SCOUTING_ACCURACY: f64 = 1e-2;

/// A slab on which Newton's method fails is shortened by this factor.
const NEWTON_SHRINKING: f64 = 0.35;
/// The slabs are held by the march, and twice by the levels.
const SLAB_COPIES: f64 = 3.0;

pub struct March<'a> {
    level: &'a Level<'a>,
    clock: &'a Clock,
    request: Request<'a>,
    stepper: Stepper<'a>,
    start: Phase,
}

impl<'a> March<'a> {
    pub fn new(
        level: &'a Level<'a>,
        (clock, forms, workshop): (&'a Clock, &'a TimeForms, Option<&'a Workshop<'a>>),
        request: Request<'a>,
    ) -> Result<Self> {
        let start = level.start(forms, request.accuracy)?.into_iter().map(Reduced::from).collect();
        Ok(Self { level, clock, request, stepper: Stepper::new(level, clock, forms, workshop)?, start })
    }

    /// A first level that is halted returns what it has. A later one halts, since the one before it is whole.
    pub fn run(mut self, run: &mut Run) -> Attempt<State> {
        let Request { start: earlier, accuracy, effort } = self.request;
        let mut plan =
            self.plan(if effort == Effort::Probe { Control::None } else { Control::Full }, accuracy, run);
        if earlier.is_none() && self.stepper.has_data() {
            let (scouting, room) = (self.plan(Control::Scouting, SCOUTING_ACCURACY, run), run.sweeper.room);
            let (scouted, _) = run.aside(|run| self.march(&scouting, run));
            plan.peaks = scouted
                .checkpoints
                .iter()
                .map(|(checkpoint, _)| checkpoint.peak)
                .chain([scouted.peak])
                .collect();
            run.sweeper.room = room;
        }
        Ok(match self.march(&plan, run) {
            (progress, Some(halt)) if earlier.is_some() || progress.slabs.is_empty() => Err(halt),
            (progress, halt) => Ok(self.conclude(progress, halt)),
        })
    }

    fn plan(&self, control: Control, accuracy: f64, run: &Run) -> Plan<'a> {
        let earlier = self.request.start;
        let slabs = earlier.map_or(&[][..], |state| &state.course.slabs);
        let earlier_nodes = slabs.first().map_or(0, Slab::size);
        let count = match self.request.effort {
            Effort::Probe => earlier_nodes,
            // A level that measures another must share none of its error in time.
            Effort::Thorough => node_count(accuracy, earlier_nodes + 1),
            Effort::Rough => node_count(accuracy, earlier_nodes),
        };
        // The slabs' truncations add in squares.
        let error = TRUNCATION_SHARE * accuracy / (slabs.len().max(1) as f64).sqrt();
        let checkpoints = earlier.iter().flat_map(|state| state.course.checkpoints.iter().rev());
        Plan {
            rule: Radau::new(count),
            control,
            accuracy,
            truncation: Truncation { error, max_rank: run.max_rank },
            earlier,
            peaks: checkpoints.map(|checkpoint| checkpoint.peak).collect(),
        }
    }

    fn march(&mut self, plan: &Plan, run: &mut Run) -> (Progress, Option<Halt>) {
        let clock = self.clock;
        let first_length = match plan.earlier {
            Some(_) => f64::INFINITY,
            None => (FIRST_CROSSING * clock.crossing_time).max(LEAST_FIRST_SHARE * clock.duration()),
        };
        let mut progress = Progress {
            phase: self.start.clone(),
            time: clock.start,
            unknown: None,
            length: first_length,
            peak: self.start[0].train.rounded_norm(),
            quality: Quality::default(),
            halving_cures_stalls: true,
            runaway: Runaway::new(&self.start[0]),
            slabs: Vec::new(),
            checkpoints: Vec::new(),
            shortfall: None,
            trespass: None,
            last_failure: Failure::Diverged,
        };
        self.stepper.forget_factors();
        let mut checkpoints = clock.stations.iter().filter(|station| station.is_checkpoint).peekable();
        let mut fresh_start = clock.start;
        for &Station { time, is_checkpoint, is_break } in &clock.stations {
            let checkpoint = checkpoints.peek().map_or(time, |station| station.time);
            let pace = Pace {
                clock,
                rule: &plan.rule,
                accuracy: plan.accuracy,
                fresh_start,
                station: time,
                checkpoint,
            };
            while progress.time != time {
                let is_enough = plan.control == Control::Scouting && progress.slabs.len() >= SCOUTED_SLABS;
                if is_enough || progress.shortfall.is_some() {
                    return (progress, None);
                }
                if progress.runaway.has_happened() {
                    progress.hold_until(time, &plan.rule);
                } else if let Err(halt) = self.advance(plan, &pace, &mut progress, run) {
                    return (progress, Some(halt));
                }
            }
            if is_checkpoint {
                checkpoints.next();
                progress.add_checkpoint(plan.earlier);
            }
            if is_break {
                (fresh_start, progress.length) = (time, first_length);
            }
        }
        (progress, None)
    }

    /// Adds one slab.
    fn advance(
        &mut self,
        plan: &Plan,
        pace: &Pace,
        progress: &mut Progress,
        run: &mut Run,
    ) -> std::result::Result<(), Halt> {
        if !progress.slabs.is_empty() && run.sweeper.must_stop() {
            return Err(Halt::ToldToStop);
        }
        if !progress.slabs.is_empty() && run.sweeper.room <= 0.0 {
            return Err(Halt::OutOfRoom);
        }
        let from = progress.time;
        let earlier = plan.earlier.map(|state| state.course.slab_after(from));
        run.reporter.time = Some((from, (from - self.clock.start).abs() / self.clock.duration()));
        let (span, step) = match self.try_slabs(plan, pace, earlier, progress, run) {
            Ok(found) => found,
            Err(Failure::Halt(halt)) => return Err(halt),
            Err(failure) => {
                progress.shortfall = Some(obstacle::of_failure(self.clock, from, failure));
                if progress.slabs.is_empty() {
                    progress.hold_until(from + pace.shortest().copysign(pace.station - from), &plan.rule);
                }
                return Ok(());
            }
        };
        if let (Some(slab), Some(state)) = (earlier.filter(|slab| slab.span[1] == span[1]), plan.earlier) {
            progress.length *= state.course.slab_after(span[1]).length() / slab.length();
        }
        run.sweeper.room -= SLAB_COPIES * step.values.train.number_count() as f64;
        let meshes = self.level.setup.families.by_axis(&Vec::from_iter(self.level.meshes));
        let setup = self.level.setup;
        if !setup.problem.is_nonlinear() {
            progress.runaway.watch(&step.end[0], &meshes, pace.mesh_weight(span));
        } else if plan.control == Control::Full {
            let size = step.end[0].train.rounded_norm();
            let weight = pace.mesh_weight(span) * size.share_of(size.max(progress.peak));
            let roughness = weight * roughness(&step.end[0], &meshes[..setup.problem.axes().dimension()]);
            progress.shortfall = obstacle::of_roughness(setup, self.clock, span[1], roughness);
        }
        progress.add_slab(plan, pace, span, step, earlier);
        Ok(())
    }

    /// Shorter and shorter ones, until one is good enough.
    fn try_slabs(
        &mut self,
        plan: &Plan,
        pace: &Pace,
        earlier: Option<&Slab>,
        progress: &mut Progress,
        run: &mut Run,
    ) -> Outcome<([f64; 2], Step)> {
        let (mut stalls, mut failed_jump, mut has_failed) = (0, None, false);

        loop {
            let span = progress.next_span(plan, pace, earlier);
            let nodes = Nodes::new(&plan.rule, span, self.clock.resolution);
            let may_shrink = plan.control != Control::None && nodes.length > pace.shortest();
            let is_singular = plan.control != Control::None
                && obstacle::is_singular(progress.length, (span[0] - pace.fresh_start).abs());
            if is_singular && self.level.setup.problem.is_nonlinear() {
                return Err(progress.last_failure);
            }
            let step = match self.solve(plan, &nodes, earlier, progress, run) {
                Err(cause @ (Failure::Diverged | Failure::Outside(_))) if may_shrink => {
                    (progress.last_failure, has_failed) = (cause, true);
                    progress.length = NEWTON_SHRINKING * nodes.length;
                    continue;
                }
                step => step?,
            };

            let has_stalled = step.quality.remainder > (STALLED * plan.truncation.error).max(STALL_ROUNDING)
                && !step.quality.rank_limited;
            if has_stalled && may_shrink && progress.halving_cures_stalls {
                stalls += 1;
                progress.halving_cures_stalls = stalls < MOST_STALLS;
                progress.length = nodes.length / 2.0;
                continue;
            }
            progress.halving_cures_stalls |= stalls > 0 && !has_stalled;

            let allowed = progress.allowed_jump(plan, pace, span, step.values.train.rounded_norm());
            let excess = (step.jump + step.noise * -1.0).share_of(allowed).max(0.0);
            let excess = if plan.control == Control::Full { excess } else { 0.0 };
            let proposal = nodes.length * pace.factor(excess);
            if excess > 1.0 && may_shrink {
                let is_rough = failed_jump
                    .replace(step.jump)
                    .is_some_and(|before| step.jump.share_of(before) > ROUGH_JUMP);
                progress.length =
                    if is_rough { nodes.length * pace.rough_factor(span, excess) } else { proposal };
                continue;
            }
            // A slab that a station cut short says nothing against the length that was proposed.
            let was_cut = span[1] == pace.station && earlier.is_none() && proposal > nodes.length;
            progress.length = match stalls {
                _ if has_failed || step.was_hard => proposal.min(nodes.length).max(pace.shortest() / 2.0),
                0 if was_cut => proposal.max(progress.length),
                0 => proposal.max(pace.shortest() / 2.0),
                _ => proposal.min(nodes.length),
            };
            progress.runaway.count(excess > 1.0);
            return Ok((span, step));
        }
    }

    fn solve(
        &mut self,
        plan: &Plan,
        nodes: &Nodes,
        earlier: Option<&Slab>,
        progress: &Progress,
        run: &mut Run,
    ) -> Outcome<Step> {
        let task = Task {
            start: &progress.phase,
            earlier,
            previous: progress.unknown.as_ref(),
            earlier_error: plan
                .earlier
                .map(|state| state.quality.remainder / (state.course.slabs.len() as f64).sqrt()),
            slab_count: plan.earlier.map_or(progress.slabs.len(), |state| state.course.slabs.len()),
            truncation: plan.truncation,
            effort: self.request.effort,
        };
        let report = |reporter: &Reporter, sweep, rank| {
            reporter.report(self.level, sweep, rank, None, &|| progress.phase[0].expanded())
        };
        let step = self.stepper.step(nodes, task, run, &report)?;
        // Sweeps that were cut short leave a slab that is not worth keeping.
        match step.quality.out_of_room {
            true => Err(Halt::OutOfRoom.into()),
            false if run.sweeper.must_stop() => Err(Halt::ToldToStop.into()),
            false => Ok(step),
        }
    }

    fn conclude(&self, mut progress: Progress, halt: Option<Halt>) -> State {
        if progress.checkpoints.last().is_none_or(|(checkpoint, _)| checkpoint.time != progress.time) {
            progress.add_checkpoint(None);
        }
        let (checkpoints, modes) = progress.checkpoints.into_iter().rev().unzip();
        let quality = Quality { out_of_room: halt == Some(Halt::OutOfRoom), ..progress.quality };
        State {
            shortfall: progress.shortfall,
            trespass: progress.trespass,
            course: Course {
                slabs: progress.slabs,
                checkpoints,
                was_abandoned: progress.runaway.has_happened(),
            },
            ..State::new(self.level, modes, quality)
        }
    }
}
