//! The finite part of the unbounded axes that one solve is on, and how the next is chosen.

use ftt_field::Result;
use ftt_field::axis::{Chart, Stretch};
use quad::{Interval, Side};

use super::reach::Reach;
use super::sites::Sites;
use super::tails::Tails;
use crate::problem::Problem;

/// The wall bends the solution in the last part of its margin, so its tail is read within this share of that.
const UNBENT: f64 = 0.75;

/// With more than this share of its norm beyond there, the solution is cramped: the wall is all that brings it down.
/// A function that fills its window has about 0.1.
const CRAMPED: f64 = 0.02;

/// A cramped margin grows by what it has grown so far, within these factors. Where a steep potential or drift has
/// stopped the solution, a window that is much too wide is hard to solve on.
const LEAPS: [f64; 2] = [1.5, 4.0];

/// The factor on a stretched axis.
const STRETCHED_LEAP: f64 = 2.0;

/// A tail's rate is read over this factor of it.
const RATE_FACTOR: f64 = 10.0;

/// The bulk of a solution leaves this share of its norm to each tail.
const BULK_SHARE: f64 = 0.3;

/// A tail is taken to go on at its rate, but most fall ever faster, so a window goes this share of the way.
const LEAN: f64 = 0.8;

/// A window that checks another is wider by so many such factors of the tail, and has margins between these times as
/// wide. With the most, even a tail that falls as 1/r² loses half of what the first one cut off.
const CHECKED_FALLS: f64 = 2.0;
const CHECKING: [f64; 2] = [1.15, 1.5];

/// An axis is stretched once a margin is to be this many times its first one.
const STRETCHED_FROM: f64 = 100.0;

/// The scale of a stretch, as a share of the first window.
const SCALE_SHARE: f64 = 0.25;

/// A solution that is cramped this far out in a stretch, a million scales, is taken to have no L² norm.
const NO_NORM: f64 = 14.0;

/// A stretch ends here, 1e22 scales out.
const FURTHEST: f64 = 52.0;

#[derive(Clone, Debug)]
struct Axis {
    chart: Chart,
    /// These two are in the inner coordinate.
    ends: [f64; 2],
    span: [f64; 2],
    /// The first window's ends.
    first: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Window {
    axes: Vec<Axis>,
    /// Whether a solution that has no L² norm is of interest. An eigenfunction is not.
    may_lack_norm: bool,
}

impl Axis {
    fn open_sides(&self) -> impl Iterator<Item = Side> + use<> {
        let open = self.chart.open_ends();
        Side::BOTH.into_iter().filter(move |&side| open[side as usize])
    }

    /// In another chart.
    fn with_stretch(&self, stretch: Stretch) -> Self {
        let chart = Chart::Position { open: self.chart.open_ends(), stretch: Some(stretch) };
        let moved = |ends: [f64; 2]| ends.map(|end| chart.inner(self.chart.outer(end))[0]);
        Self { chart, ends: moved(self.ends), span: moved(self.span), first: self.first }
    }

    /// How many times as far from the span a cut is as the first one was, at most.
    fn growth(&self) -> f64 {
        let growth = |side: Side| {
            let [end, span] = [self.ends, self.span].map(|ends| self.chart.outer(ends[side as usize]));
            (end - span) / (self.first[side as usize] - span)
        };
        self.open_sides().map(growth).fold(1.0, f64::max)
    }
}

impl Window {
    pub fn first(problem: &Problem, may_lack_norm: bool) -> Result<Self> {
        let sites = Sites::find(problem)?;
        let reach = Reach::new(problem, &sites);
        let axis = |(number, &span): (usize, &[f64; 2])| {
            let mut axis = Axis { chart: problem.axes().charts()[number], ends: span, span, first: span };
            for side in axis.open_sides() {
                axis.ends[side as usize] += side.normal() * reach.beyond(number, side);
            }
            Axis { first: axis.ends, ..axis }
        };
        Ok(Self { axes: sites.spans.iter().enumerate().map(axis).collect(), may_lack_norm })
    }

    pub fn problem(&self, problem: &Problem) -> Result<Problem> {
        let sides = self.axes.iter().map(|axis| Ok(Interval::new(axis.ends[0], axis.ends[1])?));
        problem.on_window(&sides.collect::<Result<Vec<_>>>()?, &self.charts())
    }

    pub fn charts(&self) -> Vec<Chart> {
        self.axes.iter().map(|axis| axis.chart).collect()
    }

    /// Each end that is cut, as an axis and a side.
    fn cuts(&self) -> impl Iterator<Item = (usize, Side)> {
        self.axes
            .iter()
            .enumerate()
            .flat_map(|(number, axis)| axis.open_sides().map(move |side| (number, side)))
    }

    pub fn growth(&self) -> f64 {
        self.axes.iter().map(Axis::growth).fold(1.0, f64::max)
    }

    /// The furthest that a cut is from the origin, in the user's coordinates.
    pub fn radius(&self) -> f64 {
        self.cuts()
            .map(|(number, side)| self.axes[number].chart.outer(self.axes[number].ends[side as usize]).abs())
            .fold(0.0, f64::max)
    }

