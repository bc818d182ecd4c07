//! Collocation with random features: fixed random waves, and one least-squares solve for their weights.

use ftt_core::training::{data_frequencies, sample_points};
use ftt_core::{Error, Field, Function, Goal, Method, Observer, Problem, Solution, Stop, x};
use ftt_dense::{View, least_norm};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const FEATURES: usize = 400;
const POINTS: usize = 2000;

pub struct RandomFeatures {
    pub seed: u64,
}

impl Method for RandomFeatures {
    fn name(&self) -> &str {
        "random-features"
    }

    fn accepts(&self, problem: &Problem) -> Result<(), Error> {
        let vanishes = (0..problem.dimension()).all(|axis| problem.vanishing_ends(axis) == [true, true]);
        match problem.goal() {
            Goal::Source(_) if vanishes && problem.dimension() <= 10 => Ok(()),
            _ => Err(Error::unsupported(
                self.name(),
                "it needs a source and u = 0 on a box of at most 10 axes",
            )),
        }
    }

    fn solve_observed(&self, problem: &Problem, _: &dyn Observer) -> Result<Solution, Error> {
        self.accepts(problem)?;
        let Goal::Source(source) = problem.goal() else { unreachable!("no other goal is accepted") };
        let (domain, mut rng) = (problem.domain(), ChaCha8Rng::seed_from_u64(self.seed));
        let sides = domain.sides().iter().enumerate();
        let locals: Vec<Field> =
            sides.map(|(k, side)| (x(k) - side.at(0.5)) * (2.0 / side.length())).collect();
        let envelope = Field::product(locals.iter().map(|t| 1.0 - t * t));
        let frequencies = data_frequencies(problem);
        let mut wave = |_| {
            let phase =
                Field::sum(locals.iter().zip(&frequencies).map(|(t, top)| rng.random_range(-top..*top) * t));
            &envelope * (phase + rng.random_range(-3.2..3.2)).sin()
        };
        let features: Vec<Field> = (0..FEATURES).map(&mut wave).collect();

        let points = sample_points(domain, POINTS, &mut rng);
        let mut images = Vec::new();
        for feature in &features {
            images.extend(problem.operator().apply(feature)?.values(&points, domain.dimension()));
        }
        let load = source.values(&points, domain.dimension());
        let weights =
            least_norm(View::new(&images, FEATURES, POINTS).t(), View::new(&load, POINTS, 1), 1e-13);

        let u = Field::sum(features.iter().zip(weights.data()).map(|(feature, &weight)| weight * feature));
        Ok(Solution::new(self.name(), Function::from_field(domain, u, FEATURES), Stop::BudgetSpent))
    }
}
