//! What a part of a formula stands for, and its arithmetic. Errors here are plain sentences; the caller adds the place.

use ftt_core::{chain_rule, has_unknown};
use std::rc::Rc;

use ftt_core::{Field, Operator, diff};

pub type Outcome<T> = std::result::Result<T, String>;

#[derive(Clone)]
pub enum Value {
    Number(f64),
    Known(Field),
    Unknown(Rc<Affine>),
    /// One component for each axis.
    Vector(Rc<[Value]>),
}

/// `known + u + normal · dn(u) + lambda · (lambda_known + lambda_u)`. In a nonlinear term, the fields and the
/// operators' coefficients have `u` in them.
#[derive(Clone, Default)]
pub struct Affine {
    pub known: Option<Field>,
    pub u: Option<Operator>,
    pub normal: Option<Field>,
    pub lambda_known: Option<Field>,
    pub lambda_u: Option<Operator>,
}

impl Affine {
    fn has_u(&self) -> bool {
        self.u.is_some()
            || self.normal.is_some()
            || self.lambda_u.is_some()
            || self.known.iter().any(has_unknown)
    }

    /// As one formula of the point and of `u`. `context` ends the sentence "…, but here it is ".
    fn function(&self, context: &str) -> Outcome<Field> {
        if self.has_lambda() {
            return Err(format!("the equation must be linear in lambda, but here lambda is {context}"));
        }
        if self.normal.is_some() {
            return Err(format!("a condition cannot be nonlinear in dn(u), but here that is {context}"));
        }
        let of_u = self.u.as_ref().map(Operator::value).transpose().map_err(|cause| cause.to_string())?;
        Ok(Field::sum(self.known.iter().cloned().chain(of_u)))
    }

    /// Of two factors with `u`, the greater stays an operator and the other becomes its coefficient. So `a*grad(u)` keeps
    /// the form that a divergence needs.
    fn precedence(&self) -> impl Ord {
        let must_stay = self.has_lambda() || self.normal.is_some();
        let operator =
            self.u.as_ref().map(|u| (u.order(), self.known.is_none(), std::cmp::Reverse(self.size())));
        (must_stay, operator)
    }

    /// Roughly the work of using this in a sum or a product.
    fn size(&self) -> usize {
        let fields = [&self.known, &self.normal, &self.lambda_known].into_iter().flatten();
        let coefficients =
            self.u.iter().chain(&self.lambda_u).flat_map(Operator::leading_terms).map(|term| term.0);
        let breadth =
            |field: &Field| if has_unknown(field) { field.breadth() } else { field.breadth().min(16) };
        1 + fields.chain(coefficients).map(|field| 1 + breadth(field)).sum::<usize>()
    }

    fn has_lambda(&self) -> bool {
        self.lambda_known.is_some() || self.lambda_u.is_some()
    }

    fn scaled(&self, factor: &Field) -> Self {
        let field = |own: &Option<Field>| own.as_ref().map(|own| factor * own);
        let operator = |own: &Option<Operator>| own.as_ref().map(|own| factor * own);
        Self {
            known: field(&self.known),
            u: operator(&self.u),
            normal: field(&self.normal),
            lambda_known: field(&self.lambda_known),
            lambda_u: operator(&self.lambda_u),
        }
    }

    fn sum(terms: &[Affine]) -> Self {
        let field = |part: fn(&Affine) -> Option<Field>| {
            terms.iter().any(|term| part(term).is_some()).then(|| Field::sum(terms.iter().filter_map(part)))
        };
        let operator = |part: fn(&Affine) -> &Option<Operator>| {
            terms
                .iter()
                .any(|term| part(term).is_some())
                .then(|| Operator::sum(terms.iter().filter_map(|term| part(term).clone())))
        };
        Self {
            known: field(|term| term.known.clone()),
            u: operator(|term| &term.u),
            normal: field(|term| term.normal.clone()),
            lambda_known: field(|term| term.lambda_known.clone()),
            lambda_u: operator(|term| &term.lambda_u),
        }
    }

