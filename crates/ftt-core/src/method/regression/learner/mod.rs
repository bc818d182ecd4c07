//! The ways to get a polynomial from rows. Each result can be written as a train.

mod descend;
mod model;
mod polynomial;
mod prior;
mod ridge;
mod search;
mod smooth;
mod sparse;

use ftt_train::Train;
pub use model::{Model, plus_constant};
use polynomial::Polynomial;
use rand::rngs::ChaCha8Rng;
pub use ridge::Family;
use smooth::Smooth;

use super::rows::Rows;
use crate::solution::Observer;

/// On fewer points than this, the search for a train's shape finds nothing that the other learners miss.
const LEAST_SEARCH_POINTS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Learner {
    Ridge(Family),
    Sparse,
    Smooth,
    LowRank,
}

#[derive(Clone)]
pub enum Learnt {
    Terms(Polynomial),
    Smooth(Smooth),
    LowRank(Model),
}

/// The squared error that a model expects of itself on a new row at each of some points.
type Variance<'a> = Box<dyn Fn(&Rows) -> Vec<f64> + 'a>;

impl Learner {
    pub fn suits(self, dimension: usize, points: usize) -> bool {
        match self {
            Self::Ridge(family) => family.suits(dimension, points),
            Self::Sparse => true,
            Self::Smooth => dimension <= smooth::MOST_INPUTS,
            Self::LowRank => points >= LEAST_SEARCH_POINTS,
        }
    }

    /// `progress` may hear of unfinished results, and their mean squared errors.
    pub fn learn(
        self,
        rows: &Rows,
        rng: &mut ChaCha8Rng,
        observer: &dyn Observer,
        progress: &dyn Fn(Learnt, f64),
    ) -> Learnt {
        match self {
            Self::Ridge(family) => Learnt::Terms(family.learn(rows)),
            Self::Sparse => Learnt::Terms(sparse::learn(rows, observer)),
            Self::Smooth => Learnt::Smooth(Smooth::learn(rows, observer)),
            Self::LowRank => {
                let progress = |model: &Model, score| progress(Learnt::LowRank(model.clone()), score);
                Learnt::LowRank(search::learn(rows, rng, observer, &progress))
            }
        }
    }
}

impl Learnt {
    pub fn predict(&self, rows: &Rows) -> Vec<f64> {
        match self {
            Self::Terms(polynomial) => polynomial.predict(rows),
            Self::Smooth(smooth) => smooth.predict(rows),
            Self::LowRank(model) => model.predict(rows),
        }
    }

    /// Fits the numbers again, and keeps every choice of shape.
    pub fn refit(&mut self, rows: &Rows, observer: &dyn Observer) {
        match self {
            Self::Terms(polynomial) => polynomial.refit(rows),
            Self::Smooth(smooth) => smooth.refit(rows),
            Self::LowRank(model) => model.polish(rows, observer),
        }
    }

    /// The Legendre coefficients. They may be off by about `error`, in the root mean square.
    pub fn train(&self, dimension: usize, error: f64, rng: &mut ChaCha8Rng) -> Train {
        match self {
            Self::Terms(polynomial) => polynomial.train(dimension),
            Self::Smooth(smooth) => smooth.train(error, rng),
            Self::LowRank(model) => model.train.clone(),
        }
    }

    /// `rows` are those that it was learnt on.
    pub fn variance<'a>(&'a self, rows: &'a Rows) -> Option<Variance<'a>> {
        match self {
            Self::Terms(polynomial) => Some(Box::new(polynomial.variance(rows)?)),
            Self::Smooth(smooth) => Some(Box::new(smooth.variance()?)),
            Self::LowRank(_) => None,
        }
    }

    pub fn term_count(&self) -> Option<usize> {
        if let Self::Terms(polynomial) = self { Some(polynomial.terms.len()) } else { None }
    }

    pub fn rank(&self) -> Option<usize> {
        if let Self::LowRank(model) = self { Some(model.train.max_rank()) } else { None }
    }
}
