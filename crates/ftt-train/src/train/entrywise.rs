//! Functions of trains, entry by entry.
//!
//! A product has an exact train. Any other function is sampled on fibres between a few entries on either side of each
//! bond, which alternating passes improve, as in the cross approximation of Oseledets and Tyrtyshnikov (2010). But the
//! entries are drawn where the frames have their mass, and fitted by weighted least squares (Cohen and Migliorati 2017).
//! Pivots alone would crowd at the likeliest entries, which in high dimension are far from the typical ones.

use ftt_dense::{Matrix, Svd, View, multiply_into, norm, qr, scale, skeleton, solve, svd};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::{Core, Train, Truncation, mirrored};
use crate::wide::{shift, take_exponent};

/// Passes that converge at all are done before this.
const MOST_PASSES: usize = 16;

/// A bond draws three quarters of its rank in typical entries and a quarter in rare ones, and this many more of each.
const SPARE_DRAWS: [usize; 2] = [7, 4];
/// Rare entries are drawn by this power of their chances. They show what the frame lacks in the tails.
const RARE_POWER: f64 = 0.3;
/// The next bond's entries are seldom made from a pivot or a rare one, or they would stray further at each bond.
const UNTYPICAL_SHARE: f64 = 0.1;
/// A pass keeps what is this share of the aim, since a few entries show the size of a direction only roughly.
const PASS_SHARE: f64 = 0.1;

/// Two passes that each truncate at the aim differ by up to this many times it.
const SETTLED: f64 = 4.0;

/// A pass that leaves this share of the change two passes before has stalled.
const LITTLE_GAIN: f64 = 0.7;

impl Core {
    /// The Kronecker product of two cores' matrices, for each feature.
    fn entrywise(&self, other: &Self) -> Self {
        let mut data = Vec::with_capacity(self.data.len() * other.left * other.right);
        for (a, b) in (0..self.left).flat_map(|a| (0..other.left).map(move |b| (a, b))) {
            for feature in 0..self.size {
                let inner = &other.data[(b * other.size + feature) * other.right..][..other.right];
                let outer = &self.data[(a * self.size + feature) * self.right..][..self.right];
                data.extend(outer.iter().flat_map(|outer| inner.iter().map(move |inner| outer * inner)));
            }
        }
        Self::new(self.left * other.left, self.size, self.right * other.right, data)
    }
}

impl Train {
    /// The product of the entries. The ranks multiply.
    pub fn entrywise(&self, other: &Self) -> Self {
        let cores = self.cores.iter().zip(&other.cores).map(|(core, other)| core.entrywise(other));
        Self { cores: cores.collect(), exponent: self.exponent + other.exponent }
    }
}

/// A function of some trains, under a norm that has a weight for each feature.
pub struct Entrywise<'a> {
    pub inputs: &'a [Train],
    /// The roots of each axis's weights, which add up to 1.
    pub roots: &'a [Vec<f64>],
    /// From `[entry][input]` to a value for each entry. One that is not finite counts as zero, since it may lie in the far
    /// tail of a law, where the inputs are noise.
    pub function: &'a dyn Fn(&[f64]) -> Vec<f64>,
    pub truncation: Truncation,
    pub must_stop: &'a dyn Fn() -> bool,
    /// The result for inputs much like these. Its frames may save all passes but one.
    pub like: Option<&'a Train>,
}

/// The chosen entries on one side of a bond. The first are pivots, as many as the bond's rank, which keep the fit
/// determined. Rare ones follow, and then typical ones.
struct Side {
    /// For each input: its product on this side, `[entry] × [rank]`, and a power of two.
    inputs: Vec<(Matrix, i64)>,
    /// The orthonormal frame of the result, `[entry] × [rank]`, and a power of two.
    frame: (Matrix, i64),
    /// Where the typical ones begin.
    first_typical: usize,
}

