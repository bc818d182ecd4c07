//! Cross-validation of the learners, and the blend of the best.
//!
//! Every choice that a learner makes, and the choice of maps, is made anew in each fold without the held-out rows.

use ftt_dense::{add_scaled, max_abs};
use rand::rngs::ChaCha8Rng;

use super::choose_maps::Offers;
use super::learner::{Family, Learner, Learnt};
use super::map::Map;
use super::rows::{ROUNDING, Rows, mean, mean_square};
use super::table::{Fold, Table};
use crate::solution::Observer;

/// A fold holds out a tenth of the points. A small table affords smaller folds, which lose less of it: as many
/// folds as this number over the points.
const LEAST_FOLDS: usize = 10;
const POINTS_IN_ALL_FOLDS: usize = 1200;

/// From this many points, a tenth more would hardly change a learner's choices. Those of the first fold are kept.
const SETTLED_POINTS: usize = 300;

/// A table is large from this many points, has rows to spare with this many for each term, and is wide beyond
/// this many inputs.
const LARGE_POINTS: usize = 1000;
const AMPLE_POINTS_A_TERM: usize = 20;
const WIDE_INPUTS: usize = 15;

/// Once this many rows have been held out, a slow learner leaves if its error is this many times the best.
const RACING_ROWS: usize = 20;
const OUTRUN: f64 = 2.5;

/// Once an error is below this, slower learners are not run: they would spend seconds on the last few digits.
const GOOD_ENOUGH: f64 = 1e-10;

/// A share in the blend falls as a power of the mean squared error. The power is the root of the held-out rows,
/// so that learners within chance of each other share, but at most this. Smaller shares than the least are dropped.
const SHARPEST: f64 = 16.0;
const LEAST_SHARE: f64 = 0.2;

/// The held-out points form this many batches. Each is judged under the blend that the others choose.
const BATCHES: usize = 10;

/// An error that the digits of a table explain: six are usual.
const PRINTED_ROUNDING: f64 = 1e-5;

/// Learners from quick to slow, and whether each sees the mapped inputs.
const ENTRANTS: [(Learner, Inputs); 11] = [
    (Learner::Ridge(Family::Additive(0)), Inputs::Plain),
    (Learner::Ridge(Family::Additive(1)), Inputs::Plain),
    (Learner::Ridge(Family::Additive(1)), Inputs::MappedIfAny),
    (Learner::Ridge(Family::Additive(2)), Inputs::Plain),
    (Learner::Ridge(Family::Additive(4)), Inputs::Mapped),
    (Learner::Ridge(Family::Quadratic), Inputs::Plain),
    (Learner::Ridge(Family::Quadratic), Inputs::MappedIfAny),
    (Learner::Sparse, Inputs::Plain),
    (Learner::Sparse, Inputs::MappedIfAny),
    (Learner::Smooth, Inputs::Mapped),
    (Learner::LowRank, Inputs::Mapped),
];

#[derive(Clone, Copy, PartialEq)]
enum Inputs {
    Plain,
    Mapped,
    /// The learner has entered with plain inputs too, so it stays away if all are even.
    MappedIfAny,
}

/// A polynomial of mapped inputs, and its share in a blend.
pub struct Member {
    pub share: f64,
    pub maps: Vec<Map>,
    pub learnt: Learnt,
}

pub struct Verdict {
    /// In order of share. Those with a map on an axis all have the same one.
    pub members: Vec<Member>,
    pub folds: Vec<Fold>,
    /// One for each held-out row, fold after fold.
    pub residuals: Vec<f64>,
    /// What the first member's learner found in each fold, if the members were learnt anew.
    pub fold_leaders: Option<Vec<Member>>,
}

struct Entrant {
    learner: Learner,
    inputs: Inputs,
    /// On the rows held out so far.
    residuals: Vec<f64>,
    /// One from each fold.
    members: Vec<Member>,
}

impl Entrant {
    /// Prior odds. Where the held-out rows cannot tell, the simplest models are the better bet.
    fn head_start(&self) -> f64 {
        match (self.learner, self.inputs) {
            (Learner::Ridge(Family::Additive(0 | 1)), Inputs::Plain) => 5.0,
            (Learner::Ridge(Family::Quadratic), Inputs::Plain) => 2.0,
            _ => 1.0,
        }
    }
}

pub struct Contest<'a> {
    pub table: &'a Table<'a>,
    pub offers: Offers,
    pub rng: &'a mut ChaCha8Rng,
    pub observer: &'a dyn Observer,
    /// Hears of a model and its mean squared error.
    pub progress: &'a dyn Fn(&Member, f64),
}

