//! The physics-informed neural network of Raissi, Perdikaris and Karniadakis.

use ftt_core::training::{
    Initialisation, Network, Objective, STARTING_SIZE, Tuning, check_anchored, minimise,
};
use ftt_core::{Derivative, Error, Field, Function, Goal, Method, Observer, Problem, Solution};
use ftt_dense::{dot, norm, scale};
use ftt_engine::{Batch, Order};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::boundary::BoundaryLoss;
use crate::collocation::Collocation;
use crate::settings::finite_values;
use crate::{NetworkSettings, pilot};

/// Minimises the squared residual at random points, plus the boundary loss.
///
/// With about as many parameters as points, a network learns its sample. So each Adam epoch has fresh
/// points, and L-BFGS keeps a sample for only a few.
#[derive(Clone, Debug, Default)]
pub struct Pinn(pub NetworkSettings);

/// The loss over its value at `u = 0`.
struct ResidualLoss {
    network: Network,
    problem: Problem,
    order: Order,
    /// The operator's coefficients, and last the source.
    fields: Vec<Field>,
    derivatives: Vec<Derivative>,
    samples: usize,
    rng: ChaCha8Rng,
    batch: Box<dyn Batch>,
    boundary: BoundaryLoss,
    /// One over the loss at `u = 0`.
    weight: f64,
}

/// Also returns the generator, for the later ones.
fn first_sample(settings: &NetworkSettings, problem: &Problem) -> (Collocation, ChaCha8Rng) {
    let mut rng = ChaCha8Rng::seed_from_u64(settings.seed);
    rng.set_stream(1);
    (Collocation::draw(problem, settings.samples, &mut rng), rng)
}

impl ResidualLoss {
    fn new(settings: &NetworkSettings, problem: &Problem, network: Network) -> Result<Self, Error> {
        let (Goal::Source(source) | Goal::Approximate(source)) = problem.goal() else {
            return Err(Error::unsupported("pinn", "it needs a source"));
        };
        let (sample, mut rng) = first_sample(settings, problem);
        let order = if problem.has_boundary() { Order::Second } else { Order::Value };
        let (mut fields, derivatives): (Vec<_>, _) = problem.operator().terms()?.into_iter().unzip();
        fields.push(source.clone());
        fields
            .iter()
            .try_for_each(|field| finite_values(field, &sample.points, problem.dimension()).map(drop))?;
        let mut loss = Self {
            boundary: BoundaryLoss::new(problem, &network, settings, false, &mut rng)?,
            batch: settings.engine.batch(network.shape, order)?,
            problem: problem.clone(),
            samples: settings.samples,
            weight: 1.0,
            network,
            order,
            fields,
            derivatives,
            rng,
        };

        // As for FTTNN, a fixed factor sizes the start by the data, whatever their units.
        let ((rows, targets), parameters) = (loss.load(&sample), loss.network.parameters.clone());
        let (boundary, mut scratch) = (&mut loss.boundary, parameters.clone());
        loss.batch.set_residuals(&rows, &vec![0.0; targets.len()]);
        let inside = loss.batch.least_squares(&parameters, &mut scratch);
        let [ahead, behind] = [1.0, -1.0].map(|sign| boundary.add(&parameters, sign, 0.0, &mut scratch));
        let own = inside + (ahead + behind) / 2.0 - boundary.data_size();
        let data =
            Some(dot(&targets, &targets) + boundary.data_size()).filter(|&size| size > 0.0).unwrap_or(own);
        (loss.network.scale, loss.weight) = (STARTING_SIZE * (data / own).sqrt(), 1.0 / data);
        if !norm(&loss.load(&sample).0).is_finite() {
            return Err(Error::unsupported(
                "pinn",
                "its boundary factor or the data leave f64's range in this dimension",
            ));
        }
        Ok(loss)
    }

