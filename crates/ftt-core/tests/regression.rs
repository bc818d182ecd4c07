use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use ftt_core::training::sample_points;
use ftt_core::{Domain, Field, Method, Observer, Problem, Progress, Regression, Solution, Status, Stop, x};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Fits 2,000 rows, and returns the root-mean-square error and size at fresh points.
fn fit(function: &Field, dimension: usize, noise: f64, seed: u64) -> (Solution, f64, f64) {
    let (domain, mut rng) = (Domain::cube(dimension, 0.0, 1.0).unwrap(), ChaCha8Rng::seed_from_u64(seed));
    let (points, fresh) = (sample_points(&domain, 2000, &mut rng), sample_points(&domain, 10_000, &mut rng));
    let noisy = function
        .values(&points, dimension)
        .into_iter()
        .map(|value| value + noise * (0..12).map(|_| rng.random_range(-0.5..0.5)).sum::<f64>());
    let solution =
        Regression::default().solve(&Problem::fit(points.clone(), noisy.collect()).unwrap()).unwrap();
    let (mut errors, want) =
        (solution.function().values(&fresh).unwrap(), function.values(&fresh, dimension));
    ftt_dense::add_scaled(&mut errors, -1.0, &want);
    (solution, ftt_dense::norm(&errors) / 100.0, ftt_dense::norm(&want) / 100.0)
}

fn friedman() -> Field {
    10.0 * (std::f64::consts::PI * x(0) * x(1)).sin()
        + 20.0 * (x(2) - 0.5).pow(2.0)
        + 10.0 * x(3)
        + 5.0 * x(4)
}

#[test]
fn clean_data_are_fitted_to_nine_digits() {
    for seed in 0..3 {
        let (solution, error, size) = fit(&friedman(), 5, 0.0, seed);
        println!("seed {seed}: relative error {:.1e}", error / size);
        assert!(error < 1e-9 * size && solution.report.validation_error.unwrap() < 1e-9);
    }
}

#[test]
fn noise_is_not_fitted() {
    for seed in 0..5 {
        let (solution, error, size) = fit(&friedman(), 5, 1.0, seed);
        println!("seed {seed}: error {error:.3}");
        assert!(error < 0.25 && (solution.report.validation_error.unwrap() * size - 1.0).abs() < 0.2);
    }
}

#[test]
fn distant_variables_may_interact() {
    let (_, error, size) = fit(&((x(0) - 0.5) * (x(5) - 0.5) + x(2)), 6, 0.0, 0);
    assert!(error < 1e-9 * size, "{error:e}");
}

/// Draws one coordinate, given its axis.
type Law = fn(&mut ChaCha8Rng, usize) -> f64;
type Truth = fn(&[f64]) -> f64;

fn uniform(rng: &mut ChaCha8Rng, _: usize) -> f64 {
    rng.random()
}

