//! Finds a mesh on which given functions are polynomials, to a tolerance.

use std::sync::LazyLock;

use ftt_dense::{Matrix, max_abs, norm};
use quad::Interval;

use super::Landmarks;
use super::landmarks::tidy;
use crate::axis::{Element, Mesh, Quadrature};
use crate::error::{Error, Result};
use crate::field::{Field, Program};

const MAX_ELEMENTS: usize = 600;

/// Rules on [−1, 1] of growing length, each with its projector on the Legendre polynomials.
static RULES: LazyLock<[(Mesh, Quadrature, Matrix); 3]> = LazyLock::new(|| {
    [19, 39, 79].map(|degree| {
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
    program: Program,
    interval: Interval,
    tolerance: f64,
    centres: &'a [f64],
    probes: Vec<f64>,
    /// `[function] × [probe]`
    probed: Matrix,
    sizes: Vec<f64>,
}

/// The degree that an element needs if its longest rule resolves it, and the error that is left.
struct Fit {
    degree: Option<usize>,
    error: f64,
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
    ends.retain(|end| edges.iter().all(|edge| (end - edge).abs() > 1e-14 * interval.length()));
    ends.extend(edges);
    ends.sort_by(f64::total_cmp);
    let pieces = Mesh::uniform(&ends, 39);
    let resolver = Resolver::new(functions, interval, landmarks, &pieces, tolerance);

    let (mut elements, mut leftovers) = (Vec::new(), Vec::new());
    let mut pending: std::collections::VecDeque<_> = pieces.elements.into();
    while let Some(element) = pending.pop_front() {
        let fit = resolver.fit(element).map_err(|(function, position)| {
            let formula = functions[function].substitute(&|_| crate::field::x(axis));
            Error::Invalid(format!("`{formula:?}` is not finite at x{} = {position}", axis + 1))
        })?;
        let reach = element.lower.abs().max(element.upper.abs());
        let divisible = element.length() > (1e-11 * reach).max(1e-20 * interval.length());
        if fit.degree.is_none() && divisible && elements.len() + pending.len() < MAX_ELEMENTS {
            let middle = resolver.split_point(element);
            pending.extend([Element { upper: middle, ..element }, Element { lower: middle, ..element }]);
            continue;
        }
        elements.push(Element { degree: fit.degree.unwrap_or(8), ..element });
        if fit.error > 0.0 {
            leftovers.push(Leftover { element, error: fit.error });
        }
    }
    elements.sort_by(|a, b| a.lower.total_cmp(&b.lower));
    Ok(Resolution { mesh: Mesh { elements }, leftovers })
}

impl<'a> Resolver<'a> {
    fn new(
        functions: &[Field],
        interval: Interval,
        landmarks: &'a Landmarks,
        pieces: &Mesh,
        tolerance: f64,
    ) -> Self {
        let program = Program::new(functions);
        let (probes, gaps): (Vec<f64>, Vec<f64>) = landmarks.probes(interval).into_iter().unzip();
        let (probed, rule) = (program.run(&probes, 1), pieces.quadrature());
        let sampled = program.run(&rule.nodes, 1);
        // The mean of |f|, with the mass of a narrow peak taken from the probes. A singularity's mass is
        // capped, so that it does not set the scale for the rest of the axis.
        let size = |function: usize| {
            let finite = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
            let mean: f64 =
                sampled.row(function).iter().zip(&rule.weights).map(|(&f, w)| finite(f) * w).sum();
            let masses =
                probed.row(function).iter().zip(&gaps).map(|(&f, gap)| (finite(f), gap / interval.length()));
            masses.filter(|(_, gap)| *gap > 1e-5).map(|(f, gap)| f * gap).fold(mean, f64::max)
        };
        let sizes = (0..functions.len()).map(size).collect();
        Self { program, interval, tolerance, centres: &landmarks.centres, probes, probed, sizes }
    }

    /// At a centre if one lies well inside, else toward one at an end, else in half.
    fn split_point(&self, element: Element) -> f64 {
        let locals = self.centres.iter().map(|&centre| (element.local(centre), centre));
        let inside =
            locals.clone().filter(|(t, _)| t.abs() < 0.999).min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        let has_centre = |end: f64| locals.clone().any(|(t, _)| (t - end).abs() <= 0.001);
        let narrow = element.length() < 0.2 * self.interval.length();
        match (inside, narrow && has_centre(-1.0), narrow && has_centre(1.0)) {
            (Some((_, centre)), ..) if self.centres.len() <= 16 => centre,
            (_, true, false) => element.lower + 0.2 * element.length(),
            (_, false, true) => element.upper - 0.2 * element.length(),
            _ => element.lower + 0.5 * element.length(),
        }
    }

    /// Fails with the function and the place of a value that is not finite.
    fn fit(&self, element: Element) -> std::result::Result<Fit, (usize, f64)> {
        let margin = 1e-14 * element.lower.abs().max(element.upper.abs());
        let probes = self.probes.partition_point(|&x| x <= element.lower + margin)
            ..self.probes.partition_point(|&x| x < element.upper - margin);
        let probes = probes.start..probes.end.max(probes.start);
        let locals: Vec<f64> = self.probes[probes.clone()].iter().map(|&x| element.local(x)).collect();
        // On a short element an error counts for less in L².
        let dilution = (self.interval.length() / element.length()).sqrt();
        let mut fit = Fit { degree: None, error: 0.0 };
        for (mesh, rule, projector) in RULES.iter() {
            let nodes: Vec<f64> =
                rule.nodes.iter().map(|t| element.lower + (t + 1.0) / 2.0 * element.length()).collect();
            let values = self.program.run(&nodes, 1);
            if let Some(at) = values.data().iter().position(|value| !value.is_finite()) {
                return Err((at / nodes.len(), nodes[at % nodes.len()]));
            }
            let coefficients = values.times(projector.t());
            let predicted = coefficients.times(mesh.sample(&locals, 0).t());
            fit = Fit { degree: Some(0), error: 0.0 };
            for (function, &size) in self.sizes.iter().enumerate() {
                let (series, count) = (coefficients.row(function), nodes.len());
                let scale = norm(series).max(size * dilution).max(1e-290);
                let (tail, before) =
                    (norm(&series[count * 4 / 5..]), norm(&series[count * 3 / 5..count * 4 / 5]));
                let is_noise = count == 80 && tail < 1e-11 * scale && tail > 0.4 * before;
                let rounding = 4e-16 * (count as f64).sqrt() * max_abs(values.row(function));
                let allowed =
                    (self.tolerance * scale).max(rounding).max(if is_noise { 3.0 * tail } else { 0.0 });
                let misses = self.probed.row(function)[probes.clone()].iter().zip(predicted.row(function));
                let missed =
                    misses.filter(|(f, _)| f.is_finite()).any(|(f, p)| (f - p).abs() > 300.0 * allowed);
                if tail > allowed || missed {
                    fit = Fit { degree: None, error: fit.error.max(tail / size.max(1e-290)) };
                    continue;
                }
                let degree = (0..count).find(|&k| norm(&series[k + 1..]) <= 2.0 * allowed).unwrap_or(count);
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
