//! A polynomial of few terms, by forward selection (orthogonal least squares: Chen, Billings and Luo).
//!
//! The candidates are the simplest terms and the neighbours of those chosen. A term must pay for having been
//! picked out of many, by the risk inflation criterion of Foster and George.

use ftt_dense::{Matrix, View, add_scaled, dot, multiply_into, norm, scale, solve, vectorised};
use rustc_hash::FxHashSet;

use super::polynomial::{Factors, Polynomial, Term};
use crate::method::regression::rows::{ROUNDING, Rows, roughness};
use crate::solution::Observer;

/// These bound the time, to a second or so. The weights are fitted on all rows.
const CHOOSING_ROWS: usize = 2000;
const MOST_TERMS: usize = 300;
const MOST_CANDIDATES: usize = 1000;

/// The first candidates have about this many terms in one input, and all degrees up to the least.
const FIRST_TERMS: usize = 60;
const LEAST_FIRST_DEGREE: usize = 3;

/// Up to this many inputs, any two may interact. Beyond, only those that already have a term.
const FEW_INPUTS: usize = 40;

/// The search ends at this root-mean-square error, which is well within rounding.
const LEAST_ERROR: f64 = ROUNDING / 30.0;

/// The search goes this many terms past the best so far, or a third more, since some pay only together.
const PATIENCE: usize = 15;

/// Later terms make some earlier ones needless. If at least this share goes, the search resumes without them, a few
/// times. That matters only where the rows are few.
const RESUMING_SHARE: f64 = 0.1;
const MOST_SEARCHES: usize = 4;
const RESUMING_ROWS: usize = 600;

/// A candidate with less than this share of its square outside the chosen terms' span adds only rounding.
const DEPENDENT: f64 = 1e-11;

struct Candidate {
    term: Term,
    column: Vec<f64>,
    /// The square of the column's part outside the span of the chosen terms, and the least that counts.
    novelty: f64,
    least_novelty: f64,
    /// The column's product with the residuals.
    overlap: f64,
    /// How many of the terms just below it are not chosen, up to 2.
    missing_parents: usize,
    roughness: f64,
    /// What it must gain, in twice the log-likelihood.
    price: f64,
}

struct Selection {
    factors: Factors,
    highest: Vec<usize>,
    chosen: Vec<Term>,
    /// What each chosen term paid.
    prices: Vec<f64>,
    /// Orthonormal rows that span the chosen terms.
    basis: Vec<f64>,
    residuals: Vec<f64>,
    candidates: Vec<Candidate>,
    /// The chosen terms and the candidates.
    known: FxHashSet<Term>,
}

fn term_roughness(term: &Term) -> f64 {
    roughness(term.iter().map(|factor| factor.1).sum())
}

/// `term` with the degree on one axis changed.
fn stepped(term: &Term, axis: usize, step: isize) -> Term {
    let mut next = term.clone();
    match term.binary_search_by_key(&axis, |factor| factor.0) {
        Ok(at) => next[at].1 = next[at].1.saturating_add_signed(step),
        Err(at) => next.insert(at, (axis, step.max(0) as usize)),
    }
    next.retain(|factor| factor.1 > 0);
    next
}

