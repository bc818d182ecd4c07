//! The random choices of one draw.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::formula::{Formula, x};

pub struct Draw(ChaCha8Rng);

/// One side of a box.
#[derive(Clone, Copy)]
pub struct Axis {
    pub index: usize,
    pub ends: [f64; 2],
}

impl Axis {
    pub fn length(self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    /// The coordinate at this share of the way along.
    pub fn place(self, share: f64) -> f64 {
        self.ends[0] + share * self.length()
    }

    /// The distance past [`Self::place`], in lengths of the side.
    pub fn past(self, share: f64) -> Formula {
        (x(self.index) - self.place(share)) / self.length()
    }
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// Independent of the same seed's other streams. [`Self::new`] has stream 0.
    pub fn on_stream(seed: u64, stream: u64) -> Self {
        let mut draw = Self::new(seed);
        draw.0.set_stream(stream);
        draw
    }

    pub fn rng(&mut self) -> &mut ChaCha8Rng {
        &mut self.0
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..=high)
    }

    pub fn power_of_ten(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn sign(&mut self) -> f64 {
        self.pick(&[-1.0, 1.0])
    }

    /// The size of a quantity in the user's units.
    pub fn unit(&mut self) -> f64 {
        if self.chance(0.3) { 1.0 } else { self.power_of_ten(-3.0, 3.0) }
    }

    /// Mostly 1 or 2, and up to 6.
    pub fn dimension(&mut self) -> usize {
        match self.below(20) {
            0..11 => 1,
            11..17 => 2,
            17..19 => 3,
            _ => 4 + self.below(3),
        }
    }

    /// A box of any size, at or near the origin, with sides up to four to one.
    pub fn axes(&mut self, dimension: usize) -> Vec<Axis> {
        let scale = self.unit();
        (0..dimension)
            .map(|index| {
                let lower = if self.chance(0.3) { 0.0 } else { scale * self.between(-2.0, 2.0) };
                Axis { index, ends: [lower, lower + scale * self.between(0.5, 2.0)] }
            })
            .collect()
    }
}
