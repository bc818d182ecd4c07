//! Gross and Pitaevskii's equation with repulsion, whose ground state is its only positive solution.

use super::{layered, slab};
use crate::draw::Draw;
use crate::factors::{along, bump, extruded, product, scaled};
use crate::formula::{Formula, u};
use crate::in_time::Drawn;
use crate::reference::Orbit;
use crate::statement::{Face, Goal, Statement, Term};
use crate::unbounded::{Extent, Frame};
use crate::verdicts::{Run, Snapshot, Truth};

/// Newton's method from within a step of the wall has every digit after so many steps.
const WALL_STEPS: usize = 3;

fn ground_state() -> Goal {
    Goal::Modes { weight: 1.0.into(), count: 1 }
}

/// With `shape` divided by its `norm`.
fn normalised(eigenvalue: f64, norm: f64, shape: impl Fn() -> Snapshot + 'static) -> Truth {
    let at = move |_| {
        let mut snapshot = shape();
        let factor = snapshot.terms[0][0].clone();
        snapshot.terms[0][0] = std::rc::Rc::new(move |points| {
            factor(points).into_iter().map(|pair| scaled(1.0 / norm, pair)).collect()
        });
        snapshot
    };
    Truth { eigenvalues: vec![eigenvalue], ..Truth::new(at) }
}

/// Between two walls, `−v″ + v³ = v`. With strong repulsion it is level but for a layer at each.
pub fn boxed(draw: &mut Draw, _: &Run) -> Drawn {
    let ((axes, axis), energy) = (slab(draw), draw.unit());
    let orbit = Orbit::new(
        [1.0 - draw.power_of_ten(-3.0, -0.1), 0.0],
        |_, [value, slope]| [slope, value.powi(3) - value],
        |_, [value, _]| value < 0.0,
    );
    let half =
        (0..WALL_STEPS).fold(orbit.length(), |place, _| place - orbit.at(place)[0] / orbit.at(place)[1]);
    let factor = along(axis, move |share| {
        let place = half * (2.0 * share - 1.0);
        let [value, slope] = orbit.at(place.abs());
        [value, 2.0 * half * place.signum() * slope]
    });
    let sides = axes.clone();
    let shape = move || extruded(&sides, axis.index, layered(axis, 0.25 / half), factor.clone());
    let norm = shape().norm();
    let terms = vec![
        (Term::Laplacian, (energy * (axis.length() / (2.0 * half)).powi(2)).into()),
        (Term::Reaction, energy * norm * norm * u().pow(2.0)),
    ];
    let mut statement = Statement::new(&axes, terms, ground_state());
    statement.boundary = Face::insulated();
    statement.set_faces(axis.index, [Face::Value(0.0.into()), Face::Value(0.0.into())]);
    (statement, normalised(energy, norm, shape), 9.0)
}

/// On all of space, in a harmonic trap with a dimple that the repulsion just fills.
pub fn trapped(draw: &mut Draw, _: &Run) -> Drawn {
    /// The state is below rounding so far out.
    const REACH: f64 = 9.0;
    let (dimension, unit, energy) = (draw.pick(&[1, 1, 1, 2, 2, 3]), draw.unit(), draw.unit());
    let frames: Vec<Frame> =
        (0..dimension).map(|index| Frame::draw(draw, index, Extent::Whole, unit)).collect();
    let repulsion = draw.power_of_ten(-0.5, 2.0);
    let dimple = Formula::product(frames.iter().map(|frame| frame.z().bump(1.0)));
    let trap = Formula::sum(frames.iter().map(|frame| frame.z().pow(2.0))) - repulsion * dimple;
    let (axes, mut terms) =
        (Frame::axes(&frames), Vec::from_iter(frames.iter().map(|frame| frame.diffusion(energy))));
    let shape =
        move || product(frames.iter().map(|frame| frame.block([-REACH, REACH], |z| bump(z, 2f64.sqrt()))));
    let norm = shape().norm();
    terms.push((Term::Reaction, energy * (trap + repulsion * norm * norm * u().pow(2.0))));
    (Statement::new(&axes, terms, ground_state()), normalised(energy * dimension as f64, norm, shape), 9.0)
}
