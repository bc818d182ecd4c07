//! Beyond the paper: time and error against the dimension, and error against time for every method.

use std::f64::consts::PI;

use ftt_core::{Domain, Error, Problem, Sweeps, laplace, unknown};
use rayon::prelude::*;

use super::methods::{fttnn, pinn, swept};
use super::poisson;
use crate::harness::experiment::{Against, Budget, Case, Entry, Experiment, Truth};

/// Deeper than this many roots of the time, a rod is still at 1 to rounding.
const COOLED_DEPTH: f64 = 12.0;

/// A product of temperatures below this adds nothing to the integral.
const COLD: f64 = 1e-24;

/// The temperature at time `t` of a rod that starts at 1, with both ends held at 0.
fn cooling_rod(x: f64, t: f64) -> f64 {
    if t < 0.02 {
        let image = |distance: f64| libm::erfc(distance / (2.0 * t.sqrt()));
        return 1.0 - image(x) - image(1.0 - x) + image(1.0 + x) + image(2.0 - x);
    }
    (0..7).map(|k| f64::from(2 * k + 1) * PI).map(|k| 4.0 / k * (k * x).sin() * (-k * k * t).exp()).sum()
}

/// The mean of [`cooling_rod`] along the rod.
fn heat_left(t: f64) -> f64 {
    if t < 0.005 {
        return 1.0 - 4.0 * (t / PI).sqrt();
    }
    (0..15).map(|k| (f64::from(2 * k + 1) * PI).powi(2)).map(|rate| 8.0 / rate * (-rate * t).exp()).sum()
}

/// The integral over all time of a product of `d` rods, by the trapezoid rule in `log t`.
fn over_time(d: usize, product: impl Fn(f64) -> f64) -> f64 {
    let (step, end) = (0.2, 4.0 / d as f64);
    (0..180).map(|k| end * (-step * f64::from(k)).exp()).map(|t| step * t * product(t)).sum()
}

/// The solution of `−Δu = 1` on the unit cube, which is `∫ Π_i rod(x_i, t) dt`.
fn unit_load(point: &[f64]) -> f64 {
    let mut depths: Vec<f64> = point.iter().map(|&x| x.min(1.0 - x)).collect();
    depths.sort_by(f64::total_cmp);
    over_time(point.len(), |t| {
        let mut product = 1.0;
        for &depth in depths.iter().take_while(|&&depth| depth < COOLED_DEPTH * t.sqrt()) {
            product *= cooling_rod(depth, t);
            if product < COLD {
                break;
            }
        }
        product
    })
}

pub(crate) fn unit_load_integral(d: usize) -> f64 {
    over_time(d, |t| heat_left(t).powi(d as i32))
}

pub fn experiment(budget: Budget) -> Result<Experiment, Error> {
    let (mut cases, schedule) = (Vec::new(), budget.usual_schedule());
    let mut add =
        |family: &str, title: &str, problem: Problem, truth: Truth, rank: usize, mut entries: Vec<Entry>| {
            let d = problem.dimension();
            if d == 3 {
                entries.extend([
                    fttnn(budget.fttnn(rank, 50, 30, schedule)),
                    pinn(budget.network(100, 5000, schedule)),
                ]);
            }
            let (name, label, history) =
                (format!("{family}-d{d}"), format!("{title}, d = {d}"), (d == 3).then_some(Against::Time));
            cases.push(Case { name, label, problem, truth, entries, slice_at: None, history });
        };
    for d in [3, 10, 30, 100, 300, 1000].into_iter().filter(|&d| !budget.quick || d <= 100) {
        let (problem, exact) = poisson::problem(d)?;
        add(
            "waves",
            "The paper's test 3",
            problem,
            Truth::Formula(exact),
            2,
            vec![swept(Sweeps::fttnn, 1e-9), swept(Sweeps::spectral, 1e-10)],
        );
    }
    for d in [3, 10, 30, 100, 300, 1000].into_iter().filter(|&d| !budget.quick || d <= 10) {
        let problem = Problem::new(Domain::cube(d, 0.0, 1.0)?, -laplace(&unknown(d)), 1.0)?;
        let truth = Truth::Values(Box::new(move |points| points.par_chunks(d).map(unit_load).collect()));
        let mut entries = vec![swept(Sweeps::spectral, if d == 3 { 1e-9 } else { 1e-5 })];
        entries.extend((d == 3).then(|| swept(Sweeps::fttnn, 1e-5)));
        add("load", "−Δu = 1", problem, truth, 4, entries);
    }
    Ok(Experiment {
        name: "scaling",
        title: "Scaling with the dimension",
        description: "`waves` is the paper's test 3, whose solution has rank 2. `load` is `−Δu = 1` on the unit cube, whose \
            solution has no finite rank; its error is taken at 10,000 random points, against the time integral of a product of \
            one-dimensional heat solutions. In high dimension those points miss the rare places where the error is largest. \
            `load-d3` has a tighter tolerance than the other `load` cases. Against time, all but the last few points of \
            `fttnn-sweep` are of the polynomial solve that it starts with.",
        cases,
        paper_figures: &[],
        against_dimension: true,
    })
}

#[test]
fn the_reference_matches_the_parabola_and_a_known_centre_value() {
    assert!((unit_load(&[0.3]) - 0.3 * 0.7 / 2.0).abs() < 1e-12);
    assert!((unit_load_integral(1) - 1.0 / 12.0).abs() < 1e-13);
    assert!((unit_load(&[0.5; 10]) - 0.030016499332864).abs() < 1e-12);
}
