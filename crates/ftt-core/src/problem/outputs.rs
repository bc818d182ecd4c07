//! The numbers that are wanted of a solution.

use ftt_field::axis::Chart;
use ftt_field::field::slopes;
use ftt_field::{Error, Field, Result, limits, require, x};
use rustc_hash::FxHashMap;

use super::derivative::Derivative;
use super::operator::TOO_HIGH;
use super::{Axes, Time};

const VARIES: &str =
    "an output is one number, but this varies over the domain: put it in integral(…) or at(…, POINT)";

/// Named formulas of integrals and point values. The tolerance covers each, relative to its own size.
///
/// The fields that it hands out stand for `u` and for numbers that are not known yet. They mean nothing elsewhere.
///
/// ```
/// use ftt_core::{Domain, Method, Outputs, Problem, Sweeps, laplace, unknown, x};
///
/// let mut outputs = Outputs::new(1);
/// let u = outputs.unknown();
/// let slope = outputs.diff(&u, 0)?;
/// let (flux, moment, mass) = (outputs.at(slope, &[0.0]), outputs.integral(x(0) * &u), outputs.integral(u));
/// outputs.add("flux", flux)?;
/// outputs.add("centre", moment / mass)?;
///
/// let problem = Problem::new(Domain::cube(1, 0.0, 1.0)?, -laplace(&unknown(1)), 2.0)?.with_outputs(outputs)?;
/// let found = Sweeps::spectral(1e-9).solve(&problem)?.report.outputs;
/// assert!((found[0].value - 1.0).abs() < 1e-9 && (found[1].value - 0.5).abs() < 1e-9);
/// # Ok::<(), ftt_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Outputs {
    dimension: usize,
    /// Each is a further coordinate, after those of space and time. Its formula has only earlier ones.
    symbols: Vec<Symbol>,
    derivatives: FxHashMap<Derivative, usize>,
    named: Vec<(String, Field)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Symbol {
    Unknown(Derivative),
    Integral(Field),
    At(Field, Vec<f64>),
}

impl Outputs {
    /// For a problem with this many axes and parameters together, not counting time.
    pub fn new(dimension: usize) -> Self {
        Self { dimension, symbols: Vec::new(), derivatives: FxHashMap::default(), named: Vec::new() }
    }

    /// `u`; in an eigenproblem the first mode, with an L² norm of 1 and an integral that is not negative.
    pub fn unknown(&mut self) -> Field {
        self.derivative(Derivative::Value)
    }

    /// The derivative of a formula that may have `u` in it.
    pub fn diff(&mut self, formula: &Field, axis: usize) -> Result<Field> {
        require!(axis <= self.dimension, "there is no x{}: the domain has {} axes", axis + 1, self.dimension);
        let mut terms = vec![formula.derivative_through_tables(axis)?];
        for coordinate in formula.axes() {
            match self.symbol(coordinate) {
                Some(&Symbol::Unknown(derivative)) => {
                    let raised = derivative.then(axis).ok_or_else(|| Error::Invalid(TOO_HIGH.into()))?;
                    terms.push(formula.derivative(coordinate)? * self.derivative(raised));
                }
                Some(_) => {
                    require!(axis < self.dimension, "put the derivative in t inside integral(…) or at(…)")
                }
                None => {}
            }
        }
        Ok(Field::sum(terms))
    }

    /// Over the domain.
    pub fn integral(&mut self, formula: impl Into<Field>) -> Field {
        self.push(Symbol::Integral(formula.into()))
    }

    /// At a point of the domain, which has no coordinates for the parameters.
    pub fn at(&mut self, formula: impl Into<Field>, point: &[f64]) -> Field {
        self.push(Symbol::At(formula.into(), point.to_vec()))
    }

    /// Asks for a formula of integrals and point values, and perhaps of time.
    pub fn add(&mut self, name: &str, formula: impl Into<Field>) -> Result<()> {
        let formula = formula.into();
        limits::check("the number of outputs", (self.named.len() + 1) as f64, limits::OUTPUTS)?;
        require!(self.named.iter().all(|named| named.0 != name), "there are two outputs called `{name}`");
        let is_unknown = |coordinate: usize| matches!(self.symbol(coordinate), Some(Symbol::Unknown(_)));
        require!(!formula.axes().into_iter().any(is_unknown), "{VARIES}");
        self.named.push((name.into(), formula));
        Ok(())
    }

