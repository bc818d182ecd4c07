//! Gives a tree its meaning: looks up names, runs loops, and keeps count of the work.

mod calls;
mod conditions;
mod derivatives;
mod outputs;
mod parameters;
mod unknown_names;

use std::collections::{BTreeMap, BTreeSet};

use ftt_core::{Axes, Field, Outputs, limits, unknown, x};
use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::syntax::{Expression, Join, Loop, MAX_NESTING, Names, Node, coordinate_number};
use crate::value::{Affine, Outcome, Value};
use crate::{advice, functions};

/// How the formulas so far have differentiated `u`.
#[derive(Clone, Default)]
pub struct Derivatives {
    /// The highest order along each axis that a `diff` names.
    pub orders: BTreeMap<usize, usize>,
    /// Whether there is a `laplace` or a `div`, which takes in every axis.
    pub has_divergence: bool,
}

/// What a scope holds while it reads `[outputs]`.
struct InOutputs<'a> {
    outputs: Outputs,
    axes: Axes,
    /// Those so far, which later ones may use.
    earlier: FxHashMap<&'a str, Field>,
}

pub struct Scope<'a> {
    pub dimension: usize,
    /// The coordinate of time, which follows those of the parameters.
    pub time_axis: usize,
    /// Each one's first coordinate, and its count if it is a list.
    parameters: FxHashMap<&'a str, (usize, Option<usize>)>,
    names: &'a Names,
    variables: FxHashMap<&'a str, usize>,
    definitions: FxHashMap<&'a str, &'a Expression>,
    defined: FxHashMap<&'a str, Value>,
    /// The definitions being worked out, to find a cycle.
    open: Vec<&'a str>,
    indices: Vec<(&'a str, f64)>,
    /// For a call in a loop: the one index that it depends on, if only one. And its values by that index.
    /// A product of d sines inside a sum of d terms then makes d sines, and not d².
    dependence: FxHashMap<*const Expression, Option<usize>>,
    calls: FxHashMap<(*const Expression, u64), Value>,
    pub derivatives: Derivatives,
    pub notes: BTreeSet<String>,
    /// The axes that have been called `x`, `y` or `z` though the file does not name them so.
    pub lettered_axes: BTreeSet<usize>,
    pub work: usize,
    depth: usize,
    in_outputs: Option<InOutputs<'a>>,
}

/// Adds the place to an error of arithmetic.
pub fn placed<T>(span: &Span, outcome: Outcome<T>) -> Result<T> {
    outcome.map_err(|message| Diagnostic::at(span, message))
}

fn two_vectors(span: &Span) -> Diagnostic {
    Diagnostic::at(span, "this multiplies two vectors")
        .help("the scalar product is dot(a, b); write any other, such as a cross product, term by term")
}

impl<'a> Scope<'a> {
    pub fn new(
        dimension: usize,
        names: &'a Names,
        variables: &'a [String],
        definitions: &'a [(String, Expression)],
    ) -> Self {
        Self {
            dimension,
            time_axis: dimension,
            parameters: FxHashMap::default(),
            names,
            variables: variables.iter().enumerate().map(|(axis, name)| (&name[..], axis)).collect(),
            definitions: definitions.iter().map(|(name, expression)| (&name[..], expression)).collect(),
            defined: FxHashMap::default(),
            open: Vec::new(),
            indices: Vec::new(),
            dependence: FxHashMap::default(),
            calls: FxHashMap::default(),
            derivatives: Derivatives::default(),
            notes: BTreeSet::new(),
            lettered_axes: BTreeSet::new(),
            work: 0,
            depth: 0,
            in_outputs: None,
        }
    }

