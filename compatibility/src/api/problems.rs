//! What `cargo doc` shows of `ftt-core`: how a problem is posed.

use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use ftt_core::{
    Condition, Derivative, Domain, Error, Field, Flux, Goal, Operator, Problem, Samples, Side, diff, div,
    grad, laplace, unknown, x,
};

fn the_field() {
    fn sum(terms: impl IntoIterator<Item = Field>) -> Field {
        Field::sum(terms)
    }
    fn product(factors: impl IntoIterator<Item = Field>) -> Field {
        Field::product(factors)
    }
    fn pow(this: &Field, exponent: impl Into<Field>) -> Field {
        Field::pow(this, exponent)
    }
    let _: fn(&Field) -> Field = Field::sqrt;
    let _: fn(&Field, usize) -> Result<Field, Error> = Field::derivative;
    let _: fn(&Field) -> Field = Field::sin;
    let _: fn(&Field) -> Field = Field::cos;
    let _: fn(&Field) -> Field = Field::tan;
    let _: fn(&Field) -> Field = Field::asin;
    let _: fn(&Field) -> Field = Field::acos;
    let _: fn(&Field) -> Field = Field::atan;
    let _: fn(&Field) -> Field = Field::sinh;
    let _: fn(&Field) -> Field = Field::cosh;
    let _: fn(&Field) -> Field = Field::tanh;
    let _: fn(&Field) -> Field = Field::exp;
    let _: fn(&Field) -> Field = Field::ln;
    fn if_negative(this: &Field, then: impl Into<Field>, otherwise: impl Into<Field>) -> Field {
        Field::if_negative(this, then, otherwise)
    }
    let _: fn(&Field) -> Field = Field::abs;
    fn min(this: &Field, other: impl Into<Field>) -> Field {
        Field::min(this, other)
    }
    fn max(this: &Field, other: impl Into<Field>) -> Field {
        Field::max(this, other)
    }
    fn from_fn(dimension: usize, function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Field {
        Field::from_fn(dimension, function)
    }
    let _: fn(&Field) -> Option<f64> = Field::constant;
    let _: fn(&Field) -> bool = Field::is_zero;
    let _: fn(&Field, &[f64]) -> f64 = Field::at;
    let _: fn(&Field, &[f64], usize) -> Vec<f64> = Field::values;
    implements!(Field: Send + Sync + Clone + Debug + PartialEq + From<f64> + for<'a> From<&'a Field>);
    let _ = |a: Field, b: Field| -> Field { a + b };
    let _ = |a: Field, b: &Field| -> Field { a + b };
    let _ = |a: Field, b: f64| -> Field { a + b };
    let _ = |a: &Field, b: Field| -> Field { a + b };
    let _ = |a: &Field, b: &Field| -> Field { a + b };
    let _ = |a: &Field, b: f64| -> Field { a + b };
    let _ = |a: f64, b: Field| -> Field { a + b };
    let _ = |a: f64, b: &Field| -> Field { a + b };
    let _ = |a: Field, b: Field| -> Field { a - b };
    let _ = |a: Field, b: &Field| -> Field { a - b };
    let _ = |a: Field, b: f64| -> Field { a - b };
    let _ = |a: &Field, b: Field| -> Field { a - b };
    let _ = |a: &Field, b: &Field| -> Field { a - b };
    let _ = |a: &Field, b: f64| -> Field { a - b };
    let _ = |a: f64, b: Field| -> Field { a - b };
    let _ = |a: f64, b: &Field| -> Field { a - b };
    let _ = |a: Field, b: Field| -> Field { a * b };
    let _ = |a: Field, b: &Field| -> Field { a * b };
    let _ = |a: Field, b: f64| -> Field { a * b };
    let _ = |a: &Field, b: Field| -> Field { a * b };
    let _ = |a: &Field, b: &Field| -> Field { a * b };
    let _ = |a: &Field, b: f64| -> Field { a * b };
    let _ = |a: f64, b: Field| -> Field { a * b };
    let _ = |a: f64, b: &Field| -> Field { a * b };
    let _ = |a: Field, b: Field| -> Field { a / b };
    let _ = |a: Field, b: &Field| -> Field { a / b };
    let _ = |a: Field, b: f64| -> Field { a / b };
    let _ = |a: &Field, b: Field| -> Field { a / b };
    let _ = |a: &Field, b: &Field| -> Field { a / b };
    let _ = |a: &Field, b: f64| -> Field { a / b };
    let _ = |a: f64, b: Field| -> Field { a / b };
    let _ = |a: f64, b: &Field| -> Field { a / b };
    let _ = |a: Field| -> Field { -a };
    let _ = |a: &Field| -> Field { -a };
    let _ = |a: Field, b: Operator| -> Operator { a * b };
    let _ = |a: &Field, b: Operator| -> Operator { a * b };
    let _ = |a: Field, b: &Operator| -> Operator { a * b };
    let _ = |a: &Field, b: &Operator| -> Operator { a * b };
    let _ = |a: Field, b: Flux| -> Flux { a * b };
    let _ = |a: &Field, b: Flux| -> Flux { a * b };
}

fn the_condition() {
    let _: fn(Field) -> Condition = Condition::Dirichlet;
    let _ = |reaction: Field, flux: Field| Condition::Robin { reaction, flux };
    let _: Condition = Condition::Periodic;
    fn dirichlet(value: impl Into<Field>) -> Condition {
        Condition::dirichlet(value)
    }
    fn neumann(flux: impl Into<Field>) -> Condition {
        Condition::neumann(flux)
    }
    fn robin(reaction: impl Into<Field>, flux: impl Into<Field>) -> Condition {
        Condition::robin(reaction, flux)
    }
    implements!(Condition: Send + Sync + Clone + Debug + PartialEq);
}

fn the_derivative() {
    let _: Derivative = Derivative::Value;
    let _: fn(usize) -> Derivative = Derivative::First;
    let _: fn(usize, usize) -> Derivative = Derivative::Second;
    implements!(Derivative: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
}

fn the_flux() {
    implements!(Flux: Send + Sync + Clone + Debug);
    let _ = |a: f64, b: Flux| -> Flux { a * b };
}

fn the_goal(value: Goal) {
    let _: fn(Field) -> Goal = Goal::Source;
    if let Goal::Eigenpairs { count, weight, .. } = value {
        let _: usize = count;
        let _: Field = weight;
    }
    let _: fn(Field) -> Goal = Goal::Approximate;
    let _: fn(Arc<Samples>) -> Goal = Goal::Fit;
    implements!(Goal: Send + Sync + Clone + Debug);
}

fn the_operator() {
    fn sum(terms: impl IntoIterator<Item = Operator>) -> Operator {
        Operator::sum(terms)
    }
    let _: fn(&Operator) -> Result<Vec<(Field, Derivative)>, Error> = Operator::terms;
    let _: fn(&Operator, &Field) -> Result<Field, Error> = Operator::apply;
    implements!(Operator: Send + Sync + Clone + Debug);
    let _ = |a: Operator, b: Operator| -> Operator { a + b };
    let _ = |a: Operator, b: Operator| -> Operator { a - b };
    let _ = |a: Operator, b: &Operator| -> Operator { a + b };
    let _ = |a: Operator, b: &Operator| -> Operator { a - b };
    let _ = |a: f64, b: Operator| -> Operator { a * b };
    let _ = |a: Operator| -> Operator { -a };
    let _ = |a: &Operator, b: Operator| -> Operator { a + b };
    let _ = |a: &Operator, b: Operator| -> Operator { a - b };
    let _ = |a: &Operator, b: &Operator| -> Operator { a + b };
    let _ = |a: &Operator, b: &Operator| -> Operator { a - b };
    let _ = |a: f64, b: &Operator| -> Operator { a * b };
    let _ = |a: &Operator| -> Operator { -a };
}

fn the_problem() {
    fn new(domain: Domain, operator: Operator, source: impl Into<Field>) -> Result<Problem, Error> {
        Problem::new(domain, operator, source)
    }
    let _: fn(Domain, Operator, usize) -> Result<Problem, Error> = Problem::eigenpairs;
    fn weighted_eigenpairs(
        domain: Domain,
        operator: Operator,
        weight: impl Into<Field>,
        count: usize,
    ) -> Result<Problem, Error> {
        Problem::weighted_eigenpairs(domain, operator, weight, count)
    }
    fn approximate(domain: Domain, target: impl Into<Field>) -> Result<Problem, Error> {
        Problem::approximate(domain, target)
    }
    let _: fn(Vec<f64>, Vec<f64>) -> Result<Problem, Error> = Problem::fit;
    let _: fn(Problem, Condition) -> Result<Problem, Error> = Problem::boundary;
    let _: fn(Problem, usize, Side, Condition) -> Result<Problem, Error> = Problem::face;
    let _: fn(Problem, usize) -> Result<Problem, Error> = Problem::periodic;
    let _: fn(&Problem) -> &Arc<Domain> = Problem::domain;
    let _: fn(&Problem) -> usize = Problem::dimension;
    let _: fn(&Problem) -> &Operator = Problem::operator;
    let _: fn(&Problem) -> &Goal = Problem::goal;
    let _: fn(&Problem) -> bool = Problem::has_boundary;
    let _: fn(&Problem, usize, Side) -> &Condition = Problem::condition;
    let _: fn(&Problem, usize) -> [bool; 2] = Problem::vanishing_ends;
    implements!(Problem: Send + Sync + Clone + Debug);
}

fn the_samples(value: Samples) {
    let _: Vec<f64> = value.points;
    let _: Vec<f64> = value.values;
    implements!(Samples: Send + Sync + Clone + Debug);
}

fn functions_and_constants() {
    let _: fn(usize) -> Field = x;
    let _: fn(&Operator, usize) -> Operator = diff;
    let _: fn(Flux) -> Operator = div;
    let _: fn(&Operator) -> Flux = grad;
    let _: fn(&Operator) -> Operator = laplace;
    let _: fn(usize) -> Operator = unknown;
}
