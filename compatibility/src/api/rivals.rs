//! What `cargo doc` shows of `baselines`.

use std::fmt::Debug;

use baselines::{DeepRitz, NetworkSettings, Pinn, TtAls, registered};
use ftt_core::training::Schedule;
use ftt_core::{Engine, Method};

fn the_deep_ritz(value: DeepRitz) {
    let _: fn(NetworkSettings) -> DeepRitz = DeepRitz;
    let _: NetworkSettings = value.0;
    implements!(DeepRitz: Send + Sync + Clone + Debug + Default + Method);
}

fn the_pinn(value: Pinn) {
    let _: fn(NetworkSettings) -> Pinn = Pinn;
    let _: NetworkSettings = value.0;
    implements!(Pinn: Send + Sync + Clone + Debug + Default + Method);
}

fn the_network_settings(value: NetworkSettings) {
    let _: usize = value.width;
    let _: usize = value.samples;
    let _: Schedule = value.schedule;
    let _: f64 = value.penalty;
    let _: Option<f64> = value.boundary_spacing;
    let _: u64 = value.seed;
    let _: Engine = value.engine;
    implements!(NetworkSettings: Send + Sync + Clone + Debug + Default);
}

fn the_tt_als(value: TtAls) {
    let _: usize = value.rank;
    let _: usize = value.nodes;
    let _: f64 = value.observed;
    let _: usize = value.sweeps;
    let _: u64 = value.seed;
    implements!(TtAls: Send + Sync + Clone + Debug + Default + Method);
}

fn functions_and_constants() {
    let _: fn(u64) -> Vec<Box<dyn Method>> = registered;
}
