//! A polynomial as a list of terms.

use std::ops::Range;

use ftt_dense::{Matrix, View, r_factor, solve};
use ftt_train::{Core, Train};
use rustc_hash::FxHashMap;

use crate::method::regression::rows::{LeastSquares, Rows, column_squares, mean_square};

/// Just above the rounding of normal equations. Three passes then reach the rounding of the values.
const DAMPING: f64 = 1e-14;
const PASSES: usize = 3;

/// A product of Legendre polynomials: `(axis, degree)` in order of axis, with no degree 0.
pub type Term = Vec<(usize, usize)>;

#[derive(Clone)]
pub struct Polynomial {
    /// The constant, which is the empty term, comes first.
    pub terms: Vec<Term>,
    pub weights: Vec<f64>,
    /// One for each weight.
    pub ridges: Vec<f64>,
}

fn degrees(terms: &[Term], dimension: usize) -> Vec<usize> {
    let mut degrees = vec![0; dimension];
    terms.iter().flatten().for_each(|&(axis, degree)| degrees[axis] = degrees[axis].max(degree));
    degrees
}

/// Each axis's polynomials at a block of rows.
pub struct Factors(Vec<Matrix>);

impl Factors {
    pub fn new(rows: &Rows, degrees: &[usize], block: &Range<usize>) -> Self {
        Self(degrees.iter().enumerate().map(|(axis, &degree)| rows.features(axis, degree, block)).collect())
    }

    /// `[term] × [row]`
    pub fn design(&self, terms: &[Term]) -> Matrix {
        let count = self.0[0].columns();
        let mut design = Matrix::new(terms.len(), count, vec![1.0; terms.len() * count]);
        for (index, term) in terms.iter().enumerate() {
            for &(axis, degree) in term {
                let entries = design.row_mut(index).iter_mut().zip(self.0[axis].row(degree));
                entries.for_each(|(entry, factor)| *entry *= factor);
            }
        }
        design
    }
}

/// `[term] × [row]`
pub fn design(terms: &[Term], rows: &Rows, block: &Range<usize>) -> Matrix {
    Factors::new(rows, &degrees(terms, rows.dimension()), block).design(terms)
}

impl Polynomial {
    pub fn predict(&self, rows: &Rows) -> Vec<f64> {
        let weights = View::new(&self.weights, 1, self.weights.len());
        rows.blocks()
            .flat_map(|block| weights.times(design(&self.terms, rows, &block).view()).into_data())
            .collect()
    }

    pub fn refit(&mut self, rows: &Rows) {
        let solver = LeastSquares { ridge: &|k, _| self.ridges[k], damping: DAMPING, passes: PASSES };
        solver.improve(&mut self.weights, rows, |_, block| design(&self.terms, rows, block));
    }

    /// The variance of a new row's value, by the usual theory of least squares on `rows`.
    pub fn variance(&self, rows: &Rows) -> Option<impl Fn(&Rows) -> Vec<f64>> {
        let size = self.terms.len();
        let count = rows.count();
        let columns = design(&self.terms, rows, &(0..count));
        let ridged = Matrix::from_fn(count + size, size, |row, k| {
            if row < count { columns[(k, row)] } else { f64::from(row - count == k) * self.ridges[k].sqrt() }
        });
        let whitening = solve(r_factor(ridged.view()).t(), Matrix::identity(size).view());
        let leverages = move |columns: &Matrix| column_squares(&whitening.times(columns.view()));
        let spare_rows = count as f64 - leverages(&columns).iter().sum::<f64>();
        let squared_error = count as f64 * mean_square(&rows.residuals(&self.predict(rows)));
        let noise = squared_error / spare_rows + f64::EPSILON * f64::EPSILON;
        (spare_rows >= 1.0).then_some(move |points: &Rows| {
            let leverages = leverages(&design(&self.terms, points, &(0..points.count())));
            leverages.into_iter().map(|leverage| noise * (1.0 + leverage)).collect()
        })
    }

    /// The train is an automaton. A bond's states are: no factor yet, the sum of the finished terms, and each
    /// start of a term that goes on. So an additive model has rank 2.
    pub fn train(&self, dimension: usize) -> Train {
        const UNSTARTED: usize = 0;
        const FINISHED: usize = 1;
        let mut states = vec![UNSTARTED; self.terms.len()];
        let mut cores: Vec<Core> = Vec::new();
        for (axis, highest) in degrees(&self.terms, dimension).into_iter().enumerate() {
            let mut starts = FxHashMap::default();
            let mut moves = vec![(UNSTARTED, 0, UNSTARTED, 1.0), (FINISHED, 0, FINISHED, 1.0)];
            for ((term, state), &weight) in self.terms.iter().zip(&mut states).zip(&self.weights).skip(1) {
                let last = term[term.len() - 1].0;
                let degree = term.iter().find(|factor| factor.0 == axis).map_or(0, |factor| factor.1);
                if axis == last {
                    moves.push((*state, degree, FINISHED, weight));
                } else if (term[0].0..last).contains(&axis) {
                    let unused = 2 + starts.len();
                    let next = *starts.entry((*state, degree)).or_insert(unused);
                    moves.push((*state, degree, next, 1.0));
                    *state = next;
                }
            }
            let mut core =
                Core::zeros(cores.last().map_or(2, |core| core.right), highest + 1, 2 + starts.len());
            for (from, degree, to, weight) in moves {
                core.data[(from * core.size + degree) * core.right + to] = weight;
            }
            cores.push(core);
        }
        cores[0] = cores[0].after(View::new(&[1.0, self.weights[0]], 1, 2));
        cores[dimension - 1] = cores[dimension - 1].before(View::new(&[0.0, 1.0], 2, 1));
        Train::new(cores)
    }
}
