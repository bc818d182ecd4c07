//! Eigenproblems that are sums of one-axis problems.

use super::Case;
use super::extrude::face;
use crate::draw::{Axis, Draw};
use crate::formula::Formula;
use crate::reference::{End, Line};
use crate::statement::{Goal, Statement, Term};
use crate::truth::Truth;

/// Eigenvalues beyond those wanted, for one near zero to be measured against.
pub const SPARE: usize = 2;

/// The lowest sums of one eigenvalue from each spectrum.
pub fn lowest_sums(spectra: impl IntoIterator<Item = Vec<f64>>, count: usize) -> Vec<f64> {
    spectra.into_iter().fold(vec![0.0], |sums, spectrum| {
        let mut next: Vec<f64> =
            sums.iter().flat_map(|sum| spectrum.iter().map(move |value| sum + value)).collect();
        next.sort_by(f64::total_cmp);
        next.truncate(count + SPARE);
        next
    })
}

pub fn separated(lines: &[Line], count: usize) -> Truth {
    let at_resolution = |parts: usize| {
        let spectra = lines.iter().map(|line| line.eigenvalues(parts, count, SPARE));
        Truth::eigenvalues(lowest_sums(spectra, count), count)
    };
    at_resolution(2).checked_by(&at_resolution(1))
}

/// A line for each axis. One axis, and each other by chance, is given to `feature`; the rest are plain.
fn lines(draw: &mut Draw, feature: impl Fn(&mut Draw, Axis, &mut Line)) -> (Vec<Axis>, Vec<Line>) {
    let dimension = draw.dimension();
    let axes = draw.axes(dimension);
    let chosen = draw.below(dimension);
    let line_of = |axis: &Axis| {
        let mut line = Line::plain(axis.ends);
        if axis.index == chosen || draw.chance(1.0 / dimension as f64) {
            feature(draw, *axis, &mut line);
        } else if draw.chance(0.3) {
            line.conditions = [End::INSULATED; 2];
        }
        line
    };
    let lines = axes.iter().map(line_of).collect();
    (axes, lines)
}

/// Here a line's `reaction` is its potential `V`, and its `weight` is `w`, in `−(w u′)′ + V w u = λ w u`.
/// With `as_drift`, the user has divided by the weight, and each line's `drift` is `−w′/w`.
fn case(draw: &mut Draw, axes: &[Axis], mut lines: Vec<Line>, as_drift: bool) -> Case {
    let rate = draw.unit();
    let count = 1 + draw.below(4);
    let potential = rate * Formula::sum(lines.iter().map(|line| line.reaction.clone()));
    let weight =
        if as_drift { 1.0.into() } else { Formula::product(lines.iter().map(|line| line.weight.clone())) };
    let mut terms = vec![(Term::Divergence, rate * &weight), (Term::Reaction, potential * &weight)];
    terms.extend(lines.iter().enumerate().map(|(axis, line)| (Term::Drift(axis), rate * &line.drift)));
    let mut statement = Statement::new(axes, terms, Goal::Modes { weight, count });
    for (axis, line) in lines.iter_mut().enumerate() {
        statement.set_faces(axis, line.conditions.map(|end| face(end, &1.0.into())));
        line.diffusion = rate * &line.weight;
        line.reaction = &line.diffusion * &line.reaction;
        line.drift = 0.0.into();
    }
    (statement, separated(&lines, count))
}

/// One or two square wells between walls up to 1e10 high.
pub fn high_walls(draw: &mut Draw) -> Case {
    let (axes, lines) = lines(draw, |draw, axis, line| {
        let height = draw.power_of_ten(3.0, 10.0);
        let wall = height / axis.length().powi(2);
        let mut shares = vec![draw.between(0.05, 0.25), draw.between(0.75, 0.95)];
        if draw.chance(0.4) {
            shares.splice(1..1, [draw.between(0.4, 0.49), draw.between(0.51, 0.6)]);
        }
        line.reaction = wall.into();
        for (index, &share) in shares.iter().enumerate().rev() {
            line.reaction = axis.past(share).if_negative([wall, 0.0][index % 2], &line.reaction);
            line.mark(axis.place(share), 2.0 * axis.length() / height.sqrt());
        }
    });
    case(draw, &axes, lines, false)
}