impl Side {
    fn end(inputs: usize) -> Self {
        Self {
            inputs: vec![(Matrix::identity(1), 0); inputs],
            frame: (Matrix::identity(1), 0),
            first_typical: 0,
        }
    }

    fn count(&self) -> usize {
        self.frame.0.rows()
    }

    /// The root of each entry's weight, which undoes the frame's part in its being drawn.
    fn roots(&self) -> Vec<f64> {
        let root = |entry: usize| Some(norm(self.frame.0.row(entry)).recip()).filter(|root| root.is_finite());
        (0..self.count()).map(|entry| root(entry).unwrap_or(0.0)).collect()
    }

    /// The coefficients in the frame of `fibres` at its entries, with each column times its root; and the share of them that
    /// the frame cannot fit.
    fn fitted(&self, mut fibres: Core, column_roots: &[f64]) -> (Core, f64) {
        let roots = self.roots();
        for (slice, root) in fibres.data.chunks_mut(fibres.size * fibres.right).zip(&roots) {
            for row in slice.chunks_mut(fibres.right) {
                row.iter_mut().zip(column_roots).for_each(|(value, column)| *value *= root * column);
            }
        }
        let (q, r) = qr(self.frame.0.clone().scale_rows(&roots).view());
        let (size, projected) = (norm(&fibres.data), fibres.after(q.t()));
        multiply_into(&mut fibres.data, true, -1.0, q.view(), projected.flat());
        let inverse = solve(r.view(), Matrix::identity(r.rows()).view());
        (projected.after(inverse.view()), norm(&fibres.data) / size.max(f64::MIN_POSITIVE))
    }
}

/// So many indices, each as often as its chance says, to within one.
fn drawn(chances: &[f64], count: usize, rng: &mut ChaCha8Rng) -> Vec<usize> {
    let total: f64 = chances.iter().sum();
    let (mut index, mut passed) = (0, chances[0]);
    let draw = |stratum: usize| {
        let place = (stratum as f64 + rng.random::<f64>()) / count as f64 * total;
        while passed < place && index + 1 < chances.len() {
            index += 1;
            passed += chances[index];
        }
        index
    };
    (0..count).map(draw).collect()
}

struct Passes<'a> {
    task: &'a Entrywise<'a>,
    /// In the direction of the pass.
    inputs: Vec<Vec<Core>>,
    roots: Vec<Vec<f64>>,
    bonds: Vec<Side>,
    /// The largest share of its fibres that a frame of the last pass could not fit.
    misfit: f64,
}

fn chosen_rows(matrix: View, rows: &[usize]) -> Matrix {
    let matrix = matrix.to_matrix();
    Matrix::new(rows.len(), matrix.columns(), rows.iter().flat_map(|&row| matrix.row(row)).copied().collect())
}

