//! From settings to a method.

use baselines::{DeepRitz, NetworkSettings, Pinn};
use ftt_core::training::Schedule;
use ftt_core::{Fttnn, Method, Sweeps};
use ftt_formula::{METHODS, Settings};

const DEFAULT_TOLERANCE: f64 = 1e-6;

/// The method that `settings` name, which must be one of [`METHODS`]. It has its own defaults for what they omit.
pub fn from_settings(settings: &Settings) -> Box<dyn Method> {
    match settings.method.as_deref().unwrap_or(METHODS[0]) {
        "pinn" => Box::new(Pinn(network(settings))),
        "drm" => Box::new(DeepRitz(network(settings))),
        "fttnn" => Box::new(fttnn(settings)),
        "fttnn-sweep" => Box::new(sweeps(Sweeps::fttnn, settings)),
        _ => Box::new(sweeps(Sweeps::spectral, settings)),
    }
}

fn schedule(settings: &Settings) -> Schedule {
    let usual = Schedule::default();
    Schedule::new(
        settings.adam_epochs.unwrap_or(usual.adam_epochs),
        settings.lbfgs_epochs.unwrap_or(usual.lbfgs_epochs),
        settings.learning_rate.unwrap_or(usual.learning_rate),
    )
}

fn network(settings: &Settings) -> NetworkSettings {
    let mut network = NetworkSettings::default();
    network.width = settings.width.unwrap_or(network.width);
    network.schedule = schedule(settings);
    network.seed = settings.seed.unwrap_or(0);
    network
}

fn fttnn(settings: &Settings) -> Fttnn {
    let mut method = Fttnn::default();
    method.rank = settings.rank.unwrap_or(method.rank);
    method.width = settings.width.unwrap_or(method.width);
    method.schedule = schedule(settings);
    method.evaluation = settings.evaluation.unwrap_or_default();
    method.seed = settings.seed.unwrap_or(0);
    method
}

fn sweeps(with_tolerance: fn(f64) -> Sweeps, settings: &Settings) -> Sweeps {
    let mut method = with_tolerance(settings.tolerance.unwrap_or(DEFAULT_TOLERANCE));
    method.memory_limit = settings.memory_limit;
    method.max_rank = settings.max_rank.unwrap_or(method.max_rank);
    method.seed = settings.seed.unwrap_or(0);
    method
}