/// Each entrant's share in the blend, by its residuals at the `judges`.
fn shares(entrants: &[Entrant], judges: &[usize]) -> Vec<f64> {
    let squares = |entrant: &Entrant| judges.iter().map(|&at| entrant.residuals[at].powi(2)).collect();
    let squares: Vec<Vec<f64>> = entrants.iter().map(squares).collect();
    let errors: Vec<f64> = squares.iter().map(|squares| mean(squares)).collect();
    if let Some(simplest) = errors.iter().position(|error| error.sqrt() < ROUNDING) {
        return (0..entrants.len()).map(|index| f64::from(index == simplest)).collect();
    }
    let best = (0..errors.len()).min_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0);
    let count = judges.len() as f64;
    let merit = |index: usize| {
        let by_ratio = (errors[best] / errors[index]).powf(count.sqrt().min(SHARPEST));
        // Noise hides a difference from the ratio, but cancels row by row.
        let excess = errors[index] - errors[best];
        let scatter: Vec<f64> =
            squares[index].iter().zip(&squares[best]).map(|(a, b)| a - b - excess).collect();
        let by_pairs = (-0.5 * count * excess * excess / (mean_square(&scatter) + f64::MIN_POSITIVE)).exp();
        by_ratio.min(by_pairs) * entrants[index].head_start()
    };
    let mut merits: Vec<f64> = (0..entrants.len()).map(merit).collect();
    let least = LEAST_SHARE * max_abs(&merits);
    merits.iter_mut().filter(|merit| **merit < least).for_each(|merit| *merit = 0.0);
    let total: f64 = merits.iter().sum();
    merits.into_iter().map(|merit| merit / total).collect()
}

/// The blend's residuals, with no row judged under shares that it helped to choose. `points` has each row's point.
fn blended_residuals(entrants: &[Entrant], points: &[usize]) -> Vec<f64> {
    let mut residuals = vec![0.0; points.len()];
    for batch in 0..BATCHES {
        let (judged, judges): (Vec<_>, Vec<_>) =
            (0..points.len()).partition(|&at| points[at] % BATCHES == batch);
        let mut blend = vec![0.0; points.len()];
        for (entrant, share) in entrants.iter().zip(shares(entrants, &judges)) {
            add_scaled(&mut blend, share, &entrant.residuals);
        }
        judged.into_iter().for_each(|at| residuals[at] = blend[at]);
    }
    residuals
}

