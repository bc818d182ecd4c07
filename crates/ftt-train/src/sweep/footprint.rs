//! How many numbers a sweep holds at its peak, counted from the ranks that it will have.

use crate::train::{Mpo, Train};

/// The train in its old and new form, its directions, and the two copies that widening and mirroring make.
const TRAIN_COPIES: f64 = 5.0;

/// A core's own problem holds this many cores besides the operator's: a Krylov basis, at its usual length.
const LOCAL_COPIES: f64 = 40.0;

/// The numbers in a train of this shape whose ranks have been changed by `rank(bond, old)`.
pub fn reshaped(train: &Train, rank: impl Fn(usize, usize) -> usize) -> impl Iterator<Item = f64> {
    let last = train.cores.len();
    let at =
        move |bond: usize, old: usize| if bond == 0 || bond == last { 1.0 } else { rank(bond, old) as f64 };
    let cores = train.cores.iter().enumerate();
    cores.map(move |(axis, core)| at(axis, core.left) * core.size as f64 * at(axis + 1, core.right))
}

/// The numbers in the operator's image of a train.
pub fn of_image(operator: &Mpo, train: &Train) -> f64 {
    reshaped(train, |bond, rank| rank * operator.cores[bond].left).sum()
}

/// For a sweep that solves for `count` vectors, in the frames of `train` widened by `offer`.
pub fn of_sweep(operator: &Mpo, train: &Train, offer: usize, count: usize) -> f64 {
    let widened = || reshaped(train, |_, rank| rank + offer);
    let environments: f64 = (operator.cores.iter().zip(&train.cores))
        .map(|(site, core)| site.left as f64 * ((core.left + offer) as f64).powi(2))
        .sum();
    let states = operator.cores.iter().map(|site| site.left + site.right).fold(0, usize::max);
    let local = widened().fold(0.0, f64::max) * (states as f64 + LOCAL_COPIES * count as f64);
    // A mass or a surrogate has environments too.
    TRAIN_COPIES * widened().sum::<f64>() + 2.0 * environments + local
}
