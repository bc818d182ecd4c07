//! Equations in time, by Cole and Hopf's transform, travelling waves and Boltzmann's similarity.

use std::f64::consts::{PI, SQRT_2, TAU};
use std::rc::Rc;

use super::{additive, conductivity, squared_slope};
use crate::draw::{Axis, Draw};
use crate::factors::{NEGLIGIBLE, along, cells, product, scaled};
use crate::formula::{Formula, u};
use crate::in_time::{Drawn, clock, diffusion_terms, evolution};
use crate::reference::Orbit;
use crate::reference::hopf::Ripple;
use crate::statement::{Face, Term};
use crate::verdicts::{Run, Truth};

/// Without viscosity it would break before the end about half the time. Its Reynolds number is up to `10^digits`.
fn ripple(draw: &mut Draw, frequency: f64, digits: f64) -> Ripple {
    let speed = draw.power_of_ten(-0.5, 0.5) / frequency;
    let viscosity = speed / (frequency * draw.power_of_ten(0.5, digits));
    Ripple { height: speed / frequency, frequency, viscosity }
}

/// Cells for a ripple whose front stands at this share of the side.
fn around_front(axis: Axis, ripple: Ripple, front: f64) -> Vec<Vec<f64>> {
    let width = ripple.viscosity / ripple.speed();
    cells(axis, 24, &[-1.0, 0.0, 1.0].map(|image| [front + image, width]))
}

/// A sine that steepens between walls, or while it is carried round a ring.
pub fn burgers(draw: &mut Draw, run: &Run) -> Drawn {
    let (axes, size, ripple) = (draw.axes(1), draw.unit(), ripple(draw, TAU, 2.0));
    let (axis, is_periodic) = (axes[0], draw.chance(0.4));
    let stream = if is_periodic { draw.between(-1.0, 1.0) * ripple.speed() } else { 0.0 };
    let mut terms = diffusion_terms(&axes, &ripple.viscosity.into());
    let velocity = axis.length() / size * u();
    terms.push(if draw.chance(0.5) { (Term::Drift(0), velocity) } else { (Term::Flow(0), 0.5 * velocity) });
    let start = size * (stream - ripple.speed() * (TAU * axis.past(0.5)).sin());
    let mut statement = evolution(&axes, run, terms, 0.0.into(), vec![start]);
    statement.periodic.extend(is_periodic.then_some(0));
    let truth = Truth::new(move |share| {
        let front = 0.5 + stream * share;
        let at = move |z: f64| {
            let [_, velocity, slope] = ripple.at(z - front, share);
            scaled(size, [stream + velocity, slope])
        };
        product([(around_front(axis, ripple, front), along(axis, at))])
    });
    (statement, truth, 8.0)
}

/// `u_t + |∇u|² / 2 = ν Δu` between insulated walls, from a sum of cosines whose crests sharpen.
pub fn control(draw: &mut Draw, run: &Run) -> Drawn {
    let (dimension, digits) =
        draw.pick(&[(1, 2.0), (1, 2.0), (1, 2.0), (1, 2.0), (2, 1.2), (2, 1.2), (3, 0.7)]);
    let (axes, size) = (draw.axes(dimension), draw.sign() * draw.unit());
    let ripples: Vec<Ripple> = axes.iter().map(|_| ripple(draw, PI, digits)).collect();
    let (mut terms, mut start) = (Vec::new(), Formula::from(0.0));
    for (&axis, ripple) in axes.iter().zip(&ripples) {
        terms.extend(diffusion_terms(&[axis], &ripple.viscosity.into()));
        terms.push(squared_slope(axis.index, axis.length(), 0.5 / size));
        start = start + size * ripple.height * (PI * axis.past(0.0)).cos();
    }
    let mut statement = evolution(&axes, run, terms, 0.0.into(), vec![start]);
    statement.boundary = Face::insulated();
    let truth = Truth::new(move |share| {
        let part = |(&axis, &ripple): (&Axis, &Ripple)| {
            let at = move |z: f64| {
                let [value, slope, _] = ripple.at(z, share);
                scaled(size, [value, slope])
            };
            (around_front(axis, ripple, 0.0), along(axis, at))
        };
        additive(&axes, axes.iter().zip(&ripples).map(part))
    });
    (statement, truth, if dimension == 1 { 8.0 } else { 5.0 })
}

