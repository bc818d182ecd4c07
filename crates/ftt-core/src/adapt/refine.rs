//! Chooses the next meshes: for each element a higher degree, a grading toward an end, or two halves.
//! The thresholds were tuned for the least time on the random problems of the honesty tests.

use std::f64::consts::PI;

use ftt_field::axis::{Element, Mesh, Role};

use super::focus::Focus;
use super::grading::{corners, graded, toward_corners};
use super::usage::Usage;
use super::{Equation, State, Targets};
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
const EARLY_DEGREE: usize = 7;

/// Any other slow decay is believed from this degree on.
const LATE_DEGREE: usize = 40;

/// An end is to blame if it has this share of the worse end's coefficients.
const BLAMED_SHARE: f64 = 0.3;

/// Each level of grading is taken to remove this factor of the error, as at a jump in the boundary data.
const GAIN_PER_GRADING: f64 = 8.0;

/// The least and the most levels of grading in one step.
const GRADINGS: [usize; 2] = [2, 5];

/// A singularity that is not yet resolved puts up to this share of its error into the other elements.
const POLLUTION: f64 = 0.3;

/// An element below this share of its axis has come of grading.
const THIN: f64 = 1e-2;

/// A Legendre polynomial's slope is about this many times its degree over the element's length.
const SLOPE_PER_DEGREE: f64 = 4.0;

/// Below this degree a parameter gains one polynomial at a time where that will do, since most need only a few.
const COUNTED_DEGREE: usize = 24;

/// A front that needs a higher degree than this is cheaper between elements of its own.
const FRONT_DEGREE: f64 = 70.0;

fn is_counted(family: &Family, element: Element) -> bool {
    family.axis.role == Role::Parameter && element.degree < COUNTED_DEGREE
}

/// An element, and what is known of it.
struct Candidate<'a> {
    element: Element,
    family: &'a Family,
    usage: &'a Usage,
    focus: Option<&'a Focus>,
    /// Its error over its target.
    excess: f64,
    /// Nothing diffuses, so what is rough in the solution moves on, and no grading would meet it.
    is_travelling: bool,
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
        // The ends of a normal law are too rare to blame.
        let breaks = if self.is_travelling || self.element.is_normal {
            Vec::new()
        } else {
            self.family.data.breakpoints()
        };
        [0, 1].map(|end| {
            at_ends[end] > least && breaks.contains(&[self.element.lower, self.element.upper][end])
        })
    }

    /// The degree at which its coefficients, decaying as they do now, would meet the target.
    fn forecast(&self) -> f64 {
        self.element.degree as f64 * self.excess.powf(1.0 / self.usage.order().max(SLOWEST_ORDER))
    }

    fn is_out_of_reach(&self) -> bool {
        let looks_singular =
            self.usage.order() < SINGULAR_ORDER && self.element.length() < self.family.length() / 2.0;
        self.forecast() > 2.0 * HIGHEST_DEGREE as f64
            && self.element.degree >= if looks_singular { EARLY_DEGREE } else { LATE_DEGREE }
    }

    /// Whether no degree will do, because of a singularity at an end.
    fn needs_grading(&self) -> bool {
        self.excess > 1.0
            && !self.is_at_corner()
            && self.is_out_of_reach()
            && self.singular_ends().contains(&true)
            && self.family.can_divide(self.element)
    }

    /// Pieces round a front, if it has one that a modest degree would not hold.
    fn round_front(&self) -> Option<Vec<Element>> {
        let is_worthwhile =
            self.excess > 1.0 && self.forecast() > FRONT_DEGREE.max(2.0 * self.element.degree as f64);
        self.focus.filter(|_| is_worthwhile && self.family.can_divide(self.element))?.pieces(self.element)
    }

    /// What takes the element's place. If it `is_polluted` by a singularity elsewhere, its own decay means little.
    fn successors(&self, must_grow: bool, is_polluted: bool) -> Vec<Element> {
        let Self { element, excess, .. } = *self;
        let (degree, least) = (element.degree, self.next_degree());
        let raised = |degree: usize| vec![Element { degree, ..element }];
        if is_counted(self.family, element) {
            return raised(degree + self.usage.further_terms(excess, must_grow));
        }
        if self.needs_grading() {
            return self.graded();
        }
        if let Some(pieces) = self.round_front() {
            return pieces;
        }
        if excess <= 1.0 || self.is_at_corner() || is_polluted {
            return raised(match must_grow {
                false => degree,
                true if self.is_at_corner() || is_polluted => degree + 1,
                true if excess < AMPLE => degree + 2,
                true => least,
            });
        }
        let forecast = self.forecast() as usize;
        if least <= HIGHEST_DEGREE {
            return raised(
                forecast
                    .saturating_add(2)
                    .clamp(least, boldest_degree(degree, self.usage.order()).max(least)),
            );
        }
        // A graded mesh takes some levels to catch up with a high degree. Near the end, one more raise is cheaper.
        if must_grow && !self.is_out_of_reach() && degree <= HIGHEST_DEGREE {
            return raised(forecast.clamp(least, 3 * degree / 2));
        }
        match (self.family.can_divide(element), self.singular_ends().contains(&true)) {
            (false, _) => raised(least),
            (true, true) => self.graded(),
            (true, false) => halves(element),
        }
    }

    /// Graded toward its singular ends, as often as its error seems to need.
    fn graded(&self) -> Vec<Element> {
        let times = (self.excess.log(GAIN_PER_GRADING) as usize).clamp(GRADINGS[0], GRADINGS[1]);
        graded(
            self.family,
            self.element,
            self.singular_ends().map(|is_singular| if is_singular { times } else { 0 }),
        )
    }
}

