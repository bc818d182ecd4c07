//! The Deep Ritz method of E and Yu.
//!
//! On a fixed sample the network learns the sample, and its quotient falls below the true eigenvalue. So
//! every Adam epoch has fresh points, L-BFGS keeps what is best on held-out ones, and the eigenvalue that
//! is reported comes from millions more.

use ftt_core::training::{Network, Objective, check_anchored, minimise, sample_points};
use ftt_core::{
    Condition, Derivative, Error, Field, Function, Goal, Method, Observer, Problem, Side, Solution, Stop,
};
use ftt_engine::{Batch, Order};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::boundary::BoundaryLoss;
use crate::settings::finite_values;
use crate::{NetworkSettings, pilot};

/// In units of the training sample.
const HELD_OUT_SAMPLES: usize = 8;
const SCORING_SAMPLES: usize = 200;

/// L-BFGS is reviewed this often, and stops after this many epochs with no gain.
const REVIEW_EPOCHS: usize = 2;
const PATIENCE: usize = 40;

/// Minimises the Rayleigh quotient, or a source problem's energy, by Monte Carlo.
#[derive(Clone, Debug, Default)]
pub struct DeepRitz(pub NetworkSettings);

/// The means of `Σ a_k u_k² + c u²`, and of `w u²` or `f u`.
type Means = [f64; 2];

struct RitzLoss<'a> {
    problem: &'a Problem,
    network: Network,
    samples: usize,
    is_eigen: bool,
    /// Each axis's `a`, then `c`, then `w` or `f`.
    fields: Vec<Field>,
    rng: ChaCha8Rng,
    points: Vec<f64>,
    inputs: Vec<f64>,
    coefficients: Vec<Vec<f64>>,
    batch: Box<dyn Batch>,
    /// The network's jets, then the first mean's derivative in them; and the second mean's in each value.
    jets: Vec<f64>,
    second_adjoint: Vec<f64>,
    boundary: BoundaryLoss,
    /// What a source problem's energy is measured in.
    unit: f64,
    last: f64,
    /// The best held-out loss, with its epoch and parameters.
    best: Option<(f64, usize, Vec<f64>)>,
}

impl<'a> RitzLoss<'a> {
    fn new(settings: &NetworkSettings, problem: &'a Problem, network: Network) -> Result<Self, Error> {
        let (dimension, mut rng) = (problem.dimension(), ChaCha8Rng::seed_from_u64(settings.seed));
        rng.set_stream(1);
        let (data, is_eigen) = match problem.goal() {
            Goal::Eigenpairs { weight, .. } => (weight, true),
            Goal::Source(source) => (source, false),
            _ => return Err(Error::unsupported("drm", "it needs a differential equation")),
        };
        let mut fields = vec![Field::from(0.0); dimension + 1];
        for (coefficient, derivative) in problem.operator().leading_terms() {
            match derivative {
                Derivative::Second(axis, _) => fields[axis] = &fields[axis] - coefficient,
                _ => fields[dimension] = &fields[dimension] + coefficient,
            }
        }
        fields.push(data.clone());
        let mut loss = Self {
            boundary: BoundaryLoss::new(problem, &network, settings, true, &mut rng)?,
            batch: settings.engine.batch(network.shape, Order::First)?,
            jets: vec![0.0; settings.samples * (1 + dimension)],
            second_adjoint: vec![0.0; settings.samples],
            samples: settings.samples,
            points: Vec::new(),
            inputs: Vec::new(),
            coefficients: Vec::new(),
            unit: 1.0,
            last: f64::NAN,
            best: None,
            problem,
            network,
            is_eigen,
            fields,
            rng,
        };
        loss.resample();
        loss.fields.iter().try_for_each(|field| finite_values(field, &loss.points, dimension).map(drop))?;
        let parameters = loss.network.parameters.clone();
        let energy = loss.means(&parameters)[0].abs();
        if !(1e-150..1e150).contains(&energy) {
            return Err(Error::unsupported(
                "drm",
                "its boundary factor or the data leave f64's range in this dimension",
            ));
        }
        if !is_eigen {
            // A start of about the size that the data ask for, whatever their units.
            let values = loss.network.function(&parameters).values(&loss.points)?;
            let mean_square = |values: &[f64]| ftt_dense::dot(values, values) / values.len() as f64;
            let mass = mean_square(&values);
            let data = mean_square(&loss.coefficients[dimension + 1]) * mass / energy
                + loss.boundary.data_size() / settings.penalty;
            loss.unit = if data > 0.0 { data } else { energy };
            loss.network.scale = (loss.unit / energy).sqrt();
        }
        Ok(loss)
    }