impl Passes<'_> {
    fn mirror(&mut self) {
        self.inputs.iter_mut().for_each(|cores| *cores = mirrored(cores));
        self.roots.reverse();
        self.bonds.reverse();
    }

    /// Chooses the entries of the bond after `axis`, whose weighted core has orthonormal columns.
    fn advance(&mut self, axis: usize, core: &Core, rng: &mut ChaCha8Rng) {
        let before = &self.bonds[axis];

        let share = |(entry, root): (usize, f64)| {
            if entry < before.first_typical { UNTYPICAL_SHARE * root } else { root }
        };
        let roots: Vec<f64> = before.roots().into_iter().enumerate().map(share).collect();
        let weighted = core.after(before.frame.0.clone().scale_rows(&roots).view());
        let mut rows = skeleton(qr(weighted.tall()).0.t().to_matrix(), 0.0, core.right).0;
        let chances: Vec<f64> = weighted.data.chunks(core.right).map(|row| norm(row).powi(2)).collect();
        let mut flattened: Vec<f64> = chances.iter().map(|chance| chance.powf(RARE_POWER)).collect();
        rows.iter().for_each(|&pivot| flattened[pivot] = 0.0);
        rows.extend(drawn(&flattened, core.right / 4 + SPARE_DRAWS[1], rng));
        let first_typical = rows.len();
        rows.extend(drawn(&chances, 3 * core.right / 4 + SPARE_DRAWS[0], rng));

        let picked = |whole: Core, exponent: i64| {
            let mut part = chosen_rows(whole.tall(), &rows);
            let exponent = exponent + take_exponent(part.data_mut());
            (part, exponent)
        };
        let input = |((side, exponent), cores): (&(Matrix, i64), &Vec<Core>)| {
            picked(cores[axis].after(side.view()), *exponent)
        };
        let inputs = before.inputs.iter().zip(&self.inputs).map(input).collect();
        let reciprocals: Vec<f64> = self.roots[axis].iter().map(|root| root.recip()).collect();
        let frame = picked(core.after(before.frame.0.view()).scale_features(&reciprocals), before.frame.1);
        self.bonds[axis + 1] = Side { inputs, frame, first_typical };
    }

    /// The function between the entries on the left and those on the right, times the features' roots.
    fn fibres(&self, axis: usize) -> Core {
        let (left, right, roots) = (&self.bonds[axis], &self.bonds[axis + 1], &self.roots[axis]);
        let (count, width) = (left.count() * roots.len() * right.count(), self.inputs.len());
        let mut entries = vec![0.0; count * width];
        for (index, cores) in self.inputs.iter().enumerate() {
            let ((before, first), (after, second)) = (&left.inputs[index], &right.inputs[index]);
            let values = cores[axis].after(before.view()).before(after.t());
            let scale = shift(1.0, first + second + self.task.inputs[index].exponent);
            entries[index..]
                .iter_mut()
                .step_by(width)
                .zip(values.data)
                .for_each(|(entry, value)| *entry = scale * value);
        }
        let mut values = (self.task.function)(&entries);
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
        Core::new(left.count(), roots.len(), right.count(), values).scale_features(roots)
    }

    /// The weighted train that one pass gives.
    fn pass(&mut self, rng: &mut ChaCha8Rng) -> Train {
        let dimension = self.roots.len();
        let truncation =
            Truncation { error: PASS_SHARE * self.task.truncation.error, ..self.task.truncation };
        let (mut cores, mut exponent) = (Vec::new(), 0);
        self.misfit = 0.0;
        for axis in 0..dimension {
            let (left, right) = (&self.bonds[axis], &self.bonds[axis + 1]);
            let mut fibres = self.fibres(axis);
            exponent = take_exponent(&mut fibres.data) - left.frame.1;
            let (fibres, misfit) = left.fitted(fibres, &right.roots());
            self.misfit = self.misfit.max(misfit);
            if axis + 1 == dimension {
                cores.push(fibres);
                break;
            }
            let Svd { left: frame, .. } = truncation.cut(svd(fibres.tall()), dimension);
            // A frame that uses nearly all the entries on the right may have needed more.
            if frame.columns() + SPARE_DRAWS[1] > right.count() {
                self.misfit = f64::INFINITY;
            }
            cores.push(Core::from_tall(frame, fibres.size));
            self.advance(axis, &cores[axis], rng);
        }
        Train::from_orthonormal(cores, exponent)
    }
}

