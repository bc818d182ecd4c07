//! The keys `boundary`, `periodic` and `[[face]]`.

use ftt_core::{Condition, Domain, Problem, Side};

use super::equation::{difference, multiplier, values};
use super::whole_face;
use crate::diagnostic::Result;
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

fn read_condition(item: Item) -> Result<Equation> {
    read_equation(item).map_err(|cause| whole_face::explain_condition(item, cause))
}

fn read_face(table: Item) -> Result<[Equation; 2]> {
    let keys = ["at", "condition"];
    let is_range = |item: &Item| item.as_list().is_some() || item.written().contains(['<', '>', ':']);
    let bounds_a_part = |item: &Item| {
        let is_stray = !keys.contains(&item.key) && item.home().is_none();
        let is_misspelt = keys.iter().any(|key| strsim::damerau_levenshtein(key, item.key) < key.len() / 2);
        is_stray && !is_misspelt && (is_range(item) || ["from", "to", "range"].contains(&item.key))
    };
    if let Some(item) = table.entries()?.into_iter().map(|entry| entry.0).find(bounds_a_part) {
        return Err(whole_face::refusal(
            item,
            &format!("`{}` picks out part of a face", item.key),
            item.written(),
        ));
    }
    match table.fields(keys)? {
        [Some(at), Some(condition)] => Ok([
            read_equation(at).map_err(|cause| whole_face::explain_place(at, cause))?,
            read_condition(condition)?,
        ]),
        _ => Err(table.error("a face needs both `at` and `condition`")),
    }
}

/// `faces` are those that it is for.
fn condition<'a>(
    scope: &mut Scope<'a>,
    (item, sides): &'a Equation,
    domain: &Domain,
    faces: &[(usize, Side)],
) -> Result<Condition> {
    let equation = difference(values(scope, sides)?, sides)?;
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
        Some(normal) if !reaction.is_zero() && whole_face::vanishes_on_a_patch(&normal, domain, faces) => {
            Err(whole_face::refusal(*item, "this has dn(u) in one part and only u in another", ""))
        }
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
        let faces = faces
            .map(|item| item.list("a list of tables, each begun by a line [[face]]"))
            .transpose()?
            .unwrap_or_default();
        Ok(Self {
            boundary: boundary.map(read_condition).transpose()?,
            periodic: periodic
                .map(|item| item.list("a list of axes, such as [1, 3]"))
                .transpose()?
                .unwrap_or_default(),
            faces: faces.into_iter().map(read_face).collect::<Result<_>>()?,
        })
    }

    /// Also returns the faces that have a `[[face]]`.
    pub fn apply<'b>(
        &'b self,
        mut problem: Problem,
        scope: &mut Scope<'b>,
    ) -> Result<(Problem, Vec<(usize, Side)>)> {
        for item in &self.periodic {
            let axis = item.count(1, usize::MAX)? - 1;
            problem = problem.periodic(axis).map_err(|cause| item.error(cause))?;
        }
        if let Some(equation) = &self.boundary {
            let faces = (0..scope.dimension).flat_map(|axis| Side::BOTH.map(|side| (axis, side)));
            let condition = condition(scope, equation, problem.domain(), &faces.collect::<Vec<_>>())?;
            problem = problem.boundary(condition).map_err(|cause| equation.0.error(cause))?;
        }
        let mut named = rustc_hash::FxHashSet::default();
        for [at, equation] in &self.faces {
            if !problem.domain().is_box() {
                return Err(at
                    .0
                    .error("a union of boxes cannot take a [[face]] condition yet")
                    .help("give one Dirichlet condition, as `boundary`"));
            }
            let (axis, side) =
                place(scope, &problem, at).map_err(|cause| whole_face::explain_place(at.0, cause))?;
            if !named.insert((axis, side)) {
                let message =
                    "this face already has a condition (and an axis cannot be time, with two at its start)";
                return Err(whole_face::refusal(at.0, message, ""));
            }
            let condition = condition(scope, equation, problem.domain(), &[(axis, side)])?;
            problem = problem.face(axis, side, condition).map_err(|cause| equation.0.error(cause))?;
        }
        Ok((problem, named.into_iter().collect()))
    }
}
