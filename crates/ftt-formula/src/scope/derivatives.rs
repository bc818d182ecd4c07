//! Derivatives and vectors.

use ftt_core::Derivative;

use super::{Scope, placed};
use crate::advice;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::syntax::{Expression, Node};
use crate::value::{Affine, Value};

/// The largest count in `diff(f, x, 2)`. Each derivative can double a formula's size.
const HIGHEST_ORDER: f64 = 8.0;

/// The arguments, with the entries of a list in its place.
fn flattened(arguments: &[Expression]) -> impl Iterator<Item = &Expression> {
    arguments.iter().flat_map(|argument| match &argument.node {
        Node::List(entries) => &entries[..],
        _ => std::slice::from_ref(argument),
    })
}

impl<'a> Scope<'a> {
    /// The value of what a derivative is taken of, where an unknown name is most likely another unknown.
    fn differentiated(&mut self, function: &'a Expression) -> Result<Value> {
        match self.stranger(function) {
            Some(name) => Err(self.another_unknown(name, &function.span)),
            None => self.value(function),
        }
    }

    pub(super) fn axis(&mut self, name: &'a Expression) -> Result<usize> {
        let axis = self.value(name)?.field("").ok().and_then(|field| field.coordinate());
        if let Some(parameter) = axis.and_then(|axis| self.parameter_name(axis)) {
            return Err(Diagnostic::at(&name.span, format!("`{parameter}` is a parameter, and no axis"))
                .help("for derivatives by it, evaluate the model with --gradient; to make it an axis, list it in `variables`"));
        }
        axis.filter(|&axis| axis <= self.time_axis).ok_or_else(|| {
            Diagnostic::at(&name.span, "expected the variable to differentiate by").help(format!(
                "the axes are {}; {}",
                self.axis_names(),
                advice::DERIVATIVE
            ))
        })
    }

    /// Where a derivative names no axis.
    fn only_axis(&self, span: &Span) -> Result<usize> {
        let first = self.axis_name(0);
        let help = format!("write diff(u, {first}), diff(u, {first}, {first}) or laplace(u)");
        let unclear = || {
            Diagnostic::at(span, format!("this derivative names none of the {} axes", self.dimension))
                .help(help)
        };
        if self.names.has_time {
            return Err(Diagnostic::at(span, "this derivative names no variable")
                .help(format!("write diff(u, t) or diff(u, {first})")));
        }
        if self.dimension == 1 { Ok(0) } else { Err(unclear()) }
    }

    /// `diff(f, x, y)`, `diff(f, x, 2)` and `D[f, {x, 2}]`; on one axis also `diff(f)` and `diff(f, 2)`.
    pub(super) fn diff(
        &mut self,
        function: &'a Expression,
        by: &'a [Expression],
        span: &Span,
    ) -> Result<Value> {
        if matches!(by, [Expression { node: Node::Name(name), .. }] if name == "n" && !self.is_defined(name))
        {
            return self.normal_derivative(function);
        }
        let mut value = self.differentiated(function)?;
        let mut axes = Vec::new();
        let mut may_count = true;
        for argument in flattened(by) {
            match argument.node {
                Node::Number(count)
                    if may_count && count.fract() == 0.0 && (1.0..=HIGHEST_ORDER).contains(&count) =>
                {
                    let axis = axes.pop().map_or_else(|| self.only_axis(span), Ok)?;
                    axes.extend(vec![axis; count as usize]);
                }
                _ => axes.push(self.axis(argument)?),
            }
            may_count = !matches!(argument.node, Node::Number(_));
        }
        if axes.is_empty() {
            axes.push(self.only_axis(span)?);
        }
        for axis in axes {
            value = self.named_derivative(&value, axis, span)?;
        }
        Ok(value)
    }

    /// On a number or an axis, a prime is more likely a transpose or another variable.
    pub(super) fn prime(&mut self, function: &'a Expression, span: &Span) -> Result<Value> {
        let value = self.differentiated(function)?;
        let is_plain =
            value.field("").is_ok_and(|field| field.constant().is_some() || field.coordinate().is_some());
        if is_plain && !matches!(function.node, Node::Prime(_)) {
            return Err(Diagnostic::at(span, "a prime is a derivative, but this is a number or an axis")
                .help("leave the prime out, or use another name"));
        }
        let axis = self.only_axis(span)?;
        self.named_derivative(&value, axis, span)
    }

