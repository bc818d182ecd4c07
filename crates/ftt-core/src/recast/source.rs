//! `L u = f`, divided by a steep diffusion that stands outside its derivatives, and multiplied through where a
//! drift has a pole.
//!
//! Galerkin's method for `a u″` needs test functions that resolve `1/a`, which the solution gives no hint of. And
//! `u″ + u′/r` has no energy until it is multiplied by `r`.

use ftt_field::separate::{Landmarks, resolve};
use ftt_field::{Field, Result};
use quad::{Domain, Interval, Side};

use super::drift::{absorb_poles, pole};
use super::form::{Form, along_only, extremes, on_axis};
use crate::problem::{Goal, Problem};

/// A diffusion is steep beyond this contrast along a line,
const STEEP_CONTRAST: f64 = 20.0;

/// or if its reciprocal to [`SHAPE`] needs more features than a first mesh has anyway.
const GENTLE_FEATURES: usize = 14;
const SHAPE: f64 = 1e-3;

/// Where on the other axes the lines lie, as shares of them.
const LINES: [f64; 3] = [0.17, 0.53, 0.89];

/// A diffusion below this share of its largest, at an end, vanishes there; dividing by it would make poles.
const VANISHING: f64 = 1e-14;

/// A weight `r^β` with a higher power leaves the values near 0 to rounding, as in a ball of many dimensions.
const STRONGEST_POLE: f64 = 4.0;

/// Such a pole is multiplied by this power only, and the rest stays a drift.
const PARTIAL_POWER: f64 = 2.0;

fn is_steep(line: &Field, axis: usize, interval: Interval) -> bool {
    let [low, high] = extremes(line, interval).map(f64::abs);
    let reciprocal = [1.0 / line];
    let resolved =
        || resolve(&reciprocal, (axis, interval), &Landmarks::find(&reciprocal, interval), &[], SHAPE);
    low.max(high) > STEEP_CONTRAST * low.min(high)
        || line.may_jump_along(0)
        || resolved().is_ok_and(|resolved| resolved.mesh.size() > GENTLE_FEATURES)
}

fn lines(diffusion: &Field, axis: usize, domain: &Domain) -> [Field; 3] {
    LINES.map(|share| {
        diffusion.fibre(axis, &domain.sides().iter().map(|side| side.at(share)).collect::<Vec<_>>())
    })
}

fn stays_positive(diffusion: &Field, axis: usize, domain: &Domain) -> bool {
    lines(diffusion, axis, domain).iter().all(|line| {
        let [low, high] = extremes(line, domain.sides()[axis]);
        low * high > 0.0 && low.abs().min(high.abs()) > VANISHING * low.abs().max(high.abs())
    })
}

/// With more axes than one, dividing couples them, which only a steep diffusion repays.
fn should_divide(diffusion: &Field, axis: usize, domain: &Domain) -> bool {
    let is_steep =
        || lines(diffusion, axis, domain).iter().any(|line| is_steep(line, axis, domain.sides()[axis]));
    stays_positive(diffusion, axis, domain) && (domain.dimension() == 1 || is_steep())
}

/// `None` if the problem is best as it stands.
pub fn for_source(problem: &Problem, source: &Field) -> Result<Option<Problem>> {
    let domain = problem.domain();
    let Some(mut form) = Form::of(problem.operator()) else { return Ok(None) };
    let mut weight = form.divide_plain(domain, |axis, diffusion| should_divide(diffusion, axis, domain));
    for (axis, along) in form
        .axes
        .iter_mut()
        .enumerate()
        .filter(|(_, along)| !along.is_plain && along.drift.constant().is_none())
    {
        let interval = domain.sides()[axis];
        let is_singular =
            |function: &Field| Side::BOTH.into_iter().any(|side| pole(function, interval, side).is_some());
        let centre: Vec<f64> = domain.sides().iter().map(|side| side.at(0.53)).collect();
        if is_singular(&along.drift.fibre(axis, &centre))
            && let Some(pull) = along_only(&(&along.drift / &along.diffusion), axis, domain)
        {
            let strengths = Side::BOTH.into_iter().filter_map(|side| pole(&pull, interval, side));
            let strength = strengths.fold(0.0, f64::max);
            let share = if strength > STRONGEST_POLE { PARTIAL_POWER / strength } else { 1.0 };
            let absorbed = absorb_poles(&(share * &pull), interval);
            weight = weight * on_axis(&absorbed.weight, axis);
            along.drift = &along.diffusion * on_axis(&(absorbed.pull + (1.0 - share) * pull), axis);
        }
    }
    let mut is_changed = weight.constant().is_none();
    // Outside its derivatives, a diffusion that vanishes leaves only the rounding of fluxes that should cancel.
    for (axis, along) in form.axes.iter_mut().enumerate().filter(|(_, along)| along.is_plain) {
        if !stays_positive(&along.diffusion, axis, domain)
            && !along.diffusion.may_jump_along(axis)
            && let Ok(slope) = along.diffusion.derivative(axis)
        {
            along.drift = &along.drift + slope;
            along.is_plain = false;
            is_changed = true;
        }
    }
    if !is_changed {
        return Ok(None);
    }
    // A weight that jumps cannot pass inside `∂(b u)`.
    let restated =
        |operator| problem.restated(operator, Goal::Source(&weight * source)).with_nonlinear_times(&weight);
    Ok(form.weighted(&weight).and_then(restated).ok())
}
