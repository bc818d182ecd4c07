//! The paper's physics-informed losses, by quadrature: `∫ (Lu − f)² + β ∫_∂ (Bu − g)²` over its value at
//! `u = 0`, and the Rayleigh quotient with the same penalty.

use ftt_dense::Matrix;
use ftt_engine::{Batch, Order};
use ftt_field::axis::Quadrature;
use ftt_field::expansion::{boundary_factor, local};
use ftt_field::field::Program;
use ftt_field::separate::{Landmarks, Separated, Separator, Term};
use ftt_field::{Field, Result, limits};
use ftt_train::{Train, Wide};
use rayon::prelude::*;

use super::form::{FormSite, Stations, contract};
use super::subnetworks::{Subnetworks, amplitude};
use super::{Fttnn, Resolution};
use crate::discrete::terms;
use crate::problem::{Goal, Problem};
use crate::solution::{Function, Observer};
use crate::training::Objective;

/// Far below what training reaches.
const CROSS_TOLERANCE: f64 = 1e-8;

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

/// One network, at its axis's points.
struct Axis {
    batch: Box<dyn Batch + Send>,
    /// At each point, Leibniz's rule from the network's derivatives to the core's: `[core order][network order]`.
    leibniz: Vec<[[f64; 3]; 3]>,
    /// `[point][order][output]`, as the engine has them.
    jets: Vec<f64>,
    /// `[order][point][output]`
    cores: Vec<f64>,
    adjoint: Vec<f64>,
    outputs: usize,
    sites: Vec<FormSite>,
    gradient: Vec<f64>,
}

pub struct IntegralLoss {
    subnetworks: Subnetworks,
    axes: Vec<Axis>,
    /// Each form's role and weight.
    forms: Vec<(Role, f64)>,
    /// The loss at `u = 0`; an eigenproblem has none.
    constant: Option<Wide>,
    amplitude: Wide,
    eigenvalue: Option<f64>,
}

/// An axis's nodes: inside, then along the faces if they have a rule of their own, then the box edges.
fn stations(
    settings: &Fttnn,
    problem: &Problem,
    axis: usize,
    functions: &[Field],
) -> (Quadrature, [std::ops::Range<usize>; 3]) {
    let (side, edges, mut points) =
        (problem.domain().sides()[axis], problem.domain().edges(axis), Quadrature::default());
    let breaks = if functions.iter().any(|f| f.may_jump_along(0)) {
        Landmarks::find(functions, side).breaks
    } else {
        Vec::new()
    };
    let mut push = |rule: Resolution| {
        let mut ends = [&side.breakpoints(rule.subintervals.max(1))[..], &edges, &breaks].concat();
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|next, kept| *next - *kept < 1e-13 * side.length());
        let start = points.nodes.len();
        points.push(&ends, rule.points, side.length());
        start..points.nodes.len()
    };
    let inside = push(settings.quadrature);
    let along_faces = settings.boundary_quadrature.map_or(inside.clone(), &mut push);
    let at_edges = points.nodes.len()..points.nodes.len() + edges.len();
    points.weights.extend(edges.iter().map(|_| 1.0 / side.length()));
    points.nodes.extend(edges);
    (points, [inside, along_faces, at_edges])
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
        Goal::HighestEigenpairs { .. } => unreachable!("it is not accepted"),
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

impl IntegralLoss {
    pub fn new(
        settings: &Fttnn,
        problem: &Problem,
        subnetworks: Subnetworks,
        parameters: &[f64],
        observer: &dyn Observer,
    ) -> Result<Self> {
        let rules = [Some(settings.quadrature), settings.boundary_quadrature].into_iter().flatten();
        let nodes: f64 = rules.map(|rule| rule.subintervals as f64 * rule.points as f64).sum();
        let outputs: usize = subnetworks.shapes.iter().map(|shape| shape.outputs).sum();
        limits::check(
            "the memory for this rank and quadrature, in numbers,",
            12.0 * nodes * outputs as f64,
            limits::NUMBERS,
        )?;

        let (forms, data) = forms(problem, observer)?;
        let order = if data.is_some() { Order::Second } else { Order::First };
        let (mut axes, mut source_cores, mut boundary_cores) = (Vec::new(), Vec::new(), Vec::new());
        for (axis, &shape) in subnetworks.shapes.iter().enumerate() {
            let functions: Vec<Field> =
                forms.iter().flat_map(|form| form.separated.sites[axis].functions()).collect();
            let (points, [inside, along_faces, edges]) = stations(settings, problem, axis, &functions);
            let ranks = [subnetworks.ranks[axis], subnetworks.ranks[axis + 1]];
            let on = |boundary: bool| Stations {
                points: &points,
                along: if boundary { &along_faces } else { &inside }.clone(),
                edges: edges.clone(),
            };
            let site = |form: &Form| {
                FormSite::new(
                    &form.separated.sites[axis],
                    axis,
                    &on(form.on_boundary),
                    ranks,
                    form.role != Role::Linear,
                )
            };
            let sites = forms.iter().map(site).collect::<Result<_>>()?;
            if let Some([source, boundary]) = &data {
                let values =
                    Program::new(&source.sites[axis].functions()).run(&points.nodes[inside.clone()], 1);
                source_cores.push(source.sites[axis].core(&values.scale_columns(&points.root_weights())));
                let mut integrals = FormSite::new(&boundary.sites[axis], axis, &on(true), [1, 1], false)?;
                integrals.integrate(&vec![1.0; points.nodes.len()]);
                boundary_cores.push(integrals);
            }

            let side = problem.domain().sides()[axis];
            let inputs: Vec<f64> = points.nodes.iter().map(|&x| local(side, x)).collect();
            let leibniz = inputs.iter().map(|&t| {
                let ([b, slope, bend], s) =
                    (boundary_factor(subnetworks.vanishing[axis], t), 2.0 / side.length());
                [[b, 0.0, 0.0], [s * slope, s * b, 0.0], [s * s * bend, 2.0 * s * s * slope, s * s * b]]
            });
            let mut batch = settings.engine.batch(shape, order)?;
            batch.set_points(&inputs, None);
            let jets = Matrix::zeros(inputs.len() * shape.streams(order), shape.outputs).into_data();
            let (cores, adjoint, gradient) = (jets.clone(), jets.clone(), vec![0.0; shape.parameter_count()]);
            axes.push(Axis {
                batch,
                leibniz: leibniz.collect(),
                jets,
                cores,
                adjoint,
                outputs: shape.outputs,
                sites,
                gradient,
            });
        }
        let constant = data.map(|_| {
            let size = Train::new(source_cores).norm();
            size * size + contract(&mut boundary_cores, |site| site) * settings.penalty
        });
        let forms = forms
            .iter()
            .map(|form| (form.role, if form.on_boundary { settings.penalty } else { 1.0 }))
            .collect();
        let mut loss = Self { subnetworks, axes, forms, constant, amplitude: 1.0.into(), eigenvalue: None };
        if let Some(constant) = constant {
            let [quadratic, linear, _] = loss.sums(parameters);
            loss.amplitude = amplitude(quadratic, linear, constant);
            loss.constant = Some(if constant.is_zero() { quadratic } else { constant });
        }
        Ok(loss)
    }

