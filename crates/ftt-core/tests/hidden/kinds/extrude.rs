//! A problem on a line, set in a box whose other axes separate from it.

use std::f64::consts::PI;

use super::Case;
use crate::draw::{Axis, Draw};
use crate::formula::Formula;
use crate::reference::{Cloud, End, Line, Rule};
use crate::statement::{Face, Goal, Statement, Term};
use crate::truth::Truth;

/// A reference with more doubt than this could not judge the tightest tolerance, and is refined once more.
const ENOUGH: f64 = 1e-10;
/// Gauss nodes on each of the line's cells.
const NODES: usize = 10;
/// Gauss nodes on a single axis across the line.
const CROSS_NODES: usize = 20;
/// With several axes across, each node of the line gets this many random points in the cross-section.
const CROSS_POINTS: usize = 8;

/// A box, and the axis along which things happen.
pub struct Bar {
    pub axes: Vec<Axis>,
    pub along: Axis,
}

pub fn face(end: End, profile: &Formula) -> Face {
    match end {
        End::Value(value) => Face::Value(value * profile),
        End::Flux { reaction, flux } => Face::Flux { reaction: reaction.into(), flux: flux * profile },
    }
}

impl Bar {
    pub fn new(draw: &mut Draw) -> Bar {
        let dimension = draw.dimension();
        let axes = draw.axes(dimension);
        Bar { along: draw.pick(&axes), axes }
    }

    pub fn across(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().filter(|axis| axis.index != self.along.index)
    }

    /// The line's equation as a user has it, where `diffusion` says whether its coefficient stands inside.
    pub fn statement(&self, line: &Line, diffusion: Term) -> Statement {
        let terms = vec![
            (diffusion, line.diffusion.clone()),
            (Term::Drift(self.along.index), line.drift.clone()),
            (Term::Reaction, line.reaction.clone()),
        ];
        Statement::new(&self.axes, terms, Goal::Source(line.source.clone()))
    }

    /// Makes each other axis insulated, periodic or, if there is no source, cold with a sine on the data.
    pub fn case(&self, draw: &mut Draw, mut line: Line, diffusion: Term) -> Case {
        let mut statement = self.statement(&line, diffusion);
        let mut profile = Formula::from(1.0);
        for axis in self.across() {
            if line.source.is_zero() && draw.chance(0.6) {
                profile = profile * (PI * axis.past(0.5)).cos();
                line.reaction = &line.reaction + (PI / axis.length()).powi(2) * &line.diffusion;
            } else if draw.chance(0.3) {
                statement.periodic.push(axis.index);
            } else {
                statement.set_faces(axis.index, [Face::insulated(), Face::insulated()]);
            }
        }
        statement.set_faces(self.along.index, line.conditions.map(|end| face(end, &profile)));
        if let Term::Laplacian = diffusion {
            line = line.divided_by_diffusion();
        }
        let truth = self.truth(draw, &line, &profile, |parts| line.solve(parts));
        (statement, truth)
    }

    /// The solution is `profile` times what `solve` gives, at a resolution of 1, 2 or 4.
    pub fn truth<F: Fn(f64) -> f64>(
        &self,
        draw: &mut Draw,
        line: &Line,
        profile: &Formula,
        solve: impl Fn(usize) -> F,
    ) -> Truth {
        let cloud = self.cloud(draw, Rule::composite(&line.breaks(1), NODES));
        let probes = self.probes(draw, line);
        let at_resolution = |resolution: usize| {
            let solution = solve(resolution);
            Truth::function(cloud.clone(), probes.clone(), |point| {
                solution(point[self.along.index]) * profile.at(point)
            })
        };
        let truth = at_resolution(2).checked_by(&at_resolution(1));
        if truth.doubt <= ENOUGH { truth } else { at_resolution(4).checked_by(&at_resolution(2)) }
    }

    fn point(&self, draw: &mut Draw, coordinate: f64) -> Vec<f64> {
        let mut point: Vec<f64> = self.axes.iter().map(|axis| axis.place(draw.between(0.0, 1.0))).collect();
        point[self.along.index] = coordinate;
        point
    }

    fn cloud(&self, draw: &mut Draw, along: Rule) -> Cloud {
        if self.axes.len() <= 2 {
            let mut rules: Vec<Rule> =
                self.axes.iter().map(|axis| Rule::composite(&axis.ends, CROSS_NODES)).collect();
            rules[self.along.index] = along;
            return Cloud::product(&rules);
        }
        let mut cloud = Cloud::default();
        for (node, weight) in along.0 {
            for _ in 0..CROSS_POINTS {
                cloud.points.extend(self.point(draw, node));
                cloud.weights.push(weight);
            }
        }
        cloud
    }

    /// At each mark, and in its layer on both sides.
    fn probes(&self, draw: &mut Draw, line: &Line) -> Vec<Vec<f64>> {
        let places = line
            .marks
            .iter()
            .flat_map(|mark| [0.0, -1.0, 1.0, -10.0, 10.0].map(|widths| mark.at + widths * mark.width));
        places
            .filter(|at| (line.ends[0]..=line.ends[1]).contains(at))
            .map(|at| self.point(draw, at))
            .collect()
    }
}