    fn times(&self, other: &Self) -> Outcome<Self> {
        let (with_lambda, with_u) = if self.has_u() { (other, self) } else { (self, other) };
        if with_lambda.has_u() {
            let (operator, coefficient) =
                if self.precedence() > other.precedence() { (self, other) } else { (other, self) };
            return Ok(operator.scaled(&coefficient.function("multiplied by another such term")?));
        }
        if with_u.has_lambda() || with_u.normal.is_some() {
            return Err("lambda may appear only to the first power, as in lambda*u".into());
        }
        let mut terms = Vec::from_iter(with_lambda.known.iter().map(|factor| with_u.scaled(factor)));
        let shifted = with_lambda.lambda_known.iter().map(|factor| with_u.scaled(factor));
        terms.extend(shifted.map(|part| Self {
            lambda_known: part.known,
            lambda_u: part.u,
            ..Self::default()
        }));
        Ok(Self::sum(&terms))
    }
}

impl From<Field> for Value {
    fn from(field: Field) -> Self {
        if has_unknown(&field) {
            return Affine { known: Some(field), ..Affine::default() }.into();
        }
        field.constant().map_or(Value::Known(field), Value::Number)
    }
}

impl From<Affine> for Value {
    fn from(affine: Affine) -> Self {
        Value::Unknown(Rc::new(affine))
    }
}

const VECTOR: &str = "this is a vector: it can be scaled, added to another, or go into div(…) or dot(…, …)";

impl Value {
    /// `context` ends the sentence "…, but u is ".
    pub fn field(&self, context: &str) -> Outcome<Field> {
        match self {
            Value::Number(number) => Ok((*number).into()),
            Value::Known(field) => Ok(field.clone()),
            Value::Unknown(affine) if affine.has_u() => {
                Err(format!("this must be a known formula, but here u is {context}"))
            }
            Value::Unknown(_) => {
                Err(format!("the equation must be linear in lambda, but here lambda is {context}"))
            }
            Value::Vector(components) if !context.is_empty() => {
                components.iter().try_for_each(|component| component.field(context).map(drop))?;
                Err(VECTOR.into())
            }
            Value::Vector(_) => Err(VECTOR.into()),
        }
    }

    /// The same where `u` and its slopes may stand in it too.
    pub fn function(&self, context: &str) -> Outcome<Field> {
        match self {
            Value::Unknown(affine) => affine.function(context),
            Value::Vector(_) => Err(VECTOR.into()),
            _ => self.field(context),
        }
    }

    /// Whether it is a function of `u`, other than a multiple.
    pub fn is_nonlinear(&self) -> bool {
        matches!(self, Value::Unknown(affine) if affine.known.iter().any(has_unknown))
    }

    pub fn affine(&self) -> Outcome<Affine> {
        match self {
            Value::Unknown(affine) => Ok((**affine).clone()),
            _ => Ok(Affine { known: Some(self.field("")?), ..Affine::default() }),
        }
    }

    /// Roughly the work of using this in a sum or a product.
    pub fn size(&self) -> usize {
        match self {
            Value::Number(_) => 1,
            Value::Known(field) => field.breadth(),
            Value::Unknown(affine) => affine.size(),
            Value::Vector(components) => components.iter().map(Value::size).sum(),
        }
    }

    /// The longest chain of operations in it.
    pub fn depth(&self) -> usize {
        match self {
            Value::Number(_) => 0,
            Value::Known(field) => field.depth(),
            Value::Unknown(affine) => {
                let coefficients = affine.u.iter().flat_map(Operator::leading_terms).map(|term| term.0);
                affine
                    .known
                    .iter()
                    .chain(coefficients.filter(|field| has_unknown(field)))
                    .map(Field::depth)
                    .fold(0, usize::max)
            }
            Value::Vector(components) => components.iter().map(Value::depth).fold(0, usize::max),
        }
    }

    pub fn negated(&self) -> Outcome<Value> {
        Value::product(vec![Value::Number(-1.0), self.clone()])
    }

    fn numbers(values: &[Value]) -> Option<impl Iterator<Item = f64>> {
        let number = |value: &Value| if let Value::Number(number) = value { Some(*number) } else { None };
        values.iter().all(|value| number(value).is_some()).then(|| values.iter().filter_map(number))
    }