fn normal(rng: &mut ChaCha8Rng, _: usize) -> f64 {
    (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * (std::f64::consts::TAU * rng.random::<f64>()).cos()
}

fn log_normal(rng: &mut ChaCha8Rng, axis: usize) -> f64 {
    normal(rng, axis).exp()
}

fn root_mean_square(values: &[f64]) -> f64 {
    ftt_dense::norm(values) / (values.len() as f64).sqrt()
}

/// A table's recipe.
#[derive(Clone, Copy)]
struct Case {
    dimension: usize,
    law: Law,
    truth: Truth,
    noise: f64,
}

impl Case {
    fn exact(dimension: usize, truth: Truth) -> Self {
        Self { dimension, law: uniform, truth, noise: 0.0 }
    }

    fn draw(&self, rows: usize, seed: u64) -> Vec<f64> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        (0..rows * self.dimension).map(|at| (self.law)(&mut rng, at % self.dimension)).collect()
    }

    fn problem(&self, points: Vec<f64>) -> Problem {
        let mut rng = ChaCha8Rng::seed_from_u64(1000);
        let noisy = |point| (self.truth)(point) + self.noise * normal(&mut rng, 0);
        let values = points.chunks(self.dimension).map(noisy).collect();
        Problem::fit(points, values).unwrap()
    }

    /// The solution has been through a model file.
    fn fit_at(&self, points: Vec<f64>) -> Solution {
        let solution = Regression::default().solve(&self.problem(points)).unwrap();
        Solution::from_bytes(&solution.to_bytes().unwrap()).unwrap()
    }

    fn fit(&self, rows: usize, seed: u64) -> Solution {
        self.fit_at(self.draw(rows, seed))
    }

    /// The root-mean-square distance from the truth, on fresh rows inside the range.
    fn error(&self, solution: &Solution) -> f64 {
        let function = solution.function();
        let drawn = self.draw(4000, 2000);
        let fresh: Vec<&[f64]> =
            drawn.chunks(self.dimension).filter(|point| function.domain().contains(point)).collect();
        assert!(fresh.len() > 300);
        let values = function.values(&fresh.concat()).unwrap();
        root_mean_square(
            &fresh.iter().zip(values).map(|(point, value)| value - (self.truth)(point)).collect::<Vec<_>>(),
        )
    }

    #[track_caller]
    fn assert_within(&self, rows: usize, bound: f64) {
        for seed in 0..2 {
            let error = self.error(&self.fit(rows, seed));
            assert!(error < bound, "seed {seed}: {error:e}");
        }
    }
}

fn has_note(solution: &Solution, words: &str) -> bool {
    solution.report.notes.iter().any(|note| note.contains(words))
}

/// The least and the greatest value along each axis through `centre`, margins included.
fn extremes(solution: &Solution, centre: &[f64]) -> [f64; 2] {
    let mut extremes = [f64::INFINITY, f64::NEG_INFINITY];
    for (axis, side) in solution.function().domain().sides().iter().enumerate() {
        for step in -49..1050 {
            let mut point = centre.to_vec();
            point[axis] = side.lower() + side.length() * f64::from(step) / 1000.0;
            let value = solution.function().at(&point).unwrap().value;
            extremes = [extremes[0].min(value), extremes[1].max(value)];
        }
    }
    extremes
}

#[test]
fn simple_models_are_exact_on_few_rows() {
    let sum: Truth = |x| x.iter().sum();
    Case::exact(5, |x| 1.0 + x[0] - 2.0 * x[1] + 3.0 * x[2] + 0.1 * x[3] + x[4]).assert_within(30, 1e-12);
    Case::exact(30, sum).assert_within(200, 1e-12);
    Case::exact(4, |x| x.iter().map(|x| x * x).sum()).assert_within(20, 1e-12);
    Case { law: log_normal, ..Case::exact(5, sum) }.assert_within(40, 1e-11);
    // A fold of the usual size would have fewer rows than these have terms.
    Case::exact(60, sum).assert_within(63, 1e-10);
    Case::exact(10, |x| x.iter().sum::<f64>().powi(2)).assert_within(68, 1e-9);
}

#[test]
fn five_rows_are_enough_and_four_are_refused() {
    let line = Case::exact(1, |x| 3.0 - x[0]);
    line.assert_within(5, 1e-13);
    let refusal = Regression::default().solve(&line.problem(line.draw(4, 0))).unwrap_err();
    assert!(refusal.to_string().contains("at least 5 rows"));
}

#[test]
fn even_points_of_a_wave_are_joined_smoothly() {
    let wave = Case { law: |rng, _| rng.random_range(0.0..9.0), ..Case::exact(1, |x| x[0].sin()) };
    let error = wave.error(&wave.fit_at((0..15).map(|k| f64::from(k) * 9.0 / 14.0).collect()));
    assert!(error < 1e-3, "{error:e}");
}

