//! The function to be approximated, and its values on grids.

use std::ops::Range;

use ftt_dense::{Matrix, max_abs};
use quad::{Cuboid, Interval};

use crate::error::{Error, Result};
use crate::field::{Elementary, Field, Kind, Opaque, Program, x};
use crate::separate::jumps::is_code;

/// A message gives this many coordinates of a point.
const SHOWN_AXES: usize = 8;

/// A fibre whose logarithm is below this is about to underflow.
const LOG_TINY: f64 = -500.0;

/// Below this, the small entries of a column are subnormal.
const LEAST_EXACT: f64 = f64::MIN_POSITIVE / f64::EPSILON;

pub struct Target {
    /// On its own axes, counted from 0.
    pub field: Field,
    pub program: Program,
    /// Which axes of the domain those are.
    pub axes: Vec<usize>,
    pub sides: Vec<Interval>,
    /// It has an `if` whose test couples axes.
    pub may_jump: bool,
    /// Part of it is known only by its values, so no search can tell where that does something sudden.
    pub is_opaque: bool,
    /// Part of it is the caller's code.
    pub has_code: bool,
    /// Part of it is code that takes batches. Its values may be dear, and it may stop giving them.
    pub is_batched: bool,
    /// For `c·exp(g)`: `c`, `g` and its program. Sampling `g` shows the way up where the function underflows.
    exponential: Option<(f64, Field, Program)>,
}

/// Values on a grid, as `[column] × [row]`. Each column is to be multiplied by `exp` of its logarithmic scale.
pub struct Samples {
    pub values: Matrix,
    pub log_scales: Vec<f64>,
    /// The operations for each value.
    pub cost: usize,
}

impl Target {
    pub fn new(original: &Field, cell: &Cuboid) -> Self {
        let axes = original.axes();
        let field = original.substitute(&|axis| x(axes.partition_point(|&used| used < axis)));
        let (scale, bare) = field.split_scale();
        let exponential = match bare.kind() {
            Kind::Call(Elementary::Exp, exponent) => {
                Some((scale, exponent.clone(), Program::new(std::slice::from_ref(exponent))))
            }
            _ => None,
        };
        let jumps = |node: &Field| matches!(node.kind(), Kind::Choice([test, ..]) if test.couples_axes());
        let may_jump = Field::nodes(std::slice::from_ref(&field), Field::couples_axes).iter().any(jumps);
        let nodes = Field::nodes(std::slice::from_ref(&field), |_| true);
        let is_opaque = nodes.iter().any(|node| matches!(node.kind(), Kind::Opaque(..)));
        let is_batched =
            nodes.iter().any(|node| matches!(node.kind(), Kind::Opaque(_, Opaque::Batched(_), _)));
        let sides = axes.iter().map(|&axis| cell.sides()[axis]).collect();
        Self {
            program: Program::new(std::slice::from_ref(&field)),
            field,
            axes,
            sides,
            may_jump,
            is_opaque,
            has_code: nodes.iter().any(is_code),
            is_batched,
            exponential,
        }
    }

    /// The function along `axis` through `point`, up to a factor.
    pub fn fibre(&self, axis: usize, point: &[f64]) -> Field {
        if let Some((_, exponent, program)) = &self.exponential {
            let level = program.run(point, point.len())[(0, 0)];
            if level < LOG_TINY {
                return (exponent.fibre(axis, point) - level.max(f64::MIN) + LOG_TINY / 2.0)
                    .min(-LOG_TINY)
                    .exp();
            }
        }
        self.field.fibre(axis, point)
    }

    /// The function where the coordinates in `known` come from a row and the others from a column.
    /// Only if `rescale` may the scales differ from 1.
    pub fn sample(
        &self,
        rows: &[f64],
        columns: &[f64],
        known: Range<usize>,
        rescale: bool,
    ) -> Result<Samples> {
        let dimension = self.sides.len();
        let exponential = self.exponential.as_ref().filter(|_| rescale);
        let sampled = exponential.map_or(&self.field, |(_, exponent, _)| exponent);
        let program = Program::new(&[sampled.grouped(&known)]);
        let mut values = program.run_grid([rows, columns], dimension, known.clone());
        let is_sound =
            |value: &f64| if exponential.is_some() { *value < f64::MAX.ln() } else { value.is_finite() };
        let is_suspect = exponential.is_some() || !ftt_dense::norm(values.data()).is_finite();
        if is_suspect && let Some(at) = values.data().iter().position(|value| !is_sound(value)) {
            let row = &rows[at % values.columns() * dimension..];
            let column = &columns[at / values.columns() * dimension..];
            let coordinate = |k: usize| if known.contains(&k) { row[k] } else { column[k] };
            let place = (0..dimension.min(SHOWN_AXES))
                .map(|k| format!("x{} = {:.4}", self.axes[k] + 1, coordinate(k)));
            return Err(Error::Invalid(format!("it is not finite at {}", Vec::from_iter(place).join(", "))));
        }
        let mut log_scales = vec![0.0; values.rows()];
        for (index, log_scale) in log_scales.iter_mut().enumerate().filter(|_| rescale) {
            let column = values.row_mut(index);
            if let Some((factor, ..)) = exponential {
                let highest = column.iter().copied().fold(f64::MIN, f64::max);
                column.iter_mut().for_each(|value| *value = factor.signum() * (*value - highest).exp());
                *log_scale = highest + factor.abs().ln();
            } else {
                // Subnormal values have lost their digits, and must not be made to look important.
                let largest = max_abs(column);
                ftt_dense::scale(column, if largest > LEAST_EXACT { 1.0 / largest } else { 0.0 });
                *log_scale = largest.max(LEAST_EXACT).ln();
            }
        }
        Ok(Samples { values, log_scales, cost: program.grid_cost(&known) })
    }
}
