//! What formulas mean in an output, where `u` is a function like any other and has integrals and point values.

use ftt_core::{Outputs, Problem};
use rustc_hash::FxHashMap;

use super::{InOutputs, Scope};
use crate::advice;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::syntax::{Expression, Node};
use crate::value::Value;

impl<'a> Scope<'a> {
    pub fn begin_outputs(&mut self, problem: &Problem) {
        let (outputs, axes) = (Outputs::new(problem.dimension()), problem.axes().clone());
        self.in_outputs = Some(InOutputs { outputs, axes, earlier: FxHashMap::default() });
    }

    pub fn add_output(&mut self, name: &'a str, formula: &'a Expression) -> Result<()> {
        let field = self.field(formula, "in an output")?;
        if let Some(InOutputs { outputs, earlier, .. }) = &mut self.in_outputs {
            outputs.add(name, &field).map_err(|cause| Diagnostic::at(&formula.span, cause))?;
            earlier.insert(name, field);
        }
        Ok(())
    }

    pub fn take_outputs(&mut self) -> Option<Outputs> {
        self.in_outputs.take().map(|reading| reading.outputs)
    }

    pub(super) fn earlier_output(&self, name: &str) -> Option<Value> {
        self.in_outputs.as_ref()?.earlier.get(name).cloned().map(Value::from)
    }

    /// `integral(f)`, `at(f, POINT)` and `u(POINT)`.
    pub(super) fn output_call(
        &mut self,
        name: &str,
        arguments: &'a [Expression],
        span: &Span,
    ) -> Result<Value> {
        if self.in_outputs.is_none() {
            let (message, help) = match name {
                "u" => ("u cannot be taken at another point".into(), advice::POINT),
                _ => (format!("{name}(…) can stand only in [outputs]"), advice::INTEGRAL),
            };
            return Err(Diagnostic::at(span, message).help(help));
        }
        let (formula, point) = match (name, arguments) {
            ("u", point) => (self.lookup("u", span)?, Some(point)),
            ("integral", [formula]) => (self.value(formula)?, None),
            ("at", [formula, point @ ..]) => (self.value(formula)?, Some(point)),
            _ => {
                return Err(Diagnostic::at(span, "write integral(FORMULA) or at(FORMULA, POINT)")
                    .help("an integral is over the whole domain; for a part of it, write integral(if(x1 < 0.5, u, 0))"));
            }
        };
        let formula = super::placed(span, formula.field("in an output"))?;
        let point = point.map(|point| self.point(point, span)).transpose()?;
        let number = self.in_outputs.as_mut().map(|InOutputs { outputs, .. }| match point {
            Some(point) => outputs.at(formula, &point),
            None => outputs.integral(formula),
        });
        self.check_output_size(span)?;
        Ok(number.map_or(Value::Number(f64::NAN), Value::from))
    }

    pub(super) fn check_output_size(&self, span: &Span) -> Result<()> {
        let checked = self.in_outputs.iter().try_for_each(|reading| reading.outputs.check_size());
        checked.map_err(|cause| Diagnostic::at(span, cause))
    }

    /// One number for every axis, or one for each, alone or in a list.
    fn point(&mut self, arguments: &'a [Expression], span: &Span) -> Result<Vec<f64>> {
        let arguments =
            if let [Expression { node: Node::List(entries), .. }] = arguments { entries } else { arguments };
        if arguments.len() != 1 && arguments.len() != self.dimension {
            let message = format!(
                "this point has {} coordinates, but the dimension is {}",
                arguments.len(),
                self.dimension
            );
            let help = match self.names.has_time {
                true => "leave the time out: an output is reported at the end, and at each of `times`",
                false => "give one number for each axis, or one for all",
            };
            return Err(Diagnostic::at(span, message).help(help));
        }
        let numbers = arguments.iter().map(|argument| self.number(argument)).collect::<Result<Vec<_>>>()?;
        self.charge(self.dimension, span)?;
        let point: Vec<f64> = numbers.into_iter().cycle().take(self.dimension).collect();
        if self.in_outputs.as_ref().is_some_and(|reading| !reading.axes.contains(&point)) {
            return Err(Diagnostic::at(span, "this point is outside the domain"));
        }
        Ok(point)
    }
}
