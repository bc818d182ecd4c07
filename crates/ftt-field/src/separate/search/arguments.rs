//! The extrema and roots of the arguments that couple axes, from many starts where they are steep.
//! Its thresholds were chosen by trial.

use quad::Interval;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::climb::{Climber, Top};
use super::spot::{Search, Spot, log_size};
use crate::field::{Elementary, Field, Kind};
use crate::separate::expand::split_sum;
use crate::separate::landmarks::sensitive_arguments;

/// Arguments that are looked at, the outermost first.
const MOST_ARGUMENTS: usize = 200;

/// An exponent with more one-axis terms than this, and no others, is left to the far cheaper search of each axis.
const LONG_EXPONENT: usize = 30;

/// An exponential or a step is sharp if its argument spans more than this.
const SHARP_SPAN: f64 = 6.0;

/// A root, a pole or a logarithm is sharp if its argument falls below this share of its greatest size.
const SHARP_RATIO: f64 = 1e-2;

/// Whole powers up to this make nothing narrow.
const HIGHEST_TAME_POWER: f64 = 8.0;

/// The starts of a first round, and of a second if the first finds several tops.
const FIRST_STARTS: usize = 24;
const MORE_STARTS: usize = 200;

/// The operations for all the climbs of one formula, about half a second, and the starts that each gets anyway,
/// unless a single one would take them all.
const OPERATIONS: usize = 500_000_000;
const FEWEST_STARTS: usize = 4;

/// The share of climbs that end where no other does is about the chance that one more would find a new top
/// (Good 1953). Above this, a search is partial.
const LONE_SHARE: f64 = 0.02;

/// How a function responds to its argument.
#[derive(Clone, Copy, PartialEq)]
enum Response {
    /// It grows without bound, so its greatest values matter most.
    Exponential,
    /// It changes where the argument is of size 1.
    Step,
    /// It changes where the argument is small beside its values elsewhere.
    Singular,
    Jump,
}

fn arguments(node: &Field) -> Vec<(Field, Response)> {
    let is_tame = |exponent: f64| exponent.fract() == 0.0 && (1.0..=HIGHEST_TAME_POWER).contains(&exponent);
    let response = match node.kind() {
        Kind::Product(factors) => {
            let wild = || factors.iter().filter(|(_, exponent)| !is_tame(*exponent));
            let mut arguments: Vec<_> = wild().map(|(base, _)| (base.clone(), Response::Singular)).collect();
            // A product peaks where no factor does alone.
            let is_exponential = |base: &Field| matches!(base.kind(), Kind::Call(Elementary::Exp, _));
            if factors.iter().any(|(base, _)| is_exponential(base) && base.couples_axes()) {
                arguments.push((log_size(node), Response::Exponential));
            }
            return arguments;
        }
        Kind::Call(Elementary::Exp, _) => Response::Exponential,
        Kind::Call(Elementary::Ln | Elementary::Tan, _) => Response::Singular,
        Kind::Choice(_) => Response::Jump,
        _ => Response::Step,
    };
    sensitive_arguments(node).into_iter().map(|argument| (argument, response)).collect()
}

pub fn search(field: &Field, sides: &[Interval], rng: &mut ChaCha8Rng) -> Vec<Search> {
    let nodes = Field::nodes(std::slice::from_ref(field), Field::couples_axes);
    let splits = |(argument, response): &(Field, Response)| {
        *response == Response::Exponential
            && argument.breadth() > LONG_EXPONENT
            && split_sum(argument).2.is_zero()
    };
    let mut seen = FxHashSet::default();
    let all = nodes.iter().rev().flat_map(arguments).filter(|argument| !splits(argument));
    let chosen = all.filter(|(argument, _)| argument.couples_axes() && seen.insert(argument.key()));
    let seeded: Vec<_> =
        chosen.take(MOST_ARGUMENTS).map(|argument| (argument, rng.random::<u64>())).collect();
    let searches = seeded.par_iter().flat_map_iter(|((argument, response), seed)| {
        let mut searcher =
            Searcher { sides, operations: OPERATIONS / seeded.len(), rng: ChaCha8Rng::seed_from_u64(*seed) };
        searcher.extremes(argument, *response)
    });
    searches.collect()
}

struct Searcher<'a> {
    sides: &'a [Interval],
    operations: usize,
    rng: ChaCha8Rng,
}

impl Searcher<'_> {
    fn extremes(&mut self, argument: &Field, response: Response) -> Vec<Search> {
        let shapes = [argument.clone(), -argument];
        let [highest, lowest] = [0, 1].map(|k| Climber::new(&shapes[k], self.sides).first_top());
        let (high, low) = (highest.height, -lowest.height);
        let has_root = low < 0.0 && high > 0.0;
        let is_sharp = match response {
            Response::Exponential | Response::Step => high - low > SHARP_SPAN,
            Response::Singular => {
                has_root || high.abs().min(low.abs()) < SHARP_RATIO * high.abs().max(low.abs())
            }
            Response::Jump => true,
        };
        let mut searches = vec![
            self.tops(&shapes[0], highest, is_sharp, response == Response::Exponential),
            self.tops(&shapes[1], lowest, is_sharp, false),
        ];
        if has_root {
            // Roots lie on a surface, which every fibre across it finds. One point of it will do.
            let shape = -argument.abs();
            let point = Climber::new(&shape, self.sides).first_top().point;
            searches.push(Search { spots: vec![Spot { point, shape, is_sharp }], is_partial: false });
        }
        searches
    }

    /// The local maxima of `shape`. A bowl has one at each corner, so those count only if `corners_count`.
    fn tops(&mut self, shape: &Field, first: Top, is_sharp: bool, corners_count: bool) -> Search {
        let mut tops = vec![first];
        let mut is_partial = false;
        let climber = Climber::new(shape, self.sides);
        if is_sharp && climber.cost() <= OPERATIONS {
            let affordable = (self.operations / climber.cost()).max(FEWEST_STARTS);
            let counts = |top: &Top| corners_count || !climber.is_at_corner(&top.point);
            let mut starts = FIRST_STARTS.min(affordable);
            climber.add_tops(&mut tops, starts, &mut self.rng);
            if tops.iter().filter(|top| counts(top)).count() > 1 {
                let more = MORE_STARTS.min(affordable - starts);
                climber.add_tops(&mut tops, more, &mut self.rng);
                starts += more;
                let lone = tops.iter().filter(|top| counts(top) && top.arrivals == 1).count();
                is_partial = lone as f64 > LONE_SHARE * starts as f64;
            }
            let best = tops.remove(0);
            tops.retain(counts);
            tops.insert(0, best);
            tops.par_iter_mut().for_each(|top| climber.polish(&mut top.point));
        }
        let spots = tops.into_iter().map(|top| Spot { point: top.point, shape: shape.clone(), is_sharp });
        Search { spots: spots.collect(), is_partial }
    }
}