    /// The position inside a cut where the wall begins to bend the solution.
    fn unbent(&self, number: usize, side: Side) -> f64 {
        let Axis { ends, span, .. } = self.axes[number];
        span[side as usize] + UNBENT * (ends[side as usize] - span[side as usize])
    }

    /// The largest share of the norm that is near a cut.
    pub fn share_at_cuts(&self, tails: &Tails) -> f64 {
        self.cuts()
            .map(|(number, side)| tails.beyond(number, side, self.unbent(number, side)))
            .fold(0.0, f64::max)
    }

    pub fn cramps(&self, tails: &Tails) -> bool {
        self.share_at_cuts(tails) > CRAMPED
    }

    /// The share of the norm that lies outside it, for a solution on a wider window with the same charts.
    pub fn share_outside(&self, tails: &Tails) -> f64 {
        let share =
            |(number, side): (usize, Side)| tails.beyond(number, side, self.axes[number].ends[side as usize]);
        self.cuts().map(share).fold(0.0, f64::hypot)
    }

    /// The window that should leave out an `aim` of the norm, by the `tails` of a solution on this one, which are right
    /// down to `noise`. If it `must_check` this one, it is wider at every cut. `None` if no window would do.
    pub fn next(&self, tails: &Tails, [noise, aim]: [f64; 2], must_check: bool) -> Option<Self> {
        let mut next = self.clone();
        let aim = aim / (self.cuts().count() as f64).sqrt();
        let (mut lacks_norm, is_cramped) = (false, self.cramps(tails));
        for (number, side) in self.cuts() {
            let axis = &self.axes[number];
            // Outward is positive here.
            let [end, span] = [axis.ends, axis.span].map(|ends| side.normal() * ends[side as usize]);
            let reach =
                |share: f64| tails.reach(number, side, share).map(|position| side.normal() * position);
            let at_cut = tails.beyond(number, side, self.unbent(number, side));
            let (share, is_stretched) = (at_cut.max(noise), axis.chart.stretch().is_some());
            let bulk = reach(BULK_SHARE).map_or(span, |bulk| bulk.min(span + UNBENT * (end - span)));
            let fall = reach(RATE_FACTOR * share).zip(reach(share));
            let wanted = match fall {
                _ if at_cut > CRAMPED => {
                    lacks_norm |= is_stretched && end > NO_NORM;
                    let leap =
                        if is_stretched { STRETCHED_LEAP } else { axis.growth().clamp(LEAPS[0], LEAPS[1]) };
                    span + leap * (end - span)
                }
                Some((inner, outer)) => {
                    let foreseen = outer + LEAN * (outer - inner) * (share / aim).max(1.0).log(RATE_FACTOR);
                    // Sites that the solution does not reach stay inside, with some room of their own.
                    foreseen.max(
                        span + (1.0 - UNBENT)
                            * (end - span).min(side.normal() * axis.first[side as usize] - span).max(0.0),
                    )
                }
                None => end,
            };
            let widest_check = (CHECKING[1] - 1.0) * (end - bulk.max(span));
            let check = fall.map_or(widest_check, |(inner, outer)| CHECKED_FALLS * (outer - inner));
            let check = check.clamp((CHECKING[0] - 1.0) * (end - bulk.max(span)), widest_check);
            // A solution that is cramped anywhere says too little to draw a cut in.
            let least = if must_check {
                end + check
            } else if is_cramped {
                end
            } else {
                f64::NEG_INFINITY
            };
            let wanted = wanted.max(least);
            next.axes[number].ends[side as usize] =
                side.normal() * if is_stretched { wanted.min(FURTHEST) } else { wanted };
            if is_stretched && end >= FURTHEST {
                return None;
            }
        }
        next.stretch_long_axes();
        if lacks_norm && self.may_lack_norm && self.has_norm() {
            next = self.without_norm();
        }
        Some(next)
    }

    fn stretch_long_axes(&mut self) {
        for axis in self
            .axes
            .iter_mut()
            .filter(|axis| axis.chart.stretch().is_none() && axis.growth() > STRETCHED_FROM)
        {
            // A face is where the solution changes fastest.
            let centre = match axis.chart.open_ends() {
                [true, true] => axis.span[0].midpoint(axis.span[1]),
                [is_lower, _] => axis.ends[usize::from(is_lower)],
            };
            let scale = SCALE_SHARE * (axis.first[1] - axis.first[0]);
            *axis = axis.with_stretch(Stretch { centre, scale, power: 0.5 });
        }
    }

    /// Whether its inner functions have the L² norm of `u`.
    pub fn has_norm(&self) -> bool {
        self.axes.iter().filter_map(|axis| axis.chart.stretch()).all(|stretch| stretch.power > 0.0)
    }

    fn without_norm(&self) -> Self {
        let bare = |axis: &Axis| {
            axis.chart
                .stretch()
                .map_or(axis.clone(), |stretch| axis.with_stretch(Stretch { power: 0.0, ..stretch }))
        };
        Self { axes: self.axes.iter().map(bare).collect(), ..*self }
    }
}
