//! The methods, as entries of a case.

use baselines::{DeepRitz, NetworkSettings, Pinn};
use ftt_core::training::Schedule;
use ftt_core::{Fttnn, Resolution, Sweeps};

use crate::harness::experiment::{Budget, Entry};

impl Budget {
    /// The paper's training for tests 1 to 4.1.
    pub fn usual_schedule(self) -> Schedule {
        self.schedule(5000, 1000, 0.003)
    }

    /// An FTTNN whose rule has `order` subintervals of `order` points.
    pub fn fttnn(self, rank: usize, width: usize, order: usize, schedule: Schedule) -> Fttnn {
        let mut method = Fttnn::new(rank, width);
        method.quadrature = Resolution::new(order, order);
        method.schedule = schedule;
        method.engine = self.engine;
        method.evaluation = self.evaluation;
        method
    }

    pub fn network(self, width: usize, samples: usize, schedule: Schedule) -> NetworkSettings {
        let mut settings = NetworkSettings::default();
        (settings.width, settings.samples, settings.schedule, settings.engine) =
            (width, self.samples(samples), schedule, self.engine);
        settings
    }
}

pub fn seeded(mut method: Fttnn, seed: u64) -> Fttnn {
    method.seed = seed;
    method
}

pub fn fttnn(method: Fttnn) -> Entry {
    let remark = format!("rank {}, width {}", method.rank, method.width);
    let fttnn = Some(method.clone());
    Entry { fttnn, ..Entry::new(3, 3.0, move |seed| seeded(method.clone(), seed)).remark(remark) }
}

fn sampled<M: ftt_core::Method + 'static>(
    settings: NetworkSettings,
    cost: f64,
    method: fn(NetworkSettings) -> M,
) -> Entry {
    let remark = format!("width {}, {} points", settings.width, settings.samples);
    let build = move |seed| {
        let mut settings = settings.clone();
        settings.seed = seed;
        method(settings)
    };
    Entry::new(1, cost, build).remark(remark)
}

pub fn pinn(settings: NetworkSettings) -> Entry {
    sampled(settings.clone(), 0.03 * settings.samples as f64, Pinn)
}

pub fn drm(settings: NetworkSettings) -> Entry {
    sampled(settings.clone(), 0.01 * settings.samples as f64, DeepRitz)
}

/// `method` is [`Sweeps::spectral`] or [`Sweeps::fttnn`].
pub fn swept(method: fn(f64) -> Sweeps, tolerance: f64) -> Entry {
    let build = move |seed| {
        let mut method = method(tolerance);
        method.seed = seed;
        method
    };
    Entry { pictured: false, ..Entry::new(1, 0.5, build).remark(format!("tolerance {tolerance:e}")) }
}

/// Both sweep methods, at the tolerances of the paper's tests.
pub fn sweeps() -> [Entry; 2] {
    [Entry { seeds: 3, ..swept(Sweeps::fttnn, 1e-9) }, swept(Sweeps::spectral, 1e-11)]
}
