//! What a point asks of a model. A point is the axes, then the parameters, then `t`, and may leave out either of the last two.

use ftt_core::{Function, PointValue, Solution};

use crate::failure::{Failure, Result};
use crate::names::listed;
use crate::{model, near};

/// Moments are taken at points that hold this many numbers once their parameters are filled in, which bounds the memory.
const MOMENT_NUMBERS: usize = 1 << 21;

/// What a point has after the axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    pub has_parameters: bool,
    pub has_time: bool,
}

impl Form {
    /// Those that a model takes. Where two have one width, the first is meant.
    pub fn all(solution: &Solution) -> impl Iterator<Item = Self> {
        let (is_uncertain, is_in_time) = (model::is_uncertain(solution), solution.history().is_some());
        [(true, false), (true, true), (false, false), (false, true)]
            .map(|(has_parameters, has_time)| Self { has_parameters, has_time })
            .into_iter()
            .filter(move |form| (is_uncertain || !form.has_parameters) && (is_in_time || !form.has_time))
    }

    pub fn of_width(solution: &Solution, width: usize) -> Result<Self> {
        let form = Self::all(solution).find(|form| form.names(solution).len() == width);
        form.ok_or_else(|| Failure::new(wrong_width(solution, width)))
    }

    /// Of a point's coordinates.
    pub fn names(self, solution: &Solution) -> Vec<String> {
        let mut names = model::axis_names(solution);
        names.extend(solution.report.random_parameters.iter().filter(|_| self.has_parameters).cloned());
        names.extend(self.has_time.then(|| "t".to_owned()));
        names
    }
}

/// The end of a sentence about a point with so many coordinates.
fn wrong_width(solution: &Solution, width: usize) -> String {
    let (dimension, parameters) = (solution.dimension(), &solution.report.random_parameters);
    let count = format!("has {width} coordinates");
    if parameters.is_empty() {
        let no_time = near::lack_of_history(solution).filter(|_| width == dimension + 1);
        let hint = no_time.map_or(String::new(), |cause| format!(": {cause}"));
        return format!("{count}, but the model has {dimension} variables{hint}");
    }
    match width.checked_sub(dimension).and_then(|given| parameters.get(given..)) {
        Some(missing) => format!("{count}, and so lacks {}; {ALL_OR_NONE}", listed(missing)),
        None => format!(
            "{count}, but the model takes {}, then all or none of {}{}",
            listed(&model::axis_names(solution)),
            listed(parameters),
            if solution.history().is_some() { ", then perhaps t" } else { "" }
        ),
    }
}

pub const ALL_OR_NONE: &str = "give every parameter for u, or none for its mean and deviation";

/// One value for each point, and as many further numbers for each.
#[derive(Default)]
pub struct Answers {
    /// `u`, or its mean.
    pub values: Vec<PointValue>,
    /// `[point][number]`: the gradient, the deviation, or nothing.
    pub further: Vec<f64>,
}

/// A model's function, for points of one form.
#[derive(Clone)]
pub struct Query<'a> {
    solution: &'a Solution,
    function: &'a Function,
    form: Form,
    with_gradients: bool,
}

impl<'a> Query<'a> {
    /// `function` answers the points that have no time.
    pub fn new(solution: &'a Solution, function: &'a Function, form: Form) -> Self {
        let function = solution.history().filter(|_| form.has_time).unwrap_or(function);
        Self { solution, function, form, with_gradients: false }
    }

    pub fn with_gradients(self, with_gradients: bool) -> Result<Self> {
        if with_gradients && self.is_averaged() {
            let parameters = listed(&self.solution.report.random_parameters);
            return Err(Failure::new(format!("--gradient needs a value for each parameter: {parameters}")));
        }
        Ok(Self { with_gradients, ..self })
    }

    pub fn solution(&self) -> &'a Solution {
        self.solution
    }

    pub fn function(&self) -> &'a Function {
        self.function
    }

    /// Whether it gives the mean and the deviation in place of `u`.
    pub fn is_averaged(&self) -> bool {
        model::is_uncertain(self.solution) && !self.form.has_parameters
    }

    /// A point's count of coordinates.
    pub fn width(&self) -> usize {
        let left_out = if self.is_averaged() { self.solution.report.random_parameters.len() } else { 0 };
        self.function.domain().dimension() - left_out
    }

    /// What the numbers of an answer are called, where a point's coordinates have these `names`.
    pub fn headings(&self, names: &[String]) -> Vec<String> {
        if self.is_averaged() {
            return vec!["mean".into(), "deviation".into()];
        }
        let slopes = names.iter().filter(|_| self.with_gradients).map(|name| format!("du/d{name}"));
        ["u".to_owned()].into_iter().chain(slopes).collect()
    }

    /// Says why `point`, which has the right width, has no answer, if it has none.
    pub fn check(&self, point: &[f64]) -> Result<()> {
        if self.is_averaged() {
            return Ok(self.function.check_point(&self.function.at_medians(point)?)?);
        }
        self.function
            .check_point(point)
            .map_err(|cause| self.stray_parameter(point).unwrap_or_else(|| cause.into()))
    }

    /// The function knows its parameters only by number.
    fn stray_parameter(&self, point: &[f64]) -> Option<Failure> {
        let parameters = self.solution.report.random_parameters.iter().zip(self.function.laws());
        parameters.zip(self.solution.dimension()..).find_map(|((name, law), axis)| {
            let ([lower, upper], value) = (self.function.ends(axis), point[axis]);
            (!(lower..=upper).contains(&value)).then(|| {
                Failure::new(format!(
                    "{name} = {value} is outside the range [{lower}, {upper}] of its law, {law}"
                ))
            })
        })
    }

    /// `points` are `[point][coordinate]`.
    pub fn answer(&self, points: &[f64]) -> Result<Answers> {
        if !self.is_averaged() {
            let evaluation = self.function.evaluate(points, self.with_gradients)?;
            return Ok(Answers { values: evaluation.values, further: evaluation.gradients });
        }
        let together = MOMENT_NUMBERS.div_ceil(self.function.domain().dimension());
        let mut answers = Answers::default();
        for part in points.chunks(together * self.width()) {
            for moments in self.function.moments(part)? {
                answers.values.push(moments.mean);
                answers.further.push(moments.deviation);
            }
        }
        Ok(answers)
    }
}
