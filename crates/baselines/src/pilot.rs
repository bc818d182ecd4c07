//! Which initialisation suits a network of all the variables depends on the problem, so a short run chooses.

use ftt_core::training::{Initialisation, Network, Objective, Schedule, data_frequencies, minimise};
use ftt_core::{Error, Observer, Problem, Stop};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::NetworkSettings;

/// Each candidate gets this share of the Adam epochs. They do not count toward the run's.
const SHARE: usize = 20;

/// Passes on the order to stop, and nothing else.
struct Quiet<'a>(&'a dyn Observer);

impl Observer for Quiet<'_> {
    fn stop(&self) -> Option<Stop> {
        self.0.stop()
    }
}

/// The untrained network whose pilot ends with the least `score`.
pub fn choose<Loss: Objective>(
    settings: &NetworkSettings,
    problem: &Problem,
    observer: &dyn Observer,
    loss: impl Fn(Network) -> Result<Loss, Error>,
    score: impl Fn(&mut Loss, &[f64]) -> f64,
) -> Result<Network, Error> {
    settings.check(problem)?;
    let waves = data_frequencies(problem);
    let slower = waves.iter().map(|frequency| frequency / 2.0).collect();
    let schedule = Schedule::new(settings.schedule.adam_epochs / SHARE, 0, settings.schedule.learning_rate);
    let mut tried = Vec::new();
    for start in
        [Initialisation::FanIn, Initialisation::Frequencies(slower), Initialisation::Frequencies(waves)]
    {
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
