//! Test 2: Poisson's equation on an L-shaped prism.

use ftt_core::{Cuboid, Domain, Error, Problem, Resolution, Sweeps, laplace, unknown, x};

use super::methods::{fttnn, pinn, swept};
use crate::harness::experiment::{Against, Budget, Case, Experiment, Truth};

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let whole = [-1.0, 1.0];
    let domain = Domain::union(&[
        Cuboid::new(&[[-1.0, 0.0], whole, whole])?,
        Cuboid::new(&[[0.0, 1.0], [0.0, 1.0], whole])?,
    ])?;
    let (a, b, c) = (x(0) - x(0).pow(3.0), x(1) - x(1).pow(3.0), 1.0 - x(2).pow(2.0));
    let source = 6.0 * x(0) * &b * &c + 6.0 * x(1) * &a * &c + 2.0 * &a * &b;

    // Both methods take the boundary loss by the midpoint rule, with a spacing of 1/10.
    let mut train = budget.fttnn(2, 50, 20, budget.usual_schedule());
    (train.quadrature, train.boundary_quadrature) = (Resolution::new(40, 20), Some(Resolution::new(20, 1)));
    let mut network = budget.network(90, 12_000, budget.usual_schedule());
    network.boundary_spacing = Some(0.1);

    let case = Case {
        name: "d3".into(),
        label: "Poisson on an L-shaped prism".into(),
        problem: Problem::new(domain, -laplace(&unknown(3)), source)?,
        truth: Truth::Formula(a * b * c),
        entries: vec![
            fttnn(train).paper(7.2e-4),
            pinn(network).paper(1.3e-3),
            swept(Sweeps::spectral, 1e-10),
        ],
        slice_at: Some(0.5),
        history: Some(Against::Epoch),
    };
    Ok(Experiment {
        name: "l-shape",
        title: "Test 2: Poisson on an irregular domain (Table 2)",
        description: "`−Δu = f` on an L-shaped prism, with a polynomial solution. The networks have a boundary penalty of 100.",
        cases: vec![case],
        paper_figures: &[("solution-d3", 1)],
        against_dimension: false,
    })
}
