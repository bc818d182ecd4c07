//! The lowest eigenpairs on a box. All modes share every core but the one being solved, where the block
//! is found whole; so repeated eigenvalues need no care, and each axis in turn can offer a lower mode.

use ftt_dense::{Matrix, Svd, svd};
use ftt_field::{Error, Result};
use ftt_train::{Core, Train, Truncation};
use rand::RngExt;

use super::frames::{OperatorFrames, error_directions, mirrored, roughness, widened};
use super::level::{Level, Quality, Request, Run, Spaces, State, expanded, projected};
use super::local::lowest_pairs;
use super::mpo::Mpo;
use super::settling::Settling;
use crate::problem::NOT_SYMMETRIC;

/// The modes, as one train whose first core has a feature for each.
fn stacked(modes: &[Train]) -> Train {
    let label = |(index, mode): (usize, &Train)| {
        let unit = Core::new(1, modes.len(), 1, (0..modes.len()).map(|k| f64::from(k == index)).collect());
        Train { cores: [vec![unit], mode.cores.clone()].concat(), exponent: mode.exponent }
    };
    let add = |sum: Train, term: Train| {
        Train::combination(&[(1.0, &sum), (1.0, &term)]).rounded(Truncation::to(1e-13))
    };
    modes.iter().enumerate().map(label).reduce(add).unwrap_or_else(|| modes[0].clone())
}

/// `Σ weights_k · mode_k`, from the stacked train.
fn mixture(block: &Train, weights: &[f64]) -> Train {
    let mut cores = block.cores[1..].to_vec();
    cores[0] =
        cores[0].after(Matrix::new(1, weights.len(), weights.to_vec()).times(block.cores[0].tall()).view());
    Train { cores, exponent: block.exponent }
}

fn mode(block: &Train, index: usize) -> Train {
    mixture(block, &(0..block.cores[0].size).map(|k| f64::from(k == index)).collect::<Vec<_>>())
        .rounded(Truncation::to(1e-14))
}

/// Mostly the smoothest functions of each axis.
fn random_train(run: &mut Run, spaces: &Spaces, rank: usize) -> Train {
    let core = |axis: usize| {
        let (left, right) =
            (if axis == 0 { 1 } else { rank }, if axis + 1 == spaces.len() { 1 } else { rank });
        let (size, spread) = (spaces[axis].size(), 1.0 / (spaces.len() as f64).sqrt());
        let entry = |at: usize| match (at / right / size, at / right % size, at % right) {
            (a, 0, b) if a == b || left == 1 || right == 1 => 1.0,
            (_, j, _) => spread * run.rng.random_range(-1.0..1.0) / (1 + j) as f64,
        };
        Core::new(left, size, right, (0..left * size * right).map(entry).collect())
    };
    Train::new((0..spaces.len()).map(core).collect()).rounded(Truncation::to(0.0))
}

/// What an eigenvalue's error is measured against: its size or, near zero, the next distinct one's.
pub fn scales(eigenvalues: &[f64], fallback: f64) -> Vec<f64> {
    let scale = |(k, value): (usize, &f64)| {
        let next = eigenvalues[k..]
            .iter()
            .find(|next| next.abs() > 1e-4 * fallback)
            .map_or(fallback, |next| next.abs());
        if value.abs() < 1e-4 * next.min(fallback) { next } else { value.abs() }
    };
    eigenvalues.iter().enumerate().map(scale).collect()
}

/// The largest relative change among the wanted eigenvalues.
pub fn change(run: &Run, old: &[f64], new: &[f64]) -> f64 {
    let changes = old
        .iter()
        .zip(new)
        .zip(scales(new, run.setup.slowest))
        .map(|((old, new), scale)| ((old - new) / scale).abs());
    changes
        .take(run.setup.eigenpairs().unwrap_or(0))
        .reduce(|a, b| if a < b || b.is_nan() { b } else { a })
        .unwrap_or(f64::INFINITY)
}

/// One mode more than is wanted guards against skipping the last of a cluster. A ground state has no cluster.
pub fn guarded(count: usize) -> usize {
    if count == 1 { 1 } else { count + 1 }
}

struct Pencil<'a> {
    operator: Mpo,
    mass: Option<Mpo>,
    spaces: &'a Spaces,
}

