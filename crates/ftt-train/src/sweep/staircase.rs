//! Square matrices whose entries lie in a band of varying width, as those of elements in a row do.
//!
//! With `n` rows of about `p` entries, the factors cost O(n p²), and a product or a solve O(n p).

use std::ops::Range;

use ftt_dense::{Matrix, vectorised};
use num_complex::Complex64;

/// A row without the zeros at its two ends.
struct Row<Entry> {
    first: usize,
    entries: Vec<Entry>,
}

impl<Entry> Row<Entry> {
    fn columns(&self) -> Range<usize> {
        self.first..self.first + self.entries.len()
    }

    #[inline(always)]
    fn from(&self, column: usize) -> &[Entry] {
        &self.entries[column - self.first..]
    }
}

pub struct Staircase {
    /// Each holds its diagonal entry, and starts no later than the next.
    rows: Vec<Row<f64>>,
}

impl Staircase {
    /// Only exact zeros are left out.
    pub fn new(matrix: &Matrix) -> Self {
        let (mut rows, mut first) = (Vec::new(), usize::MAX);
        for index in (0..matrix.rows()).rev() {
            let row = matrix.row(index);
            first = first.min(row[..index].iter().position(|&entry| entry != 0.0).unwrap_or(index));
            let last = index + row[index..].iter().rposition(|&entry| entry != 0.0).unwrap_or(0);
            rows.push(Row { first, entries: row[first..=last].to_vec() });
        }
        rows.reverse();
        Self { rows }
    }

    pub fn times(&self, vector: &[Complex64]) -> Vec<Complex64> {
        let product =
            |row: &Row<f64>| row.entries.iter().zip(&vector[row.columns()]).map(|(a, b)| a * b).sum();
        self.rows.iter().map(product).collect()
    }
}

/// One step of Gaussian elimination.
struct Elimination {
    pivot_row: usize,
    /// Of the pivot's row, for each row below it that reaches its column.
    multiples: Vec<Complex64>,
    reciprocal: Complex64,
}

/// The LU factors of a complex combination of staircases, with partial pivoting.
pub struct StaircaseLu {
    steps: Vec<Elimination>,
    /// Right of the diagonal they are the upper factor.
    rows: Vec<Row<Complex64>>,
}

fn combined_row(terms: &[(Complex64, &Staircase)], index: usize) -> Row<Complex64> {
    let spans = terms.iter().map(|(_, matrix)| matrix.rows[index].columns());
    let span = spans.fold(index..index + 1, |all, span| all.start.min(span.start)..all.end.max(span.end));
    let mut entries = vec![Complex64::ZERO; span.len()];
    for (factor, matrix) in terms {
        let row = &matrix.rows[index];
        let pairs = entries[row.first - span.start..].iter_mut().zip(&row.entries);
        pairs.for_each(|(sum, entry)| *sum += factor * entry);
    }
    Row { first: span.start, entries }
}

#[inline(always)]
fn subtract(from: &mut [Complex64], factor: Complex64, term: &[Complex64]) {
    from.iter_mut().zip(term).for_each(|(entry, term)| *entry -= factor * term);
}

/// Clears a `column` below its diagonal. The `rows` are those from the diagonal on that reach it, and a pivot counts by
/// its row's weight.
#[inline(always)]
fn eliminate(column: usize, rows: &mut [Row<Complex64>], weights: &mut [f64]) -> Elimination {
    let merit = |index: usize| rows[index].from(column)[0].l1_norm() * weights[index];
    let best = (0..rows.len()).max_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(0);
    rows.swap(0, best);
    weights.swap(0, best);
    let (pivot, below) = rows.split_at_mut(1);
    let (reciprocal, end) = (pivot[0].from(column)[0].finv(), pivot[0].columns().end);
    let mut multiples = Vec::with_capacity(below.len());
    for row in below {
        let (multiple, next) = (row.from(column)[0] * reciprocal, column + 1 - row.first);
        // A row that was swapped down must still reach the next column.
        row.entries.resize(row.entries.len().max(end - row.first).max(next + 1), Complex64::ZERO);
        if multiple != Complex64::ZERO {
            subtract(&mut row.entries[next..], multiple, pivot[0].from(column + 1));
        }
        multiples.push(multiple);
    }
    Elimination { pivot_row: column + best, multiples, reciprocal }
}