    fn load(&mut self, points: Vec<f64>) {
        self.inputs = self.network.inputs(&points);
        self.batch.set_points(&self.inputs, None);
        self.coefficients =
            self.fields.iter().map(|field| field.values(&points, self.problem.dimension())).collect();
        self.points = points;
    }

    fn means(&mut self, parameters: &[f64]) -> Means {
        let (dimension, share) = (self.problem.dimension(), 1.0 / self.samples as f64);
        self.batch.forward(parameters, &mut self.jets);
        let (mut means, mut slopes) = ([0.0; 2], vec![[0.0; 2]; dimension]);
        for (p, (jet, input)) in
            self.jets.chunks_mut(1 + dimension).zip(self.inputs.chunks(dimension)).enumerate()
        {
            let (envelope, value) = (self.network.envelope(input, &mut slopes), jet[0]);
            let (u, reaction, data) =
                (envelope * value, self.coefficients[dimension][p], self.coefficients[dimension + 1][p]);
            means[0] += share * reaction * u * u;
            jet[0] = 2.0 * share * reaction * u * envelope;
            for axis in 0..dimension {
                let along = envelope * self.network.stretch(axis);
                let slope = along * jet[1 + axis] + slopes[axis][0] * value;
                let flux = share * self.coefficients[axis][p] * slope;
                means[0] += flux * slope;
                jet[0] += 2.0 * flux * slopes[axis][0];
                jet[1 + axis] = 2.0 * flux * along;
            }
            means[1] += share * data * if self.is_eigen { u * u } else { u };
            self.second_adjoint[p] = share * data * envelope * if self.is_eigen { 2.0 * u } else { 1.0 };
        }
        means
    }

    /// The loss, and its derivatives in the two means.
    fn combine(&self, [energy, second]: Means) -> (f64, Means) {
        match self.is_eigen {
            true => (energy / second, [1.0 / second, -energy / (second * second)]),
            false => ((energy - 2.0 * second) / self.unit, [1.0 / self.unit, -2.0 / self.unit]),
        }
    }

    /// The loss on `count` samples that training never sees. A stream always gives the same ones.
    fn on_fresh_points(&mut self, parameters: &[f64], count: usize, stream: u64) -> f64 {
        let (training, mut rng) =
            (std::mem::take(&mut self.points), ChaCha8Rng::from_seed(self.rng.get_seed()));
        rng.set_stream(stream);
        let mut total =
            [self.boundary.add(parameters, self.network.scale, 0.0, &mut parameters.to_vec()), 0.0];
        for _ in 0..count {
            self.load(sample_points(self.problem.domain(), self.samples, &mut rng));
            total
                .iter_mut()
                .zip(self.means(parameters))
                .for_each(|(total, mean)| *total += mean / count as f64);
        }
        self.load(training);
        self.combine(total).0
    }

    fn held_out(&mut self, parameters: &[f64]) -> f64 {
        self.on_fresh_points(parameters, HELD_OUT_SAMPLES, 2)
    }
}

impl Objective for RitzLoss<'_> {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let [energy, second] = self.means(parameters);
        let mut boundary_gradient = vec![0.0; gradient.len()];
        let penalty = self.boundary.add(parameters, self.network.scale, 1.0, &mut boundary_gradient);
        let (loss, factors) = self.combine([energy + penalty, second]);
        for (jet, second) in self.jets.chunks_mut(1 + self.problem.dimension()).zip(&self.second_adjoint) {
            ftt_dense::scale(jet, factors[0]);
            jet[0] += factors[1] * second;
        }
        self.batch.pull_back(parameters, &self.jets, gradient);
        ftt_dense::add_scaled(gradient, factors[0], &boundary_gradient);
        self.last = loss;
        loss
    }

    fn function(&self, parameters: &[f64]) -> Function {
        self.network.function(parameters)
    }

    fn eigenvalue(&self) -> Option<f64> {
        self.is_eigen.then_some(self.last)
    }

    fn resample(&mut self) {
        let points = sample_points(self.problem.domain(), self.samples, &mut self.rng);
        self.load(points);
    }

    fn review(&mut self, epoch: usize, parameters: &[f64]) -> Option<Stop> {
        if epoch.is_multiple_of(REVIEW_EPOCHS) {
            let loss = self.held_out(parameters);
            if self.best.as_ref().is_none_or(|best| loss < best.0) {
                self.best = Some((loss, epoch, parameters.to_vec()));
            }
        }
        self.best.as_ref().filter(|best| epoch >= best.1 + PATIENCE).map(|_| Stop::HeldOutError)
    }
}

impl DeepRitz {
    fn start<'a>(&self, problem: &'a Problem, observer: &dyn Observer) -> Result<RitzLoss<'a>, Error> {
        self.accepts(problem)?;
        let loss = |network: Network| RitzLoss::new(&self.0, problem, network);
        let pilots = (pilot::usual_starts(problem), self.0.schedule.adam_epochs / 20);
        loss(pilot::choose(&self.0, problem, observer, pilots, loss, |loss, parameters| {
            loss.held_out(parameters) * loss.unit
        })?)
    }
}

