//! Eigenpairs with none skipped.
//!
//! Sweeps change one core at a time, and so cannot reach a well that lies apart along two axes. Each well that
//! the modes do not cover is solved alone, between walls. That bounds its lowest eigenvalue from above, so one
//! that comes near the wanted ones joins them, and all are solved for together.

use ftt_field::axis::{Element, Mesh};
use ftt_field::{Error, Result};
use ftt_train::sweep::{Effort, Halt};
use ftt_train::{Reduced, Train, Truncation, Wide};
use quad::Interval;

use super::modes::BoxModes;
use super::union::UnionModes;
use super::wells::{Hideout, hideouts};
use crate::adapt::{self, Attempt, Equation, Floors, Request, Run, State, Targets, projection};
use crate::discrete::{Level, Setup};

/// The most wells that join at once. If they change the answer, the witness is asked again.
const MOST_JOINING: usize = 6;

/// A well is first solved to this share of its depth below the wanted eigenvalues, to see whether it matters.
const FIRST_LOOK: f64 = 1e-2;

/// Walls raise a well's eigenvalue. It joins unless it is above the wanted ones by this share of their height in it.
const WALL_MARGIN: f64 = 0.25;

/// A breakpoint within this share of an element of one of its ends would only make a sliver.
const NEAR_END: f64 = 0.01;

pub struct AllModes<'a> {
    setup: &'a Setup<'a>,
    count: usize,
    method: &'a str,
    /// It finds the modes that its start leads to.
    nearby: Box<dyn Equation + 'a>,
}

/// A well's ground state, on its own domain's meshes.
struct Found {
    eigenvalue: f64,
    /// One for each axis.
    meshes: Vec<Mesh>,
    mode: Train,
    /// Its parts, each with a box that it vanishes outside.
    pieces: Vec<(Vec<Interval>, Train)>,
}

fn nearby<'a>(setup: &'a Setup<'a>, count: usize, method: &'a str) -> Box<dyn Equation + 'a> {
    let modes = BoxModes { setup, count, method };
    if setup.problem.domain().is_box() { Box::new(modes) } else { Box::new(UnionModes(modes)) }
}

impl<'a> AllModes<'a> {
    pub fn new(setup: &'a Setup<'a>, count: usize, method: &'a str) -> Self {
        Self { setup, count, method, nearby: nearby(setup, count, method) }
    }

    fn solve_alone(&self, hideout: &Hideout, tolerance: f64, run: &mut Run) -> Attempt<Found> {
        let problem = self.setup.problem.confined_to(&hideout.window)?;
        let solved = Setup::new(&problem, tolerance, &run.reporter.observer).and_then(|setup| {
            let state = run
                .aside(|run| adapt::solve(&*nearby(&setup, 1, self.method), &setup, tolerance, run))?
                .state;
            let boxes = problem.domain().maximal_boxes().iter().map(|cuboid| cuboid.sides().to_vec());
            let mode = state.modes[0].expanded();
            let pieces =
                boxes.zip(state.pieces.first().cloned().unwrap_or_else(|| vec![mode.clone()])).collect();
            let meshes = setup.families.by_axis(&state.meshes);
            Ok(Found { eigenvalue: state.eigenvalues[0], meshes, mode, pieces })
        });
        match solved {
            Err(Error::Stopped(_)) => Ok(Err(Halt::ToldToStop)),
            _ if run.sweeper.must_stop() => Ok(Err(Halt::ToldToStop)),
            other => other.map(Ok),
        }
    }

    /// `state` with the wells' modes among its own, on meshes that hold them all.
    fn joined(&self, state: &State, wells: &[Found]) -> State {
        let families = &self.setup.families;
        let mut meshes = state.meshes.clone();
        for (mesh, &family) in wells.iter().flat_map(|well| well.meshes.iter().zip(&families.of_axis)) {
            meshes[family] = merged(&meshes[family], mesh);
        }
        let mut joined = state.transferred(self.setup, &meshes);
        for well in wells {
            let maps: Vec<_> = well
                .meshes
                .iter()
                .zip(&families.of_axis)
                .map(|(mesh, &family)| extension(mesh, &meshes[family]))
                .collect();
            let extended = |train: &Train| {
                train.map(|axis, core| core.mapped(maps[axis].view())).rounded(Truncation::to(0.0))
            };
            let mode = extended(&well.mode);
            let scale = Wide::from(1.0) / mode.rounded_norm();
            let place = joined.eigenvalues.partition_point(|&eigenvalue| eigenvalue < well.eigenvalue);
            if !joined.pieces.is_empty() {
                let pieces =
                    well.pieces.iter().map(|(sides, piece)| (&sides[..], extended(piece).scaled(scale)));
                joined.pieces.insert(place, self.in_maximal_boxes(pieces, mode.clone().scaled(0.0)));
            }
            joined.eigenvalues.insert(place, well.eigenvalue);
            joined.modes.insert(place, mode.scaled(scale).rounded(Truncation::to(0.0)).into());
        }
        joined
    }

