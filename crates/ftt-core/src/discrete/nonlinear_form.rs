//! The weak form of a problem's nonlinear terms, and its derivative by `u`.

use ftt_field::separate::Action;
use ftt_field::{Field, Result, limits};
use quad::Side;

use super::guard::{Guard, clamped, is_never_negative};
use crate::problem::symbols::{has_unknown, terms_of, unknowns, with_unknowns};
use crate::problem::{Condition, Derivative, Nonlinear, Part, Problem};

/// `formula · trial · test`, where the last two are derivatives of a trial and a test function.
#[derive(Clone)]
pub struct Summand {
    pub formula: Field,
    /// A residual has no trial function, and leaves this at the value.
    pub trial: Derivative,
    pub test: Option<usize>,
}

impl Summand {
    pub fn plain(formula: Field) -> Self {
        Self { formula, trial: Derivative::Value, test: None }
    }

    pub fn actions(&self) -> Vec<(usize, Action)> {
        let on_trial = self.trial.axes().into_iter().map(|axis| (axis, Action::orders(1, 0)));
        on_trial.chain(self.test.map(|axis| (axis, Action::orders(0, 1)))).collect()
    }
}

/// What is integrated over the domain, or over one face.
pub struct Region {
    pub face: Option<(usize, Side)>,
    pub residual: Vec<Summand>,
    pub jacobian: Vec<Summand>,
    pub guards: Vec<Guard>,
}

/// It stands beside the linear operator, on the left of the equation.
pub struct NonlinearForm {
    pub regions: Vec<Region>,
}

/// With the terms that do not vanish at `u = 0` scaled by `share`, since they are data as a source is;
/// unless they cancel there.
fn driven(formula: &Field, share: f64) -> Field {
    let vanishes = |formula: &Field| with_unknowns(formula, |_| 0.0.into()).is_zero();
    if share == 1.0 || vanishes(formula) {
        return formula.clone();
    }
    let scaled = |term: Field| if vanishes(&term) { term } else { share * term };
    Field::sum(terms_of(formula).into_iter().map(scaled))
}

fn inside(nonlinear: &Nonlinear, share: f64) -> Vec<Summand> {
    let flux = |part: &Part| &part.coefficient * part.inner.symbol();
    let (fluxes, plain): (Vec<_>, Vec<_>) =
        nonlinear.operator.parts.iter().partition(|part| part.outer.is_some());
    let plain = Field::sum(plain.into_iter().map(flux).chain([-driven(&nonlinear.source, share)]));
    let by_parts = fluxes.into_iter().map(|part| Summand { test: part.outer, ..Summand::plain(-flux(part)) });
    by_parts.chain([Summand::plain(plain)]).collect()
}

/// What a natural condition adds. A second derivative outside a divergence is taken as it stands, so its term only
/// makes up the difference between `dn(u)` and what that should be.
fn on_face(
    problem: &Problem,
    nonlinear: &Nonlinear,
    (axis, side): (usize, Side),
    share: f64,
) -> Option<Field> {
    let Condition::Robin { reaction, flux } = problem.condition(axis, side) else { return None };
    let further = nonlinear.fluxes.get(&(axis, side as usize)).map_or(0.0.into(), |flux| driven(flux, share));
    let wanted = share * flux - reaction * Derivative::Value.symbol() + &further;
    let (slope, curvature) = (Derivative::First(axis), Derivative::Second(axis, axis));
    let of_linear = |part: &Part| {
        (!further.is_zero() && part.leading() == curvature).then(|| &part.coefficient * &further)
    };
    let of_nonlinear = |part: &Part| match part.outer {
        Some(outer) if outer == axis => {
            let imposed = |derivative: Derivative| {
                if derivative == slope { side.normal() * &wanted } else { derivative.symbol() }
            };
            Some(side.normal() * with_unknowns(&(&part.coefficient * part.inner.symbol()), imposed))
        }
        None if part.inner == curvature => {
            Some(&part.coefficient * (&wanted - side.normal() * slope.symbol()))
        }
        _ => None,
    };
    let linear = problem.operator().parts.iter().filter_map(of_linear);
    Some(Field::sum(linear.chain(nonlinear.operator.parts.iter().filter_map(of_nonlinear))))
}