#[test]
fn skewed_inputs_get_maps_and_stay_sane_in_the_tails_and_margins() {
    let truth: Truth = |x| x[0].ln() + x[1].sqrt() + 1.0 / (1.0 + x[2]);
    let case = Case { dimension: 3, law: log_normal, truth, noise: 0.1 };
    for seed in 0..3 {
        let solution = case.fit(2000, seed);
        let error = case.error(&solution);
        assert!(error < 0.03, "seed {seed}: {error}");
        // Along these lines the truth stays between −3 and 9.
        let [least, greatest] = extremes(&solution, &[1.0; 3]);
        assert!(least > -8.0 && greatest < 12.0, "seed {seed}: {least} to {greatest}");
    }

    let clean = Case { noise: 0.0, ..case };
    let solution = clean.fit(2000, 0);
    // The stored pieces keep the ten digits that a fit aims for. The gaps of the tails lose some.
    let rows = clean.draw(2000, 0);
    let stored = solution.function().values(&rows).unwrap();
    let misfit =
        rows.chunks(3).zip(stored).map(|(point, value)| (value - truth(point)).abs()).fold(0.0, f64::max);
    let error = clean.error(&solution);
    assert!(misfit < 1e-9 && error < 1e-6, "{misfit:e} and {error:e}");
    let gradient = solution.function().gradient(&[0.25, 4.0, 1.0]).unwrap();
    assert!(
        gradient.iter().zip([4.0, 0.25, -0.25]).all(|(got, want)| (got - want).abs() < 1e-8),
        "{gradient:?}"
    );
}

#[test]
fn tails_may_have_either_sign_or_start_from_zeros_or_an_offset() {
    let case = |law: Law, truth: Truth| Case { dimension: 2, law, truth, noise: 0.1 };
    case(|rng, _| normal(rng, 0) / normal(rng, 0), |x| x[0].tanh() + x[1].asinh()).assert_within(1000, 0.05);
    case(|rng, _| -log_normal(rng, 0), |x| (-x[0]).ln() + 0.2 * x[1]).assert_within(1000, 0.05);
    case(|rng, _| 1e6 + log_normal(rng, 0), |x| (x[0] - 1e6).ln()).assert_within(1000, 0.05);
    let often_zero: Law = |rng, _| if rng.random() { 0.0 } else { log_normal(rng, 0).powi(2) };
    case(often_zero, |x| x[0].ln_1p() - x[1].ln_1p()).assert_within(1000, 0.05);
}

#[test]
fn outliers_in_an_input_leave_the_rest_alone() {
    let case = Case { noise: 0.05, ..Case::exact(2, |x| (3.0 * x[0]).sin() + x[1]) };
    let mut points = case.draw(150, 0);
    points[0] = 999.0;
    points[2] = -50.0;
    let solution = case.fit_at(points);
    assert!(case.error(&solution) < 0.03);
    let [least, greatest] = extremes(&solution, &[0.5; 2]);
    assert!(least > -3.0 && greatest < 4.0, "{least} to {greatest}");
}

#[test]
fn irrelevant_inputs_may_outnumber_the_rows() {
    let wide = Case { noise: 0.01, ..Case::exact(120, |x| x[5] - 3.0 * x[70] + 2.0 * x[70] * x[110]) };
    wide.assert_within(110, 0.01);
    Case::exact(20, |x| x[3] * x[17] + x[8].powi(3)).assert_within(60, 1e-11);
}

#[test]
fn inputs_may_depend_on_each_other() {
    let case = Case { noise: 0.05, ..Case::exact(3, |x| x[0] + x[1] * x[1]) };
    let tied = |rows: usize, seed: u64| -> Vec<f64> {
        case.draw(rows, seed).chunks(3).flat_map(|x| [x[0], x[0] + 0.05 * x[1], 2.0 * x[0]]).collect()
    };
    let solution = case.fit_at(tied(60, 0));
    for point in tied(100, 1).chunks(3).filter(|point| solution.function().domain().contains(point)) {
        assert!((solution.function().at(point).unwrap().value - (case.truth)(point)).abs() < 0.1);
    }
    assert!(solution.report.validation_error.unwrap() < 0.1);
}