impl Selection {
    fn basis(&self) -> View<'_> {
        View::new(&self.basis, self.chosen.len(), self.residuals.len())
    }

    fn spare_rows(&self) -> f64 {
        (self.residuals.len() - self.chosen.len()) as f64
    }

    fn variance(&self) -> f64 {
        dot(&self.residuals, &self.residuals) / self.spare_rows()
    }

    fn missing_parents(chosen: &[Term], term: &Term) -> usize {
        term.iter().filter(|factor| !chosen.contains(&stepped(term, factor.0, -1))).take(2).count()
    }

    fn offer(&mut self, mut terms: Vec<Term>) {
        terms.retain(|term| {
            term.iter().all(|&(axis, degree)| degree <= self.highest[axis]) && self.known.insert(term.clone())
        });
        let columns = self.factors.design(&terms);
        let inside = columns.times(self.basis().t());
        for (index, term) in terms.into_iter().enumerate() {
            let column = columns.row(index);
            let square = dot(column, column);
            self.candidates.push(Candidate {
                novelty: square - dot(inside.row(index), inside.row(index)),
                least_novelty: DEPENDENT * square,
                overlap: dot(column, &self.residuals),
                missing_parents: Self::missing_parents(&self.chosen, &term),
                roughness: term_roughness(&term),
                price: 0.0,
                column: column.to_vec(),
                term,
            });
        }
    }

    fn neighbours(&self, term: &Term) -> Vec<Term> {
        let mut is_open = vec![self.highest.len() <= FEW_INPUTS; self.highest.len()];
        self.chosen.iter().flatten().for_each(|factor| is_open[factor.0] = true);
        // Steps of two reach the terms of even and odd functions.
        let steps = (0..is_open.len()).filter(|&axis| is_open[axis]).flat_map(|axis| [(axis, 1), (axis, 2)]);
        let parents = term.iter().map(|factor| (factor.0, -1));
        steps.chain(parents).map(|(axis, step)| stepped(term, axis, step)).collect()
    }

    /// Takes out the best candidate, with twice the log-likelihood that it gains, less its price.
    fn take_best(&mut self) -> Option<(f64, Candidate)> {
        self.candidates.retain(|candidate| candidate.novelty > candidate.least_novelty);
        // A term competes with those that are no stranger than it.
        let prices = [0, 1, 2].map(|missing| {
            let rivals = self.candidates.iter().filter(|rival| rival.missing_parents <= missing).count();
            1.0 + 2.0 * (rivals as f64).ln()
        });
        self.candidates.iter_mut().for_each(|candidate| candidate.price = prices[candidate.missing_parents]);
        let spare_rows = self.spare_rows();
        let variance = self.variance();
        let profit = |candidate: &Candidate| {
            let gain = candidate.overlap.powi(2) / (candidate.novelty + variance * candidate.roughness);
            let share_left = (1.0 - gain / (variance * spare_rows)).max(f64::EPSILON);
            -(spare_rows - 1.0) * share_left.ln() - candidate.price
        };
        let mut ranked: Vec<_> = self.candidates.drain(..).map(|each| (profit(&each), each)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut ranked = ranked.into_iter();
        let best = ranked.next();
        self.candidates.extend(ranked.by_ref().take(MOST_CANDIDATES).map(|(_, candidate)| candidate));
        for (_, dropped) in ranked {
            self.known.remove(&dropped.term);
        }
        best
    }

    fn choose(&mut self, term: Term, price: f64) {
        let mut column = self.factors.design(std::slice::from_ref(&term)).into_data();
        // Gram–Schmidt needs two passes.
        for _ in 0..2 {
            let inside = self.basis().times(View::new(&column, column.len(), 1));
            multiply_into(&mut column, true, -1.0, inside.t(), self.basis());
        }
        let length = norm(&column);
        scale(&mut column, 1.0 / length);
        let share = dot(&column, &self.residuals);
        add_scaled(&mut self.residuals, -share, &column);
        self.basis.extend(&column);
        self.known.insert(term.clone());
        self.chosen.push(term);
        self.prices.push(price);
        vectorised(
            #[inline(always)]
            || {
                for candidate in &mut self.candidates {
                    let along = dot(&candidate.column, &column);
                    candidate.novelty -= along * along;
                    candidate.overlap -= along * share;
                }
            },
        );
    }

    /// Offers the neighbours of a term that has been chosen.
    fn widen(&mut self, term: &Term) {
        let neighbours = self.neighbours(term);
        let near: FxHashSet<&Term> = neighbours.iter().collect();
        for candidate in self.candidates.iter_mut().filter(|candidate| near.contains(&candidate.term)) {
            candidate.missing_parents = Self::missing_parents(&self.chosen, &candidate.term);
        }
        self.offer(neighbours);
    }
}

fn first_candidates(dimension: usize) -> Vec<Term> {
    let mut terms = Vec::new();
    for axis in 0..dimension {
        let degrees = 1..=(FIRST_TERMS / dimension).max(LEAST_FIRST_DEGREE);
        terms.extend(degrees.map(|degree| vec![(axis, degree)]));
        if dimension <= FEW_INPUTS {
            terms.extend((0..axis).map(|other| vec![(other, 1), (axis, 1)]));
        }
    }
    terms
}

/// Terms, each with the price that it paid.
type Chosen = Vec<(Term, f64)>;

