//! Steady equations, by their orbits and by Kirchhoff's transform.

use std::f64::consts::PI;
use std::rc::Rc;

use super::{additive, conductivity, layered, slab, squared_slope};
use crate::draw::{Axis, Draw};
use crate::factors::{along, cells, extruded, product, scaled};
use crate::formula::{Formula, u};
use crate::in_time::{Drawn, diffusion_terms};
use crate::reference::Orbit;
use crate::statement::{Face, Goal, Statement, Term};
use crate::verdicts::{Factor, Run, Truth};

/// No orbit here changes much over less than this.
const ORBIT_WIDTH: f64 = 0.05;

/// `size` times an orbit that spans the axis.
fn spanning(axis: Axis, orbit: Orbit, size: f64) -> (Vec<Vec<f64>>, Factor) {
    let length = orbit.length();
    let at = move |share: f64| {
        let [value, slope] = orbit.at(share * length);
        scaled(size, [value, slope * length])
    };
    (layered(axis, ORBIT_WIDTH / length), along(axis, at))
}

/// `(k(u) u′)′ = r(u)` with a rising `r`, from a plane of symmetry to a wall. `wall` gives the condition there from the
/// unit of `u`, its value and slope in that unit, and `k`.
fn absorbing(draw: &mut Draw, wall: impl FnOnce(&mut Draw, f64, [f64; 2], Formula) -> Face) -> Drawn {
    let ((axes, axis), size) = (slab(draw), draw.unit());
    let level = u() / size;
    let conductivity = if draw.chance(0.6) { 1.0.into() } else { conductivity(draw, &level) };
    // A power falls off slowly, so its orbit from a small start would be very long.
    let (reaction, depth) = match draw.below(4) {
        0 => (level.pow(3.0), 1.3),
        1 => (level.pow(2.0), 2.0),
        2 => ((2.0 * &level).exp() - (-2.0 * &level).exp(), 8.0),
        _ => (&level / (draw.between(0.1, 1.0) + &level), 8.0),
    };
    let (k, r) = (conductivity.clone(), reaction.clone());
    let orbit = Orbit::new(
        [draw.power_of_ten(-depth, -0.2), 0.0],
        move |_, [value, flux]| [flux / k.along(size * value), r.along(size * value)],
        |_, [value, _]| value >= 1.0,
    );
    let (unit, [value, slope]) = (axis.length() / orbit.length(), orbit.at(orbit.length()));
    let terms = vec![(Term::Divergence, unit * unit * &conductivity)];
    let mut statement = Statement::new(&axes, terms, Goal::Source(-size * reaction));
    statement.boundary = Face::insulated();
    statement.faces.push((axis.index, 1, wall(draw, size, [value, slope / unit], conductivity)));
    let (breaks, factor) = spanning(axis, orbit, size);
    (statement, Truth::new(move |_| extruded(&axes, axis.index, breaks.clone(), factor.clone())), 9.0)
}

pub fn pellet(draw: &mut Draw, _: &Run) -> Drawn {
    absorbing(draw, |_, size, [value, _], _| Face::Value((size * value).into()))
}

/// Hotter surroundings heat the wall, by Stefan and Boltzmann's law. That gives `k dn(u)`: a law for `dn(u)` alone
/// could have several solutions.
pub fn radiating_pellet(draw: &mut Draw, _: &Run) -> Drawn {
    absorbing(draw, |draw, size, [value, slope], conductivity| {
        let inflow = conductivity.along(size * value) * slope;
        let emissivity = inflow * draw.power_of_ten(-1.0, 2.0);
        let absorbed = size * (inflow + emissivity * value.powi(4));
        Face::Flux {
            reaction: emissivity * (u() / size).pow(3.0) / &conductivity,
            flux: absorbed / conductivity,
        }
    })
}