impl StaircaseLu {
    /// A singular matrix gives results that are not finite.
    pub fn new(terms: &[(Complex64, &Staircase)]) -> Self {
        let size = terms[0].1.rows.len();
        let mut rows: Vec<_> = (0..size).map(|index| combined_row(terms, index)).collect();
        // On a graded mesh the diagonal spans many orders, and pivoting would be led by the stiffest rows.
        let weight = |(index, row): (usize, &Row<Complex64>)| {
            let largest = row.entries.iter().map(Complex64::l1_norm).fold(f64::MIN_POSITIVE, f64::max);
            row.from(index)[0].l1_norm().max(f64::EPSILON.sqrt() * largest).sqrt().recip()
        };
        let mut weights: Vec<f64> = rows.iter().enumerate().map(weight).collect();
        let firsts: Vec<usize> = rows.iter().map(|row| row.first).collect();
        let mut steps = Vec::with_capacity(size);
        vectorised(
            #[inline(always)]
            || {
                for column in 0..size {
                    let reaching = column..firsts.partition_point(|&first| first <= column);
                    steps.push(eliminate(column, &mut rows[reaching.clone()], &mut weights[reaching]));
                }
            },
        );
        Self { steps, rows }
    }

    pub fn solve(&self, load: &[Complex64]) -> Vec<Complex64> {
        let mut values = load.to_vec();
        vectorised(
            #[inline(always)]
            || {
                for (column, step) in self.steps.iter().enumerate() {
                    values.swap(column, step.pivot_row);
                    let value = values[column];
                    subtract(&mut values[column + 1..], value, &step.multiples);
                }
                for (column, (row, step)) in self.rows.iter().zip(&self.steps).enumerate().rev() {
                    let known = row.from(column + 1).iter().zip(&values[column + 1..]);
                    let known: Complex64 = known.map(|(entry, value)| entry * value).sum();
                    values[column] = (values[column] - known) * step.reciprocal;
                }
            },
        );
        values
    }
}

#[test]
fn a_solve_undoes_the_product_even_with_zeros_on_the_diagonal() {
    // Blocks of 3, 7, 2 and 5 rows, each sharing a row with the next.
    let ends = [0, 2, 8, 9, 13];
    let is_inside =
        |i: usize, j: usize| ends.windows(2).any(|block| block[0] <= i.min(j) && i.max(j) <= block[1]);
    let sample = |phase: f64| {
        Matrix::from_fn(14, 14, |i, j| {
            f64::from(is_inside(i, j) && i != j) * (phase * (i * i + 3 * j + i * j + 1) as f64).sin()
        })
    };
    let (matrices, factors) = ([0.7, 1.9].map(sample), [Complex64::new(1.0, 0.0), Complex64::new(0.4, 2.0)]);
    let want: Vec<Complex64> = (0..14).map(|k| Complex64::from_polar(1.0, f64::from(k))).collect();
    let image = |matrix: &Matrix, i: usize| (0..14).map(|j| matrix[(i, j)] * want[j]).sum::<Complex64>();
    let load: Vec<Complex64> =
        (0..14).map(|i| factors[0] * image(&matrices[0], i) + factors[1] * image(&matrices[1], i)).collect();

    let [first, second] = matrices.each_ref().map(Staircase::new);
    assert!(
        first.times(&want).iter().enumerate().all(|(i, got)| (got - image(&matrices[0], i)).norm() < 1e-14)
    );
    let got = StaircaseLu::new(&[(factors[0], &first), (factors[1], &second)]).solve(&load);
    assert!(got.iter().zip(&want).all(|(got, want)| (got - want).norm() < 1e-11), "{got:?}");
}
