//! An expression, as a graph of shared nodes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rustc_hash::FxHashSet;

use super::named::Elementary;
use crate::axis::Mesh;

/// A real function of the point. Build one from [`x`] and numbers with the arithmetic operators and the
/// methods here. Cloning is cheap.
///
/// ```
/// # use ftt_field as ftt_core;
/// use ftt_core::{Field, x};
///
/// let bump = Field::product((0..3).map(|i| 4.0 * x(i) * (1.0 - x(i))));
/// assert_eq!(bump.at(&[0.5, 0.5, 0.25]), 0.75);
/// ```
#[derive(Clone)]
pub struct Field(Arc<Node>);

/// The coordinate along `axis`, counted from 0.
pub fn x(axis: usize) -> Field {
    Field::new(Kind::Coordinate(axis))
}

/// A hash of an expression's structure, wide enough to stand for it.
pub type Key = u128;

struct Node {
    kind: Kind,
    key: Key,
    /// The first and last axes that it depends on.
    span: Option<(usize, usize)>,
    depth: usize,
    has_choice: bool,
}

/// Code or data that is known only by its values.
#[derive(Clone)]
pub enum Opaque {
    Closure(Arc<Closure>),
    Batched(Arc<Batched>),
    Table(Arc<(Mesh, Vec<f64>)>),
}

pub type Closure = dyn Fn(&[f64]) -> f64 + Send + Sync;

/// From `[point][argument]` to a value for each point, or to `None` if it has failed.
pub type Batched = dyn Fn(Vec<f64>) -> Option<Vec<f64>> + Send + Sync;

pub enum Kind {
    Coordinate(usize),
    /// `constant + Σ coefficient · term`. A number has no terms.
    Sum(f64, Vec<(Field, f64)>),
    /// `Π base^exponent`
    Product(Vec<(Field, f64)>),
    Call(Elementary, Field),
    /// The second field where the first is negative, and the third elsewhere.
    Choice([Field; 3]),
    /// An identity, a function and its arguments.
    Opaque(u64, Opaque, Vec<Field>),
}

impl Kind {
    pub(super) fn for_each_operand(&self, mut visit: impl FnMut(&Field, f64)) {
        match self {
            Kind::Coordinate(_) => {}
            Kind::Sum(_, operands) | Kind::Product(operands) => {
                operands.iter().for_each(|(f, n)| visit(f, *n))
            }
            Kind::Call(_, argument) => visit(argument, 0.0),
            Kind::Choice(parts) => parts.iter().for_each(|part| visit(part, 0.0)),
            Kind::Opaque(_, _, arguments) => arguments.iter().for_each(|argument| visit(argument, 0.0)),
        }
    }
}

/// Hashes one more word into a key, by multiplications and shifts in the manner of SplitMix (Steele, Lea and Flood 2014).
pub fn mix(key: Key, word: u128) -> Key {
    // 2¹²⁸ over the golden ratio, made odd.
    const ODD: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
    let spread = (key.rotate_left(29) ^ word).wrapping_add(ODD).wrapping_mul(ODD);
    let spread = (spread ^ (spread >> 67)).wrapping_mul(ODD);
    spread ^ (spread >> 64)
}

impl Field {
    pub(super) fn new(kind: Kind) -> Self {
        let (tag, word) = match &kind {
            Kind::Coordinate(axis) => (1, *axis as u64),
            Kind::Sum(constant, _) => (2, (constant + 0.0).to_bits()),
            Kind::Product(_) => (3, 0),
            Kind::Call(function, _) => (4, function.identity()),
            Kind::Choice(_) => (5, 0),
            Kind::Opaque(identity, ..) => (6, *identity),
        };
        let mut key = mix(tag, word.into());
        let mut depth = 0;
        let mut span = if let Kind::Coordinate(axis) = kind { Some((axis, axis)) } else { None };
        let mut has_choice = matches!(kind, Kind::Choice(_));
        kind.for_each_operand(|operand, number| {
            key = mix(mix(key, operand.key()), number.to_bits().into());
            depth = depth.max(operand.depth() + 1);
            has_choice |= operand.0.has_choice;
            if let Some((first, last)) = operand.span() {
                span = Some(span.map_or((first, last), |(low, high)| (low.min(first), high.max(last))));
            }
        });
        Self(Arc::new(Node { kind, key, span, depth, has_choice }))
    }

    /// Any code, as a function of the first `dimension` coordinates. Solvers sample it, so a feature far
    /// narrower than the domain can go unseen; an expression shows them where to look.
    pub fn from_fn(dimension: usize, function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::opaque(Opaque::Closure(Arc::new(function)), (0..dimension).map(x).collect())
    }

