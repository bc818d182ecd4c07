//! The leading directions of the error, from the true residual.
//!
//! The operator's image of a train has the product of their ranks. While that is small it is formed and rounded.
//! Beyond, the residual is only ever projected on a train of the few directions that are wanted, which a few
//! alternating passes improve: the residual train of AMEn (Dolgov and Savostyanov 2014).

use ftt_dense::{add_scaled, norm, qr, scale};
use rand::RngExt;

use super::frames::OperatorFrames;
use super::{Stiffness, Sweeper, footprint};
use crate::train::{Bases, Core, Mpo, Train, Truncation, mirrored};
use crate::wide::{TINY, binary_exponent, shift};

/// Directions of the error below this share of the whole are not worth a rank.
const NEGLIGIBLE_DIRECTION: f64 = 1e-4;

/// Up to this rank of the image, rounding it costs no more than the sweep, and gives the best directions.
const LARGEST_IMAGE_RANK: usize = 160;

/// Rounding an image holds this many copies of it: the terms, their sum, and a factorisation's own.
const IMAGE_COPIES: f64 = 3.0;

/// The first pass starts from random frames, and each further one is a step of subspace iteration.
const PASSES: usize = 3;

/// `factor · operator · train`
pub struct Summand<'a> {
    pub factor: f64,
    /// `None` for the identity.
    pub operator: Option<&'a Mpo>,
    pub train: &'a Train,
    /// Those that the train is written in.
    pub bases: &'a Bases,
}

/// The sum of some [`Summand`]s, smoothed so that it stands for the error and not for its derivatives.
pub struct Residual<'a> {
    pub summands: Vec<Summand<'a>>,
    pub stiffness: &'a Stiffness,
    /// Of the iterate; see [`Stiffness::reweighted`].
    pub roughness: f64,
}

impl Residual<'_> {
    /// Its best approximation of about this rank, rounded. `reserved` numbers of the room are in other use.
    pub fn leading(&self, sweeper: &mut Sweeper, rank: usize, reserved: f64) -> Train {
        let images = || self.summands.iter().filter_map(|term| Some((term.operator?, term.train)));
        let is_small =
            images().all(|(operator, train)| operator.max_rank() * train.max_rank() <= LARGEST_IMAGE_RANK);
        let numbers: f64 = images().map(|(operator, train)| footprint::of_image(operator, train)).sum();
        let is_plain = self.summands.iter().all(|term| term.bases.is_plain());
        let whole = match is_plain && is_small && reserved + IMAGE_COPIES * numbers <= sweeper.room {
            true => self.formed(),
            false => self.projected(sweeper, rank),
        };
        whole.rounded(Truncation { error: NEGLIGIBLE_DIRECTION, max_rank: rank })
    }

    fn formed(&self) -> Train {
        let images: Vec<_> =
            self.summands.iter().map(|term| term.operator.map(|map| map.apply(term.train))).collect();
        let terms = self
            .summands
            .iter()
            .zip(&images)
            .map(|(term, image)| (term.factor, image.as_ref().unwrap_or(term.train)));
        self.stiffness.reweighted(Train::combination(&terms.collect::<Vec<_>>()), self.roughness, -1.0)
    }

    /// Random frames. In many dimensions those would be blind to a reduced train, which is large for that very
    /// reason, so they are then only a disturbance of its leading ones.
    fn first_frames(&self, sweeper: &mut Sweeper, rank: usize) -> Train {
        let dimension = self.stiffness.dimension();
        let reduced = self.summands.iter().find(|term| !term.bases.is_plain());
        let leading =
            reduced.map(|term| (term.bases, term.train.rounded(Truncation { error: 0.0, max_rank: rank })));
        let core = |(axis, size): (usize, usize)| {
            let [left, right] = [axis, axis + 1].map(|bond| if bond % dimension == 0 { 1 } else { rank });
            let entries = (0..left * size * right).map(|_| sweeper.rng.random_range(-1.0..1.0));
            let mut core = Core::new(left, size, right, entries.collect());
            if let Some((bases, train)) = &leading {
                scale(&mut core.data, 1.0 / ((dimension * left * size) as f64).sqrt());
                let part = train.cores[axis].rewritten(bases.get(axis), None);
                let weight = if axis + 1 == dimension { 1.0 / norm(&part.data).max(TINY) } else { 1.0 };
                let rows = core.data.chunks_mut(right).zip(part.data.chunks(part.right));
                rows.for_each(|(to, from)| add_scaled(&mut to[..part.right], weight, from));
            }
            core
        };
        Train::new(self.stiffness.sizes().enumerate().map(core).collect())
    }

    fn projected(&self, sweeper: &mut Sweeper, rank: usize) -> Train {
        let dimension = self.stiffness.dimension();
        let random = self.first_frames(sweeper, rank);
        let mut projection = Projection::new(self, random.orthogonalised().cores);
        projection.mirror();
        for axis in 0..dimension - 1 {
            projection.advance(axis);
        }
        let mut exponent = 0;
        for _ in 0..PASSES {
            projection.mirror();
            exponent = projection.pass();
        }
        // An odd number of passes ends at the last core, the right way round.
        Train { cores: projection.cores, exponent: exponent + projection.unit }
    }
}

