//! A problem's weak form and data, as separated trains.

use ftt_field::field::Kind;
use ftt_field::separate::{Action, Place, Separated, Separator, Term};
use ftt_field::{Error, Field, Interrupt, Result};
use ftt_train::sweep::Scales;
use quad::Side;

use super::form::Form;
use super::nonlinear_form::NonlinearForm;
use super::terms;
use super::time_forms::TimeForms;
use crate::problem::{Condition, Derivative, Goal, Outputs, Problem};

/// The share of the tolerance for cross approximation. An error in an equation's data can grow on its way to
/// the solution; one in a function to approximate cannot.
const EQUATION_CROSS_SHARE: f64 = 1e-3;
const APPROXIMATION_CROSS_SHARE: f64 = 0.1;

/// A point value feels an error in the data more than the L² norm does.
const POINT_VALUE_SHARE: f64 = 0.03;

/// Under a normal law, the solution's last digits lie where the density is as small as their squares. A coefficient
/// that is right only in the mean square must be so much finer, to be positive there.
const NORMAL_CROSS_SHARE: f64 = 1e-4;

/// Cross approximation's own rounding stops it here.
const FINEST_CROSS: f64 = 1e-13;
/// The error of a nonlinear problem's data, with up to so many axes, time included.
const NONLINEAR_CROSS: f64 = 1e-12;
const CHEAP_AXES: usize = 3;
/// A guess is only a start.
const GUESS_ERROR: f64 = 1e-3;

pub struct Forms {
    /// A floating problem's has a further term, which fixes the mean.
    pub operator: Form,
    /// An eigenproblem's weight, unless it is 1.
    pub mass: Option<Form>,
    pub load: Option<Form>,
    /// A function with the Dirichlet data.
    pub lift: Option<Form>,
    /// For preconditioning: the diffusion coefficients of the first two axes, or one if they are the same.
    /// In time, the coefficient of the highest derivative takes their place.
    /// `None` if the operator is a sum of one-axis terms, whose cores can be inverted exactly.
    pub diffusivities: Option<Vec<Separated>>,
    pub in_time: Option<TimeForms>,
    /// What a constraint multiplies `u` by.
    pub constraint: Option<Form>,
    pub nonlinear: NonlinearForm,
    /// The known parts of the nonlinear terms, which the meshes must hold.
    pub in_nonlinear: Vec<Form>,
    pub guess: Option<Form>,
}

impl Forms {
    pub fn new(
        problem: &Problem,
        scales: &Scales,
        tolerance: f64,
        interrupt: &dyn Interrupt,
    ) -> Result<Self> {
        let domain = problem.domain();
        let (mut operator, load) = terms::weak(problem);
        if problem.is_floating() {
            let means = (0..problem.axes().dimension()).map(|axis| (axis, Action::on(Place::Means)));
            operator.push(Term { coefficient: scales.slowest.into(), actions: means.collect() });
        }
        let weight = match problem.goal() {
            Goal::Eigenpairs { weight, .. } if weight.constant() != Some(1.0) => Some(weight.clone()),
            _ => None,
        };
        let is_kronecker_sum = !scales.floating
            && problem.time().is_none_or(|time| time.order() == 1)
            && operator.iter().all(acts_on_single_axes)
            && !weight.as_ref().is_some_and(Field::couples_axes);
        let lift = match problem.condition(0, Side::Lower) {
            Condition::Dirichlet(value) if !domain.is_box() => vec![Term::plain(value.clone())],
            _ => terms::lift(problem)?,
        };

        let share = if problem.has_boundary() { EQUATION_CROSS_SHARE } else { APPROXIMATION_CROSS_SHARE };
        let has_point_values = problem.outputs().is_some_and(Outputs::has_point_values);
        let share = if has_point_values { POINT_VALUE_SHARE * share } else { share };
        let share = if domain.sides().iter().any(|side| side.is_normal()) {
            share.min(NORMAL_CROSS_SHARE)
        } else {
            share
        };
        // A nonlinear run may magnify an error by any factor, and every level would share it. With few axes digits are cheap.
        let is_cheap = problem.is_nonlinear() && problem.extent().dimension() <= CHEAP_AXES;
        let share = if is_cheap { share.min(NONLINEAR_CROSS / tolerance) } else { share };
        let separator_on = |domain| {
            Separator::new(domain, (share * tolerance).max(FINEST_CROSS), interrupt)
                .with_parameters(problem.parameter_axes())
        };
        let mut separator = separator_on(problem.extent());
        let in_time =
            |time| TimeForms::new(problem, time, &operator, [&mut separator, &mut separator_on(domain)]);
        let in_time = problem.time().map(in_time).transpose()?;
        let operator = Form::new(&mut separator, &operator)?
            .ok_or_else(|| Error::Invalid("the operator is zero".into()))?;
        let mass = Form::new(&mut separator, weight.map(Term::plain).as_slice())?;
        let load = Form::new(&mut separator, &load)?;
        let constraint = problem.constraint().map(|constraint| Term::plain(constraint.weight.clone()));
        let constraint = Form::new(&mut separator, constraint.as_slice())?;
        let diffusivities =
            (!is_kronecker_sum).then(|| diffusivities(problem, &mut separator)).transpose()?;
        if !domain.is_box() {
            separator = separator_on(domain).on_bounds();
        }
        let lift = Form::new(&mut separator, &lift)?;
        let in_nonlinear = known_forms(problem, &mut separator)?;
        // A guess may be rough, and its error is none of the solution's.
        let mut rough =
            Separator::new(domain, GUESS_ERROR, interrupt).with_parameters(problem.parameter_axes());
        let guess = Form::new(&mut rough, problem.guess().cloned().map(Term::plain).as_slice())?;
        Ok(Self {
            operator,
            mass,
            load,
            lift,
            nonlinear: NonlinearForm::new(problem, 1.0)?,
            in_nonlinear,
            guess: guess.map(|guess| Form { accuracy: Default::default(), ..guess }),
            diffusivities,
            in_time,
            constraint,
        })
    }

