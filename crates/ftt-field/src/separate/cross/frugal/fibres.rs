//! The few polynomials that span a function's fibres along one axis, by empirical interpolation (Barrault, Maday,
//! Nguyen and Patera 2004). Only what they lack of a new fibre is resolved, so later fibres take fewer samples.

use std::f64::consts::PI;
use std::sync::LazyLock;

use ftt_dense::{Matrix, add_scaled, dot, norm, scale, solve};
use quad::Interval;

use super::samples::{Point, Samples, along, largest, root_mean_square};
use crate::axis::Mesh;

/// The sizes of Fejér's second rule, each of which holds the last one's nodes. None has a node at an end.
const SIZES: [usize; 6] = [7, 15, 31, 63, 127, TERMS];
const TERMS: usize = 255;

/// A fibre is resolved when its last terms, and its error at one more point, are below this share of what is allowed.
const TAIL_TERMS: usize = 2;
const TAIL_SHARE: f64 = 0.5;

/// For each function that is added. Chosen by trial.
const FRESH_TESTS: usize = 3;

/// An axis that needs more functions than this gains little from being reduced.
const MOST_FUNCTIONS: usize = 64;

/// The places on [0, 1] from which nodes are chosen, and `[place] × [polynomial]`.
static PLACES: LazyLock<(Vec<f64>, Matrix)> = LazyLock::new(|| {
    let places = fejer_nodes(TERMS);
    let values = polynomials(&places, TERMS);
    (places, values)
});

fn fejer_nodes(size: usize) -> Vec<f64> {
    (1..=size).map(|k| (1.0 - (PI * (k as f64 / (size + 1) as f64)).cos()) / 2.0).collect()
}

/// `[place] × [polynomial]`, on [0, 1].
fn polynomials(places: &[f64], terms: usize) -> Matrix {
    Mesh::uniform(&[0.0, 1.0], terms - 1).sample(places, 0)
}

pub struct Fibres {
    axis: usize,
    side: Interval,
    pub nodes: Vec<f64>,
    /// For each node, the Legendre coefficients of the function that is 1 there and 0 at the others.
    functions: Vec<Vec<f64>>,
    /// The coefficients after so many are zero.
    terms: usize,
}

impl Fibres {
    pub fn new(axis: usize, side: Interval) -> Self {
        Self { axis, side, nodes: Vec::new(), functions: Vec::new(), terms: 1 }
    }

    pub fn mesh(&self) -> Mesh {
        Mesh::uniform(&[self.side.lower(), self.side.upper()], self.terms - 1)
    }

    /// `[polynomial] × [node]`
    pub fn coefficients(&self) -> Matrix {
        Matrix::from_fn(self.terms, self.nodes.len(), |term, node| self.functions[node][term])
    }

    /// Adds functions until the fibres through `tests` err by `allowed` there. A test that gives a function can show
    /// nothing more, so `fresh` ones join them. `None` if the axis is too rough.
    pub fn grow(
        &mut self,
        mut tests: Vec<Point>,
        mut fresh: impl FnMut() -> Point,
        allowed: f64,
        samples: &mut Samples,
    ) -> Option<()> {
        while self.nodes.len() < MOST_FUNCTIONS {
            let values = samples.at(tests.iter().cloned())?;
            let at_tests = self.polynomials_at(&Vec::from_iter(tests.iter().map(|test| test[self.axis])));
            let at_nodes = samples.at(tests.iter().flat_map(|test| along(test, self.axis, &self.nodes)))?;
            let count = self.nodes.len();
            let interpolant = |test: usize| self.interpolant(&at_nodes[test * count..][..count]);
            let error = |test: usize| values[test] - dot(at_tests.row(test), &interpolant(test));
            let errors = Vec::from_iter((0..tests.len()).map(error));
            if count > 0 && root_mean_square(&errors) <= allowed {
                return Some(());
            }
            let worst = largest(&errors);
            let lack = self.lack(&tests[worst], &interpolant(worst), errors[worst], allowed, samples)?;
            self.add(lack)?;
            tests.extend((0..FRESH_TESTS).map(|_| fresh()));
        }
        None
    }

    fn polynomials_at(&self, positions: &[f64]) -> Matrix {
        Mesh::uniform(&[self.side.lower(), self.side.upper()], TERMS - 1).sample(positions, 0)
    }

    fn interpolant(&self, at_nodes: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; TERMS];
        self.functions
            .iter()
            .zip(at_nodes)
            .for_each(|(function, &value)| add_scaled(&mut sum, value, function));
        sum
    }

    /// The coefficients of the fibre through `point`, less its `interpolant`. At the point that is `error`.
    fn lack(
        &self,
        point: &[f64],
        interpolant: &[f64],
        error: f64,
        allowed: f64,
        samples: &mut Samples,
    ) -> Option<Vec<f64>> {
        let at_point = self.polynomials_at(&[point[self.axis]]);
        for size in SIZES {
            let places = fejer_nodes(size);
            let table = polynomials(&places, TERMS);
            let positions = Vec::from_iter(places.iter().map(|&place| self.side.at(place)));
            let mut values = samples.at(along(point, self.axis, &positions))?;
            values.iter_mut().enumerate().for_each(|(k, value)| *value -= dot(table.row(k), interpolant));
            let series =
                solve(table.view().column_range(0..size), Matrix::new(size, 1, values).view()).into_data();
            let missed = (dot(&at_point.row(0)[..size], &series) - error).abs();
            if norm(&series[size - TAIL_TERMS..]).max(missed) <= TAIL_SHARE * allowed {
                return Some(series);
            }
        }
        None
    }

    /// Its node is where it is largest, with a weight that keeps nodes from crowding the ends.
    fn add(&mut self, mut function: Vec<f64>) -> Option<()> {
        self.terms = self.terms.max(function.len());
        function.resize(TERMS, 0.0);
        let at_nodes = self.polynomials_at(&self.nodes);
        let stray = Vec::from_iter((0..self.nodes.len()).map(|node| dot(at_nodes.row(node), &function)));
        add_scaled(&mut function, -1.0, &self.interpolant(&stray));

        let (places, table) = &*PLACES;
        let weighted =
            |(k, place): (usize, &f64)| dot(table.row(k), &function) * (place * (1.0 - place)).powf(0.25);
        let chosen = largest(&Vec::from_iter(places.iter().enumerate().map(weighted)));
        let at_node = table.row(chosen);
        let height = Some(dot(at_node, &function)).filter(|height| height.is_normal())?;
        scale(&mut function, 1.0 / height);
        for other in &mut self.functions {
            let stray = dot(at_node, other);
            add_scaled(other, -stray, &function);
        }
        self.functions.push(function);
        self.nodes.push(self.side.at(places[chosen]));
        Some(())
    }
}
