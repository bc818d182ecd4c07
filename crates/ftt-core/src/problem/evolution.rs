//! Stating an equation in time.

use ftt_field::{Field, Result, require};
use quad::{Domain, Side};

use super::needs::Need;
use super::nonlinear::{Split, split};
use super::sampled;
use super::{Axes, Condition, Goal, Operator, Problem, Time, stability};

impl Axes {
    /// As [`Problem::in_time`].
    pub fn in_time(self, operator: Operator, source: impl Into<Field>, time: Time) -> Result<Problem> {
        require!(
            self.domain.is_box(),
            "a union of boxes cannot take an equation in time yet: its domain must be one box"
        );
        let source = self.standard(&source.into());
        let time = time.mapped(|value| self.standard(value)).pinned(self.charts.len());
        let operator = self.taken(&operator)?.with_rates_outside()?;
        let extent = Domain::of_sides(self.domain.sides().iter().copied().chain([time.interval()]))?;
        let starting = sampled(time.values().get(..1).unwrap_or_default(), &extent).into_data();
        let largest =
            starting.into_iter().filter(|value| value.is_finite()).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let Split { operator, source, nonlinear } = split(operator, source, largest.unwrap_or(0.0), &extent)?;
        let goal = Goal::Evolution { source: source.clone(), time: time.clone() };
        let problem = Problem::checked(self, operator, goal, &source)?.with_nonlinear(nonlinear)?;
        time.values().iter().try_for_each(|value| problem.check_field(value))?;
        let sign = stability::sign(problem.operator(), problem.extent(), &time)?;
        let faces = problem.faces();
        problem
            .restated(sign * problem.operator(), Goal::Evolution { source: sign * source, time })
            .with_nonlinear_times(&sign.into())?
            .opened_at(faces)
    }
}

impl Problem {
    /// `operator = source`, of first or second order in time. On `d` axes, time is `x(d)`, and `∂u/∂t` is `diff(&u, d)`.
    ///
    /// The boundary has `u = 0` where data flow in or diffuse, and no condition elsewhere.
    ///
    /// ```
    /// use std::f64::consts::PI;
    ///
    /// use ftt_core::{Domain, Field, Method, Problem, Sweeps, Time, diff, laplace, unknown, x};
    ///
    /// let (d, u) = (3, unknown(3));
    /// let time = Time::from_initial([0.0, 0.1], [Field::product((0..d).map(|i| (PI * x(i)).sin()))])?;
    /// let heat = Problem::in_time(Domain::cube(d, 0.0, 1.0)?, diff(&u, d) - laplace(&u), 0.0, time)?;
    /// let solution = Sweeps::spectral(1e-8).solve(&heat)?;
    ///
    /// let halfway = solution.at_time(0.05)?.at(&[0.5; 3])?.value;
    /// assert!((halfway - (-0.15 * PI * PI).exp()).abs() < 1e-7);
    /// # Ok::<(), ftt_core::Error>(())
    /// ```
    pub fn in_time(domain: Domain, operator: Operator, source: impl Into<Field>, time: Time) -> Result<Self> {
        Axes::from(domain).in_time(operator, source, time)
    }

    /// With no condition at those of these `ends` that need none.
    pub(super) fn opened_at(mut self, mut ends: Vec<(usize, Side)>) -> Result<Self> {
        let (needs, drifts) = (self.needs(), self.nonlinear_drifts());
        ends.retain(|&(axis, side)| match needs.of_face(axis, side) {
            _ if drifts[axis] => false,
            Need::Nothing => true,
            // A density that is smooth there would draw mass in through the face.
            Need::Optional => !needs.is_conserved_along(axis),
            _ => false,
        });
        for (axis, side) in ends {
            self = self.with_condition(axis, side, Condition::neumann(0.0))?;
        }
        Ok(self)
    }

    /// Imposes nothing on these faces, each an axis and a side: for outflow, or where the diffusion vanishes. It is an
    /// error if the equation needs data there.
    pub fn without_conditions(mut self, faces: &[(usize, Side)]) -> Result<Self> {
        // The weak form of Neumann's condition imposes nothing where nothing diffuses.
        for &(axis, side) in faces {
            self = self.face(axis, side, Condition::neumann(0.0))?;
        }
        let needs = self.needs();
        for &(axis, side) in faces {
            let face = format!("x{} = {}", axis + 1, self.domain().sides()[axis].end(side));
            let need = needs.of_face(axis, side);
            require!(
                !matches!(need, Need::Condition),
                "the face {face} needs a condition, since the diffusion does not vanish there: give u = …, or \
                 dn(u) = 0 for no diffusive flux"
            );
            require!(
                matches!(need, Need::Optional | Need::Nothing) && !self.has_nonlinear_inflow(axis, side)?,
                "the face {face} needs an inflow condition, since the drift carries data in there: give u = …"
            );
        }
        Ok(self)
    }

    /// The run, if the equation is one in time.
    pub fn time(&self) -> Option<&Time> {
        if let Goal::Evolution { time, .. } = &self.goal { Some(time) } else { None }
    }
}
