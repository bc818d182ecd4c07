//! A function on unbounded axes or of parameters: an *inner* one on a finite box, and each axis's chart.

use std::sync::Arc;

use ftt_field::axis::{Chart, Law, Quadrature};
use ftt_field::expansion::{Evaluation, Expansion};
use ftt_field::field::{pulled_back, slopes};
use ftt_field::{Field, Result, require};
use ftt_train::Wide;
use quad::{Domain, Interval, Side};

use super::function::Charted;
use super::{Body, Function};

/// Beyond so many deviations of a normal law, a polynomial can be hundreds of times its root mean square.
const TRUSTED_DEVIATIONS: f64 = 4.5;

/// A stretch's slope grows as `exp(s)`, which a rule integrates with a node for each unit of `s`, and these more.
const SLOPE_NODES: usize = 12;

/// An error against a formula counts this many times the window's length beyond each cut.
const COUNTED_BEYOND: f64 = 0.5;

/// A figure of an unbounded axis leaves out this share of the function's norm at each end, or stops where the function is
/// this share of its height; and has a margin.
const UNSHOWN_SHARE: f64 = 1e-3;
const UNSHOWN_HEIGHT: f64 = 1e-2;
const VIEW_MARGIN: f64 = 0.1;

impl Function {
    /// The function of the user's coordinates that this one of the inner coordinates stands for.
    pub(crate) fn charted(self, charts: &[Chart], diverges: bool) -> Result<Self> {
        if charts.iter().all(|chart| *chart == Chart::PLAIN) {
            return Ok(self);
        }
        let charted = Charted { inner: self, charts: charts.into(), diverges };
        let sides = charted.inner.domain.sides().iter().enumerate();
        let ends =
            sides.map(|(axis, side)| [side.lower(), side.upper()].map(|end| charted.chart(axis).outer(end)));
        let domain = Arc::new(Domain::cuboid(&ends.collect::<Vec<_>>())?);
        Ok(Self::new(&domain, Body::Charted(charted.into())))
    }

    pub(crate) fn as_charted(&self) -> Option<&Charted> {
        if let Body::Charted(charted) = &self.body { Some(charted) } else { None }
    }

    /// Itself, unless it has charts.
    pub(crate) fn inner(&self) -> &Function {
        self.as_charted().map_or(self, |charted| &charted.inner)
    }

    pub(crate) fn charts(&self) -> &[Chart] {
        self.as_charted().map_or(&[], |charted| &charted.charts)
    }

    /// The laws of its uncertain parameters, whose coordinates follow those of space.
    pub fn laws(&self) -> Vec<Law> {
        self.charts().iter().filter_map(|chart| chart.law()).collect()
    }

    /// The two ends of one coordinate, which may be infinite. The [`domain`](Self::domain) is finite: on an unbounded
    /// axis it is the part outside which the function is zero.
    pub fn ends(&self, axis: usize) -> [f64; 2] {
        let open = self.charts().get(axis).map_or([false; 2], |chart| chart.open_ends());
        Side::BOTH.map(|side| {
            if open[side as usize] {
                side.normal() * f64::INFINITY
            } else {
                self.domain.sides()[axis].end(side)
            }
        })
    }

    /// For each coordinate, the range that a figure should show, and the place at which it should hold it.
    #[doc(hidden)]
    pub fn views(&self) -> Vec<([f64; 2], f64)> {
        match self.as_charted() {
            Some(charted) => charted.views(),
            None => {
                self.domain.sides().iter().map(|side| ([side.lower(), side.upper()], side.at(0.5))).collect()
            }
        }
    }
}

impl Charted {
    pub fn chart(&self, axis: usize) -> Chart {
        self.charts.get(axis).copied().unwrap_or(Chart::PLAIN)
    }

    /// The number of axes of space.
    pub fn positions(&self) -> usize {
        self.charts.iter().take_while(|chart| chart.law().is_none()).count()
    }

    pub fn is_unbounded(&self) -> bool {
        self.charts.iter().any(|chart| chart.open_ends().contains(&true))
    }

    /// What the inner function's integrals have of the parameters' sides, whose true weight is 1.
    fn parameter_volume(&self) -> Wide {
        let sides = &self.inner.domain.sides()[self.positions()..self.charts.len()];
        sides.iter().fold(1.0.into(), |volume, side| volume * side.length())
    }

