//! The paper's physics-informed losses, by quadrature: `∫ (Lu − f)² + β ∫_∂ (Bu − g)²` over its value at
//! `u = 0`, and the Rayleigh quotient with the same penalty.

use ftt_engine::Order;
use ftt_field::field::Program;
use ftt_field::separate::{Separated, Separator, Site, Term};
use ftt_field::{Field, Result, limits};
use ftt_train::{Core, Train, Wide};
use rayon::prelude::*;

use super::Fttnn;
use super::axis::{Axis, Integrands};
use super::chain::{Link, contract};
use super::chebyshev::Transforms;
use super::stations::Stations;
use super::subnetworks::{Subnetwork, Subnetworks, amplitude};
use crate::discrete::terms;
use crate::problem::{Goal, Problem};
use crate::solution::{Function, Observer};
use crate::training::Objective;

/// Far below what training reaches.
const CROSS_TOLERANCE: f64 = 1e-8;

/// The largest tail of a core's series that training may use. It leaves the first gradient right to 1e-9.
const LARGEST_TAIL: f64 = 1e-7;

/// The tail is also kept below this share of the residual, so that the optimisers gain nothing from what the
/// nodes miss. The gradient's error is of the order of their product, and so a small share of the loss.
const TAIL_IN_RESIDUAL: f64 = 2e-4;

/// The loss is a difference of terms near 1, so one below this is mostly rounding.
const LEAST_LOSS: f64 = 1e-13;

/// Which sum a form goes into.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Quadratic = 0,
    Linear = 1,
    /// The denominator of the Rayleigh quotient.
    Mass = 2,
}

struct Form {
    separated: Separated,
    role: Role,
    on_boundary: bool,
}

pub struct IntegralLoss {
    subnetworks: Subnetworks,
    axes: Vec<Axis>,
    transforms: Transforms,
    /// Each form's role and weight.
    forms: Vec<(Role, f64)>,
    /// The loss at `u = 0`; an eigenproblem has none.
    constant: Option<Wide>,
    amplitude: Wide,
    /// At the last evaluation.
    last_loss: Option<f64>,
}

/// The forms of the loss, and for a source problem the source and the square of the boundary data.
fn forms(problem: &Problem, observer: &dyn Observer) -> Result<(Vec<Form>, Option<[Separated; 2]>)> {
    let domain = problem.domain();
    let mut separator = Separator::new(domain, CROSS_TOLERANCE, &observer);
    let masks: Vec<_> =
        domain.cells().iter().map(|cell| Term::plain(terms::mask(cell, domain, None))).collect();
    let inside = separator.separate(&masks)?;
    let [quadratic, linear, constant] = terms::boundary_loss(problem);
    let mut forms = Vec::new();
    for (terms, role) in [(quadratic, Role::Quadratic), (linear, Role::Linear)] {
        if terms.iter().any(|term| !term.coefficient.is_zero()) {
            forms.push(Form { separated: separator.separate(&terms)?, role, on_boundary: true });
        }
    }
    let mut push = |separated: Separated, role: Role| -> Result<()> {
        forms.push(Form { separated: separated.times(&inside)?, role, on_boundary: false });
        Ok(())
    };
    let data = match problem.goal() {
        Goal::Eigenpairs { weight, .. } => {
            push(separator.separate(&terms::weak(problem).0)?, Role::Quadratic)?;
            push(separator.separate(&[Term::plain(weight.clone())])?, Role::Mass)?;
            None
        }
        Goal::Approximate(_) | Goal::Fit(_) => unreachable!("these have the data loss"),
        Goal::HighestEigenpairs { .. } | Goal::Evolution { .. } | Goal::Extended => {
            unreachable!("it is not accepted")
        }
        Goal::Source(source) => {
            let operator = separator.separate(&terms::strong(problem)?)?;
            let source = separator.separate(&[Term::plain(source.clone())])?;
            push(operator.times(&operator.transposed())?, Role::Quadratic)?;
            push(operator.times(&source)?, Role::Linear)?;
            Some([source.times(&inside)?, separator.separate(&constant)?])
        }
    };
    Ok((forms, data))
}

/// One axis of a train whose norm is the source's.
fn source_core(source: &Site, stations: &Stations) -> Core {
    let values = Program::new(&source.functions()).run(&stations.points.nodes[stations.inside.clone()], 1);
    source.core(&values.scale_columns(&stations.points.root_weights()))
}

/// One axis of the integral of `data` over the boundary.
fn boundary_link(data: &Site, stations: &mut Stations) -> Result<Link> {
    let mut link = Link::new(data, [1, 1], false)?;
    for atom in stations.sample(data, true, false)?.atoms {
        link.blocks[atom.index] = stations.rules[atom.rule].weights.iter().sum();
    }
    Ok(link)
}

