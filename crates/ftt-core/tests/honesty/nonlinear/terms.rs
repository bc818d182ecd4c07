//! The nonlinear operators, and the sources that make a given function their solution.

use ftt_core::{Error, Field, Operator, diff, unknown};

use crate::Draw;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nonlinearity {
    /// One that rises with `u`.
    Reaction,
    /// A diffusion that depends on `u`.
    Conductivity,
    /// A diffusion that grows with the gradient.
    Thickening,
    /// `|∇u|²`
    Gradient,
    Burgers,
    /// It is in the conditions, and the operator is linear.
    Radiation,
}

/// In units of the sides, and of `size` for `u`.
pub struct Terms {
    kind: Nonlinearity,
    shape: usize,
    /// From 0 to 1.
    strength: f64,
    size: f64,
    lengths: Vec<f64>,
}

impl Terms {
    /// `|u|` stays below `size`.
    pub fn draw(draw: &mut Draw, kind: Nonlinearity, size: f64) -> Terms {
        let lengths: Vec<f64> = (0..draw.sides.len()).map(|axis| draw.length(axis)).collect();
        let (shape, strength) = (draw.choose("shape", 3), draw.between(0.0, 1.0));
        draw.story.push(format!("{kind:?} of strength {strength:.2}, size {size:.1e}"));
        Terms { kind, shape, strength, size, lengths }
    }

    /// With its coefficients taken at this `value` and these `slopes` of `u`.
    fn frozen(&self, value: &Field, slopes: &[Field]) -> Operator {
        let (u, level) = (unknown(self.lengths.len()), value / self.size);
        let slope = |axis: usize| self.lengths[axis] / self.size * &slopes[axis];
        let between = |low: f64, high: f64| low * (high / low).powf(self.strength);
        let diffusion = match (self.kind, self.shape) {
            (Nonlinearity::Conductivity, 0) => (between(0.3, 3.0) * &level).exp(),
            (Nonlinearity::Conductivity, _) => 1.0 + between(0.3, 30.0) * level.pow(2.0),
            (Nonlinearity::Thickening, _) => {
                1.0 + between(0.01, 1.0) * Field::sum((0..slopes.len()).map(|axis| slope(axis).pow(2.0)))
            }
            _ => 1.0.into(),
        };
        // The 1 keeps an insulated problem from being singular.
        let absorption = 1.0
            + match (self.kind, self.shape) {
                (Nonlinearity::Reaction, 0) => between(1.0, 100.0) * (2.0 * &level).cosh(),
                (Nonlinearity::Reaction, _) => between(1.0, 1000.0) * level.pow(2.0),
                _ => 0.0.into(),
            };
        let along = |(axis, &length): (usize, &f64)| {
            let velocity = match self.kind {
                Nonlinearity::Gradient => [-1.0, 1.0, 1.0][self.shape] * between(0.2, 2.0) * slope(axis),
                Nonlinearity::Burgers => between(1.0, 20.0) * &level,
                _ => 0.0.into(),
            };
            let gradient = length * diff(&u, axis);
            velocity * &gradient - length * diff(&(&diffusion * gradient), axis)
        };
        absorption * &u + Operator::sum(self.lengths.iter().enumerate().map(along))
    }

    /// The operator, and what it makes of `exact`.
    pub fn manufacture(&self, exact: &Field) -> Result<(Operator, Field), Error> {
        let (u, axes) = (unknown(self.lengths.len()), 0..self.lengths.len());
        let unknown_slopes =
            axes.clone().map(|axis| diff(&u, axis).value()).collect::<Result<Vec<_>, _>>()?;
        let slopes = axes.map(|axis| exact.derivative(axis)).collect::<Result<Vec<_>, _>>()?;
        Ok((self.frozen(&u.value()?, &unknown_slopes), self.frozen(exact, &slopes).apply(exact)?))
    }

    /// The same for `∂u/∂t + pace · operator`, where the run lasts for `span`.
    pub fn manufacture_in_time(
        &self,
        exact: &Field,
        span: f64,
        pace: f64,
    ) -> Result<(Operator, Field), Error> {
        let (dimension, (operator, source)) = (self.lengths.len(), self.manufacture(exact)?);
        Ok((
            span * diff(&unknown(dimension), dimension) + pace * operator,
            span * exact.derivative(dimension)? + pace * source,
        ))
    }
}
