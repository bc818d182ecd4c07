use std::sync::Arc;

use ftt_field::{Error, Field, Result, limits, require};
use quad::{Cuboid, Domain, Side};

use super::needs::Needs;
use super::{Condition, Derivative, Goal, Inflow, Operator, Outputs, Samples, ellipticity, unknown};

pub(crate) const NOT_SYMMETRIC: &str =
    "an eigenproblem must be symmetric: write it as -div(a*grad(u)) + c*u = lambda*w*u";

/// A domain, an operator, boundary conditions and a goal. The boundary has `u = 0` unless told otherwise.
#[derive(Clone, Debug)]
pub struct Problem {
    domain: Arc<Domain>,
    operator: Operator,
    goal: Goal,
    conditions: Vec<[Condition; 2]>,
    /// The domain with time as one more axis, if the problem has time.
    space_time: Option<Arc<Domain>>,
    /// On faces whose condition is otherwise Neumann's.
    inflows: Vec<Inflow>,
    outputs: Option<Outputs>,
}

impl Problem {
    /// `operator = source`, where the operator is elliptic or has no derivative at all.
    pub fn new(domain: Domain, operator: Operator, source: impl Into<Field>) -> Result<Self> {
        let (operator, source) = (operator.merged()?, source.into());
        if let [part] = &operator.parts[..]
            && part.leading() == Derivative::Value
        {
            return Self::approximate(domain, source / &part.coefficient);
        }
        let mut problem = Self::checked(domain, operator, Goal::Source(source.clone()), &source)?;
        if ellipticity::sign(&problem.operator, &problem.domain)? < 0.0 {
            (problem.operator, problem.goal) = (-&problem.operator, Goal::Source(-source));
        }
        Ok(problem)
    }

    /// The lowest `count` pairs of `operator = λ u`.
    pub fn eigenpairs(domain: Domain, operator: Operator, count: usize) -> Result<Self> {
        Self::weighted_eigenpairs(domain, operator, 1.0, count)
    }

    /// The lowest `count` pairs of `operator = λ · weight · u`; or the highest, if the signs are such that there is
    /// no lowest.
    pub fn weighted_eigenpairs(
        domain: Domain,
        operator: Operator,
        weight: impl Into<Field>,
        count: usize,
    ) -> Result<Self> {
        require!(count > 0, "the number of eigenvalues must be at least 1");
        limits::check("the number of eigenvalues", count as f64, limits::EIGENVALUES)?;
        let weight = weight.into();
        let mut problem = Self::checked(domain, operator.merged()?, Goal::Source(0.0.into()), &weight)?;
        let sign = ellipticity::sign(&problem.operator, &problem.domain)?;
        let weight = sign * weight;
        problem.operator = sign * &problem.operator;
        problem.goal = match ellipticity::weight_sign(&weight, &problem.domain)? > 0.0 {
            true => Goal::Eigenpairs { count, weight },
            false => Goal::HighestEigenpairs { count, weight: -weight },
        };
        Ok(problem)
    }

    /// `u = target`
    pub fn approximate(domain: Domain, target: impl Into<Field>) -> Result<Self> {
        let (target, identity) = (target.into(), unknown(domain.dimension()));
        Self::checked(domain, identity, Goal::Approximate(target.clone()), &target)
    }

