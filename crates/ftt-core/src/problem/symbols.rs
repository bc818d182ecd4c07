//! `u` and its derivatives as coordinates of a formula, far beyond those of any domain. A nonlinear term is then a
//! formula like any other, and its Jacobian is made of that formula's derivatives.

use ftt_field::field::Kind;
use ftt_field::{Field, Result, require, x};

use super::Derivative;

/// The coordinate of `u`. It is above every axis and every symbol of an output.
const FIRST: usize = 1 << 26;
/// More than the axes, the parameters and time together.
const STRIDE: usize = 1 << 14;

impl Derivative {
    /// The coordinate that stands for it.
    pub(crate) fn coordinate(self) -> usize {
        match self {
            Self::Value => FIRST,
            Self::First(axis) => FIRST + 1 + axis.min(STRIDE - 2),
            Self::Second(first, second) => FIRST + STRIDE * (1 + first) + second,
        }
    }

    pub(crate) fn symbol(self) -> Field {
        x(self.coordinate())
    }

    /// The derivative that a coordinate stands for, if it stands for one.
    pub(crate) fn of_coordinate(coordinate: usize) -> Option<Self> {
        Some(match coordinate.checked_sub(FIRST)? {
            0 => Self::Value,
            place if place < STRIDE => Self::First(place - 1),
            place => Self::Second(place / STRIDE - 1, place % STRIDE),
        })
    }
}

/// Whether a formula depends on `u` or its derivatives.
pub fn has_unknown(formula: &Field) -> bool {
    formula.span().is_some_and(|(_, last)| last >= FIRST)
}

/// The derivatives of `u` in a formula, `u` itself first.
pub(crate) fn unknowns(formula: &Field) -> Vec<Derivative> {
    let nodes = Field::nodes(std::slice::from_ref(formula), has_unknown);
    let mut coordinates: Vec<usize> = nodes.iter().filter_map(Field::coordinate).collect();
    coordinates.sort_unstable();
    coordinates.into_iter().filter_map(Derivative::of_coordinate).collect()
}

/// With a formula in place of each derivative of `u`.
pub(crate) fn with_unknowns(formula: &Field, meaning: impl Fn(Derivative) -> Field) -> Field {
    formula.substitute(&|coordinate| Derivative::of_coordinate(coordinate).map_or(x(coordinate), &meaning))
}

/// The terms of a sum, each with its number, or the formula alone.
pub(crate) fn terms_of(formula: &Field) -> Vec<Field> {
    match formula.kind() {
        Kind::Sum(constant, terms) => {
            let terms = terms.iter().map(|(term, factor)| *factor * term);
            terms.chain((*constant != 0.0).then(|| (*constant).into())).collect()
        }
        _ => vec![formula.clone()],
    }
}

/// The sum of a formula's terms that have no `u`, and that of the others.
pub(crate) fn known_and_rest(formula: &Field) -> [Field; 2] {
    if !has_unknown(formula) {
        return [formula.clone(), 0.0.into()];
    }
    let (rest, known): (Vec<_>, Vec<_>) = terms_of(formula).into_iter().partition(has_unknown);
    [known, rest].map(Field::sum)
}

/// The largest parts of a formula that have no `u` and are not numbers.
pub(crate) fn known_parts(formula: &Field) -> Vec<Field> {
    let mut parts = Field::nodes(std::slice::from_ref(formula), has_unknown);
    parts.retain(|part| !has_unknown(part) && part.constant().is_none());
    parts
}

/// Refuses a formula that jumps as `u` changes, since its derivative would lose the jump. A choice is known to be
/// continuous if its branches differ by a multiple of its test, as those of `abs`, `min` and `max` do.
pub(super) fn check_continuous(formula: &Field) -> Result<()> {
    for node in Field::nodes(std::slice::from_ref(formula), has_unknown) {
        if let Kind::Choice([test, then, otherwise]) = node.kind()
            && has_unknown(test)
        {
            let gap = then - otherwise;
            require!(
                [1.0, -1.0, 2.0, -2.0].into_iter().any(|factor| gap == factor * test),
                "this needs the derivative of a nonlinear formula that may jump as u changes: write a kink with abs, min \
                 or max, and smooth a jump, as with tanh"
            );
        }
    }
    Ok(())
}
