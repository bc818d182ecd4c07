//! Chooses the next meshes from how the solution's Legendre coefficients decay.

use ftt_dense::{dot, norm};
use ftt_field::axis::{Element, Mesh};
use ftt_train::Train;

use super::family::Family;
use super::setup::Setup;

const HIGHEST_DEGREE: usize = 140;

/// Toward a corner each element is this share of the one before.
const GRADING: f64 = 0.2;

/// The errors that the features of all axes may leave together, relative to the solution.
#[derive(Clone, Copy)]
pub struct Targets {
    pub value: f64,
    /// In the gradient. Its square comes back as an error of the eigenvalue, or of the values far from a corner.
    pub slope: f64,
}

/// How a family's axes use one element, taking the most over axes and modes.
#[derive(Clone)]
struct Usage {
    /// The norm of all that multiplies each Legendre polynomial.
    coefficients: Vec<f64>,
    /// Whether the highest polynomials add up at each end, as they do beside a singularity or a layer.
    peaks: [f64; 2],
}

/// `[family][element]`
fn usage(setup: &Setup, meshes: &[Mesh], modes: &[Train]) -> Vec<Vec<Usage>> {
    let unused = |element: &Element| Usage { coefficients: vec![0.0; element.degree + 1], peaks: [0.0; 2] };
    let mut usage: Vec<Vec<Usage>> =
        meshes.iter().map(|mesh| mesh.elements.iter().map(unused).collect()).collect();
    for mode in modes {
        for (centre, &family) in mode.centres().zip(setup.family_of.iter().rev()) {
            let rows = centre.by_feature();
            for (own, offset) in usage[family].iter_mut().zip(meshes[family].offsets()) {
                let (degree, row) = (own.coefficients.len() - 1, |k: usize| rows.row(offset + k));
                own.coefficients.iter_mut().enumerate().for_each(|(k, most)| *most = most.max(norm(row(k))));
                // Neighbours of one sign add up at the upper end, and of opposite signs at the lower.
                let top = 2 * degree / 3..degree;
                let (total, overlap) =
                    top.fold((0.0, 0.0), |(a, b), k| (a + dot(row(k), row(k)), b + dot(row(k), row(k + 1))));
                let skips =
                    (2 * degree / 3..degree.saturating_sub(1)).map(|k| dot(row(k), row(k + 2))).sum::<f64>();
                for (peak, sign) in own.peaks.iter_mut().zip([-1.0, 1.0]) {
                    if skips > 0.2 * total && sign * overlap > -0.5 * total {
                        *peak = peak.max(total.sqrt());
                    }
                }
            }
        }
    }
    usage
}

/// Splits off `GRADING` of the element at each chosen end.
fn graded(element: Element, ends: [bool; 2], inner_degree: usize) -> Vec<Element> {
    let cuts = [element.lower + GRADING * element.length(), element.upper - GRADING * element.length()];
    let middle = Element {
        lower: if ends[0] { cuts[0] } else { element.lower },
        upper: if ends[1] { cuts[1] } else { element.upper },
        ..element
    };
    let lower = ends[0].then_some(Element { upper: cuts[0], degree: inner_degree, ..element });
    let upper = ends[1].then_some(Element { lower: cuts[1], degree: inner_degree, ..element });
    lower.into_iter().chain([middle]).chain(upper).collect()
}

fn corners(family: &Family, element: Element) -> [bool; 2] {
    let inside = &family.edges[1..family.edges.len() - 1];
    [element.lower, element.upper].map(|end| family.ends.continuous && inside.contains(&end))
}

/// Grades a mesh toward the re-entrant corners, where `u ~ r^(2/3)` leaves an error of `h^(4/3)`.
pub fn grade(family: &Family, mesh: &Mesh, error: f64, inner_degree: impl Fn(usize) -> usize) -> Mesh {
    let shortest = family.edges.windows(2).map(|ends| ends[1] - ends[0]).fold(f64::INFINITY, f64::min);
    let finest = (shortest * (300.0 * error).powf(0.75))
        .clamp(1e-9 * family.interval.length().min(shortest), 0.5 * shortest);
    let (mut pending, mut elements): (Vec<_>, _) =
        (mesh.elements.iter().rev().copied().collect(), Vec::new());
    while let Some(element) = pending.pop() {
        match corners(family, element) {
            ends if ends.contains(&true)
                && element.length() > finest
                && is_divisible(element, mesh.length()) =>
            {
                pending.extend(graded(element, ends, inner_degree(element.degree)).into_iter().rev());
            }
            _ => elements.push(element),
        }
    }
    Mesh { elements }
}

fn is_divisible(element: Element, whole: f64) -> bool {
    element.length() > (1e-10 * element.lower.abs().max(element.upper.abs())).max(1e-8 * whole)
}