#[test]
fn few_levels_and_grids_are_joined_without_swings() {
    let law: Law = |rng, axis| [2f64, 10.0][axis].powi(rng.random_range(0..2 + 2 * axis as i32));
    let decades = Case { dimension: 2, law, truth: |x| x[0] + x[1].log10(), noise: 0.05 };
    let solution = decades.fit(100, 0);
    let [least, greatest] = extremes(&solution, &[1.0, 10.0]);
    assert!(decades.error(&solution) < 0.03 && least > 0.0 && greatest < 5.0, "{least} to {greatest}");

    let kink = Case::exact(2, |x| (x[0] - 0.5).abs() + x[1]);
    let solution =
        kink.fit_at((0..441).flat_map(|k| [k % 21, k / 21]).map(|k| f64::from(k) / 20.0).collect());
    assert!(kink.error(&solution) < 0.03 && has_note(&solution, "between them"));
}

#[test]
fn copies_of_rows_do_not_flatter_the_error() {
    let case = Case { noise: 0.2, ..Case::exact(2, |x| 1.0 + x[0]) };
    let points = case.draw(60, 0);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let values: Vec<f64> =
        points.chunks(2).map(|x| (case.truth)(x) + case.noise * normal(&mut rng, 0)).collect();
    let solution =
        Regression::default().solve(&Problem::fit(points.repeat(5), values.repeat(5)).unwrap()).unwrap();
    let reported = solution.report.validation_error.unwrap() * root_mean_square(&values);
    assert!(case.error(&solution) < 0.1 && (0.14..0.28).contains(&reported), "{reported}");
    assert_eq!(solution.report.rows, Some(300));
}

#[test]
fn pure_noise_gives_about_the_mean_and_says_so() {
    let noise = Case { noise: 1.0, ..Case::exact(5, |_| 2.0) };
    for rows in [30, 300, 3000] {
        let solution = noise.fit(rows, 0);
        assert!(has_note(&solution, "no better than the mean") && solution.report.r_squared.unwrap() < 0.15);
        assert!(noise.error(&solution) < 3.0 / (rows as f64).sqrt());
    }
    let signal = Case { truth: |x| 10.0 * x[0], ..noise }.fit(30, 0);
    assert!(!has_note(&signal, "no better than the mean") && signal.report.r_squared.unwrap() > 0.7);
    let constant = Case { noise: 0.0, ..noise };
    let solution = constant.fit(30, 0);
    assert!(constant.error(&solution) < 1e-14 && solution.report.r_squared.is_none());
}

#[test]
fn the_error_reported_for_a_small_table_is_near_the_true_one() {
    let case = Case::exact(3, |x| 1.0 / (1.0 + x[0] + x[1] * x[2]));
    let size = root_mean_square(&case.draw(1000, 0).chunks(3).map(case.truth).collect::<Vec<_>>());
    let ratio = |seed| {
        let solution = case.fit(30, seed);
        solution.report.validation_error.unwrap() * size / case.error(&solution)
    };
    let ratios: Vec<f64> = (0..20).map(ratio).collect();
    assert!(ratios.iter().filter(|ratio| (1.0 / 3.0..3.0).contains(*ratio)).count() >= 18, "{ratios:?}");
}

#[test]
fn a_seed_fixes_the_model() {
    let case = Case { noise: 0.1, law: log_normal, ..Case::exact(2, |x| (x[0] * x[1]).ln()) };
    assert_eq!(case.fit(40, 0).to_bytes().unwrap(), case.fit(40, 0).to_bytes().unwrap());
}

/// Stops when it has been asked this many times.
struct Impatient(AtomicUsize);

impl Observer for Impatient {
    fn progress(&self, progress: &Progress) {
        assert!((progress.function)().at(&[0.5; 2]).unwrap().value.is_finite());
    }

    fn stop(&self) -> Option<Stop> {
        let is_spent = self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err();
        is_spent.then_some(Stop::Interrupted)
    }
}

#[test]
fn a_stopped_fit_is_still_a_fair_one() {
    let case = Case { noise: 0.01, ..Case::exact(2, |x| x[0].exp() + x[1]) };
    for patience in [0, 5, 30, 100, 300] {
        let observer = Impatient(patience.into());
        let solution =
            Regression::default().solve_observed(&case.problem(case.draw(200, 0)), &observer).unwrap();
        assert!(solution.status() == Status::Interrupted && case.error(&solution) < 0.01, "after {patience}");
    }
}
