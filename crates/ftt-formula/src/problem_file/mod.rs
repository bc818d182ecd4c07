//! From a problem file's keys to a [`Problem`].

mod aims;
mod conditions;
mod constraint;
mod equation;
mod face_tables;
mod geometry;
mod mending;
mod outputs;
mod parameters;
mod run;
mod strangers;
mod time;
mod whole_face;

use ftt_core::{Field, Problem, limits};

use self::aims::Aims;
use crate::advice;
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::document::{self, Home, Item};
use crate::scope::Scope;
use crate::settings::{self, Settings};
use crate::syntax::{Expression, KEYWORDS, Names, Node, as_name, coordinate_number};
use conditions::Conditions;
use equation::{difference, pose, values};
use geometry::Geometry;
use parameters::Parameter;
use run::Run;

/// The longest problem file, in bytes.
pub const MAX_FILE_BYTES: usize = 4 << 20;

pub const KEYS: [&str; 21] = [
    "dimension",
    "domain",
    "boxes",
    "variables",
    "equation",
    "eigenvalues",
    "boundary",
    "periodic",
    "face",
    "exact",
    "define",
    "solver",
    "time",
    "times",
    "initial",
    "final",
    "outputs",
    "parameters",
    "constraint",
    "guess",
    "near",
];

/// A problem may use the names of the later keys for its own definitions, unless it has time or an unbounded axis.
const FIRST_KEYS: usize = 12;

const X_ALONE: &str =
    "`x` is read as the first axis, not as the point, whose squared length is sum(x[i]^2 for i in 1:d)";

const HOMES: &[Home] = &[
    Home { keys: &KEYS, help: "it belongs at the top of the file, above every [table]" },
    Home { keys: &settings::KEYS, help: "it belongs under [solver]" },
    Home { keys: &["initial_condition", "ic", "t_end", "t_span", "tspan", "dt"], help: advice::TIME },
    Home { keys: &["equations", "unknown", "unknowns"], help: advice::ONE_UNKNOWN },
    Home { keys: &face_tables::CONDITION_KEYS, help: advice::FACES },
];

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProblemFile {
    pub problem: Problem,
    /// Names for the axes; empty if the file gives none.
    pub variables: Vec<String>,
    /// For reporting the error. No method sees it.
    pub exact: Option<Field>,
    pub settings: Settings,
    /// Where the file may not say what its writer meant. Show them with the result.
    pub notes: Vec<String>,
}

/// Reads a problem file's text. `dimension` takes the place of the file's own.
pub fn read(text: &str, dimension: Option<usize>) -> Result<ProblemFile> {
    read_given(text, dimension, &|_, _, _| None)
}

/// From a key under `[define]`, the dimension and whether there is time, to the field that takes the place of its value.
pub type Given<'a> = &'a dyn Fn(&str, usize, bool) -> Option<Field>;

/// As [`read`], where some definitions are code.
pub fn read_given(text: &str, dimension: Option<usize>, given: Given) -> Result<ProblemFile> {
    if text.len() > MAX_FILE_BYTES {
        return Err(Diagnostic::new(format!("the file is larger than the limit of {MAX_FILE_BYTES} bytes")));
    }
    read_once(text, dimension, given)
        .map_err(|cause| mending::explain(text, cause, |draft| read_once(draft, dimension, given).map(drop)))
}

/// Stops at the first fault.
fn read_once(text: &str, dimension: Option<usize>, given: Given) -> Result<ProblemFile> {
    let document = document::parse(text)?;
    let root = Item { text, names: &Names::default(), homes: HOMES, key: "", value: &document };
    let mut names = gather_names(root)?;
    let dimension = find_dimension(Item { names: &names, ..root }, dimension);
    names.dimension = *dimension.as_ref().unwrap_or(&0);
    let root = Item { names: &names, ..root };
    read_keys(root, dimension, given).map_err(|cause| {
        let is_final = mending::is_out_of_scope(&cause) && !cause.message.starts_with("unknown");
        if is_final || text.len() > mending::LONGEST_MENDED {
            return cause;
        }
        face_tables::refusal(root).unwrap_or_else(|| strangers::explain(root, cause))
    })
}

fn find_dimension(root: Item, given: Option<usize>) -> Result<usize> {
    let stated = given.map_or_else(
        || root.get("dimension").map(|item| item.count(1, limits::DIMENSION)).transpose(),
        |given| Ok(Some(given)),
    )?;
    let variables = root.get("variables").and_then(|item| Some((item, item.as_list()?.len())));
    Geometry::read(root.get("domain"), root.get("boxes"))?.dimension(stated, variables)
}

