//! Test 1: approximating a function with a singularity.

use baselines::TtAls;
use ftt_core::{Domain, Error, Field, Problem, x};

use super::methods::fttnn;
use crate::harness::experiment::{Budget, Case, Entry, Experiment, Truth};

pub(crate) fn target(d: usize) -> Field {
    (Field::sum((0..d).map(|i| x(i).pow(2.0))) + 1e-12).pow(-0.5)
}

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let mut cases = Vec::new();
    for (d, rank, [paper_fttnn, paper_discrete], [fttnn_size, discrete_size]) in
        [(4, 2, [4.9e-2, 4.1e-1], [4332, 360]), (6, 3, [3.6e-3, 2.2e-1], [7242, 5400])]
    {
        let target = target(d);
        let mut network = budget.fttnn(rank, 30, 1, budget.usual_schedule());
        network.samples = budget.samples(100_000);
        let grid_nodes = if budget.quick { 10 } else { 30 };
        let discrete = move |seed| {
            let mut method = TtAls::default();
            (method.rank, method.nodes, method.seed) = (rank, grid_nodes, seed);
            method
        };
        cases.push(Case {
            name: format!("d{d}"),
            label: format!("Function approximation, d = {d}"),
            problem: Problem::approximate(Domain::cube(d, -1.0, 1.0)?, &target)?,
            truth: Truth::Singular { formula: target, grid_nodes },
            entries: vec![
                Entry { seeds: if d == 4 { 3 } else { 1 }, cost: 28.0 * d as f64, ..fttnn(network) }
                    .paper(paper_fttnn)
                    .remark(format!("paper: {fttnn_size} parameters")),
                Entry::new(1, 30.0, discrete)
                    .paper(paper_discrete)
                    .remark(format!("rank {rank}; paper: {discrete_size} parameters")),
            ],
            slice_at: None,
            history: None,
        });
    }
    Ok(Experiment {
        name: "function-fit",
        title: "Test 1: function approximation (Table 1)",
        description: "`u = 1/√(|x|² + 1e-12)` on [−1, 1]^d. `fttnn` trains on 100,000 random points, and `tt-als` on 15% of a 30^d \
            grid. The error is the median over 15 fresh sets of 100,000 points (grid points for `tt-als`), with the error of \
            all the sets pooled beside it.",
        cases,
        paper_figures: &[],
        against_dimension: false,
    })
}
