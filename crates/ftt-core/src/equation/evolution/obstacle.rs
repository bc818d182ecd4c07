//! Notices where a nonlinear run cannot go on: at a blow-up, at a shock, or where `u` leaves a function's domain.

use ftt_field::Stop;

use crate::adapt::Shortfall;
use crate::discrete::nonlinear::Failure;
use crate::discrete::{Clock, Setup};

/// A slab shorter than this share of the time since the last fresh start is closing in on a singular time.
const SINGULAR_SHARE: f64 = 1e-8;
/// With this share of the solution in the top third of its polynomials, a level is not worth following further.
const UNRESOLVED: f64 = 1e-2;
/// So many finer levels must get no further before the cause is believed. A front with a little diffusion looks like a
/// shock until the meshes have closed in on it.
const PATIENCE: usize = 1;
const SHOCK_PATIENCE: usize = 2;
const FRONT_PATIENCE: usize = 5;
/// A shock shows only at a slab's end, so its time scatters by this share from level to level.
const SHOCK_GAIN: f64 = 0.1;

/// Whether a slab of this `length` is too short to be worth halving, `elapsed` after the last fresh start.
pub fn is_singular(length: f64, elapsed: f64) -> bool {
    length < SINGULAR_SHARE * elapsed
}

fn shortfall(clock: &Clock, time: f64, cause: (Stop, Option<&'static str>), patience: usize) -> Shortfall {
    Shortfall::new(cause, (time - clock.start).abs() / clock.duration(), patience)
}

/// No slab from `time` could be solved, however short.
pub fn of_failure(clock: &Clock, time: f64, failure: Failure) -> Shortfall {
    match failure {
        Failure::Outside(function) => shortfall(clock, time, (Stop::OutOfDomain, Some(function)), PATIENCE),
        _ if time == clock.start => shortfall(clock, time, (Stop::NoSolutionFound, None), PATIENCE),
        _ => shortfall(clock, time, (Stop::BlowUp, None), PATIENCE),
    }
}

/// `roughness` is the share of the solution at `time` that the meshes barely hold.
pub fn of_roughness(setup: &Setup, clock: &Clock, time: f64, roughness: f64) -> Option<Shortfall> {
    let front = shortfall(clock, time, (Stop::Shock, None), FRONT_PATIENCE);
    let shock = Shortfall { patience: SHOCK_PATIENCE, least_gain: SHOCK_GAIN, ..front };
    (roughness > UNRESOLVED && time != clock.end()).then_some(if setup.scales.diffusion > 0.0 {
        front
    } else {
        shock
    })
}
