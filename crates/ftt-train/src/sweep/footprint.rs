//! How many numbers a sweep holds at its peak, counted from the ranks that it will have.

use super::Stiffness;
use super::subspaces::Subspaces;
use crate::train::{Mpo, Train};

/// The train in its old and new form, its directions, and the two copies that widening and mirroring make.
const TRAIN_COPIES: f64 = 5.0;

/// A core's own problem holds this many cores besides the operator's: a Krylov basis, at its usual length.
const LOCAL_COPIES: f64 = 40.0;

/// A sweep's bases hold the directions too, and may have grown with the mesh.
const BASIS_GROWTH: f64 = 1.5;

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
pub(super) fn of_sweep(
    operator: &Mpo,
    stiffness: &Stiffness,
    train: &Train,
    offer: usize,
    count: usize,
) -> f64 {
    let is_reduced = Subspaces::are_worthwhile(stiffness, &train.cores, offer);
    let (mut trains, mut environments, mut largest) = (0.0, 0.0, 0.0f64);
    for ((widened, core), site) in
        reshaped(train, |_, rank| rank + offer).zip(&train.cores).zip(&operator.cores)
    {
        let in_features = widened * site.size as f64 / core.size as f64;
        let directions = (site.size * offer * offer) as f64;
        trains += if is_reduced && core.size < site.size {
            BASIS_GROWTH * widened + directions
        } else {
            in_features
        };
        environments += site.left as f64 * ((core.left + offer) as f64).powi(2);
        largest = largest.max(in_features);
    }
    let states = operator.cores.iter().map(|site| site.left + site.right).fold(0, usize::max);
    // A mass or a surrogate has environments too.
    TRAIN_COPIES * trains + 2.0 * environments + largest * (states as f64 + LOCAL_COPIES * count as f64)
}
