//! `L u = λ w u`, made symmetric where its drift is a gradient, and rid of a weight that spans too many orders.
//!
//! Both come to `−∂(a ∂u) + a ∇G · ∇u + c u = λ w u` for a *potential* `G`. While `exp(−G)` has a modest range it
//! becomes a weight. Beyond, the unknown becomes `v = exp(−G/2) u`, and the drift a part of the reaction.

use ftt_field::field::{Elementary, Kind, Program};
use ftt_field::{Field, Result};
use quad::{Domain, Rule, Side};

use super::Similarity;
use super::drift::{absorb_poles, tabulated};
use super::form::{Form, agree, along_only, extremes, factors, on_axis};
use crate::problem::{Condition, Goal, Operator, Problem, sampled, unknown};

/// The widest range of `G` that is taken as a weight. In one dimension the whole problem is solved directly, and
/// an eigenfunction's noise grows only as the weight's root. In more, truncation in L² limits it sooner.
const WIDEST_WEIGHT: [f64; 2] = [46.0, 18.0];

/// A factor of the weight with a smaller range than this, as a logarithm, is left where it is.
const WIDE_FACTOR: f64 = 2.0;

/// On a periodic axis the potential must come back to within this of where it started.
const CLOSES: f64 = 1e-10;

/// The Gauss points on the line along which a coupled pull is integrated: exact for any polynomial in use.
const LINE_POINTS: usize = 24;

/// The potential, as a sum of parts, and its derivatives.
struct Potential {
    parts: Vec<Field>,
    /// `∂G` along each axis.
    pulls: Vec<Field>,
    /// `∂²G` along each axis, unless a pull jumps.
    slopes: Option<Vec<Field>>,
}

/// A symmetric problem with the same eigenvalues, and the factor between their eigenfunctions if there is one.
/// `None` if the problem is best as it stands, or cannot be made symmetric. Only with `may_substitute` is there a factor.
pub fn for_eigenpairs(
    problem: &Problem,
    may_substitute: bool,
) -> Result<Option<(Problem, Option<Similarity>)>> {
    let Goal::Eigenpairs { count, weight: mass } = problem.goal() else { return Ok(None) };
    let domain = problem.domain();
    let widest = WIDEST_WEIGHT[usize::from(problem.dimension() > 1)];
    let Some(mut form) = problem.operator().with_drift_outside().ok().as_ref().and_then(Form::of) else {
        return Ok(None);
    };
    let found = match is_symmetric(&form, domain) {
        true if problem.is_plainly_symmetric() && may_substitute => wide_weight(&form, mass, domain, widest),
        true if problem.is_plainly_symmetric() => None,
        true => {
            form.axes.iter_mut().for_each(|along| (along.is_plain, along.drift) = (false, 0.0.into()));
            let symmetric = problem.restated(form.weighted(&1.0.into())?, problem.goal().clone());
            return Ok(for_eigenpairs(&symmetric, may_substitute)?.or(Some((symmetric, None))));
        }
        false => gradient_drift(&mut form, domain)?,
    };
    let Some((weight, potential)) = found.filter(|(_, potential)| closes(potential, problem)) else {
        return Ok(None);
    };
    form.axes.iter_mut().for_each(|along| along.drift = 0.0.into());

    let range: f64 =
        potential.parts.iter().map(|part| range(part, domain)).map(|[low, high]| high - low).sum();
    let is_coupled = potential.parts.iter().any(Field::couples_axes);
    let restated = |operator: Operator, weight: &Field| {
        problem.restated(operator, Goal::Eigenpairs { count: *count, weight: weight * mass })
    };
    let Some(slopes) = potential.slopes.as_ref().filter(|_| may_substitute && (is_coupled || range > widest))
    else {
        let shifted = potential.parts.iter().map(|part| (self::range(part, domain)[0] - part).exp());
        let weight = weight * Field::product(shifted);
        return Ok(Some((restated(form.weighted(&weight)?, &weight), None)));
    };

    // With u = exp(G/2) v, the drift leaves a (∂G)²/4 − ∂(a ∂G)/2 along each axis.
    let mut reactions = Vec::new();
    for (axis, (pull, slope)) in
        potential.pulls.iter().zip(slopes).enumerate().filter(|(_, (pull, _))| !pull.is_zero())
    {
        let diffusion = &weight * &form.axes[axis].diffusion;
        if diffusion.may_jump_along(axis) {
            return Ok(None);
        }
        let Ok(diffusion_slope) = diffusion.derivative(axis) else { return Ok(None) };
        reactions.extend([
            0.25 * &diffusion * pull * pull,
            -0.5 * &diffusion * slope,
            -0.5 * diffusion_slope * pull,
        ]);
    }
    let operator =
        (form.weighted(&weight)? + Field::sum(reactions) * unknown(problem.dimension())).merged()?;
    let mut normal = restated(operator, &weight);
    for (axis, side) in (0..problem.dimension()).flat_map(|axis| Side::BOTH.map(|side| (axis, side))) {
        let mut on_face: Vec<f64> = domain.sides().iter().map(|side| side.at(0.53)).collect();
        on_face[axis] = domain.sides()[axis].end(side);
        // Where the diffusion vanishes there is no flux to correct.
        if let Condition::Robin { reaction, .. } = problem.condition(axis, side)
            && (&weight * &form.axes[axis].diffusion).at(&on_face) != 0.0
        {
            normal = normal.with_condition(
                axis,
                side,
                Condition::robin(reaction + side.normal() / 2.0 * &potential.pulls[axis], 0.0),
            )?;
        }
    }
    let halves = potential.parts.iter().map(|part| (part - self::range(part, domain)[0]) / 2.0);
    Ok(Some((normal, Some(Similarity { exponents: halves.collect() }))))
}

