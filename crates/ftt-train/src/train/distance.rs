//! The distance from a rounded train, by the cheapest way that keeps some digits of it.

use ftt_dense::{Matrix, multiply_into, norm};

use super::Train;
use crate::wide::{Wide, take_exponent};

/// A squared distance below this share of the squared norm, for each axis, has under four digits left.
const CANCELLING: f64 = 1e-12;

/// So has a distance by projection below this share of the norm, since frames are orthonormal only to rounding.
const PROJECTION_NOISE: f64 = 1e-13;

/// Up to this rank the plain way costs little more.
const LOW_RANK: usize = 4;

impl Train {
    /// The [`distance`](Self::distance) between rounded trains. Unless they are so close that it would cancel,
    /// one inner product gives it.
    pub fn rounded_distance(&self, other: &Self) -> Wide {
        let [first, second] = [self, other].map(|train| train.rounded_norm() * train.rounded_norm());
        let square = first + second + self.dot(other) * -2.0;
        if square.share_of(first) > CANCELLING * self.cores.len() as f64 {
            square.sqrt()
        } else {
            self.distance_to_any(other)
        }
    }

    /// The same where only this train is rounded.
    pub fn distance_to_any(&self, other: &Self) -> Wide {
        let is_clear = |distance: &Wide| {
            distance.share_of(self.rounded_norm()) > PROJECTION_NOISE * self.cores.len() as f64
        };
        let projected = (self.max_rank() > LOW_RANK).then(|| self.distance_by_projection(other));
        projected.filter(is_clear).unwrap_or_else(|| self.distance(other))
    }

    /// Projects `other` on this train's frames, one axis after another. The parts that are lost on the way are
    /// orthogonal, so their squares add up with no cancelling, at a quarter of the cost of factoring the difference.
    fn distance_by_projection(&self, other: &Self) -> Wide {
        let last = self.cores.len() - 1;
        let (mut carry, mut exponent) = (Matrix::identity(1), other.exponent);
        let mut squares = Wide::from(0.0);
        for (axis, (factor, factor_exponent)) in other.right_factors().into_iter().enumerate().take(last) {
            let frame = self.cores[axis].tall();
            let mut lost = other.cores[axis].after(carry.view());
            carry = frame.t().times(lost.tall());
            multiply_into(&mut lost.data, true, -1.0, frame, carry.view());
            let size = Wide::new(norm(lost.tall().times(factor.t()).data()), exponent + factor_exponent);
            squares = squares + size * size;
            exponent += take_exponent(carry.data_mut());
        }
        let own = Self { cores: vec![self.cores[last].clone()], exponent: self.exponent };
        let kept = Self::from_orthonormal(vec![other.cores[last].after(carry.view())], exponent);
        let [own, kept] = [own, kept]
            .map(|end| end.map(|_, core| super::Core::new(1, core.data.len(), 1, core.data.clone())));
        let rest = own.distance(&kept);
        (squares + rest * rest).sqrt()
    }
}

#[test]
fn every_way_gives_the_distance_that_was_put_in() {
    use super::{Core, Truncation};

    let sample = |rank: usize, phase: f64| {
        let core = |axis: usize| {
            let [left, right] = [axis, axis + 1].map(|bond| if bond % 9 == 0 { 1 } else { rank });
            Core::new(
                left,
                7,
                right,
                (0..left * 7 * right).map(|k| (phase * (k * k + axis) as f64).cos()).collect(),
            )
        };
        Train::new((0..9).map(core).collect()).rounded(Truncation::to(0.0))
    };
    let (train, error) = (sample(6, 0.7), sample(2, 1.3));
    for share in [0.5, 1e-4, 1e-9, 1e-13] {
        let want = train.rounded_norm() * share;
        let scaled = error.clone().scaled(want / error.rounded_norm());
        let near = Train::combination(&[(1.0, &train), (1.0, &scaled)]);
        for got in [train.distance_to_any(&near), train.rounded_distance(&near.rounded(Truncation::to(0.0)))]
        {
            assert!((got.share_of(want) - 1.0).abs() < 1e-5 + 1e-14 / share, "{share:e}");
        }
    }
}