    fn derivative(&mut self, value: &Value, axis: usize, span: &Span) -> Result<Value> {
        if let (Some(_), Value::Known(field)) = (&self.in_outputs, value) {
            // The chain rule goes through it once more for each derivative of `u` in it.
            let symbols = field.axes().into_iter().filter(|&coordinate| coordinate > self.time_axis).count();
            self.charge(field.breadth().saturating_mul(1 + symbols), span)?;
        }
        let derivative = match (&mut self.in_outputs, value) {
            (Some(reading), Value::Known(field)) => {
                reading.outputs.diff(field, axis).map_err(|cause| Diagnostic::at(span, cause))?.into()
            }
            _ => placed(span, value.derivative(axis, self.dimension, &mut self.work))?,
        };
        self.check_output_size(span)?;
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

    /// Checks the list in `Grad[u, {x, y}]`, which may also be left out.
    fn every_axis(&mut self, listed: &'a [Expression], span: &Span) -> Result<()> {
        let axes = flattened(listed).map(|name| self.axis(name)).collect::<Result<Vec<_>>>()?;
        if axes.is_empty() || axes.into_iter().eq(0..self.dimension) {
            return Ok(());
        }
        Err(Diagnostic::at(span, "grad and div take in every axis, in order").help(advice::DERIVATIVE))
    }

    pub(super) fn gradient(
        &mut self,
        function: &'a Expression,
        listed: &'a [Expression],
    ) -> Result<Vec<Value>> {
        let value = self.differentiated(function)?;
        self.every_axis(listed, &function.span)?;
        (0..self.dimension).map(|axis| self.derivative(&value, axis, &function.span)).collect()
    }

    pub(super) fn div(
        &mut self,
        flux: &'a Expression,
        listed: &'a [Expression],
        span: &Span,
    ) -> Result<Value> {
        let flux = self.vector(flux)?;
        self.every_axis(listed, span)?;
        self.divergence(&flux, span)
    }

    pub(super) fn laplace(
        &mut self,
        function: &'a Expression,
        listed: &'a [Expression],
        span: &Span,
    ) -> Result<Value> {
        if listed.is_empty() {
            let gradient = self.gradient(function, &[])?;
            return self.divergence(&gradient, span);
        }
        let value = self.differentiated(function)?;
        let mut terms = Vec::new();
        for name in flattened(listed) {
            let axis = self.axis(name)?;
            let slope = self.named_derivative(&value, axis, span)?;
            terms.push(self.named_derivative(&slope, axis, span)?);
        }
        placed(span, Value::sum(terms))
    }

    fn divergence(&mut self, flux: &[Value], span: &Span) -> Result<Value> {
        self.derivatives.has_divergence |=
            flux.iter().any(|component| matches!(component, Value::Unknown(_)));
        let terms = flux.iter().enumerate().map(|(axis, component)| self.derivative(component, axis, span));
        placed(span, Value::sum(terms.collect::<Result<_>>()?))
    }

    pub(super) fn list(&mut self, entries: &'a [Expression], span: &Span) -> Result<Value> {
        let components = entries.iter().map(|entry| self.value(entry)).collect::<Result<Vec<_>>>()?;
        if components.iter().any(|component| matches!(component, Value::Vector(_))) {
            return Err(Diagnostic::at(span, "a matrix is not supported").help(advice::MATRIX));
        }
        if components.len() != self.dimension {
            let message = format!(
                "this list has {} entries, but the dimension is {}",
                components.len(),
                self.dimension
            );
            return Err(Diagnostic::at(span, message).help(advice::VECTOR));
        }
        Ok(Value::Vector(components.into()))
    }

    pub(super) fn vector(&mut self, expression: &'a Expression) -> Result<Vec<Value>> {
        match self.value(expression)? {
            Value::Vector(components) => Ok(components.to_vec()),
            scalar if self.dimension == 1 => Ok(vec![scalar]),
            _ => {
                Err(Diagnostic::at(&expression.span, "expected a vector, such as a*grad(u)")
                    .help(advice::VECTOR))
            }
        }
    }

    pub(super) fn normal_derivative(&mut self, argument: &'a Expression) -> Result<Value> {
        if let Ok(Affine { known: None, u: Some(u), normal: None, lambda_known: None, lambda_u: None }) =
            self.differentiated(argument)?.affine()
            && let [(factor, Derivative::Value)] = u.leading_terms().collect::<Vec<_>>()[..]
            && factor.constant().is_some()
        {
            return Ok(Affine { normal: Some(factor.clone()), ..Affine::default() }.into());
        }
        Err(Diagnostic::at(&argument.span, "dn takes only u")
            .help("for a known function write diff(w, x1), with a minus sign on a lower face"))
    }
}
