//! Holds an answer against the true solution.

use ftt_core::Solution;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::quantity::Quantity;
use super::snapshot::Table;
use super::spread::Shares;
use super::{Run, Truth};

/// A trusted point value may be off by this many tolerances, which is where the manual promises a warning.
const POINT_TOLERANCES: f64 = 100.0;
const POINTS_OF_HISTORY: usize = 4;

/// How finely the truth is integrated.
pub struct Care {
    pub nodes_in_cell: usize,
    /// For the L² error.
    points: usize,
    /// The largest norm is sought at so many times, besides the start, the events and those reported.
    times: usize,
}

/// It may miss the largest norm, which only makes it stricter.
pub const QUICK: Care = Care { nodes_in_cell: 10, points: 4000, times: 0 };
/// For whatever the quick look finds wrong.
pub const THOROUGH: Care = Care { nodes_in_cell: 20, points: 200_000, times: 200 };

pub struct Judge<'a> {
    pub truth: &'a Truth,
    pub run: &'a Run,
    pub quantities: &'a [Quantity],
    pub solution: &'a Solution,
    pub tolerance: f64,
}

/// Zero is exactly right for zero.
fn relative(error: f64, size: f64) -> f64 {
    if error == 0.0 { 0.0 } else { error.abs() / size }
}

