//! Small steps between trains of space, and of space and time.

use ftt_dense::Matrix;
use ftt_train::{Core, Reduced, Train, Truncation};

/// With an axis for time that has one feature.
pub fn timeless(function: &Reduced) -> Train {
    let mut train = function.expanded();
    train.cores.push(Core::new(1, 1, 1, vec![1.0]));
    train
}

/// Times the function of time that has this column of `coefficients`.
pub fn with_time(function: &Reduced, coefficients: &Matrix) -> Reduced {
    let mut train = function.train.clone();
    train.cores.push(Core::from_tall(coefficients.clone(), coefficients.rows()));
    let bases = (0..train.cores.len()).map(|axis| function.bases.get(axis).cloned()).collect();
    Reduced { bases, train: train.rounded(Truncation::to(0.0)) }
}

pub fn difference(first: &Reduced, second: &Reduced) -> Reduced {
    Reduced::combination(&[(1.0, first), (-1.0, second)]).rounded(Truncation::to(0.0))
}

/// Of rounded trains, and rounded to `error` if there are several.
pub fn sum(mut parts: Vec<Reduced>, error: f64) -> Reduced {
    if parts.len() == 1 {
        return parts.remove(0);
    }
    Reduced::combination(&parts.iter().map(|part| (1.0, part)).collect::<Vec<_>>())
        .rounded(Truncation::to(error))
}
