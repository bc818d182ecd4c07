use std::sync::Arc;

use ftt_field::{Error, Field, Result, limits, require};
use quad::{Cuboid, Domain, Side};

use super::Nonlinear;
use super::needs::Needs;
use super::symbols::has_unknown;
use super::{Axes, Condition, Constraint, Derivative, Goal, Inflow, Operator, Outputs, Time};

pub(crate) const NOT_SYMMETRIC: &str =
    "an eigenproblem must be symmetric: write it as -div(a*grad(u)) + c*u = lambda*w*u";

/// A domain, an operator, boundary conditions and a goal. The boundary has `u = 0` unless told otherwise.
#[derive(Clone, Debug)]
pub struct Problem {
    axes: Arc<Axes>,
    pub(super) operator: Operator,
    pub(super) goal: Goal,
    pub(super) conditions: Vec<[Condition; 2]>,
    /// The domain with time as one more axis, if the problem has time.
    space_time: Option<Arc<Domain>>,
    /// On faces whose condition is otherwise Neumann's.
    inflows: Vec<Inflow>,
    pub(super) outputs: Option<Outputs>,
    pub(super) constraint: Option<Constraint>,
    pub(super) nonlinear: Option<Nonlinear>,
    pub(super) guess: Option<Field>,
    /// The only point at which the solution is wanted.
    pub(super) near: Option<Vec<f64>>,
    /// Its goal shows as [`Goal::Extended`].
    pub(super) is_veiled: bool,
}

impl Problem {
    /// The operator, the goal and its `data` are in the axes' inner coordinates.
    pub(super) fn checked(axes: Axes, operator: Operator, goal: Goal, data: &Field) -> Result<Self> {
        limits::check("the dimension", axes.dimension() as f64, limits::DIMENSION)?;
        require!(!operator.parts.is_empty(), "the equation has no u in it, or its terms in u cancel");
        let mut conditions = vec![[Condition::dirichlet(0.0), Condition::dirichlet(0.0)]; axes.dimension()];
        // The weak form of Neumann's condition imposes nothing where nothing diffuses.
        conditions.resize(axes.charts.len(), [Condition::neumann(0.0), Condition::neumann(0.0)]);
        let problem = Self {
            is_veiled: axes.has_parameters() || axes.is_unbounded(),
            axes: Arc::new(axes),
            operator,
            goal,
            conditions,
            space_time: None,
            inflows: Vec::new(),
            outputs: None,
            constraint: None,
            nonlinear: None,
            guess: None,
            near: None,
        };
        let problem = problem.on(problem.axes().clone())?;
        problem.check_field(data)?;
        for part in &problem.operator.parts {
            problem.check_field(&part.coefficient)?;
            part.leading().axes().into_iter().try_for_each(|axis| problem.check_coordinate(axis))?;
        }
        problem.with_laws_cut()
    }

    /// The same formulas on other axes.
    pub(super) fn on(&self, axes: Axes) -> Result<Self> {
        let with_time =
            |time: &Time| Domain::of_sides(axes.domain.sides().iter().copied().chain([time.interval()]));
        let space_time = self.time().map(with_time).transpose()?.map(Arc::new);
        Ok(Self { axes: Arc::new(axes), space_time, ..self.clone() })
    }

    fn check_axis(&self, axis: usize) -> Result<()> {
        require!(
            axis < self.dimension(),
            "there is no x{}: the domain has {} axes",
            axis + 1,
            self.axes.dimension()
        );
        self.axes.check_not_parameter(axis)
    }

    /// An axis, or time.
    pub(super) fn check_coordinate(&self, axis: usize) -> Result<()> {
        if axis < self.extent().dimension() { Ok(()) } else { self.check_axis(axis) }
    }

    pub(super) fn check_field(&self, field: &Field) -> Result<()> {
        require!(
            field.constant().is_none_or(f64::is_finite),
            "a coefficient or a source is {field:?}, which is not finite"
        );
        require!(
            !has_unknown(field),
            "only the equation and a condition on dn(u) may be nonlinear: u cannot stand in its own boundary values, \
             starting data, guess or weight"
        );
        field.span().map_or(Ok(()), |(_, last)| self.check_coordinate(last))
    }

    fn check_condition(&self, condition: &Condition) -> Result<()> {
        require!(self.has_boundary(), "an equation with no derivative takes no boundary condition");
        require!(
            condition.is_homogeneous() || matches!(self.goal, Goal::Source(_) | Goal::Evolution { .. }),
            "an eigenproblem's boundary conditions must hold for u = 0: make their right-hand sides zero"
        );
        condition.fields().into_iter().try_for_each(|field| self.check_field(field))
    }

    fn needs_box(&self, what: &str) -> Result<()> {
        require!(
            self.domain().is_box(),
            "a union of boxes cannot take {what} yet: give one Dirichlet condition, u = …, for its whole boundary"
        );
        Ok(())
    }