    /// `w` and `c`, if `formula = 0` says that `∫ w u = c`.
    #[doc(hidden)]
    pub fn as_linear_integral(&self, formula: &Field) -> Option<(Field, f64)> {
        let [coordinate] = formula.axes()[..] else { return None };
        let Symbol::Integral(integrand) = self.symbol(coordinate)? else { return None };
        let unknown = *self.derivatives.get(&Derivative::Value)?;
        let weight = integrand.derivative_through_tables(unknown).ok()?;
        let is_linear = weight.span().is_none_or(|(_, last)| last < self.dimension)
            && integrand.restricted(unknown, 0.0).is_zero();
        let factor = formula.derivative(coordinate).ok()?.constant().filter(|_| is_linear)?;
        Some((weight, -formula.restricted(coordinate, 0.0).constant()? / factor))
    }

    /// Refuses more than the limits allow. A loop in a formula can ask for millions, so a reader checks as it goes.
    #[doc(hidden)]
    pub fn check_size(&self) -> Result<()> {
        let (readings, derivatives) = (self.reading_count() as f64, self.derivatives.len() as f64);
        limits::check("the number of integrals and point values", readings, limits::READINGS)?;
        limits::check(
            "the number of derivatives of u in the outputs",
            derivatives,
            limits::OUTPUT_DERIVATIVES,
        )
    }

    /// Its integrals and point values.
    fn reading_count(&self) -> usize {
        self.symbols.len() - self.derivatives.len()
    }

    fn push(&mut self, symbol: Symbol) -> Field {
        self.symbols.push(symbol);
        x(self.dimension + self.symbols.len())
    }

    fn derivative(&mut self, derivative: Derivative) -> Field {
        if let Some(&coordinate) = self.derivatives.get(&derivative) {
            return x(coordinate);
        }
        self.derivatives.insert(derivative, self.dimension + self.symbols.len() + 1);
        self.push(Symbol::Unknown(derivative))
    }

    pub(crate) fn dimension(&self) -> usize {
        self.dimension
    }

    /// What a coordinate stands for, unless it is one of space or time.
    pub(crate) fn symbol(&self, coordinate: usize) -> Option<&Symbol> {
        self.symbols.get(coordinate.checked_sub(self.dimension + 1)?)
    }

    /// Each with its coordinate.
    pub(crate) fn symbols(&self) -> impl Iterator<Item = (usize, &Symbol)> {
        (self.dimension + 1..).zip(&self.symbols)
    }

    pub(crate) fn named(&self) -> &[(String, Field)] {
        &self.named
    }

    pub(crate) fn has_point_values(&self) -> bool {
        self.symbols.iter().any(|symbol| matches!(symbol, Symbol::At(..)))
    }

    pub(super) fn mapped(&self, map: impl Fn(&Field) -> Field) -> Self {
        let symbol = |symbol: &Symbol| match symbol {
            Symbol::Unknown(_) => symbol.clone(),
            Symbol::Integral(formula) => Symbol::Integral(map(formula)),
            Symbol::At(formula, point) => Symbol::At(map(formula), point.clone()),
        };
        Self {
            symbols: self.symbols.iter().map(symbol).collect(),
            named: self.named.iter().map(|(name, formula)| (name.clone(), map(formula))).collect(),
            ..self.clone()
        }
    }

    /// The same outputs of an eigenfunction `factor · v`, in terms of a `v` of any size and sign.
    pub(crate) fn of_mode(&self, factor: &Field, charts: &[Chart]) -> Result<Self> {
        let mut restated = Self::new(self.dimension);
        let mode = factor * restated.unknown();
        // On a stretched axis, `mode` is that of the inner coordinate.
        let sign = restated.integral(&mode * slopes(charts, |power| 1.0 - power)).if_negative(-1.0, 1.0);
        let scale = sign / restated.integral(&mode * &mode).sqrt();
        self.rewritten(restated, (&scale, &mode), &[])
    }

