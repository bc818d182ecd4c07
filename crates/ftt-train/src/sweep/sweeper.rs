use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

/// How much work a solve is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Until it is near its accuracy; a later solve will measure the rest.
    Rough,
    /// The result may be returned, so the iteration must be seen to contract.
    Thorough,
    /// One pass from the start, to see how far that moves.
    Probe,
}

/// What lasts from one sweep to the next, through a whole solve.
pub struct Sweeper<'a> {
    pub rng: ChaCha8Rng,
    pub sweeps: usize,
    pub local_solves: usize,
    /// The last [`Settling::contraction`](super::Settling::contraction) of a linear system.
    pub contraction: f64,
    /// The preconditioners have been seen to mislead, so cores are solved directly wherever that is affordable.
    pub careful: bool,
    /// How many numbers the sweeps may hold.
    pub room: f64,
    is_told_to_stop: Box<dyn Fn() -> bool + 'a>,
}

impl<'a> Sweeper<'a> {
    pub fn new(seed: u64, is_told_to_stop: impl Fn() -> bool + 'a) -> Self {
        Self {
            rng: ChaCha8Rng::seed_from_u64(seed),
            sweeps: 0,
            local_solves: 0,
            contraction: 1.0,
            careful: false,
            room: f64::INFINITY,
            is_told_to_stop: Box::new(is_told_to_stop),
        }
    }

    /// The first sweep always ends, so that there is something to return.
    pub fn must_stop(&self) -> bool {
        self.sweeps > 0 && (self.is_told_to_stop)()
    }

    /// Whether a step that holds so many numbers may be taken. The first always may.
    pub fn has_room_for(&self, numbers: f64) -> bool {
        self.sweeps == 0 || numbers <= self.room
    }
}

/// Why there is no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    ToldToStop,
    OutOfRoom,
}
