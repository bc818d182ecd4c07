//! Excited states as products of one function on each axis: the self-consistent field of Bowman (1978).
//!
//! On a disc, a mode with one more wave round the centre needs a new radial function too, so no change of one core
//! leads to it. Here each state is named by how many steps each of its factors is above the lowest, and keeps that
//! name while the factors adapt to each other.

use std::collections::HashSet;

use ftt_dense::{Matrix, add_scaled, dot, norm};

use super::local::lowest_vectors;
use super::{Halt, Pencil, Sweeper};
use crate::train::{Core, Mpo, OperatorCore, Train};
use crate::wide::Wide;

/// In spherical coordinates each axis needs the one after it, and two rounds carry that along in either order.
const ROUNDS: usize = 2;

/// The most work, as a sum of the cubes of the matrices' sizes: some seconds. The lowest states come first.
const BUDGET: f64 = 3e9;

/// A product is news if less than this share of it lies in the known modes.
const KNOWN_SHARE: f64 = 0.5;

#[derive(Clone)]
struct Product {
    /// For each axis, which eigenfunction of its mean field the factor is.
    steps: Vec<usize>,
    factors: Vec<Vec<f64>>,
    quotient: f64,
}

/// A core's states, with its matrices averaged in `factor`: `[left] × [right]`.
fn averaged(core: &OperatorCore, factor: &[f64]) -> Matrix {
    let vector = Core::new(1, factor.len(), 1, factor.to_vec());
    let mut means = Matrix::zeros(core.left, core.right);
    for block in &core.blocks {
        let mut image = vec![0.0; factor.len()];
        block.matrix.apply(block.factor, &vector, &mut image);
        means[(block.left, block.right)] += dot(&image, factor);
    }
    means
}

/// The operator along `axis`, averaged in the other axes' factors.
fn mean_field(operator: &Mpo, factors: &[Vec<f64>], axis: usize) -> Matrix {
    let means = |k: usize| averaged(&operator.cores[k], &factors[k]);
    let left = (0..axis).fold(Matrix::identity(1), |left, k| left.times(means(k).view()));
    let right = (axis + 1..factors.len()).rfold(Matrix::identity(1), |right, k| means(k).times(right.view()));
    let core = &operator.cores[axis];
    let mut field = Matrix::zeros(core.size, core.size);
    for block in &core.blocks {
        block.matrix.add_to(left[(0, block.left)] * block.factor * right[(block.right, 0)], &mut field);
    }
    field
}

fn form(matrix: &Matrix, vector: &[f64]) -> f64 {
    let mut image = vec![0.0; vector.len()];
    vector.iter().enumerate().for_each(|(row, &entry)| add_scaled(&mut image, entry, matrix.row(row)));
    dot(&image, vector)
}

impl Pencil<'_> {
    /// Adapts each factor in turn, from `first` on. Returns the work done.
    fn relax(&self, product: &mut Product, first: usize) -> f64 {
        let dimension = product.factors.len();
        let mut work = 0.0;
        for axis in (0..dimension).cycle().skip(first).take(ROUNDS * dimension) {
            let stiffness = mean_field(&self.operator, &product.factors, axis);
            let mass = match &self.mass {
                Some(mass) => mean_field(mass, &product.factors, axis),
                None => Matrix::identity(stiffness.rows()),
            };
            let vectors = lowest_vectors(&stiffness, &mass);
            let vector = vectors.row(product.steps[axis]);
            let length = norm(vector);
            product.factors[axis] = vector.iter().map(|entry| entry / length).collect();
            product.quotient = form(&stiffness, vector) / form(&mass, vector);
            work += (stiffness.rows() as f64).powi(3);
        }
        work
    }

    /// The products whose Rayleigh quotients are below `ceiling`, about the lowest first.
    fn products_below(&self, sweeper: &Sweeper, ceiling: f64, most: usize) -> Result<Vec<Product>, Halt> {
        let sizes: Vec<usize> = self.stiffness.sizes().collect();
        let factors = self.stiffness.smoothest().cores.into_iter().map(|core| core.data).collect();
        let mut ground = Product { steps: vec![0; sizes.len()], factors, quotient: f64::NAN };
        let mut work = self.relax(&mut ground, 0);
        let (mut found, mut frontier, mut seen) = (Vec::new(), vec![ground], HashSet::new());
        while found.len() < most
            && let Some(lowest) = frontier.pop()
        {
            for axis in (0..sizes.len()).filter(|&axis| lowest.steps[axis] + 1 < sizes[axis]) {
                let mut next = lowest.clone();
                next.steps[axis] += 1;
                if sweeper.must_stop() {
                    return Err(Halt::ToldToStop);
                }
                if work < BUDGET && seen.insert(next.steps.clone()) {
                    work += self.relax(&mut next, axis);
                    frontier.extend((next.quotient < ceiling).then_some(next));
                }
            }
            frontier.sort_by(|a, b| b.quotient.total_cmp(&a.quotient));
            found.push(lowest);
        }
        found.retain(|product| product.quotient < ceiling);
        Ok(found)
    }

    /// The products below `ceiling` that are not among `modes`, each with its Rayleigh quotient.
    pub fn missing_products(
        &self,
        sweeper: &Sweeper,
        modes: &[Train],
        ceiling: f64,
    ) -> Result<Vec<(f64, Train)>, Halt> {
        let weighted = |train: &Train| {
            let image = self.mass.as_ref().map_or_else(|| train.clone(), |mass| mass.apply(train));
            let length: Wide = image.dot(train).sqrt();
            (image, length)
        };
        let mut known: Vec<(Train, Wide)> = modes.iter().map(weighted).collect();
        let mut missing = Vec::new();
        for Product { factors, quotient, .. } in self.products_below(sweeper, ceiling, modes.len())? {
            let train = Train::product(factors);
            let own = weighted(&train);
            let overlap =
                |(image, length): &(Train, Wide)| image.dot(&train).share_of(*length * own.1).powi(2);
            if known.iter().map(overlap).sum::<f64>() < KNOWN_SHARE {
                known.push(own);
                missing.push((quotient, train));
            }
        }
        Ok(missing)
    }
}
