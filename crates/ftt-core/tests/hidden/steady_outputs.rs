//! Outputs of steady problems and eigenproblems whose data do not give the solution away.

use std::f64::consts::PI;

use crate::draw::{Axis, Draw};
use crate::factors::{NEGLIGIBLE, along, bump, cells, extruded, heated_end, product, scaled, sum};
use crate::formula::Formula;
use crate::in_time::{Drawn, Kind, case};
use crate::statement::{Face, Goal, Statement, Term};
use crate::verdicts::{self, Factor, Run, Snapshot, Truth};

const QUICK_DRAWS: u64 = 16;
const STREAM: u64 = 3;
const KINDS: &[Kind] = &[("layer", 4, layer), ("load", 1, load), ("ground-state", 4, ground_state)];

/// Of the trapezoid rule in log t, whose error is about `exp(−π² / step)`.
const LOG_TIME_STEP: f64 = 0.35;
/// Earlier times add their square root to the flux through a face.
const EARLIEST_TIME: f64 = 1e-20;

/// `−diffusion · u″ + drift · u′ + u = 1` between faces held at zero, along one axis of a box.
fn layer(draw: &mut Draw, _: &Run) -> Drawn {
    let dimension = draw.dimension();
    let (axes, varying) = (draw.axes(dimension), draw.below(dimension));
    let drift = if draw.chance(0.5) { 0.0 } else { draw.sign() * draw.between(0.3, 3.0) };
    let diffusion = draw.power_of_ten(if drift == 0.0 { -7.0 } else { -4.0 }, -0.5);
    let (axis, size) = (axes[varying], draw.unit());
    let mut terms: Vec<(Term, Formula)> = axes
        .iter()
        .map(|axis| (Term::Second(axis.index), (diffusion * axis.length().powi(2)).into()))
        .collect();
    terms.extend([(Term::Drift(varying), (drift * axis.length()).into()), (Term::Reaction, 1.0.into())]);
    let mut statement = Statement::new(&axes, terms, Goal::Source(size.into()));
    statement.boundary = Face::insulated();
    statement.set_faces(varying, [Face::Value(0.0.into()), Face::Value(0.0.into())]);

    // The rates at which the layers at the lower and the upper face decay.
    let steeper = (drift.abs() + (drift * drift + 4.0 * diffusion).sqrt()) / (2.0 * diffusion);
    let gentler = 1.0 / (diffusion * steeper);
    let [lower, upper] = if drift > 0.0 { [gentler, steeper] } else { [steeper, gentler] };
    let value = move |at: f64| {
        let weight = |other: f64| -(-other).exp_m1() / (-lower - upper).exp_m1();
        let from_lower = scaled(weight(upper) * (-lower * at).exp(), [1.0, -lower]);
        let from_upper = scaled(weight(lower) * (upper * (at - 1.0)).exp(), [1.0, upper]);
        scaled(size, sum([[1.0, 0.0], from_lower, from_upper]))
    };
    let breaks = cells(axis, 8, &[[0.0, 1.0 / lower], [1.0, 1.0 / upper]]);
    (statement, Truth::new(move |_| extruded(&axes, varying, breaks.clone(), along(axis, value))), 9.0)
}

/// `u_t = u_xx` on [0, 1] from 1, between ends held at zero.
fn cooled(at: f64, time: f64) -> [f64; 2] {
    // Images converge quickly before this time, and the series after it.
    if time < 1.0 / NEGLIGIBLE {
        let ([near, near_slope], [far, far_slope]) = (heated_end(at, time), heated_end(1.0 - at, time));
        return [1.0 - near - far, far_slope - near_slope];
    }
    sum((1..16).step_by(2).map(|index| {
        let frequency = PI * index as f64;
        let (sine, cosine) = (frequency * at).sin_cos();
        scaled(4.0 * (-frequency * frequency * time).exp(), [sine / frequency, cosine])
    }))
}