    /// Adds each piece to one of the domain's maximal boxes that covers its own.
    fn in_maximal_boxes<'b>(
        &self,
        pieces: impl Iterator<Item = (&'b [Interval], Train)>,
        zero: Train,
    ) -> Vec<Train> {
        let boxes = self.setup.problem.domain().maximal_boxes();
        let mut sums = vec![zero; boxes.len()];
        for (sides, piece) in pieces {
            let covers = |cuboid: &quad::Cuboid| {
                cuboid
                    .sides()
                    .iter()
                    .zip(sides)
                    .all(|(outer, inner)| outer.contains(inner.lower()) && outer.contains(inner.upper()))
            };
            if let Some(index) = boxes.iter().position(covers) {
                sums[index] =
                    Train::combination(&[(1.0, &sums[index]), (1.0, &piece)]).rounded(Truncation::to(0.0));
            }
        }
        sums
    }
}

/// `mesh`, refined to hold the functions of `part`, which covers some of it.
fn merged(mesh: &Mesh, part: &Mesh) -> Mesh {
    let is_news = |position: &f64| {
        let (outer, inner) = (mesh.elements[mesh.locate(*position)], part.elements[part.locate(*position)]);
        (position - outer.lower).min(outer.upper - position) > NEAR_END * outer.length().min(inner.length())
    };
    let mut breakpoints: Vec<f64> =
        part.breakpoints().into_iter().filter(is_news).chain(mesh.breakpoints()).collect();
    breakpoints.sort_by(f64::total_cmp);
    let mut merged = Mesh::uniform(&breakpoints, 0);
    for piece in &mut merged.elements {
        let middle = (piece.lower + piece.upper) / 2.0;
        let holders = [mesh, part].into_iter().filter(|mesh| (mesh.lower()..mesh.upper()).contains(&middle));
        piece.degree = holders.map(|mesh| mesh.elements[mesh.locate(middle)].degree).fold(0, usize::max);
    }
    merged
}

/// Takes a function on `part` to one on `whole` that is zero outside it, up to a constant factor.
fn extension(part: &Mesh, whole: &Mesh) -> ftt_dense::Matrix {
    let padding = |lower: f64, upper: f64| (lower < upper).then_some(Element::new(lower, upper, 0));
    let before = padding(whole.lower(), part.lower());
    let elements =
        before.into_iter().chain(part.elements.clone()).chain(padding(part.upper(), whole.upper())).collect();
    let first = usize::from(before.is_some());
    projection(&Mesh { elements }, whole).view().column_range(first..first + part.size()).to_matrix()
}

impl Equation for AllModes<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        self.nearby.solve(level, request, run)
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        self.nearby.distance(old, new)
    }

    fn floors(&self, state: &State) -> Floors {
        self.nearby.floors(state)
    }

    fn targets(&self, accuracy: f64) -> Targets {
        self.nearby.targets(accuracy)
    }

    fn look_elsewhere(&self, state: &State, accuracy: f64, run: &mut Run) -> Attempt<Option<State>> {
        let excited = attempt!(self.nearby.look_elsewhere(state, accuracy, run));
        let state = excited.as_ref().unwrap_or(state);
        let ceiling = state.eigenvalues[self.count - 1];
        let unit = |mode: &Reduced| {
            self.setup.expansion(&state.meshes, mode.expanded().scaled(Wide::from(1.0) / mode.train.norm()))
        };
        let modes: Vec<_> = state.modes.iter().map(unit).collect();
        let mut wells = Vec::new();
        for hideout in hideouts(self.setup, &modes, ceiling, &mut run.sweeper.rng) {
            let depth = (ceiling - hideout.floor).abs();
            let first_look = (FIRST_LOOK * depth / ceiling.abs().max(hideout.floor.abs()))
                .clamp(accuracy, FIRST_LOOK.max(accuracy));
            // The solve that follows has no levels of its own, so the well's meshes must be good enough already.
            let close_look = (accuracy / FIRST_LOOK).min(first_look);
            if let Some(tenant) = hideout.tenant {
                let found = attempt!(self.solve_alone(&hideout, close_look, run));
                wells.extend(
                    (found.eigenvalue < state.eigenvalues[tenant] - accuracy * ceiling.abs())
                        .then_some(found),
                );
            } else if attempt!(self.solve_alone(&hideout, first_look, run)).eigenvalue
                < ceiling + WALL_MARGIN * depth
            {
                wells.push(attempt!(self.solve_alone(&hideout, close_look, run)));
            }
        }
        wells.sort_by(|a, b| a.eigenvalue.total_cmp(&b.eigenvalue));
        wells.truncate(MOST_JOINING);
        if wells.is_empty() {
            return Ok(Ok(excited));
        }
        let start = self.joined(state, &wells);
        let level = Level::new(self.setup, &start.meshes);
        if !run.make_room_for(&level, Some(&start)) {
            return Ok(Err(Halt::OutOfRoom));
        }
        Ok(self
            .solve(&level, Request { start: Some(&start), accuracy, effort: Effort::Thorough }, run)?
            .map(Some))
    }
}