    fn charge(&mut self, work: usize, span: &Span) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work <= limits::FACTORS {
            return Ok(());
        }
        Err(Diagnostic::at(
            span,
            format!("the formulas expand to more terms than the limit of {}", limits::FACTORS),
        ))
    }

    pub fn number(&mut self, expression: &'a Expression) -> Result<f64> {
        match self.value(expression)? {
            Value::Number(number) => Ok(number),
            Value::Known(field)
                if let Some(refusal) = self.refusal_of_parameter(&field, &expression.span) =>
            {
                Err(refusal)
            }
            _ => Err(Diagnostic::at(
                &expression.span,
                "expected a number here, which does not depend on the point or on u",
            )),
        }
    }

    pub fn infinity(&self, expression: &Expression) -> Option<f64> {
        infinity(expression, self.names)
    }

    pub fn field(&mut self, expression: &'a Expression, context: &str) -> Result<Field> {
        placed(&expression.span, self.value(expression)?.field(context))
    }

    /// The same where `u` may stand in it.
    fn function(&mut self, expression: &'a Expression, context: &str) -> Result<Field> {
        placed(&expression.span, self.value(expression)?.function(context))
    }

    fn whole_number(&mut self, expression: &'a Expression) -> Result<f64> {
        let number = self.number(expression)?;
        if (number - number.round()).abs() < 1e-9 && number.abs() < 1e15 {
            return Ok(number.round());
        }
        Err(Diagnostic::at(
            &expression.span,
            format!("an index must be a whole number, but this is {number:?}"),
        ))
    }

    pub fn value(&mut self, expression: &'a Expression) -> Result<Value> {
        let span = &expression.span;
        let too_deep = || {
            Diagnostic::at(
                span,
                format!(
                    "with its definitions, the formula's nesting is deeper than the limit of {}",
                    3 * MAX_NESTING
                ),
            )
        };
        self.depth += 1;
        if self.depth > 3 * MAX_NESTING {
            return Err(too_deep());
        }
        let value = match &expression.node {
            Node::Number(number) => Value::Number(*number),
            Node::Name(name) => self.lookup(name, span)?,
            // Code knows of no parameter, and takes time just after the axes.
            Node::Given(field) => {
                field.substitute(&|axis| x(if axis < self.dimension { axis } else { self.time_axis })).into()
            }
            Node::Coordinate(index) => {
                let number = self.whole_number(index)?;
                self.coordinate(number, span)?
            }
            Node::Entry(list, index) => self.entry(list, index, span)?,
            Node::Sum(terms) => self.sum(terms, span)?,
            Node::Product(factors) => self.product(factors, span)?,
            Node::Power(parts) => self.power(parts)?,
            Node::Call(name, arguments) => self.remembered_call(expression, name, arguments)?,
            Node::Loop(repeat) => self.run_loop(repeat, span)?,
            Node::Applied(function, axes) => self.applied(function, axes, span)?,
            Node::Prime(function) => self.prime(function, span)?,
            Node::List(entries) => self.list(entries, span)?,
            Node::Comparison(..) | Node::Logic { .. } => self.truth(expression)?.into(),
        };
        self.depth -= 1;
        if matches!(value, Value::Number(number) if !number.is_finite()) {
            let is_undefined = matches!(value, Value::Number(number) if number.is_nan());
            let help = is_undefined.then(|| advice::COMPLEX.into());
            return Err(Diagnostic { help, ..Diagnostic::at(span, "this value is not finite") });
        }
        if value.depth() > 3 * MAX_NESTING {
            return Err(too_deep());
        }
        self.charge(value.size(), span).map(|()| value)
    }

    fn sum(&mut self, terms: &'a [(bool, Expression)], span: &Span) -> Result<Value> {
        let mut values = Vec::new();
        for (subtracted, term) in terms {
            let value = self.value(term)?;
            values.push(if *subtracted { placed(span, value.negated())? } else { value });
        }
        placed(span, Value::sum(values))
    }

    fn product(&mut self, factors: &'a [(Join, Expression)], span: &Span) -> Result<Value> {
        let mut values = Vec::new();
        let mut awaits_dot = false;
        for (join, factor) in factors {
            awaits_dot &= *join != Join::Dot;
            let value = match (*join == Join::Over, self.value(factor)?, values.last_mut()) {
                (false, value, _) => value,
                (true, Value::Number(0.0), _) => {
                    return Err(Diagnostic::at(
                        &factor.span,
                        "this divisor is zero, so the value is not finite",
                    ));
                }
                // Dividing directly keeps `3/10` equal to `0.3`.
                (true, Value::Number(divisor), Some(Value::Number(last))) => {
                    *last /= divisor;
                    continue;
                }
                (true, value, _) => (1.0 / placed(&factor.span, value.function("a divisor"))?).into(),
            };
            // Between vectors, `*` may mean entry by entry, and `×` a cross product.
            if matches!(value, Value::Vector(_)) && std::mem::replace(&mut awaits_dot, true) {
                return Err(two_vectors(span));
            }
            values.push(value);
        }
        placed(span, Value::product(values))
    }

    fn power(&mut self, [base, exponent]: &'a [Expression; 2]) -> Result<Value> {
        let (value, exponent) = (self.value(base)?, self.function(exponent, "in an exponent")?);
        if exponent.constant() == Some(1.0) {
            return Ok(value);
        }
        Ok(placed(&base.span, value.function("raised to a power"))?.pow(exponent).into())
    }

    fn coordinate(&self, number: f64, span: &Span) -> Result<Value> {
        if (1.0..=self.dimension as f64).contains(&number) {
            return Ok(Value::Known(x(number as usize - 1)));
        }
        let indices: Vec<_> =
            self.indices.iter().map(|(name, value)| format!(" when {name} = {value}")).collect();
        let message = format!("the index {number} is out of range{}", indices.join(" and"));
        let shift = if number == 0.0 { ": if you count from 0, add 1 to every index" } else { "" };
        Err(Diagnostic::at(span, message).help(format!("the axes are x[1] to x[{}]{shift}", self.dimension)))
    }

    pub fn lookup(&mut self, name: &'a str, span: &Span) -> Result<Value> {
        if let Some((_, value)) = self.indices.iter().rfind(|index| index.0 == name) {
            return Ok(Value::Number(*value));
        }
        if let Some(&axis) = self.variables.get(name) {
            return Ok(Value::Known(x(axis)));
        }
        if let Some(parameter) = self.parameter(name, span) {
            return parameter;
        }
        if let Some(&expression) = self.definitions.get(name) {
            return self.definition(name, expression, span);
        }
        match name {
            "d" => Ok(Value::Number(self.dimension as f64)),
            "t" if self.names.has_time => Ok(Value::Known(x(self.time_axis))),
            "u" if let Some(reading) = &mut self.in_outputs => Ok(Value::Known(reading.outputs.unknown())),
            "lambda" if self.in_outputs.is_some() => {
                Err(Diagnostic::at(span, "an output cannot have lambda in it")
                    .help("the report has the eigenvalues"))
            }
            "u" => Ok(Affine { u: Some(unknown(self.dimension)), ..Affine::default() }.into()),
            "lambda" => Ok(Affine { lambda_known: Some(1.0.into()), ..Affine::default() }.into()),
            "x" if self.dimension == 1 => Ok(Value::Known(x(0))),
            _ if let Some(axis) = self.names.lettered_axis(name) => {
                self.lettered_axes.insert(axis);
                Ok(Value::Known(x(axis)))
            }
            _ if let Some(number) = functions::constant(name) => Ok(Value::Number(number)),
            _ if let Some(number) = coordinate_number(name) => self.coordinate(number, span),
            _ => self.earlier_output(name).ok_or_else(|| self.unknown_name(name, span)),
        }
    }

    /// Whether a formula has used this definition.
    pub fn has_used(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    fn definition(&mut self, name: &'a str, expression: &'a Expression, span: &Span) -> Result<Value> {
        if let Some(value) = self.defined.get(name) {
            return Ok(value.clone());
        }
        if let Some(start) = self.open.iter().position(|open| *open == name) {
            let message =
                format!("these definitions form a cycle: {} → {name}", self.open[start..].join(" → "));
            return Err(
                Diagnostic::at(span, message).help("give one of them a value that does not use the others")
            );
        }
        self.open.push(name);
        let indices = std::mem::take(&mut self.indices);
        let value = self.value(expression)?;
        self.indices = indices;
        self.open.pop();
        self.defined.insert(name, value.clone());
        Ok(value)
    }

    fn remembered_call(
        &mut self,
        call: &'a Expression,
        name: &str,
        arguments: &'a [Expression],
    ) -> Result<Value> {
        let dependence = (self.indices.len() > 1).then(|| {
            *self.dependence.entry(call).or_insert_with(|| {
                let used: Vec<usize> =
                    (0..self.indices.len()).filter(|&k| call.mentions(self.indices[k].0)).collect();
                (used.len() <= 1).then(|| used.first().copied().unwrap_or(0))
            })
        });
        let key = dependence.flatten().map(|k| (std::ptr::from_ref(call), self.indices[k].1.to_bits()));
        if let Some(value) = key.and_then(|key| self.calls.get(&key)) {
            return Ok(value.clone());
        }
        let value = self.call(name, arguments, &call.span)?;
        self.calls.extend(key.map(|key| (key, value.clone())));
        Ok(value)
    }

    fn run_loop(&mut self, repeat: &'a Loop, span: &Span) -> Result<Value> {
        let mut values = Vec::new();
        self.collect(repeat, 0, &mut values, span)?;
        if !repeat.is_sum && values.iter().filter(|value| matches!(value, Value::Vector(_))).count() > 1 {
            return Err(two_vectors(span));
        }
        placed(span, if repeat.is_sum { Value::sum(values) } else { Value::product(values) })
    }

    fn collect(
        &mut self,
        repeat: &'a Loop,
        level: usize,
        values: &mut Vec<Value>,
        span: &Span,
    ) -> Result<()> {
        let Some(range) = repeat.ranges.get(level) else {
            return self.value(&repeat.body).map(|value| values.push(value));
        };
        let (first, last) = (self.whole_number(&range.ends[0])?, self.whole_number(&range.ends[1])?);
        let (count, mut before) = ((last - first + 1.0).max(0.0) as usize, self.work);
        for step in 0..count {
            // The second pass, with definitions already known, foretells the cost, so that a runaway loop is refused at once.
            if step == 2 && (self.work - before).saturating_mul(count) > 4 * limits::FACTORS
                || count > limits::FACTORS
            {
                self.charge(usize::MAX, span)?;
            }
            before = self.work;
            self.charge(1, span)?;
            self.indices.push((&range.variable, first + step as f64));
            let kept = match &range.filter {
                None => true,
                Some(filter) => {
                    self.truth(filter)?.constant().ok_or_else(|| {
                        Diagnostic::at(&filter.span, "a loop's condition cannot depend on the point")
                            .help("use if(…, a, b) in its body")
                    })? != 0.0
                }
            };
            if kept {
                self.collect(repeat, level + 1, values, span)?;
            }
            self.indices.pop();
        }
        Ok(())
    }
}

/// The infinity that an `end` is, if it is one. The file's own `names` win over ours.
pub fn infinity(end: &Expression, names: &Names) -> Option<f64> {
    match &end.node {
        Node::Number(number) => number.is_infinite().then_some(*number),
        Node::Name(name) if !names.contains(name) => {
            advice::INFINITIES.contains(&name.as_str()).then_some(f64::INFINITY)
        }
        Node::Sum(terms) if let [(is_negated, term)] = &terms[..] => {
            infinity(term, names).map(|end| if *is_negated { -end } else { end })
        }
        _ => None,
    }
}

/// The value of a formula with no variable in it.
pub fn constant(formula: &Expression) -> Result<f64> {
    Scope::new(0, &Names::default(), &[], &[]).number(formula)
}