/// `v_t = v_zz + v (1 − v) (v − threshold)` has the wave `1 / (1 + exp((z − speed · t) / √2))`.
pub fn nagumo_speed(threshold: f64) -> f64 {
    SQRT_2 * (0.5 - threshold)
}

/// Nagumo's front, which only the balance of reaction and diffusion keeps in shape and at its speed.
pub fn reaction_front(draw: &mut Draw, run: &Run) -> Drawn {
    let (axes, size, threshold) = (draw.axes(1), draw.unit(), draw.between(0.0, 0.45));
    let (axis, width, origin) = (axes[0], draw.power_of_ten(-2.0, -1.0), draw.between(0.2, 0.4));
    let (unit, travel) = (width / SQRT_2, draw.between(1.0, 10.0).min(0.5 / width) * width);
    let (rate, level) = (travel / (unit * nagumo_speed(threshold)), u() / size);
    let wave = |past: Formula| size / (1.0 + (past / width).exp());
    let reaction = rate * u() * (1.0 - &level) * (level - threshold);
    let terms = diffusion_terms(&axes, &(rate * unit * unit).into());
    let mut statement = evolution(&axes, run, terms, reaction, vec![wave(axis.past(origin))]);
    let wall = |at: f64| Face::Value(wave(at - origin - travel * clock(&axes, run)));
    statement.set_faces(0, [wall(0.0), wall(1.0)]);
    let truth = Truth::new(move |share| {
        let at = move |z: f64| {
            let growth = ((z - origin - travel * share) / width).exp();
            scaled(size / (1.0 + growth), [1.0, -growth / (1.0 + growth) / width])
        };
        product([(cells(axis, (1.0 / width) as usize, &[]), along(axis, at))])
    });
    (statement, truth, 8.0)
}

/// A wall whose conductivity depends on `u` has one face suddenly heated. The heat does not reach the other.
pub fn heated_wall(draw: &mut Draw, run: &Run) -> Drawn {
    let (axes, size) = (draw.axes(1), draw.unit());
    let (axis, conductivity) = (axes[0], conductivity(draw, &(u() / size)));
    // A larger flux could draw an exponential conductivity down to zero.
    let flux = draw.between(0.1, 0.25) * conductivity.along(size).sqrt();
    let k = conductivity.clone();
    // In `z / √t`.
    let orbit = Rc::new(Orbit::new(
        [1.0, -flux],
        move |place, [value, flux]| scaled(flux / k.along(size * value), [1.0, -place / 2.0]),
        |_, [_, left]| -left < flux * (-NEGLIGIBLE).exp(),
    ));
    let (cold, reach) = (size * orbit.end()[0], draw.between(0.3, 1.0));
    let terms = vec![(Term::Divergence, (reach * axis.length() / orbit.length()).powi(2) * conductivity)];
    let mut statement = evolution(&axes, run, terms, 0.0.into(), vec![cold.into()]);
    statement.set_faces(0, [Face::Value(size.into()), Face::insulated()]);
    let truth = Truth::new(move |share| {
        let (orbit, depth) = (orbit.clone(), reach * share.sqrt());
        let at = move |z: f64| match z < depth {
            true => {
                let [value, slope] = orbit.at(z / depth * orbit.length());
                scaled(size, [value, slope * orbit.length() / depth])
            }
            false => [cold, 0.0],
        };
        let mut breaks =
            cells(Axis { ends: [axis.ends[0], axis.place(depth.max(f64::EPSILON.sqrt()))], ..axis }, 48, &[]);
        breaks[0].push(axis.ends[1]);
        product([(breaks, along(axis, at))])
    });
    (statement, truth, 7.0)
}
