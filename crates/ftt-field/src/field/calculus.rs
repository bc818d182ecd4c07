//! Derivatives and substitution.

use ftt_dense::View;
use rustc_hash::FxHashMap;

use super::node::{Field, Key, Kind, Opaque, x};
use crate::error::{Error, Result};
use crate::limits;

/// Passing over an operand costs about this fraction of making a factor. A rough guess.
const OPERANDS_PER_FACTOR: usize = 16;

struct Differentiation<'a> {
    axis: usize,
    /// Tables are differentiated too, element by element. They may have jumps that nothing shows.
    takes_tables: bool,
    known: FxHashMap<Key, Field>,
    work: &'a mut usize,
}

impl Differentiation<'_> {
    fn charge(&mut self, work: usize) -> Result<()> {
        *self.work += work;
        limits::check(
            "the number of factors in the formula's derivatives",
            *self.work as f64,
            limits::FACTORS,
        )
    }

    /// The operands' derivatives that are not zero, with their positions.
    fn of_operands(&mut self, operands: &[(Field, f64)]) -> Result<Vec<(usize, Field)>> {
        self.charge(1 + operands.len() / OPERANDS_PER_FACTOR)?;
        let mut slopes = Vec::new();
        for (index, (operand, _)) in operands.iter().enumerate() {
            if operand.may_depend_on(self.axis) {
                slopes.push((index, self.of(operand)?));
            }
        }
        slopes.retain(|(_, slope)| !slope.is_zero());
        Ok(slopes)
    }

    fn of(&mut self, field: &Field) -> Result<Field> {
        if !field.may_depend_on(self.axis) {
            return Ok(0.0.into());
        }
        if let Some(known) = self.known.get(&field.key()) {
            return Ok(known.clone());
        }
        let slope = match field.kind() {
            Kind::Coordinate(_) => 1.0.into(),
            Kind::Sum(_, terms) => {
                Field::linear(0.0, self.of_operands(terms)?.into_iter().map(|(k, f)| (f, terms[k].1)))
            }
            Kind::Product(factors) => {
                let slopes = self.of_operands(factors)?;
                self.charge(slopes.len() * factors.len())?;
                let term = |(index, slope): (usize, Field)| {
                    let mut lowered = factors.clone();
                    lowered[index].1 -= 1.0;
                    lowered.push((slope, 1.0));
                    (Field::powers(lowered), factors[index].1)
                };
                Field::linear(0.0, slopes.into_iter().map(term))
            }
            Kind::Call(function, argument) => function.slope(argument) * self.of(argument)?,
            Kind::Choice([test, then, otherwise]) => test.if_negative(self.of(then)?, self.of(otherwise)?),
            Kind::Opaque(_, Opaque::Table(table), arguments) if self.takes_tables => {
                let (mesh, coefficients) = &**table;
                let rule = mesh.quadrature();
                let slopes = mesh.sample(&rule.nodes, 1).times(View::new(coefficients, mesh.size(), 1));
                let slope =
                    Field::table(mesh.clone(), mesh.projector(&rule).times(slopes.view()).into_data());
                slope.substitute(&|_| arguments[0].clone()) * self.of(&arguments[0])?
            }
            Kind::Opaque(..) if field.axes().contains(&self.axis) => {
                return Err(Error::Invalid(
                    "a closure cannot be differentiated: write it as an expression".into(),
                ));
            }
            Kind::Opaque(..) => 0.0.into(),
        };
        self.charge(slope.breadth())?;
        self.known.insert(field.key(), slope.clone());
        Ok(slope)
    }
}

impl Field {
    /// The partial derivative. That of a choice is taken on each side, with nothing at the jump.
    pub fn derivative(&self, axis: usize) -> Result<Field> {
        self.counted_derivative(axis, &mut 0)
    }