    /// Gives the batch these points and their residuals, and returns its rows and targets.
    /// A row has what multiplies the network's value, its gradient and its second-order stream.
    fn load(&mut self, Collocation { points, weights }: &Collocation) -> (Vec<f64>, Vec<f64>) {
        let (network, dimension) = (&self.network, self.problem.dimension());
        let (inputs, streams) = (network.inputs(points), network.shape.streams(self.order));
        let mut values: Vec<_> = self.fields.iter().map(|field| field.values(points, dimension)).collect();
        let mut targets = values.pop().unwrap_or_default();

        // With u = E·N:  u_k = E_k N + E N_k  and  u_kk = E_kk N + 2 E_k N_k + E N_kk.
        let (mut rows, mut curvature) = (vec![0.0; self.samples * streams], vec![0.0; points.len()]);
        let mut slopes = vec![[0.0; 2]; dimension];
        for (p, row) in rows.chunks_mut(streams).enumerate() {
            let envelope = network.envelope(&inputs[p * dimension..][..dimension], &mut slopes);
            for (values, derivative) in values.iter().zip(&self.derivatives) {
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
                    _ => unreachable!("no other derivative is accepted"),
                }
            }
            let root = (self.weight * weights[p]).sqrt();
            scale(row, root);
            targets[p] *= root;
        }
        self.batch.set_points(&inputs, Some(&curvature));
        self.batch.set_residuals(&rows, &targets);
        (rows, targets)
    }
}

impl Objective for ResidualLoss {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let inside = self.batch.least_squares(parameters, gradient);
        inside + self.weight * self.boundary.add(parameters, self.network.scale, self.weight, gradient)
    }

    fn function(&self, parameters: &[f64]) -> Function {
        self.network.function(parameters)
    }

    fn resample(&mut self) {
        let sample = Collocation::draw(&self.problem, self.samples, &mut self.rng);
        self.load(&sample);
    }

    fn tuning(&self) -> Tuning {
        Tuning::sampled(self.network.shape)
    }
}

impl Pinn {
    /// The points and weights that a new [`objective`](Self::objective) holds.
    #[doc(hidden)]
    pub fn first_sample(&self, problem: &Problem) -> (Vec<f64>, Vec<f64>) {
        let Collocation { points, weights } = first_sample(&self.0, problem).0;
        (points, weights)
    }

    /// The loss of a problem, and the parameters that training would start from.
    #[doc(hidden)]
    pub fn objective(
        &self,
        problem: &Problem,
        observer: &dyn Observer,
    ) -> Result<(Box<dyn Objective>, Vec<f64>), Error> {
        self.accepts(problem)?;
        let mut starts = pilot::usual_starts(problem);
        starts.push(Initialisation::AlongAxes(pilot::waves(problem, 0.75)));
        // The best start can lead only after a thousand epochs, so the pilots are long and on small samples.
        let pilots = (starts, self.0.schedule.adam_epochs / 4);
        let light = NetworkSettings { samples: self.0.samples.div_ceil(5), ..self.0.clone() };
        let loss = |network: Network| ResidualLoss::new(&light, problem, network);
        let score = |loss: &mut ResidualLoss, parameters: &[f64]| {
            let fresh = |_| {
                loss.resample();
                loss.evaluate(parameters, &mut parameters.to_vec())
            };
            (0..5).map(fresh).sum()
        };
        let network = pilot::choose(&self.0, problem, observer, pilots, loss, score)?;
        Ok((Box::new(ResidualLoss::new(&self.0, problem, network.clone())?), network.parameters))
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
        let is_carried = |derivative: Derivative| match derivative {
            Derivative::Second(i, j) => i == j,
            other => matches!(other, Derivative::Value | Derivative::First(_)),
        };
        match terms.iter().all(|term| is_carried(term.1)) {
            true => Ok(()),
            false => Err(Error::unsupported("pinn", "it has no mixed derivatives; use fttnn or spectral")),
        }
    }

    fn solve_observed(&self, problem: &Problem, observer: &dyn Observer) -> Result<Solution, Error> {
        let (mut objective, mut parameters) = self.objective(problem, observer)?;
        Ok(minimise(self.name(), &mut *objective, &mut parameters, self.0.schedule, observer))
    }
}
