//! Frames sorted by energy.
//!
//! On a deeply graded mesh the features' energies span twenty orders. If a frame's functions each mix rough and
//! smooth features, its environment holds a smooth function only as a difference of huge entries, and loses it
//! to rounding. In the basis that makes the frame's energy diagonal, each entry is right to its own size.

use std::sync::Arc;

use ftt_dense::{Matrix, svd};

use super::Stiffness;
use crate::train::Core;

/// Below this range of energies, mixed frames still keep six digits of a function's smallest parts.
const WIDE_RANGE: f64 = 1e10;

/// The energies of the frames that a sweep has passed.
pub struct Sorting {
    features: Vec<Arc<[f64]>>,
    /// Of the functions to the left of the current core.
    passed: Vec<f64>,
}

impl Sorting {
    /// `None` if the features' energies are too alike for it to matter.
    pub fn new(stiffness: &Stiffness) -> Option<Self> {
        let highest = stiffness.0.iter().filter_map(|axis| axis.last().copied()).fold(0.0, f64::max);
        (highest > WIDE_RANGE * stiffness.least())
            .then(|| Self { features: stiffness.0.clone(), passed: Vec::new() })
    }

    pub fn mirror(&mut self) {
        self.features.reverse();
    }

    /// The core at `axis` is now written in functions with these `energies`.
    pub fn restrict(&mut self, axis: usize, energies: Arc<[f64]>) {
        self.features[axis] = energies;
    }

    /// Turns the orthonormal columns of the core at `axis`, and returns what its neighbour must be turned by.
    /// The axes must come in order.
    pub fn sort(&mut self, axis: usize, core: &mut Core) -> Matrix {
        let before = if axis == 0 { &[0.0][..] } else { &self.passed };
        let roots: Vec<f64> = before
            .iter()
            .flat_map(|left| self.features[axis].iter().map(move |feature| (left + feature).sqrt()))
            .collect();
        let factors = svd(core.tall().to_matrix().scale_rows(&roots).view());
        self.passed = factors.values.iter().map(|root| root * root).collect();
        *core = core.before(factors.right.t());
        factors.right
    }
}
