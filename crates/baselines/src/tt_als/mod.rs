//! Tensor completion by alternating least squares.
//!
//! A slice of a core solves `Σ (L Lᵀ ⊗ R Rᵀ) g = Σ v · L ⊗ R` over the observed entries, where `L` and `R`
//! are the products of the cores on each side. The *moments* `(R Rᵀ, v R)` pass through a core linearly, so
//! they are summed up the tree of indices, and an entry is touched three times a sweep whatever d is.

mod sample;

use ftt_core::{Error, Function, Goal, Method, Observer, Problem, Progress, Solution, Stop, limits};
use ftt_dense::{Matrix, View, add_scaled, solve};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use sample::{Slab, moment_count, observe};

/// Recovers a function on a uniform grid from a random share of its values. The defaults are the paper's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TtAls {
    pub rank: usize,
    /// On each axis, both ends included.
    pub nodes: usize,
    pub observed: f64,
    pub sweeps: usize,
    pub seed: u64,
}

impl Default for TtAls {
    fn default() -> Self {
        Self { rank: 2, nodes: 30, observed: 0.15, sweeps: 20, seed: 0 }
    }
}

struct Completion {
    nodes: usize,
    ranks: Vec<usize>,
    /// `[left][node][right]`
    cores: Vec<Vec<f64>>,
    slabs: Vec<Slab>,
}

fn reshaped(matrix: Matrix, columns: usize) -> Matrix {
    Matrix::new(matrix.data().len() / columns, columns, matrix.into_data())
}

impl Completion {
    /// How moments pass through a core: `[left moment] × [node, right moment]`.
    fn transfer(&self, axis: usize) -> Matrix {
        let (left, right) = (self.ranks[axis], self.ranks[axis + 1]);
        Matrix::from_fn(moment_count(left), self.nodes * moment_count(right), |row, column| {
            let (node, column) = (column / moment_count(right), column % moment_count(right));
            let entry = |a: usize, b: usize| self.cores[axis][(a * self.nodes + node) * right + b];
            match (row < left * left, column < right * right) {
                (true, true) => entry(row / left, column / right) * entry(row % left, column % right),
                (false, false) => entry(row - left * left, column - right * right),
                _ => 0.0,
            }
        })
    }

    /// Solves every slice of a core, from sums of products of moments laid out as [`transfer`](Self::transfer) is.
    fn update(&mut self, axis: usize, sums: &Matrix) {
        let (left, right) = (self.ranks[axis], self.ranks[axis + 1]);
        let size = left * right;
        for node in 0..self.nodes {
            let first = node * moment_count(right);
            let mut normal = Matrix::from_fn(size, size, |i, j| {
                sums[(i / right * left + j / right, first + i % right * right + j % right)]
            });
            // A trace of ridge keeps a slice with too few entries solvable.
            let ridge = 1e-15 * normal.diagonal().iter().sum::<f64>() + f64::MIN_POSITIVE;
            (0..size).for_each(|k| normal[(k, k)] += ridge);
            let load = Matrix::from_fn(size, 1, |i, _| {
                sums[(left * left + i / right, first + right * right + i % right)]
            });
            for (i, value) in solve(normal.view(), load.view()).data().iter().enumerate() {
                self.cores[axis][(i / right * self.nodes + node) * right + i % right] = *value;
            }
        }
    }

    fn sum_over_slabs(&self, part: impl Fn(&Slab) -> Matrix + Sync + Send) -> Matrix {
        let add = |mut sum: Matrix, part: Matrix| {
            add_scaled(sum.data_mut(), 1.0, part.data());
            sum
        };
        self.slabs.par_iter().map(part).collect::<Vec<_>>().into_iter().reduce(add).unwrap_or_default()
    }