/// `−u″ = λ exp(u)`: the lower solution up to near the fold, or the upper one from a guess.
pub fn bratu(draw: &mut Draw, _: &Run) -> Drawn {
    /// The two solutions meet where `steepness · tanh(steepness) = 1`.
    const FOLD: f64 = 1.199_678_64;
    let (axes, axis) = slab(draw);
    // With more axes, other solutions branch off the upper one.
    let is_upper = axes.len() == 1 && draw.chance(0.4);
    let steepness =
        FOLD * if is_upper { draw.between(1.3, 2.5) } else { 1.0 - draw.power_of_ten(-1.7, -0.05) };
    let load = 8.0 * (steepness / steepness.cosh()).powi(2);
    let exact = move |share: f64| {
        let phase = steepness * (2.0 * share - 1.0);
        [2.0 * (steepness.cosh() / phase.cosh()).ln(), -4.0 * steepness * phase.tanh()]
    };
    let terms = vec![(Term::Laplacian, axis.length().powi(2).into())];
    let mut statement = Statement::new(&axes, terms, Goal::Source(load * u().exp()));
    statement.boundary = Face::insulated();
    statement.set_faces(axis.index, [Face::Value(0.0.into()), Face::Value(0.0.into())]);
    statement.guess =
        is_upper.then(|| draw.between(0.95, 1.15) * exact(0.5)[0] * (PI * axis.past(0.0)).sin());
    let truth = Truth::new(move |_| extruded(&axes, axis.index, cells(axis, 16, &[]), along(axis, exact)));
    (statement, truth, 9.0)
}

/// `−div(k(u) grad u)` is a product of arches, and so is `∫ k du`. A strong source leaves `u` with layers at the walls.
pub fn kirchhoff(draw: &mut Draw, _: &Run) -> Drawn {
    let (dimension, strongest) =
        draw.pick(&[(1, 3.0), (1, 3.0), (1, 3.0), (2, 1.5), (2, 1.5), (2, 1.5), (3, 0.3)]);
    let (axes, size, height) = (draw.axes(dimension), draw.unit(), draw.power_of_ten(-0.5, strongest));
    let level = u() / size;
    let (conductivity, inverse): (Formula, fn(f64) -> f64) = match draw.below(3) {
        0 => (level.exp(), f64::ln_1p),
        1 => (1.0 + level, |w| 2.0 * w / (1.0 + (1.0 + 2.0 * w).sqrt())),
        _ => (1.0 + level.pow(2.0), |w| 2.0 * ((1.5 * w).asinh() / 3.0).sinh()),
    };
    let rate: f64 = axes.iter().map(|axis| (PI / axis.length()).powi(2)).sum();
    let source = size * height * rate * Formula::product(axes.iter().map(|axis| (PI * axis.past(0.0)).sin()));
    let statement =
        Statement::new(&axes, vec![(Term::Divergence, conductivity.clone())], Goal::Source(source));

    // Each inverse is singular about this far outside a wall.
    let width = 0.5 / (PI * height);
    let breaks: Vec<_> =
        axes.iter().flat_map(|&axis| cells(axis, 4, &[[0.0, width], [1.0, width]])).collect();
    let at = move |point: &[f64]| {
        let phase = |axis: &Axis| PI * (point[axis.index] - axis.ends[0]) / axis.length();
        let across = height * axes[1..].iter().map(|axis| phase(axis).sin()).product::<f64>();
        let value = size * inverse(across * phase(&axes[0]).sin());
        [value, size * across * PI / axes[0].length() * phase(&axes[0]).cos() / conductivity.along(value)]
    };
    let factor: Factor = Rc::new(move |points| points.chunks(dimension).map(&at).collect());
    (statement, Truth::new(move |_| product([(breaks.clone(), factor.clone())])), 9.0)
}

/// `u − Δu ± |∇u|² = 0`, with a constant flux through one face of each axis. It is a sum of orbits.
pub fn discounted_cost(draw: &mut Draw, _: &Run) -> Drawn {
    let dimension = draw.pick(&[1, 1, 1, 2, 2, 3, 5, 10]);
    let (axes, size) = (draw.axes(dimension), draw.unit());
    let (mut terms, mut faces, mut parts) = (vec![(Term::Reaction, 1.0.into())], Vec::new(), Vec::new());
    for &axis in &axes {
        let strength = draw.between(-3.0, 1.5);
        let orbit = Orbit::new(
            [draw.power_of_ten(-3.0, -0.3), 0.0],
            move |_, [value, slope]| [slope, value + strength * slope * slope],
            |_, [value, _]| value >= 1.0,
        );
        let unit = axis.length() / orbit.length();
        terms.extend(diffusion_terms(&[axis], &orbit.length().powi(-2).into()));
        terms.push(squared_slope(axis.index, unit, strength / size));
        let flux = (size * orbit.end()[1] / unit).into();
        faces.push((axis.index, 1, Face::Flux { reaction: 0.0.into(), flux }));
        parts.push(spanning(axis, orbit, size));
    }
    let mut statement = Statement::new(&axes, terms, Goal::Source(0.0.into()));
    (statement.boundary, statement.faces) = (Face::insulated(), faces);
    (statement, Truth::new(move |_| additive(&axes, parts.iter().cloned())), 9.0)
}
