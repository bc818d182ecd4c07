use ftt_field::sample::sample_points;
use ftt_field::{Error, Result, require};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::Fttnn;
use super::data_loss::DataLoss;
use super::integral_loss::IntegralLoss;
use super::subnetworks::Subnetworks;
use crate::method::Method;
use crate::problem::{Goal, Problem, Samples};
use crate::solution::{Observer, Solution};
use crate::training::{Objective, check_anchored, minimise};

impl Fttnn {
    /// The loss of a problem, and the parameters that training would start from.
    #[doc(hidden)]
    pub fn objective(
        &self,
        problem: &Problem,
        observer: &dyn Observer,
    ) -> Result<(Box<dyn Objective>, Vec<f64>)> {
        self.accepts(problem)?;
        self.schedule.check()?;
        require!(
            self.rank > 0 && self.width > 0 && self.samples > 0,
            "the rank, the width and the number of samples must be at least 1"
        );
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        let (subnetworks, parameters) = Subnetworks::new(self, problem, &mut rng)?;
        let objective: Box<dyn Objective> = match problem.goal() {
            Goal::Fit(samples) => Box::new(DataLoss::new(self, subnetworks, samples, &parameters)?),
            Goal::Approximate(target) => {
                ftt_field::limits::check(
                    "the size of the sample",
                    self.samples as f64 * problem.dimension() as f64,
                    ftt_field::limits::NUMBERS,
                )?;
                let points = sample_points(problem.domain(), self.samples, &mut rng);
                let values = target.values(&points, problem.dimension());
                require!(
                    values.iter().all(|value| value.is_finite()),
                    "`{target:?}` is not finite in part of the domain"
                );
                Box::new(DataLoss::new(self, subnetworks, &Samples { points, values }, &parameters)?)
            }
            _ => Box::new(IntegralLoss::new(self, problem, subnetworks, &parameters, observer)?),
        };
        Ok((objective, parameters))
    }
}

impl Method for Fttnn {
    fn name(&self) -> &str {
        "fttnn"
    }

    fn accepts(&self, problem: &Problem) -> Result<()> {
        check_anchored(self.name(), problem)?;
        match problem.goal() {
            Goal::HighestEigenpairs { .. } => Err(Error::unsupported(
                "fttnn",
                "it finds only a lowest eigenvalue: change the sign of lambda, or use spectral",
            )),
            Goal::Eigenpairs { count: 2.., .. } => {
                Err(Error::unsupported("fttnn", "it finds only the lowest eigenvalue; use spectral"))
            }
            Goal::Eigenpairs { .. } if !problem.is_plainly_symmetric() => {
                Err(Error::unsupported("fttnn", crate::problem::NOT_SYMMETRIC))
            }
            Goal::Source(_) => problem
                .operator()
                .terms()
                .map(drop)
                .map_err(|cause| Error::unsupported("fttnn", &cause.to_string())),
            _ => Ok(()),
        }
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution> {
        let (mut objective, mut parameters) = self.objective(problem, observer)?;
        Ok(minimise(self.name(), &mut *objective, &mut parameters, self.schedule, observer))
    }
}