/// Whether each drift is what the product rule makes of a plain diffusion.
fn is_symmetric(form: &Form, domain: &Domain) -> bool {
    form.axes.iter().enumerate().all(|(axis, along)| match along.is_plain {
        true => {
            !along.diffusion.may_jump_along(axis)
                && along.diffusion.derivative(axis).is_ok_and(|slope| agree(&along.drift, &-slope, domain))
        }
        false => along.drift.is_zero(),
    })
}

/// The least and the greatest value on the domain.
fn range(field: &Field, domain: &Domain) -> [f64; 2] {
    match field.span() {
        Some((axis, last)) if axis == last => extremes(&on_axis(field, 0), domain.sides()[axis]),
        _ => {
            let mut values = sampled(std::slice::from_ref(field), domain).into_data();
            for share in [0.0, 0.5, 1.0] {
                values.push(field.at(&domain.sides().iter().map(|side| side.at(share)).collect::<Vec<_>>()));
            }
            values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| {
                [low.min(value), high.max(value)]
            })
        }
    }
}

/// A periodic unknown must stay periodic.
fn closes(potential: &Potential, problem: &Problem) -> bool {
    let whole = Field::sum(potential.parts.iter().cloned());
    let periodic =
        (0..problem.dimension()).filter(|&axis| *problem.condition(axis, Side::Lower) == Condition::Periodic);
    periodic.into_iter().all(|axis| {
        let [lower, upper] =
            Side::BOTH.map(|side| whole.restricted(axis, problem.domain().sides()[axis].end(side)));
        sampled(&[upper - lower], problem.domain()).data().iter().all(|gap| gap.abs() < CLOSES)
    })
}

/// Exactly, for an exponential, which may itself be out of range.
fn logarithm(field: &Field) -> Field {
    if let Kind::Call(Elementary::Exp, exponent) = field.kind() { exponent.clone() } else { field.ln() }
}

/// A sum's terms gathered by axis; or the whole sum, if some couple axes.
fn parts_by_axis(sum: &Field) -> Vec<Field> {
    let terms = if let Kind::Sum(_, terms) = sum.kind() { terms.clone() } else { vec![(sum.clone(), 1.0)] };
    let (coupled, single): (Vec<_>, Vec<_>) = terms.into_iter().partition(|(term, _)| term.couples_axes());
    let total = |terms: &[(Field, f64)]| Field::sum(terms.iter().map(|(term, factor)| *factor * term));
    // Terms that couple axes are in range only with the others, as in (x − y)².
    if !coupled.is_empty() {
        return vec![sum.clone()];
    }
    single.chunk_by(|a, b| a.0.span() == b.0.span()).map(total).collect()
}

