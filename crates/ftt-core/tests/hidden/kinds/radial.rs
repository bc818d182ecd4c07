//! Coefficients that vanish or blow up at a face: cusps, and polar and radial forms.

use std::f64::consts::TAU;

use super::Case;
use super::extrude::{Bar, face};
use super::spectra::separated;
use crate::draw::{Axis, Draw};
use crate::formula::{Formula, x};
use crate::reference::{End, Line};
use crate::statement::{Face, Goal, Statement, Term};

fn radius(ends: [f64; 2]) -> Bar {
    let along = Axis { index: 0, ends };
    Bar { axes: vec![along], along }
}

/// A line whose diffusion is a power of the distance from its lower end, how that stands, and its solution.
fn degenerate(draw: &mut Draw, axis: Axis) -> (Line, Term, Formula) {
    let mut line = Line::plain(axis.ends);
    let length = axis.length();
    let t = axis.past(0.0);
    let size = draw.unit();
    line.conditions[1] = End::Value(size);
    match draw.below(3) {
        // A perpetual option.
        0 => {
            let power = draw.between(0.1, 1.8);
            let growth = (1.0f64 - power).max(0.0) + draw.between(0.05, 1.0);
            line.diffusion = (length * &t).pow(2.0);
            line.drift = -growth * length * &t;
            line.reaction = (power * (power - 1.0 + growth)).into();
            (line, Term::Laplacian, size * t.pow(power))
        }
        1 => {
            let power = draw.between(0.05, 0.6);
            let load = draw.pick(&[0.0, size]);
            let bow = load / (2.0 - power);
            line.diffusion = length * length * t.pow(power);
            line.source = load.into();
            (line, Term::Divergence, (size + bow) * t.pow(1.0 - power) - bow * t.pow(2.0 - power))
        }
        _ => {
            let power = 1.0 + draw.sign() * draw.between(0.05, 0.7);
            line.diffusion = length * length * t.pow(power);
            line.source = size.into();
            let bow = size / ((2.0 - power) * (1.0 - power));
            (line, Term::Laplacian, (size + bow) * &t - bow * t.pow(2.0 - power))
        }
    }
}

pub fn cusp(draw: &mut Draw) -> Case {
    let dimension = draw.pick(&[1, 1, 1, 2]);
    let mut axes = draw.axes(dimension);
    let index = draw.below(dimension);
    axes[index].ends = [0.0, axes[index].length()];
    let bar = Bar { along: axes[index], axes };
    let (mut line, diffusion, exact) = degenerate(draw, bar.along);
    let mut statement = bar.statement(&line, diffusion);
    statement.boundary = Face::insulated();
    statement.set_faces(index, line.conditions.map(|end| face(end, &1.0.into())));
    // The first mark is for the quadrature: a cell of 1e-14 holds under 1e-7 of the norm.
    line.mark(0.0, 1e-14 * bar.along.length());
    line.mark(0.0, 1e-3 * bar.along.length());
    let truth = bar.truth(draw, &line, &1.0.into(), |_| |at| exact.along(at));
    // Values are asked for near the cusp, but not within rounding of it.
    (statement, truth.without_probes(|point| point[index] < 1e-6 * bar.along.length()))
}

#[test]
fn the_cusps_closed_forms_solve_their_equations() {
    for seed in 0..20 {
        let (line, diffusion, exact) = degenerate(&mut Draw::new(seed), Axis { index: 0, ends: [0.0, 3.0] });
        // Away from the cusp, with the closed form's values at both ends.
        let ends = [0.1, 3.0];
        let mut inner = Line { ends, conditions: [End::Value(exact.along(0.1)), line.conditions[1]], ..line };
        if let Term::Laplacian = diffusion {
            inner = inner.divided_by_diffusion();
        }
        assert!((inner.solve(2)(1.0) / exact.along(1.0) - 1.0).abs() < 1e-11, "seed {seed}");
        assert_eq!(exact.along(0.0), 0.0);
    }
}

/// `−Δu + c u = f` on a ball or a shell in `power + 1` dimensions, multiplied by `r^power`.
fn ball(draw: &mut Draw, power: f64) -> (Line, [f64; 2]) {
    let outer = draw.unit();
    let inner = if draw.chance(0.5) { 0.0 } else { outer * draw.power_of_ten(-5.0, -0.5) };
    let size = draw.unit();
    let skin = outer * draw.power_of_ten(-3.0, 0.0);
    let reaction = draw.pick(&[0.0, skin.powi(-2)]);
    let source = if inner > 0.0 && draw.chance(0.5) { 0.0 } else { size * (reaction + outer.powi(-2)) };
    let mut line = Line::plain([inner, outer]);
    line.diffusion = x(0).pow(power);
    line.reaction = reaction * &line.diffusion;
    line.source = source * &line.diffusion;
    line.conditions = [
        if inner > 0.0 { End::Value(size) } else { End::INSULATED },
        draw.pick(&[End::Value(0.0), End::Flux { reaction: 1.0 / skin, flux: 0.0 }]),
    ];
    line.mark(inner, if inner > 0.0 { inner.min(skin) } else { skin });
    line.mark(outer, skin);
    (line, [reaction, source])
}

