//! The keys `boundary`, `periodic` and `[[face]]`.

use ftt_core::{Condition, Derivative, Field, Problem, Side};

use super::equation::{difference, values};
use super::whole_face;
use crate::diagnostic::{Edit, Fix, Result};
use crate::document::Item;
use crate::scope::Scope;
use crate::syntax::{self, Expression, Source};
use crate::value::Affine;
use ftt_core::has_unknown;

type Equation<'a> = (Item<'a>, [Expression; 2]);

/// A condition's item, and its two sides unless it is `none`.
type Written<'a> = (Item<'a>, Option<[Expression; 2]>);

pub struct Conditions<'a> {
    boundary: Option<Written<'a>>,
    periodic: Vec<Item<'a>>,
    /// Each face's place and condition.
    faces: Vec<(Equation<'a>, Written<'a>)>,
}

const CONDITION: &str =
    "a condition is like \"u = g\", \"dn(u) = g\" (Neumann) or \"dn(u) + a*u = g\" (Robin)";
const PERIODIC: &str = "list the periodic axes at the top of the file, as periodic = [1, 2]";
const PLACE: &str =
    "a face is an axis and one of its ends, as at = \"x1 = 0\"; `boundary` is for all the others";

/// Ways to say that a condition holds on the whole boundary, without their spaces.
const EVERYWHERE: [&str; 5] = ["∂Ω", "∂D", "\\partial\\Omega", "theboundary", "boundary"];

/// Cuts `u = 0 on ∂Ω` down to `u = 0`.
fn leave_out_everywhere(source: &mut Source) {
    if let Some((condition, place)) = source.text.rsplit_once(" on ")
        && EVERYWHERE.contains(&&place.trim().replace(' ', "")[..])
    {
        source.text = condition.trim_end_matches([' ', ',']);
    }
}

/// `form` is the help for a word or a number that stands in place of an equation.
fn read_equation<'a>(item: Item<'a>, form: &str) -> Result<Equation<'a>> {
    let sides = item.source("an equation in quotes").and_then(|mut source| {
        if item.key == "boundary" {
            leave_out_everywhere(&mut source);
        }
        syntax::equation(&source, item.names)
    });
    Ok((
        item,
        sides.map_err(|cause| if item.written().contains(['=', '~']) { cause } else { cause.help(form) })?,
    ))
}

fn read_condition(item: Item) -> Result<Written> {
    if item.written().trim().eq_ignore_ascii_case("none") && !item.names.contains(item.written().trim()) {
        return Ok((item, None));
    }
    let form = if item.written().to_lowercase().contains("periodic") { PERIODIC } else { CONDITION };
    read_equation(item, form).map(|(item, sides)| (item, Some(sides))).map_err(|cause| {
        let cause = whole_face::explain_condition(item, cause);
        if item.written().contains('=') || syntax::words(item.written()).iter().any(|word| word.0 == "u") {
            return cause;
        }
        let edit = Edit { span: item.span(), text: syntax::quoted(&format!("u = {}", item.written())) };
        let caveat = format!("`{}` is taken for the value of u", item.key);
        // A lone word may name a kind of condition.
        let is_guess = !item.written().contains(['(', '*', '+', '^', '/']);
        cause.fix(Fix { edits: vec![edit], caveat, is_guess })
    })
}

fn read_face(table: Item) -> Result<(Equation, Written)> {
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
        [Some(at), Some(condition)] => Ok((
            read_equation(at, PLACE).map_err(|cause| whole_face::explain_place(at, cause))?,
            read_condition(condition)?,
        )),
        _ => Err(table.error("a face needs both `at` and `condition`")),
    }
}

/// The coefficients of `u` and of `dn(u)`, if there is no other derivative. On one face, that along its axis is `±dn(u)`.
fn coefficients(equation: &Affine, faces: &[(usize, Side)]) -> Option<(Field, Field)> {
    let mut reactions = Vec::new();
    let mut normals = Vec::from_iter(equation.normal.clone());
    for (coefficient, derivative) in equation.u.as_ref().map_or(Ok(Vec::new()), |u| u.terms()).ok()? {
        match (derivative, faces) {
            (Derivative::Value, _) => reactions.push(coefficient),
            (Derivative::First(along), &[(axis, side)]) if along == axis => {
                normals.push(side.normal() * coefficient)
            }
            _ => return None,
        }
    }
    Some((Field::sum(reactions), Field::sum(normals)))
}

