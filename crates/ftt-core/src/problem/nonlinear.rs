//! Setting the nonlinear terms of a problem apart from its linear ones.
//!
//! The linear terms are a problem of their own, whose meshes, scales and checks serve the whole. Where a highest
//! derivative has a coefficient that depends on `u`, they have a *stand-in* for it, which the nonlinear terms take back.

use std::collections::BTreeMap;

use ftt_field::{Field, Result, require};
use quad::{Domain, Side};

use super::symbols::{has_unknown, known_and_rest, unknowns, with_unknowns};
use super::{Condition, Derivative, Goal, Nonlinear, Operator, Part, Problem, sampled};

/// The values of `u` and of its slopes at which a coefficient is tried as its own stand-in, after the usual `u`.
const TRIED_STATES: [[f64; 2]; 4] = [[1.0, 1.0], [0.5, 0.5], [2.0, 2.0], [-1.0, -1.0]];

/// An equation, taken apart.
pub(super) struct Split {
    pub operator: Operator,
    pub source: Field,
    pub nonlinear: Option<Nonlinear>,
}

/// `coefficient` at a state where it is finite and not zero, and whether that state is the `usual` one.
fn stand_in(coefficient: &Field, usual: f64, extent: &Domain) -> Option<(Field, bool)> {
    let states = [[usual, 0.0], [usual, 1.0]].into_iter().chain(TRIED_STATES);
    states.enumerate().find_map(|(index, [value, slope])| {
        let state = |derivative| if derivative == Derivative::Value { value } else { slope }.into();
        let frozen = with_unknowns(coefficient, state);
        let values = sampled(std::slice::from_ref(&frozen), extent).into_data();
        let is_firm =
            values.iter().all(|value| value.is_finite()) && values.iter().any(|&value| value != 0.0);
        is_firm.then_some((frozen, index == 0))
    })
}

/// `usual` is a value that `u` is known to take. `extent` is space, and time if the equation has it.
pub(super) fn split(operator: Operator, source: Field, usual: f64, extent: &Domain) -> Result<Split> {
    if !has_unknown(&source) && !operator.parts.iter().any(|part| has_unknown(&part.coefficient)) {
        return Ok(Split { operator, source, nonlinear: None });
    }
    let (time, order) = (operator.dimension, operator.order_in_time());
    let (mut linear, mut rest, mut is_degenerate) = (Vec::new(), Vec::new(), false);
    for part in &operator.parts {
        let [mut known, mut remainder] = known_and_rest(&part.coefficient);
        let is_highest = matches!(part.leading(), Derivative::Second(i, j) if i == j)
            || order == 1 && part.leading() == Derivative::First(time);
        if is_highest && !remainder.is_zero() {
            require!(
                part.order_along(time) < 2,
                "the coefficient of diff(u, t, t) cannot be nonlinear in u: divide the equation by it"
            );
            if let Some((frozen, is_usual)) = stand_in(&part.coefficient, usual, extent) {
                (known, remainder) = (frozen.clone(), &part.coefficient - frozen);
                is_degenerate |= !is_usual;
            }
        }
        linear.push(Part { coefficient: known, ..*part });
        rest.push(Part { coefficient: remainder, ..*part });
    }
    let [operator, rest] = [linear, rest].map(|parts| Operator::of_parts(time, parts).merged());
    let [known, source] = known_and_rest(&source);
    let nonlinear = Nonlinear { operator: rest?, source, fluxes: BTreeMap::new(), is_degenerate };
    let operator = operator?;
    let has_hidden_rate = order == 0 && nonlinear.derivatives().contains(&Derivative::First(time))
        || order > operator.order_in_time();
    require!(!has_hidden_rate, "the equation is nonlinear in its highest derivative in t: solve it for that");
    require!(
        operator.order() > 0,
        "a nonlinear equation needs a second derivative or one in t that enters linearly, as in laplace(u) or diff(u, t)"
    );
    Ok(Split { operator, source: known, nonlinear: Some(nonlinear) })
}

impl Problem {
    /// Where Newton's method starts for a nonlinear steady problem or a ground state, which chooses among several
    /// solutions. A linear problem has no use for it.
    pub fn with_guess(mut self, guess: impl Into<Field>) -> Result<Self> {
        require!(self.time().is_none(), "an equation in time takes no guess: it starts from its data");
        let guess = self.axes().standard(&guess.into());
        self.check_field(&guess)?;
        require!(
            sampled(std::slice::from_ref(&guess), self.domain()).data().iter().all(|value| value.is_finite()),
            "the guess is not finite in part of the domain"
        );
        self.guess = Some(guess);
        Ok(self)
    }

    pub(crate) fn guess(&self) -> Option<&Field> {
        self.guess.as_ref().filter(|_| self.is_nonlinear())
    }

    pub fn is_nonlinear(&self) -> bool {
        self.nonlinear.is_some()
    }

    pub(crate) fn nonlinear(&self) -> Option<&Nonlinear> {
        self.nonlinear.as_ref()
    }

