//! The nodes and pivots so far, and the train that they give.

use ftt_train::{Core, Train};
use quad::Interval;
use rand::rngs::ChaCha8Rng;

use super::bond::Unfolding;
use super::fibres::Fibres;
use super::samples::{Point, Samples, along, largest};
use crate::axis::Mesh;
use crate::field::Program;
use crate::separate::search::random_point;
use crate::stop::Interrupt;

/// The random points whose fibres every axis must span. Hints add to them. Chosen by trial.
const TESTS: usize = 10;

/// Each visit to a bond costs the square of its rank for each row, so higher ranks are left to passes.
const MAX_RANK: usize = 200;

/// Its steps give `None` if the function is too rough for this method, has stopped answering, or is interrupted.
pub struct Greedy<'a> {
    samples: Samples<'a>,
    sides: &'a [Interval],
    tests: Vec<Point>,
    axes: Vec<Fibres>,
    /// For the bond before each axis, and one after the last. The two at the ends never grow.
    pivots: Vec<Vec<Point>>,
}

impl<'a> Greedy<'a> {
    pub fn new(program: &'a Program, sides: &'a [Interval], rng: &mut ChaCha8Rng) -> Option<Self> {
        let mut samples = Samples::new(program);
        let tests = Vec::from_iter((0..TESTS).map(|k| random_point(sides, k % 2 == 0, rng)));
        let first_pivot = tests[largest(&samples.at(tests.clone())?)].clone();
        let axes = sides.iter().enumerate().map(|(axis, &side)| Fibres::new(axis, side)).collect();
        Some(Self { samples, sides, tests, axes, pivots: vec![vec![first_pivot]; sides.len() + 1] })
    }

    /// `allowed` is each axis's error, in the function's units. `hints` are points where the train is poor.
    pub fn grow_axes(
        &mut self,
        allowed: f64,
        hints: &[Point],
        interrupt: &dyn Interrupt,
        rng: &mut ChaCha8Rng,
    ) -> Option<()> {
        let tests = [&self.tests, hints].concat();
        let mut fresh = || random_point(self.sides, true, rng);
        self.axes.iter_mut().try_for_each(|fibres| {
            interrupt
                .stop()
                .is_none()
                .then(|| fibres.grow(tests.clone(), &mut fresh, allowed, &mut self.samples))?
        })
    }

    /// There and back. A bond sees only its two axes and its neighbours' pivots, and the `hints` show it the rest.
    pub fn grow_bonds(
        &mut self,
        allowed: f64,
        hints: &[Point],
        interrupt: &dyn Interrupt,
        rng: &mut ChaCha8Rng,
    ) -> Option<()> {
        let dimension = self.axes.len();
        for bond in (1..dimension).chain((1..dimension - 1).rev()) {
            interrupt.stop().is_none().then_some(())?;
            let rows = [self.continued(bond - 1, bond - 1), hints.to_vec()].concat();
            let columns = self.continued(bond + 1, bond);
            let unfolding = Unfolding::new(bond, &self.pivots[bond], rows, &mut self.samples)?;
            unfolding.grow(
                &mut self.pivots[bond],
                (columns, hints),
                (allowed, MAX_RANK),
                &mut self.samples,
                rng,
            )?;
        }
        Some(())
    }

    /// Each pivot of a bond, moved to each node of an axis beside it.
    fn continued(&self, bond: usize, axis: usize) -> Vec<Point> {
        self.pivots[bond].iter().flat_map(|pivot| along(pivot, axis, &self.axes[axis].nodes)).collect()
    }

    /// The meshes, and the Legendre coefficients on them.
    pub fn train(&mut self) -> Option<(Vec<Mesh>, Train)> {
        let mut cores = Vec::new();
        for (axis, fibres) in self.axes.iter().enumerate() {
            let (rows, size) = (self.continued(axis, axis), fibres.nodes.len());
            let at_nodes = if axis + 1 == self.axes.len() {
                Core::new(rows.len() / size, size, 1, self.samples.at(rows)?)
            } else {
                let unfolding = Unfolding::new(axis + 1, &self.pivots[axis + 1], rows, &mut self.samples)?;
                Core::from_tall(unfolding.into_interpolant(), size)
            };
            cores.push(at_nodes.mapped(fibres.coefficients().view()));
        }
        Some((self.axes.iter().map(Fibres::mesh).collect(), Train::new(cores)))
    }
}