    /// As [`derivative`](Self::derivative), with the factors made added to `work`, so that
    /// `limits::FACTORS` bounds many derivatives together.
    #[doc(hidden)]
    pub fn counted_derivative(&self, axis: usize, work: &mut usize) -> Result<Field> {
        Differentiation { axis, takes_tables: false, known: FxHashMap::default(), work }.of(self)
    }

    /// As [`derivative`](Self::derivative), for a formula whose tables are known to be continuous.
    #[doc(hidden)]
    pub fn derivative_through_tables(&self, axis: usize) -> Result<Field> {
        Differentiation { axis, takes_tables: true, known: FxHashMap::default(), work: &mut 0 }.of(self)
    }

    /// Replaces each coordinate.
    #[doc(hidden)]
    pub fn substitute(&self, coordinate: &dyn Fn(usize) -> Field) -> Field {
        self.rebuilt(&|old, new| old.coordinate().map_or(new, coordinate))
    }

    /// Replaces each part by what `rule` makes of it. That gets the part as it was, and as it is with its new operands.
    #[doc(hidden)]
    pub fn rebuilt(&self, rule: &dyn Fn(&Field, Field) -> Field) -> Field {
        let mut done: FxHashMap<Key, Field> = FxHashMap::default();
        for node in Field::nodes(std::slice::from_ref(self), |_| true) {
            let new = |old: &Field| done[&old.key()].clone();
            let result = match node.kind() {
                Kind::Coordinate(_) => node.clone(),
                Kind::Sum(constant, terms) => {
                    Field::linear(*constant, terms.iter().map(|(f, c)| (new(f), *c)))
                }
                Kind::Product(factors) => Field::powers(factors.iter().map(|(f, n)| (new(f), *n)).collect()),
                Kind::Call(function, argument) => function.of(&new(argument)),
                Kind::Choice([test, then, otherwise]) => new(test).if_negative(new(then), new(otherwise)),
                Kind::Opaque(identity, function, arguments) => {
                    let arguments: Vec<_> = arguments.iter().map(new).collect();
                    let applied = Field::new(Kind::Opaque(*identity, function.clone(), arguments));
                    if applied.span().is_none() { applied.at(&[0.0]).into() } else { applied }
                }
            };
            done.insert(node.key(), rule(&node, result));
        }
        done[&self.key()].clone()
    }

    /// The field on the plane where `axis` is at `position`.
    #[doc(hidden)]
    pub fn restricted(&self, axis: usize, position: f64) -> Field {
        self.substitute(&|k| if k == axis { position.into() } else { x(k) })
    }

    /// The field along `axis` through `point`, as a function of axis 0.
    #[doc(hidden)]
    pub fn fibre(&self, axis: usize, point: &[f64]) -> Field {
        self.substitute(&|k| if k == axis { x(0) } else { point[k].into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_derivative_matches_finite_differences() {
        let z = 0.3 * x(0) * x(1) + x(0).pow(2.0) / 4.0;
        let named =
            [z.sin(), z.cos(), z.tan(), z.asin(), z.acos(), z.atan(), z.sinh(), z.cosh(), z.tanh(), z.exp()];
        let others = [
            z.ln(),
            z.sqrt(),
            z.pow(x(0)),
            (&z - 1.0).abs(),
            z.max(x(1)) / z.min(x(0)),
            (-&z).pow(2.0).sqrt(),
        ];
        for field in named.iter().chain(&others) {
            let want = (field.at(&[0.7 + 1e-6, 0.4]) - field.at(&[0.7 - 1e-6, 0.4])) / 2e-6;
            assert!((field.derivative(0).unwrap().at(&[0.7, 0.4]) / want - 1.0).abs() < 1e-7, "{field:?}");
        }
    }

    #[test]
    fn a_long_product_keeps_its_scale() {
        let bump = Field::product((0..1000).map(|i| 4.0 * x(i) * (1.0 - x(i))));
        assert_eq!(bump.at(&[0.5; 1000]), 1.0);
        assert_eq!(bump.derivative(3).unwrap().derivative(3).unwrap().at(&[0.5; 1000]), -8.0);
    }
}