/// What takes an element's place. `excess` is its tail over its target.
fn successors(
    element: Element,
    family: &Family,
    usage: &Usage,
    excess: f64,
    verifying: bool,
) -> Vec<Element> {
    let (whole, at_corner) = (family.interval.length(), corners(family, element).contains(&true));
    let (degree, raised) = (element.degree, |degree: usize| vec![Element { degree, ..element }]);
    let least = degree + (degree / 5).max(2);
    if excess <= 1.0 || at_corner {
        // An element that is far better than it need be gains only a little.
        return raised(if !verifying {
            degree
        } else if excess < 0.01 || at_corner {
            degree + 2 - usize::from(at_corner)
        } else {
            least
        });
    }
    let pair = |k: usize| norm(&usage.coefficients[k.saturating_sub(1)..=k]);
    // Decay like k^(−order), which understates an analytic function's.
    let order = (pair(2 * degree / 3) / pair(degree)).ln() / 1.5f64.ln();
    let wanted = degree as f64 * excess.powf(1.0 / order.max(0.5));
    // A singularity lies only on the boundary or where the data break.
    let (breaks, least_peak) =
        (family.data.breakpoints(), 0.3 * usage.peaks[0].max(usage.peaks[1]).max(pair(degree)));
    let peaks = [0, 1]
        .map(|end| usage.peaks[end] > least_peak && breaks.contains(&[element.lower, element.upper][end]));
    let most =
        4 + if (4.0..8.0).contains(&order) { 2 * degree } else { degree + degree.min(14 + degree / 3) };
    let hopeless = wanted > 2.0 * HIGHEST_DEGREE as f64
        && degree >= if order < 3.0 && element.length() < 0.5 * whole { 12 } else { 40 };
    if (!hopeless || !peaks.contains(&true)) && least <= HIGHEST_DEGREE {
        return raised((wanted as usize + 2).clamp(least, most.min(HIGHEST_DEGREE).max(least)));
    }
    // A graded mesh takes some levels to catch up with a high degree. Near the end, one more raise is cheaper.
    if verifying && !hopeless && degree <= HIGHEST_DEGREE {
        return raised((wanted as usize).clamp(least, 3 * degree / 2));
    }
    if !is_divisible(element, whole) {
        return raised(least);
    }
    if peaks.contains(&true) {
        let once = graded(Element { degree: degree.min(48), ..element }, peaks, degree.min(16));
        let again = |part: Element| {
            graded(
                part,
                [peaks[0] && part.lower == element.lower, peaks[1] && part.upper == element.upper],
                degree.min(12),
            )
        };
        return once.into_iter().flat_map(again).collect();
    }
    let middle = element.lower + element.length() / 2.0;
    vec![
        Element { upper: middle, degree: degree * 3 / 4, ..element },
        Element { lower: middle, degree: degree * 3 / 4, ..element },
    ]
}

/// The next meshes, and how far the present ones are above their targets. When `verifying`, every element grows.
pub fn refine(
    setup: &Setup,
    meshes: &[Mesh],
    modes: &[Train],
    targets: Targets,
    verifying: bool,
) -> (Vec<Mesh>, f64) {
    let smoothest: f64 =
        setup.family_of.iter().map(|&family| (std::f64::consts::PI / meshes[family].length()).powi(2)).sum();
    let (mut refined, mut worst) = (Vec::new(), 0.0f64);
    for ((family, mesh), usage) in setup.families.iter().zip(meshes).zip(usage(setup, meshes, modes)) {
        let share = ((setup.family_of.len() * mesh.elements.len()) as f64).sqrt();
        let mut elements = Vec::new();
        for (&element, usage) in mesh.elements.iter().zip(&usage) {
            let tail = (norm(&usage.coefficients[element.degree.saturating_sub(1)..])
                - 4e-16 * (element.degree as f64).sqrt())
            .max(0.0);
            let steepness = if family.ends.continuous {
                4.0 * element.degree as f64 / element.length() / smoothest.sqrt()
            } else {
                0.0
            };
            let excess = tail * share * (1.0 / targets.value).max(steepness / targets.slope);
            // A function that is a polynomial here needs no more; the data's own mesh says so.
            let is_exact = !family.ends.continuous
                && family
                    .data
                    .overlay(mesh, |data, own| usize::from(data > own))
                    .elements
                    .iter()
                    .all(|piece| piece.degree == 0);
            let (excess, at_corner) =
                (if is_exact { 0.0 } else { excess }, corners(family, element).contains(&true));
            if !at_corner {
                worst = worst.max(excess);
            }
            elements.extend(successors(element, family, usage, excess, verifying));
        }
        let error = targets.slope * targets.slope;
        refined.push(grade(family, &Mesh { elements }, error, |degree| degree));
    }
    (refined, worst)
}
