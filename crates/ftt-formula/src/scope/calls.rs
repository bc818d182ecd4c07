//! The functions of the formula language, and conditions.

use ftt_core::{Derivative, Field};

use super::{Scope, placed};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::functions::{FUNCTIONS, elementary};
use crate::parser::{Expression, MAX_NESTING, Node};
use crate::value::{Affine, Value};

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
    pub fn call(&mut self, name: &str, arguments: &'a [Expression], span: &Span) -> Result<Value> {
        let inside = format!("inside {name}(…)");
        match (name, arguments, elementary(name)) {
            (_, [argument], Some(function)) => Ok(function(&self.field(argument, &inside)?).into()),
            ("min" | "max", [first, rest @ ..], _) if (1..MAX_NESTING).contains(&rest.len()) => {
                let mut best = self.field(first, &inside)?;
                for argument in rest {
                    let other = self.field(argument, &inside)?;
                    best = if name == "min" { best.min(other) } else { best.max(other) };
                }
                Ok(best.into())
            }
            ("if", [condition, then, otherwise], _) => self.choice(condition, then, otherwise, span),
            ("diff", [function, axes @ ..], _) if !axes.is_empty() => {
                let mut value = self.value(function)?;
                for axis in axes {
                    let wrong = || {
                        Diagnostic::at(&axis.span, "expected the variable to differentiate by")
                            .help("a second derivative is diff(u, x1, x1)")
                    };
                    let axis = self
                        .value(axis)?
                        .field("")
                        .ok()
                        .and_then(|field| field.coordinate())
                        .ok_or_else(wrong)?;
                    value = self.named_derivative(&value, axis, span)?;
                }
                Ok(value)
            }
            ("grad", [function], _) => Ok(Value::Vector(self.gradient(function)?.into())),
            ("laplace", [function], _) => {
                let gradient = self.gradient(function)?;
                self.divergence(&gradient, span)
            }
            ("div", [flux], _) => {
                let flux = self.vector(flux)?;
                self.divergence(&flux, span)
            }
            ("dot", [a, b], _) => {
                let pairs = self.vector(a)?.into_iter().zip(self.vector(b)?);
                placed(
                    span,
                    pairs
                        .map(|(a, b)| Value::product(vec![a, b]))
                        .collect::<std::result::Result<_, _>>()
                        .and_then(Value::sum),
                )
            }
            ("dn", [argument], _) => self.normal_derivative(argument),
            _ if FUNCTIONS.contains(&name) || name == "ln" => {
                let wanted = match name {
                    "min" | "max" => "from 2 to 100 arguments",
                    "if" => "three arguments, as in if(x1 < 0.5, 1, 2)",
                    "diff" => "a formula and its variables, as in diff(u, x1)",
                    "dot" => "two arguments",
                    _ => "one argument (and a decimal number is written with a point)",
                };
                Err(Diagnostic::at(span, format!("{name} takes {wanted}, but has {}", arguments.len())))
            }
            _ => {
                let diagnostic = Diagnostic::at(span, format!("unknown function `{name}`"));
                Err(if name == "u" {
                    diagnostic.help("write u alone; a face's condition goes in a [[face]] table")
                } else {
                    diagnostic.suggest(name, FUNCTIONS)
                })
            }
        }
    }

    fn derivative(&mut self, value: &Value, axis: usize, span: &Span) -> Result<Value> {
        let derivative = placed(span, value.derivative(axis, &mut self.work))?;
        self.charge(if matches!(value, Value::Unknown(_)) { value.size() } else { 1 }, span)
            .map(|()| derivative)
    }

    /// A derivative along an axis that the formula names.
    fn named_derivative(&mut self, value: &Value, axis: usize, span: &Span) -> Result<Value> {
        let derivative = self.derivative(value, axis, span)?;
        if let Value::Unknown(affine) = &derivative {
            let mut terms = affine.u.iter().flat_map(|u| u.leading_terms());
            let is_second = terms.any(|term| term.1 == Derivative::Second(axis, axis));
            let order = self.derivatives.orders.entry(axis).or_default();
            *order = (*order).max(1 + usize::from(is_second));
        }
        Ok(derivative)
    }

    fn gradient(&mut self, function: &'a Expression) -> Result<Vec<Value>> {
        let value = self.value(function)?;
        (0..self.dimension).map(|axis| self.derivative(&value, axis, &function.span)).collect()
    }

    fn divergence(&mut self, flux: &[Value], span: &Span) -> Result<Value> {
        self.derivatives.has_divergence |=
            flux.iter().any(|component| matches!(component, Value::Unknown(_)));
        let terms = flux
            .iter()
            .enumerate()
            .map(|(axis, component)| self.derivative(component, axis, span))
            .collect::<Result<_>>()?;
        placed(span, Value::sum(terms))
    }

    fn vector(&mut self, expression: &'a Expression) -> Result<Vec<Value>> {
        match self.value(expression)? {
            Value::Vector(components) => Ok(components.to_vec()),
            _ => Err(Diagnostic::at(&expression.span, "expected a vector, such as a*grad(u)")),
        }
    }

    fn normal_derivative(&mut self, argument: &'a Expression) -> Result<Value> {
        if let Ok(Affine { known: None, u: Some(u), normal: None, lambda_known: None, lambda_u: None }) =
            self.value(argument)?.affine()
            && let [(factor, Derivative::Value)] = u.leading_terms().collect::<Vec<_>>()[..]
            && factor.constant().is_some()
        {
            return Ok(Affine { normal: Some(factor.clone()), ..Affine::default() }.into());
        }
        Err(Diagnostic::at(&argument.span, "dn takes only u")
            .help("for a known function write diff(w, x1), with a minus sign on a lower face"))
    }

    fn choice(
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
        if let (Ok(then), Ok(otherwise)) = (then.field(""), otherwise.field("")) {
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
    pub fn truth(&mut self, condition: &'a Expression) -> Result<Field> {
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

fn compare(a: &Value, sign: &str, b: &Value) -> crate::value::Outcome<Test> {
    let (a, b) = if matches!(sign, ">" | "<=") { (b, a) } else { (a, b) };
    let difference = match (a, b) {
        (Value::Number(a), Value::Number(b)) => Ok(a - b),
        _ => {
            let field = a.field("in a condition")? - b.field("in a condition")?;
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