    fn sweep(&mut self) {
        let (last, nodes) = (self.cores.len() - 1, self.nodes);
        let (rank, width) = (self.ranks[last], moment_count(self.ranks[last]));
        // The last core's moments, with the value left to each entry.
        let ends = self.transfer(last);
        let leaves =
            Matrix::from_fn(nodes, width, |node, k| ends[(k, 2 * node + usize::from(k >= rank * rank))]);
        let fibres = |slab: &Slab| reshaped(slab.gather(&leaves, rank), nodes * width);

        let transfer = self.transfer(last - 1);
        let stems: Vec<f64> = self
            .slabs
            .par_iter()
            .flat_map_iter(|slab| fibres(slab).times(transfer.t()).into_data())
            .collect();
        let mut level = Matrix::new(stems.len() / transfer.rows(), transfer.rows(), stems);
        let mut rights = Vec::new();
        for axis in (0..last - 1).rev() {
            let children = reshaped(level, nodes * moment_count(self.ranks[axis + 1]));
            level = children.times(self.transfer(axis).t());
            rights.push(children);
        }

        let mut lefts = Matrix::new(1, 2, vec![1.0; 2]);
        for (axis, right) in rights.iter().rev().enumerate() {
            self.update(axis, &lefts.t().times(right.view()));
            lefts = reshaped(lefts.times(self.transfer(axis).view()), moment_count(self.ranks[axis + 1]));
        }
        let own = |slab: &Slab| -> View { lefts.view().row_range(slab.stems.clone()) };
        self.update(last - 1, &self.sum_over_slabs(|slab| own(slab).t().times(fibres(slab).view())));
        let transfer = self.transfer(last - 1);
        let sums = self.sum_over_slabs(|slab| {
            slab.scatter(&reshaped(own(slab).times(transfer.view()), width), rank, nodes)
        });
        self.update(last, &Matrix::from_fn(width, 2 * nodes, |k, column| sums[(column / 2, k)]));
    }
}

impl Method for TtAls {
    fn name(&self) -> &str {
        "tt-als"
    }

    fn accepts(&self, problem: &Problem) -> Result<(), Error> {
        match problem.goal() {
            Goal::Approximate(_) if problem.domain().is_box() && problem.dimension() >= 2 => Ok(()),
            _ => Err(Error::unsupported("tt-als", "it approximates a function on a box of two axes or more")),
        }
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution, Error> {
        self.accepts(problem)?;
        let Goal::Approximate(target) = problem.goal() else { unreachable!("no other goal is accepted") };
        if !((2..=255).contains(&self.nodes)
            && (1..=30).contains(&self.rank)
            && (1e-6..=1.0).contains(&self.observed))
        {
            return Err(Error::Invalid(
                "tt-als needs 2 to 255 nodes, a rank of 1 to 30 and an observed share in (0, 1]".into(),
            ));
        }
        let (dimension, nodes) = (problem.dimension(), self.nodes);
        let per_point = 1.2 * self.observed
            + 0.2 / nodes as f64
            + 3.0 * moment_count(self.rank) as f64 / (nodes * nodes) as f64;
        limits::check(
            "the memory for the grid's sample, in numbers,",
            (nodes as f64).powi(dimension as i32) * per_point,
            limits::NUMBERS,
        )?;

        let ranks: Vec<usize> =
            (0..=dimension).map(|bond| if bond.is_multiple_of(dimension) { 1 } else { self.rank }).collect();
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let cores = ranks
            .windows(2)
            .map(|pair| (0..pair[0] * nodes * pair[1]).map(|_| rng.random()).collect())
            .collect();
        let slabs = observe(target, problem.domain(), nodes, self.observed, self.seed)?;
        let mut completion = Completion { nodes, ranks, cores, slabs };
        let mut solution = Solution::new(
            self.name(),
            Function::from_grid_train(problem.domain(), &completion.ranks, &completion.cores)?,
            Stop::BudgetSpent,
        );
        for sweep in 1..=self.sweeps {
            if let Some(stop) = observer.stop() {
                solution.report.stop = stop;
                break;
            }
            completion.sweep();
            solution = Solution::new(
                self.name(),
                Function::from_grid_train(problem.domain(), &completion.ranks, &completion.cores)?,
                Stop::BudgetSpent,
            );
            solution.report.steps = sweep;
            let function = || solution.function().clone();
            let mut progress = Progress::new(sweep, &function);
            progress.planned_steps = Some(self.sweeps);
            observer.progress(&progress);
        }
        Ok(solution)
    }
}
