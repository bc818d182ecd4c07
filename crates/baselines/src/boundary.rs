//! The boundary loss `β ∫ (Bu − g)²`, per unit of the domain's volume, on the faces that need one.

use ftt_core::training::{Network, weighted_choice};
use ftt_core::{Condition, Error, Problem, Side};
use ftt_dense::add_scaled;
use ftt_engine::{Batch, Order};
use quad::Face;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::NetworkSettings;
use crate::settings::finite_values;

/// `Σ factor · jets[place] − target`, with the square root of its weight worked in.
struct Residual {
    terms: Vec<(usize, f64)>,
    target: f64,
}

pub struct BoundaryLoss {
    batch: Box<dyn Batch>,
    residuals: Vec<Residual>,
    jets: Vec<f64>,
    adjoint: Vec<f64>,
    gradient: Vec<f64>,
}

/// The centres of equal cells on a face.
fn midpoints(face: &Face, spacing: f64) -> Vec<f64> {
    let mut points = vec![Vec::new()];
    for (axis, side) in face.cell.sides().iter().enumerate() {
        let count = if axis == face.axis { 1 } else { (side.length() / spacing).round().max(1.0) as usize };
        let centre = |k: usize| {
            if axis == face.axis { face.position() } else { side.at((k as f64 + 0.5) / count as f64) }
        };
        points =
            points.iter().flat_map(|point| (0..count).map(|k| [&point[..], &[centre(k)]].concat())).collect();
    }
    points.concat()
}

/// Each face's points, and the area that one of them stands for.
fn face_points(
    faces: &[Face],
    problem: &Problem,
    settings: &NetworkSettings,
    rng: &mut ChaCha8Rng,
) -> Vec<(Vec<f64>, f64)> {
    let domain = problem.domain();
    let ln_volume = domain.bounds().ln_volume() + domain.cell_shares().iter().sum::<f64>().ln();
    let areas: Vec<f64> = faces
        .iter()
        .map(|face| (face.cell.ln_volume() - ln_volume).exp() / face.cell.sides()[face.axis].length())
        .collect();
    let mut points = vec![Vec::new(); faces.len()];
    if let Some(spacing) = settings.boundary_spacing {
        points = faces.iter().map(|face| midpoints(face, spacing)).collect();
    } else if !faces.is_empty() {
        // Every face has one point at least.
        for draw in 0..faces.len() + settings.samples / 4 {
            let index = if draw < faces.len() { draw } else { weighted_choice(&areas, rng) };
            let (face, sides) = (&faces[index], faces[index].cell.sides().iter().enumerate());
            points[index].extend(
                sides.map(
                    |(axis, side)| if axis == face.axis { face.position() } else { side.at(rng.random()) },
                ),
            );
        }
    }
    let share = |(points, area): (Vec<f64>, f64)| {
        let count = points.len() / domain.dimension();
        (points, area / count as f64)
    };
    points.into_iter().zip(areas).map(share).collect()
}

impl BoundaryLoss {
    /// With `natural`, Neumann faces are left to the weak form.
    pub fn new(
        problem: &Problem,
        network: &Network,
        settings: &NetworkSettings,
        natural: bool,
        rng: &mut ChaCha8Rng,
    ) -> Result<Self, Error> {
        let (dimension, mut faces) = (problem.dimension(), problem.domain().faces());
        faces.retain(|face| match problem.condition(face.axis, face.side) {
            _ if !problem.has_boundary() => false,
            Condition::Dirichlet(_) => !problem.vanishing_ends(face.axis)[face.side as usize],
            Condition::Periodic => face.side == Side::Lower,
            _ => !natural,
        });
        let values_alone = faces
            .iter()
            .all(|face| matches!(problem.condition(face.axis, face.side), Condition::Dirichlet(_)));
        let order = if values_alone { Order::Value } else { Order::First };
        let streams = network.shape.streams(order);
        let (mut inputs, mut residuals, mut slopes) = (Vec::new(), Vec::new(), vec![[0.0; 2]; dimension]);
        // Adds a point, and returns the terms of `a·u + b·∂u/∂x_axis` there for any a and b.
        let mut add = |point: &[f64], axis: usize| {
            let (input, first) = (network.inputs(point), inputs.len() / dimension * streams);
            let envelope = network.envelope(&input, &mut slopes);
            inputs.extend(input);
            let (slope, stretch) = (slopes[axis][0], network.stretch(axis));
            move |a: f64, b: f64| {
                let derivative = (b != 0.0).then_some((first + 1 + axis, b * envelope * stretch));
                [(first, a * envelope + b * slope)].into_iter().chain(derivative).collect::<Vec<_>>()
            }
        };
        for (face, (points, area)) in faces.iter().zip(face_points(&faces, problem, settings, rng)) {
            let (root, axis) = ((settings.penalty * area).sqrt(), face.axis);
            let (reaction, normal, data) = match problem.condition(axis, face.side) {
                Condition::Dirichlet(value) => (1.0.into(), 0.0, value),
                Condition::Robin { reaction, flux } => (reaction.clone(), face.side.normal(), flux),
                _ => {
                    for point in points.chunks(dimension) {
                        let mut opposite = point.to_vec();
                        opposite[axis] = problem.domain().sides()[axis].upper();
                        let (near, far) = (add(point, axis), add(&opposite, axis));
                        let jump = |(a, b): (f64, f64)| Residual {
                            terms: [near(a, b), far(-a, -b)].concat(),
                            target: 0.0,
                        };
                        residuals.extend([(root, 0.0), (0.0, root)].map(jump));
                    }
                    continue;
                }
            };
            let (reactions, data) =
                (finite_values(&reaction, &points, dimension)?, finite_values(data, &points, dimension)?);
            for (p, point) in points.chunks(dimension).enumerate() {
                residuals.push(Residual {
                    terms: add(point, axis)(root * reactions[p], root * normal),
                    target: root * data[p],
                });
            }
        }
        let mut batch = settings.engine.batch(network.shape, order)?;
        if !inputs.is_empty() {
            batch.set_points(&inputs, None);
        }
        let jets = vec![0.0; inputs.len() / dimension * streams];
        Ok(Self { batch, residuals, adjoint: jets.clone(), jets, gradient: network.parameters.clone() })
    }

    /// The loss at `u = 0`.
    pub fn data_size(&self) -> f64 {
        self.residuals.iter().map(|residual| residual.target * residual.target).sum()
    }

    /// Returns the loss of `scale` times the network, and adds `weight` times its gradient to `gradient`.
    pub fn add(&mut self, parameters: &[f64], scale: f64, weight: f64, gradient: &mut [f64]) -> f64 {
        if self.residuals.is_empty() {
            return 0.0;
        }
        self.batch.forward(parameters, &mut self.jets);
        self.adjoint.fill(0.0);
        let mut loss = 0.0;
        for Residual { terms, target } in &self.residuals {
            let residual =
                scale * terms.iter().map(|&(place, factor)| factor * self.jets[place]).sum::<f64>() - target;
            terms.iter().for_each(|&(place, factor)| self.adjoint[place] += 2.0 * residual * scale * factor);
            loss += residual * residual;
        }
        self.batch.pull_back(parameters, &self.adjoint, &mut self.gradient);
        add_scaled(gradient, weight, &self.gradient);
        loss
    }
}
