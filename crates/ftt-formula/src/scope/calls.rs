//! Calls of functions.

use ftt_core::{Bessel, Field};

use super::{Scope, placed};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::functions::{self, Function};
use crate::syntax::{Expression, MAX_NESTING};
use crate::value::Value;

/// A Bessel function costs as many steps as its order, and a zero as many as its number.
const HIGHEST_ORDER: f64 = 200.0;
const HIGHEST_ZERO: f64 = 1000.0;

/// The zeros of `J_n` lie above `n` and more than 3 apart, so unit steps pass them one at a time.
fn bessel_zero(order: i32, number: usize) -> f64 {
    let is_negative = |z: f64| libm::jn(order, z) < 0.0;
    let steps = (order..).map(f64::from).filter(|&z| is_negative(z) != is_negative(z + 1.0));
    let mut lower = steps.take(number).last().unwrap_or(f64::NAN);
    let mut width = 1.0;
    while lower + width > lower {
        width /= 2.0;
        if is_negative(lower) == is_negative(lower + width) {
            lower += width;
        }
    }
    lower
}

fn wrong_count(name: &str, function: Function, count: usize, span: &Span) -> Diagnostic {
    let wanted = match function {
        Function::Fold(_) => "from 2 to 100 arguments",
        Function::If => "three arguments, as in if(x1 < 0.5, 1, 2)",
        Function::Clip => "three arguments: a formula and its two bounds",
        Function::Bessel(_) => "two arguments, the order first",
        Function::Binary(_) | Function::Dot | Function::BesselZero => "two arguments",
        _ => "one argument",
    };
    let diagnostic = Diagnostic::at(span, format!("{name} takes {wanted}, but has {count}"));
    match function {
        _ if functions::is_among(name, "log") => {
            diagnostic.help("the logarithm of z to the base b is log(z)/log(b)")
        }
        _ if functions::is_among(name, "atan arctan") => {
            diagnostic.help("the angle of the point (x, y) is atan2(y, x); Mathematica's ArcTan has x first")
        }
        Function::Unary(_) => diagnostic.help("a decimal number is written with a point"),
        _ => diagnostic,
    }
}

impl<'a> Scope<'a> {
    pub(super) fn call(&mut self, name: &str, arguments: &'a [Expression], span: &Span) -> Result<Value> {
        if self.names.is_output_call(name) || self.in_outputs.is_some() && name == "integral" {
            return self.output_call(name, arguments, span);
        }
        if let ("abs", [argument]) = (name, arguments)
            && let Value::Vector(components) = self.value(argument)?
        {
            return placed(
                span,
                Value::dot(&components, &components).and_then(|square| square.function("in a length")),
            )
            .map(|square| square.sqrt().into());
        }
        // With one argument, `D` is more likely a diffusivity than Mathematica's derivative.
        let derivative = (name == "D" && arguments.len() > 1).then_some(Function::Derivative);
        let function =
            derivative.or_else(|| functions::find(name)).ok_or_else(|| self.unknown_function(name, span))?;
        match (function, arguments) {
            (Function::If, [condition, then, otherwise]) => self.choice(condition, then, otherwise, span),
            (Function::Derivative, [function, by @ ..]) => self.diff(function, by, span),
            (Function::Gradient, [function, axes @ ..]) => {
                Ok(Value::Vector(self.gradient(function, axes)?.into()))
            }
            (Function::Laplacian, [function, axes @ ..]) => self.laplace(function, axes, span),
            (Function::Divergence, [flux, axes @ ..]) => self.div(flux, axes, span),
            (Function::Dot, [a, b]) => placed(span, Value::dot(&self.vector(a)?, &self.vector(b)?)),
            (Function::NormalDerivative, [argument]) => self.normal_derivative(argument),
            (Function::Identity, [argument]) => self.value(argument),
            _ => self.pointwise(name, function, arguments, span).map(Value::from),
        }
    }

