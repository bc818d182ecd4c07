//! Formulas of parameters, approximated in the mean square over their laws.
//!
//! In the box round a hundred normal parameters nearly all the volume is absurdly improbable. A train that is right
//! there too has far too high a rank.

use ftt_dense::norm;
use ftt_train::{Core, Truncation};
use quad::{Domain, Interval};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::tabulate::tabulate;
use super::{Grid, Landmarks, Separated, Separator, resolve};
use crate::axis::{Element, Mesh};
use crate::error::{Result, check_interrupt};
use crate::field::{Field, Program};
use crate::sample::sample_points;

/// The highest degree that is tried under a normal density, before the axis is cut into pieces.
const HIGHEST_DEGREE: usize = 48;

/// The rule that finds a function's coefficients resolves it to a few ulps.
const TO_ROUNDING: f64 = 1e-15;

/// The lines that choose a mesh along a parameter, and along any other axis.
const PARAMETER_LINES: usize = 3;
const OTHER_LINES: usize = 12;

/// Lines miss the worst places, so they are resolved to these shares of the tolerance in turn, until a check passes.
const LINE_SHARES: [f64; 3] = [0.1, 1e-3, 1e-6];

/// The random points of that check, and the multiple of the tolerance that it allows.
const CHECKS: usize = 1000;
const CHECK_MARGIN: f64 = 5.0;

/// `field` along `axis` through so many random points, as functions of axis 0.
pub fn random_lines(field: &Field, axis: usize, domain: &Domain, count: usize) -> Vec<Field> {
    let points = sample_points(domain, count, &mut ChaCha8Rng::seed_from_u64(5));
    let lines = points.chunks(domain.dimension()).map(|point| field.fibre(axis, point));
    lines.filter(|line| line.constant().is_none()).collect()
}

/// As [`resolve`], in the mean square under the side's density.
pub fn resolve_in_mean(functions: &[Field], (axis, side): (usize, Interval), tolerance: f64) -> Result<Mesh> {
    let landmarks = Landmarks::find(functions, side);
    let flat = |tolerance: f64| {
        resolve(functions, (axis, side), &landmarks, &[], tolerance).map(|resolved| resolved.mesh)
    };
    if !side.is_normal() {
        return flat(tolerance);
    }
    let mut ends = [&landmarks.breaks[..], &[side.lower(), side.upper()]].concat();
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    let mut mesh = Mesh::uniform(&ends, HIGHEST_DEGREE).under(side);
    let rule = mesh.overlay(&flat(TO_ROUNDING)?, |degree, data| (degree + data) / 2 + 1).quadrature();
    let values = Program::new(functions).run(&rule.nodes, 1);
    let coefficients = values.times(mesh.projector(&rule).t());
    let offsets = mesh.offsets();
    for (element, offset) in mesh.elements.iter_mut().zip(offsets) {
        let needed = |function: usize| {
            let (all, series) =
                (coefficients.row(function), &coefficients.row(function)[offset..=offset + HIGHEST_DEGREE]);
            (0..HIGHEST_DEGREE)
                .find(|&k| norm(&series[k + 1..]) <= tolerance.max(10.0 * TO_ROUNDING) * norm(all))
        };
        element.degree = (0..functions.len())
            .map(|function| needed(function).unwrap_or(HIGHEST_DEGREE))
            .fold(0, usize::max);
    }
    // A series that has not ended well before its last term may go on.
    let is_held = |element: &Element| element.degree < HIGHEST_DEGREE * 4 / 5;
    if mesh.elements.iter().all(is_held) { Ok(mesh) } else { Ok(flat(tolerance)?.under(side)) }
}

impl Separator<'_> {
    /// A formula as atoms that are polynomials, and its relative error. `None` if it is not finite.
    pub(super) fn sampled_in_mean(
        &mut self,
        field: &Field,
        max_rank: usize,
    ) -> Result<Option<(Separated, f64)>> {
        let (domain, tolerance) = (self.domain, self.tolerance);
        let points = sample_points(domain, CHECKS, &mut ChaCha8Rng::seed_from_u64(6));
        let wanted = field.values(&points, domain.dimension());
        let mut best = None;
        for share in LINE_SHARES {
            let mesh = |(axis, &side): (usize, &Interval)| {
                check_interrupt(self.interrupt)?;
                let count = if self.parameters.contains(&axis) { PARAMETER_LINES } else { OTHER_LINES };
                resolve_in_mean(&random_lines(field, axis, domain, count), (axis, side), share * tolerance)
            };
            let grid = Grid::new(domain.sides().iter().enumerate().map(mesh).collect::<Result<Vec<_>>>()?);
            let truncation = Truncation { error: tolerance, max_rank };
            let Some((values, settling)) = grid.evaluate(field, &FxHashMap::default(), self, truncation)?
            else {
                break;
            };
            let expansion = grid.expansion(&values);
            let mut errors = expansion.values(&points);
            ftt_dense::add_scaled(&mut errors, -1.0, &wanted);
            let error = norm(&errors) / norm(&wanted).max(f64::MIN_POSITIVE);
            best = Some((expansion, error));
            // Finer meshes do nothing for passes that did not settle.
            if error <= CHECK_MARGIN * tolerance.max(settling) {
                break;
            }
        }
        let Some((expansion, error)) = best.filter(|(_, error)| error.is_finite()) else { return Ok(None) };
        let (train, count) = (&expansion.train, domain.dimension() as i64);
        let site = |(axis, core): (usize, &Core)| {
            tabulate(
                core,
                &expansion.features[axis].mesh(),
                (train.exponent + axis as i64).div_euclid(count),
                tolerance,
            )
        };
        Ok(Some((Separated { sites: train.cores.iter().enumerate().map(site).collect() }, error)))
    }
}