/// The most that a forecast may raise a degree: about twofold while it is low, and by a third when it is high.
fn boldest_degree(degree: usize, order: f64) -> usize {
    let gain = if STEADY_ORDERS.contains(&order) { degree } else { degree.min(14 + degree / 3) };
    (degree + gain + 4).min(HIGHEST_DEGREE)
}

/// With half as many features again as the element had.
fn halves(element: Element) -> Vec<Element> {
    let middle = element.lower + element.length() / 2.0;
    let degree = element.degree * 3 / 4;
    vec![Element { upper: middle, degree, ..element }, Element { lower: middle, degree, ..element }]
}

/// How a state uses its meshes' elements.
pub struct Survey<'a> {
    setup: &'a Setup<'a>,
    state: &'a State,
    /// `[family][element]`
    usage: Vec<Vec<Usage>>,
    focus: Vec<Vec<Option<Focus>>>,
}

impl<'a> Survey<'a> {
    pub fn new(setup: &'a Setup<'a>, state: &'a State) -> Self {
        Self { setup, state, usage: Usage::measure(setup, state), focus: Focus::measure(setup, state) }
    }

    /// About the error that the meshes leave, away from re-entrant corners.
    pub fn error(&self, equation: &dyn Equation) -> f64 {
        let excess = |targets: Targets| {
            let candidates = self.candidates(targets).into_iter().flatten();
            candidates
                .filter(|candidate| !candidate.is_at_corner())
                .map(|candidate| candidate.excess)
                .fold(0.0, f64::max)
        };
        let targets = equation.targets(1.0);
        let in_slopes = excess(Targets { value: f64::INFINITY, ..targets }).powi(2);
        excess(Targets { slope: f64::INFINITY, ..targets }).max(in_slopes)
    }

    /// `[family][element]`
    fn candidates(&self, targets: Targets) -> Vec<Vec<Candidate<'_>>> {
        let Self { setup, state, usage, focus } = self;
        let families = &setup.families;
        let lowest_rate = |&family: &usize| (PI / families.all[family].length()).powi(2);
        // The slope of the smoothest function on the box, which the solution's is at least.
        let least_slope =
            families.of_axis[..setup.problem.axes().dimension()].iter().map(lowest_rate).sum::<f64>().sqrt();
        let mut candidates: Vec<Vec<Candidate>> = Vec::new();
        for (((family, mesh), usage), focus) in families.with(&state.meshes).zip(usage).zip(focus) {
            // The errors of all elements of all axes add in squares.
            let peers = ((families.of_axis.len() * mesh.elements.len()) as f64).sqrt();
            // Most parameters end far below their share, since one polynomial gains them several digits.
            let peers = if family.axis.role == Role::Parameter { peers.sqrt() } else { peers };
            let is_continuous = family.axis.is_continuous();
            // A function that is only approximated needs no more than its own polynomials.
            let is_exact = !setup.problem.has_boundary() && mesh.holds(&family.data);
            let candidate = |((&element, usage), focus): ((&Element, _), _)| {
                let slope = SLOPE_PER_DEGREE * element.degree as f64 / element.length() / least_slope;
                let strictness =
                    (1.0 / targets.value).max(if is_continuous { slope / targets.slope } else { 0.0 });
                let tail =
                    if is_counted(family, element) { Usage::next_term(usage) } else { Usage::tail(usage) };
                let excess = tail * peers * strictness;
                // Truncation leaves noise that does not decay. It would look singular on any element, however thin;
                // and from slab to slab nothing need smooth it.
                let is_noise = !is_counted(family, element)
                    && tail < state.quality.remainder
                    && Usage::order(usage) < SINGULAR_ORDER
                    && (element.length() < THIN * family.length() || !state.course.slabs.is_empty());
                Candidate {
                    element,
                    family,
                    usage,
                    focus: Option::as_ref(focus),
                    is_travelling: setup.clock.as_ref().is_some_and(|clock| clock.smoothing_time == 0.0),
                    excess: if is_exact {
                        0.0
                    } else if is_noise {
                        excess.min(1.0)
                    } else {
                        excess
                    },
                }
            };
            candidates.push(mesh.elements.iter().zip(usage).zip(focus).map(candidate).collect());
        }
        candidates
    }

    /// The next meshes. With `must_grow`, every element gains something, even if it meets its target.
    pub fn refined(&self, targets: Targets, must_grow: bool) -> Vec<Mesh> {
        let candidates = self.candidates(targets);
        let all = || candidates.iter().flatten().filter(|candidate| !candidate.is_at_corner());
        let singular_excess = all()
            .filter(|candidate| candidate.needs_grading())
            .map(|candidate| candidate.excess)
            .fold(0.0, f64::max);
        let mesh = |(family, candidates): (&Family, &Vec<Candidate>)| {
            let is_polluted = |candidate: &Candidate| {
                family.axis.is_continuous() && candidate.excess < POLLUTION * singular_excess
            };
            let elements = candidates
                .iter()
                .flat_map(|candidate| candidate.successors(must_grow, is_polluted(candidate)));
            toward_corners(family, &Mesh { elements: elements.collect() }, targets.slope.powi(2), usize::MAX)
        };
        self.setup.families.all.iter().zip(&candidates).map(mesh).collect()
    }
}
