use ftt_train::Train;

/// Decides when a level's sweeps have settled, from the change that each makes.
pub struct Settling {
    /// A change this small is truncation noise.
    pub noise: f64,
    thorough: bool,
    /// The last sweep kept all the directions that it was offered at some bond.
    growing: bool,
    pub changes: Vec<f64>,
    /// This many sweeps with little gain are a stall.
    pub patience: usize,
    /// The factor by which a sweep last shrank the error, well above the noise. It carries over to the next level.
    pub contraction: f64,
}

impl Settling {
    const MOST_SWEEPS: usize = 60;

    pub fn new(noise: f64, thorough: bool, contraction: f64) -> Self {
        Self { noise, thorough, growing: !thorough, changes: Vec::new(), patience: 3, contraction }
    }

    /// How many new directions the next sweep of `train` is to be offered.
    pub fn offer(&self, train: &Train) -> usize {
        (train.max_rank() / if self.growing { 2 } else { 4 }).max(4)
    }

    /// After a sweep from `old` to `new`, which was given the [`offer`](Self::offer).
    pub fn is_done_sweeping(&mut self, change: f64, [old, new]: [&Train; 2]) -> bool {
        let offered = self.offer(old);
        let kept_all = new.ranks().iter().zip(old.ranks()).any(|(new, old)| *new >= old + offered);
        self.growing = kept_all && change > self.noise;
        let settled = self.is_done(change);
        if self.growing { self.is_exhausted() } else { settled }
    }

    fn is_exhausted(&self) -> bool {
        self.changes.len() >= Self::MOST_SWEEPS
            || self.changes.last().is_some_and(|change| !change.is_finite())
    }

    pub fn is_done(&mut self, change: f64) -> bool {
        if let Some(before) =
            self.changes.last().filter(|&&before| before > 30.0 * self.noise && before < 0.5)
        {
            self.contraction = change / before;
        }
        self.changes.push(change);
        let count = self.changes.len();
        let stalled = count > self.patience + 1
            && change
                > 0.8 * self.changes[count - self.patience - 1].min(self.changes[count - self.patience - 2]);
        let settled = self.remainder() <= if self.thorough { 3.0 } else { 25.0 } * self.noise;
        self.is_exhausted() || settled || stalled
    }

    /// What further sweeps would still change: the rest of a geometric series.
    pub fn remainder(&self) -> f64 {
        match self.changes[..] {
            [.., last] if last <= self.noise / 2.0 => last,
            [.., before, last] => {
                // At the noise level a change that does not shrink is jitter, not slow progress.
                let ratio = (last / before).clamp(0.1, if last <= 3.0 * self.noise { 0.5 } else { 0.9 });
                last * ratio / (1.0 - ratio)
            }
            // The next level measures the error of one that is not thorough, so that may be bolder.
            [only] => only * (20.0 * self.contraction).clamp(0.1, if self.thorough { 4.0 } else { 1.0 }),
            [] => f64::INFINITY,
        }
    }
}
