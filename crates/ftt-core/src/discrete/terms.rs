//! A problem's operator and data as terms for separation: in strong form, for residuals, and in weak form.

use ftt_field::separate::{Action, Place, Term};
use ftt_field::{Field, Result, limits, x};
use quad::{Cuboid, Domain, Side};

use crate::problem::{Condition, Derivative, Goal, Inflow, Problem};

/// A few ulps of a coordinate.
const NUDGE: f64 = 1e-15;

fn term(coefficient: Field, derivative: Derivative, more: &[(usize, Action)]) -> Term {
    let actions = derivative.axes().into_iter().map(|axis| (axis, Action::orders(1, 0)));
    Term { coefficient, actions: actions.chain(more.iter().copied()).collect() }
}

/// `L u`
pub fn strong(problem: &Problem) -> Result<Vec<Term>> {
    Ok(problem
        .operator()
        .terms()?
        .into_iter()
        .map(|(coefficient, derivative)| term(coefficient, derivative, &[]))
        .collect())
}

/// 1 on `cell` and 0 in the rest of the domain's bounding box, leaving out the axis `except`.
pub fn mask(cell: &Cuboid, domain: &Domain, except: Option<usize>) -> Field {
    let sides = cell.sides().iter().zip(domain.sides()).enumerate();
    let partial = sides.filter(|(axis, (side, all))| side != all && Some(*axis) != except);
    Field::product(partial.map(|(axis, (side, _))| x(axis).indicator(side.lower(), side.upper())))
}

/// The bilinear form `⟨L u, v⟩` and the load `⟨f, v⟩`, with Robin conditions worked in. Test functions
/// vanish on Dirichlet faces. An inflow is imposed by its upwind flux, and derivatives in time stay on the unknown.
///
/// `c ∂_i² u` with `c` varying along `i` stays as it is, and stands for itself less its flux through the
/// faces. That needs no derivative of `c`, which may jump or be a closure.
pub fn weak(problem: &Problem) -> (Vec<Term>, Vec<Term>) {
    let (mut form, mut load) = (Vec::new(), Vec::new());
    let domain = problem.domain();
    match problem.goal() {
        Goal::Source(source) | Goal::Evolution { source, .. } => load.push(Term::plain(source.clone())),
        // On a union, the function that is zero in the rest of the bounding box.
        Goal::Approximate(target) => {
            load.extend(domain.cells().iter().map(|cell| Term::plain(mask(cell, domain, None) * target)));
        }
        _ => {}
    }
    for Inflow { axis, side, speed, value } in problem.inflows() {
        let face = [(*axis, Action::at(problem.domain().sides()[*axis].end(*side)))];
        form.push(term(speed.clone(), Derivative::Value, &face));
        load.push(term(speed * value, Derivative::Value, &face));
    }
    let time = problem.dimension();
    for part in &problem.operator().parts {
        let coefficient = &part.coefficient;
        if part.leading() == Derivative::Second(time, time) {
            form.push(term(coefficient.clone(), part.inner, &[]));
            continue;
        }
        let (outer, inner) = match (part.outer, part.inner) {
            (None, Derivative::Second(i, j)) if i == j && !coefficient.axes().contains(&i) => {
                (Some(i), Derivative::First(i))
            }
            written => written,
        };
        form.push(match outer {
            Some(axis) => term(-coefficient, inner, &[(axis, Action::orders(0, 1))]),
            None => term(coefficient.clone(), inner, &[]),
        });

        let normal = match part.leading() {
            Derivative::Second(i, j) if i == j => Some(i),
            _ => None,
        };
        let Some(axis) = normal.or(outer) else { continue };
        for side in Side::BOTH {
            let Condition::Robin { reaction, flux } = problem.condition(axis, side) else { continue };
            let interval = problem.domain().sides()[axis];
            let face = [(axis, Action::at(interval.end(side)))];
            // A coefficient that jumps at the face counts with its value inside.
            let inside =
                interval.end(side) - side.normal() * NUDGE * interval.length().max(interval.end(side).abs());
            let coefficient = if coefficient.may_jump_along(axis) {
                coefficient.restricted(axis, inside)
            } else {
                coefficient.clone()
            };
            if normal.is_some() {
                form.push(term(-&coefficient * reaction, Derivative::Value, &face));
                load.push(term(-coefficient * flux, Derivative::Value, &face));
            } else {
                form.push(term(side.normal() * coefficient, inner, &face));
            }
        }
    }
    (form, load)
}

/// A function with a box's Dirichlet data. Each face gives the values that no face of an earlier axis has
/// given, so there is one term a face, and none for edges or corners.
pub fn lift(problem: &Problem) -> Result<Vec<Term>> {
    let (mut terms, mut earlier) = (Vec::new(), Vec::new());
    for (axis, interval) in problem.domain().sides().iter().enumerate() {
        for side in Side::BOTH {
            if let Condition::Dirichlet(value) = problem.condition(axis, side)
                && !value.is_zero()
            {
                limits::check(
                    "the number of factors in the boundary data",
                    (terms.len() * axis / 2) as f64,
                    limits::FACTORS,
                )?;
                let actions = [&earlier[..], &[(axis, Action::at(interval.end(side)))]].concat();
                terms.push(Term { coefficient: value.clone(), actions });
            }
        }
        earlier.push((axis, Action::on(Place::Interior)));
    }
    Ok(terms)
}

/// `∫ (B u − g)²` over the faces that a network does not satisfy by construction, as the parts that are
/// quadratic in `u`, linear (to be taken twice from the rest) and constant.
pub fn boundary_loss(problem: &Problem) -> [Vec<Term>; 3] {
    let (mut quadratic, mut linear, mut constant) = (Vec::new(), Vec::new(), Vec::new());
    for face in problem.domain().faces() {
        let axis = face.axis;
        if problem.vanishing_ends(axis)[face.side as usize] {
            continue;
        }
        let place = Term {
            coefficient: mask(&face.cell, problem.domain(), Some(axis)),
            actions: vec![(axis, Action::at(face.position()))],
        };
        let on = |coefficient: &Field, trial: u8, test: u8| Term {
            coefficient: coefficient.clone(),
            actions: vec![(axis, Action::orders(trial, test))],
        };
        let (operator, data) = match problem.condition(axis, face.side) {
            Condition::Dirichlet(value) => (vec![(1.0.into(), 0)], value),
            Condition::Robin { reaction, flux } => {
                (vec![(face.side.normal().into(), 1), (reaction.clone(), 0)], flux)
            }
            Condition::Periodic => {
                // Each face brings its own square and half the cross term of (u(b) − u(a))², and of the slopes'.
                for order in [0, 1] {
                    quadratic.push(place.times(&on(&1.0.into(), order, order)));
                    let across = Action { place: Place::Across, ..Action::orders(order, order) };
                    quadratic.push(Term { coefficient: (-1.0).into(), actions: vec![(axis, across)] });
                }
                continue;
            }
        };
        for (coefficient, trial) in &operator {
            quadratic.extend(
                operator.iter().map(|(other, test)| place.times(&on(&(coefficient * other), *trial, *test))),
            );
            linear.push(place.times(&on(&(coefficient * data), *trial, 0)));
        }
        constant.push(place.times(&Term::plain(data * data)));
    }
    [quadratic, linear, constant]
}
