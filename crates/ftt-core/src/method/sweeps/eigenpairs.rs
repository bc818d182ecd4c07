//! An eigenproblem by way of its symmetric form, and its eigenfunctions back from there.

use ftt_field::expansion::{Doubt, Expansion, Trust};
use ftt_field::{Field, Result, Stop};
use ftt_train::Truncation;

use super::job::Job;
use crate::problem::Goal;
use crate::problem::{Problem, sampled};
use crate::recast::{self, Similarity};
use crate::solution::{Function, Observer, Solution};

/// The error of `v` is magnified on the way back, so in these few dimensions, where it is cheap, `v` is first tried
/// to [`FINE_TOLERANCE`].
const CHEAP_DIMENSION: usize = 2;
const FINE_TOLERANCE: f64 = 1e-11;

/// The relative error that the way back may leave in an eigenfunction: a tenth of what earns a warning.
const MAGNIFIED_ERROR: f64 = 3e-3;

/// The factor is smooth, and wanted where it is small too.
const FACTOR_TOLERANCE: f64 = 1e-9;

/// A factor that couples the axes is sampled, and no more exactly than this is worth its rank.
const COUPLED_FACTOR_TOLERANCE: f64 = 1e-5;
const FACTOR_RANK: usize = 30;

const WEIGHT_NOTE: &str = "The weight spans so many orders that the eigenfunctions are found only where it is not tiny, and \
                           fall to zero beyond. Their values there come with a warning. The eigenvalues are not affected.";

pub fn solve(job: Job, problem: &Problem) -> Result<Solution> {
    if let Goal::Eigenpairs { weight, .. } = problem.goal()
        && problem.is_nonlinear()
    {
        return job.solve(&with_outputs_of_mode(recast::for_ground_state(problem, weight)?, &1.0.into())?);
    }
    let (symmetric, similarity) = match recast::for_eigenpairs(problem, !job.on_networks)? {
        None => return job.solve(&with_outputs_of_mode(problem.clone(), &1.0.into())?),
        Some((symmetric, None)) => return job.solve(&with_outputs_of_mode(symmetric, &1.0.into())?),
        Some((symmetric, Some(similarity))) => {
            (with_outputs_of_mode(symmetric, &similarity.factor(0.0))?, similarity)
        }
    };
    // The way back magnifies errors, and needs its factor where that is tiny.
    let job = Job { may_compact: false, ..job };
    let is_cheap = problem.dimension() <= CHEAP_DIMENSION
        && problem.domain().is_box()
        && job.tolerance > FINE_TOLERANCE
        && problem.outputs().is_none();
    let fine = is_cheap.then(|| Job { tolerance: FINE_TOLERANCE, ..job }.solve(&symmetric)).transpose()?;
    let mut solution = match fine {
        Some(fine) if fine.report.stop == Stop::ToleranceMet || job.observer.stop().is_some() => fine,
        _ => job.solve(&symmetric)?,
    };
    solution.report.tolerance = Some(job.tolerance);

    let way_back =
        WayBack { job, problem, similarity, error: solution.report.error_estimate.unwrap_or(1.0).sqrt() };
    let (modes, is_capped) = way_back.eigenfunctions(solution.modes())?;
    solution.report.notes.extend(is_capped.then(|| WEIGHT_NOTE.to_owned()));
    Ok(solution.with_modes(modes))
}

/// With its outputs read from `factor` times the mode, once that is normalised.
fn with_outputs_of_mode(problem: Problem, factor: &Field) -> Result<Problem> {
    match problem.outputs().map(|outputs| outputs.of_mode(factor, problem.axes().charts())).transpose()? {
        Some(outputs) => Ok(problem.with_inner_outputs(outputs)),
        None => Ok(problem),
    }
}

/// Lets a factor's approximation finish, since there is no eigenfunction without it.
struct Unheard;

impl Observer for Unheard {}

struct WayBack<'a> {
    job: Job<'a>,
    problem: &'a Problem,
    similarity: Similarity,
    /// The relative error of each `v`.
    error: f64,
}

impl WayBack<'_> {
    /// Also says whether the factor had to be capped.
    fn eigenfunctions(&self, normal: &[Function]) -> Result<(Vec<Function>, bool)> {
        let domain = self.problem.domain();
        let heights = sampled(&self.similarity.exponents, domain);
        let height: f64 = (0..heights.rows()).map(|part| ftt_dense::max_abs(heights.row(part))).sum();
        let cap = (MAGNIFIED_ERROR / self.error).max(1.0);
        // Where `u` is largest just where the factor is, as in a boundary layer, nothing is magnified however high
        // that is. A sampled factor is too costly to try on the chance.
        if height < cap.ln() || !self.similarity.exponents.iter().any(Field::couples_axes) {
            let (modes, magnification) = self.times(&self.similarity.factor(height), normal, Vec::new())?;
            if self.error * magnification <= MAGNIFIED_ERROR {
                return Ok((modes, false));
            }
        }
        Ok((
            self.times(&self.similarity.capped_factor(cap), normal, self.similarity.doubts(cap, domain))?.0,
            true,
        ))
    }

    /// Each function times `factor`, and the most by which that magnifies a relative error.
    fn times(
        &self,
        factor: &Field,
        functions: &[Function],
        mut doubts: Vec<Doubt>,
    ) -> Result<(Vec<Function>, f64)> {
        let domain = self.problem.domain();
        let is_coupled = self.similarity.exponents.iter().any(Field::couples_axes);
        let tolerance = if is_coupled { COUPLED_FACTOR_TOLERANCE } else { FACTOR_TOLERANCE };
        let job = Job { tolerance, max_rank: FACTOR_RANK, observer: &Unheard, ..self.job };
        let approximation =
            job.solve(&Problem::approximate(quad::Domain::union(&[domain.bounds().clone()])?, factor)?)?;
        if approximation.report.stop != Stop::ToleranceMet {
            doubts = vec![Doubt::new(Vec::new(), None)];
        }
        let Some(factor) = approximation.function().expansion() else {
            return Ok((functions.to_vec(), f64::INFINITY));
        };
        let mut magnification = 1.0f64;
        let mut product = |normal: &Expansion| {
            let product = normal.times(factor);
            let (train, spectra) = product.train.rounded_with_spectra(Truncation::to(FACTOR_TOLERANCE));
            // An error spread evenly grows as the factor's root mean square, and the function as its own does.
            let growth = (factor.train.norm() * normal.train.norm()).share_of(train.rounded_norm()).max(1.0);
            magnification = magnification.max(growth);
            let error = ((self.error + tolerance) * growth).min(1.0);
            let trust = Trust {
                doubts: doubts.clone(),
                ..Trust::new(&train, spectra, error, self.job.tolerance.sqrt().max(MAGNIFIED_ERROR))
            };
            let mut expansion = Expansion::new(product.features, train);
            expansion.trust = Some(trust);
            Function::of_train(domain, expansion).normalised()
        };
        let modes = functions.iter().filter_map(Function::expansion).map(&mut product).collect();
        Ok((modes, magnification))
    }
}