impl IntegralLoss {
    pub fn new(
        settings: &Fttnn,
        problem: &Problem,
        subnetworks: Subnetworks,
        parameters: &[f64],
        observer: &dyn Observer,
    ) -> Result<Self> {
        let rules = [Some(settings.quadrature), settings.boundary_quadrature].into_iter().flatten();
        let points: f64 = rules.map(|rule| rule.subintervals as f64 * rule.points as f64).sum();
        let outputs: usize = subnetworks.shapes.iter().map(|shape| shape.outputs).sum();
        limits::check(
            "the memory for this rank and quadrature, in numbers,",
            12.0 * points * outputs as f64,
            limits::NUMBERS,
        )?;

        let (forms, data) = forms(problem, observer)?;
        let order = if data.is_some() { Order::Second } else { Order::First };
        let mut transforms = Transforms::default();
        let mut axes = Vec::new();
        let mut source_cores = Vec::new();
        let mut boundary_links = Vec::new();
        for axis in 0..problem.dimension() {
            let network = Subnetwork::new(&subnetworks, axis, order, settings.engine)?;
            let functions: Vec<Field> =
                forms.iter().flat_map(|form| form.separated.sites[axis].functions()).collect();
            let mut stations = Stations::new(settings, problem, axis, &functions);
            let mut sampled = Vec::new();
            let mut links = Vec::new();
            for Form { separated, role, on_boundary } in &forms {
                let is_quadratic = *role != Role::Linear;
                sampled.push(stations.sample(&separated.sites[axis], *on_boundary, is_quadratic)?);
                links.push(Link::new(&separated.sites[axis], network.shape.ranks(), is_quadratic)?);
            }
            if let Some([source, boundary]) = &data {
                source_cores.push(source_core(&source.sites[axis], &stations));
                boundary_links.push(boundary_link(&boundary.sites[axis], &mut stations)?);
            }
            let memory = limits::NUMBERS / 4 / problem.dimension();
            let integrands = Integrands { network, stations, forms: sampled, memory };
            let start = &parameters[subnetworks.range(axis)];
            axes.push(Axis::new(integrands, links, settings.evaluation, start, &mut transforms));
        }
        let constant = data.map(|_| {
            let size = Train::new(source_cores).norm();
            size * size + contract(&mut boundary_links, |link| link) * settings.penalty
        });
        let weighted = |form: &Form| (form.role, if form.on_boundary { settings.penalty } else { 1.0 });
        let forms = forms.iter().map(weighted).collect();
        let mut loss =
            Self { subnetworks, axes, transforms, forms, constant, amplitude: 1.0.into(), last_loss: None };
        loss.forward(parameters);
        while loss.refine_nodes() {
            loss.forward(parameters);
        }
        if let Some(constant) = constant {
            // Directly, so that both evaluations have the same amplitude, and so the same loss.
            loss.forward_directly(parameters);
            let [quadratic, linear, _] = loss.sums();
            loss.amplitude = amplitude(quadratic, linear, constant);
            loss.constant = Some(if constant.is_zero() { quadratic } else { constant });
        }
        Ok(loss)
    }

    fn forward(&mut self, parameters: &[f64]) {
        let axes = self.axes.par_iter_mut().enumerate().with_max_len(1);
        axes.for_each(|(index, axis)| axis.forward(&parameters[self.subnetworks.range(index)]));
    }

    /// One axis at a time, since each takes many times the memory of its nodes.
    fn forward_directly(&mut self, parameters: &[f64]) {
        for (index, axis) in self.axes.iter_mut().enumerate() {
            axis.forward_directly(&parameters[self.subnetworks.range(index)]);
        }
    }

    /// From the axes' blocks, the forms' values, added up by role.
    fn sums(&mut self) -> [Wide; 3] {
        let mut sums = [0.0.into(); 3];
        for (index, &(role, weight)) in self.forms.iter().enumerate() {
            sums[role as usize] =
                sums[role as usize] + contract(&mut self.axes, |axis| &mut axis.links[index]) * weight;
        }
        sums
    }

    /// From the axes' blocks, the loss and its derivative in each sum.
    fn loss(&mut self) -> (f64, [Wide; 3]) {
        let [quadratic, linear, mass] = self.sums();
        let scale = self.amplitude;
        let one = Wide::from(1.0);
        let (loss, factors) = match self.constant {
            Some(constant) => {
                let factors = [scale * scale / constant, scale * -2.0 / constant, 0.0.into()];
                ((quadratic * factors[0] + linear * factors[1] + one).to_f64(), factors)
            }
            None => {
                let quotient = (quadratic / mass).to_f64();
                (quotient, [one / mass, 0.0.into(), one / mass * -quotient])
            }
        };
        self.last_loss = Some(loss);
        (loss, factors)
    }
}

impl Objective for IntegralLoss {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        self.forward(parameters);
        let (loss, by_role) = self.loss();
        let factors: Vec<Wide> =
            self.forms.iter().map(|&(role, weight)| by_role[role as usize] * weight).collect();
        let axes = self.axes.par_iter_mut().zip(self.subnetworks.split(gradient)).enumerate().with_max_len(1);
        axes.for_each(|(index, (axis, gradient))| {
            axis.backward(&parameters[self.subnetworks.range(index)], &factors, gradient);
        });
        loss
    }

    fn function(&self, parameters: &[f64]) -> Function {
        let function = self.subnetworks.function(parameters, self.amplitude);
        if self.constant.is_some() { function } else { function.normalised() }
    }

    fn eigenvalue(&self) -> Option<f64> {
        self.last_loss.filter(|_| self.constant.is_none())
    }

    fn refine_nodes(&mut self) -> bool {
        // A Rayleigh quotient does not show its residual, and is off by only the square of an error.
        let squared_residual = self.last_loss.filter(|_| self.constant.is_some()).unwrap_or(1.0);
        let largest_tail = LARGEST_TAIL.min(TAIL_IN_RESIDUAL * squared_residual.max(LEAST_LOSS).sqrt());
        let mut has_refined = false;
        for axis in &mut self.axes {
            has_refined |= axis.refine(largest_tail, &mut self.transforms);
        }
        has_refined
    }

    fn node_counts(&self) -> Vec<Option<usize>> {
        self.axes.iter().map(Axis::nodes).collect()
    }

    fn direct_loss(&mut self, parameters: &[f64]) -> Option<f64> {
        self.forward_directly(parameters);
        Some(self.loss().0)
    }
}