/// `faces` are those that it is for.
fn condition<'a>(
    scope: &mut Scope<'a>,
    (item, sides): (&Item, &'a [Expression; 2]),
    problem: &Problem,
    faces: &[(usize, Side)],
) -> Result<Condition> {
    let equation = difference(values(scope, sides)?, sides)?;
    let wrong = |message: &str| item.error(message).help(CONDITION);
    if equation.lambda_known.is_some() || equation.lambda_u.is_some() {
        return Err(wrong("a boundary condition cannot have lambda in it"));
    }
    let (reaction, normal) = coefficients(&equation, faces).ok_or_else(|| {
        item.error("the only derivative of u in a boundary condition is dn(u)").help(
            "dn(u) is along the outward normal: diff(u, x1) where x1 is largest, and -diff(u, x1) where it is least. \
             A [[face]] may have diff(u, …) along its own axis, but no condition has a derivative in t",
        )
    })?;
    let data = equation.known.map_or(0.0.into(), |known| -known);
    // The condition is divided by this, which would spread it over the patch where it says nothing or something else.
    let leading = if normal.is_zero() { &reaction } else { &normal };
    if normal.is_zero() && (has_unknown(&reaction) || has_unknown(&data)) {
        return Err(wrong("a condition with no dn(u) cannot be nonlinear: solve it for u"));
    }
    if leading.is_zero() {
        return Err(wrong("this condition has no u in it"));
    }
    if !has_unknown(leading)
        && whole_face::vanishes_on_a_patch(&problem.axes().standard(leading), problem.extent(), faces)
    {
        return Err(whole_face::refusal(
            *item,
            "this changes its kind, or says nothing, on part of a face",
            "",
        ));
    }
    Ok(if normal.is_zero() {
        Condition::dirichlet(data / reaction)
    } else {
        Condition::robin(reaction / &normal, data / &normal)
    })
}

fn place<'a>(
    scope: &mut Scope<'a>,
    problem: &Problem,
    (item, [left, right]): &'a Equation,
) -> Result<(usize, Side)> {
    if scope.infinity(left).or(scope.infinity(right)).is_some() {
        return Err(item
            .error("there is no face at infinity: u tends to zero there")
            .help("leave this [[face]] out; for another limit, subtract it from u"));
    }
    let (left, right) = (scope.field(left, "in a face's place")?, scope.field(right, "in a face's place")?);
    if let Some(refusal) =
        [&left, &right].into_iter().find_map(|side| scope.refusal_of_parameter(side, &item.span()))
    {
        return Err(refusal);
    }
    let plane = left.coordinate().zip(right.constant()).or(right.coordinate().zip(left.constant()));
    let (axis, position) = plane.ok_or_else(|| item.expected("an axis and a number, as in \"x[1] = 0\""))?;

    let interval = *problem.domain().sides().get(axis).ok_or_else(|| {
        item.error("time has no face")
            .help("give the starting data as initial = \"u = …\", or final = \"u = …\"")
    })?;
    let ends = problem.axes().ends(axis);
    let side = Side::BOTH
        .into_iter()
        .find(|&side| (ends[side as usize] - position).abs() <= 1e-12 * interval.length());
    let name = scope.axis_name(axis);
    let help = format!("{name} runs from {} to {}", ends[0], ends[1]);
    Ok((axis, side.ok_or_else(|| item.error(format!("there is no face at {name} = {position}")).help(help))?))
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
            let named = || (0..scope.dimension).find(|&axis| scope.axis_name(axis) == item.written());
            let named = || named().or(item.names.lettered_axis(item.written()));
            let axis =
                item.count(1, usize::MAX).map(|number| number - 1).or_else(|cause| named().ok_or(cause))?;
            problem = problem.periodic(axis).map_err(|cause| item.error(cause))?;
        }
        let mut faces = problem.faces();
        if let Some((item, Some(sides))) = &self.boundary {
            let condition = condition(scope, (item, sides), &problem, &faces)?;
            if faces.is_empty()
                && self.periodic.len() < scope.dimension
                && condition != Condition::dirichlet(0.0)
            {
                return Err(item
                    .error("there is no face at infinity: u tends to zero there, unless `near` is given")
                    .help("leave `boundary` out; for another limit, subtract it from u"));
            }
            problem = problem.boundary(condition).map_err(|cause| item.error(cause))?;
        }
        let mut named = rustc_hash::FxHashSet::default();
        for (at, (item, sides)) in &self.faces {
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
                    "this face already has a condition (for a start in time, see `time` and `initial`)";
                return Err(whole_face::refusal(at.0, message, ""));
            }
            let with_face = match sides {
                Some(sides) => {
                    let condition = condition(scope, (item, sides), &problem, &[(axis, side)])?;
                    problem.face(axis, side, condition)
                }
                None => problem.without_conditions(&[(axis, side)]),
            };
            problem = with_face.map_err(|cause| item.error(cause))?;
        }
        if let Some((item, None)) = &self.boundary {
            faces.retain(|face| {
                !named.contains(face) && *problem.condition(face.0, face.1) != Condition::Periodic
            });
            problem = problem.without_conditions(&faces).map_err(|cause| item.error(cause))?;
        }
        Ok((problem, named.into_iter().collect()))
    }
}
