//! The paper's Algorithm 1.

use ftt_field::Stop;

use super::objective::Counted;
use super::{Objective, Schedule, adam, lbfgs};
use crate::solution::{Observer, Progress, Solution};

/// Where L-BFGS has fresh samples, one in this many of its epochs, the last ones, are averaged.
const AVERAGED_SHARE: usize = 10;

/// Trains `parameters` in place. If the loss stops being finite they are the last for which it was.
pub fn minimise(
    method: &str,
    objective: &mut dyn Objective,
    parameters: &mut [f64],
    schedule: Schedule,
    observer: &dyn Observer,
) -> Solution {
    let planned = schedule.adam_epochs + schedule.lbfgs_epochs;
    let mut counted = Counted { objective, evaluations: 0 };
    let (mut gradient, mut sound) = (vec![0.0; parameters.len()], parameters.to_vec());
    let tuning = counted.objective.tuning();
    let mut adam = adam::Adam::new(parameters.len(), schedule.learning_rate, &tuning);
    let mut lbfgs = lbfgs::Lbfgs::new(parameters.len(), schedule.lbfgs_epochs, &tuning);
    let mut first_guess = None;
    let (mut epoch, mut loss, mut average, mut averaged) = (0, f64::NAN, parameters.to_vec(), 0.0);
    let stop = loop {
        let is_due = |epochs: usize| (epoch - schedule.adam_epochs).is_multiple_of(epochs);
        if epoch <= schedule.adam_epochs || tuning.epochs_per_sample.is_some_and(is_due) {
            counted.objective.resample();
            loss = counted.evaluate(parameters, &mut gradient);
        }
        // Between steps, so that a line search sees one smooth loss, and each pair of the history comes from one.
        while loss.is_finite() && counted.objective.refine_nodes() {
            loss = counted.evaluate(parameters, &mut gradient);
        }
        if !loss.is_finite() {
            parameters.copy_from_slice(&sound);
            break Stop::NotFinite;
        }
        let function = || counted.objective.function(parameters);
        let eigenvalue = counted.objective.eigenvalue();
        observer.progress(&Progress {
            planned_steps: Some(planned),
            loss: Some(loss),
            eigenvalue,
            ..Progress::new(epoch, &function)
        });
        if let Some(stop) = (epoch == planned).then_some(Stop::BudgetSpent).or_else(|| observer.stop()) {
            break stop;
        }
        if epoch < schedule.adam_epochs {
            sound.copy_from_slice(parameters);
            adam.step(parameters, &gradient);
        } else if let Some(stop) = counted.objective.review(epoch - schedule.adam_epochs, parameters) {
            break stop;
        } else {
            let first_guess = first_guess.get_or_insert_with(|| adam.preconditioner());
            if !lbfgs.step(&mut counted, first_guess, parameters, &mut loss, &mut gradient) {
                break Stop::NoDescent;
            }
        }
        epoch += 1;
        if tuning.epochs_per_sample.is_some() && epoch + schedule.lbfgs_epochs / AVERAGED_SHARE > planned {
            averaged += 1.0;
            average.iter_mut().zip(&*parameters).for_each(|(mean, own)| *mean += (own - *mean) / averaged);
        }
    };
    drop(lbfgs);
    if averaged > 1.0 {
        // Each iterate leans toward its own sample, and their mean does not.
        counted.objective.resample();
        if counted.evaluate(&average, &mut gradient) < counted.evaluate(parameters, &mut gradient) {
            parameters.copy_from_slice(&average);
        }
    }
    let loss = counted.final_loss(parameters, &mut gradient);
    let mut solution = Solution::new(method, counted.objective.function(parameters), stop);
    (solution.report.steps, solution.report.evaluations) = (epoch, counted.evaluations);
    solution.report.loss = Some(loss).filter(|loss| loss.is_finite());
    solution.report.eigenvalues.extend(counted.objective.eigenvalue().filter(|value| value.is_finite()));
    solution
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use ftt_dense::{Matrix, multiply_into};
    use quad::Domain;

    use super::*;
    use crate::solution::Function;
    use crate::training::Tuning;

    struct Analytic(fn(&[f64], &mut [f64]) -> f64);

    impl Objective for Analytic {
        fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
            self.0(parameters, gradient)
        }

        fn function(&self, _: &[f64]) -> Function {
            Function::from_field(&Arc::new(Domain::cube(1, 0.0, 1.0).unwrap()), 0.0.into(), 0)
        }
    }

    fn run(loss: fn(&[f64], &mut [f64]) -> f64, schedule: Schedule) -> ([f64; 2], crate::Report) {
        let mut point = [-1.2, 1.0];
        let report = minimise("test", &mut Analytic(loss), &mut point, schedule, &()).report;
        (point, report)
    }

    fn rosenbrock(p: &[f64], gradient: &mut [f64]) -> f64 {
        let (valley, along) = (p[1] - p[0] * p[0], 1.0 - p[0]);
        gradient.copy_from_slice(&[-400.0 * p[0] * valley - 2.0 * along, 200.0 * valley]);
        100.0 * valley * valley + along * along
    }

    #[test]
    fn lbfgs_crosses_the_rosenbrock_valley_in_few_evaluations() {
        let (point, report) = run(rosenbrock, Schedule::new(0, 42, 0.1));
        assert!((point[0] - 1.0).abs() < 1e-8 && report.evaluations < 120, "{point:?} {report:?}");
    }

    #[test]
    fn adam_starts_with_a_step_of_the_learning_rate() {
        let (point, _) = run(rosenbrock, Schedule::new(1, 0, 0.01));
        assert!((point[0] + 1.19).abs() < 1e-9 && (point[1] - 1.01).abs() < 1e-9);
    }

    /// `‖A W B − C‖²`, whose stiff directions mix every entry of `W`.
    struct Skewed(Tuning);

    impl Objective for Skewed {
        fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
            let mixing = |size: usize| Matrix::from_fn(size, size, |i, j| if i == j { 1.0 } else { 0.97 });
            let (a, b) = (mixing(7), mixing(6));
            let offset = Matrix::from_fn(7, 6, |i, j| parameters[6 * i + j] - ((i * i + 3 * j) as f64).sin());
            let residual = a.times(offset.view()).times(b.view());
            multiply_into(gradient, false, 2.0, a.times(residual.view()).view(), b.view());
            ftt_dense::dot(offset.data(), gradient) / 2.0
        }

        fn function(&self, parameters: &[f64]) -> Function {
            Analytic(rosenbrock).function(parameters)
        }

        fn tuning(&self) -> Tuning {
            self.0.clone()
        }
    }

    #[test]
    fn following_the_curvature_reaches_directions_that_plain_adam_cannot() {
        let [plain, turned] = [Vec::new(), vec![[7, 6]]].map(|layers| {
            let (mut weights, tuning) = ([0.0; 42], Tuning { layers, ..Tuning::default() });
            minimise("test", &mut Skewed(tuning), &mut weights, Schedule::new(1000, 0, 0.01), &())
                .report
                .loss
                .unwrap()
        });
        assert!(turned < plain / 10.0, "{turned:e} against {plain:e}");
    }

    #[test]
    fn failures_are_named() {
        let logarithm = |p: &[f64], gradient: &mut [f64]| {
            gradient.copy_from_slice(&[0.0, 1.0 / p[1]]);
            p[1].ln()
        };
        let (point, report) = run(logarithm, Schedule::new(50, 0, 0.3));
        assert!(report.stop == Stop::NotFinite && point[1] > 0.0);
        let wrong_gradient = |p: &[f64], gradient: &mut [f64]| -rosenbrock(p, gradient);
        assert_eq!(run(wrong_gradient, Schedule::new(0, 50, 0.1)).1.stop, Stop::NoDescent);
    }
}