    /// One coordinate in the inner box, and the factor of the inner function there, which is 0 beyond a cut.
    pub fn enter(&self, axis: usize, outer: f64) -> (f64, f64) {
        let (chart, side) = (self.chart(axis), self.inner.domain.sides()[axis]);
        let [inner, slope] = chart.inner(outer);
        let [lower, upper] = chart.open_ends();
        let is_beyond = lower && inner < side.lower() || upper && inner > side.upper();
        let factor = chart.stretch().map_or(1.0, |stretch| slope.powf(stretch.power));
        (inner.clamp(side.lower(), side.upper()), if is_beyond { 0.0 } else { factor })
    }

    /// The same for `[point][axis]`, with one factor for each point.
    pub fn entered(&self, points: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut inner = Vec::with_capacity(points.len());
        let factor = |point: &[f64]| {
            let entered = point.iter().enumerate().map(|(axis, &outer)| self.enter(axis, outer));
            entered
                .map(|(coordinate, factor)| {
                    inner.push(coordinate);
                    factor
                })
                .product()
        };
        let factors = points.chunks(self.inner.domain.dimension()).map(factor).collect();
        (inner, factors)
    }

    pub fn evaluate(&self, points: &[f64], with_gradients: bool) -> Result<Evaluation> {
        let (sides, (inner, factors)) = (self.inner.domain.sides(), self.entered(points));
        let mut all = self.inner.evaluate(&inner, with_gradients)?;
        for (p, (value, factor)) in all.values.iter_mut().zip(factors).enumerate() {
            let range = p * sides.len()..(p + 1) * sides.len();
            for at in range.clone().filter(|_| with_gradients) {
                let chart = self.chart(at - range.start);
                let bend = chart.stretch().map_or(0.0, |stretch| stretch.power * inner[at].tanh());
                all.gradients[at] =
                    factor * chart.inner(points[at])[1] * (all.gradients[at] - bend * value.value) + 0.0;
            }
            value.value = factor * value.value + 0.0;
            value.uncertainty = value.uncertainty.map(|size| if factor > 0.0 { factor * size } else { size });
            if inner[range]
                .iter()
                .zip(sides)
                .any(|(z, side)| side.is_normal() && z.abs() > TRUSTED_DEVIATIONS)
            {
                (value.uncertainty, value.trusted) = (None, false);
            }
        }
        Ok(all)
    }

    /// Over space, and its mean over the parameters.
    pub fn integral(&self) -> Option<Wide> {
        let Expansion { features, train, .. } = self.inner.expansion().filter(|_| !self.diverges)?;
        let weights = |axis: usize| {
            let (mut mesh, chart) = (features[axis].mesh(), self.chart(axis));
            for element in mesh.elements.iter_mut().filter(|_| chart.stretch().is_some()) {
                element.degree += SLOPE_NODES + element.length() as usize;
            }
            let rule = mesh.quadrature();
            let weight = |(&node, weight): (&f64, &f64)| match chart {
                Chart::Parameter { .. } => *weight,
                _ => {
                    weight
                        * mesh.length()
                        * chart
                            .stretch()
                            .map_or(1.0, |stretch| (stretch.scale * node.cosh()).powf(1.0 - stretch.power))
                }
            };
            let weights: Vec<f64> = rule.nodes.iter().zip(&rule.weights).map(weight).collect();
            features[axis].integrals(&Quadrature { weights, ..rule })
        };
        Some(train.weighted_sum(weights))
    }

    pub fn mean(&self) -> Option<Wide> {
        self.inner.mean().filter(|_| !self.is_unbounded())
    }

    /// Whether the inner function has the L² norm of the user's.
    fn keeps_norm(&self) -> bool {
        self.charts.iter().filter_map(|chart| chart.stretch()).all(|stretch| stretch.power > 0.0)
    }

    pub fn norm(&self) -> Option<Wide> {
        self.inner_norm().filter(|_| self.keeps_norm())
    }

    pub fn inner_norm(&self) -> Option<Wide> {
        Some(self.inner.norm()? / self.parameter_volume().sqrt())
    }

    /// On inner `sides` that cover its own.
    fn padded(&self, sides: Vec<Interval>) -> Result<Self> {
        let expansion = self.inner.train()?;
        let inner = Function::of_train(&Arc::new(Domain::of_sides(sides.clone())?), expansion.padded(&sides));
        Ok(Self { inner, charts: self.charts.clone(), ..*self })
    }