    /// Sets every face but the periodic ones. An infinite end is no face.
    pub fn boundary(mut self, condition: Condition) -> Result<Self> {
        let condition = condition.mapped(|field| self.axes.standard(field));
        let mut faces = self.faces();
        faces.retain(|&(axis, side)| *self.condition(axis, side) != Condition::Periodic);
        let condition = self.take_nonlinear_flux(&faces, condition)?;
        self.check_condition(&condition)?;
        if !matches!(condition, Condition::Dirichlet(_)) {
            self.needs_box("a Neumann, Robin or periodic condition")?;
        }
        for (axis, side) in faces {
            self.conditions[axis][side as usize] = condition.clone();
        }
        self.with_laws_cut_for(&condition)
    }

    /// Sets one face of a box.
    pub fn face(mut self, axis: usize, side: Side, condition: Condition) -> Result<Self> {
        self.check_axis(axis)?;
        require!(
            !self.axes.charts[axis].open_ends()[side as usize],
            "there is no face at x{} = {}: u tends to zero there, and takes no condition",
            axis + 1,
            self.axes.ends(axis)[side as usize]
        );
        let condition = condition.mapped(|field| self.axes.standard(field));
        let condition = self.take_nonlinear_flux(&[(axis, side)], condition)?;
        self.with_laws_cut_for(&condition)?.with_condition(axis, side, condition)
    }

    /// At either end of the domain, and in its inner coordinates.
    pub(crate) fn with_condition(mut self, axis: usize, side: Side, condition: Condition) -> Result<Self> {
        self.check_condition(&condition)?;
        self.needs_box("a condition on one face")?;
        if condition == Condition::Periodic || self.conditions[axis][0] == Condition::Periodic {
            return Err(Error::Invalid(format!(
                "x{} cannot be periodic and have a condition on one face",
                axis + 1
            )));
        }
        // The formula need only make sense on its face.
        let on_face = |field: &Field| {
            let restricted = field.restricted(axis, self.domain().sides()[axis].end(side));
            if restricted.constant().is_none_or(f64::is_finite) { restricted } else { field.clone() }
        };
        self.conditions[axis][side as usize] = condition.mapped(on_face);
        Ok(self)
    }

    /// Joins the two faces of an axis.
    pub fn periodic(mut self, axis: usize) -> Result<Self> {
        self.check_axis(axis)?;
        self.check_condition(&Condition::Periodic)?;
        self.needs_box("a periodic axis")?;
        require!(
            self.axes.charts[axis].open_ends() == [false; 2],
            "x{} runs to infinity, so it cannot be periodic: give it one period as its interval",
            axis + 1
        );
        self.conditions[axis] = [Condition::Periodic, Condition::Periodic];
        Ok(self)
    }

    /// Asks for these numbers too, each to the tolerance.
    pub fn with_outputs(self, outputs: Outputs) -> Result<Self> {
        require!(!matches!(self.goal, Goal::Fit(_)), "a fit takes no outputs");
        outputs.check(&self.axes, self.time())?;
        let outputs = outputs.mapped(|formula| self.axes.standard(formula));
        let problem = self.with_inner_outputs(outputs);
        problem.check_outputs_are_near().map(|()| problem)
    }

    /// They are in the inner coordinates already.
    pub(crate) fn with_inner_outputs(self, outputs: Outputs) -> Self {
        Self { outputs: Some(outputs).filter(|outputs| !outputs.named().is_empty()), ..self }
    }

    pub(crate) fn without_outputs(&self) -> Self {
        Self { outputs: None, ..self.clone() }
    }

    pub(crate) fn with_eigenvalue_count(&self, wanted: usize) -> Self {
        let mut problem = self.clone();
        if let Goal::Eigenpairs { count, .. } | Goal::HighestEigenpairs { count, .. } = &mut problem.goal {
            *count = wanted;
        }
        problem
    }

    pub(crate) fn with_inflows(self, inflows: Vec<Inflow>) -> Self {
        Self { inflows, ..self }
    }

    /// The same domain and conditions, for an equation that has the same solutions.
    pub(crate) fn restated(&self, operator: Operator, goal: Goal) -> Self {
        Self { operator, goal, ..self.clone() }
    }

    /// The same operator with this source, and no boundary data.
    pub(crate) fn homogeneous(&self, source: Field) -> Self {
        let conditions =
            self.conditions.iter().map(|ends| ends.each_ref().map(Condition::without_data)).collect();
        Self { goal: Goal::Source(source), conditions, outputs: None, ..self.clone() }
    }

    /// On the part of the domain inside `window`, with `u = 0` where that cuts it.
    pub(crate) fn confined_to(&self, window: &[[f64; 2]]) -> Result<Self> {
        let clipped = |cuboid: &Cuboid| {
            let sides = cuboid
                .sides()
                .iter()
                .zip(window)
                .map(|(side, ends)| [side.lower().max(ends[0]), side.upper().min(ends[1])]);
            Cuboid::new(&sides.collect::<Vec<_>>()).ok()
        };
        let domain =
            Domain::union(&self.domain().maximal_boxes().iter().filter_map(clipped).collect::<Vec<_>>())?;
        let mut conditions = self.conditions.clone();
        for ((ends, old), new) in conditions.iter_mut().zip(self.domain().sides()).zip(domain.sides()) {
            for side in Side::BOTH {
                let is_cut = if ends[side as usize] == Condition::Periodic {
                    old != new
                } else {
                    old.end(side) != new.end(side)
                };
                if is_cut {
                    ends[side as usize] = Condition::dirichlet(0.0);
                }
            }
        }
        Self { conditions, outputs: None, ..self.clone() }
            .on(Axes { domain: Arc::new(domain), ..self.axes().clone() })
    }

