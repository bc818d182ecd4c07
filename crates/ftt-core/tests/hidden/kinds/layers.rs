//! Layers, jumps and bad conditioning along one axis.

use std::f64::consts::TAU;

use super::Case;
use super::extrude::Bar;
use crate::draw::{Axis, Draw};
use crate::formula::Formula;
use crate::reference::{End, Line, fourier};
use crate::statement::{Face, Term};

/// A bar, and a line with `u = 0` at its ends.
fn start(draw: &mut Draw) -> (Bar, Axis, Line) {
    let bar = Bar::new(draw);
    let axis = bar.along;
    (bar, axis, Line::plain(axis.ends))
}

/// Takes a line whose coefficients are for a side of length 1 and a solution of size 1 to the user's units.
fn finish(draw: &mut Draw, bar: &Bar, mut line: Line, diffusion: Term) -> Case {
    in_units(draw, &mut line);
    bar.case(draw, line, diffusion)
}

fn in_units(draw: &mut Draw, line: &mut Line) {
    let length = line.ends[1] - line.ends[0];
    let rate = draw.unit();
    let size = draw.unit();
    line.diffusion = rate * length * length * &line.diffusion;
    line.drift = rate * length * &line.drift;
    line.reaction = rate * &line.reaction;
    line.source = rate * size * &line.source;
    line.conditions = line.conditions.map(|end| match end {
        End::Value(value) => End::Value(size * value),
        End::Flux { reaction, flux } => End::Flux { reaction: reaction / length, flux: size * flux / length },
    });
}

/// A condition of any type that raises a layer of this width to a height near 1.
fn driven(draw: &mut Draw, width: f64) -> End {
    let height = draw.sign() * draw.between(0.3, 3.0);
    match draw.below(3) {
        0 => End::Value(height),
        1 => End::Flux { reaction: 0.0, flux: height / width },
        _ => {
            let reaction = draw.power_of_ten(-2.0, 2.0) / width;
            End::Flux { reaction, flux: height * (reaction + 1.0 / width) }
        }
    }
}

fn either_way(draw: &mut Draw, [first, second]: [End; 2]) -> [End; 2] {
    draw.pick(&[[first, second], [second, first]])
}

/// A source of 1, or none and a hot end.
fn load_or_heat(draw: &mut Draw, line: &mut Line) {
    let other = draw.pick(&[End::Value(0.0), End::Value(0.0), End::INSULATED]);
    if draw.chance(0.6) {
        line.source = 1.0.into();
        line.conditions = either_way(draw, [End::Value(0.0), other]);
    } else {
        line.conditions = either_way(draw, [End::Value(1.0), End::Value(0.0)]);
    }
}

/// Rises from 0 to 1 by a jump, a steep step or a thin bump. The line is marked there down to `layer`.
fn transition(draw: &mut Draw, axis: Axis, line: &mut Line, layer: f64) -> Formula {
    let share = draw.between(0.1, 0.9);
    let width = draw.power_of_ten(-3.5, -1.0);
    let past = draw.sign() * axis.past(share);
    line.mark(axis.place(share), width.min(layer) / 4.0 * axis.length());
    match draw.below(4) {
        0 => 0.5 * (1.0 + (past / width).tanh()),
        1 => past.bump(width),
        _ => past.if_negative(0.0, 1.0),
    }
}

/// `−ε² Δu + c u = f`, driven at the faces.
pub fn reaction(draw: &mut Draw) -> Case {
    let (bar, axis, mut line) = start(draw);
    let width = draw.power_of_ten(-5.5, -1.0);
    line.diffusion = (width * width).into();
    line.mark_ends(width * axis.length());
    line.reaction = match draw.below(3) {
        0 => 1.0 + draw.between(0.0, 5.0) * axis.past(draw.between(0.0, 1.0)).pow(2.0),
        1 => {
            let share = draw.between(0.1, 0.9);
            line.mark(axis.place(share), width * axis.length() / 4.0);
            axis.past(share).if_negative(1.0, draw.power_of_ten(-1.0, 1.0))
        }
        _ => 1.0.into(),
    };
    line.source = draw.pick(&[0.0, 1.0, 1.0]).into();
    let others = [End::INSULATED, End::Value(0.0), driven(draw, width)];
    let ends = [driven(draw, width), draw.pick(&others)];
    line.conditions = either_way(draw, ends);
    finish(draw, &bar, line, Term::Divergence)
}

/// A strong reaction on a part of the bar, which the solution enters only by a skin.
pub fn absorber(draw: &mut Draw) -> Case {
    let (bar, axis, mut line) = start(draw);
    let skin = draw.power_of_ten(-5.0, -1.0);
    let first = draw.between(0.1, 0.8);
    let last = if draw.chance(0.5) { 2.0 } else { first + draw.power_of_ten(-3.0, -0.8) };
    let outside = draw.pick(&[0.0, 1.0]);
    line.reaction =
        axis.past(first).if_negative(outside, axis.past(last).if_negative(skin.powi(-2), outside));
    line.mark(axis.place(first), skin * axis.length());
    line.mark(axis.place(last), skin * axis.length());
    line.mark_ends(skin * axis.length());
    load_or_heat(draw, &mut line);
    finish(draw, &bar, line, Term::Divergence)
}

