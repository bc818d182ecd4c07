//! The physics-informed neural network of Raissi, Perdikaris and Karniadakis.

use ftt_core::training::{Network, Objective, STARTING_SIZE, check_anchored, minimise, sample_points};
use ftt_core::{Derivative, Error, Function, Goal, Method, Observer, Problem, Solution};
use ftt_dense::{dot, norm, scale};
use ftt_engine::{Batch, Order};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::boundary::BoundaryLoss;
use crate::settings::finite_values;
use crate::{NetworkSettings, pilot};

/// Minimises the squared residual at a fixed random sample, plus the boundary loss.
#[derive(Clone, Debug, Default)]
pub struct Pinn(pub NetworkSettings);

/// The loss over its value at `u = 0`.
struct ResidualLoss {
    network: Network,
    batch: Box<dyn Batch>,
    /// At each point, what multiplies the network's value, its gradient and its second-order stream.
    rows: Vec<f64>,
    targets: Vec<f64>,
    boundary: BoundaryLoss,
    boundary_weight: f64,
}

impl ResidualLoss {
    fn new(settings: &NetworkSettings, problem: &Problem, mut network: Network) -> Result<Self, Error> {
        let (Goal::Source(source) | Goal::Approximate(source)) = problem.goal() else {
            return Err(Error::unsupported("pinn", "it needs a source"));
        };
        let (dimension, mut rng) = (problem.dimension(), ChaCha8Rng::seed_from_u64(settings.seed));
        rng.set_stream(1);
        let points = sample_points(problem.domain(), settings.samples, &mut rng);
        let order = if problem.has_boundary() { Order::Second } else { Order::Value };
        let (inputs, streams) = (network.inputs(&points), network.shape.streams(order));
        let mut terms = Vec::new();
        for (coefficient, derivative) in problem.operator().terms()? {
            terms.push((finite_values(&coefficient, &points, dimension)?, derivative));
        }

        // With u = E·N:  u_k = E_k N + E N_k  and  u_kk = E_kk N + 2 E_k N_k + E N_kk.
        let (mut rows, mut curvature) = (vec![0.0; settings.samples * streams], vec![0.0; points.len()]);
        let mut slopes = vec![[0.0; 2]; dimension];
        for (p, row) in rows.chunks_mut(streams).enumerate() {
            let envelope = network.envelope(&inputs[p * dimension..][..dimension], &mut slopes);
            for (values, derivative) in &terms {
                match *derivative {
                    Derivative::Value => row[0] += values[p] * envelope,
                    Derivative::First(k) => {
                        row[0] += values[p] * slopes[k][0];
                        row[1 + k] += values[p] * envelope * network.stretch(k);
                    }
                    Derivative::Second(k, _) => {
                        row[0] += values[p] * slopes[k][1];
                        row[1 + k] += 2.0 * values[p] * slopes[k][0] * network.stretch(k);
                        row[1 + dimension] = envelope;
                        curvature[p * dimension + k] = values[p] * network.stretch(k).powi(2);
                    }
                }
            }
        }
        let mut batch = settings.engine.batch(network.shape, order)?;
        batch.set_points(&inputs, Some(&curvature));
        let mut targets = finite_values(source, &points, dimension)?;
        let mut boundary = BoundaryLoss::new(problem, &network, settings, false, &mut rng)?;

        // As for FTTNN, a fixed factor sizes the start by the data, whatever their units.
        let (count, mut scratch) = (settings.samples as f64, network.parameters.clone());
        let inside =
            batch.least_squares(&network.parameters, &rows, &vec![0.0; targets.len()], &mut scratch) / count;
        let [ahead, behind] =
            [1.0, -1.0].map(|sign| boundary.add(&network.parameters, sign, 0.0, &mut scratch));
        let own = inside + (ahead + behind) / 2.0 - boundary.data_size();
        let data = Some(dot(&targets, &targets) / count + boundary.data_size())
            .filter(|&size| size > 0.0)
            .unwrap_or(own);
        network.scale = STARTING_SIZE * (data / own).sqrt();
        scale(&mut rows, network.scale / (count * data).sqrt());
        scale(&mut targets, 1.0 / (count * data).sqrt());
        if !norm(&rows).is_finite() {
            return Err(Error::unsupported(
                "pinn",
                "its boundary factor or the data leave f64's range in this dimension",
            ));
        }
        Ok(Self { network, batch, rows, targets, boundary, boundary_weight: 1.0 / data })
    }
}

impl Objective for ResidualLoss {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let inside = self.batch.least_squares(parameters, &self.rows, &self.targets, gradient);
        inside
            + self.boundary_weight
                * self.boundary.add(parameters, self.network.scale, self.boundary_weight, gradient)
    }

    fn function(&self, parameters: &[f64]) -> Function {
        self.network.function(parameters)
    }

    fn is_costly(&self) -> bool {
        true
    }
}

impl Pinn {
    /// The loss of a problem, and the parameters that training would start from.
    pub fn objective(
        &self,
        problem: &Problem,
        observer: &dyn Observer,
    ) -> Result<(Box<dyn Objective>, Vec<f64>), Error> {
        self.accepts(problem)?;
        let loss = |network: Network| ResidualLoss::new(&self.0, problem, network);
        let score =
            |loss: &mut ResidualLoss, parameters: &[f64]| loss.evaluate(parameters, &mut parameters.to_vec());
        let network = pilot::choose(&self.0, problem, observer, loss, score)?;
        Ok((Box::new(loss(network.clone())?), network.parameters))
    }
}

impl Method for Pinn {
    fn name(&self) -> &str {
        "pinn"
    }

    fn accepts(&self, problem: &Problem) -> Result<(), Error> {
        check_anchored(self.name(), problem)?;
        if !matches!(problem.goal(), Goal::Source(_) | Goal::Approximate(_)) {
            return Err(Error::unsupported(
                "pinn",
                "it needs a source; for an eigenvalue use drm, fttnn or spectral",
            ));
        }
        let terms =
            problem.operator().terms().map_err(|cause| Error::unsupported("pinn", &cause.to_string()))?;
        match terms.iter().any(|(_, derivative)| matches!(derivative, Derivative::Second(i, j) if i != j)) {
            true => Err(Error::unsupported("pinn", "it has no mixed derivatives; use fttnn or spectral")),
            false => Ok(()),
        }
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution, Error> {
        let (mut objective, mut parameters) = self.objective(problem, observer)?;
        Ok(minimise(self.name(), &mut *objective, &mut parameters, self.0.schedule, observer))
    }
}