    /// With [`Goal::Extended`] it is not the domain that was stated: see [`axes`](Self::axes).
    pub fn domain(&self) -> &Arc<Domain> {
        &self.axes.domain
    }

    pub fn axes(&self) -> &Axes {
        &self.axes
    }

    /// Each end of an axis of space that is not at infinity, as an axis and a side.
    #[doc(hidden)]
    pub fn faces(&self) -> Vec<(usize, Side)> {
        let mut faces = self.ends();
        faces.retain(|&(axis, side)| !self.axes.charts[axis].open_ends()[side as usize]);
        faces
    }

    /// The same, with those at which an unbounded axis is cut.
    pub(crate) fn ends(&self) -> Vec<(usize, Side)> {
        (0..self.axes.dimension()).flat_map(|axis| Side::BOTH.map(|side| (axis, side))).collect()
    }

    pub(crate) fn parameter_axes(&self) -> std::ops::Range<usize> {
        self.axes.dimension()..self.dimension()
    }

    /// With its true goal, for a method that takes every kind of axis.
    pub(crate) fn unveiled(&self) -> Self {
        Self { is_veiled: false, ..self.clone() }
    }

    /// Where its formulas are defined: the domain, and time if it has that.
    #[doc(hidden)]
    pub fn extent(&self) -> &Arc<Domain> {
        self.space_time.as_ref().unwrap_or(self.domain())
    }

    pub fn outputs(&self) -> Option<&Outputs> {
        self.outputs.as_ref()
    }

    pub(crate) fn inflows(&self) -> &[Inflow] {
        &self.inflows
    }

    pub(crate) fn needs(&self) -> Needs<'_> {
        Needs::new(&self.operator, self.extent())
    }

    /// The number of axes, and of parameters if it has some.
    pub fn dimension(&self) -> usize {
        self.domain().dimension()
    }

    /// With its sign, and the goal's, chosen so that the second-order part is like `−Δ`.
    pub fn operator(&self) -> &Operator {
        &self.operator
    }

    pub fn goal(&self) -> &Goal {
        if self.is_veiled { &Goal::Extended } else { &self.goal }
    }

    /// Whether boundary conditions apply.
    pub fn has_boundary(&self) -> bool {
        !matches!(self.goal, Goal::Approximate(_) | Goal::Fit(_))
    }

    /// On a union every face has the same condition.
    pub fn condition(&self, axis: usize, side: Side) -> &Condition {
        &self.conditions[axis][side as usize]
    }

    /// The ends of `axis` where a box has `u = 0`, which a network can be made to satisfy exactly.
    pub fn vanishing_ends(&self, axis: usize) -> [bool; 2] {
        let vanishes =
            |condition: &Condition| matches!(condition, Condition::Dirichlet(value) if value.is_zero());
        self.conditions[axis]
            .each_ref()
            .map(|condition| self.has_boundary() && self.domain().is_box() && vanishes(condition))
    }

    /// Whether every term is `c·u` or `∂_i(c ∂_i u)`, which makes the operator symmetric whatever the conditions.
    #[doc(hidden)]
    pub fn is_plainly_symmetric(&self) -> bool {
        self.operator.parts.iter().all(|part| match part.leading() {
            Derivative::Value => true,
            Derivative::Second(i, j) => {
                i == j && (part.outer.is_some() || !part.coefficient.axes().contains(&i))
            }
            Derivative::First(_) => false,
        })
    }

    /// Whether a source problem fixes `u` only up to a constant: no face and no term holds `u` itself.
    pub(crate) fn is_floating(&self) -> bool {
        let holds_nothing = |condition: &Condition| match condition {
            Condition::Robin { reaction, .. } => reaction.is_zero(),
            other => *other == Condition::Periodic,
        };
        matches!(self.goal, Goal::Source(_))
            && self.constraint.is_none()
            && self.conditions.iter().flatten().all(holds_nothing)
            && self.operator.parts.iter().all(|part| part.inner != Derivative::Value)
    }

    /// The coefficients, the source, and the boundary and starting data.
    pub(crate) fn fields(&self) -> Vec<Field> {
        let mut fields: Vec<Field> =
            self.operator.parts.iter().map(|part| part.coefficient.clone()).collect();
        fields.extend(self.conditions.iter().flatten().flat_map(Condition::fields).cloned());
        if let Goal::Source(data) | Goal::Approximate(data) | Goal::Eigenpairs { weight: data, .. } =
            &self.goal
        {
            fields.push(data.clone());
        }
        if let Goal::Evolution { source, time } = &self.goal {
            fields.extend(time.values().iter().chain([source]).cloned());
        }
        fields.extend(self.nonlinear.iter().flat_map(Nonlinear::known_parts).chain(self.guess().cloned()));
        fields
    }
}
