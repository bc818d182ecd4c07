//! Comparisons, and the choices that they make.

use ftt_core::Field;

use super::{Scope, placed};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::syntax::{Expression, MAX_NESTING, Node};
use crate::value::{Outcome, Value};
use ftt_core::has_unknown;

/// Tests, each negative where it holds, joined by logic.
enum Test {
    Fixed(bool),
    Negative(Field),
    Not(Box<Test>),
    All(Vec<Test>),
}

impl Test {
    fn not(self) -> Self {
        if let Test::Fixed(holds) = self { Test::Fixed(!holds) } else { Test::Not(Box::new(self)) }
    }

    fn all(mut tests: Vec<Test>) -> Self {
        tests.retain(|test| !matches!(test, Test::Fixed(true)));
        if tests.is_empty() || tests.iter().any(|test| matches!(test, Test::Fixed(false))) {
            Test::Fixed(tests.is_empty())
        } else {
            Test::All(tests)
        }
    }

    fn choose(&self, then: Field, otherwise: Field) -> Field {
        match self {
            Test::Fixed(true) => then,
            Test::Fixed(false) => otherwise,
            Test::Negative(field) => field.if_negative(then, otherwise),
            Test::Not(test) => test.choose(otherwise, then),
            Test::All(tests) => {
                tests.iter().rev().fold(then, |inner, test| test.choose(inner, otherwise.clone()))
            }
        }
    }
}

impl<'a> Scope<'a> {
    pub(super) fn choice(
        &mut self,
        condition: &'a Expression,
        then: &'a Expression,
        otherwise: &'a Expression,
        span: &Span,
    ) -> Result<Value> {
        let test = self.test(condition)?;
        // The other branch may hold an index that is out of range.
        if let Test::Fixed(holds) = test {
            return self.value(if holds { then } else { otherwise });
        }
        let (then, otherwise) = (self.value(then)?, self.value(otherwise)?);
        // A choice between linear terms stays linear.
        let is_nonlinear = then.is_nonlinear()
            || otherwise.is_nonlinear()
            || has_unknown(&test.choose(1.0.into(), 0.0.into()));
        let as_field = |value: &Value| if is_nonlinear { value.function("") } else { value.field("") };
        if let (Ok(then), Ok(otherwise)) = (as_field(&then), as_field(&otherwise)) {
            return Ok(test.choose(then, otherwise).into());
        }
        let masked = |value: Value, a: f64, b: f64| {
            Value::product(vec![test.choose(a.into(), b.into()).into(), value])
        };
        placed(
            span,
            masked(then, 1.0, 0.0).and_then(|then| Value::sum(vec![then, masked(otherwise, 0.0, 1.0)?])),
        )
    }

    /// 1 where a condition holds, and 0 elsewhere.
    pub(super) fn truth(&mut self, condition: &'a Expression) -> Result<Field> {
        Ok(self.test(condition)?.choose(1.0.into(), 0.0.into()))
    }

    fn test(&mut self, condition: &'a Expression) -> Result<Test> {
        let mut tests = Vec::new();
        match &condition.node {
            Node::Logic { operands, .. } | Node::Comparison(operands, _) if operands.len() > MAX_NESTING => {
                Err(Diagnostic::at(
                    &condition.span,
                    format!("a condition has more parts than the limit of {MAX_NESTING}"),
                ))
            }
            Node::Logic { all, operands } => {
                for operand in operands {
                    let test = self.test(operand)?;
                    tests.push(if *all { test } else { test.not() });
                    if matches!(tests.last(), Some(Test::Fixed(false))) {
                        break;
                    }
                }
                Ok(if *all { Test::all(tests) } else { Test::all(tests).not() })
            }
            Node::Comparison(operands, signs) => {
                for (pair, &sign) in operands.windows(2).zip(signs) {
                    let (a, b) = (self.value(&pair[0])?, self.value(&pair[1])?);
                    tests.push(placed(&condition.span, compare(&a, sign, &b))?);
                }
                Ok(Test::all(tests))
            }
            _ => Err(Diagnostic::at(&condition.span, "expected a comparison, such as x1 < 0.5")),
        }
    }
}

fn compare(a: &Value, sign: &str, b: &Value) -> Outcome<Test> {
    let (a, b) = if matches!(sign, ">" | "<=") { (b, a) } else { (a, b) };
    let difference = match (a, b) {
        (Value::Number(a), Value::Number(b)) => Ok(a - b),
        _ => {
            let field = a.function("in a condition")? - b.function("in a condition")?;
            field.constant().ok_or(field)
        }
    };
    let test = match (matches!(sign, "==" | "!="), difference) {
        (true, Ok(number)) => Test::Fixed(number == 0.0),
        (true, Err(_)) => {
            return Err(format!("`{sign}` compares only numbers and indices; for the point, use < or >"));
        }
        (false, Ok(number)) => Test::Fixed(number < 0.0),
        (false, Err(field)) => Test::Negative(field),
    };
    Ok(if matches!(sign, "<=" | ">=" | "!=") { test.not() } else { test })
}
