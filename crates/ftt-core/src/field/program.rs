//! Expressions compiled for evaluation at many points. Shared parts are computed once.

use ftt_dense::{Matrix, add_scaled};
use rustc_hash::FxHashMap;

use super::algebra::power;
use super::{Field, Kind};

/// Each step fills one row of a table, from earlier rows.
pub struct Program {
    steps: Vec<(Field, Vec<usize>)>,
    results: Vec<usize>,
}

impl Program {
    pub fn new(fields: &[Field]) -> Self {
        let nodes = Field::nodes(fields, |_| true);
        let rows: FxHashMap<_, _> = nodes.iter().enumerate().map(|(row, node)| (node.key(), row)).collect();
        let step = |node: Field| {
            let mut operands = Vec::new();
            node.kind().for_each_operand(|operand, _| operands.push(rows[&operand.key()]));
            (node, operands)
        };
        Self {
            steps: nodes.into_iter().map(step).collect(),
            results: fields.iter().map(|f| rows[&f.key()]).collect(),
        }
    }

    /// The operations at one point.
    pub fn cost(&self) -> usize {
        self.steps.iter().map(|(_, operands)| 1 + operands.len()).sum()
    }

    /// `[field] × [point]`, from points of `dimension` numbers each.
    pub fn run(&self, points: &[f64], dimension: usize) -> Matrix {
        let mut values = Matrix::zeros(self.results.len(), points.len() / dimension);
        let block = ((1 << 18) / self.steps.len().max(1)).min(values.columns()).clamp(1, 128);
        let (mut table, mut arguments) = (vec![0.0; block * self.steps.len()], Vec::new());
        for (index, points) in points[..values.columns() * dimension].chunks(block * dimension).enumerate() {
            let count = points.len() / dimension;
            for (row, (node, operands)) in self.steps.iter().enumerate() {
                let (earlier, rest) = table.split_at_mut(row * count);
                let (out, operand) =
                    (&mut rest[..count], |k: usize| &earlier[operands[k] * count..][..count]);
                match node.kind() {
                    Kind::Coordinate(axis) => {
                        for (out, point) in out.iter_mut().zip(points.chunks(dimension)) {
                            *out = point.get(*axis).copied().unwrap_or(f64::NAN);
                        }
                    }
                    Kind::Sum(constant, terms) => {
                        out.fill(*constant);
                        terms.iter().enumerate().for_each(|(k, term)| add_scaled(out, term.1, operand(k)));
                    }
                    Kind::Product(factors) => {
                        out.fill(1.0);
                        for (k, factor) in factors.iter().enumerate() {
                            out.iter_mut()
                                .zip(operand(k))
                                .for_each(|(out, &base)| *out *= power(base, factor.1));
                        }
                    }
                    Kind::Call(function, _) => {
                        out.iter_mut().zip(operand(0)).for_each(|(out, &z)| *out = function.function()(z));
                    }
                    Kind::Choice(_) => {
                        for (p, (out, &test)) in out.iter_mut().zip(operand(0)).enumerate() {
                            *out =
                                if test.is_nan() { test } else { operand(if test < 0.0 { 1 } else { 2 })[p] };
                        }
                    }
                    Kind::Opaque(_, function, _) => {
                        for (p, out) in out.iter_mut().enumerate() {
                            arguments.clear();
                            arguments.extend((0..operands.len()).map(|k| operand(k)[p]));
                            *out = function.at(&arguments);
                        }
                    }
                }
            }
            for (field, row) in self.results.iter().enumerate() {
                values.row_mut(field)[index * block..][..count]
                    .copy_from_slice(&table[row * count..][..count]);
            }
        }
        values
    }
}