    pub fn all(&self) -> impl Iterator<Item = &Form> {
        [&self.operator].into_iter().chain(&self.mass).chain(self.linear())
    }

    /// Those that are data, and act on no unknown.
    pub fn linear(&self) -> impl Iterator<Item = &Form> {
        self.load
            .iter()
            .chain(&self.lift)
            .chain(&self.constraint)
            .chain(&self.in_nonlinear)
            .chain(&self.guess)
            .chain(self.in_time.iter().flat_map(TimeForms::separated_start))
    }

    /// Whether the operator and the weight are the same everywhere, and linear.
    pub fn has_constant_coefficients(&self) -> bool {
        let sites = [&self.operator].into_iter().chain(&self.mass).flat_map(|form| &form.separated.sites);
        self.nonlinear.regions.is_empty()
            && sites.flat_map(|site| &site.atoms).all(|atom| atom.function.constant().is_some())
    }

    /// The relative error of the worst cross approximation, and its formula.
    pub fn worst_cross(&self) -> Option<&(f64, String)> {
        self.all().filter_map(|form| form.accuracy.cross.as_ref()).max_by(|a, b| a.0.total_cmp(&b.0))
    }

    pub fn cross_error(&self) -> f64 {
        self.worst_cross().map_or(0.0, |worst| worst.0)
    }
}

/// The known parts of the nonlinear terms. Those of one axis make one form between them.
fn known_forms(problem: &Problem, separator: &mut Separator) -> Result<Vec<Form>> {
    let parts = problem.nonlinear().map_or(Vec::new(), |nonlinear| nonlinear.known_parts());
    let (coupled, single): (Vec<_>, Vec<_>) =
        parts.into_iter().map(Term::plain).partition(|term| term.coefficient.couples_axes());
    let forms =
        coupled.chunks(1).chain([&single[..]]).filter_map(|terms| Form::new(separator, terms).transpose());
    forms.collect()
}

fn acts_on_single_axes(term: &Term) -> bool {
    match (term.actions.first(), term.coefficient.kind()) {
        (Some(&(axis, _)), _) => {
            term.actions.iter().all(|action| action.0 == axis)
                && term.coefficient.span().is_none_or(|span| span == (axis, axis))
        }
        (None, Kind::Sum(_, terms)) => terms.iter().all(|(term, _)| !term.couples_axes()),
        (None, _) => !term.coefficient.couples_axes(),
    }
}

fn diffusivities(problem: &Problem, separator: &mut Separator) -> Result<Vec<Separated>> {
    if problem.time().is_some() {
        return Ok(vec![separator.separate(&[Term::plain(problem.operator().inertia())])?]);
    }
    let along = |axis: usize| {
        let terms = problem.operator().leading_terms();
        -Field::sum(terms.filter(|term| term.1 == Derivative::Second(axis, axis)).map(|term| term.0.clone()))
    };
    let mut fields: Vec<Field> = (0..problem.axes().dimension().min(2)).map(along).collect();
    fields.dedup();
    fields.into_iter().map(|field| separator.separate(&[Term::plain(field)])).collect()
}
