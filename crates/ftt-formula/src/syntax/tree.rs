//! A formula's structure.

use ftt_core::Field;

use crate::diagnostic::Span;

/// How deep brackets may nest in one formula. Through definitions they may nest three times as deep.
pub const MAX_NESTING: usize = 100;

#[derive(Debug)]
pub struct Expression {
    pub node: Node,
    pub span: Span,
}

#[derive(Debug)]
pub enum Node {
    Number(f64),
    Name(String),
    /// A definition that the caller gave as code.
    Given(Field),
    /// `x[index]`
    Coordinate(Box<Expression>),
    /// `y[index]`, of a list of parameters.
    Entry(String, Box<Expression>),
    /// Each operand with whether it is subtracted.
    Sum(Vec<(bool, Expression)>),
    Product(Vec<(Join, Expression)>),
    Power(Box<[Expression; 2]>),
    Call(String, Vec<Expression>),
    /// `f(x, y)`: a formula, and then the axes that it is said to depend on.
    Applied(Box<Expression>, Vec<Expression>),
    /// `f'`
    Prime(Box<Expression>),
    /// `[a, b]`
    List(Vec<Expression>),
    Loop(Box<Loop>),
    /// `a < b <= c`
    Comparison(Vec<Expression>, Vec<&'static str>),
    /// `and`, or `or`.
    Logic {
        all: bool,
        operands: Vec<Expression>,
    },
}

/// The sign before a factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Join {
    Times,
    /// `·`, `.` or `@`, which may also stand between two vectors.
    Dot,
    Over,
}

/// `sum(body for …)` or `prod(body for …)`
#[derive(Debug)]
pub struct Loop {
    pub is_sum: bool,
    pub body: Expression,
    pub ranges: Vec<Range>,
}

/// `for variable in first:last if filter`
#[derive(Debug)]
pub struct Range {
    pub variable: String,
    pub ends: [Expression; 2],
    pub filter: Option<Expression>,
}

impl Expression {
    /// Whether `name` occurs anywhere inside.
    pub fn mentions(&self, name: &str) -> bool {
        let any = |parts: &[Expression]| parts.iter().any(|part| part.mentions(name));
        match &self.node {
            Node::Number(_) | Node::Given(_) => false,
            Node::Name(written) => written == name,
            Node::Coordinate(inner) | Node::Entry(_, inner) | Node::Prime(inner) => inner.mentions(name),
            Node::Applied(function, axes) => function.mentions(name) || any(axes),
            Node::Sum(terms) => terms.iter().any(|term| term.1.mentions(name)),
            Node::Product(factors) => factors.iter().any(|factor| factor.1.mentions(name)),
            Node::Power(parts) => any(&parts[..]),
            Node::Call(_, parts)
            | Node::List(parts)
            | Node::Comparison(parts, _)
            | Node::Logic { operands: parts, .. } => any(parts),
            Node::Loop(repeat) => {
                repeat.body.mentions(name)
                    || repeat.ranges.iter().any(|range| any(&range.ends) || any(range.filter.as_slice()))
            }
        }
    }
}