/// For `−div(a W ∇u) + … = λ w W u` with a smooth `W` of too wide a range: `1/W`, and the potential `−ln W`.
fn wide_weight(form: &Form, mass: &Field, domain: &Domain, widest: f64) -> Option<(Field, Potential)> {
    let width = |field: &Field| {
        Some(range(field, domain)).map(|[low, high]| high - low).filter(|width| width.is_finite())
    };
    let is_smooth = |field: &Field| field.axes().into_iter().all(|axis| !field.may_jump_along(axis));
    let is_wide = |(base, exponent): &(Field, f64)| {
        is_smooth(base) && width(&(*exponent * logarithm(base))).is_some_and(|width| width > WIDE_FACTOR)
    };
    let wide: Vec<_> = factors(mass).into_iter().filter(is_wide).collect();
    let whole = -Field::sum(wide.iter().map(|(base, exponent)| *exponent * logarithm(base)));
    let parts = parts_by_axis(&whole);
    let total: f64 = parts.iter().filter_map(width).sum();
    let reciprocal = 1.0 / Field::powers(wide);
    // Where the diffusion does not share the weight, it is a matter for the mass alone.
    let is_shared = |diffusion: &Field| {
        let logarithms = sampled(&[(diffusion * &reciprocal).abs().ln()], domain).into_data();
        logarithms.iter().all(|logarithm| (logarithm - logarithms[0]).abs() < total / 2.0)
    };
    if total <= widest || !form.axes.iter().all(|along| is_shared(&along.diffusion)) {
        return None;
    }
    let pulls: Vec<Field> =
        (0..form.axes.len()).map(|axis| whole.derivative(axis).ok()).collect::<Option<_>>()?;
    let slopes =
        pulls.iter().enumerate().map(|(axis, pull)| pull.derivative(axis).ok()).collect::<Option<_>>()?;
    Some((reciprocal, Potential { parts, pulls, slopes: Some(slopes) }))
}

/// A weight that takes out plain diffusions and poles, and the potential of the drift that is left, if it has one.
fn gradient_drift(form: &mut Form, domain: &Domain) -> Result<Option<(Field, Potential)>> {
    let mut weight = form.divide_plain(domain, |_, _| true);
    if form.axes.iter().any(|along| along.is_plain) {
        return Ok(None);
    }
    let mut parts = Vec::new();
    let (mut pulls, mut slopes) = (Vec::new(), Vec::new());
    let mut coupled = Vec::new();
    for (axis, along) in form.axes.iter().enumerate() {
        let (interval, pull) = (domain.sides()[axis], &along.drift / &along.diffusion);
        let Some(alone) = along_only(&pull, axis, domain) else {
            slopes.push(pull.derivative(axis).ok().filter(|_| !pull.may_jump_along(axis)));
            coupled.push((axis, pull.clone()));
            pulls.push(pull);
            continue;
        };
        let absorbed = absorb_poles(&alone, interval);
        weight = weight * on_axis(&absorbed.weight, axis);
        if absorbed.pull.is_zero() {
            pulls.push(0.0.into());
            slopes.push(Some(0.0.into()));
            continue;
        }
        let Some(table) = tabulated(&absorbed.pull, axis, interval)? else { return Ok(None) };
        parts.push(on_axis(&table.potential, axis));
        pulls.push(on_axis(&table.pull, axis));
        slopes.push(table.slope.map(|slope| on_axis(&slope, axis)));
    }
    if !coupled.is_empty() {
        let has_no_curl = |(axis, pull): &(usize, Field)| {
            pull.axes().into_iter().all(|other| {
                let mirrored = coupled
                    .iter()
                    .find(|(own_axis, _)| *own_axis == other)
                    .and_then(|(_, pull)| pull.derivative(*axis).ok());
                pull.derivative(other)
                    .ok()
                    .zip(mirrored)
                    .is_some_and(|(a, b)| a == b || agree(&a, &b, domain))
            })
        };
        if slopes.contains(&None) || !coupled.iter().all(has_no_curl) {
            return Ok(None);
        }
        parts.push(line_integral(coupled, domain));
    }
    Ok(Some((weight, Potential { parts, pulls, slopes: slopes.into_iter().collect() })))
}

/// The potential of pulls along some axes, by integration from the middle of the box.
fn line_integral(pulls: Vec<(usize, Field)>, domain: &Domain) -> Field {
    let (axes, pulls): (Vec<usize>, Vec<Field>) = pulls.into_iter().unzip();
    let middle: Vec<f64> = domain.sides().iter().map(|side| side.at(0.5)).collect();
    let (program, rule) = (Program::new(&pulls), Rule::composite(&[0.0, 1.0], LINE_POINTS));
    Field::from_fn(middle.len(), move |point| {
        let on_line = |share: &f64| {
            middle.iter().zip(point).map(|(from, to)| from + share * (to - from)).collect::<Vec<_>>()
        };
        let values = program.run(&rule.nodes().iter().flat_map(on_line).collect::<Vec<_>>(), middle.len());
        let along = |(row, &axis): (usize, &usize)| {
            (point[axis] - middle[axis]) * ftt_dense::dot(values.row(row), rule.weights())
        };
        axes.iter().enumerate().map(along).sum()
    })
}
