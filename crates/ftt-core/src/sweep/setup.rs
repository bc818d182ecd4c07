//! What is known of a problem before any space is chosen.

use std::f64::consts::PI;

use ftt_dense::max_abs;
use ftt_field::field::Kind;
use ftt_field::separate::{Accuracy, Action, Place, Separated, Separator, Term};
use ftt_field::{Field, Result};
use quad::Side;

use super::family::Family;
use crate::problem::{Condition, Derivative, Goal, Problem, sampled, symbol};
use crate::solution::Observer;

/// Rough sizes of the coefficients along one axis.
#[derive(Clone, Copy, Default)]
pub struct Sizes {
    pub diffusion: f64,
    pub convection: f64,
}

pub struct Setup<'a> {
    pub problem: &'a Problem,
    pub operator: Separated,
    /// An eigenproblem's weight, unless it is 1.
    pub mass: Option<Separated>,
    pub load: Option<Separated>,
    pub lift: Option<Separated>,
    pub families: Vec<Family>,
    pub family_of: Vec<usize>,
    /// Of the operator, the weight, the load and the lift.
    pub accuracy: [Accuracy; 4],
    /// The share of the data that no mesh resolves, and where the worst of it is.
    pub unresolved: (f64, String),
    /// `Σ_i a_i (π/L_i)²`, about the diffusion's lowest eigenvalue; and the least of its terms.
    pub diffusion: f64,
    pub slowest: f64,
    /// The size of the reaction's negative part, which can cancel the diffusion.
    pub softening: f64,
    /// Constants solve the homogeneous problem. The operator then has a term that fixes the mean.
    pub floating: bool,
    /// The operator is a sum of one-axis terms, so each core's preconditioner is its exact inverse.
    pub is_kronecker_sum: bool,
    /// Otherwise, the diffusion coefficients of the first two axes, or one if they are the same.
    pub diffusivity: Vec<Separated>,
    /// The most by which convection outweighs diffusion along an axis.
    pub peclet: f64,
}

fn sizes(problem: &Problem) -> (Vec<Sizes>, f64) {
    let (coefficients, derivatives): (Vec<Field>, Vec<_>) =
        problem.operator().leading_terms().map(|(c, d)| (c.clone(), d)).unzip();
    let values = sampled(&coefficients, problem.domain());
    let (mut sizes, mut softening) = (vec![Sizes::default(); problem.dimension()], 0.0);
    for (row, derivative) in derivatives.into_iter().enumerate() {
        let mut values: Vec<f64> =
            values.row(row).iter().copied().filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        let quantile =
            |share: f64| values.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0);
        match derivative {
            Derivative::Value => softening += (-quantile(0.25)).max(0.0),
            Derivative::First(axis) => sizes[axis].convection += max_abs(&values),
            Derivative::Second(i, j) if i == j => sizes[i].diffusion -= quantile(0.5),
            Derivative::Second(..) => {}
        }
    }
    (sizes, softening)
}

fn acts_on_single_axes(term: &Term) -> bool {
    match (term.actions.first(), term.coefficient.kind()) {
        (Some(&(axis, _)), _) => {
            term.actions.iter().all(|own| own.0 == axis)
                && term.coefficient.span().is_none_or(|span| span == (axis, axis))
        }
        (None, Kind::Sum(_, terms)) => terms.iter().all(|own| !own.0.couples_axes()),
        (None, _) => !term.coefficient.couples_axes(),
    }
}

fn diffusivities(problem: &Problem) -> Vec<Field> {
    let along = |axis: usize| {
        problem.operator().leading_terms().filter(move |term| term.1 == Derivative::Second(axis, axis))
    };
    let mut fields: Vec<Field> = (0..problem.dimension().min(2))
        .map(|axis| -Field::sum(along(axis).map(|term| term.0.clone())))
        .collect();
    fields.dedup();
    fields
}

impl<'a> Setup<'a> {
    pub fn new(problem: &'a Problem, tolerance: f64, observer: &dyn Observer) -> Result<Self> {
        let (domain, (sizes, softening)) = (problem.domain(), sizes(problem));
        let rates: Vec<f64> = sizes
            .iter()
            .zip(domain.sides())
            .map(|(own, side)| own.diffusion.abs() * (PI / side.length()).powi(2))
            .collect();
        let (slowest, floating) =
            (rates.iter().copied().fold(f64::INFINITY, f64::min), problem.is_floating());

        let (mut form, load) = symbol::weak(problem);
        if floating {
            let means = (0..problem.dimension()).map(|axis| (axis, Action::on(Place::Means)));
            form.push(Term { coefficient: slowest.into(), actions: means.collect() });
        }
        let has_coupled_weight =
            matches!(problem.goal(), Goal::Eigenpairs { weight, .. } if weight.couples_axes());
        let is_kronecker_sum = !floating && form.iter().all(acts_on_single_axes) && !has_coupled_weight;
        let weight = match problem.goal() {
            Goal::Eigenpairs { weight, .. } if weight.constant() != Some(1.0) => {
                vec![Term::plain(weight.clone())]
            }
            _ => Vec::new(),
        };
        let lift = match problem.condition(0, Side::Lower) {
            Condition::Dirichlet(value) if !domain.is_box() => vec![Term::plain(value.clone())],
            _ => symbol::lift(problem)?,
        };
        // An error in a coefficient or a source can grow on its way to the solution.
        let cross_tolerance = (tolerance * if problem.has_boundary() { 1e-3 } else { 0.1 }).max(1e-13);
        let mut separator = Separator::new(domain, cross_tolerance, &observer);
        let mut accuracy: [Accuracy; 4] = Default::default();
        let (mut parts, mut diffusivity) = ([None, None, None, None], Vec::new());
        for (index, terms) in [form, weight, load, lift].iter().enumerate() {
            if index == 3 && !is_kronecker_sum {
                diffusivity = diffusivities(problem)
                    .into_iter()
                    .map(|own| separator.separate(&[Term::plain(own)]))
                    .collect::<Result<_>>()?;
            }
            if index == 3 && !domain.is_box() {
                separator = Separator::new(domain, cross_tolerance, &observer).on_bounds();
            }
            if terms.iter().any(|term| !term.coefficient.is_zero()) {
                let (separated, own) = separator.separate_and_check(terms)?;
                (parts[index], accuracy[index]) = (Some(separated), own);
            }
        }
        let peclet = sizes
            .iter()
            .zip(domain.sides())
            .map(|(own, side)| own.convection * side.length() / own.diffusion.abs())
            .fold(0.0, f64::max);
        let [operator, mass, load, lift] = parts;
        let operator = operator.ok_or_else(|| crate::Error::Invalid("the operator is zero".into()))?;
        let (families, family_of, unresolved) = (Vec::new(), Vec::new(), (0.0, String::new()));
        let diffusion = rates.iter().sum();
        let mut setup = Self {
            problem,
            operator,
            mass,
            load,
            lift,
            families,
            family_of,
            accuracy,
            unresolved,
            diffusion,
            slowest,
            softening,
            floating,
            is_kronecker_sum,
            diffusivity,
            peclet,
        };
        setup.find_families(&sizes, tolerance)?;
        Ok(setup)
    }

    /// The number of eigenpairs wanted.
    pub fn eigenpairs(&self) -> Option<usize> {
        if let Goal::Eigenpairs { count, .. } = self.problem.goal() { Some(*count) } else { None }
    }
}