/// `−Δu + reaction · u = 1` in a box, as the integral over all time of a product of cooling rods.
fn load(draw: &mut Draw, _: &Run) -> Drawn {
    let dimension = draw.pick(&[2, 2, 3, 3, 5]);
    let (axes, reaction) = (draw.axes(dimension), draw.pick(&[0.0, 1.0]) * draw.power_of_ten(0.0, 2.5));
    let mut terms: Vec<(Term, Formula)> =
        axes.iter().map(|axis| (Term::Second(axis.index), axis.length().powi(2).into())).collect();
    terms.push((Term::Reaction, reaction.into()));
    let statement = Statement::new(&axes, terms, Goal::Source(1.0.into()));

    let truth = Truth::new(move |_| {
        let term = |time: f64| {
            let each_weight = (LOG_TIME_STEP * time * (-reaction * time).exp()).powf(1.0 / dimension as f64);
            axes.iter().map(|&axis| along(axis, move |at| scaled(each_weight, cooled(at, time)))).collect()
        };
        let latest = NEGLIGIBLE / (reaction + dimension as f64 * PI * PI);
        let times = (0..).map(|step| latest * (-LOG_TIME_STEP * step as f64).exp());
        Snapshot {
            breaks: axes.iter().map(|&axis| cells(axis, 4, &[[0.0, 1e-3], [1.0, 1e-3]])).collect(),
            laws: Vec::new(),
            terms: times.take_while(|&time| time > EARLIEST_TIME).map(term).collect(),
        }
    });
    (statement, truth, 7.0)
}

/// One axis of an eigenproblem: the term beside `−u″`, its lowest eigenvalue, and its mode of any size.
fn well(draw: &mut Draw, axis: Axis) -> ((Term, Formula), f64, Factor) {
    let (centre, room) = (draw.between(0.4, 0.6), 0.4);
    match draw.below(3) {
        0 => {
            let width = room / NEGLIGIBLE.sqrt() * draw.between(0.3, 1.0);
            let potential = 4.0 / width.powi(4) * axis.past(centre).pow(2.0);
            (
                (Term::Reaction, potential),
                2.0 / width.powi(2),
                along(axis, move |at| bump(at - centre, width)),
            )
        }
        // Pöschl and Teller's well, raised to a floor of zero.
        1 => {
            let power = draw.between(1.0, 6.0);
            let rate = (NEGLIGIBLE / power + 2f64.ln()) / room;
            let potential = power * (power + 1.0) * rate * rate * (rate * axis.past(centre)).tanh().pow(2.0);
            let mode = move |at: f64| {
                let depth = rate * (at - centre);
                scaled(depth.cosh().powf(-power), [1.0, -power * rate * depth.tanh()])
            };
            ((Term::Reaction, potential), power * rate * rate, along(axis, mode))
        }
        _ => {
            let lean = draw.pick(&[0.0, 1.0]) * draw.between(-5.0, 5.0);
            let mode = move |at: f64| {
                let (sine, cosine) = (PI * at).sin_cos();
                scaled((lean * at).exp(), [sine, lean * sine + PI * cosine])
            };
            (
                (Term::Drift(axis.index), (2.0 * lean * axis.length()).into()),
                PI * PI + lean * lean,
                along(axis, mode),
            )
        }
    }
}

/// A well or a drift along each axis. The outputs are of the first mode.
fn ground_state(draw: &mut Draw, _: &Run) -> Drawn {
    let dimension = draw.pick(&[1, 1, 1, 2, 2, 3, 5, 10]);
    let axes = draw.axes(dimension);
    let (mut terms, mut eigenvalue, mut blocks) = (Vec::new(), 0.0, Vec::new());
    for &axis in &axes {
        let (term, energy, mode) = well(draw, axis);
        terms.extend([(Term::Second(axis.index), axis.length().powi(2).into()), term]);
        eigenvalue += energy;
        let breaks = cells(axis, 100, &[]);
        let norm = product([(breaks.clone(), mode.clone())]).norm();
        blocks.push((
            breaks,
            along(axis, move |at| {
                let [value, slope] = mode(&[axis.place(at)])[0];
                scaled(1.0 / norm, [value, slope * axis.length()])
            }),
        ));
    }
    let statement = Statement::new(&axes, terms, Goal::Modes { weight: 1.0.into(), count: 1 });
    (statement, Truth { eigenvalues: vec![eigenvalue], ..Truth::new(move |_| product(blocks.clone())) }, 9.0)
}

#[test]
fn verdicts_are_true() {
    verdicts::check(|seed, run| case(KINDS, Draw::on_stream(seed, STREAM), run), QUICK_DRAWS);
}

/// A point far out in one axis's tail, under the other axes' peaks. An error too small for any level to remove shows there.
#[test]
fn a_point_in_a_tail_is_right() {
    verdicts::check(|_, run| case(KINDS, Draw::on_stream(1137, STREAM), run), 1);
}