impl Pencil<'_> {
    /// The directions of the error in a random mixture of the modes.
    fn directions(&self, run: &mut Run, block: &Train, eigenvalues: &[f64], rank: usize) -> Train {
        let weights: Vec<f64> = eigenvalues
            .iter()
            .map(|_| run.rng.random_range(0.5..1.0) * if run.rng.random() { 1.0 } else { -1.0 })
            .collect();
        let scaled: Vec<f64> =
            weights.iter().zip(eigenvalues).map(|(weight, value)| weight * value).collect();
        let (plain, scaled) = (mixture(block, &weights), mixture(block, &scaled));
        let weighted = self.mass.as_ref().map_or(scaled.clone(), |mass| mass.apply(&scaled));
        let residual = Train::combination(&[(1.0, &self.operator.apply(&plain)), (-1.0, &weighted)]);
        error_directions(
            residual,
            self.spaces,
            roughness(&plain.rounded(Truncation::to(1e-2)), self.spaces),
            rank,
        )
    }

    /// There and back. `None` if told to stop.
    fn sweep(
        &self,
        run: &mut Run,
        block: &Train,
        directions: Vec<Train>,
        truncation: Truncation,
    ) -> Option<(Train, Vec<f64>, Quality)> {
        let count = block.cores[0].size;
        let labelled = |own: Train| Train {
            cores: [vec![Core::new(1, count, 1, vec![1.0; count])], own.cores].concat(),
            ..own
        };
        let start = widened(block, directions.into_iter().map(labelled).collect());
        let (mut cores, last) = (mirrored(&start.cores[1..]), self.spaces.len() - 1);
        let mut frames: Vec<_> =
            [&self.operator].into_iter().chain(&self.mass).map(OperatorFrames::new).collect();
        for own in &mut frames {
            own.mirror();
            (0..last).for_each(|axis| own.advance(axis, &cores[axis]));
        }
        let first = start.cores[1].after(start.cores[0].tall());
        let own = |data: &[f64]| Core::new(1, first.size, first.right, data.to_vec()).mirrored();
        let mut vectors: Vec<Core> = first.data.chunks(first.size * first.right).map(own).collect();

        let (tolerance, mut eigenvalues, mut quality) =
            (truncation.error / (last as f64 + 1.0).sqrt(), Vec::new(), Quality::default());
        for back in [false, true] {
            (cores, vectors, quality) =
                (mirrored(&cores), vectors.iter().map(Core::mirrored).collect(), Quality::default());
            frames.iter_mut().for_each(OperatorFrames::mirror);
            for axis in 0..=last {
                if run.must_stop() {
                    return None;
                }
                if back || axis < last {
                    let left_over;
                    (eigenvalues, left_over) = lowest_pairs(
                        frames[0].at(axis),
                        frames.get(1).map(|mass| mass.at(axis)),
                        &mut vectors,
                        tolerance / 2.0,
                    );
                    quality.remainder = quality.remainder.max(left_over * left_over);
                    run.local_solves += 1;
                }
                if axis == last {
                    break;
                }
                let (left, size, right) = (vectors[0].left, vectors[0].size, vectors[0].right);
                let whole = svd(Matrix::from_fn(left * size, count * right, |row, at| {
                    vectors[at / right].data[row * right + at % right]
                })
                .view());
                // The way there keeps more, for the way back to judge. The next core must have room for every mode.
                let room = (2 * count)
                    .div_ceil(cores[axis + 1].size * cores[axis + 1].right)
                    .min(whole.values.len());
                let needed = whole.rank_within(if back { tolerance } else { 0.03 * tolerance });
                let rank = needed
                    .min(truncation.max_rank + if back { 0 } else { truncation.max_rank / 2 })
                    .max(room);
                quality.rank_limited |= back && rank < needed;
                let Svd { left: frame, values, right: carry } = whole.truncated(rank);
                let carry = carry.scale_rows(&values);
                vectors = (0..count)
                    .map(|k| cores[axis + 1].after(carry.view().column_range(k * right..(k + 1) * right)))
                    .collect();
                cores[axis] = Core::from_tall(frame, size);
                frames.iter_mut().for_each(|own| own.advance(axis, &cores[axis]));
            }
        }
        let (mut cores, mut data) = (mirrored(&cores), Vec::new());
        vectors.iter().for_each(|vector| data.extend(vector.mirrored().data));
        cores[0] = Core::new(count, vectors[0].size, vectors[0].left, data);
        cores.insert(0, Core::from_tall(Matrix::identity(count), count));
        Some((Train::new(cores), eigenvalues, quality))
    }
}

/// Sweeps on one level until the eigenvalues settle. `accuracy` is theirs; the functions' is about its root.
pub fn solve(run: &mut Run, level: &Level, spaces: &Spaces, request: Request) -> Result<Option<State>> {
    let Request { start, accuracy, thorough } = request;
    let (setup, count) = (run.setup, guarded(run.setup.eigenpairs().unwrap_or(1)));
    let mass = setup.mass.as_ref().map(|mass| level.operator(mass, Some(spaces), true)).transpose()?;
    let pencil = Pencil { operator: level.operator(&setup.operator, Some(spaces), true)?, mass, spaces };
    if !pencil.operator.symmetric {
        return Err(Error::unsupported(crate::Method::name(run.settings), NOT_SYMMETRIC));
    }
    let (modes, mut eigenvalues) = match start {
        Some(start) => (
            start.modes.iter().map(|mode| projected(mode, spaces).rounded(Truncation::to(0.0))).collect(),
            start.eigenvalues.clone(),
        ),
        None => (vec![Train::product(spaces.iter().map(|space| space.smoothest())); count], Vec::new()),
    };
    let truncation = Truncation { error: 0.5 * accuracy.sqrt(), max_rank: level.max_rank(run.settings) };
    let (mut block, mut settling, mut quality) = (
        stacked(&modes),
        Settling::new(accuracy.max(1e-15 * (spaces.len() as f64).sqrt()), thorough, 1.0),
        None,
    );
    loop {
        let offered = settling.offer(&block);
        let mut directions = Vec::from_iter(
            (!eigenvalues.is_empty()).then(|| pencil.directions(run, &block, &eigenvalues, offered)),
        );
        if count > 1 {
            // No residual leads out of a symmetry class.
            directions.push(random_train(
                run,
                spaces,
                if eigenvalues.is_empty() { 2 + count / 4 } else { 2 },
            ));
        }
        let Some((next, values, own)) = pencil.sweep(run, &block, directions, truncation) else { break };
        let change = if eigenvalues.is_empty() { 1.0 } else { change(run, &eigenvalues, &values) };
        let is_done = settling.is_done_sweeping(change, [&block, &next]);
        (block, eigenvalues, quality) = (next, values, Some(own));
        run.report(level, block.max_rank(), eigenvalues.first().copied(), &|| {
            expanded(&mode(&block, 0), spaces)
        });
        if is_done {
            break;
        }
    }
    Ok(quality.map(|quality| State {
        modes: (0..count).map(|index| expanded(&mode(&block, index), spaces)).collect(),
        pieces: Vec::new(),
        eigenvalues,
        quality: Quality { remainder: quality.remainder + settling.remainder(), ..quality },
    }))
}