impl Judge<'_> {
    /// The shares of the run at which the tolerance holds.
    fn checkpoints(&self) -> Vec<f64> {
        let asked = self.run.shares.iter().copied().filter(|_| self.solution.report.time.is_some());
        asked.chain([1.0]).collect()
    }

    /// The largest L² norm by each checkpoint.
    fn peaks(&self, care: &Care) -> Vec<f64> {
        let mut shares = self.checkpoints();
        if self.solution.report.time.is_some() {
            shares.extend([0.0].iter().chain(&self.truth.events));
            shares.extend((1..care.times).map(|step| step as f64 / care.times as f64));
        }
        let norm = |&share: &f64| (self.truth.at)(share).norm();
        let norms: Vec<f64> = shares.iter().map(norm).collect();
        let by = |&last: &f64| {
            shares
                .iter()
                .zip(&norms)
                .filter(|(share, _)| **share <= last)
                .fold(0.0, |peak, (_, norm)| norm.max(peak))
        };
        self.checkpoints().iter().map(by).collect()
    }

    /// The worst of the errors that the tolerance bounds, and what it is of. A NaN is the worst.
    pub fn worst_error(&self, care: &Care) -> (f64, String) {
        if let Some((point, want)) = &self.truth.near {
            let got = self.solution.function().at(point).unwrap().value;
            return (relative(got - want, want.abs()), format!("u at the point: {got:e} for {want:e}"));
        }
        let (report, mut rng) = (&self.solution.report, ChaCha8Rng::seed_from_u64(0));
        let mut errors = Vec::new();
        for (index, (share, peak)) in self.checkpoints().into_iter().zip(self.peaks(care)).enumerate() {
            let table = (self.truth.at)(share).tabulated(care.nodes_in_cell);
            let time = report.time.as_ref().map(|span| span.times[index]);
            let when = time.map_or(String::new(), |time| format!(" at t = {time:?}"));
            if self.truth.eigenvalues.is_empty() {
                let then = time.map(|time| self.solution.at_time(time).unwrap());
                let function = then.as_ref().unwrap_or(self.solution.function());
                errors.push((
                    relative(table.distance(function, care.points, &mut rng), peak),
                    format!("u{when}"),
                ));
            }
            let has_statistics = share == 1.0 && !table.snapshot.laws.is_empty();
            if has_statistics {
                errors.push(self.error_of_sensitivity(&table, peak));
            }
            assert_eq!(report.outputs.len(), self.quantities.len());
            for (quantity, output) in self.quantities.iter().zip(&report.outputs) {
                let got = if share < 1.0 { output.history[index][1] } else { output.value };
                let spread = quantity.truth(&table);
                let (want, shares) = (spread.mean(), spread.shares());
                let size = want.hypot(shares.variance.sqrt()).max(quantity.least_size(&table));
                errors.push((
                    relative(got - want, size),
                    format!("{}{when}: {got:e} for {want:e}", output.name),
                ));
                if has_statistics {
                    let (error, of) = shares.least_error(output.sensitivity.as_ref().unwrap(), got - want);
                    errors.push((relative(error, size), format!("{}'s {of}", output.name)));
                }
            }
        }
        for (index, &want) in self.truth.eigenvalues.iter().enumerate() {
            let got = report.eigenvalues.get(index).copied().unwrap_or(f64::INFINITY);
            errors.push((
                relative(got - want, want.abs()),
                format!("eigenvalue {}: {got:e} for {want:e}", index + 1),
            ));
        }
        errors.into_iter().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap()
    }

    /// The relative error of `u` that its variance and indices imply, against an L² norm of `peak`.
    fn error_of_sensitivity(&self, table: &Table, peak: f64) -> (f64, String) {
        let mut got = self.solution.function().sensitivity().unwrap();
        // On a bounded domain it is a mean over space, and the truth's an integral.
        if !(0..table.snapshot.breaks.len()).any(|block| table.snapshot.is_unbounded(block)) {
            got.variance *= table.volume();
        }
        let (error, of) = Shares::of_solution(table).least_error(&got, 0.0);
        (relative(error, peak), format!("u's {of}"))
    }

    /// Describes the first trusted value that is wrong.
    pub fn false_point(&self, care: &Care, seed: u64) -> Option<String> {
        self.false_point_of_history(care, seed).or_else(|| self.false_moments(care, seed))
    }

    /// The same for the mean and the deviation over the parameters, at points of space at the end.
    fn false_moments(&self, care: &Care, seed: u64) -> Option<String> {
        let (function, mut rng) = (self.solution.function(), ChaCha8Rng::seed_from_u64(seed));
        let has_arrived = self.solution.report.time.as_ref().is_none_or(|span| span.reached == span.end);
        if function.laws().is_empty() || !has_arrived {
            return None;
        }
        let table = (self.truth.at)(1.0).tabulated(care.nodes_in_cell);
        let point = &table.any_point(&mut rng)[..table.snapshot.dimension()];
        let spread = Quantity::Value(point.to_vec()).truth(&table);
        let (mean, deviation) = (spread.mean(), spread.shares().variance.sqrt());
        let got = function.moments(point).unwrap()[0];

        let size = mean.hypot(deviation).max(self.peaks(care).pop()? / table.volume().sqrt());
        let error = (got.mean.value - mean).hypot(got.deviation - deviation);
        let is_right = relative(error, size) <= POINT_TOLERANCES * self.tolerance;
        (got.mean.trusted && !is_right).then(|| {
            format!("u({point:?}) = {:e} ± {:e} for {mean:e} ± {deviation:e}", got.mean.value, got.deviation)
        })
    }

    /// The same for the history.
    fn false_point_of_history(&self, care: &Care, seed: u64) -> Option<String> {
        let (history, span) = (self.solution.history()?, self.solution.report.time.as_ref()?);
        let (peaks, mut rng) = (self.peaks(care), ChaCha8Rng::seed_from_u64(seed));
        let reached = (span.reached - self.run.start) / self.run.span;
        (0..POINTS_OF_HISTORY).find_map(|_| {
            let share = Some(Run::any_share(&mut rng)).filter(|&share| share < reached)?;
            let table = (self.truth.at)(share).tabulated(QUICK.nodes_in_cell);
            let mut point = table.any_point(&mut rng);
            let want = table.snapshot.at(&point, None);
            point.push(self.run.time(share));
            let got = history.at(&point).unwrap();

            let next_checkpoint = self.run.shares.partition_point(|&asked| asked < share);
            let size = want.abs().max(peaks[next_checkpoint] / table.volume().sqrt());
            let tolerances = relative(got.value - want, size) / self.tolerance;
            let is_right = tolerances <= POINT_TOLERANCES;
            (got.trusted && !is_right).then(|| {
                format!("u({point:?}) = {:e} for {want:e}, off by {tolerances:.0} tolerances", got.value)
            })
        })
    }
}
