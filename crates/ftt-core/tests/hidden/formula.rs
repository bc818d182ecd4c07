//! Formulas that the references evaluate for themselves, and that print as a problem file has them.

use std::fmt;
use std::ops::{Add, Div, Mul, Sub};
use std::rc::Rc;

use ftt_core::{Field, diff, unknown};

#[derive(Clone)]
pub struct Formula(Rc<Node>);

enum Node {
    Number(f64),
    Coordinate(usize),
    Unknown,
    Slope(usize),
    Arithmetic(char, Formula, Formula),
    Power(Formula, f64),
    Call { name: &'static str, of_number: fn(f64) -> f64, of_field: fn(&Field) -> Field, argument: Formula },
    IfNegative([Formula; 3]),
}

pub fn x(axis: usize) -> Formula {
    Formula(Rc::new(Node::Coordinate(axis)))
}

/// The solution, in a nonlinear term. [`Formula::along`] evaluates a formula of it alone.
pub fn u() -> Formula {
    Formula(Rc::new(Node::Unknown))
}

/// `∂u/∂x`, in a nonlinear term.
pub fn slope(axis: usize) -> Formula {
    Formula(Rc::new(Node::Slope(axis)))
}

fn arithmetic<T>(symbol: char, left: T, right: T) -> T
where
    T: Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    match symbol {
        '+' => left + right,
        '-' => left - right,
        '*' => left * right,
        _ => left / right,
    }
}

impl Formula {
    pub fn sum(terms: impl IntoIterator<Item = Formula>) -> Formula {
        terms.into_iter().fold(0.0.into(), Add::add)
    }

    pub fn product(factors: impl IntoIterator<Item = Formula>) -> Formula {
        factors.into_iter().fold(1.0.into(), Mul::mul)
    }

    pub fn pow(&self, exponent: f64) -> Formula {
        Formula(Rc::new(Node::Power(self.clone(), exponent)))
    }

    fn call(&self, name: &'static str, of_number: fn(f64) -> f64, of_field: fn(&Field) -> Field) -> Formula {
        Formula(Rc::new(Node::Call { name, of_number, of_field, argument: self.clone() }))
    }

    pub fn exp(&self) -> Formula {
        self.call("exp", f64::exp, Field::exp)
    }

    pub fn ln(&self) -> Formula {
        self.call("log", f64::ln, Field::ln)
    }

    pub fn cos(&self) -> Formula {
        self.call("cos", f64::cos, Field::cos)
    }

    pub fn cosh(&self) -> Formula {
        self.call("cosh", f64::cosh, Field::cosh)
    }

    pub fn sin(&self) -> Formula {
        self.call("sin", f64::sin, Field::sin)
    }

    pub fn tanh(&self) -> Formula {
        self.call("tanh", f64::tanh, Field::tanh)
    }

    /// `exp(−(self / width)²)`
    pub fn bump(&self, width: f64) -> Formula {
        (-1.0 * (self / width).pow(2.0)).exp()
    }

    pub fn if_negative(&self, then: impl Into<Formula>, otherwise: impl Into<Formula>) -> Formula {
        Formula(Rc::new(Node::IfNegative([self.clone(), then.into(), otherwise.into()])))
    }

    fn number(&self) -> Option<f64> {
        if let Node::Number(value) = *self.0 { Some(value) } else { None }
    }

    pub fn is_zero(&self) -> bool {
        self.number() == Some(0.0)
    }

    /// Leaves out what a user would not type.
    fn join(symbol: char, left: Formula, right: Formula) -> Formula {
        match (left.number(), symbol, right.number()) {
            (Some(left), _, Some(right)) => arithmetic(symbol, left, right).into(),
            (_, '+' | '-', Some(0.0)) | (_, '*' | '/', Some(1.0)) | (Some(0.0), '*' | '/', _) => left,
            (Some(0.0), '+', _) | (Some(1.0), '*', _) | (_, '*', Some(0.0)) => right,
            _ => Formula(Rc::new(Node::Arithmetic(symbol, left, right))),
        }
    }

    fn evaluate(&self, coordinate: &impl Fn(usize) -> f64) -> f64 {
        match &*self.0 {
            Node::Number(value) => *value,
            Node::Coordinate(axis) => coordinate(*axis),
            // No point has this coordinate.
            Node::Unknown | Node::Slope(_) => coordinate(usize::MAX),
            Node::Arithmetic(symbol, left, right) => {
                arithmetic(*symbol, left.evaluate(coordinate), right.evaluate(coordinate))
            }
            Node::Power(base, exponent) => base.evaluate(coordinate).powf(*exponent),
            Node::Call { of_number, argument, .. } => of_number(argument.evaluate(coordinate)),
            Node::IfNegative([test, then, otherwise]) => {
                if test.evaluate(coordinate) < 0.0 { then } else { otherwise }.evaluate(coordinate)
            }
        }
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        self.evaluate(&|axis| point[axis])
    }

    /// The value of a formula of one axis, whichever that is.
    pub fn along(&self, coordinate: f64) -> f64 {
        self.evaluate(&|_| coordinate)
    }

    pub fn field(&self) -> Field {
        match &*self.0 {
            Node::Number(value) => (*value).into(),
            Node::Coordinate(axis) => ftt_core::x(*axis),
            Node::Unknown => unknown(1).value().unwrap(),
            Node::Slope(axis) => diff(&unknown(axis + 1), *axis).value().unwrap(),
            Node::Arithmetic(symbol, left, right) => arithmetic(*symbol, left.field(), right.field()),
            Node::Power(base, exponent) => base.field().pow(*exponent),
            Node::Call { of_field, argument, .. } => of_field(&argument.field()),
            Node::IfNegative([test, then, otherwise]) => {
                test.field().if_negative(then.field(), otherwise.field())
            }
        }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &*self.0 {
            Node::Number(value) if *value < 0.0 => write!(out, "({value:?})"),
            Node::Number(value) => write!(out, "{value:?}"),
            Node::Coordinate(axis) => write!(out, "x{}", axis + 1),
            Node::Unknown => write!(out, "u"),
            Node::Slope(axis) => write!(out, "diff(u, x{})", axis + 1),
            Node::Arithmetic(symbol, left, right) => write!(out, "({left}{symbol}{right})"),
            Node::Power(base, exponent) => write!(out, "({base}^{})", Formula::from(*exponent)),
            Node::Call { name, argument, .. } => write!(out, "{name}({argument})"),
            Node::IfNegative([test, then, otherwise]) => write!(out, "if({test} < 0, {then}, {otherwise})"),
        }
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Formula(Rc::new(Node::Number(value)))
    }
}

impl From<&Formula> for Formula {
    fn from(formula: &Formula) -> Self {
        formula.clone()
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $symbol:literal),+) => {$(
        operators!(@one $trait $method $symbol, Formula, T, T: Into<Formula>);
        operators!(@one $trait $method $symbol, &Formula, T, T: Into<Formula>);
        operators!(@one $trait $method $symbol, f64, Formula,);
        operators!(@one $trait $method $symbol, f64, &Formula,);
    )+};
    (@one $trait:ident $method:ident $symbol:literal, $left:ty, $right:ty, $($generics:tt)*) => {
        impl<$($generics)*> $trait<$right> for $left {
            type Output = Formula;

            fn $method(self, right: $right) -> Formula {
                Formula::join($symbol, self.into(), right.into())
            }
        }
    };
}

operators!(Add add '+', Sub sub '-', Mul mul '*', Div div '/');
