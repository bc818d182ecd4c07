//! Expressions compiled for evaluation at many points. Shared parts are computed once.

use std::ops::Range;

use ftt_dense::{Matrix, add_scaled, vectorised};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::algebra::power;
use super::node::{Field, Kind, Opaque};

/// The numbers in a block's table: 2 MB, which stays in cache.
const TABLE_NUMBERS: usize = 1 << 18;

/// Longer blocks than this run no quicker. Chosen by trial.
const LONGEST_BLOCK: usize = 128;

/// A named function takes about as long as this many additions. A rough guess.
const CALL_COST: usize = 20;

/// Each step fills one row of a table, from earlier rows.
pub struct Program {
    steps: Vec<(Field, Vec<usize>)>,
    results: Vec<usize>,
}

/// `product *= base^exponent`, with the commonest exponents as constants so that the loop is vectorised.
#[inline(always)]
fn multiply_by_power(product: &mut [f64], base: &[f64], exponent: f64) {
    macro_rules! specialised {
        ($($common:literal),+) => {
            match exponent {
                $($common => for (out, &base) in product.iter_mut().zip(base) { *out *= power(base, $common) },)+
                _ => for (out, &base) in product.iter_mut().zip(base) { *out *= power(base, exponent) },
            }
        };
    }
    specialised!(1.0, 2.0, -1.0, -2.0, 0.5, -0.5)
}

/// What a part of a formula depends on, on a grid whose rows give the `known` coordinates.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Constant,
    Row,
    Column,
    Mixed,
}

