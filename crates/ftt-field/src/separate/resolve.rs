//! Finds a mesh on which given functions are polynomials, to a tolerance.
//!
//! An element is sampled by longer rules until its series has decayed, and split if it never does, as in
//! piecewise Chebfun (Pachón, Platte and Trefethen 2010). Thresholds with no other source were chosen by trial.

use std::ops::Range;
use std::sync::LazyLock;

use ftt_dense::{Matrix, max_abs, norm};
use quad::Interval;

use super::Landmarks;
use super::jumps::{is_code, jumps};
use super::landmarks::tidy;
use crate::axis::{Element, Mesh, Quadrature};
use crate::error::{Error, Result};
use crate::field::{Field, Program};

/// Ends the splitting of a function that is rough everywhere.
const MAX_ELEMENTS: usize = 600;

/// The degrees of the rules that an element is tried with.
const DEGREES: [usize; 3] = [19, 39, 79];

/// The degree of an element that stays unresolved.
const UNRESOLVED_DEGREE: usize = 8;

/// A point within this relative distance of an element's end is that end: some fifty ulps.
const SAME_POINT: f64 = 1e-14;

/// No element is split below the first share of its distance from 0, where its nodes would lose their digits,
/// or below the second share of the axis.
const SHORTEST_BY_REACH: f64 = 1e-11;
const SHORTEST_BY_AXIS: f64 = 1e-20;

/// Probes nearer a centre than this share of the axis add no mass, or a singularity would set the scale.
const NEAREST_MASS: f64 = 1e-5;

/// Checks within this share of the axis, as those of a scan are, show the mass between them.
const NEAR_CHECKS: f64 = 2e-3;

/// In an element's local coordinate, a centre is well inside below the first, and at an end within the second.
const WELL_INSIDE: f64 = 0.999;
const AT_END: f64 = 0.001;

/// With more centres than this, splitting at each makes more elements than halving does.
const FEW_CENTRES: usize = 16;

/// An element below this share of the axis is graded toward a centre at its end, by this ratio.
const GRADING: f64 = 0.2;

/// Keeps the scale of a zero function from being divided by.
const LEAST_SCALE: f64 = 1e-290;

/// A tail below `NOISE_LEVEL` of the scale that is still `NOISE_FLATNESS` of the terms before it is the formula's
/// rounding. It is allowed `NOISE_MARGIN` times over.
const NOISE_LEVEL: f64 = 1e-11;
const NOISE_FLATNESS: f64 = 0.4;
const NOISE_MARGIN: f64 = 3.0;

/// The rounding of one value: two ulps.
const VALUE_ROUNDING: f64 = 4e-16;

/// A probe has found something new if it is off by this many allowed errors. Those are mean squares, and
/// a polynomial errs far more at its ends.
const PROBE_MARGIN: f64 = 300.0;

/// Code is also probed this far inside each end of an element, as a share of the axis or of the distance from 0, since
/// no node sees a jump or a kink beyond the last. It is well clear of a jump that is the `SAME_POINT` as the end.
const END_PROBE: f64 = 10.0 * SAME_POINT;

/// The error there may be this many allowed errors. Over the 0.3% of an element beyond a node, that adds less than two.
const END_MARGIN: f64 = 30.0;

/// The root mean square of the errors at an element's checks may be this many allowed errors, since they may be few.
const CHECK_MARGIN: f64 = 5.0;

/// The terms that are cut from a series may come to this many allowed errors.
const CUT_MARGIN: f64 = 2.0;

/// Rules on [−1, 1] of growing length, each with its projector on the Legendre polynomials.
static RULES: LazyLock<[(Mesh, Quadrature, Matrix); 3]> = LazyLock::new(|| {
    DEGREES.map(|degree| {
        let mesh = Mesh::uniform(&[-1.0, 1.0], degree);
        let rule = mesh.quadrature();
        let projector = mesh.projector(&rule);
        (mesh, rule, projector)
    })
});

pub struct Resolution {
    pub mesh: Mesh,
    /// What could not be resolved: noise, or the last sliver beside a singularity.
    pub leftovers: Vec<Leftover>,
}

pub struct Leftover {
    pub element: Element,
    /// The root mean square of the error on the element, relative to the function's size on the axis.
    pub error: f64,
}

