//! How errors in the data and in the arithmetic grow on their way to the answer.

use ftt_field::separate::Accuracy;
use ftt_train::Wide;
use ftt_train::sweep::Modes;

use crate::adapt::{Floors, State};
use crate::discrete::{Clock, Setup, TimeForms};

/// The rounding of one axis's sums: two ulps.
const ROUNDING: f64 = 4e-16;

/// `amplified` is the data's error as it shows in the answer, and `softest` what the operator's errors count against.
fn floors(setup: &Setup, amplified: f64, softest: f64) -> Floors {
    // A negative reaction cancels as much diffusion.
    let condition = 1.0 + 2.0 * setup.scales.softening / softest;
    Floors {
        data: amplified + setup.forms.cross_error() + setup.families.unresolved.share,
        rounding: ROUNDING * ((setup.problem.dimension() as f64).sqrt() + condition),
        is_beyond_digits: false,
    }
}

/// The error that the cuts of normal laws leave in the solution's statistics.
fn beyond_cuts(setup: &Setup, state: &State) -> f64 {
    state.beyond_cuts(setup).map_or(0.0, |(_, share)| share)
}

pub fn of_source(setup: &Setup, state: &State) -> Floors {
    let (forms, softest) = (&setup.forms, state.quality.softest);
    let load = forms.load.as_ref().map_or(0.0, |load| load.accuracy.typical);
    let lift = forms.lift.as_ref().map_or(0.0, |lift| lift.accuracy.typical);
    // An error on a face reaches only a layer of the volume.
    let absolute = Wide::from(load / softest) + Wide::from(lift / (1.0 + setup.scales.diffusion).sqrt());
    // The tolerance is a mean over the parameters' laws, in which their rare values hardly count.
    let Accuracy { typical, largest, .. } = forms.operator.accuracy;
    let operator = if setup.problem.axes().has_parameters() { typical } else { largest };
    let amplified = operator / softest + absolute.share_of(state.modes[0].train.rounded_norm());
    floors(setup, amplified + beyond_cuts(setup, state), softest)
}

/// An error in the equation acts for the whole run, or until diffusion takes it out through a wall.
pub fn of_evolution(setup: &Setup, clock: &Clock, time_forms: &TimeForms, state: &State) -> Floors {
    let (forms, order) = (&setup.forms, time_forms.start.len() as i32);
    let has_wall = setup.families.all.iter().any(|family| family.axis.walls().next().is_some());
    let leak = if has_wall && order == 1 {
        (setup.scales.slowest - clock.inertia * clock.growth).max(0.0)
    } else {
        0.0
    };
    let softest = clock.inertia / clock.duration().powi(order) + leak;
    let load = forms.load.as_ref().map_or(0.0, |load| load.accuracy.typical / softest);
    let given: f64 =
        forms.lift.iter().chain(time_forms.separated_start()).map(|form| form.accuracy.typical).sum();
    let amplified = forms.operator.accuracy.typical / softest
        + Wide::from(load + given).share_of(state.course.checkpoints[0].peak);
    let floors = floors(setup, amplified + beyond_cuts(setup, state), f64::INFINITY);
    Floors { rounding: floors.rounding * (state.course.slabs.len() as f64).sqrt(), ..floors }
}

pub fn of_eigenvalues(setup: &Setup, state: &State, count: usize) -> Floors {
    let scales = Modes::error_scales(&state.eigenvalues, setup.scales.slowest);
    let least = scales.into_iter().take(count).fold(f64::INFINITY, f64::min);
    let weight = setup.forms.mass.as_ref().map_or(0.0, |mass| mass.accuracy.largest);
    floors(setup, setup.forms.operator.accuracy.largest / least + weight, least)
}