    /// A function of scattered data. `points` is `[point][axis]`, and the domain is the box round them.
    pub fn fit(points: Vec<f64>, values: Vec<f64>) -> Result<Self> {
        let dimension = points.len() / values.len().max(1);
        require!(
            dimension > 0 && dimension * values.len() == points.len(),
            "{} coordinates do not make {} points",
            points.len(),
            values.len()
        );
        require!(
            points.iter().chain(&values).all(|number| number.is_finite()),
            "the data have a number that is not finite"
        );
        let range = |axis: usize| {
            let column = points[axis..].iter().step_by(dimension);
            column.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &x| [low.min(x), high.max(x)])
        };
        let domain = Domain::cuboid(&(0..dimension).map(range).collect::<Vec<_>>())?;
        Self::checked(
            domain,
            unknown(dimension),
            Goal::Fit(Arc::new(Samples { points, values })),
            &0.0.into(),
        )
    }

    fn checked(domain: Domain, operator: Operator, goal: Goal, data: &Field) -> Result<Self> {
        Self::checked_on(domain, None, operator, goal, data)
    }

    pub(super) fn checked_on(
        domain: Domain,
        space_time: Option<Arc<Domain>>,
        operator: Operator,
        goal: Goal,
        data: &Field,
    ) -> Result<Self> {
        let dimension = domain.dimension();
        limits::check("the dimension", dimension as f64, limits::DIMENSION)?;
        require!(!operator.parts.is_empty(), "the equation has no u in it, or its terms in u cancel");
        require!(
            operator.dimension == dimension,
            "the unknown has {} variables, but the domain has {dimension} axes",
            operator.dimension
        );
        let conditions = vec![[Condition::dirichlet(0.0), Condition::dirichlet(0.0)]; dimension];
        let problem = Self {
            domain: Arc::new(domain),
            operator,
            goal,
            conditions,
            space_time,
            inflows: Vec::new(),
            outputs: None,
        };
        problem.check_field(data)?;
        for part in &problem.operator.parts {
            problem.check_field(&part.coefficient)?;
            part.leading().axes().into_iter().try_for_each(|axis| problem.check_coordinate(axis))?;
        }
        Ok(problem)
    }

    fn check_axis(&self, axis: usize) -> Result<()> {
        require!(
            axis < self.dimension(),
            "there is no x{}: the domain has {} axes",
            axis + 1,
            self.dimension()
        );
        Ok(())
    }

    /// An axis, or time.
    fn check_coordinate(&self, axis: usize) -> Result<()> {
        if axis < self.extent().dimension() { Ok(()) } else { self.check_axis(axis) }
    }

    pub(super) fn check_field(&self, field: &Field) -> Result<()> {
        require!(
            field.constant().is_none_or(f64::is_finite),
            "a coefficient or a source is {field:?}, which is not finite"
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
            self.domain.is_box(),
            "a union of boxes cannot take {what} yet: give one Dirichlet condition, u = …, for its whole boundary"
        );
        Ok(())
    }

    /// Sets every face but the periodic ones.
    pub fn boundary(mut self, condition: Condition) -> Result<Self> {
        self.check_condition(&condition)?;
        if !matches!(condition, Condition::Dirichlet(_)) {
            self.needs_box("a Neumann, Robin or periodic condition")?;
        }
        self.conditions
            .iter_mut()
            .flatten()
            .filter(|old| **old != Condition::Periodic)
            .for_each(|old| *old = condition.clone());
        Ok(self)
    }

    /// Sets one face of a box.
    pub fn face(mut self, axis: usize, side: Side, condition: Condition) -> Result<Self> {
        self.check_axis(axis)?;
        self.check_condition(&condition)?;
        self.needs_box("a condition on one face")?;
        if condition == Condition::Periodic || self.conditions[axis][0] == Condition::Periodic {
            return Err(Error::Invalid(format!(
                "x{} cannot be periodic and have a condition on one face",
                axis + 1
            )));
        }
        // The formula need only make sense on its face.
        let on_face = |field: Field| field.restricted(axis, self.domain.sides()[axis].end(side));
        let on_face = |field: Field| {
            Some(on_face(field.clone())).filter(|f| f.constant().is_none_or(f64::is_finite)).unwrap_or(field)
        };
        self.conditions[axis][side as usize] = match condition {
            Condition::Dirichlet(value) => Condition::Dirichlet(on_face(value)),
            Condition::Robin { reaction, flux } => Condition::robin(on_face(reaction), on_face(flux)),
            Condition::Periodic => Condition::Periodic,
        };
        Ok(self)
    }

    /// Joins the two faces of an axis.
    pub fn periodic(mut self, axis: usize) -> Result<Self> {
        self.check_axis(axis)?;
        self.check_condition(&Condition::Periodic)?;
        self.needs_box("a periodic axis")?;
        self.conditions[axis] = [Condition::Periodic, Condition::Periodic];
        Ok(self)
    }

    /// Asks for these numbers too, each to the tolerance.
    pub fn with_outputs(self, outputs: Outputs) -> Result<Self> {
        require!(!matches!(self.goal, Goal::Fit(_)), "a fit takes no outputs");
        outputs.check(&self.domain, self.space_time.is_some())?;
        Ok(Self { outputs: Some(outputs).filter(|outputs| !outputs.named().is_empty()), ..self })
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
            Domain::union(&self.domain.maximal_boxes().iter().filter_map(clipped).collect::<Vec<_>>())?;
        let mut conditions = self.conditions.clone();
        for ((ends, old), new) in conditions.iter_mut().zip(self.domain.sides()).zip(domain.sides()) {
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
        Ok(Self { domain: Arc::new(domain), conditions, outputs: None, ..self.clone() })
    }

    pub fn domain(&self) -> &Arc<Domain> {
        &self.domain
    }

    /// Where its formulas are defined: the domain, and time if it has that.
    #[doc(hidden)]
    pub fn extent(&self) -> &Arc<Domain> {
        self.space_time.as_ref().unwrap_or(&self.domain)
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

    pub fn dimension(&self) -> usize {
        self.domain.dimension()
    }

    /// With its sign, and the goal's, chosen so that the second-order part is like `−Δ`.
    pub fn operator(&self) -> &Operator {
        &self.operator
    }

    pub fn goal(&self) -> &Goal {
        &self.goal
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
            .map(|condition| self.has_boundary() && self.domain.is_box() && vanishes(condition))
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
            && self.conditions.iter().flatten().all(holds_nothing)
            && self.operator.parts.iter().all(|part| part.inner != Derivative::Value)
    }

    /// The coefficients, the source and the boundary data.
    pub(crate) fn fields(&self) -> Vec<Field> {
        let mut fields: Vec<Field> =
            self.operator.parts.iter().map(|part| part.coefficient.clone()).collect();
        fields.extend(self.conditions.iter().flatten().flat_map(Condition::fields).cloned());
        if let Goal::Source(data) | Goal::Approximate(data) | Goal::Eigenpairs { weight: data, .. } =
            &self.goal
        {
            fields.push(data.clone());
        }
        fields
    }
}
