//! Notices an evolution equation that is typed with time as a plain axis.
//!
//! Such a file often poses a sound steady problem, only not the one that was meant, and `t` may as well be an
//! angle or a thickness. So this only ever adds a note, or help to a refusal that is made anyway.

use ftt_core::{Condition, Derivative, Goal, Problem, Side};

use crate::advice;
use crate::scope::Derivatives;
use crate::value::Value;

const TIME_NAMES: [&str; 8] = ["t", "time", "tau", "τ", "tt", "age", "maturity", "expiry"];
const SPACE_NAMES: [&str; 4] = ["x", "y", "z", "r"];

/// What the equation's wording says about each axis.
pub struct Clues<'a> {
    variables: &'a [String],
    dimension: usize,
    written: Derivatives,
    /// The axes whose derivative stands alone on a side, as in `diff(u, t) = …`.
    alone: Vec<usize>,
}

fn lone_derivative(side: &Value) -> Option<usize> {
    let affine = side.affine().ok().filter(|affine| affine.known.is_none())?;
    let mut axes = affine.u.iter().flat_map(|u| u.leading_terms()).map(|(_, derivative)| match derivative {
        Derivative::First(axis) => Some(axis),
        Derivative::Second(axis, other) if axis == other => Some(axis),
        _ => None,
    });
    let axis = axes.next()??;
    axes.all(|other| other == Some(axis)).then_some(axis)
}

impl<'a> Clues<'a> {
    pub fn new(variables: &'a [String], dimension: usize, written: Derivatives, sides: &[Value; 2]) -> Self {
        Self { variables, dimension, written, alone: sides.iter().filter_map(lone_derivative).collect() }
    }

    fn name(&self, axis: usize) -> String {
        self.variables.get(axis).cloned().unwrap_or_else(|| format!("x{}", axis + 1))
    }

    fn is_named_time(&self, axis: usize) -> bool {
        let name = self.name(axis).to_lowercase();
        let stem =
            name.split('_').next().unwrap_or_default().trim_end_matches(|sign: char| sign.is_ascii_digit());
        TIME_NAMES.contains(&stem)
    }

    /// `has_start` says that one end of the axis has a `[[face]]` and the other has none, as initial data would.
    fn looks_like_time(&self, axis: usize, order: usize, has_start: bool) -> bool {
        let is_alone = self.alone.contains(&axis);
        if self.is_named_time(axis) {
            return self.written.has_divergence || has_start || is_alone && order == 1;
        }
        let is_only_one = self.written.orders.len() == 1;
        let has_clue = if self.variables.is_empty() || SPACE_NAMES.contains(&&self.name(axis)[..]) {
            is_only_one && has_start && axis + 1 == self.dimension
        } else {
            has_start || is_only_one && order == 1
        };
        self.written.has_divergence && self.dimension > 1 && (is_alone || has_clue)
    }

    /// The likeliest axis: one with time's name, or else the last.
    fn suspect(&self, is_candidate: impl Fn(usize, usize) -> bool) -> Option<usize> {
        let candidates = self.written.orders.iter().filter(|&(&axis, &order)| is_candidate(axis, order));
        candidates.map(|(&axis, _)| axis).max_by_key(|&axis| self.is_named_time(axis))
    }

    fn explanation(&self, axis: usize) -> String {
        let name = self.name(axis);
        let taken_in = match self.written.has_divergence {
            true => format!("laplace and div take in diff(u, {name}, {name}), and "),
            false => String::new(),
        };
        format!(
            "if `{name}` is time, this is not the problem that you mean. Every axis is a position: {taken_in}both \
             ends of {name} have a boundary condition, which is u = 0 unless the file says otherwise. For an equation \
             in time, take {name} out of the axes, and add `time` = [0, 1] and `initial` = \"u = …\""
        )
    }

    /// For an equation that is refused because it is not elliptic.
    pub fn help(&self) -> String {
        let suspect =
            self.suspect(|axis, order| self.is_named_time(axis) || self.looks_like_time(axis, order, false));
        suspect.map_or(advice::TIME.into(), |axis| self.explanation(axis))
    }

    /// `faces` are those that have a `[[face]]`.
    pub fn note(&self, problem: &Problem, faces: &[(usize, Side)]) -> Option<String> {
        if !matches!(problem.goal(), Goal::Source(_)) {
            return None;
        }
        let suspect = self.suspect(|axis, order| {
            let has_start = faces.iter().filter(|face| face.0 == axis).count() == 1;
            *problem.condition(axis, Side::Lower) != Condition::Periodic
                && self.looks_like_time(axis, order, has_start)
        });
        suspect.map(|axis| self.explanation(axis))
    }
}
