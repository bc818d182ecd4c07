//! How a solve's time grows with the number of uncertain parameters, when their weights decay.
//!
//! Each count is solved once, since criterion's ten samples of the largest would take minutes.

use std::f64::consts::PI;
use std::time::Instant;

use ftt_core::{
    Axes, Condition, Error, Field, Law, Method, Outputs, Problem, Side, Status, Sweeps, div, grad, unknown, x,
};

const COUNTS: [usize; 4] = [10, 20, 50, 100];
const TOLERANCE: f64 = 1e-5;

/// `−(a u′)′ = 1` with a free tip, whose value is the output. `a = 1 + Σ yₖ cos(k π x) / 2k²`, with `yₖ` uniform on [−1, 1].
fn rod(count: usize) -> Result<Problem, Error> {
    let law = Law::Uniform { lower: -1.0, upper: 1.0 };
    let axes = (1..=count)
        .try_fold(Axes::new(&[[0.0, 1.0]])?, |axes, k| axes.with_parameter(&format!("y[{k}]"), law))?;
    let field = Field::sum((1..=count).map(|k| x(k) * (k as f64 * PI * x(0)).cos() / (2 * k * k) as f64));
    let mut outputs = Outputs::new(1 + count);
    let u = outputs.unknown();
    let tip = outputs.at(u, &[1.0]);
    outputs.add("tip", tip)?;
    axes.steady(-div((1.0 + field) * grad(&unknown(1))), 1.0)?
        .face(0, Side::Upper, Condition::neumann(0.0))?
        .with_outputs(outputs)
}

fn main() -> Result<(), Error> {
    let method = Sweeps::spectral(TOLERANCE);
    // The first solve of a process also starts its threads.
    method.solve(&rod(1)?)?;
    println!("parameters  seconds  for each  mean of the tip  variance");
    for count in COUNTS {
        let start = Instant::now();
        let solution = method.solve(&rod(count)?)?;
        let seconds = start.elapsed().as_secs_f64();
        assert_eq!(solution.status(), Status::Converged, "with {count} parameters");
        let tip = &solution.report.outputs[0];
        let variance = tip.sensitivity.as_ref().map_or(f64::NAN, |found| found.variance);
        println!(
            "{count:>10}{seconds:>9.2}{:>10.4}{:>17.7}{variance:>10.6}",
            seconds / count as f64,
            tip.value
        );
    }
    Ok(())
}
