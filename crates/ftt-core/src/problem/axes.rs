//! The coordinates of a problem: positions, which may run to infinity, and uncertain parameters.

use std::sync::Arc;

use ftt_field::axis::{Chart, Law};
use ftt_field::field::pulled_back;
use ftt_field::{Field, Result, limits, require};
use quad::{Domain, Interval};

/// The coordinates of a problem that needs more than a [`Domain`]: axes that run to infinity, or uncertain parameters.
///
/// With `d` axes and `m` parameters, the parameters are `x(d)` to `x(d + m − 1)`, and time is `x(d + m)`.
/// The unknown is `unknown(d)`, and its outputs are `Outputs::new(d + m)`.
///
/// ```
/// use ftt_core::{Axes, Law, Method, Outputs, Sweeps, div, grad, unknown, x};
///
/// // A rod with an uncertain conductivity, whose middle is 1/k.
/// let axes = Axes::new(&[[0.0, 1.0]])?.with_parameter("k", Law::Uniform { lower: 1.0, upper: 3.0 })?;
/// let mut outputs = Outputs::new(2);
/// let u = outputs.unknown();
/// let middle = outputs.at(u, &[0.5]);
/// outputs.add("middle", middle)?;
///
/// let rod = axes.steady(-div(x(1) * grad(&unknown(1))), 8.0)?.with_outputs(outputs)?;
/// let middle = &Sweeps::spectral(1e-8).solve(&rod)?.report.outputs[0];
/// assert!((middle.value - 3f64.ln() / 2.0).abs() < 1e-8);
/// # Ok::<(), ftt_core::Error>(())
/// ```
///
/// At an infinite end `u` tends to zero.
///
/// ```
/// use ftt_core::{Axes, Method, Sweeps, laplace, unknown, x};
///
/// let u = unknown(1);
/// let line = Axes::new(&[[f64::NEG_INFINITY, f64::INFINITY]])?;
/// let oscillator = line.eigenpairs(-laplace(&u) + x(0).pow(2.0) * &u, 1.0, 3)?;
/// assert!((Sweeps::spectral(1e-9).solve(&oscillator)?.report.eigenvalues[2] - 5.0).abs() < 1e-8);
/// # Ok::<(), ftt_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Axes {
    /// In the inner coordinates. An unbounded axis has a finite stand-in until a method has chosen its window.
    pub(super) domain: Arc<Domain>,
    /// One for each axis of the domain.
    pub(super) charts: Vec<Chart>,
    /// Those of the parameters, which are its last axes.
    pub(super) names: Vec<String>,
}

impl From<Domain> for Axes {
    fn from(domain: Domain) -> Self {
        Self { charts: vec![Chart::PLAIN; domain.dimension()], domain: Arc::new(domain), names: Vec::new() }
    }
}

/// A finite part of an axis, next to the end that it has.
fn stand_in([lower, upper]: [f64; 2]) -> Result<[f64; 2]> {
    let length = |end: f64| {
        require!(
            end == 0.0 || Interval::new(0.0, end.abs()).is_ok(),
            "an unbounded axis ends at {end:e}; the limit is 0, or a size from 1e-30 to 1e30: shift and rescale the axis"
        );
        Ok(if end == 0.0 { 1.0 } else { end.abs() })
    };
    Ok(match [lower == f64::NEG_INFINITY, upper == f64::INFINITY] {
        [true, true] => [-1.0, 1.0],
        [true, false] => [upper - length(upper)?, upper],
        [false, true] => [lower, lower + length(lower)?],
        [false, false] => [lower, upper],
    })
}

impl Axes {
    /// One box, from each axis's two ends. An end may be infinite.
    pub fn new(ends: &[[f64; 2]]) -> Result<Self> {
        let sides = ends.iter().copied().map(stand_in).collect::<Result<Vec<_>>>()?;
        let domain = Domain::cuboid(&sides)?;
        let chart = |ends: &[f64; 2]| Chart::Position { open: ends.map(f64::is_infinite), stretch: None };
        Ok(Self { charts: ends.iter().map(chart).collect(), ..domain.into() })
    }

    /// With one more parameter, which is independent of the others. Its `name` is for messages and reports.
    pub fn with_parameter(mut self, name: &str, law: Law) -> Result<Self> {
        require!(
            self.domain.is_box(),
            "a union of boxes cannot take uncertain parameters yet: its domain must be one box"
        );
        limits::check("the number of parameters", self.names.len() as f64 + 1.0, limits::PARAMETERS)?;
        require!(self.names.iter().all(|other| other != name), "there are two parameters called `{name}`");
        law.check().map_err(|cause| ftt_field::Error::Invalid(format!("the law of `{name}`: {cause}")))?;
        self.domain =
            Arc::new(Domain::of_sides(self.domain.sides().iter().copied().chain([law.standard_side()?]))?);
        self.charts.push(Chart::Parameter { law });
        self.names.push(name.into());
        Ok(self)
    }

    /// The number of axes, without the parameters.
    pub fn dimension(&self) -> usize {
        self.charts.len() - self.names.len()
    }

    /// The parameters' names.
    pub fn parameters(&self) -> &[String] {
        &self.names
    }

    /// The two ends of an axis, which may be infinite.
    pub fn ends(&self, axis: usize) -> [f64; 2] {
        let (side, chart) = (self.domain.sides()[axis], self.charts[axis]);
        let [lower, upper] = chart.open_ends();
        [
            if lower { f64::NEG_INFINITY } else { chart.outer(side.lower()) },
            if upper { f64::INFINITY } else { chart.outer(side.upper()) },
        ]
    }

    /// Whether a point of space is inside or on the boundary.
    pub fn contains(&self, point: &[f64]) -> bool {
        let is_within = |(axis, x): (usize, &f64)| {
            let [lower, upper] = self.ends(axis);
            x.is_finite() && (lower..=upper).contains(x)
        };
        match self.domain.is_box() {
            true => point.len() == self.dimension() && point.iter().enumerate().all(is_within),
            false => self.domain.contains(point),
        }
    }

    pub(crate) fn charts(&self) -> &[Chart] {
        &self.charts
    }

    pub(crate) fn has_parameters(&self) -> bool {
        !self.names.is_empty()
    }

    pub(crate) fn is_unbounded(&self) -> bool {
        self.charts.iter().any(|chart| chart.open_ends().contains(&true))
    }

    /// The sides of space.
    pub(crate) fn sides(&self) -> &[Interval] {
        &self.domain.sides()[..self.dimension()]
    }

    /// A user's formula, with each parameter written in its standard variable.
    #[doc(hidden)]
    pub fn standard(&self, formula: &Field) -> Field {
        if self.has_parameters() { pulled_back(formula, &self.charts) } else { formula.clone() }
    }
}
