//! Where a function of one axis jumps, from its values alone.
//!
//! Halving an interval halves a smooth function's change across it, but one half keeps all of a jump.

use quad::Interval;

use crate::field::{Field, Kind, Opaque, Program};

/// The intervals of a scan. Two jumps in one are found as one, or not at all.
const STEPS: usize = 1024;

/// As shares of the axis. They keep the samples off the ends and off round numbers, where a function may be undefined.
const MARGINS: [f64; 2] = [1.0e-9, 1.7e-9];

/// An interval is given up when neither half has this share of its change. A smooth function's halves have 0.5.
const KEPT_SHARE: f64 = 0.6;

/// Enough to bring the gap between two nodes down to 1e-18 of the axis.
const HALVINGS: usize = 55;

/// A change below this share of the values is rounding, even from code that loses a few digits.
const ROUNDING: f64 = 1e-12;

/// Two positions, each with the value there.
type Bracket = [(f64, f64); 2];

fn change([(_, below), (_, above)]: &Bracket) -> f64 {
    (above - below).abs()
}

fn middle([(lower, _), (upper, _)]: &Bracket) -> f64 {
    (lower + upper) / 2.0
}

/// Whether `node` is the caller's code, which may jump or peak anywhere with nothing to say so.
pub fn is_code(node: &Field) -> bool {
    matches!(node.kind(), Kind::Opaque(_, Opaque::Closure(_) | Opaque::Batched(_), _))
}

/// Evenly spaced positions at which to look at code.
pub fn scan(interval: Interval) -> Vec<f64> {
    let share = |step: usize| MARGINS[0] + (1.0 - MARGINS[0] - MARGINS[1]) * step as f64 / STEPS as f64;
    (0..=STEPS).map(|step| interval.at(share(step))).collect()
}

/// The jumps above `least` between increasing `positions`. `function` depends on axis 0 alone.
pub fn jumps(function: &Field, positions: Vec<f64>, least: f64) -> Vec<f64> {
    let program = Program::new(std::slice::from_ref(function));
    let sampled = |positions: Vec<f64>| {
        Vec::from_iter(positions.iter().copied().zip(program.run(&positions, 1).into_data()))
    };
    let mut brackets: Vec<Bracket> = sampled(positions).windows(2).map(|pair| [pair[0], pair[1]]).collect();
    let is_slight = |bracket: &Bracket| {
        change(bracket) <= least.max(ROUNDING * bracket[0].1.abs().max(bracket[1].1.abs()))
    };
    brackets.retain(|bracket| !is_slight(bracket));
    for _ in 0..HALVINGS {
        let halve = |(whole, middle): (&Bracket, (f64, f64))| {
            let (lower, upper) = ([whole[0], middle], [middle, whole[1]]);
            let half = if change(&lower) > change(&upper) { lower } else { upper };
            (change(&half) > KEPT_SHARE * change(whole) && !is_slight(&half)).then_some(half)
        };
        brackets =
            brackets.iter().zip(sampled(brackets.iter().map(middle).collect())).filter_map(halve).collect();
    }
    brackets.iter().map(middle).collect()
}

#[test]
fn jumps_are_found_to_rounding_and_kinks_and_layers_are_not() {
    use crate::x;

    let continuous = (x(0) - 0.2).abs() + (1e4 * (x(0) - 0.6)).tanh();
    let steps = (x(0) - 0.37).if_negative(1.0, 10.0) + (x(0) - 0.9).if_negative(0.0, 0.01);
    let found = jumps(&(continuous + steps), scan(Interval::new(0.0, 1.0).unwrap()), 0.0);
    assert!(
        found.len() == 2 && (found[0] - 0.37).abs() < 1e-15 && (found[1] - 0.9).abs() < 1e-15,
        "{found:?}"
    );
}