/// A tilted quartic, some Gaussians, or the lower of two parabolas.
pub fn wells(draw: &mut Draw) -> Case {
    let (axes, lines) = lines(draw, |draw, axis, line| {
        let centres = [draw.between(0.15, 0.35), draw.between(0.65, 0.85)];
        let unevenness = draw.pick(&[0.0, 1.0]);
        let potential = match draw.below(3) {
            0 => {
                let steepness = draw.power_of_ten(4.0, 7.5);
                let tilt = unevenness * draw.between(-2.0, 2.0) * steepness.sqrt();
                steepness * (axis.past(centres[0]) * axis.past(centres[1])).pow(2.0) + tilt * axis.past(0.5)
            }
            1 => {
                let usual_width = draw.power_of_ten(-2.7, -1.2);
                let depth = draw.power_of_ten(0.5, 2.0) / usual_width.powi(2);
                let shares = [centres[0], centres[1], 0.5];
                Formula::sum(shares[..2 + draw.below(2)].iter().map(|&share| {
                    let width = usual_width * draw.power_of_ten(-0.5 * unevenness, 0.0);
                    line.mark(axis.place(share), width * axis.length());
                    -depth * (1.0 + unevenness * draw.between(0.0, 0.5)) * axis.past(share).bump(width)
                }))
            }
            _ => {
                let frequency = draw.power_of_ten(2.0, 3.7);
                let [left, right] = centres.map(|share| (frequency * axis.past(share)).pow(2.0));
                let lift = unevenness * frequency * draw.between(-3.0, 3.0);
                let meeting = centres[0].midpoint(centres[1])
                    + lift / (2.0 * frequency.powi(2) * (centres[1] - centres[0]));
                line.mark(axis.place(meeting), axis.length());
                let right = right + lift;
                (&left - &right).if_negative(left, right)
            }
        };
        line.reaction = potential / axis.length().powi(2);
    });
    case(draw, &axes, lines, false)
}

/// Sets the weight to `exp(−φ)` for a well, a slope or a double well `φ`, and returns `φ′`.
fn boltzmann(draw: &mut Draw, axis: Axis, line: &mut Line) -> Formula {
    let s = 2.0 * axis.past(draw.between(0.45, 0.55));
    let (energy, slope) = match draw.below(4) {
        0 => {
            let steepness = draw.sign() * draw.between(2.0, 20.0);
            (steepness * &s, steepness.into())
        }
        1 => {
            let barrier = draw.between(1.0, 6.0);
            let offset = 3.0 * s.pow(2.0) - 1.0;
            (barrier * offset.pow(2.0), 12.0 * barrier * offset * &s)
        }
        _ => {
            let depth = draw.between(3.0, 7.0).powi(2);
            (depth * s.pow(2.0), 2.0 * depth * &s)
        }
    };
    line.weight = (-1.0 * energy).exp();
    line.conditions = [draw.pick(&[End::Value(0.0), End::INSULATED]); 2];
    line.mark_ends(axis.length() / 100.0);
    if draw.chance(0.4) {
        line.reaction = draw.between(10.0, 200.0) / axis.length().powi(2) * s.bump(draw.between(0.1, 0.5));
    }
    slope * (2.0 / axis.length())
}

/// A weight that spans many orders, on both sides of the equation or on the right alone.
pub fn weights(draw: &mut Draw) -> Case {
    if draw.chance(0.3) {
        return loaded_string(draw);
    }
    let (axes, lines) = lines(draw, |draw, axis, line| drop(boltzmann(draw, axis, line)));
    case(draw, &axes, lines, false)
}

/// A string whose mass lies on a part of it.
fn loaded_string(draw: &mut Draw) -> Case {
    let axes = draw.axes(1);
    let axis = axes[0];
    let share = draw.between(0.25, 0.75);
    let width = draw.power_of_ten(-2.0, -0.7);
    let mut line = Line::plain(axis.ends);
    for offset in [-width, width] {
        line.mark(axis.place(share + offset), width * axis.length());
    }
    let elsewhere = if draw.chance(0.6) { 0.0 } else { draw.power_of_ten(-10.0, -2.0) };
    let load = if draw.chance(0.6) {
        axis.past(share - width).if_negative(0.0, axis.past(share + width).if_negative(1.0, 0.0))
    } else {
        axis.past(share).bump(width)
    };
    line.weight = draw.unit() * (elsewhere + load);
    let count = 1 + draw.below(4);
    let goal = Goal::Modes { weight: line.weight.clone(), count };
    (Statement::new(&axes, vec![(Term::Laplacian, 1.0.into())], goal), separated(&[line], count))
}

/// `−Δu + ∇φ·∇u + V u = λ u`, which the weight `exp(−φ)` makes symmetric.
pub fn gradient_drift(draw: &mut Draw) -> Case {
    let (axes, lines) = lines(draw, |draw, axis, line| line.drift = boltzmann(draw, axis, line));
    case(draw, &axes, lines, true)
}

#[test]
fn each_drift_is_the_slope_of_its_weights_logarithm() {
    for seed in 0..20 {
        let axis = Axis { index: 0, ends: [1.0, 4.0] };
        let mut line = Line::plain(axis.ends);
        let drift = boltzmann(&mut Draw::new(seed), axis, &mut line).along(1.3);
        let slope = (line.weight.along(1.3 - 1e-5) / line.weight.along(1.3 + 1e-5)).ln() / 2e-5;
        assert!((drift / slope - 1.0).abs() < 1e-7, "seed {seed}");
    }
}