impl Selection {
    fn new(rows: &Rows, start: Chosen) -> Self {
        let highest = rows.highest_degrees();
        let mut selection = Self {
            factors: Factors::new(rows, &highest, &(0..rows.count())),
            highest,
            chosen: Vec::new(),
            prices: Vec::new(),
            basis: Vec::new(),
            residuals: rows.values.clone(),
            candidates: Vec::new(),
            known: FxHashSet::default(),
        };
        start.into_iter().for_each(|(term, price)| selection.choose(term, price));
        let mut first = first_candidates(rows.dimension());
        first.extend(selection.chosen.iter().flat_map(|term| selection.neighbours(term)));
        selection.offer(first);
        selection
    }

    /// Adds terms. Returns how many of them pay, and the residuals' variance with those.
    fn grow(&mut self, observer: &dyn Observer) -> (usize, f64) {
        // A quarter of the rows stay spare, to tell the noise.
        let most_terms = MOST_TERMS.min(3 * self.residuals.len() / 4);
        let mut kept = self.chosen.len();
        let mut variance = self.variance();
        let mut profit_since = 0.0;
        while self.chosen.len() < most_terms.min(kept + PATIENCE.max(kept / 3))
            && variance.sqrt() > LEAST_ERROR
            && observer.stop().is_none()
            && let Some((profit, Candidate { term, price, .. })) = self.take_best()
        {
            self.choose(term.clone(), price);
            self.widen(&term);
            profit_since += profit;
            if profit_since > 0.0 {
                kept = self.chosen.len();
                variance = self.variance();
                profit_since = 0.0;
            }
        }
        (kept, variance)
    }

    /// The first `kept` terms, less those that no longer earn their price: backward elimination.
    fn pruned(&self, rows: &Rows, kept: usize, variance: f64) -> Chosen {
        let basis = self.basis().row_range(0..kept);
        let shares = basis.times(View::new(&rows.values, rows.count(), 1)).into_data();
        // A term's dual is the direction in the span that no other term reaches.
        let triangle = basis.times(self.factors.design(&self.chosen[..kept]).t());
        let duals = solve(triangle.view(), Matrix::identity(kept).view());
        let mut left: Vec<(usize, Vec<f64>)> =
            (0..kept).map(|index| (index, duals.row(index).to_vec())).collect();
        let mut squared_error = variance.max(LEAST_ERROR * LEAST_ERROR) * (rows.count() - kept) as f64;
        loop {
            let loss = |dual: &[f64]| dot(dual, &shares).powi(2) / dot(dual, dual);
            let spare_rows = (rows.count() - left.len()) as f64;
            let profit = |(index, dual): &(usize, Vec<f64>)| {
                spare_rows * (loss(dual) / squared_error).ln_1p() - self.prices[*index]
            };
            let profits = left.iter().map(profit).enumerate().skip(1);
            let Some((weakest, _)) = profits.filter(|each| each.1 < 0.0).min_by(|a, b| a.1.total_cmp(&b.1))
            else {
                return left
                    .iter()
                    .map(|&(index, _)| (self.chosen[index].clone(), self.prices[index]))
                    .collect();
            };
            let (_, gone) = left.remove(weakest);
            squared_error += loss(&gone);
            for (_, dual) in &mut left {
                let along = dot(dual, &gone) / dot(&gone, &gone);
                add_scaled(dual, -along, &gone);
            }
        }
    }
}

pub fn learn(all_rows: &Rows, observer: &dyn Observer) -> Polynomial {
    let rows = all_rows.at_most(CHOOSING_ROWS);
    let mut chosen = vec![(Term::new(), 0.0)];
    let mut variance = 0.0;
    for _ in 0..MOST_SEARCHES {
        let mut selection = Selection::new(&rows, chosen);
        let kept;
        (kept, variance) = selection.grow(observer);
        chosen = selection.pruned(&rows, kept, variance);
        if rows.count() > RESUMING_ROWS || ((kept - chosen.len()) as f64) < RESUMING_SHARE * kept as f64 {
            break;
        }
    }
    let terms: Vec<Term> = chosen.into_iter().map(|(term, _)| term).collect();
    let ridges = terms.iter().map(|term| variance * term_roughness(term)).collect();
    let mut polynomial = Polynomial { weights: vec![0.0; terms.len()], terms, ridges };
    polynomial.refit(all_rows);
    polynomial
}