impl Method for DeepRitz {
    fn name(&self) -> &str {
        "drm"
    }

    fn accepts(&self, problem: &Problem) -> Result<(), Error> {
        check_anchored(self.name(), problem)?;
        let mut conditions =
            (0..problem.dimension()).flat_map(|axis| Side::BOTH.map(|side| problem.condition(axis, side)));
        let reason = match problem.goal() {
            Goal::Eigenpairs { count: 2.., .. } => "it finds only the lowest eigenvalue; use spectral",
            _ if !problem.has_boundary() => "it needs a differential equation",
            goal if !matches!(goal, Goal::Source(_) | Goal::Eigenpairs { .. }) => {
                "it takes only a source, or a lowest eigenvalue; use spectral"
            }
            _ if !problem.is_plainly_symmetric() => "it needs an operator of the form -div(a*grad(u)) + c*u",
            _ if !conditions
                .all(|c| matches!(c, Condition::Dirichlet(_)) || *c == Condition::neumann(0.0)) =>
            {
                "it takes only Dirichlet conditions and dn(u) = 0"
            }
            _ => return Ok(()),
        };
        Err(Error::unsupported("drm", reason))
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution, Error> {
        let mut loss = self.start(problem, observer)?;
        let mut parameters = loss.network.parameters.clone();
        let trained = minimise(self.name(), &mut loss, &mut parameters, self.0.schedule, observer);
        let last = loss.held_out(&parameters);
        if let Some((_, _, best)) = loss.best.take().filter(|best| best.0 < last) {
            parameters = best;
        }
        let count = if observer.stop().is_some() { HELD_OUT_SAMPLES } else { SCORING_SAMPLES };
        let eigenvalue = loss.is_eigen.then(|| loss.on_fresh_points(&parameters, count, 3));
        if loss.is_eigen {
            let root_mean_square = loss.means(&parameters)[1].sqrt();
            let ln_volume = problem.domain().bounds().ln_volume()
                + problem.domain().cell_shares().iter().sum::<f64>().ln();
            let mean: f64 = loss.function(&parameters).values(&loss.points)?.iter().sum();
            let scale = (-ln_volume / 2.0).exp() / root_mean_square.copysign(mean);
            loss.network.scale = if scale.is_normal() { scale } else { 1.0 };
        }
        let mut solution = Solution::new(self.name(), loss.function(&parameters), trained.report.stop);
        solution.report = trained.report;
        solution.report.eigenvalues = eigenvalue.into_iter().filter(|value| value.is_finite()).collect();
        Ok(solution)
    }
}

#[cfg(test)]
mod tests {
    use ftt_core::training::Schedule;
    use ftt_core::{Domain, div, grad, unknown, x};

    use super::*;

    #[test]
    fn both_losses_match_pointwise_sums_and_finite_differences() {
        let (domain, u) = (Domain::cuboid(&[[0.0, 1.0], [-1.0, 2.0]]).unwrap(), unknown(2));
        let (a, c) = (1.0 + x(0) * x(0), x(1).cos());
        let operator = -div(&a * grad(&u)) + &c * &u;
        let settings = NetworkSettings {
            width: 6,
            samples: 50,
            schedule: Schedule::new(0, 0, 0.1),
            ..Default::default()
        };
        for problem in
            [Problem::eigenpairs(domain.clone(), operator.clone(), 1), Problem::new(domain, operator, x(0))]
        {
            let problem = problem.unwrap();
            let mut loss = DeepRitz(settings.clone()).start(&problem, &()).unwrap();
            let (parameters, mut gradient) =
                (loss.network.parameters.clone(), loss.network.parameters.clone());
            let (value, function) = (loss.evaluate(&parameters, &mut gradient), loss.function(&parameters));
            let mut means = [0.0; 2];
            for point in loss.points.chunks(2) {
                let (u, slope) = (function.at(point).unwrap().value, function.gradient(point).unwrap());
                means[0] += (a.at(point) * ftt_dense::dot(&slope, &slope) + c.at(point) * u * u) / 50.0;
                means[1] += u * if loss.is_eigen { u } else { point[0] } / 50.0;
            }
            assert!((value / loss.combine(means).0 - 1.0).abs() < 1e-12);
            for k in (0..parameters.len()).step_by(5) {
                let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                    let mut moved = parameters.clone();
                    moved[k] += step;
                    loss.evaluate(&moved, &mut moved.clone())
                });
                assert!(((ahead - behind) / 2e-6 - gradient[k]).abs() < 1e-7 * ftt_dense::norm(&gradient));
            }
        }
    }
}
