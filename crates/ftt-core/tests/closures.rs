//! A closure is known only by its values, yet its jumps and kinks are found wherever they lie.

use ftt_core::{Domain, Field, Method, Problem, Solution, Status, Sweeps, div, grad, unknown};
use quad::Rule;

const TOLERANCE: f64 = 1e-7;

/// Anywhere, between a Gauss rule's last node and the middle of the axis, and between that and its end.
const PLACES: [f64; 3] = [0.37, 0.5002, 0.9995];

fn solved(problem: &Problem) -> Solution {
    let solution = Sweeps::spectral(TOLERANCE).solve(problem).unwrap();
    assert_eq!(solution.status(), Status::Converged, "{:?}", solution.report);
    solution
}

/// The relative L² error along the first axis, by a rule that is split at `place`.
fn error(solution: &Solution, dimension: usize, place: f64, exact: impl Fn(f64) -> f64) -> f64 {
    let rule = Rule::composite(&[0.0, place, 1.0], 20);
    let square = |function: &dyn Fn(f64) -> f64| -> f64 {
        rule.nodes().iter().zip(rule.weights()).map(|(&at, weight)| weight * function(at).powi(2)).sum()
    };
    let found = |at: f64| solution.function().at(&[at, 0.3][..dimension]).unwrap().value;
    (square(&|at| found(at) - exact(at)) / square(&exact)).sqrt()
}

#[test]
fn a_jump_or_a_kink_is_approximated() {
    let shapes: [fn(f64) -> f64; 2] = [|offset| if offset < 0.0 { 1.0 } else { 2.0 }, f64::abs];
    for dimension in [1, 2] {
        for (place, shape) in PLACES.into_iter().flat_map(|place| shapes.map(|shape| (place, shape))) {
            let target = Field::from_fn(dimension, move |point| shape(point[0] - place));
            let problem = Problem::approximate(Domain::cube(dimension, 0.0, 1.0).unwrap(), target).unwrap();
            let error = error(&solved(&problem), dimension, place, |at| shape(at - place));
            assert!(error < TOLERANCE, "{error:e} with d = {dimension}, at {place}");
        }
    }
}

#[test]
fn a_coefficient_may_jump() {
    const BEYOND: f64 = 0.01;
    for place in PLACES {
        let conductivity = Field::from_fn(1, move |point| if point[0] < place { 1.0 } else { BEYOND });
        let operator = -div(conductivity * grad(&unknown(1)));
        let problem = Problem::new(Domain::cube(1, 0.0, 1.0).unwrap(), operator, 1.0).unwrap();
        // The flux is `c − x`, so `u` is made of the integrals of `1/a` and `x/a`.
        let moment = |power: i32, to: f64| {
            (to.min(place).powi(power) + (to.max(place).powi(power) - place.powi(power)) / BEYOND)
                / f64::from(power)
        };
        let exact = |at: f64| moment(2, 1.0) / moment(1, 1.0) * moment(1, at) - moment(2, at);
        let error = error(&solved(&problem), 1, place, exact);
        assert!(error < TOLERANCE, "{error:e} at {place}");
    }
}