fn role(node: &Field, known: &Range<usize>) -> Role {
    match node.span() {
        Some((first, last)) if last < known.start || first >= known.end => Role::Column,
        Some((first, last)) if first < known.start || last >= known.end => Role::Mixed,
        Some(_) => Role::Row,
        None => Role::Constant,
    }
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

    /// The operations for each entry of a grid.
    pub(crate) fn grid_cost(&self, known: &Range<usize>) -> usize {
        let mixed = self.steps.iter().filter(|(node, _)| role(node, known) == Role::Mixed);
        mixed
            .map(
                |(node, operands)| {
                    if let Kind::Call(..) = node.kind() { CALL_COST } else { 1 + operands.len() }
                },
            )
            .sum()
    }

    /// How many points to take at once, so that the table stays in cache.
    fn block(&self, points: usize) -> usize {
        let is_batched = |node: &Field| matches!(node.kind(), Kind::Opaque(_, Opaque::Batched(_), _));
        let wants_all = points > LONGEST_BLOCK && self.steps.iter().any(|(node, _)| is_batched(node));
        let longest = if wants_all { points } else { LONGEST_BLOCK };
        (TABLE_NUMBERS / self.steps.len().max(1)).min(points).clamp(1, longest)
    }

    /// Takes some of the steps at a block of points. The table is `[step][point]`.
    fn pass(&self, steps: &[usize], points: &[f64], dimension: usize, table: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || self.fill(steps, points, dimension, table),
        );
    }

    #[inline(always)]
    fn fill(&self, steps: &[usize], points: &[f64], dimension: usize, table: &mut [f64]) {
        let count = points.len() / dimension;
        for &row in steps {
            let (node, operands) = &self.steps[row];
            let (earlier, rest) = table.split_at_mut(row * count);
            let out = &mut rest[..count];
            let operand = |k: usize| &earlier[operands[k] * count..][..count];
            match node.kind() {
                Kind::Coordinate(axis) => {
                    for (out, point) in out.iter_mut().zip(points.chunks(dimension)) {
                        *out = point.get(*axis).copied().unwrap_or(f64::NAN);
                    }
                }
                Kind::Sum(constant, terms) => {
                    if let Some((_, coefficient)) = terms.first() {
                        for (out, term) in out.iter_mut().zip(operand(0)) {
                            *out = constant + coefficient * term;
                        }
                    } else {
                        out.fill(*constant);
                    }
                    for (k, term) in terms.iter().enumerate().skip(1) {
                        add_scaled(out, term.1, operand(k));
                    }
                }
                Kind::Product(factors) => {
                    // Most products start with two plain factors, which take one loop in place of three.
                    let done = if let [(_, 1.0), (_, 1.0), ..] = factors[..] { 2 } else { 0 };
                    if done == 0 {
                        out.fill(1.0);
                    } else {
                        for (out, (first, second)) in out.iter_mut().zip(operand(0).iter().zip(operand(1))) {
                            *out = first * second;
                        }
                    }
                    for (k, factor) in factors.iter().enumerate().skip(done) {
                        multiply_by_power(out, operand(k), factor.1);
                    }
                }
                Kind::Call(function, _) => {
                    out.iter_mut().zip(operand(0)).for_each(|(out, &z)| *out = function.at(z));
                }
                Kind::Choice(_) => {
                    for (p, (out, &test)) in out.iter_mut().zip(operand(0)).enumerate() {
                        *out = if test.is_nan() { test } else { operand(if test < 0.0 { 1 } else { 2 })[p] };
                    }
                }
                Kind::Opaque(_, Opaque::Table(table), _) => table.0.values(&table.1, operand(0), out),
                Kind::Opaque(_, Opaque::Batched(function), _) => {
                    let arguments = (0..count).flat_map(|p| (0..operands.len()).map(move |k| operand(k)[p]));
                    match function(arguments.collect()) {
                        Some(values) if values.len() == count => out.copy_from_slice(&values),
                        _ => out.fill(f64::NAN),
                    }
                }
                Kind::Opaque(_, Opaque::Closure(function), _) => {
                    let mut arguments = vec![0.0; operands.len()];
                    for (p, out) in out.iter_mut().enumerate() {
                        arguments.iter_mut().enumerate().for_each(|(k, argument)| *argument = operand(k)[p]);
                        *out = function(&arguments);
                    }
                }
            }
        }
    }

    /// `[field] × [point]`, from points of `dimension` numbers each.
    pub fn run(&self, points: &[f64], dimension: usize) -> Matrix {
        let mut values = Matrix::zeros(self.results.len(), points.len() / dimension);
        let block = self.block(values.columns());
        let steps = Vec::from_iter(0..self.steps.len());
        let mut table = vec![0.0; block * steps.len()];
        for (index, points) in points[..values.columns() * dimension].chunks(block * dimension).enumerate() {
            let count = points.len() / dimension;
            self.pass(&steps, points, dimension, &mut table);
            for (field, row) in self.results.iter().enumerate() {
                values.row_mut(field)[index * block..][..count]
                    .copy_from_slice(&table[row * count..][..count]);
            }
        }
        values
    }

    /// The first field where the coordinates in `known` come from a row and the others from a column:
    /// `[column] × [row]`. What depends on only one of the two is computed once for it.
    pub fn run_grid(&self, [rows, columns]: [&[f64]; 2], dimension: usize, known: Range<usize>) -> Matrix {
        let (mut by_row, mut by_column, mut mixed) = (Vec::new(), Vec::new(), Vec::new());
        for (step, (node, _)) in self.steps.iter().enumerate() {
            match role(node, &known) {
                Role::Column => by_column.push(step),
                Role::Mixed => mixed.push(step),
                Role::Row => by_row.push(step),
                Role::Constant => {
                    [&mut by_row, &mut by_column].into_iter().for_each(|steps| steps.push(step))
                }
            }
        }
        let (height, width) = (rows.len() / dimension, columns.len() / dimension);
        let mut column_table = vec![0.0; width * self.steps.len()];
        self.pass(&by_column, columns, dimension, &mut column_table);
        let mut is_needed = vec![false; self.steps.len()];
        let needed = mixed.iter().flat_map(|&step| &self.steps[step].1);
        needed.chain(&self.results).for_each(|&step| is_needed[step] = true);
        by_column.retain(|&step| is_needed[step]);

        let block = self.block(height);
        let fill_strip = |(rows, strip): (&[f64], Vec<&mut [f64]>)| {
            let count = rows.len() / dimension;
            let mut table = vec![0.0; count * self.steps.len()];
            self.pass(&by_row, rows, dimension, &mut table);
            for (column, values) in strip.into_iter().enumerate() {
                for &step in &by_column {
                    table[step * count..][..count].fill(column_table[step * width + column]);
                }
                self.pass(&mixed, rows, dimension, &mut table);
                values.copy_from_slice(&table[self.results[0] * count..][..count]);
            }
        };
        let mut values = Matrix::zeros(width, height);
        let mut strips: Vec<_> = (0..height.div_ceil(block)).map(|_| Vec::with_capacity(width)).collect();
        for column in values.data_mut().chunks_mut(height.max(1)) {
            strips.iter_mut().zip(column.chunks_mut(block)).for_each(|(strip, piece)| strip.push(piece));
        }
        rows.par_chunks(block * dimension).zip(strips).for_each(fill_strip);
        values
    }
}