struct Resolver<'a> {
    functions: &'a [Field],
    has_code: bool,
    program: Program,
    interval: Interval,
    tolerance: f64,
    centres: &'a [f64],
    probes: Vec<f64>,
    /// `[function] × [probe]`
    probed: Matrix,
    checks: &'a [f64],
    /// `[function] × [check]`
    checked: Matrix,
    sizes: Vec<f64>,
}

/// The degree that an element needs if its longest rule resolves it, and the error that is left.
struct Fit {
    degree: Option<usize>,
    error: f64,
    /// A function that is not resolved, and the error that it is allowed.
    culprit: Option<(usize, f64)>,
}

/// `functions` depend on axis 0 alone, and stand for `axis` in messages. `edges` become breakpoints.
pub fn resolve(
    functions: &[Field],
    (axis, interval): (usize, Interval),
    landmarks: &Landmarks,
    edges: &[f64],
    tolerance: f64,
) -> Result<Resolution> {
    let mut ends = [&landmarks.breaks[..], &[interval.lower(), interval.upper()]].concat();
    tidy(&mut ends, interval, 0.0);
    ends.retain(|end| edges.iter().all(|edge| (end - edge).abs() > SAME_POINT * interval.length()));
    ends.extend(edges);
    ends.sort_by(f64::total_cmp);
    let pieces = Mesh::uniform(&ends, DEGREES[1]);
    let resolver = Resolver::new(functions, interval, landmarks, &pieces, tolerance);

    let (mut elements, mut leftovers) = (Vec::new(), Vec::new());
    let mut pending: std::collections::VecDeque<_> = pieces.elements.into();
    while let Some(element) = pending.pop_front() {
        let fit = resolver.fit(element).map_err(|(function, position)| {
            let formula = functions[function].substitute(&|_| crate::field::x(axis));
            Error::Invalid(format!("`{formula:?}` is not finite at x{} = {position}", axis + 1))
        })?;
        let reach = element.lower.abs().max(element.upper.abs());
        let divisible =
            element.length() > (SHORTEST_BY_REACH * reach).max(SHORTEST_BY_AXIS * interval.length());
        if fit.degree.is_none() && divisible && elements.len() + pending.len() < MAX_ELEMENTS {
            let middle = resolver.jump(element, &fit).unwrap_or_else(|| resolver.split_point(element));
            pending.extend([Element { upper: middle, ..element }, Element { lower: middle, ..element }]);
            continue;
        }
        elements.push(Element { degree: fit.degree.unwrap_or(UNRESOLVED_DEGREE), ..element });
        if fit.error > 0.0 {
            leftovers.push(Leftover { element, error: fit.error });
        }
    }
    elements.sort_by(|a, b| a.lower.total_cmp(&b.lower));
    Ok(Resolution { mesh: Mesh { elements }, leftovers })
}

fn nodes_in(element: Element, rule: &Quadrature) -> Vec<f64> {
    rule.nodes.iter().map(|t| element.lower + (t + 1.0) / 2.0 * element.length()).collect()
}

fn steepest(nodes: &[f64], values: &[f64]) -> f64 {
    let slopes = nodes.windows(2).zip(values.windows(2)).map(|(x, f)| ((f[1] - f[0]) / (x[1] - x[0])).abs());
    slopes.fold(0.0, f64::max)
}

/// The sizes of the errors where the values are finite.
fn errors(values: &[f64], predicted: &[f64]) -> impl Iterator<Item = f64> {
    values.iter().zip(predicted).filter(|(f, _)| f.is_finite()).map(|(f, p)| (f - p).abs())
}