    /// In the inner functions' norm.
    pub fn distance(&self, other: &Self) -> Result<Wide> {
        require!(self.charts == other.charts, "the two functions have different domains");
        let hull = |(first, second): (&Interval, &Interval)| {
            let hull = Interval::new(first.lower().min(second.lower()), first.upper().max(second.upper()))?;
            Ok(if first.is_normal() { hull.normal() } else { hull })
        };
        let sides = self
            .inner
            .domain
            .sides()
            .iter()
            .zip(other.inner.domain.sides())
            .map(hull)
            .collect::<Result<Vec<_>>>()?;
        let (first, second) = (self.padded(sides.clone())?, other.padded(sides)?);
        Ok(first.inner.distance(&second.inner)? / first.parameter_volume().sqrt())
    }

    /// The inner function that stands for a user's `formula`.
    pub fn pulled_back(&self, formula: &Field) -> Field {
        pulled_back(formula, &self.charts) * slopes(&self.charts, |power| power)
    }

    /// As [`Function::error_against`], with what the formula has just beyond the cuts.
    pub fn error_against(&self, exact: &Field, rescale: bool) -> Result<[Wide; 2]> {
        let wider = |(side, chart): (&Interval, &Chart)| {
            let [lower, upper] =
                chart.open_ends().map(|is_open| f64::from(is_open) * COUNTED_BEYOND * side.length());
            Ok(if lower + upper > 0.0 {
                Interval::new(side.lower() - lower, side.upper() + upper)?
            } else {
                *side
            })
        };
        let padded = self
            .padded(self.inner.domain.sides().iter().zip(&*self.charts).map(wider).collect::<Result<_>>()?)?;
        let norms = padded.inner.error_against(&self.pulled_back(exact), rescale)?;
        Ok(norms.map(|norm| norm / self.parameter_volume().sqrt()))
    }

    fn views(&self) -> Vec<([f64; 2], f64)> {
        /// A figure shows so many deviations of a normal law.
        const DEVIATIONS: f64 = 3.0;
        let trains: Vec<&Expansion> = match &self.inner.body {
            _ if !self.is_unbounded() => Vec::new(),
            Body::History(history) => history.slabs.iter().collect(),
            _ => self.inner.expansion().into_iter().collect(),
        };
        let outlines: Vec<_> = trains.iter().map(|train| train.outlines()).collect();
        let view = |(axis, side): (usize, &Interval)| {
            let (chart, whole) = (self.chart(axis), [side.lower(), side.upper()]);
            if chart.law().is_some() {
                return (whole.map(|end| chart.outer(end.clamp(-DEVIATIONS, DEVIATIONS))), chart.outer(0.0));
            }
            let (mut shown, mut peak) = (Vec::new(), side.at(0.5));
            for outline in
                outlines.iter().map(|outlines| &outlines[axis]).filter(|_| chart.open_ends() != [false; 2])
            {
                let nodes = &outline.rule.nodes;
                let factor = |node: f64| self.enter(axis, chart.outer(node)).1;
                let heights: Vec<f64> =
                    nodes.iter().zip(&outline.heights).map(|(&node, height)| height * factor(node)).collect();
                let highest = ftt_dense::max_abs(&heights);
                let [Some(lower), Some(upper)] = Side::BOTH.map(|end| outline.reach(end, UNSHOWN_SHARE))
                else {
                    continue;
                };
                for (&node, &height) in
                    nodes.iter().zip(&heights).filter(|(node, _)| (lower..=upper).contains(node))
                {
                    shown.extend((height >= UNSHOWN_HEIGHT * highest).then(|| chart.outer(node)));
                    peak = if height == highest { node } else { peak };
                }
            }
            let ([lower, upper], ends) = (chart.open_ends(), whole.map(|end| chart.outer(end)));
            let least = shown.iter().copied().reduce(f64::min).filter(|_| lower).unwrap_or(ends[0]);
            let most = shown.iter().copied().reduce(f64::max).filter(|_| upper).unwrap_or(ends[1]);
            let margin = VIEW_MARGIN * (most - least);
            let range = if least < most {
                [(least - margin).max(ends[0]), (most + margin).min(ends[1])]
            } else {
                ends
            };
            (range, chart.outer(peak))
        };
        self.inner.domain.sides().iter().enumerate().map(view).collect()
    }
}
