use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

/// What lasts from one sweep to the next, through a whole solve.
pub struct Sweeper<'a> {
    pub rng: ChaCha8Rng,
    pub sweeps: usize,
    pub local_solves: usize,
    /// The last [`Settling::contraction`](super::Settling::contraction) of a linear system.
    pub contraction: f64,
    is_told_to_stop: Box<dyn Fn() -> bool + 'a>,
}

impl<'a> Sweeper<'a> {
    pub fn new(seed: u64, is_told_to_stop: impl Fn() -> bool + 'a) -> Self {
        Self {
            rng: ChaCha8Rng::seed_from_u64(seed),
            sweeps: 0,
            local_solves: 0,
            contraction: 1.0,
            is_told_to_stop: Box::new(is_told_to_stop),
        }
    }

    /// The first sweep always ends, so that there is something to return.
    pub fn must_stop(&self) -> bool {
        self.sweeps > 0 && (self.is_told_to_stop)()
    }
}