impl Contest<'_> {
    /// A simple family that fits every row, and has so many terms that a fold of this size would leave it short
    /// of rows.
    fn barely_determined(&self, rows: &[usize], fold_size: usize) -> Option<Family> {
        let points = self.table.point_count();
        [Family::Additive(1), Family::Additive(2), Family::Quadratic].into_iter().find(|family| {
            let dimension = self.table.sides.len();
            let terms = family.term_count(dimension);
            family.suits(dimension, points) && (terms + 2..=terms + fold_size).contains(&points) && {
                let rows = self.table.rows(&self.table.plain_maps(), rows);
                mean_square(&rows.residuals(&family.learn(&rows).predict(&rows))).sqrt() < PRINTED_ROUNDING
            }
        })
    }

    fn learn(&mut self, entrant: &Entrant, chosen_maps: &[Map], rows: &[usize]) -> Member {
        let maps =
            if entrant.inputs == Inputs::Plain { self.table.plain_maps() } else { chosen_maps.to_vec() };
        let progress =
            |learnt, error| (self.progress)(&Member { share: 1.0, maps: maps.clone(), learnt }, error);
        let learnt = entrant.learner.learn(&self.table.rows(&maps, rows), self.rng, self.observer, &progress);
        Member { share: 1.0, maps, learnt }
    }

    /// On a large table the smooth learner gains nothing if the sparse polynomial has rows to spare, and too little
    /// for its time if the inputs are many.
    fn smoothing_is_idle(&self, entrants: &[Entrant]) -> bool {
        let sparse = entrants.iter().filter(|entrant| entrant.learner == Learner::Sparse);
        let terms = sparse.filter_map(|entrant| entrant.members.first()?.learnt.term_count()).max();
        let points = self.table.point_count();
        let is_ample = terms.is_some_and(|terms| points >= AMPLE_POINTS_A_TERM * terms);
        points >= LARGE_POINTS && (is_ample || self.table.sides.len() > WIDE_INPUTS)
    }

    /// Adds to each entrant's residuals, or removes the entrant.
    fn run_fold(&mut self, entrants: &mut Vec<Entrant>, fold: &Fold) {
        let maps = self.offers.choose(self.table, &fold.training);
        let mut least = f64::INFINITY;
        let mut leader = None;
        let mut staying: Vec<Entrant> = Vec::new();
        for mut entrant in entrants.drain(..) {
            let is_slow = !matches!(entrant.learner, Learner::Ridge(Family::Additive(_)));
            let is_racing = entrant.residuals.len() + fold.held_out.len() >= RACING_ROWS;
            let is_needless = is_racing && least.sqrt() < GOOD_ENOUGH;
            let is_idle = entrant.learner == Learner::Smooth && self.smoothing_is_idle(&staying);
            let is_late = entrant.members.is_empty() && self.observer.stop().is_some();
            if is_slow && (is_needless || is_idle || is_late) {
                continue;
            }
            let member = self.learn(&entrant, &maps, &fold.training);
            let held_out: Rows = self.table.rows(&member.maps, &fold.held_out);
            entrant.residuals.extend(held_out.residuals(&member.learnt.predict(&held_out)));
            let error = mean_square(&entrant.residuals);
            if error.is_finite() {
                if error < least {
                    least = error;
                    leader = Some(staying.len());
                }
                entrant.members.push(member);
                staying.push(entrant);
            }
        }
        if let Some(member) = leader.and_then(|leader| staying[leader].members.last()) {
            (self.progress)(member, least);
        }
        staying.retain(|entrant| {
            let is_outrun = mean_square(&entrant.residuals) > OUTRUN * OUTRUN * least;
            matches!(entrant.learner, Learner::Ridge(_))
                || entrant.residuals.len() < RACING_ROWS
                || !is_outrun
        });
        *entrants = staying;
    }

    /// Fits the entrants that have a share on every row. If time is up, they stay as the first fold left them.
    fn conclude(&mut self, entrants: Vec<Entrant>, folds: Vec<Fold>, rows: &[usize]) -> Verdict {
        let points: Vec<usize> = folds.iter().flat_map(|fold| fold.points.iter().copied()).collect();
        let residuals = blended_residuals(&entrants, &points);
        let shares = shares(&entrants, &Vec::from_iter(0..points.len()));
        let mut winners: Vec<_> =
            shares.into_iter().zip(entrants).filter(|(share, _)| *share > 0.0).collect();
        winners.sort_by(|a, b| b.0.total_cmp(&a.0));

        if self.table.point_count() < SETTLED_POINTS && self.observer.stop().is_none() {
            let maps = self.offers.choose(self.table, rows);
            let relearn = |(share, entrant): &(f64, Entrant)| Member {
                share: *share,
                ..self.learn(entrant, &maps, rows)
            };
            let members = winners.iter().map(relearn).collect();
            if self.observer.stop().is_none() {
                return Verdict {
                    members,
                    folds,
                    residuals,
                    fold_leaders: Some(winners.swap_remove(0).1.members),
                };
            }
        }
        let refit = |(share, mut entrant): (f64, Entrant)| {
            let mut member = entrant.members.swap_remove(0);
            if self.observer.stop().is_none() {
                member.learnt.refit(&self.table.rows(&member.maps, rows), self.observer);
            }
            Member { share, ..member }
        };
        Verdict { members: winners.into_iter().map(refit).collect(), folds, residuals, fold_leaders: None }
    }

    pub fn run(&mut self) -> Verdict {
        let table = self.table;
        let points = table.point_count();
        let rows = table.all();
        let mut fold_size = points.div_ceil(LEAST_FOLDS.max(POINTS_IN_ALL_FOLDS / points));
        let mut most_folds = usize::MAX;
        let mut entries = ENTRANTS.to_vec();
        if let Some(family) = self.barely_determined(&rows, fold_size) {
            entries = vec![ENTRANTS[0], (Learner::Ridge(family), Inputs::Plain)];
            fold_size = 1;
            most_folds = LEAST_FOLDS;
        }
        let is_uneven = self.offers.has_choice();
        let mut entrants: Vec<Entrant> = entries
            .into_iter()
            .filter(|&(learner, inputs)| {
                learner.suits(table.sides.len(), points) && (is_uneven || inputs != Inputs::MappedIfAny)
            })
            .map(|(learner, inputs)| Entrant { learner, inputs, residuals: Vec::new(), members: Vec::new() })
            .collect();

        let mut folds = Vec::new();
        for fold in table.folds(fold_size).take(most_folds) {
            self.run_fold(&mut entrants, &fold);
            folds.push(fold);
            if self.observer.stop().is_some() {
                break;
            }
        }
        self.conclude(entrants, folds, &rows)
    }
}
