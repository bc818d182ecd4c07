//! Beyond the paper: the L-shape with a true corner singularity.

use std::sync::OnceLock;

use ftt_core::{Cuboid, Domain, Error, Method, Problem, Sweeps, laplace, unknown};

use super::methods::{drm, fttnn, pinn, swept};
use crate::harness::experiment::{Against, Budget, Case, Experiment, Truth};

/// From Jones, "Computing ultra-precise eigenvalues of the Laplacian within polygons" (2017).
const FIRST_EIGENVALUE: f64 = 9.63972384402194;

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let domain =
        Domain::union(&[Cuboid::new(&[[-1.0, 0.0], [-1.0, 1.0]])?, Cuboid::new(&[[0.0, 1.0], [0.0, 1.0]])?])?;
    let (operator, schedule) = (-laplace(&unknown(2)), budget.usual_schedule());
    let load = Problem::new(domain.clone(), operator.clone(), 1.0)?;
    let (again, solved) = (load.clone(), OnceLock::new());
    let reference = move |points: &[f64]| {
        let values = solved
            .get_or_init(|| Sweeps::spectral(1e-8).solve(&again))
            .clone()
            .and_then(|own| own.function().values(points));
        values.unwrap_or_else(|_| vec![f64::NAN; points.len() / 2])
    };
    let train = budget.fttnn(8, 50, 20, schedule);
    let network = budget.network(90, 4000, schedule);

    let cases = vec![
        Case {
            name: "load".into(),
            label: "−Δu = 1 on the L-shape".into(),
            problem: load,
            truth: Truth::Values(Box::new(reference)),
            entries: vec![fttnn(train.clone()), pinn(network.clone()), swept(Sweeps::spectral, 1e-6)],
            slice_at: Some(0.0),
            history: Some(Against::Time),
        },
        Case {
            name: "eigenvalue".into(),
            label: "The first eigenvalue of the L-shape".into(),
            problem: Problem::eigenpairs(domain, operator, 1)?,
            truth: Truth::Eigenvalue(FIRST_EIGENVALUE),
            entries: vec![fttnn(train), drm(network), swept(Sweeps::spectral, 1e-8)],
            slice_at: None,
            history: Some(Against::Time),
        },
    ];
    Ok(Experiment {
        name: "corner",
        title: "A re-entrant corner",
        description: "The L-shape of test 2, with data that excite its corner, where `u ~ r^(2/3)`. A smooth network cannot follow \
            that, and with the paper's penalty of 100 it gives up the boundary condition instead. `load` has no closed form, so its \
            \"exact\" solution is `spectral` at tolerance 1e-8, compared at 10,000 random points. The eigenvalue is Jones's (2017).",
        cases,
        paper_figures: &[],
        against_dimension: false,
    })
}
