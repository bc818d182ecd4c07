//! Plain operators on boxes, whose edges and corners make the trouble.

use super::Case;
use crate::draw::{Axis, Draw};
use crate::formula::Formula;
use crate::reference::series::{CoolingBox, hot_side};
use crate::reference::{Cloud, Mark, Rule, graded};
use crate::statement::{Face, Goal, Statement, Term};
use crate::truth::Truth;

/// Steps in log t whose errors are about 6e-13 and 7e-18.
const COARSE_STEP: f64 = 0.35;
const FINE_STEP: f64 = 0.25;

pub fn volume(axes: &[Axis]) -> f64 {
    axes.iter().map(|axis| axis.length()).product()
}

fn lengths(axes: &[Axis]) -> Vec<f64> {
    axes.iter().map(|axis| axis.length()).collect()
}

/// Graded to both ends, down to this share of the side.
pub fn edge_rule(axis: Axis, share: f64) -> Rule {
    let marks = axis.ends.map(|at| Mark { at, width: share * axis.length() });
    Rule::composite(&graded(axis.ends, 4, &marks, 4.0), 7)
}

/// The centre, and points these shares of the way along the diagonal and in from the first face.
fn edge_probes(axes: &[Axis], shares: &[f64]) -> Vec<Vec<f64>> {
    let centre: Vec<f64> = axes.iter().map(|axis| axis.place(0.5)).collect();
    let mut probes = vec![centre.clone()];
    for &share in shares {
        probes.push(axes.iter().map(|axis| axis.place(share)).collect());
        probes.push([&[axes[0].place(share)], &centre[1..]].concat());
    }
    probes
}

/// Laplace's equation with one or two faces at other temperatures than the rest.
pub fn hot_faces(draw: &mut Draw) -> Case {
    let dimension = draw.pick(&[2, 2, 2, 2, 2, 2, 3, 4]);
    let axes = draw.axes(dimension);
    let size = draw.unit();
    let first = draw.below(2 * dimension);
    let mut hot = vec![(first / 2, first % 2, size)];
    if draw.chance(0.3) {
        let second = (first + 1 + draw.below(2 * dimension - 1)) % (2 * dimension);
        hot.push((second / 2, second % 2, size * draw.between(0.2, 2.0)));
    }
    let mut statement = Statement::new(&axes, vec![(Term::Laplacian, 1.0.into())], Goal::Source(0.0.into()));
    statement.faces.extend(hot.iter().map(|&(axis, end, value)| (axis, end, Face::Value(value.into()))));
    if dimension > 2 {
        let at_step = |step: f64| {
            let cooling = CoolingBox::new(&lengths(&axes), 0.0, step);
            let mean = hot.iter().map(|&(axis, _, value)| value * cooling.hot_face_mean(axis)).sum();
            Truth::moments(volume(&axes), mean, None)
        };
        return (statement, at_step(FINE_STEP).checked_by(&at_step(COARSE_STEP)));
    }
    let solution = |point: &[f64]| {
        let from_face = |&(axis, end, value): &(usize, usize, f64)| {
            let side = axes[1 - axis];
            let along = (point[side.index] - side.ends[0]) / side.length();
            let away = (point[axis] - axes[axis].ends[end]).abs() / side.length();
            value * hot_side(along, away, axes[axis].length() / side.length())
        };
        hot.iter().map(from_face).sum()
    };
    let cloud = Cloud::product(&[edge_rule(axes[0], 1e-7), edge_rule(axes[1], 1e-7)]);
    (statement, Truth::function(cloud, edge_probes(&axes, &[1e-3, 1e-2, 0.999]), solution))
}

/// `−Δu + c u = f` with cold faces, whose layers meet at the edges.
pub fn load(draw: &mut Draw) -> Case {
    let dimension = draw.pick(&[2, 2, 2, 2, 3, 3, 4, 6]);
    let axes = draw.axes(dimension);
    let width = draw.power_of_ten(-4.0, 0.0);
    let reaction = (width * axes[0].length()).powi(-2);
    let rate = draw.unit();
    let source = draw.unit();
    let terms = vec![(Term::Laplacian, rate.into()), (Term::Reaction, (rate * reaction).into())];
    let statement = Statement::new(&axes, terms, Goal::Source((rate * source).into()));
    let at_step = |step: f64| {
        let cooling = CoolingBox::new(&lengths(&axes), reaction, step);
        let on_grid = |rules: &[Rule]| -> Vec<f64> {
            let offsets =
                |(rule, axis): (&Rule, &Axis)| rule.0.iter().map(|(at, _)| at - axis.ends[0]).collect();
            let coordinates: Vec<Vec<f64>> = rules.iter().zip(&axes).map(offsets).collect();
            cooling.load_values(&coordinates).iter().map(|value| source * value).collect()
        };
        let truth = if let [first, second] = axes[..] {
            let rules = [first, second].map(|axis| edge_rule(axis, width / 100.0));
            Truth::values(Cloud::product(&rules), on_grid(&rules))
        } else {
            Truth::moments(
                volume(&axes),
                source * cooling.load_mean(),
                Some(source * cooling.load_root_mean_square()),
            )
        };
        truth.probed(edge_probes(&axes, &[width / 2.0]), |point| {
            on_grid(&point.iter().map(|&at| Rule(vec![(at, 1.0)])).collect::<Vec<_>>())[0]
        })
    };
    (statement, at_step(FINE_STEP).checked_by(&at_step(COARSE_STEP)))
}

/// An insulated box that a large Robin coefficient on a patch of one face ties to a constant.
pub fn robin_patch(draw: &mut Draw) -> Case {
    let dimension = draw.pick(&[2, 2, 2, 2, 2, 3]);
    let axes = draw.axes(dimension);
    let normal = draw.pick(&axes);
    let temperature = draw.unit();
    let mut transfer = Formula::from(draw.power_of_ten(1.0, 10.0) / normal.length());
    for axis in axes.iter().filter(|axis| axis.index != normal.index) {
        let past = axis.past(draw.between(0.0, 1.0));
        let width = draw.power_of_ten(-2.0, -0.5);
        let patch = if draw.chance(0.6) {
            past.bump(width)
        } else {
            (&past + width).if_negative(0.0, (past - width).if_negative(1.0, 0.0))
        };
        transfer = transfer * patch;
    }
    let conductivity = draw.unit() * (1.0 + draw.pick(&[0.0, 2.0]) * draw.pick(&axes).past(0.0));
    let mut statement =
        Statement::new(&axes, vec![(Term::Divergence, conductivity)], Goal::Source(0.0.into()));
    statement.boundary = Face::insulated();
    let tied = Face::Flux { flux: temperature * &transfer, reaction: transfer };
    statement.faces.push((normal.index, draw.below(2), tied));
    let cells = if dimension == 2 { 16 } else { 4 };
    let rules: Vec<Rule> =
        axes.iter().map(|axis| Rule::composite(&graded(axis.ends, cells, &[], 2.0), 6)).collect();
    (statement, Truth::function(Cloud::product(&rules), edge_probes(&axes, &[0.0, 1.0]), |_| temperature))
}