    pub(super) fn with_nonlinear(mut self, nonlinear: Option<Nonlinear>) -> Result<Self> {
        let Some(nonlinear) = nonlinear else { return Ok(self) };
        require!(
            self.domain().is_box(),
            "a union of boxes cannot take a nonlinear equation yet: its domain must be one box"
        );
        require!(self.constraint.is_none(), "a nonlinear equation cannot take a constraint yet");
        if let Goal::Eigenpairs { count, .. } | Goal::HighestEigenpairs { count, .. } = self.goal {
            require!(
                count == 1,
                "a nonlinear eigenproblem has its ground state alone: leave `eigenvalues` out"
            );
        }
        nonlinear.known_parts().iter().try_for_each(|part| self.check_field(part))?;
        for axis in nonlinear.derivatives().into_iter().flat_map(Derivative::axes) {
            self.check_coordinate(axis)?;
            self.axes().check_not_parameter(axis)?;
        }
        (self.nonlinear, self.is_veiled) = (Some(nonlinear), true);
        Ok(self)
    }

    /// Keeps the nonlinear terms of a condition on these faces, and returns the rest of it.
    pub(super) fn take_nonlinear_flux(
        &mut self,
        faces: &[(usize, Side)],
        condition: Condition,
    ) -> Result<Condition> {
        let mut nonlinear = self.nonlinear.clone().unwrap_or_else(|| Nonlinear::none(self.dimension()));
        let (linear, flux) = match &condition {
            Condition::Robin { reaction, flux } => {
                let ([reaction, further_reaction], [flux, further_flux]) =
                    (known_and_rest(reaction), known_and_rest(flux));
                (
                    Condition::robin(reaction, flux),
                    further_flux - further_reaction * Derivative::Value.symbol(),
                )
            }
            _ => (condition, 0.0.into()),
        };
        require!(
            unknowns(&flux).iter().all(|derivative| *derivative == Derivative::Value),
            "a nonlinear condition must give dn(u) as a formula of u, with no other derivative"
        );
        for &(axis, side) in faces {
            match flux.is_zero() {
                true => nonlinear.fluxes.remove(&(axis, side as usize)),
                false => nonlinear.fluxes.insert((axis, side as usize), flux.clone()),
            };
        }
        if self.is_nonlinear() || !flux.is_zero() {
            *self = self.clone().with_nonlinear(Some(nonlinear))?;
        }
        Ok(linear)
    }

    /// For an equation whose linear terms have been multiplied by `factor`.
    pub(crate) fn with_nonlinear_times(mut self, factor: &Field) -> Result<Self> {
        if let Some(nonlinear) = &mut self.nonlinear {
            nonlinear.operator = (factor * &nonlinear.operator).merged()?;
            nonlinear.source = factor * &nonlinear.source;
        }
        Ok(self)
    }

    /// For each axis, whether a nonlinear term may carry data along it. Only the solution can say which way.
    pub(crate) fn nonlinear_drifts(&self) -> Vec<bool> {
        let mut drifts = vec![false; self.dimension() + 1];
        let derivatives = self.nonlinear.iter().flat_map(Nonlinear::derivatives);
        derivatives.flat_map(Derivative::axes).for_each(|axis| drifts[axis] = true);
        drifts
    }

    /// Whether the nonlinear terms carry the starting data in through a face.
    pub(super) fn has_nonlinear_inflow(&self, axis: usize, side: Side) -> Result<bool> {
        let Some((nonlinear, time)) = self.nonlinear().zip(self.time()) else { return Ok(false) };
        let terms = (self.operator() + &nonlinear.operator).terms()?.into_iter();
        let whole = Field::sum(terms.map(|(coefficient, derivative)| coefficient * derivative.symbol()))
            - &nonlinear.source;
        let start = &time.values()[0];
        let at_start = |derivative: Derivative| {
            derivative
                .axes()
                .into_iter()
                .try_fold(start.clone(), |data, axis| data.derivative(axis))
                .unwrap_or(0.0.into())
        };
        let drift = with_unknowns(&whole.derivative(Derivative::First(axis).coordinate())?, at_start);
        let on_face = side.normal() * drift.restricted(axis, self.domain().sides()[axis].end(side));
        let samples = sampled(&[drift, on_face], self.extent());
        let noise = f64::EPSILON.sqrt() * ftt_dense::max_abs(samples.row(0));
        Ok(samples.row(1).iter().any(|&outflow| outflow < -noise))
    }

    /// If only the nonlinear terms fix the mean: with a reaction that the linear ones gain and the nonlinear ones take back.
    pub(crate) fn anchored(&self) -> Result<Self> {
        let mut problem = self.clone();
        if let Some(nonlinear) =
            problem.nonlinear.as_mut().filter(|terms| self.is_floating() && terms.feels_mean())
        {
            let diffusions = self.operator.leading_terms().filter(|term| term.1 == Derivative::Second(0, 0));
            let diffusion = Field::sum(diffusions.map(|term| term.0.clone()));
            let largest = ftt_dense::max_abs(sampled(&[diffusion], self.domain()).data());
            let rate = largest / self.domain().sides()[0].length().powi(2);
            nonlinear.source = &nonlinear.source + rate * Derivative::Value.symbol();

            problem.operator = (&self.operator + rate * super::unknown(self.dimension())).merged()?;
        }
        Ok(problem)
    }
}
