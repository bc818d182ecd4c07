//! The keys `boundary`, `periodic` and `[[face]]`.

use ftt_core::{Condition, Problem, Side};

use super::equation::{difference, multiplier};
use crate::diagnostic::{Diagnostic, Result};
use crate::document::Item;
use crate::parser::{self, Expression};
use crate::scope::Scope;

type Equation<'a> = (Item<'a>, [Expression; 2]);

pub struct Conditions<'a> {
    boundary: Option<Equation<'a>>,
    periodic: Vec<Item<'a>>,
    /// Each face's place and condition.
    faces: Vec<[Equation<'a>; 2]>,
}

fn read_equation(item: Item) -> Result<Equation> {
    Ok((item, parser::equation(&item.source("an equation in quotes, such as \"u = 0\"")?)?))
}

fn condition<'a>(scope: &mut Scope<'a>, (item, sides): &'a Equation) -> Result<Condition> {
    let equation = difference(scope, sides)?;
    let wrong = |message: &str| {
        item.error(message).help("a condition is like \"u = g\", \"dn(u) = g\" or \"dn(u) + a*u = g\"")
    };
    if equation.lambda_known.is_some() || equation.lambda_u.is_some() {
        return Err(wrong("a boundary condition cannot have lambda in it"));
    }
    let reaction = multiplier(equation.u.as_ref())
        .ok_or_else(|| wrong("the only derivative of u in a boundary condition is dn(u)"))?;
    let data = equation.known.map_or(0.0.into(), |known| -known);
    match equation.normal.filter(|normal| !normal.is_zero()) {
        Some(normal) => Ok(Condition::robin(reaction / &normal, data / &normal)),
        None if reaction.is_zero() => Err(wrong("this condition has no u in it")),
        None => Ok(Condition::dirichlet(data / reaction)),
    }
}

fn place<'a>(
    scope: &mut Scope<'a>,
    problem: &Problem,
    (item, [left, right]): &'a Equation,
) -> Result<(usize, Side)> {
    let (left, right) = (scope.field(left, "in a face's place")?, scope.field(right, "in a face's place")?);
    let plane = left.coordinate().zip(right.constant()).or(right.coordinate().zip(left.constant()));
    let (axis, position) = plane.ok_or_else(|| item.expected("an axis and a number, as in \"x[1] = 0\""))?;
    let interval = problem.domain().sides()[axis];
    let side = Side::BOTH
        .into_iter()
        .find(|&side| (interval.end(side) - position).abs() <= 1e-12 * interval.length());
    let help = format!("x{} runs from {} to {}", axis + 1, interval.lower(), interval.upper());
    Ok((
        axis,
        side.ok_or_else(|| item.error(format!("there is no face at x{} = {position}", axis + 1)).help(help))?,
    ))
}

impl<'a> Conditions<'a> {
    pub fn read(
        boundary: Option<Item<'a>>,
        periodic: Option<Item<'a>>,
        faces: Option<Item<'a>>,
    ) -> Result<Self> {
        let read_face = |table: Item<'a>| match table.fields(["at", "condition"])? {
            [Some(at), Some(condition)] => Ok([read_equation(at)?, read_equation(condition)?]),
            _ => Err(table.error("a face needs both `at` and `condition`")),
        };
        let faces = faces
            .map(|item| item.list("a list of tables, each begun by a line [[face]]"))
            .transpose()?
            .unwrap_or_default();
        Ok(Self {
            boundary: boundary.map(read_equation).transpose()?,
            periodic: periodic
                .map(|item| item.list("a list of axes, such as [1, 3]"))
                .transpose()?
                .unwrap_or_default(),
            faces: faces.into_iter().map(read_face).collect::<Result<_>>()?,
        })
    }

    pub fn apply<'b>(&'b self, mut problem: Problem, scope: &mut Scope<'b>) -> Result<Problem> {
        for item in &self.periodic {
            let axis = item.count(1, usize::MAX)? - 1;
            problem = problem.periodic(axis).map_err(|cause| item.error(cause))?;
        }
        if let Some(equation) = &self.boundary {
            problem =
                problem.boundary(condition(scope, equation)?).map_err(|cause| equation.0.error(cause))?;
        }
        let mut named = rustc_hash::FxHashSet::default();
        for [at, equation] in &self.faces {
            if !problem.domain().is_box() {
                return Err(at
                    .0
                    .error("a union of boxes cannot take a [[face]] condition yet")
                    .help("give one Dirichlet condition, as `boundary`"));
            }
            let (axis, side) = place(scope, &problem, at)?;
            if !named.insert((axis, side)) {
                return Err(Diagnostic::at(&at.0.span(), "this face already has a condition"));
            }
            problem = problem
                .face(axis, side, condition(scope, equation)?)
                .map_err(|cause| equation.0.error(cause))?;
        }
        Ok(problem)
    }
}