impl Field {
    /// The same function, with the operands of each sum and product gathered into those on the `known` axes, which are the
    /// first or the last ones, those on the others, and the rest. On a grid the first two then cost one operation each.
    pub(crate) fn grouped(&self, known: &Range<usize>) -> Field {
        let mut done: FxHashMap<_, Field> = FxHashMap::default();
        for node in Field::nodes(std::slice::from_ref(self), |node| role(node, known) == Role::Mixed) {
            let new = |old: &Field| done[&old.key()].clone();
            let gathered = |operands: &[(Field, f64)], combine: fn(Vec<(Field, f64)>) -> Kind| {
                let mut operands = Vec::from_iter(operands.iter().map(|(old, number)| (new(old), *number)));
                for side in [Role::Row, Role::Column] {
                    let group: Vec<_> =
                        operands.extract_if(.., |(part, _)| role(part, known) == side).collect();
                    operands.extend((!group.is_empty()).then(|| (Field::new(combine(group)), 1.0)));
                }
                operands
            };
            let grouped = match node.kind() {
                _ if role(&node, known) != Role::Mixed => node.clone(),
                Kind::Sum(constant, terms) => {
                    Field::new(Kind::Sum(*constant, gathered(terms, |group| Kind::Sum(0.0, group))))
                }
                Kind::Product(factors) => Field::new(Kind::Product(gathered(factors, Kind::Product))),
                Kind::Call(function, argument) => Field::new(Kind::Call(*function, new(argument))),
                Kind::Choice(parts) => Field::new(Kind::Choice(parts.each_ref().map(new))),
                Kind::Coordinate(_) | Kind::Opaque(..) => node.clone(),
            };
            done.insert(node.key(), grouped);
        }
        done[&self.key()].clone()
    }

    /// The value at one point. A coordinate that the point lacks is NaN.
    pub fn at(&self, point: &[f64]) -> f64 {
        self.values(point, point.len()).first().copied().unwrap_or(self.constant().unwrap_or(f64::NAN))
    }

    /// The values at many points, each `dimension` numbers long.
    pub fn values(&self, points: &[f64], dimension: usize) -> Vec<f64> {
        Program::new(std::slice::from_ref(self)).run(points, dimension.max(1)).into_data()
    }
}

#[test]
fn a_batched_function_gets_all_points_at_once_and_fails_as_nan() {
    let points = Vec::from_iter((0..2000).map(f64::from));
    let differences = Field::from_batches(2, |points| {
        (points.len() == 2000).then(|| points.chunks(2).map(|point| point[1] - point[0]).collect())
    });
    assert_eq!(differences.values(&points, 2), [1.0; 1000]);
    assert!(differences.at(&[0.0, 1.0]).is_nan());
}

#[test]
fn a_grid_has_the_values_at_its_points() {
    use super::x;

    let field = (x(0) * x(1)).sin() * (x(1) + x(2)).sqrt() + (x(3) - 0.5).if_negative(2.0, x(0) / x(2).exp());
    let points =
        |count: usize| Vec::from_iter((0..4 * count).map(|k| (k as f64 * 0.618 + count as f64).fract()));
    let (rows, columns) = (points(300), points(5));
    for known in [0..1, 0..2, 0..4, 2..4, 3..4] {
        let grid = Program::new(std::slice::from_ref(&field)).run_grid([&rows, &columns], 4, known.clone());
        for (i, j) in (0..300).flat_map(|i| (0..5).map(move |j| (i, j))) {
            let point =
                [0, 1, 2, 3].map(|k| if known.contains(&k) { rows[4 * i + k] } else { columns[4 * j + k] });
            assert_eq!(grid[(j, i)], field.at(&point));
        }
    }
}
