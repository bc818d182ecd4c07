//! Stating a steady problem or an eigenproblem.

use std::sync::Arc;

use ftt_field::{Error, Field, Result, limits, require};
use quad::Domain;

use super::nonlinear::{Split, split};
use super::symbols::has_unknown;
use super::{Axes, Derivative, Goal, Operator, Problem, Samples, ellipticity, unknown};

impl Axes {
    /// As [`Problem::new`].
    pub fn steady(self, operator: Operator, source: impl Into<Field>) -> Result<Problem> {
        let (operator, source) = (self.taken(&operator)?.merged()?, self.standard(&source.into()));
        let Split { operator, source, nonlinear } = split(operator, source, 0.0, &self.domain)?;
        if let [part] = &operator.parts[..]
            && part.leading() == Derivative::Value
        {
            let (target, identity) = (source / &part.coefficient, unknown(operator.dimension));
            return Problem::checked(self, identity, Goal::Approximate(target.clone()), &target);
        }
        let problem = Problem::checked(self, operator, Goal::Source(source.clone()), &source)?
            .with_nonlinear(nonlinear)?;
        Ok(match ellipticity::sign(&problem)? < 0.0 {
            true => problem
                .restated(-problem.operator(), Goal::Source(-source))
                .with_nonlinear_times(&(-1.0).into())?,
            false => problem,
        })
    }

    /// As [`Problem::weighted_eigenpairs`]. It takes no parameters.
    pub fn eigenpairs(self, operator: Operator, weight: impl Into<Field>, count: usize) -> Result<Problem> {
        self.eigenpairs_with(operator, 0.0.into(), weight.into(), count)
    }

    /// The same for `operator = source + λ · weight · u`, where every term of the source has `u` in it.
    #[doc(hidden)]
    pub fn eigenpairs_with(
        self,
        operator: Operator,
        source: Field,
        weight: Field,
        count: usize,
    ) -> Result<Problem> {
        require!(count > 0, "the number of eigenvalues must be at least 1");
        limits::check("the number of eigenvalues", count as f64, limits::EIGENVALUES)?;
        if let Some(name) = self.parameters().first() {
            require!(false, "an eigenproblem cannot take uncertain parameters yet: give `{name}` one value");
        }
        let Split { operator, source, nonlinear } =
            split(self.taken(&operator)?.merged()?, source, 0.0, &self.domain)?;
        require!(source.is_zero(), "an eigenproblem cannot have a source: every term must have u in it");
        let problem = Problem::checked(self, operator, Goal::Source(0.0.into()), &weight)?;
        let sign = ellipticity::sign(&problem)?;
        let weight = sign * weight;
        let goal = match ellipticity::weight_sign(&weight, problem.domain())? > 0.0 {
            true => Goal::Eigenpairs { count, weight },
            false => Goal::HighestEigenpairs { count, weight: -weight },
        };
        problem
            .restated(sign * problem.operator(), goal)
            .with_nonlinear(nonlinear)?
            .with_nonlinear_times(&sign.into())
    }

    /// A user's operator, as one on an unknown that depends on the parameters' standard variables too.
    pub(super) fn taken(&self, operator: &Operator) -> Result<Operator> {
        operator.check()?;
        let dimension = self.dimension();
        require!(
            operator.parts.is_empty() || operator.dimension == dimension,
            "the unknown has {} variables, but the domain has {dimension} axes",
            operator.dimension
        );
        self.check_coefficient_inputs(operator)?;
        let mut parts = operator.parts.clone();
        for part in &mut parts {
            part.leading().axes().into_iter().try_for_each(|axis| self.check_not_parameter(axis))?;
            part.coefficient = self.standard(&part.coefficient);
        }
        Ok(Operator::of_parts(self.charts.len(), parts))
    }

    /// A few words, such as `div(a*grad(u))`, give every axis a copy of all that `a` depends on.
    fn check_coefficient_inputs(&self, operator: &Operator) -> Result<()> {
        let is_input = |&axis: &usize| {
            (self.dimension()..self.charts.len()).contains(&axis) || Derivative::of_coordinate(axis).is_some()
        };
        let coefficients = operator.parts.iter().map(|part| &part.coefficient);
        let mut count = 0;
        for coefficient in coefficients.filter(|field| self.has_parameters() || has_unknown(field)) {
            count += coefficient.axes().into_iter().filter(is_input).count();
            if count > limits::COEFFICIENT_INPUTS {
                return Err(Error::Limit(format!(
                    "the equation's coefficients have more parameters and derivatives of u than the limit of {}, \
                     counting those of each term",
                    limits::COEFFICIENT_INPUTS
                )));
            }
        }
        Ok(())
    }

    pub(super) fn check_not_parameter(&self, axis: usize) -> Result<()> {
        let name = axis.checked_sub(self.dimension()).and_then(|index| self.names.get(index));
        require!(
            name.is_none(),
            "`{}` is a parameter, so u has no derivative and no face along it",
            name.map_or("", |name| name)
        );
        Ok(())
    }
}

impl Problem {
    /// `operator = source`, where the operator is elliptic or has no derivative at all.
    pub fn new(domain: Domain, operator: Operator, source: impl Into<Field>) -> Result<Self> {
        Axes::from(domain).steady(operator, source)
    }

    /// The lowest `count` pairs of `operator = λ u`. A nonlinear operator has its ground state of L² norm 1 alone.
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
        Axes::from(domain).eigenpairs(operator, weight, count)
    }

    /// `u = target`
    pub fn approximate(domain: Domain, target: impl Into<Field>) -> Result<Self> {
        let (target, identity) = (target.into(), unknown(domain.dimension()));
        Self::checked(domain.into(), identity, Goal::Approximate(target.clone()), &target)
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
            domain.into(),
            unknown(dimension),
            Goal::Fit(Arc::new(Samples { points, values })),
            &0.0.into(),
        )
    }
}