    /// The same outputs, in the inner coordinates and the inner unknown of these charts of space.
    pub(super) fn in_charts(&self, charts: &[Chart]) -> Result<Self> {
        let mut restated = Self::new(self.dimension);
        let unknown = slopes(charts, |power| -power) * restated.unknown();
        self.rewritten(restated, (&1.0.into(), &unknown), charts)
    }

    /// Adds them to `restated`, in which `u` is `scale · unknown`, for a `scale` that is a number.
    fn rewritten(
        &self,
        mut restated: Self,
        (scale, unknown): (&Field, &Field),
        charts: &[Chart],
    ) -> Result<Self> {
        let chart = |axis: usize| charts.get(axis).copied().unwrap_or(Chart::PLAIN);
        let mut meanings: Vec<Field> =
            (0..=self.dimension).map(|axis| chart(axis).formula(x(axis))).collect();
        for symbol in &self.symbols {
            let rewritten = |formula: &Field| formula.substitute(&|coordinate| meanings[coordinate].clone());
            let meaning = match symbol {
                Symbol::Unknown(derivative) => {
                    let along = |formula: Field, axis: usize| {
                        let slope =
                            chart(axis).stretch().map_or(1.0.into(), |stretch| stretch.slope(&x(axis)));
                        restated.diff(&formula, axis).map(|derivative| derivative / slope)
                    };
                    scale * derivative.axes().into_iter().try_fold(unknown.clone(), along)?
                }
                Symbol::Integral(formula) => restated.integral(rewritten(formula) * slopes(charts, |_| 1.0)),
                Symbol::At(formula, point) => {
                    let inner = point.iter().enumerate().map(|(axis, &x)| chart(axis).inner(x)[0]);
                    restated.at(rewritten(formula), &inner.collect::<Vec<_>>())
                }
            };
            meanings.push(meaning);
        }
        for (name, formula) in &self.named {
            restated.add(name, formula.substitute(&|coordinate| meanings[coordinate].clone()))?;
        }
        Ok(restated)
    }

    /// Refuses what a problem on `axes` cannot answer.
    pub(super) fn check(&self, axes: &Axes, time: Option<&Time>) -> Result<()> {
        let (dimension, has_time) = (axes.charts().len(), time.is_some());
        let times = time.map_or(1, |time| time.checkpoints().len()) as f64;
        self.check_size()?;
        limits::check(
            "the number of outputs × times",
            self.named.len() as f64 * times,
            limits::OUTPUT_VALUES,
        )?;
        limits::check(
            "the number of integrals and point values × times × axes",
            self.reading_count() as f64 * times * axes.dimension() as f64,
            limits::READING_STEPS,
        )?;
        require!(
            self.dimension == dimension,
            "the outputs have {} variables, but the domain has {dimension} axes",
            self.dimension
        );
        let check_formula = |formula: &Field, before: usize| {
            let is_known = |&coordinate: &usize| coordinate < before && (has_time || coordinate != dimension);
            require!(formula.axes().iter().all(is_known), "an output has a variable that the problem lacks");
            Ok(())
        };
        for (coordinate, symbol) in self.symbols() {
            match symbol {
                Symbol::Unknown(derivative) => {
                    require!(
                        has_time || !derivative.axes().contains(&dimension),
                        "the problem has no time to differentiate by"
                    );
                    derivative.axes().into_iter().try_for_each(|axis| axes.check_not_parameter(axis))?;
                }
                Symbol::Integral(formula) => check_formula(formula, coordinate)?,
                Symbol::At(formula, point) => {
                    check_formula(formula, coordinate)?;
                    require!(axes.contains(point), "an output's point {point:?} is not in the domain");
                    if axes.is_unbounded() {
                        limits::check_reach("an output's point", point)?;
                    }
                }
            }
        }
        for (name, formula) in &self.named {
            check_formula(formula, dimension + 1 + self.symbols.len())?;
            require!(formula.span().is_none_or(|(first, _)| first >= axes.dimension()), "`{name}`: {VARIES}");
        }
        Ok(())
    }
}
