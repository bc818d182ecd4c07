//! Expressions as short text, for messages.

use super::node::{Field, Kind, Opaque};

/// How many levels, and how many operands of each, fit a line of a message.
const LEVELS: usize = 5;
const OPERANDS: usize = 4;

impl Field {
    /// Writes a few levels and a few operands: enough to tell a user which formula is meant.
    fn sketch(&self, levels: usize) -> String {
        let list = |parts: &mut dyn Iterator<Item = String>, separator: &str| {
            let shown: Vec<_> = parts
                .take(OPERANDS + 1)
                .enumerate()
                .map(|(k, part)| if k < OPERANDS { part } else { "…".into() })
                .collect();
            shown.join(separator)
        };
        let inner = |field: &Field| field.sketch(levels - 1);
        let tight = |field: &Field| match field.kind() {
            Kind::Sum(..) | Kind::Product(_) => format!("({})", inner(field)),
            _ => inner(field),
        };
        match self.kind() {
            Kind::Coordinate(axis) => format!("x{}", axis + 1),
            Kind::Sum(constant, terms) if terms.is_empty() => short(*constant),
            _ if levels == 0 => "…".into(),
            Kind::Sum(constant, terms) => {
                let term = |(f, c): &(Field, f64)| {
                    if *c == 1.0 { inner(f) } else { format!("{}*{}", short(*c), inner(f)) }
                };
                list(
                    &mut (*constant != 0.0)
                        .then(|| short(*constant))
                        .into_iter()
                        .chain(terms.iter().map(term)),
                    " + ",
                )
            }
            Kind::Product(factors) => list(
                &mut factors
                    .iter()
                    .map(|(f, n)| if *n == 1.0 { tight(f) } else { format!("{}^{n}", tight(f)) }),
                "*",
            ),
            Kind::Call(function, argument) => function.applied_to(&inner(argument)),
            Kind::Choice([test, a, b]) => format!("if({} < 0, {}, {})", inner(test), inner(a), inner(b)),
            Kind::Opaque(_, Opaque::Batched(_), _) => "a given function".into(),
            Kind::Opaque(..) => "a closure".into(),
        }
    }
}

/// Four digits, with an exponent where the number would be long without one.
fn short(number: f64) -> String {
    let rounded: f64 = format!("{number:.3e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

impl std::fmt::Debug for Field {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.sketch(LEVELS))
    }
}
