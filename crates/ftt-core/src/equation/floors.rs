//! How errors in the data and in the arithmetic grow on their way to the answer.

use ftt_train::Wide;
use ftt_train::sweep::Modes;

use crate::adapt::{Floors, State};
use crate::discrete::Setup;

/// The rounding of one axis's sums: two ulps.
const ROUNDING: f64 = 4e-16;

/// `amplified` is the data's error as it shows in the answer, and `softest` what the operator's errors count against.
fn floors(setup: &Setup, amplified: f64, softest: f64) -> Floors {
    // A negative reaction cancels as much diffusion.
    let condition = 1.0 + 2.0 * setup.scales.softening / softest;
    Floors {
        data: amplified + setup.forms.cross_error() + setup.families.unresolved.share,
        rounding: ROUNDING * ((setup.problem.dimension() as f64).sqrt() + condition),
    }
}

pub fn of_source(setup: &Setup, state: &State) -> Floors {
    let (forms, softest) = (&setup.forms, state.quality.softest);
    let load = forms.load.as_ref().map_or(0.0, |load| load.accuracy.typical);
    let lift = forms.lift.as_ref().map_or(0.0, |lift| lift.accuracy.typical);
    // An error on a face reaches only a layer of the volume.
    let absolute = Wide::from(load / softest) + Wide::from(lift / (1.0 + setup.scales.diffusion).sqrt());
    let amplified =
        forms.operator.accuracy.largest / softest + absolute.share_of(state.modes[0].train.rounded_norm());
    floors(setup, amplified, softest)
}

pub fn of_eigenvalues(setup: &Setup, state: &State, count: usize) -> Floors {
    let scales = Modes::error_scales(&state.eigenvalues, setup.scales.slowest);
    let least = scales.into_iter().take(count).fold(f64::INFINITY, f64::min);
    let weight = setup.forms.mass.as_ref().map_or(0.0, |mass| mass.accuracy.largest);
    floors(setup, setup.forms.operator.accuracy.largest / least + weight, least)
}