    pub fn sum(terms: Vec<Value>) -> Outcome<Value> {
        if let Some(numbers) = Self::numbers(&terms) {
            return Ok(Value::Number(numbers.sum::<f64>() + 0.0));
        }
        if let Value::Vector(first) = &terms[0] {
            let component = |term: &Value, axis: usize| {
                if let Value::Vector(own) = term { Ok(own[axis].clone()) } else { Err(VECTOR.to_owned()) }
            };
            let sums = (0..first.len()).map(|axis| {
                Self::sum(terms.iter().map(|term| component(term, axis)).collect::<Outcome<_>>()?)
            });
            return sums.collect::<Outcome<_>>().map(Value::Vector);
        }
        if terms.iter().any(|term| matches!(term, Value::Unknown(_))) {
            return Ok(Affine::sum(&terms.iter().map(Value::affine).collect::<Outcome<Vec<_>>>()?).into());
        }
        Ok(Field::sum(terms.iter().map(|term| term.field("")).collect::<Outcome<Vec<_>>>()?).into())
    }

    pub fn dot(a: &[Value], b: &[Value]) -> Outcome<Value> {
        let products = a.iter().zip(b).map(|(a, b)| Self::product(vec![a.clone(), b.clone()]));
        Self::sum(products.collect::<Outcome<_>>()?)
    }

    /// Two vectors among the factors make a scalar product, as in `b·∇u`.
    pub fn product(factors: Vec<Value>) -> Outcome<Value> {
        if let Some(numbers) = Self::numbers(&factors) {
            return Ok(Value::Number(numbers.product()));
        }
        let is_vector = |factor: &Value| matches!(factor, Value::Vector(_));
        if factors.iter().filter(|factor| is_vector(factor)).count() == 2 {
            let (vectors, mut scalars): (Vec<_>, Vec<_>) = factors.into_iter().partition(is_vector);
            if let [Value::Vector(a), Value::Vector(b)] = &vectors[..] {
                scalars.push(Self::dot(a, b)?);
            }
            return Self::product(scalars);
        }
        let (known, mut others): (Vec<_>, Vec<_>) =
            factors.into_iter().partition(|factor| matches!(factor, Value::Number(_) | Value::Known(_)));
        let known = Field::product(known.iter().map(|factor| factor.field("")).collect::<Outcome<Vec<_>>>()?);
        if let Some(Value::Vector(components)) = others.iter().position(is_vector).map(|at| others.remove(at))
        {
            others.iter().try_for_each(|other| other.affine().map(drop))?;
            let scaled = |component: &Value| {
                Self::product([&others[..], &[known.clone().into(), component.clone()]].concat())
            };
            return components.iter().map(scaled).collect::<Outcome<_>>().map(Value::Vector);
        }
        let Some(first) = others.pop() else { return Ok(known.into()) };
        let product = others
            .iter()
            .try_fold(first.affine()?, |product, factor| product.times(&factor.affine()?))?
            .scaled(&known);
        product.u.iter().try_for_each(Operator::check).map_err(|cause| cause.to_string())?;
        Ok(product.into())
    }

    /// `work` counts the factors made.
    pub fn derivative(&self, axis: usize, dimension: usize, work: &mut usize) -> Outcome<Value> {
        let mut of_field =
            |field: &Field| field.counted_derivative(axis, work).map_err(|cause| cause.to_string());
        let Value::Unknown(affine) = self else { return Ok(of_field(&self.field("")?)?.into()) };
        if affine.has_lambda() || affine.normal.is_some() {
            return Err("neither lambda nor dn(u) may stand inside a derivative".into());
        }
        let u = affine.u.as_ref().map(|operator| diff(operator, axis));
        u.iter().try_for_each(Operator::check).map_err(|cause| cause.to_string())?;
        let known = match &affine.known {
            Some(formula) if has_unknown(formula) => {
                let (known, u) = chain_rule(formula, axis, dimension).map_err(|cause| cause.to_string())?;
                *work += u.term_count() * formula.breadth();
                Affine {
                    known: Some(known).filter(|known| !known.is_zero()),
                    u: Some(u),
                    ..Affine::default()
                }
            }
            known => Affine { known: known.as_ref().map(of_field).transpose()?, ..Affine::default() },
        };
        Ok(Affine::sum(&[known, Affine { u, ..Affine::default() }]).into())
    }
}
