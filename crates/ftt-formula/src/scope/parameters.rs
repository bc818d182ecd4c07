//! What the names of uncertain parameters stand for.

use ftt_core::{Field, x};

use super::Scope;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::syntax::Expression;
use crate::value::Value;

impl<'a> Scope<'a> {
    /// Gives the next coordinates to a parameter, or to a list of `count`.
    pub fn declare_parameter(&mut self, name: &'a str, count: Option<usize>) {
        self.parameters.insert(name, (self.time_axis, count));
        self.time_axis += count.unwrap_or(1);
    }

    /// `None` if `name` is no parameter's.
    pub(super) fn parameter(&self, name: &str, span: &Span) -> Option<Result<Value>> {
        Some(match *self.parameters.get(name)? {
            (coordinate, None) => Ok(Value::Known(x(coordinate))),
            (_, Some(count)) => {
                Err(Diagnostic::at(span, format!("`{name}` is a list of parameters, and needs an index"))
                    .help(format!("write {name}[1], or sum({name}[k] for k in 1:{count})")))
            }
        })
    }

    pub(super) fn entry(&mut self, list: &str, index: &'a Expression, span: &Span) -> Result<Value> {
        let number = self.whole_number(index)?;
        let (first, count) =
            self.parameters.get(list).map_or((0, 0), |&(first, count)| (first, count.unwrap_or(1)));
        if (1.0..=count as f64).contains(&number) {
            return Ok(Value::Known(x(first + number as usize - 1)));
        }
        Err(Diagnostic::at(span, format!("the index {number} is out of range"))
            .help(format!("the parameters are {list}[1] to {list}[{count}]")))
    }

    /// The name of the parameter that has this coordinate.
    pub fn parameter_name(&self, coordinate: usize) -> Option<&'a str> {
        let has = |(first, count): (usize, Option<usize>)| {
            (first..first + count.unwrap_or(1)).contains(&coordinate)
        };
        self.parameters.iter().find(|(_, place)| has(**place)).map(|(name, _)| *name)
    }

    /// For a formula with a parameter in it, in a place that needs a number.
    pub fn refusal_of_parameter(&self, formula: &Field, span: &Span) -> Option<Diagnostic> {
        let name = formula.axes().into_iter().find_map(|coordinate| self.parameter_name(coordinate))?;
        Some(Diagnostic::at(span, format!("this must be a fixed number, but the parameter `{name}` is uncertain")).help("give a number. For an uncertain length L, scale the coordinate to fixed ends: with x = L*z, each \
                    diff(u, x) becomes diff(u, z)/L"))
    }
}