/// A flow to a face, through a jump in its speed, or from both faces to a place between.
pub fn convection(draw: &mut Draw) -> Case {
    let (bar, axis, mut line) = start(draw);
    let width = draw.power_of_ten(-5.0, -1.0);
    let share = draw.between(0.2, 0.8);
    let direction = draw.sign();
    line.diffusion = width.into();
    line.reaction = if draw.chance(0.5) { 0.0 } else { draw.between(0.1, 5.0) }.into();
    line.source = draw.pick(&[0.0, 1.0]).into();
    line.mark_ends(width * axis.length() / 2.0);
    line.mark(axis.place(share), width * axis.length() / 2.0);
    let inflow = draw.pick(&[End::Value(1.0), End::Flux { reaction: 1.0 / width, flux: 1.0 / width }]);
    let outflow = if draw.chance(0.4) { End::Value(0.0) } else { driven(draw, width) };
    line.conditions = if direction > 0.0 { [inflow, outflow] } else { [outflow, inflow] };
    line.drift = match draw.below(5) {
        0 => direction * (1.0 + draw.between(-0.9, 0.9) * axis.past(share)),
        1 => direction * axis.past(share).if_negative(1.0, draw.power_of_ten(-0.7, 0.7)),
        2 => {
            line.conditions = [inflow, End::Value(draw.between(-1.0, 0.5))];
            -1.0 * axis.past(share)
        }
        _ => direction.into(),
    };
    finish(draw, &bar, line, Term::Divergence)
}

/// `−a Δu`, with an `a` that is steep or jumps.
pub fn nondivergence(draw: &mut Draw) -> Case {
    let (bar, axis, mut line) = start(draw);
    line.diffusion = 1.0 + draw.power_of_ten(0.5, 6.0) * transition(draw, axis, &mut line, 1.0);
    load_or_heat(draw, &mut line);
    // With neither a source nor a reaction, `a` would cancel.
    if line.source.is_zero() || draw.chance(0.3) {
        line.reaction = draw.power_of_ten(0.0, 3.0).into();
    }
    finish(draw, &bar, line, Term::Laplacian)
}

/// Materials whose conductivities differ by many orders.
pub fn contrast(draw: &mut Draw) -> Case {
    let (bar, axis, mut line) = start(draw);
    line.diffusion = match draw.below(4) {
        0 => 1.0 + draw.power_of_ten(1.0, 6.0) * transition(draw, axis, &mut line, 1.0),
        1 => (draw.between(-20.0, 20.0) * axis.past(0.5)).exp(),
        _ => {
            let mut conductivity = Formula::from(1.0);
            let mut share = 1.0;
            for _ in 0..=draw.below(4) {
                share *= draw.between(0.4, 0.95);
                line.mark(axis.place(share), 1e-2 * axis.length());
                conductivity = axis.past(share).if_negative(draw.power_of_ten(-5.0, 5.0), conductivity);
            }
            conductivity
        }
    };
    load_or_heat(draw, &mut line);
    finish(draw, &bar, line, Term::Divergence)
}

/// Robin conditions that are nearly Dirichlet's, or nearly Neumann's.
pub fn robin(draw: &mut Draw) -> Case {
    let (bar, axis, mut line) = start(draw);
    let ends = [(2.0, 13.0), (-6.0, 13.0)].map(|(low, high)| {
        let reaction = draw.power_of_ten(low, high);
        End::Flux { reaction, flux: reaction * draw.between(-1.0, 1.0) }
    });
    line.conditions = if draw.chance(0.25) {
        [End::INSULATED, End::Flux { reaction: draw.power_of_ten(-6.0, 0.0), flux: draw.between(0.5, 1.0) }]
    } else {
        either_way(draw, ends)
    };
    line.source = draw.pick(&[0.0, 1.0, 1.0]).into();
    line.diffusion = 1.0 + draw.pick(&[0.0, 1.0]) * axis.past(0.0);
    line.mark_ends(1e-2 * axis.length());
    finish(draw, &bar, line, Term::Divergence)
}

/// The mean time to leave a well against its drift, which grows like exp(barrier).
pub fn exit_time(draw: &mut Draw) -> Case {
    let (bar, axis, mut line) = start(draw);
    let barrier = draw.between(2.0, 20.0);
    let offset = 2.0 * axis.past(draw.between(0.45, 0.55));
    line.drift = match draw.below(3) {
        0 => 8.0 * barrier * offset.pow(3.0),
        1 => barrier * TAU / 2.0 * (TAU / 2.0 * (offset - 0.5)).cos(),
        _ => 4.0 * barrier * offset,
    };
    line.source = 1.0.into();
    let other = draw.pick(&[End::Value(0.0), End::INSULATED]);
    line.conditions = either_way(draw, [End::Value(0.0), other]);
    line.mark_ends(axis.length() / (8.0 * barrier));
    finish(draw, &bar, line, Term::Laplacian)
}

/// Drift and reaction on a ring. In half of the draws the ring would resonate but for its drift.
pub fn periodic_drift(draw: &mut Draw) -> Case {
    let (bar, axis, mut line) = start(draw);
    let ripple = |draw: &mut Draw| (TAU * draw.pick(&[1.0, 2.0]) * axis.past(draw.between(0.0, 1.0))).cos();
    let speed = draw.sign() * draw.power_of_ten(0.0, 2.0);
    line.source = 1.0.into();
    if draw.chance(0.5) {
        line.drift = speed.into();
        line.reaction = (-(TAU * draw.pick(&[1.0, 2.0])).powi(2)).into();
        line.source = draw.pick(&[0.0, 1.0]) + ripple(draw);
    } else {
        line.drift = speed * (1.0 + draw.between(0.0, 1.5) * ripple(draw));
        line.reaction = draw.power_of_ten(-2.0, 2.5) * (1.0 + draw.between(0.3, 1.0) * ripple(draw));
    }
    in_units(draw, &mut line);
    let mut statement = bar.statement(&line, Term::Laplacian);
    statement.boundary = Face::insulated();
    statement.periodic.push(axis.index);
    let truth = bar.truth(draw, &line, &1.0.into(), |resolution| fourier::solve(&line, 24 * resolution));
    (statement, truth)
}
