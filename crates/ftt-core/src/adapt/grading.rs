//! Meshes that shrink geometrically toward a point, on which a singularity there converges exponentially
//! (Babuška and Guo, *The h-p version of the finite element method*, 1986).

use ftt_field::axis::{Element, Mesh};

use crate::discrete::{Family, Setup};

/// Each element is this share of the one before; near the optimal (√2 − 1)².
const RATIO: f64 = 0.2;

/// At a re-entrant corner `u ~ r^(2/3)`, so an element of size `h` leaves an error of `h^(4/3)`
const CORNER_EXPONENT: f64 = 0.75;

/// over this constant, which is the L-shape's.
const CORNER_CONSTANT: f64 = 300.0;

/// The element at a corner is between these shares of the shortest side.
const CORNER_SIZES: [f64; 2] = [1e-9, 0.5];

/// The highest degrees of a graded element's parts, from the largest down. Each part is a smaller share of the
/// error, and converges by a digit for every two or three degrees.
const GRADED_DEGREES: [usize; 7] = [32, 16, 13, 11, 9, 8, 7];

/// The first mesh's small elements hold little, and start at this degree at most.
const FIRST_INNER_DEGREE: usize = 4;

/// Splits one small element off each chosen end.
fn split_ends(element: Element, ends: [bool; 2], inner_degree: usize) -> Vec<Element> {
    let cuts = [element.lower + RATIO * element.length(), element.upper - RATIO * element.length()];
    let middle = Element {
        lower: if ends[0] { cuts[0] } else { element.lower },
        upper: if ends[1] { cuts[1] } else { element.upper },
        ..element
    };
    let lower = ends[0].then_some(Element { upper: cuts[0], degree: inner_degree, ..element });
    let upper = ends[1].then_some(Element { lower: cuts[1], degree: inner_degree, ..element });
    lower.into_iter().chain([middle]).chain(upper).collect()
}

/// An element with so many levels of grading at each end, as far as the arithmetic allows.
pub fn graded(family: &Family, element: Element, levels: [usize; 2]) -> Vec<Element> {
    if levels == [0, 0] {
        return vec![element];
    }
    let mut parts = vec![Element { degree: element.degree.min(GRADED_DEGREES[0]), ..element }];
    for level in 1..=levels[0].max(levels[1]) {
        let degree = element.degree.min(GRADED_DEGREES[level.min(GRADED_DEGREES.len() - 1)]);
        let again = |part: Element| {
            let ends = [
                level <= levels[0] && part.lower == element.lower,
                level <= levels[1] && part.upper == element.upper,
            ];
            if family.can_divide(part) { split_ends(part, ends, degree) } else { vec![part] }
        };
        parts = parts.into_iter().flat_map(again).collect();
    }
    parts
}

/// The levels of grading that bring an element's end down to `width`.
pub fn levels_down_to(element: Element, width: f64) -> usize {
    (width / element.length()).log(RATIO).ceil() as usize
}

/// Which of an element's ends may be re-entrant corners.
pub fn corners(family: &Family, element: Element) -> [bool; 2] {
    [element.lower, element.upper]
        .map(|end| family.axis.is_continuous() && family.inner_edges().contains(&end))
}

/// Grades a mesh toward the re-entrant corners until they leave about `error`.
pub fn toward_corners(family: &Family, mesh: &Mesh, error: f64, most_inner_degree: usize) -> Mesh {
    let shortest = family.edges.windows(2).map(|ends| ends[1] - ends[0]).fold(f64::INFINITY, f64::min);
    let finest =
        shortest * (CORNER_CONSTANT * error).powf(CORNER_EXPONENT).clamp(CORNER_SIZES[0], CORNER_SIZES[1]);
    let mut pending: Vec<_> = mesh.elements.iter().rev().copied().collect();
    let mut elements = Vec::new();
    while let Some(element) = pending.pop() {
        let ends = corners(family, element);
        if ends.contains(&true) && element.length() > finest && family.can_divide(element) {
            pending
                .extend(split_ends(element, ends, element.degree.min(most_inner_degree)).into_iter().rev());
        } else {
            elements.push(element);
        }
    }
    Mesh { elements }
}

pub fn first_meshes(setup: &Setup, accuracy: f64) -> Vec<Mesh> {
    let graded = |family: &Family| toward_corners(family, &family.first_mesh, accuracy, FIRST_INNER_DEGREE);
    setup.families.all.iter().map(graded).collect()
}
