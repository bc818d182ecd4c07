//! Chooses the next meshes: for each element a higher degree, a grading toward an end, or two halves.
//! The thresholds were tuned for the least time on the random problems of the honesty tests.

use std::f64::consts::PI;

use ftt_field::axis::{Element, Mesh};

use super::grading::{corners, split_ends, toward_corners};
use super::usage::Usage;
use super::{State, Targets};
use crate::discrete::{Family, Setup};

/// Beyond this degree, two halves hold a function in about as many features, and round better.
const HIGHEST_DEGREE: usize = 140;

/// An element with an error below this share of its target need grow only by one even and one odd polynomial.
const AMPLE: f64 = 0.01;

/// Coefficients that decay more slowly than this, or grow, are extrapolated as if they decayed so.
const SLOWEST_ORDER: f64 = 0.5;

/// Decay of these orders is steadily algebraic, so its forecast can be trusted to double the degree. Slower
/// decay may be a wave that is about to converge, and faster decay is speeding up.
const STEADY_ORDERS: std::ops::Range<f64> = 4.0..8.0;

/// Decay below this order on part of an axis is a singularity, and is believed from [`EARLY_DEGREE`] on.
const SINGULAR_ORDER: f64 = 3.0;
const EARLY_DEGREE: usize = 12;

/// Any other slow decay is believed from this degree on.
const LATE_DEGREE: usize = 40;

/// An end is to blame if it has this share of the worse end's coefficients.
const BLAMED_SHARE: f64 = 0.3;

/// The highest degrees of a graded element's three parts, from the largest to the smallest.
const GRADED_DEGREES: [usize; 3] = [48, 16, 12];

/// A Legendre polynomial's slope is about this many times its degree over the element's length.
const SLOPE_PER_DEGREE: f64 = 4.0;

pub struct Refined {
    pub meshes: Vec<Mesh>,
    /// The most by which an element of the present meshes is above its target.
    pub excess: f64,
}

/// An element, and what is known of it.
struct Candidate<'a> {
    element: Element,
    family: &'a Family,
    usage: &'a Usage,
    /// Its error over its target.
    excess: f64,
}

impl Candidate<'_> {
    /// An element at a re-entrant corner never converges by its degree. It is graded by a rule instead.
    fn is_at_corner(&self) -> bool {
        corners(self.family, self.element).contains(&true)
    }

    /// The least degree whose solution shows this one's error.
    fn next_degree(&self) -> usize {
        self.element.degree + (self.element.degree / 5).max(2)
    }

    /// The ends where the error sits. A singularity lies only on the boundary or where the data break.
    fn singular_ends(&self) -> [bool; 2] {
        let Usage { at_ends, .. } = *self.usage;
        let least = BLAMED_SHARE * at_ends[0].max(at_ends[1]).max(self.usage.last_pair());
        let breaks = self.family.data.breakpoints();
        [0, 1].map(|end| {
            at_ends[end] > least && breaks.contains(&[self.element.lower, self.element.upper][end])
        })
    }

    /// What takes the element's place.
    fn successors(&self, must_grow: bool) -> Vec<Element> {
        let Self { element, excess, .. } = *self;
        let (degree, least) = (element.degree, self.next_degree());
        let raised = |degree: usize| vec![Element { degree, ..element }];
        if excess <= 1.0 || self.is_at_corner() {
            return raised(match must_grow {
                false => degree,
                true if self.is_at_corner() => degree + 1,
                true if excess < AMPLE => degree + 2,
                true => least,
            });
        }

        let order = self.usage.order();
        let forecast = degree as f64 * excess.powf(1.0 / order.max(SLOWEST_ORDER));
        let looks_singular = order < SINGULAR_ORDER && element.length() < self.family.length() / 2.0;
        let is_out_of_reach = forecast > 2.0 * HIGHEST_DEGREE as f64
            && degree >= if looks_singular { EARLY_DEGREE } else { LATE_DEGREE };
        let singular_ends = self.singular_ends();
        let is_singular = singular_ends.contains(&true);

        if !(is_out_of_reach && is_singular) && least <= HIGHEST_DEGREE {
            return raised((forecast as usize + 2).clamp(least, boldest_degree(degree, order).max(least)));
        }
        // A graded mesh takes some levels to catch up with a high degree. Near the end, one more raise is cheaper.
        if must_grow && !is_out_of_reach && degree <= HIGHEST_DEGREE {
            return raised((forecast as usize).clamp(least, 3 * degree / 2));
        }
        match (self.family.can_divide(element), is_singular) {
            (false, _) => raised(least),
            (true, true) => graded_twice(element, singular_ends),
            (true, false) => halves(element),
        }
    }
}

/// The most that a forecast may raise a degree: about twofold while it is low, and by a third when it is high.
fn boldest_degree(degree: usize, order: f64) -> usize {
    let gain = if STEADY_ORDERS.contains(&order) { degree } else { degree.min(14 + degree / 3) };
    (degree + gain + 4).min(HIGHEST_DEGREE)
}

fn graded_twice(element: Element, ends: [bool; 2]) -> Vec<Element> {
    let [large, medium, small] = GRADED_DEGREES.map(|most| element.degree.min(most));
    let again = |part: Element| {
        split_ends(
            part,
            [ends[0] && part.lower == element.lower, ends[1] && part.upper == element.upper],
            small,
        )
    };
    split_ends(Element { degree: large, ..element }, ends, medium).into_iter().flat_map(again).collect()
}

/// With half as many features again as the element had.
fn halves(element: Element) -> Vec<Element> {
    let middle = element.lower + element.length() / 2.0;
    let degree = element.degree * 3 / 4;
    vec![Element { upper: middle, degree, ..element }, Element { lower: middle, degree, ..element }]
}

/// The next meshes. With `must_grow`, every element gains something, even if it meets its target.
pub fn refine(setup: &Setup, state: &State, targets: Targets, must_grow: bool) -> Refined {
    let families = &setup.families;
    let lowest_rate = |&family: &usize| (PI / families.all[family].length()).powi(2);
    // The slope of the smoothest function on the box, which the solution's is at least.
    let least_slope = families.of_axis.iter().map(lowest_rate).sum::<f64>().sqrt();
    let mut refined = Refined { meshes: Vec::new(), excess: 0.0 };
    for ((family, mesh), usage) in families.with(&state.meshes).zip(Usage::measure(setup, state)) {
        // The errors of all elements of all axes add in squares.
        let peers = ((families.of_axis.len() * mesh.elements.len()) as f64).sqrt();
        let is_continuous = family.axis.is_continuous();
        // A function that is only approximated needs no more than its own polynomials.
        let is_exact = !is_continuous && mesh.holds(&family.data);
        let mut elements = Vec::new();
        for (&element, usage) in mesh.elements.iter().zip(&usage) {
            let slope = SLOPE_PER_DEGREE * element.degree as f64 / element.length() / least_slope;
            let strictness =
                (1.0 / targets.value).max(if is_continuous { slope / targets.slope } else { 0.0 });
            let excess = if is_exact { 0.0 } else { usage.tail() * peers * strictness };
            let candidate = Candidate { element, family, usage, excess };
            if !candidate.is_at_corner() {
                refined.excess = refined.excess.max(excess);
            }
            elements.extend(candidate.successors(must_grow));
        }
        refined.meshes.push(toward_corners(family, &Mesh { elements }, targets.slope.powi(2), usize::MAX));
    }
    refined
}
