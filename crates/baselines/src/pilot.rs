//! Which initialisation suits a network of all the variables depends on the problem, so a short run chooses.

use ftt_core::training::{Initialisation, Network, Objective, Schedule, data_frequencies, minimise};
use ftt_core::{Error, Observer, Problem, Stop};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::NetworkSettings;

/// Passes on the order to stop, and nothing else.
struct Quiet<'a>(&'a dyn Observer);

impl Observer for Quiet<'_> {
    fn stop(&self) -> Option<Stop> {
        self.0.stop()
    }
}

/// Waves as fast as this share of the data's, along each axis.
pub fn waves(problem: &Problem, share: f64) -> Vec<f64> {
    data_frequencies(problem).into_iter().map(|frequency| share * frequency).collect()
}

pub fn usual_starts(problem: &Problem) -> Vec<Initialisation> {
    let [slower, faster] = [0.5, 1.0].map(|share| Initialisation::Frequencies(waves(problem, share)));
    vec![Initialisation::FanIn, slower, faster]
}

/// The untrained network whose pilot ends with the least `score`. A pilot's Adam `epochs` do not count
/// toward the run's.
pub fn choose<Loss: Objective>(
    settings: &NetworkSettings,
    problem: &Problem,
    observer: &dyn Observer,
    (starts, epochs): (Vec<Initialisation>, usize),
    loss: impl Fn(Network) -> Result<Loss, Error>,
    score: impl Fn(&mut Loss, &[f64]) -> f64,
) -> Result<Network, Error> {
    settings.check(problem)?;
    let (schedule, mut tried) = (Schedule::new(epochs, 0, settings.schedule.learning_rate), Vec::new());
    for start in starts {
        let network =
            Network::new(problem, settings.width, &start, &mut ChaCha8Rng::seed_from_u64(settings.seed));
        let (mut objective, mut parameters) = (loss(network.clone())?, network.parameters.clone());
        minimise("pilot", &mut objective, &mut parameters, schedule, &Quiet(observer));
        tried.push((score(&mut objective, &parameters).min(f64::MAX), network));
        if observer.stop().is_some() {
            break;
        }
    }
    tried.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(tried.swap_remove(0).1)
}
