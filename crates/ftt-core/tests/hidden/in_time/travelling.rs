//! Transport and waves, by their characteristics.

use super::schedule::Schedule;
use super::{Drawn, clock, diffusion_terms, evolution};
use crate::draw::{Axis, Draw};
use crate::factors::{along, bump, cells, product, scaled, sum};
use crate::formula::Formula;
use crate::statement::{Face, Term};
use crate::verdicts::{Run, Truth};

/// A bump is below rounding at this many widths.
const WIDTHS: f64 = 6.5;

/// A value and its rate, from the time since an event and its width.
type Signal = fn(f64, f64) -> [f64; 2];

/// Cells of a bump's width.
fn cells_for(axis: Axis, width: f64, features: &[[f64; 2]]) -> Vec<Vec<f64>> {
    cells(axis, (1.0 / width).ceil() as usize, features)
}

/// A bump that goes round a periodic box, with little diffusion or none.
pub fn circulation(draw: &mut Draw, run: &Run) -> Drawn {
    let dimension = draw.pick(&[1, 1, 1, 1, 2, 3]);
    let axes = draw.axes(dimension);
    let width = draw.power_of_ten(if dimension == 1 { -1.7 } else { -1.2 }, -1.15);
    let speeds: Vec<f64> =
        axes.iter().map(|_| draw.sign() * draw.power_of_ten(-1.0, 0.6) / dimension as f64).collect();
    let diffusion = if draw.chance(0.4) { 0.0 } else { draw.power_of_ten(-7.0, -2.0) };
    let schedule = Schedule::positive(draw);

    let pace = schedule.formula(&clock(&axes, run));
    let mut terms = diffusion_terms(&axes, &diffusion.into());
    terms.extend(
        axes.iter().map(|axis| (Term::Drift(axis.index), speeds[axis.index] * axis.length() * &pace)),
    );
    let start = Formula::product(axes.iter().map(|axis| axis.past(0.5).bump(width)));
    let mut statement = evolution(&axes, run, terms, 0.0.into(), vec![start]);
    statement.periodic = (0..dimension).collect();

    let truth = Truth::new(move |share| {
        let spread = (width * width + 4.0 * diffusion * share).sqrt();
        product(axes.iter().map(|&axis| {
            let centre = (0.5 + speeds[axis.index] * schedule.integral(share)).rem_euclid(1.0);
            let images = move |at: f64| sum((-3..=3).map(|image| bump(at - centre + image as f64, spread)));
            (cells_for(axis, width, &[]), along(axis, move |at| scaled(width / spread, images(at))))
        }))
    });
    (statement, truth, 8.0)
}

/// Pure transport of a pulse, a kink or a jump that enters by one face. The other has no condition.
pub fn inflow(draw: &mut Draw, run: &Run) -> Drawn {
    let axes = draw.axes(1);
    let (axis, speed, decay) =
        (axes[0], draw.between(0.3, 2.0), draw.pick(&[0.0, 1.0]) * draw.between(-2.0, 2.0));
    let (when, width, level) =
        (draw.between(0.4, 0.9), draw.power_of_ten(-1.8, -1.2), draw.power_of_ten(-2.0, 0.0));
    let since = clock(&axes, run) - when;
    let shape = draw.below(8);
    let is_smooth = shape > 2;
    let (signal, profile, digits): (Formula, Signal, f64) = match shape {
        0 => (since.if_negative(0.0, 1.0), |since, _| [f64::from(since > 0.0), 0.0], 3.0),
        1 | 2 => (since.if_negative(0.0, &since), |since, _| [since.max(0.0), f64::from(since > 0.0)], 4.0),
        _ => (since.bump(width), bump, 6.0),
    };
    let terms = vec![(Term::Drift(0), (speed * axis.length()).into()), (Term::Reaction, decay.into())];
    let start = level * (-decay / speed * axis.past(0.0)).exp();
    let mut statement = evolution(&axes, run, terms, 0.0.into(), vec![start]);
    statement.faces.push((0, 0, Face::Value(level + signal)));

    let truth = Truth::new(move |share| {
        let value = move |at: f64| {
            let [value, rate] = profile(share - when - at / speed, width);
            scaled((-decay * at / speed).exp(), [level + value, -(rate + decay * (level + value)) / speed])
        };
        product([(cells_for(axis, speed * width, &[[speed * (share - when), 1.0]]), along(axis, value))])
    });
    // Until the signal has entered, a slope may have no size to be measured against.
    let has_slopes = is_smooth && run.shares.iter().all(|&share| share > when);
    (statement, Truth { has_slopes, ..truth }, digits)
}

/// A string that is plucked or has a bump, with both ends held or both free, by d'Alembert's reflections.
pub fn string(draw: &mut Draw, run: &Run) -> Drawn {
    let axes = draw.axes(1);
    let (axis, speed, centre) = (axes[0], draw.power_of_ten(-0.7, 0.3), draw.between(0.4, 0.6));
    let (width, is_plucked, is_free) = (draw.between(0.2, 0.4) / WIDTHS, draw.chance(0.25), draw.chance(0.4));
    let start = match is_plucked {
        true => axis.past(centre).if_negative(axis.past(0.0) / centre, axis.past(1.0) / (centre - 1.0)),
        false => axis.past(centre).bump(width),
    };
    // A bump may start with the rate that sends all of it one way.
    let rightward = if is_plucked || draw.chance(0.5) { 0.5 } else { 1.0 };
    let rate =
        (2.0 * rightward - 1.0) * 2.0 * speed / (run.span * width * width) * axis.past(centre) * &start;
    let terms = diffusion_terms(&axes, &(speed * speed).into());
    let mut statement = evolution(&axes, run, terms, 0.0.into(), vec![start, rate]);
    if is_free {
        statement.boundary = Face::insulated();
    }

    let shape = move |at: f64| match is_plucked {
        true if at < centre => scaled(1.0 / centre, [at, 1.0]),
        true => scaled(1.0 / (centre - 1.0), [at - 1.0, 1.0]),
        false => bump(at - centre, width),
    };
    let parity = if is_free { 1.0 } else { -1.0 };
    let mirrored = move |[value, slope]: [f64; 2]| [parity * value, -parity * slope];
    // Of period 2. Its second half is the leftward part, reflected.
    let wave = move |at: f64| match at.rem_euclid(2.0) {
        at if at < 1.0 => scaled(rightward, shape(at)),
        at => scaled(1.0 - rightward, mirrored(shape(2.0 - at))),
    };
    let truth = Truth::new(move |share| {
        let travelled = speed * share;
        let folded = |at: f64| [1.0 - (at.rem_euclid(2.0) - 1.0).abs(), 1.0];
        let kinks = [centre, -centre, 0.0, 1.0].map(|at| folded(at + travelled));
        let value = move |at: f64| sum([wave(at - travelled), mirrored(wave(-at - travelled))]);
        product([(cells_for(axis, width, &kinks), along(axis, value))])
    });
    (statement, Truth { has_slopes: !is_plucked, ..truth }, if is_plucked { 4.0 } else { 7.0 })
}
