//! L-shapes and bends, against published values and harmonic functions.

use std::f64::consts::PI;

use super::Case;
use super::boxes::edge_rule;
use super::spectra::lowest_sums;
use crate::draw::{Axis, Draw};
use crate::formula::{Formula, x};
use crate::reference::Cloud;
use crate::statement::{Face, Goal, Statement, Term};
use crate::truth::Truth;

/// The published eigenvalues of the L-shape of three unit squares.
const L_EIGENVALUES: [f64; 3] = [9.63972384402194, 15.197251926454, 2.0 * PI * PI];
/// The integral of the solution of `−Δu = 1` there.
const L_LOAD_INTEGRAL: f64 = 0.2140758027;
/// The bound state in the right-angled bend of an endless strip of width 1, which is known to four digits.
const BEND_EIGENVALUE: f64 = 0.92912 * PI * PI;
const BEND_DOUBT: f64 = 9e-5;

/// Two arms of equal width that share a square, anywhere and facing any way.
struct Elbow {
    width: f64,
    /// The plane's two axes, each running from the outer corner along an arm, in widths.
    coordinates: [Formula; 2],
    /// Two boxes that do not overlap.
    pieces: [Vec<Axis>; 2],
    /// The same region as the user gives it.
    boxes: Vec<Vec<[f64; 2]>>,
    /// The axes across the plane.
    others: Vec<Axis>,
}

impl Elbow {
    fn new(draw: &mut Draw, dimension: usize, arms: [f64; 2]) -> Elbow {
        let axes = draw.axes(dimension);
        let first = draw.below(dimension);
        let plane = [first, (first + 1 + draw.below(dimension - 1)) % dimension];
        let width = axes[first].length() / 2.0;
        let steps = [draw.sign() * width, draw.sign() * width];
        let corner = plane.map(|axis| axes[axis].ends[0]);
        let piece = |spans: [[f64; 2]; 2]| {
            let mut piece = axes.clone();
            for arm in 0..2 {
                piece[plane[arm]].ends = spans[arm].map(|widths| corner[arm] + widths * steps[arm]);
                piece[plane[arm]].ends.sort_by(f64::total_cmp);
            }
            piece
        };
        let first_arm = piece([[0.0, arms[0]], [0.0, 1.0]]);
        let second_arm = |from: f64| piece([[0.0, 1.0], [from, arms[1]]]);
        let stated = [first_arm.clone(), second_arm(draw.pick(&[0.0, 1.0]))];
        Elbow {
            width,
            coordinates: [0, 1].map(|arm| (x(plane[arm]) - corner[arm]) / steps[arm]),
            boxes: stated.iter().map(|piece| piece.iter().map(|axis| axis.ends).collect()).collect(),
            pieces: [first_arm, second_arm(1.0)],
            others: axes.iter().filter(|axis| !plane.contains(&axis.index)).copied().collect(),
        }
    }

    fn statement(&self, diffusion: f64, goal: Goal) -> Statement {
        let mut statement = Statement::new(&[], vec![(Term::Laplacian, diffusion.into())], goal);
        statement.boxes.clone_from(&self.boxes);
        statement
    }
}

pub fn modes(draw: &mut Draw) -> Case {
    let is_bend = draw.chance(0.4);
    let dimension = if is_bend { 2 } else { draw.pick(&[2, 2, 2, 2, 2, 2, 3, 4]) };
    // Cutting the bend's arms at 15 widths raises its eigenvalue by about 1e-10.
    let arms = [(); 2].map(|()| if is_bend { draw.power_of_ten(1.2, 3.3) } else { 2.0 });
    let elbow = Elbow::new(draw, dimension, arms);
    let count = if is_bend { 1 } else { 1 + draw.below(3) };
    let in_plane = if is_bend { &[BEND_EIGENVALUE][..] } else { &L_EIGENVALUES };
    let mut spectra = vec![in_plane.iter().map(|value| value / elbow.width.powi(2)).collect()];
    for axis in &elbow.others {
        spectra.push([1.0, 2.0, 3.0].map(|waves| (waves * PI / axis.length()).powi(2)).to_vec());
    }
    let rate = draw.unit();
    let values = lowest_sums(spectra, count).iter().map(|value| rate * value).collect();
    let truth = Truth::eigenvalues(values, count).doubted(if is_bend { BEND_DOUBT } else { 0.0 });
    (elbow.statement(rate, Goal::Modes { weight: 1.0.into(), count }), truth)
}

/// The L-shape under a constant load, or any elbow with harmonic data on its boundary.
pub fn source(draw: &mut Draw) -> Case {
    let rate = draw.unit();
    let size = draw.unit();
    if draw.chance(0.5) {
        let elbow = Elbow::new(draw, 2, [2.0; 2]);
        let square = elbow.width.powi(2);
        let truth = Truth::moments(3.0 * square, size * square * L_LOAD_INTEGRAL / 3.0, None);
        return (elbow.statement(rate, Goal::Source((rate * size).into())), truth.doubted(5e-10));
    }
    let arms = [draw.between(1.5, 4.0), draw.between(1.5, 4.0)];
    let elbow = Elbow::new(draw, 2, arms);
    let [s, t] = &elbow.coordinates;
    let harmonic = if draw.chance(0.5) {
        let waves = draw.between(0.5, 6.0);
        (-waves * s).exp() * (waves * t + draw.between(0.0, PI)).cos()
    } else {
        // A charge outside the first arm.
        ((s - draw.between(0.0, arms[0])).pow(2.0) + (t + draw.between(0.2, 1.0)).pow(2.0)).ln()
    };
    let exact = size * harmonic;
    let mut statement = elbow.statement(rate, Goal::Source(0.0.into()));
    statement.boundary = Face::Value(exact.clone());
    let mut cloud = Cloud::default();
    for piece in &elbow.pieces {
        cloud.add_product(&[edge_rule(piece[0], 1e-2), edge_rule(piece[1], 1e-2)]);
    }
    let centres =
        elbow.pieces.iter().map(|piece| piece.iter().map(|axis| axis.place(0.5)).collect()).collect();
    (statement, Truth::function(cloud, centres, |point| exact.at(point)))
}
