//! What a reference knows of a solution, and how an answer is held against it.

use std::fmt;

use ftt_core::{Function, Solution};

use crate::reference::Cloud;

/// No reference claims better: bisection stops here, and it is far above a closed form's rounding.
const LEAST_DOUBT: f64 = 1e-12;
/// A trusted point value may be off by this many of its stated uncertainties,
const POINT_UNCERTAINTIES: f64 = 10.0;
/// or by this many tolerances, which is where the manual promises a warning.
const POINT_TOLERANCES: f64 = 100.0;
/// An eigenvalue below this share of the next distinct one is near zero. Two eigenvalues are distinct when
/// they differ by this share of the known spectrum's span.
const NEAR_ZERO: f64 = 1e-2;

enum Known {
    /// The solution at the nodes of a quadrature that resolves it.
    Values { cloud: Cloud, values: Vec<f64> },
    /// Each is off by at most the root mean square of the error.
    Moments { volume: f64, mean: f64, root_mean_square: Option<f64> },
    /// The `count` that are wanted, and some more to measure those near zero against.
    Eigenvalues { values: Vec<f64>, count: usize },
}

pub struct Truth {
    known: Known,
    /// Points at peaks and in layers, with the solution there.
    probes: Vec<(Vec<f64>, f64)>,
    /// The reference's own error, in the tolerance's terms.
    pub doubt: f64,
}

/// Unlike `f64::max`, it keeps a NaN.
fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

fn eigenvalue_error(got: &[f64], want: &[f64], count: usize) -> f64 {
    let gap = NEAR_ZERO * (want[want.len() - 1] - want[0]);
    worst((0..count).map(|index| {
        let size = want[index].abs();
        let next = want.iter().find(|&&other| other > want[index] + gap).map_or(0.0, |other| other.abs());
        let scale = if size < NEAR_ZERO * next { next } else { size };
        got.get(index).map_or(f64::INFINITY, |value| (value - want[index]) / scale)
    }))
}

impl Truth {
    fn new(known: Known) -> Self {
        Self { known, probes: Vec::new(), doubt: LEAST_DOUBT }
    }

    pub fn values(cloud: Cloud, values: Vec<f64>) -> Self {
        Self::new(Known::Values { cloud, values })
    }

    pub fn function(cloud: Cloud, probes: Vec<Vec<f64>>, solution: impl Fn(&[f64]) -> f64) -> Self {
        let values = cloud.each_point().map(&solution).collect();
        Self::values(cloud, values).probed(probes, solution)
    }

    pub fn moments(volume: f64, mean: f64, root_mean_square: Option<f64>) -> Self {
        Self::new(Known::Moments { volume, mean, root_mean_square })
    }

    pub fn eigenvalues(mut values: Vec<f64>, count: usize) -> Self {
        values.sort_by(f64::total_cmp);
        Self::new(Known::Eigenvalues { values, count })
    }

    pub fn probed(mut self, points: Vec<Vec<f64>>, solution: impl Fn(&[f64]) -> f64) -> Self {
        self.probes = points.iter().map(|point| (point.clone(), solution(point))).collect();
        self
    }

    pub fn without_probes(mut self, unwanted: impl Fn(&[f64]) -> bool) -> Self {
        self.probes.retain(|(point, _)| !unwanted(point));
        self
    }

    pub fn doubted(mut self, doubt: f64) -> Self {
        self.doubt = worst([self.doubt, doubt]);
        self
    }

    /// Takes its doubt from the same reference at a lower resolution.
    pub fn checked_by(self, coarse: &Truth) -> Self {
        let distance = match (&self.known, &coarse.known) {
            (Known::Values { cloud, values }, Known::Values { values: others, .. }) => {
                cloud.relative_distance(others, values)
            }
            (
                Known::Moments { mean, root_mean_square, .. },
                Known::Moments { mean: other_mean, root_mean_square: other_size, .. },
            ) => {
                let size_change = root_mean_square.unwrap_or(0.0) - other_size.unwrap_or(0.0);
                worst([mean - other_mean, size_change]) / self.size()
            }
            (Known::Eigenvalues { values, count }, Known::Eigenvalues { values: others, .. }) => {
                eigenvalue_error(others, values, *count)
            }
            _ => unreachable!("both resolutions know the same things"),
        };
        let at_probes = worst(self.probes.iter().zip(&coarse.probes).map(|((_, value), (_, other))| {
            (value - other) / value.abs().max(self.size()) / POINT_TOLERANCES
        }));
        self.doubted(distance).doubted(at_probes).doubted(coarse.doubt)
    }

    /// The solution's root mean square, or failing that a lower bound.
    fn size(&self) -> f64 {
        match &self.known {
            Known::Values { cloud, values } => cloud.root_mean_square(values.iter().copied()),
            Known::Moments { mean, root_mean_square, .. } => root_mean_square.unwrap_or(mean.abs()),
            Known::Eigenvalues { .. } => unreachable!("eigenfunctions are not judged"),
        }
    }

    /// The error that the tolerance bounds, or a lower bound on it.
    pub fn error(&self, solution: &Solution) -> f64 {
        let function = solution.function();
        match &self.known {
            Known::Values { cloud, values } => {
                cloud.relative_distance(&function.values(&cloud.points).unwrap(), values)
            }
            Known::Moments { volume, mean, root_mean_square } => {
                let got_mean = function.integral().unwrap().to_f64() / volume;
                let got_size = function.norm().unwrap().to_f64() / volume.sqrt();
                let size = root_mean_square.unwrap_or(got_size);
                worst([got_mean - mean, got_size - size]) / size
            }
            Known::Eigenvalues { values, count } => {
                eigenvalue_error(&solution.report.eigenvalues, values, *count)
            }
        }
    }

    /// Describes the first trusted point value that is wrong.
    pub fn false_point(&self, function: &Function, tolerance: f64) -> Option<String> {
        self.probes.iter().find_map(|(point, want)| {
            let got = function.at(point).unwrap();
            let uncertainty = got.uncertainty.unwrap_or(0.0);
            let allowed = (POINT_UNCERTAINTIES * uncertainty)
                .max(POINT_TOLERANCES * tolerance * want.abs().max(self.size()));
            let is_right = (got.value - want).abs() <= allowed;
            (got.trusted && !is_right)
                .then(|| format!("u({point:?}) = {:e} ± {uncertainty:.1e} for {want:e}", got.value))
        })
    }
}

impl fmt::Display for Truth {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.known {
            Known::Values { cloud, values } => {
                write!(out, "true mean {:e}", cloud.mean(values.iter().copied()))
            }
            Known::Moments { mean, .. } => write!(out, "judged by moments, true mean {mean:e}"),
            Known::Eigenvalues { values, count } => write!(out, "true eigenvalues {:?}", &values[..*count]),
        }?;
        write!(out, ", doubt {:.0e}", self.doubt)
    }
}

#[test]
fn a_skipped_eigenvalue_is_an_error_and_one_near_zero_is_measured_against_the_next() {
    let want = [1e-12, 1e-9, 2.0, 4.0];
    assert!((eigenvalue_error(&[2e-6, 1e-9, 2.0], &want, 3) - 1e-6).abs() < 1e-11);
    assert!(eigenvalue_error(&[0.0, 2.0], &want, 2) > 0.99);
    assert!(eigenvalue_error(&[0.0], &want, 2).is_infinite());
    assert!(eigenvalue_error(&[f64::NAN, 0.0], &want, 2).is_nan());
}