/// A fault in `dimension` waits for its turn, after those in the keys and in the equation's syntax.
fn read_keys(root: Item, dimension: Result<usize>, given: Given) -> Result<ProblemFile> {
    let [
        _,
        domain,
        boxes,
        variables,
        equation,
        eigenvalues,
        boundary,
        periodic,
        faces,
        exact,
        define,
        solver,
        time,
        times,
        initial,
        last,
        outputs,
        uncertain,
        constraint,
        guess,
        near,
    ] = root.fields(KEYS)?;
    let settings = solver.map(Settings::read).transpose()?.unwrap_or_default();
    let names = variables.map(read_variables).transpose()?.unwrap_or_default();
    let (definitions, parameters) = read_definitions(root, [define, uncertain], &names, given)?;
    let run = Run::read([time, times, initial, last])?;
    let equation = equation.ok_or_else(|| {
        Diagnostic::new("the file has no `equation`")
            .help("add a line such as equation = \"-laplace(u) = 1\"")
    })?;
    let sides = equation::read(equation)?;
    let geometry = Geometry::read(domain, boxes)?;
    let conditions = Conditions::read(boundary, periodic, faces);
    let exact = exact.map(Item::formula).transpose();
    let outputs = outputs.map(|table| outputs::read(table, &KEYS)).transpose();

    let constraint = constraint.map(|item| Ok((item, constraint::read(item, root.names)?))).transpose();
    let aims = Aims::read(guess, near);
    let dimension = dimension?;
    let fresh_scope = || {
        let mut scope = Scope::new(dimension, root.names, &names, &definitions);
        parameters.iter().for_each(|parameter| scope.declare_parameter(&parameter.name, parameter.count));
        scope
    };
    let mut scope = fresh_scope();
    let axes = geometry.axes(&mut scope)?;
    let axes = parameters.iter().try_fold(axes, |axes, parameter| parameter.added_to(axes, &mut scope))?;
    let count = eigenvalues.map(|item| Ok((item, item.count(1, limits::EIGENVALUES)?))).transpose()?;
    let time = run.as_ref().map(|run| run.time(&mut scope)).transpose()?;
    let values = values(&mut scope, &sides)?;
    let clues = time::Clues::new(&names, dimension, scope.derivatives.clone(), &values);
    let problem = pose((axes, time), difference(values, &sides)?, equation, count).map_err(|cause| {
        if cause.message.contains("elliptic") && !cause.message.contains("law of") {
            cause.help(clues.help())
        } else {
            cause
        }
    })?;
    // Only now, since an equation that cannot be taken matters more than a slip elsewhere.
    let (problem, named_faces) = conditions.as_ref().map_err(Clone::clone)?.apply(problem, &mut scope)?;
    let exact = exact.as_ref().map_err(Clone::clone)?;
    let exact = exact.as_ref().map(|exact| scope.field(exact, "in the exact solution")).transpose()?;
    let problem = aims.as_ref().map_err(Clone::clone)?.apply(problem, &mut scope)?;
    aims::check_stray_guess(&problem, define, &scope)?;
    let mut constraint_scope = fresh_scope();
    let problem = match constraint.as_ref().map_err(Clone::clone)? {
        Some((item, sides)) => constraint::apply(problem, (*item, sides), &mut constraint_scope)?,
        None => problem,
    };
    let mut output_scope = fresh_scope();
    let problem = match outputs.as_ref().map_err(Clone::clone)? {
        Some(entries) => outputs::apply(problem, entries, &mut output_scope)?,
        None => problem,
    };
    // A definition that nothing uses is still checked, or a slip in it would lie in wait.
    let mut unchecked = definitions
        .iter()
        .filter(|(name, _)| !output_scope.has_used(name) && !constraint_scope.has_used(name));
    unchecked.try_for_each(|(name, expression)| scope.lookup(name, &expression.span).map(drop))?;
    if scope.lettered_axes.iter().eq(&[0]) {
        scope.notes.insert(X_ALONE.into());
    }
    let notes = clues.note(&problem, &named_faces).into_iter().chain(scope.notes).collect();
    Ok(ProblemFile { problem, variables: names.clone(), exact, settings, notes })
}