/// The small train, and each summand as its cores see it.
struct Projection {
    cores: Vec<Core>,
    /// Each axis's smoothing.
    weights: Vec<Vec<f64>>,
    /// Each summand's factor in units of `2^unit`, its cores and its frames.
    summands: Vec<(f64, Vec<Core>, OperatorFrames)>,
    unit: i64,
}

impl Projection {
    fn new(residual: &Residual, cores: Vec<Core>) -> Self {
        let unit = residual.summands.iter().map(|term| term.train.exponent).fold(i64::MIN, i64::max);
        let identity = Mpo::identity(residual.stiffness.sizes());
        let summand = |term: &Summand| {
            let frames = OperatorFrames::new(&term.bases.behind(term.operator.unwrap_or(&identity)));
            (shift(term.factor, term.train.exponent - unit), term.train.cores.clone(), frames)
        };
        let weights = residual.stiffness.weights(residual.roughness, -1.0);
        Self { cores, weights, summands: residual.summands.iter().map(summand).collect(), unit }
    }

    fn mirror(&mut self) {
        self.cores = mirrored(&self.cores);
        self.weights.reverse();
        for (_, cores, frames) in &mut self.summands {
            *cores = mirrored(cores);
            frames.mirror();
        }
    }

    /// Moves past an orthonormal core. Returns the power of two taken out of all the new environments.
    fn advance(&mut self, axis: usize) -> i64 {
        let test = self.cores[axis].clone().scale_features(&self.weights[axis]);
        let mut largest = 0.0f64;
        for (_, cores, frames) in &mut self.summands {
            frames.advance_between(axis, &test, &cores[axis]);
            largest = largest.max(frames.largest_after(axis));
        }
        let exponent = binary_exponent(largest);
        self.summands.iter_mut().for_each(|(.., frames)| frames.scale_after(axis, shift(1.0, -exponent)));
        exponent
    }

    /// Replaces each core in turn by the projection. Returns the power of two that the last one lacks.
    fn pass(&mut self) -> i64 {
        let mut exponent = 0;
        for axis in 0..self.cores.len() {
            let mut parts = self
                .summands
                .iter()
                .map(|(factor, cores, frames)| (*factor, frames.at(axis).apply(&cores[axis])));
            let Some((factor, mut sum)) = parts.next() else { break };
            scale(&mut sum.data, factor);
            parts.for_each(|(factor, part)| add_scaled(&mut sum.data, factor, &part.data));
            self.cores[axis] = sum.scale_features(&self.weights[axis]);
            if axis + 1 < self.cores.len() {
                self.cores[axis] = Core::from_tall(qr(self.cores[axis].tall()).0, self.cores[axis].size);
                exponent += self.advance(axis);
            }
        }
        exponent
    }
}

#[test]
fn the_projection_finds_what_forming_the_image_does() {
    use std::sync::Arc;

    use ftt_dense::Matrix;

    use crate::train::{AxisMatrix, Block, OperatorCore};

    let (dimension, size) = (7, 5);
    let train = |phase: f64| {
        Train::product(
            (0..dimension)
                .map(|axis| (0..size).map(|k| 3.0 * (phase * (k * k + axis) as f64).cos()).collect()),
        )
    };
    let core = |axis: usize| {
        let [left, right] = [axis, axis + 1].map(|bond| if bond % dimension == 0 { 1 } else { 2 });
        let block = |at: usize| {
            let matrix = Matrix::from_fn(size, size, |i, j| ((i * i + 3 * j + 7 * at + axis) as f64).sin());
            Block {
                left: at / right,
                right: at % right,
                factor: 1.0,
                matrix: Arc::new(AxisMatrix::Dense(matrix)),
            }
        };
        OperatorCore::new([left, right], size, (0..left * right).map(block).collect())
    };
    let operator = Mpo { cores: (0..dimension).map(core).collect(), symmetric: false };
    let (load, iterate) = (train(0.7).scaled(1e3).orthogonalised(), train(1.3).orthogonalised());
    let stiffness = Stiffness(vec![(0..size).map(|k| (1 + k * k) as f64).collect(); dimension]);
    let summands = vec![
        Summand { factor: 1.0, operator: None, train: &load, bases: Bases::PLAIN },
        Summand { factor: -2.0, operator: Some(&operator), train: &iterate, bases: Bases::PLAIN },
    ];
    let residual = Residual { summands, stiffness: &stiffness, roughness: 0.0 };
    let want = residual.formed().orthogonalised();
    let got = residual.projected(&mut Sweeper::new(0, || false), 4).orthogonalised();
    assert!(got.distance(&want).share_of(want.norm()) < 1e-12);
}