    /// As [`from_fn`](Self::from_fn), for code that is slow to enter and may fail. It gets many points at once, as
    /// `[point][axis]`. Where it gives `None` the values are NaN; its owner keeps the cause, and stops the method.
    #[doc(hidden)]
    pub fn from_batches(
        dimension: usize,
        function: impl Fn(Vec<f64>) -> Option<Vec<f64>> + Send + Sync + 'static,
    ) -> Self {
        Self::opaque(Opaque::Batched(Arc::new(function)), (0..dimension).map(x).collect())
    }

    /// The piecewise polynomial of axis 0 with these coefficients.
    #[doc(hidden)]
    pub fn table(mesh: Mesh, coefficients: Vec<f64>) -> Self {
        // An identity from the contents keeps the order of terms, and so the bits, the same in every run.
        let ends = mesh.breakpoints().into_iter();
        let key =
            ends.chain(coefficients.iter().copied()).fold(0, |key, number| mix(key, number.to_bits().into()));
        Self::new(Kind::Opaque(key as u64, Opaque::Table(Arc::new((mesh, coefficients))), vec![x(0)]))
    }

    fn opaque(function: Opaque, arguments: Vec<Field>) -> Self {
        static IDENTITIES: AtomicU64 = AtomicU64::new(0);
        Self::new(Kind::Opaque(IDENTITIES.fetch_add(1, Ordering::Relaxed), function, arguments))
    }

    /// The number that this is, if it does not depend on the point.
    pub fn constant(&self) -> Option<f64> {
        match self.kind() {
            Kind::Sum(constant, terms) if terms.is_empty() => Some(*constant),
            _ => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        self.constant() == Some(0.0)
    }

    /// The axis that this is the coordinate of.
    #[doc(hidden)]
    pub fn coordinate(&self) -> Option<usize> {
        if let Kind::Coordinate(axis) = self.kind() { Some(*axis) } else { None }
    }

    /// The length of the longest chain of operations.
    #[doc(hidden)]
    pub fn depth(&self) -> usize {
        self.0.depth
    }

    /// The number of operands of the outermost operation: what it costs to use this in a sum or a product.
    #[doc(hidden)]
    pub fn breadth(&self) -> usize {
        match self.kind() {
            Kind::Sum(_, terms) if terms.len() == 1 => 1 + terms[0].0.breadth(),
            Kind::Sum(_, operands) | Kind::Product(operands) => 1 + operands.len(),
            _ => 1,
        }
    }

    #[doc(hidden)]
    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    #[doc(hidden)]
    pub fn key(&self) -> Key {
        self.0.key
    }

    #[doc(hidden)]
    pub fn span(&self) -> Option<(usize, usize)> {
        self.0.span
    }

    #[doc(hidden)]
    pub fn couples_axes(&self) -> bool {
        self.span().is_some_and(|(first, last)| first < last)
    }

    #[doc(hidden)]
    pub fn may_depend_on(&self, axis: usize) -> bool {
        self.span().is_some_and(|(first, last)| (first..=last).contains(&axis))
    }

    /// Whether it has an `if` whose test may depend on `axis`.
    #[doc(hidden)]
    pub fn may_jump_along(&self, axis: usize) -> bool {
        let jumps =
            |node: &Field| matches!(node.kind(), Kind::Choice([test, ..]) if test.axes().contains(&axis));
        self.0.has_choice
            && Self::nodes(std::slice::from_ref(self), |node| node.0.has_choice).iter().any(jumps)
    }

    /// The axes that it depends on, in order.
    #[doc(hidden)]
    pub fn axes(&self) -> Vec<usize> {
        let nodes = Self::nodes(std::slice::from_ref(self), |_| true);
        let mut axes: Vec<usize> = nodes.iter().filter_map(Field::coordinate).collect();
        axes.sort_unstable();
        axes
    }

    /// Each distinct subexpression once, operands first, looking inside those that `enter` accepts.
    #[doc(hidden)]
    pub fn nodes(roots: &[Field], enter: impl Fn(&Field) -> bool) -> Vec<Field> {
        fn visit(
            field: &Field,
            enter: &dyn Fn(&Field) -> bool,
            seen: &mut FxHashSet<Key>,
            order: &mut Vec<Field>,
        ) {
            if seen.insert(field.key()) {
                if enter(field) {
                    field.kind().for_each_operand(|operand, _| visit(operand, enter, seen, order));
                }
                order.push(field.clone());
            }
        }
        let mut seen = FxHashSet::default();
        let mut order = Vec::new();
        roots.iter().for_each(|root| visit(root, &enter, &mut seen, &mut order));
        order
    }
}

/// Equal structure, after like terms are merged and sorted.
impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl From<f64> for Field {
    fn from(value: f64) -> Self {
        Self::new(Kind::Sum(value, Vec::new()))
    }
}

impl From<&Field> for Field {
    fn from(field: &Field) -> Self {
        field.clone()
    }
}