/// Each axis whose second derivative has a coefficient that depends on `u`; and that, with the sign that it must have.
fn diffusions(problem: &Problem, nonlinear: &Nonlinear) -> Result<Vec<(usize, Field)>> {
    let mut by_axis = vec![Vec::new(); problem.axes().dimension()];
    for (coefficient, derivative) in (problem.operator() + &nonlinear.operator).merged()?.leading_terms() {
        if let Derivative::Second(i, j) = derivative
            && let Some(along) = by_axis.get_mut(i).filter(|_| i == j)
        {
            along.push(-coefficient);
        }
    }
    Ok(by_axis.into_iter().map(Field::sum).enumerate().filter(|(_, sum)| has_unknown(sum)).collect())
}

/// For a `diffusion` that vanishes with `u`: a flux that turns it into its absolute value, and is zero for the true solution.
///
/// Where `u` is truly zero, as ahead of the front in a porous medium, its error takes the diffusion below zero. Every
/// ripple there would grow at once.
fn against_backward_diffusion((axis, diffusion): &(usize, Field)) -> Option<Summand> {
    let flux = -2.0 * diffusion.min(0.0) * Derivative::First(*axis).symbol();
    let is_degenerate = with_unknowns(diffusion, |_| 0.0.into()).is_zero() && !is_never_negative(diffusion);
    is_degenerate.then(|| Summand { test: Some(*axis), ..Summand::plain(flux) })
}

impl Region {
    /// `work` counts the factors of the Jacobian.
    fn new(
        face: Option<(usize, Side)>,
        mut residual: Vec<Summand>,
        diffusions: &[Field],
        work: &mut usize,
    ) -> Result<Self> {
        residual.retain(|summand| !summand.formula.is_zero());
        let guards = Guard::all(
            &residual.iter().map(|summand| summand.formula.clone()).collect::<Vec<_>>(),
            diffusions,
        );
        let mut jacobian = Vec::new();
        for summand in &mut residual {
            summand.formula = clamped(&summand.formula);
            for trial in unknowns(&summand.formula) {
                let formula = summand.formula.counted_derivative(trial.coordinate(), work)?;
                jacobian.extend((!formula.is_zero()).then_some(Summand {
                    formula,
                    trial,
                    test: summand.test,
                }));
            }
            limits::check(
                "the number of terms in the Jacobian",
                jacobian.len() as f64,
                limits::JACOBIAN_TERMS,
            )?;
        }
        Ok(Self { face, residual, jacobian, guards })
    }
}

impl NonlinearForm {
    /// With the data at this `share` of their size.
    pub fn new(problem: &Problem, share: f64) -> Result<Self> {
        let Some(nonlinear) = problem.nonlinear() else { return Ok(Self { regions: Vec::new() }) };
        let (diffusions, mut summands) = (diffusions(problem, nonlinear)?, inside(nonlinear, share));
        if problem.time().is_some() {
            summands.extend(diffusions.iter().filter_map(against_backward_diffusion));
        }
        let diffusions: Vec<Field> = diffusions.into_iter().map(|(_, diffusion)| diffusion).collect();
        let work = &mut 0;
        let mut regions = vec![Region::new(None, summands, &diffusions, work)?];
        for face in problem.ends() {
            if let Some(formula) = on_face(problem, nonlinear, face, share) {
                regions.push(Region::new(Some(face), vec![Summand::plain(formula)], &[], work)?);
            }
        }
        regions.retain(|region| !region.residual.is_empty());
        Ok(Self { regions })
    }

    fn jacobian(&self) -> impl Iterator<Item = &Summand> {
        self.regions.iter().flat_map(|region| &region.jacobian)
    }

    /// The highest derivative of `u` along any one axis.
    pub fn order(&self) -> usize {
        let order = |summand: &Summand| match summand.trial {
            Derivative::Second(i, j) if i == j => 2,
            trial => usize::from(trial != Derivative::Value),
        };
        self.jacobian().map(order).fold(0, usize::max)
    }

    pub fn differentiates_along(&self, axis: usize) -> bool {
        self.jacobian().any(|summand| summand.trial.axes().contains(&axis))
    }

    /// Whether its Jacobian only multiplies by a function.
    pub fn is_reaction(&self) -> bool {
        self.jacobian().all(|summand| summand.actions().is_empty())
    }

    /// Whether its Jacobian has first derivatives and no second ones.
    pub fn is_drift(&self) -> bool {
        self.jacobian().map(|summand| summand.actions().len()).max() == Some(1)
    }
}
