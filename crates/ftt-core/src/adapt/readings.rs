//! The outputs of one level.

use std::sync::Arc;

use ftt_field::expansion::Expansion;
use ftt_field::separate::Grid;

/// One output at one time.
#[derive(Clone, Debug)]
pub struct Reading {
    /// With parameters it is the mean over them,
    pub value: f64,
    /// and this is the function of them, in orthonormal polynomials. It is constant in space.
    pub spread: Option<Arc<Expansion>>,
    /// What its error counts against: its own size, unless that is far below what it sums.
    pub scale: f64,
    /// The error of its integration, which levels may share.
    pub floor: f64,
    /// How many times the solution's relative error its own could be, if that were smooth.
    pub exposure: f64,
}

impl Reading {
    /// In the mean square over the parameters.
    fn distance(&self, other: &Self) -> f64 {
        let Some((first, second)) = self.spread.as_ref().zip(other.spread.as_ref()) else {
            return (self.value - other.value).abs();
        };
        let pairs = first.features.iter().zip(&second.features);
        let grid = Grid::new(pairs.map(|(first, second)| first.mesh().overlay(&second.mesh(), usize::max)));
        let [first, second] =
            [first, second].map(|spread| grid.expansion(&grid.values(spread)).train.orthogonalised());
        first.distance(&second).to_f64()
    }
}

/// Empty for a problem that has no outputs.
#[derive(Clone, Debug, Default)]
pub struct Readings {
    /// `[time][output]`, the latest time first.
    pub values: Vec<Vec<Reading>>,
    /// How far the solution itself moved from the level before, if there was one,
    pub movement: Option<f64>,
    /// and how many times as far each output did.
    pub gains: Vec<f64>,
    /// The least that the level before suggests for those, since an output may happen not to move.
    pub earlier_gains: Vec<f64>,
    /// That which the solution was solved to.
    pub accuracy: f64,
}

impl Readings {
    /// Each output's largest relative change from `old`.
    pub fn changes(&self, old: &Self) -> Vec<f64> {
        let mut changes = vec![0.0f64; self.values.first().map_or(0, Vec::len)];
        for (new, old) in self.values.iter().zip(&old.values) {
            for ((change, new), old) in changes.iter_mut().zip(new).zip(old) {
                // `max` passes over the 0/0 of an output that is zero on both levels.
                *change = change.max(new.distance(old) / new.scale.max(old.scale));
            }
        }
        changes
    }

    /// How many times the solution's relative error an output's is; at least 1.
    pub fn gain(&self, output: usize) -> f64 {
        self.gains
            .get(output)
            .into_iter()
            .chain(self.earlier_gains.get(output))
            .fold(1.0, |most, &gain| gain.max(most))
    }

    /// An output's largest relative error of integration.
    pub fn floor(&self, output: usize) -> f64 {
        let readings = self.values.iter().map(|values| &values[output]).filter(|reading| reading.floor > 0.0);
        readings.map(|reading| reading.floor / reading.scale.max(f64::MIN_POSITIVE)).fold(0.0, f64::max)
    }

    pub fn largest_floor(&self) -> f64 {
        (0..self.values.first().map_or(0, Vec::len)).map(|output| self.floor(output)).fold(0.0, f64::max)
    }

    /// Of an `estimate` that covers every output: the part that is the solution's own.
    pub fn solution_error(&self, estimate: f64) -> f64 {
        (estimate - self.largest_floor()).max(f64::EPSILON * estimate) / self.largest_gain()
    }

    /// The same for one output.
    pub fn output_error(&self, estimate: f64, output: usize) -> f64 {
        self.solution_error(estimate) * self.gain(output) + self.floor(output)
    }

    pub fn largest_gain(&self) -> f64 {
        (0..self.gains.len()).map(|output| self.gain(output)).fold(1.0, f64::max)
    }
}