impl Entrywise<'_> {
    /// The function times the roots of the weights, rounded, and about its relative error.
    pub fn cross(&self, rng: &mut ChaCha8Rng) -> (Train, f64) {
        let dimension = self.roots.len();
        let mut passes = Passes {
            task: self,
            inputs: self.inputs.iter().map(|input| input.cores.clone()).collect(),
            roots: self.roots.to_vec(),
            bonds: (0..=dimension).map(|_| Side::end(self.inputs.len())).collect(),
            misfit: 0.0,
        };
        let first = self.like.cloned().unwrap_or_else(|| self.first_frames());
        for (axis, core) in first.cores[..dimension - 1].iter().enumerate() {
            passes.advance(axis, core, rng);
        }
        let mut pass = |count: usize| {
            passes.mirror();
            let train = passes.pass(rng);
            (if count % 2 == 1 { train.mirrored() } else { train }.rounded(self.truncation), passes.misfit)
        };
        let ((mut last, misfit), mut changes) = (pass(1), Vec::new());
        if self.like.is_some() && misfit <= self.truncation.error {
            return (last, misfit);
        }
        for count in 2..=MOST_PASSES {
            let (train, _) = pass(count);
            let is_growing = train.max_rank() > last.max_rank() + last.max_rank() / 8;
            changes.push(train.distance(&last).share_of(train.rounded_norm()));
            last = train;
            let has_stalled = matches!(changes[..], [.., before, _, change] if !is_growing && change > LITTLE_GAIN * before);
            if changes[count - 2] <= SETTLED * self.truncation.error || has_stalled || (self.must_stop)() {
                break;
            }
        }
        (last, changes[changes.len() - 1])
    }

    /// Frames that hold every input roughly, so that the first entries lie where any of them is large.
    fn first_frames(&self) -> Train {
        /// The leading directions of an input show where it is large, and the passes find the rest.
        const FIRST: Truncation = Truncation { error: 1e-4, max_rank: 40 };
        let unit = |input: &Train| {
            let weighted =
                input.map(|axis, core| core.clone().scale_features(&self.roots[axis])).rounded(FIRST);
            let mut cores = weighted.cores;
            let last = cores.len() - 1;
            let size = norm(&cores[last].data).max(f64::MIN_POSITIVE);
            scale(&mut cores[last].data, size.recip());
            Train::new(cores)
        };
        let one = Train::product(self.roots.iter().map(|roots| vec![1.0; roots.len()]));
        let units: Vec<Train> = self.inputs.iter().chain([&one]).map(unit).collect();
        let sum = Train::combination(
            &units.iter().zip(1..).map(|(unit, k)| (1.0 / f64::from(k).sqrt(), unit)).collect::<Vec<_>>(),
        );
        let sum = sum.rounded(FIRST);
        if sum.rounded_norm().is_zero() {
            Train::product(self.roots.iter().cloned()).rounded(FIRST)
        } else {
            sum
        }
    }
}

#[test]
fn a_function_of_two_trains_is_found_to_its_tolerance() {
    use rand::SeedableRng;

    let (dimension, size) = (5, 4);
    let roots = vec![[0.1f64, 0.4, 0.45, 0.05].map(f64::sqrt).to_vec(); dimension];
    let product = |phase: f64| {
        Train::product(
            (0..dimension)
                .map(|axis| (0..size).map(|k| 1.0 + 0.3 * (phase * (k + axis) as f64).cos()).collect()),
        )
    };
    let inputs = [product(0.7), product(1.9).scaled(3.0)];
    let function = |entries: &[f64]| entries.chunks(2).map(|pair| (pair[0] + pair[1]).ln()).collect();
    let task = Entrywise {
        inputs: &inputs,
        roots: &roots,
        function: &function,
        truncation: Truncation::to(1e-10),
        must_stop: &|| false,
        like: None,
    };
    let (train, error) = task.cross(&mut ChaCha8Rng::seed_from_u64(0));
    let mut square = 0.0;
    for entry in 0..size.pow(dimension as u32) {
        let feature = |axis: usize| entry / size.pow(axis as u32) % size;
        let at = |train: &Train| {
            train.weighted_sum(|axis| (0..size).map(|k| f64::from(k == feature(axis))).collect()).to_f64()
        };
        let root: f64 = (0..dimension).map(|axis| roots[axis][feature(axis)]).product();
        square += (at(&train) - root * (at(&inputs[0]) + at(&inputs[1])).ln()).powi(2);
    }
    assert!(square.sqrt() < 1e-9 && error < 1e-9, "{} {error}", square.sqrt());
}
