//! Test 4.2: Helmholtz's equation at high wave numbers.

use std::f64::consts::PI;

use ftt_core::training::data_frequencies;
use ftt_core::{
    Domain, Error, Field, Fttnn, Method, Observer, Problem, Solution, Start, laplace, unknown, x,
};

use super::methods::{fttnn, seeded, sweeps};
use crate::harness::experiment::{Against, Budget, Case, Entry, Experiment, Truth};

/// The problem at wave number `multiple · π`, and its solution.
fn problem(multiple: u32) -> Result<(Problem, Field), Error> {
    let (u, k) = (unknown(3), f64::from(multiple) * PI);
    let wave = Field::product((0..3).map(|i| (k * x(i)).sin()));
    Ok((Problem::new(Domain::cube(3, 0.0, 1.0)?, -laplace(&u) - k * k * &u, 2.0 * &wave)?, wave / (k * k)))
}

/// The paper's chain of warm starts. Each case trains its earlier links again, so that jobs stay independent.
///
/// One link's solution is orthogonal to the next one's source, and training from it falls to `u = 0`. So only
/// the hidden layers carry over, and the first link starts with frequencies wide enough for the last.
struct WarmChain {
    settings: Fttnn,
    earlier: &'static [u32],
}

impl Method for WarmChain {
    fn name(&self) -> &str {
        "fttnn-warm"
    }

    fn accepts(&self, problem: &Problem) -> Result<(), Error> {
        self.settings.accepts(problem)
    }

    fn solve_observed(&self, last: &Problem, observer: &dyn Observer) -> Result<Solution, Error> {
        let mut link = self.settings.clone();
        link.frequency = data_frequencies(last).into_iter().reduce(f64::max);
        for &multiple in self.earlier {
            link.start = Start::HiddenLayersOf(link.solve(&problem(multiple)?.0)?.function().clone());
        }
        link.solve_observed(last, observer)
    }
}

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let chains: [(u32, &[u32], f64); 6] = [
        (3, &[], 7.0e-5),
        (5, &[3], 2.6e-4),
        (10, &[3, 5], 9.0e-4),
        (15, &[3, 5, 10], 2.6e-3),
        (20, &[3, 5, 10, 15], 1.9e-3),
        (25, &[3, 5, 10, 15], 2.0e-3),
    ];
    let mut cases = Vec::new();
    for (multiple, earlier, paper) in chains {
        let ((problem, exact), settings) =
            (problem(multiple)?, budget.fttnn(2, 40, 40, budget.schedule(3000, 2000, 0.003)));
        let cold = fttnn(settings.clone()).paper(paper).remark("from scratch");
        let warm = Entry::new(1, 3.0 * (1 + earlier.len()) as f64, move |seed| WarmChain {
            settings: seeded(settings.clone(), seed),
            earlier,
        });
        let warm = Entry { fttnn: cold.fttnn.clone(), ..warm }
            .paper(paper)
            .remark(earlier.last().map_or("from scratch".into(), |before| format!("from {before}π")));
        cases.push(Case {
            name: format!("k{multiple}"),
            label: format!("Helmholtz, k = {multiple}π"),
            problem,
            truth: Truth::Formula(exact),
            entries: [cold, warm].into_iter().chain(sweeps()).collect(),
            slice_at: [3, 5, 15].contains(&multiple).then_some(0.5),
            history: Some(Against::Epoch),
        });
    }
    Ok(Experiment {
        name: "wave-number",
        title: "Test 4.2: high wave numbers (Table 7)",
        description: "`−Δu − k²u = 2 sin(kx₁) sin(kx₂) sin(kx₃)` on (0, 1)³. At 3π, 15π and 25π the cube resonates and the solution \
            is not unique; the one of least norm is the paper's. The paper's errors are those of its warm starts. The time of \
            `fttnn-warm` is that of its whole chain.",
        cases,
        paper_figures: &[("solution-k3", 6), ("error-k5", 7), ("solution-k5", 8), ("solution-k15", 9)],
        against_dimension: false,
    })
}
