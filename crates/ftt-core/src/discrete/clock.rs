//! What is known of a run in time before any slab is solved.

use ftt_dense::max_abs;
use ftt_field::{Field, Result, x};
use ftt_train::sweep::Scales;

use super::forms::Forms;
use super::sizes::Sizes;
use super::time_data::TimeData;
use crate::problem::{Derivative, Problem, Time, sampled};

/// Times within this share of the largest are one: a break is found to a few ulps.
const SAME_TIME: f64 = 2e-15;

/// The data are resolved to this share of the tolerance, and no further than their rounding in a long run.
const DATA_SHARE: f64 = 1e-2;
const FINEST_DATA: f64 = 1e-13;

/// A wave that has decayed by so many factors of e is gone.
const FOLDINGS: f64 = 30.0;

/// The share of the slowest mode's lifetime after which rough data have become smooth.
const SMOOTHING_SHARE: f64 = 0.3;

/// Samples of a normal parameter reach three deviations. Its polynomials reach this many times as far, and their errors
/// grow at the rate there.
const NORMAL_REACH: f64 = 2.5;

/// A time at which a slab must end.
#[derive(Clone, Copy, Debug)]
pub struct Station {
    pub time: f64,
    /// The tolerance holds here.
    pub is_checkpoint: bool,
    /// The data jump or have a kink, so the solution starts afresh.
    pub is_break: bool,
}

pub struct Clock {
    pub start: f64,
    /// In the order of the run. The last is its end.
    pub stations: Vec<Station>,
    pub data: TimeData,
    /// The median coefficient of the highest derivative in time.
    pub inertia: f64,
    /// The fastest rate at which the terms without a derivative in space can make the solution grow.
    pub growth: f64,
    /// Times closer than this are one.
    pub resolution: f64,
    /// How long rough data take to become smooth. Zero unless the solution diffuses wherever it moves.
    pub smoothing_time: f64,
    /// The least time in which a drift crosses its axis.
    pub crossing_time: f64,
    /// The least `diffusion / drift²` of an axis: how long diffusion outruns the drift.
    diffusive_time: f64,
}

impl Clock {
    pub fn new(
        problem: &Problem,
        time: &Time,
        forms: &Forms,
        (sizes, scales): (&Sizes, &Scales),
        tolerance: f64,
    ) -> Result<Self> {
        let (axis, interval) = (problem.dimension(), time.interval());
        let sites = forms.all().filter_map(|form| form.separated.sites.get(axis));
        let data = TimeData::new(sites, (axis, interval), (DATA_SHARE * tolerance).max(FINEST_DATA))?;
        let resolution = SAME_TIME * max_abs(&[interval.lower(), interval.upper()]);

        let mut inertias = sampled(&[problem.operator().inertia().abs()], problem.extent()).into_data();
        inertias.sort_by(f64::total_cmp);
        let inertia = inertias[inertias.len() / 2];
        let moving = sizes.axes.iter().filter(|axis| axis.convection > 0.0);
        let diffusive_time = moving
            .map(|axis| inertia * axis.diffusion / axis.convection.powi(2))
            .fold(f64::INFINITY, f64::min);
        let sides = sizes.axes.iter().zip(problem.domain().sides()).filter(|_| time.order() == 1);
        let crossings = sides.map(|(axis, side)| inertia * side.length() / axis.convection);
        let diffuses = time.order() == 1 && diffusive_time > 0.0 && scales.diffusion > 0.0;
        Ok(Self {
            start: time.start(),
            stations: stations(time, &data.breaks, resolution),
            data,
            inertia,
            growth: growth(problem, time),
            resolution,
            smoothing_time: if diffuses { SMOOTHING_SHARE * inertia / scales.diffusion } else { 0.0 },
            crossing_time: crossings.fold(f64::INFINITY, f64::min),
            diffusive_time,
        })
    }

    pub fn end(&self) -> f64 {
        self.stations[self.stations.len() - 1].time
    }

    pub fn duration(&self) -> f64 {
        (self.end() - self.start).abs()
    }

    /// Whether all that passes too fast for a slab of this `length` with so many `nodes` is gone after `wait`.
    pub fn damps(&self, length: f64, nodes: usize, wait: f64) -> bool {
        self.diffusive_time * wait * (nodes as f64 / length).powi(2) > FOLDINGS
    }
}

fn stations(time: &Time, breaks: &[f64], resolution: f64) -> Vec<Station> {
    let checkpoints =
        time.checkpoints().iter().map(|&time| Station { time, is_checkpoint: true, is_break: false });
    let later = breaks.iter().filter(|&&at| (at - time.start()).abs() > resolution);
    let mut stations: Vec<Station> = checkpoints
        .chain(later.map(|&time| Station { time, is_checkpoint: false, is_break: true }))
        .collect();
    stations.sort_by(|a, b| (time.direction() * a.time).total_cmp(&(time.direction() * b.time)));
    stations.dedup_by(|next, kept| {
        let is_same =
            (next.time - kept.time).abs() <= resolution && !(next.is_checkpoint && kept.is_checkpoint);
        if is_same {
            *kept = Station { is_break: true, ..if next.is_checkpoint { *next } else { *kept } };
        }
        is_same
    });
    stations
}

fn growth(problem: &Problem, time: &Time) -> f64 {
    let (operator, axis) = (problem.operator(), problem.dimension());
    let inertia = operator.inertia().abs();
    let most_negative = |derivative: Derivative, sign: f64| {
        let terms = operator.leading_terms().filter(|term| term.1 == derivative);
        let rate = -sign * Field::sum(terms.map(|term| term.0.clone())) / &inertia;
        let reach = |axis: usize| if problem.extent().sides()[axis].is_normal() { NORMAL_REACH } else { 1.0 };
        let rate = rate.substitute(&|axis| reach(axis) * x(axis));
        sampled(&[rate], problem.extent())
            .data()
            .iter()
            .copied()
            .filter(|rate| rate.is_finite())
            .fold(0.0, f64::max)
    };
    let reaction = most_negative(Derivative::Value, 1.0);
    match time.order() {
        1 => reaction,
        _ => reaction.sqrt() + most_negative(Derivative::First(axis), time.direction()),
    }
}