/// The names that formulas must be parsed with. What is wrong with them is reported when they are read in full.
fn gather_names(root: Item) -> Result<Names> {
    let mut names = Names::default();
    for (item, _) in root.entries()? {
        match item.key {
            "variables" => names
                .variables
                .extend(item.as_list().iter().flatten().filter_map(|name| as_name(name.written()))),
            "define" => {
                names.definitions.extend(item.entries()?.iter().filter_map(|entry| as_name(entry.0.key)))
            }
            "parameters" => {
                for (entry, _) in item.entries()? {
                    names.definitions.extend(as_name(entry.key));
                    names.lists.extend(as_name(entry.key).filter(|_| parameters::is_list(entry)));
                }
            }
            "time" => names.has_time = true,
            "outputs" => names.has_outputs = true,
            _ => {}
        }
    }
    Ok(names)
}

/// A name that the user may give a meaning to.
fn free_name(written: &str, span: &Span) -> Result<String> {
    let name = as_name(written).ok_or_else(|| {
        Diagnostic::at(span, format!("`{written}` is not a name"))
            .help("use letters, digits and _, and start with a letter; a definition takes no arguments")
    })?;
    if ["u", "d", "pi"].contains(&&name[..]) || KEYWORDS.contains(&&name[..]) {
        return Err(Diagnostic::at(span, format!("`{name}` already has a meaning in formulas"))
            .help("choose another name"));
    }
    Ok(name)
}

fn read_variables(item: Item) -> Result<Vec<String>> {
    let (what, mut names, mut seen) =
        ("a list of names in quotes", Vec::new(), rustc_hash::FxHashSet::default());
    for (axis, item) in item.list(what)?.into_iter().enumerate() {
        let name = free_name(item.string(what)?, &item.span())?;
        if name == "t" && item.names.has_time {
            return Err(item
                .error("`time` declares t, so it is not an axis")
                .help("take t out of `variables` and `domain`"));
        }
        if !seen.insert(name.clone())
            || coordinate_number(&name).is_some_and(|number| number != axis as f64 + 1.0)
        {
            return Err(item.error(format!("`{name}` is the name of another axis")));
        }
        names.push(name);
    }
    Ok(names)
}

type Definitions<'a> = (Vec<(String, Expression)>, Vec<Parameter<'a>>);

/// From the tables `[define]` and `[parameters]`, whose constants are definitions too.
fn read_definitions<'a>(
    root: Item,
    [define, uncertain]: [Option<Item<'a>>; 2],
    variables: &[String],
    given: Given,
) -> Result<Definitions<'a>> {
    let names = root.names;
    let mut taken: rustc_hash::FxHashSet<String> = variables.iter().cloned().collect();
    taken.extend(names.has_time.then(|| "t".to_owned()));
    let is_unbounded =
        Geometry::read(root.get("domain"), None).is_ok_and(|geometry| geometry.is_unbounded(names));
    let keys =
        &KEYS[..if names.has_time || is_unbounded || uncertain.is_some() { KEYS.len() } else { FIRST_KEYS }];
    let (mut definitions, mut parameters) = (Vec::new(), Vec::new());
    for table in define.into_iter().chain(uncertain) {
        for (item, span) in table.entries()? {
            let name = free_name(item.key, &span)?;
            // A key typed below a table lands in it, and would be ignored in silence.
            if keys.contains(&item.key) || ["tolerance", "method", "max_rank"].contains(&item.key) {
                let place = match keys.contains(&item.key) {
                    true => format!("at the top of the file, above [{}]", table.key),
                    false => "under [solver]".into(),
                };
                return Err(Diagnostic::at(
                    &span,
                    format!("`{name}` is a key of the problem, but it is under [{}]", table.key),
                )
                .help(format!("put it {place}, or rename it")));
            }
            if !taken.insert(name.clone()) || coordinate_number(&name).is_some_and(|number| number >= 1.0) {
                return Err(Diagnostic::at(&span, format!("`{name}` is already an axis or a definition"))
                    .help("choose another name"));
            }
            if table.key == "parameters" && !parameters::is_constant(item) {
                parameters.push(Parameter::read(name, item)?);
                continue;
            }
            let node = match (given(item.key, names.dimension, names.has_time), item.as_list()) {
                (Some(field), _) => Node::Given(field),
                (_, Some(entries)) => {
                    Node::List(entries.into_iter().map(Item::formula).collect::<Result<_>>()?)
                }
                _ => {
                    definitions.push((name, item.formula()?));
                    continue;
                }
            };
            definitions.push((name, Expression { node, span: item.span() }));
        }
    }
    Ok((definitions, parameters))
}