impl<'a> Resolver<'a> {
    fn new(
        functions: &'a [Field],
        interval: Interval,
        landmarks: &'a Landmarks,
        pieces: &Mesh,
        tolerance: f64,
    ) -> Self {
        let program = Program::new(functions);
        let (probes, gaps): (Vec<f64>, Vec<f64>) = landmarks.probes(interval).into_iter().unzip();
        let probed = program.run(&probes, 1);
        let rule = pieces.quadrature();
        let sampled = program.run(&rule.nodes, 1);
        let Landmarks { centres, checks, .. } = landmarks;
        let checked = program.run(checks, 1);
        // The mean of |f|, with the mass of a narrow peak taken from the probes and checks. A singularity's mass is
        // capped, so that it does not set the scale for the rest of the axis.
        let size = |function: usize| {
            let finite = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
            let mean: f64 =
                sampled.row(function).iter().zip(&rule.weights).map(|(&f, w)| finite(f) * w).sum();
            let steps = checks.windows(2).map(|pair| (pair[1] - pair[0]) / interval.length());
            let heights = checked.row(function).windows(2).map(|pair| finite(pair[0]).min(finite(pair[1])));
            let scanned: f64 =
                heights.zip(steps).filter(|(_, step)| *step < NEAR_CHECKS).map(|(f, step)| f * step).sum();
            let masses =
                probed.row(function).iter().zip(&gaps).map(|(&f, gap)| (finite(f), gap / interval.length()));
            masses
                .filter(|(_, gap)| *gap > NEAREST_MASS)
                .map(|(f, gap)| f * gap)
                .fold(mean.max(scanned), f64::max)
        };
        let sizes = (0..functions.len()).map(size).collect();
        let has_code = Field::nodes(functions, |_| true).iter().any(is_code);
        Self {
            functions,
            has_code,
            program,
            interval,
            tolerance,
            centres,
            probes,
            probed,
            checks,
            checked,
            sizes,
        }
    }

    /// The element without a sliver at each end, if the functions have code.
    fn interior(&self, element: Element) -> Option<[f64; 2]> {
        let gap = END_PROBE * self.interval.length().max(element.lower.abs()).max(element.upper.abs());
        let [lower, upper] = [element.lower + gap, element.upper - gap];
        (self.has_code && lower < upper).then_some([lower, upper])
    }

    fn checks_in(&self, element: Element) -> Range<usize> {
        let before = |end: f64| self.checks.partition_point(|&check| check < end);
        self.interior(element).map_or(0..0, |[lower, upper]| before(lower)..before(upper))
    }

    /// Where the code that spoils a `fit` jumps, if it does. Halving alone would take dozens of elements to get there.
    fn jump(&self, element: Element, fit: &Fit) -> Option<f64> {
        let ((function, allowed), [lower, upper]) = fit.culprit.zip(self.interior(element))?;
        let mut positions = nodes_in(element, &RULES[DEGREES.len() - 1].1);
        positions.retain(|&node| lower < node && node < upper);
        positions.extend([lower, upper].iter().chain(&self.checks[self.checks_in(element)]));
        positions.sort_by(f64::total_cmp);
        let found = jumps(&self.functions[function], positions, allowed);
        found.get(found.len() / 2).copied()
    }

    /// At a centre if one lies well inside, else toward one at an end, else in half.
    fn split_point(&self, element: Element) -> f64 {
        let locals = self.centres.iter().map(|&centre| (element.local(centre), centre));
        let inside = locals
            .clone()
            .filter(|(t, _)| t.abs() < WELL_INSIDE)
            .min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        let has_centre = |end: f64| locals.clone().any(|(t, _)| (t - end).abs() <= AT_END);
        let narrow = element.length() < GRADING * self.interval.length();
        match (inside, narrow && has_centre(-1.0), narrow && has_centre(1.0)) {
            (Some((_, centre)), ..) if self.centres.len() <= FEW_CENTRES => centre,
            (_, true, false) => element.lower + GRADING * element.length(),
            (_, false, true) => element.upper - GRADING * element.length(),
            _ => element.lower + 0.5 * element.length(),
        }
    }