    /// A function of formulas, which may have `u` in them.
    fn pointwise(
        &mut self,
        name: &str,
        function: Function,
        arguments: &'a [Expression],
        span: &Span,
    ) -> Result<Field> {
        let inside = format!("inside {name}(…)");
        let fields =
            arguments.iter().map(|argument| self.function(argument, &inside)).collect::<Result<Vec<_>>>()?;
        let number = |index: usize| {
            let message = format!("{name} takes a number here, which does not depend on the point");
            fields[index].constant().ok_or_else(|| Diagnostic::at(&arguments[index].span, message))
        };
        let whole = |index: usize, what: &str, least: f64, most: f64| match number(index)? {
            number if number.fract() == 0.0 && (least..=most).contains(&number) => Ok(number as i32),
            number => Err(Diagnostic::at(
                &arguments[index].span,
                format!("{what} must be a whole number from {least} to {most}, but is {number}"),
            )),
        };
        Ok(match (function, &fields[..]) {
            (Function::Unary(function), [z]) => function(z),
            (Function::Binary(function), [a, b]) => function(a, b),
            (Function::Numeric(function), [_]) => function(number(0)?).into(),
            (Function::Fold(function), [first, rest @ ..]) if (1..MAX_NESTING).contains(&rest.len()) => {
                rest.iter().fold(first.clone(), |best, other| function(&best, other))
            }
            (Function::Clip, [z, least, most]) => z.max(least).min(most),
            (Function::Heaviside, [z]) => 0.5 + 0.5 * z.sign(),
            (Function::Heaviside, [z, at_zero]) => z.if_negative(0.0, (-z).if_negative(1.0, at_zero)),
            (Function::BesselOfOrder(family, order), [z]) => z.bessel(family, order),
            (Function::Bessel(family), [_, z]) => {
                let is_cylindrical = matches!(family, Bessel::J | Bessel::Y | Bessel::I | Bessel::K);
                let least = if is_cylindrical { -HIGHEST_ORDER } else { 0.0 };
                let order = whole(0, "the order", least, HIGHEST_ORDER).map_err(|cause| {
                    cause.help("the order comes first; for half orders, besselj(n + 1/2, z) is sqrt(2*z/pi)*spherical_jn(n, z)")
                })?;
                self.charge(order.unsigned_abs() as usize, span)?;
                self.note_two_meanings(name);
                let changes_sign = order < 0 && order % 2 != 0 && matches!(family, Bessel::J | Bessel::Y);
                (if changes_sign { -1.0 } else { 1.0 }) * z.bessel(family, order.unsigned_abs())
            }
            (Function::BesselZero, [_, _]) => {
                let order = whole(0, "the order", 0.0, HIGHEST_ORDER)?;
                let number = whole(1, "the zero's number", 1.0, HIGHEST_ZERO)? as usize;
                // Three steps a zero, and 53 halvings, each as costly as the order.
                self.charge((3 * number + 53) * (1 + order as usize / 4), span)?;
                bessel_zero(order, number).into()
            }
            _ => return Err(wrong_count(name, function, arguments.len(), span)),
        })
    }

    fn note_two_meanings(&mut self, name: &str) {
        if let Some(letter) =
            name.trim_start_matches("sp.").strip_suffix('n').filter(|letter| matches!(*letter, "j" | "y"))
        {
            self.notes.insert(format!(
                "`{name}` is read as SciPy's, which is bessel{letter}; SymPy's is spherical_{letter}n here"
            ));
        }
    }

    /// `f(x, y)`, which is `f` if those are the axes that it may depend on.
    pub(super) fn applied(
        &mut self,
        function: &'a Expression,
        names: &'a [Expression],
        span: &Span,
    ) -> Result<Value> {
        let value = self.value(function)?;
        let axes = names.iter().map(|name| self.axis(name)).collect::<Result<Vec<_>>>()?;
        let is_every_axis =
            axes.strip_suffix(&[self.time_axis]).unwrap_or(&axes).iter().copied().eq(0..self.dimension);
        let fits = match &value {
            // `k(x)` could be a product.
            Value::Number(_) => is_every_axis && axes.len() > 1,
            Value::Known(field) => {
                is_every_axis
                    || field.axes().into_iter().filter(|&axis| self.parameter_name(axis).is_none()).eq(axes)
            }
            _ => is_every_axis,
        };
        let help = "write the name alone, or with `*` for a product: a definition is a formula of the axes, and takes no others";
        let message = || format!("these are not its arguments: the axes are {}", self.axis_names());
        if fits { Ok(value) } else { Err(Diagnostic::at(span, message()).help(help)) }
    }
}