/// A cylinder or a sphere, in divergence form or as textbooks write it.
pub fn shell(draw: &mut Draw) -> Case {
    let power = draw.pick(&[1.0, 2.0]);
    let (line, [reaction, source]) = ball(draw, power);
    let bar = radius(line.ends);
    let (mut statement, truth) = bar.case(draw, line.clone(), Term::Divergence);
    if draw.chance(0.5) {
        let terms = textbook_terms(power, reaction.into());
        statement = Statement::new(&bar.axes, terms, Goal::Source(source.into()));
        statement.set_faces(0, line.conditions.map(|end| face(end, &1.0.into())));
    }
    (statement, truth)
}

fn textbook_terms(power: f64, reaction: Formula) -> Vec<(Term, Formula)> {
    vec![(Term::Second(0), 1.0.into()), (Term::Drift(0), -power / x(0)), (Term::Reaction, reaction)]
}

/// A disc or a ring in polar coordinates, with a constant load or a wave round its rim.
pub fn polar(draw: &mut Draw) -> Case {
    let (mut line, [reaction, mut source]) = ball(draw, 1.0);
    let waves = draw.pick(&[0.0, 0.0, 1.0, 2.0, 5.0]);
    let mut profile = Formula::from(1.0);
    if waves > 0.0 {
        profile = (waves * x(1) + draw.between(0.0, TAU)).cos();
        source = 0.0;
        line.source = 0.0.into();
        line.reaction = &line.reaction + waves * waves / x(0);
        line.conditions = [End::Value(0.0), End::Value(draw.unit())];
    }
    let mut bar = radius(line.ends);
    bar.axes.push(Axis { index: 1, ends: [0.0, TAU] });
    let mut terms = textbook_terms(1.0, reaction.into());
    terms.push((Term::Second(1), x(0).pow(-2.0)));
    let factor = if draw.chance(0.7) { 1.0.into() } else { x(0).pow(2.0) };
    let terms = terms.into_iter().map(|(term, coefficient)| (term, &factor * coefficient)).collect();
    let mut statement = Statement::new(&bar.axes, terms, Goal::Source(source * factor));
    statement.periodic.push(1);
    statement.set_faces(0, line.conditions.map(|end| face(end, &profile)));
    let truth = bar.truth(draw, &line, &profile, |parts| line.solve(parts));
    (statement, truth)
}

/// An atom, an oscillator or a drum, with its angular momentum.
pub fn modes(draw: &mut Draw) -> Case {
    let outer = draw.unit();
    let r = x(0) / outer;
    let momentum = draw.pick(&[0.0, 1.0, 2.0, 3.0]);
    let potential = match draw.below(3) {
        0 => -draw.power_of_ten(1.5, 3.0) / &r,
        1 => draw.power_of_ten(2.0, 5.0) * r.pow(2.0),
        _ => 0.0.into(),
    } / (outer * outer);
    // The unknown is r·u in three dimensions, or u itself in two or three.
    let power = draw.pick(&[0.0, 0.0, 1.0, 2.0]);
    let barrier = if power == 1.0 { momentum * momentum } else { momentum * (momentum + 1.0) };
    let potential = potential + barrier / x(0).pow(2.0);
    let mut line = Line::plain([0.0, outer]);
    line.weight = if power == 0.0 { 1.0.into() } else { x(0).pow(power) };
    line.diffusion = line.weight.clone();
    line.reaction = &line.weight * &potential;
    line.mark(0.0, 1e-3 * outer);
    if power > 0.0 && momentum == 0.0 {
        line.conditions[0] = End::INSULATED;
    }
    let count = 1 + draw.below(3);
    let (terms, weight) = if draw.chance(0.5) {
        (textbook_terms(power, potential), 1.0.into())
    } else {
        (
            vec![(Term::Divergence, line.diffusion.clone()), (Term::Reaction, line.reaction.clone())],
            line.weight.clone(),
        )
    };
    let mut statement = Statement::new(&radius(line.ends).axes, terms, Goal::Modes { weight, count });
    statement.set_faces(0, line.conditions.map(|end| face(end, &1.0.into())));
    (statement, separated(&[line], count))
}