    /// Fails with the function and the place of a value that is not finite.
    fn fit(&self, element: Element) -> std::result::Result<Fit, (usize, f64)> {
        let reach = element.lower.abs().max(element.upper.abs());
        let margin = SAME_POINT * reach;
        let probes = self.probes.partition_point(|&x| x <= element.lower + margin)
            ..self.probes.partition_point(|&x| x < element.upper - margin);
        let probes = probes.start..probes.end.max(probes.start);
        let ends = Vec::from_iter(self.interior(element).into_iter().flatten());
        let end_values = self.program.run(&ends, 1);
        let checks = self.checks_in(element);
        let positions = self.probes[probes.clone()].iter().chain(&ends).chain(&self.checks[checks.clone()]);
        let locals: Vec<f64> = positions.map(|&x| element.local(x)).collect();
        // On a short element an error counts for less in L².
        let dilution = (self.interval.length() / element.length()).sqrt();
        let mut fit = Fit { degree: None, error: 0.0, culprit: None };
        for (mesh, rule, projector) in RULES.iter() {
            let nodes = nodes_in(element, rule);
            let values = self.program.run(&nodes, 1);
            if let Some(at) = values.data().iter().position(|value| !value.is_finite()) {
                return Err((at / nodes.len(), nodes[at % nodes.len()]));
            }
            let coefficients = values.times(projector.t());
            let predicted = coefficients.times(mesh.basis(0, &locals, 0).view());
            fit = Fit { degree: Some(0), error: 0.0, culprit: None };
            for (function, &size) in self.sizes.iter().enumerate() {
                let series = coefficients.row(function);
                let count = nodes.len();
                let scale = norm(series).max(size * dilution).max(LEAST_SCALE);
                // The last fifth of the series, and the fifth before it.
                let (tail, before) =
                    (norm(&series[count * 4 / 5..]), norm(&series[count * 3 / 5..count * 4 / 5]));
                let is_noise =
                    count == DEGREES[2] + 1 && tail < NOISE_LEVEL * scale && tail > NOISE_FLATNESS * before;
                let rounding = VALUE_ROUNDING * (count as f64).sqrt() * max_abs(values.row(function));
                let allowed = (self.tolerance * scale).max(rounding).max(if is_noise {
                    NOISE_MARGIN * tail
                } else {
                    0.0
                });
                let (at_probes, rest) = predicted.row(function).split_at(probes.len());
                let (at_ends, at_checks) = rest.split_at(ends.len());
                let code_has_more = || {
                    // The rounding of a position changes a steep function by more than that of its value.
                    let allowed =
                        allowed.max(VALUE_ROUNDING * reach * steepest(&nodes, values.row(function)));
                    let check_errors =
                        Vec::from_iter(errors(&self.checked.row(function)[checks.clone()], at_checks));
                    errors(end_values.row(function), at_ends).any(|error| error > END_MARGIN * allowed)
                        || norm(&check_errors) > CHECK_MARGIN * allowed * (checks.len() as f64).sqrt()
                };
                let missed = errors(&self.probed.row(function)[probes.clone()], at_probes)
                    .any(|error| error > PROBE_MARGIN * allowed)
                    || self.has_code && code_has_more();
                if tail > allowed || missed {
                    let error = fit.error.max(tail / size.max(LEAST_SCALE));
                    fit = Fit { degree: None, error, culprit: Some((function, allowed)) };
                    continue;
                }
                let degree =
                    (0..count).find(|&k| norm(&series[k + 1..]) <= CUT_MARGIN * allowed).unwrap_or(count);
                fit.degree = fit.degree.map(|so_far| so_far.max(degree));
                if tail > (self.tolerance * scale).max(rounding) {
                    fit.error = fit.error.max(tail / scale);
                }
            }
            if fit.degree.is_some() {
                break;
            }
        }
        Ok(fit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::x;

    fn integral(function: Field) -> (f64, Mesh) {
        let (functions, interval) = ([function], Interval::new(0.0, 1.0).unwrap());
        let mesh = resolve(&functions, (0, interval), &Landmarks::find(&functions, interval), &[], 1e-14)
            .unwrap()
            .mesh;
        let rule = mesh.quadrature();
        (ftt_dense::dot(&functions[0].values(&rule.nodes, 1), &rule.weights), mesh)
    }

    #[test]
    fn peaks_layers_waves_and_slivers_are_found() {
        let root_pi = std::f64::consts::PI.sqrt();
        let cases = [
            ((-1e10 * (x(0) - 0.3137).pow(2.0)).exp(), root_pi * 1e-5),
            (
                1.0 + 1e4 * (-1e8 * (x(0) * x(0) - 0.25).pow(2.0)).exp(),
                1.0 + root_pi * (1.0 + 1.5 / 1e8 * 2.0),
            ),
            ((-1e7 * x(0)).exp(), 1e-7),
            ((500.0 * x(0)).cos(), 500f64.sin() / 500.0),
            (((x(0) - 0.41).abs() - 1e-6).if_negative(1.0, 0.0), 2e-6),
            (x(0).sqrt(), 2.0 / 3.0),
        ];
        for (function, want) in cases {
            let (got, mesh) = integral(function.clone());
            assert!(
                (got / want - 1.0).abs() < 1e-7 && mesh.size() < 1500,
                "{function:?}: {got} on {}",
                mesh.size()
            );
        }
    }

    #[test]
    fn a_jump_costs_one_breakpoint() {
        assert_eq!(integral((x(0) - 0.3).if_negative(1.0, 10.0)).1, Mesh::uniform(&[0.0, 0.3, 1.0], 0));
    }
}
