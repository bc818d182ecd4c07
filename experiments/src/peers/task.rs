//! What a task consists of, and how our side of it is timed.

use std::time::{Duration, Instant};

use ftt_dense::{add_scaled, norm};
use serde::{Deserialize, Serialize};

use crate::harness::{Result, median};

/// A turn repeats its work for this long, and reports the median. The peers' turns do the same.
const TURN: Duration = Duration::from_millis(500);

pub const ROUNDS: usize = 9;

#[derive(Deserialize)]
pub struct Turn {
    pub seconds: f64,
    pub answer: Vec<f64>,
}

/// What both sides are told.
#[derive(Serialize)]
pub struct Brief {
    pub name: &'static str,
    pub inputs: serde_json::Value,
    pub reference: Vec<f64>,
    /// With these, the distance is the largest relative error of an entry, each times its weight.
    pub weights: Option<Vec<f64>>,
    /// The relative distance from the reference that an answer may have.
    pub target: f64,
}

impl Brief {
    pub fn error(&self, answer: &[f64]) -> f64 {
        if answer.len() != self.reference.len() {
            return f64::INFINITY;
        }
        let mut difference = answer.to_vec();
        add_scaled(&mut difference, -1.0, &self.reference);
        let Some(weights) = &self.weights else {
            return norm(&difference) / norm(&self.reference);
        };
        let entries = difference.iter().zip(&self.reference).zip(weights);
        let errors = entries.map(|((difference, reference), weight)| (weight * difference / reference).abs());
        errors.max_by(f64::total_cmp).unwrap_or(0.0)
    }
}

pub type Ours = Box<dyn FnMut() -> Result<Turn>>;

pub struct Task {
    pub brief: Brief,
    pub peers: &'static [&'static str],
    pub our_settings: String,
    pub ours: Ours,
    /// The arithmetic of the task's matrix products, if it is a kernel.
    pub flops: Option<f64>,
    pub rounds: usize,
}

/// Only `work` is on the clock.
pub fn timed<Raw>(
    mut work: impl FnMut() -> Result<Raw> + 'static,
    answer: impl Fn(Raw) -> Result<Vec<f64>> + 'static,
) -> Ours {
    Box::new(move || {
        let (begun, mut times) = (Instant::now(), Vec::new());
        loop {
            let start = Instant::now();
            let raw = work()?;
            times.push(start.elapsed().as_secs_f64());
            if begun.elapsed() > TURN {
                return Ok(Turn { seconds: median(times).unwrap_or(0.0), answer: answer(raw)? });
            }
        }
    })
}

#[test]
fn with_weights_each_entry_has_its_own_accuracy() {
    let weights = Some(vec![1.0, 0.25]);
    let brief = Brief { name: "two", inputs: ().into(), reference: vec![1024.0, 1.0], weights, target: 0.0 };
    assert_eq!(brief.error(&[1024.0, 1.5]), 0.125);
    assert_eq!(brief.error(&[512.0, 1.5]), 0.5);
    assert!(brief.error(&[1024.0, f64::NAN]).is_nan());
}
