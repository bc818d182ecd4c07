//! The methods that FTTNN is compared with.

mod boundary;
mod collocation;
mod drm;
mod pilot;
mod pinn;
mod random_features;
mod settings;
mod tt_als;

use ftt_core::Method;

pub use drm::DeepRitz;
pub use pinn::Pinn;
pub use settings::NetworkSettings;
pub use tt_als::TtAls;

/// Baselines beyond the paper's. Each joins every experiment whose problem it accepts.
pub fn registered(seed: u64) -> Vec<Box<dyn Method>> {
    vec![
        // One line a baseline.
        Box::new(random_features::RandomFeatures { seed }),
    ]
}