    /// The forms' values, added up by role.
    fn sums(&mut self, parameters: &[f64]) -> [Wide; 3] {
        self.axes
            .par_iter_mut()
            .enumerate()
            .with_max_len(1)
            .for_each(|(index, axis)| axis.forward(&parameters[self.subnetworks.range(index)]));
        let mut sums = [0.0.into(); 3];
        for (index, &(role, weight)) in self.forms.iter().enumerate() {
            sums[role as usize] =
                sums[role as usize] + contract(&mut self.axes, |axis| &mut axis.sites[index]) * weight;
        }
        sums
    }
}

/// `to = Σ_k factors[k] · from[k]`
#[inline(always)]
fn mix(to: &mut [f64], factors: [f64; 3], from: [&[f64]; 3]) {
    let [a, b, c] = [&from[0][..to.len()], &from[1][..to.len()], &from[2][..to.len()]];
    for k in 0..to.len() {
        to[k] = factors[0] * a[k] + factors[1] * b[k] + factors[2] * c[k];
    }
}

impl Axis {
    fn forward(&mut self, parameters: &[f64]) {
        self.batch.forward(parameters, &mut self.jets);
        let (count, width) = (self.leibniz.len(), self.outputs);
        let top = self.jets.len() / (count * width) - 1;
        over_points!(width, {
            for (point, (jet, rule)) in
                self.jets.chunks_exact((top + 1) * width).zip(&self.leibniz).enumerate()
            {
                let from = [&jet[..width], &jet[width..][..width], &jet[top * width..][..width]];
                for order in 0..=top {
                    mix(&mut self.cores[(order * count + point) * width..][..width], rule[order], from);
                }
            }
        });
        self.sites.iter_mut().for_each(|site| site.integrate(&self.cores));
    }

    fn backward(&mut self, parameters: &[f64], factors: impl Iterator<Item = Wide>) {
        self.adjoint.fill(0.0);
        self.sites
            .iter_mut()
            .zip(factors)
            .for_each(|(site, factor)| site.pull_back(factor, &self.cores, &mut self.adjoint));
        let (count, width) = (self.leibniz.len(), self.outputs);
        let top = self.jets.len() / (count * width) - 1;
        over_points!(width, {
            for (point, (jet, rule)) in
                self.jets.chunks_exact_mut((top + 1) * width).zip(&self.leibniz).enumerate()
            {
                let row = |order: usize| &self.adjoint[(order * count + point) * width..][..width];
                let from = [row(0), row(1), row(top)];
                for (k, to) in jet.chunks_exact_mut(width).enumerate() {
                    mix(to, [rule[0][k], rule[1][k], if top == 2 { rule[2][k] } else { 0.0 }], from);
                }
            }
        });
        self.batch.pull_back(parameters, &self.jets, &mut self.gradient);
    }
}

impl Objective for IntegralLoss {
    fn evaluate(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        let [quadratic, linear, mass] = self.sums(parameters);
        let (scale, one) = (self.amplitude, Wide::from(1.0));
        // The loss, and its derivative in each sum.
        let (loss, factors) = match self.constant {
            Some(constant) => {
                let factors = [scale * scale / constant, scale * -2.0 / constant, 0.0.into()];
                ((quadratic * factors[0] + linear * factors[1] + one).to_f64(), factors)
            }
            None => {
                let quotient = (quadratic / mass).to_f64();
                self.eigenvalue = Some(quotient);
                (quotient, [one / mass, 0.0.into(), one / mass * -quotient])
            }
        };
        self.axes.par_iter_mut().enumerate().with_max_len(1).for_each(|(index, axis)| {
            let factors = self.forms.iter().map(|&(role, weight)| factors[role as usize] * weight);
            axis.backward(&parameters[self.subnetworks.range(index)], factors);
        });
        self.axes.iter().enumerate().for_each(|(index, axis)| {
            gradient[self.subnetworks.range(index)].copy_from_slice(&axis.gradient)
        });
        loss
    }

    fn function(&self, parameters: &[f64]) -> Function {
        let function = self.subnetworks.function(parameters, self.amplitude);
        if self.constant.is_some() { function } else { function.normalised() }
    }

    fn eigenvalue(&self) -> Option<f64> {
        self.eigenvalue
    }
}
