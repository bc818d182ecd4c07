//! Shared by the tests and the benchmarks.

use std::f64::consts::PI;

use ftt_core::{Domain, Field, Problem, laplace, unknown, x};

/// The paper's test 3, and its solution of rank 2.
pub fn waves(d: usize) -> (Problem, Field) {
    let sines: Vec<[Field; 2]> = (0..d).map(|i| [(PI * x(i)).sin(), (2.0 * PI * x(i)).sin()]).collect();
    let exact =
        Field::sum((0..d).map(|k| Field::product((0..d).map(|i| sines[i][usize::from(i == k)].clone()))));
    let source = (d + 3) as f64 * PI * PI * &exact;
    (Problem::new(Domain::cube(d, -1.0, 1.0).unwrap(), -laplace(&unknown(d)), source).unwrap(), exact)
}
