//! Equations in time whose data do not give the solution away.
//!
//! Each is drawn in units of its run and its sides, in which the references work too.

mod closed_forms;
mod schedule;
mod series;
mod travelling;

use crate::draw::{Axis, Draw};
use crate::formula::{Formula, x};
use crate::statement::{Goal, Statement, Term};
use crate::verdicts::{self, Case, Run, Truth};

const QUICK_DRAWS: u64 = 16;
const STREAM: u64 = 2;

/// A problem, its solution, and the tightest tolerance that a user would ask of it, in digits.
pub type Drawn = (Statement, Truth, f64);
/// A name, how many of the lots it has, and how to draw it.
pub type Kind = (&'static str, usize, fn(&mut Draw, &Run) -> Drawn);

const KINDS: &[Kind] = &[
    ("cooling", 8, series::cooling),
    ("forced-heat", 7, series::forced_heat),
    ("forced-wave", 6, series::forced_wave),
    ("switched-face", 3, closed_forms::switched_face),
    ("density", 2, closed_forms::density),
    ("option", 2, closed_forms::option),
    ("circulation", 2, travelling::circulation),
    ("inflow", 2, travelling::inflow),
    ("string", 2, travelling::string),
];

/// Draws one of `kinds`, or the one that `FTT_KIND` names if it is among them.
pub fn case(kinds: &[Kind], mut draw: Draw, run: &Run) -> Case {
    let lots: Vec<&Kind> = kinds.iter().flat_map(|kind| std::iter::repeat_n(kind, kind.1)).collect();
    let (by_lot, wanted) = (draw.pick(&lots), std::env::var("FTT_KIND").unwrap_or_default());
    let &(kind, _, draw_kind) = kinds.iter().find(|kind| kind.0 == wanted).unwrap_or(by_lot);
    let (statement, truth, digits) = draw_kind(&mut draw, run);
    let affordable_digits = match statement.dimension() {
        1 => 9.0,
        2 => 8.0,
        _ => 6.0,
    };
    let digits = digits.min(affordable_digits);
    Case { kind, problem: statement.problem(), story: statement.to_string(), digits, truth }
}

/// The share of the run that has passed.
pub fn clock(axes: &[Axis], run: &Run) -> Formula {
    (x(axes.len()) - run.start) / run.span
}

/// `−diffusion · Δu`, in units of the sides.
pub fn diffusion_terms(axes: &[Axis], diffusion: &Formula) -> Vec<(Term, Formula)> {
    axes.iter().map(|axis| (Term::Second(axis.index), axis.length().powi(2) * diffusion)).collect()
}

/// The highest derivative in time `+ terms = source`. There is a starting value for each order.
pub fn evolution(
    axes: &[Axis],
    run: &Run,
    mut terms: Vec<(Term, Formula)>,
    source: Formula,
    values: Vec<Formula>,
) -> Statement {
    let inertia = match values.len() {
        1 => (Term::Drift(axes.len()), run.span.into()),
        _ => (Term::Second(axes.len()), (-run.span * run.span).into()),
    };
    terms.insert(0, inertia);
    Statement::new(axes, terms, Goal::Evolution { source, run: run.clone(), values })
}

#[test]
fn verdicts_are_true() {
    verdicts::check(|seed, run| case(KINDS, Draw::on_stream(seed, STREAM), run), QUICK_DRAWS);
}
