//! Sums of products of two trains, entry by entry, rounded without being formed.
//!
//! Their ranks multiply, and rounding that costs the sixth power of a factor's rank. Here a first pass draws frames
//! from the product's own columns, and later ones project on the frames of the pass before, at the fourth power:
//! the zip-up and fitting methods of Stoudenmire and White (2010).

use ftt_dense::{Matrix, Svd, View, multiply_into, norm, qr, svd};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::{Core, Train, Truncation};
use crate::wide::take_exponent;

/// A bond gets this many more directions than it seems to need, and half as many again in the first pass.
const SPARE: usize = 6;
/// It has had enough if so many of those went unused.
const UNUSED: usize = 4;
/// A pass keeps what is this share of the aim, since the other side's frames may show only a part of a direction.
const PASS_SHARE: f64 = 0.1;
/// Ranks grow by half at each pass, so this many reach any limit.
const MOST_PASSES: usize = 14;

/// The entrywise product of two cores, on the way from one *state* of a sum to another.
pub struct Pair {
    pub states: [usize; 2],
    /// The result has the features of several slots, one after another.
    pub slot: usize,
    pub cores: [Core; 2],
}

/// One axis of a sum of products. All its pairs have cores of the same shapes.
pub struct Pairs {
    pub states: [usize; 2],
    pub slots: usize,
    pub pairs: Vec<Pair>,
}

impl Pairs {
    fn mirror(&mut self) {
        self.states.reverse();
        for pair in &mut self.pairs {
            pair.states.reverse();
            pair.cores = pair.cores.each_ref().map(Core::mirrored);
        }
    }

    /// From `[frame] × [state, first's rank, second's rank]` on the left, to `[frame, slot, feature] ×` the same on the right.
    /// O(frame · features · rank³) for each pair.
    fn opened(&self, before: &Matrix) -> Matrix {
        let [first, second] = &self.pairs[0].cores;
        let (frames, size, inner, outer) =
            (before.rows(), first.size, first.left * second.left, first.right * second.right);
        let mut opened = Matrix::zeros(frames * self.slots * size, self.states[1] * outer);
        let (mut half, mut whole) =
            (vec![0.0; first.left * frames * second.right], vec![0.0; outer * frames]);
        for Pair { states: [from, to], slot, cores } in &self.pairs {
            let entry =
                |row: usize, b: usize| before[(row % frames, from * inner + row / frames * second.left + b)];
            let by_first = Matrix::from_fn(first.left * frames, second.left, entry);
            for feature in 0..size {
                let [first_slice, second_slice] = cores
                    .each_ref()
                    .map(|core| core.flat().column_range(feature * core.right..(feature + 1) * core.right));
                multiply_into(&mut half, false, 1.0, by_first.view(), second_slice);
                multiply_into(
                    &mut whole,
                    false,
                    1.0,
                    first_slice.t(),
                    View::new(&half, first.left, frames * second.right),
                );
                for (a, parts) in whole.chunks(frames * second.right).enumerate() {
                    for (frame, part) in parts.chunks(second.right).enumerate() {
                        let row = opened.row_mut((frame * self.slots + slot) * size + feature);
                        row[to * outer + a * second.right..]
                            .iter_mut()
                            .zip(part)
                            .for_each(|(sum, part)| *sum += part);
                    }
                }
            }
        }
        opened
    }
}

/// For each column of `opened`, about how much it counts on the other side: by the frames there, or else alike for each state.
fn importances(opened: &Matrix, other_side: Option<&Matrix>, states: usize) -> Vec<f64> {
    if let Some(other) = other_side {
        return (0..other.columns())
            .map(|column| (0..other.rows()).map(|row| other[(row, column)].powi(2)).sum::<f64>().sqrt())
            .collect();
    }
    let width = opened.columns() / states;
    let mut squares = vec![0.0; states];
    for (index, part) in opened.data().chunks(width).enumerate() {
        squares[index % states] += ftt_dense::dot(part, part);
    }
    squares
        .into_iter()
        .flat_map(|square| vec![if square > 0.0 { square.sqrt().recip() } else { 0.0 }; width])
        .collect()
}

/// The product on one side of a bond, in the frames there: `[frame] × [state, first's rank, second's rank]`.
#[derive(Clone)]
struct Side {
    product: Matrix,
    /// The frames hold all that they could.
    is_whole: bool,
}

struct Passes<'a> {
    sites: Vec<Pairs>,
    /// For each bond, the side that the last pass has covered.
    sides: Vec<Option<Side>>,
    truncation: Truncation,
    rng: &'a mut ChaCha8Rng,
}

impl Passes<'_> {
    /// Turns round and goes through all the axes. Returns the product, and whether some bond may have lacked directions.
    fn pass(&mut self, first_rank: usize) -> (Train, bool) {
        self.sites.reverse();
        self.sites.iter_mut().for_each(Pairs::mirror);
        self.sides.reverse();
        let dimension = self.sites.len();
        let truncation = Truncation { error: PASS_SHARE * self.truncation.error, ..self.truncation };
        let (mut before, mut exponent, mut cores, mut is_short) = (Matrix::identity(1), 0, Vec::new(), false);
        for (axis, site) in self.sites.iter().enumerate() {
            let opened = site.opened(&before);
            let size = opened.rows() / before.rows();
            if axis + 1 == dimension {
                cores.push(Core::from_tall(opened, size));
                break;
            }
            let (other_side, most) = (self.sides[axis].take(), opened.rows().min(opened.columns()));
            let (mut columns, mut spare) = (Vec::new(), first_rank);
            if let Some(Side { product: other, is_whole }) = &other_side {
                let Svd { left, values, .. } = truncation.cut(svd(opened.times(other.t()).view()), dimension);
                let was_whole = *is_whole || other.rows() >= truncation.max_rank.saturating_add(UNUSED);
                let is_full = values.len() + UNUSED > other.rows() && !was_whole && norm(&values) > 0.0;
                is_short |= is_full;
                (columns, spare) =
                    (left.t().to_matrix().into_data(), SPARE + if is_full { values.len() / 2 } else { 0 });
            }
            let spare = spare.min(most.saturating_sub(columns.len() / opened.rows()));
            let weights = importances(&opened, other_side.as_ref().map(|side| &side.product), site.states[1]);
            let sketch = Matrix::from_fn(spare, opened.columns(), |_, column| {
                weights[column] * self.rng.random_range(-1.0..1.0)
            });
            columns.extend(sketch.times(opened.t()).into_data());
            let frame = qr(View::new(&columns, columns.len() / opened.rows(), opened.rows()).t()).0;
            before = frame.t().times(opened.view());
            exponent += take_exponent(before.data_mut());
            self.sides[axis] = Some(Side { product: before.clone(), is_whole: before.rows() >= most });
            cores.push(Core::from_tall(frame, size));
        }
        (Train::from_orthonormal(cores, exponent), is_short)
    }
}

impl Train {
    /// The sum of products, rounded. Its factors should be rounded trains, and `expected_rank` saves passes.
    pub fn of_pairs(
        sites: Vec<Pairs>,
        truncation: Truncation,
        expected_rank: usize,
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mut passes = Passes { sides: vec![None; sites.len() - 1], sites, truncation, rng };
        let mut product = passes.pass(expected_rank + expected_rank / 2 + SPARE).0.mirrored();
        for count in 2..=MOST_PASSES {
            let (train, is_short) = passes.pass(0);
            product = if count % 2 == 1 { train.mirrored() } else { train };
            if !is_short {
                break;
            }
        }
        product.rounded(truncation)
    }
}

#[test]
fn a_sum_of_products_is_the_one_that_is_multiplied_out() {
    use rand::SeedableRng;

    let (dimension, size, rank) = (6, 9, 5);
    let sample = |phase: f64| {
        let core = |axis: usize| {
            let [left, right] = [axis, axis + 1].map(|bond| if bond % dimension == 0 { 1 } else { rank });
            let entry = |k: usize| (phase * (k * k + axis) as f64).cos() * 0.1f64.powi((k % right) as i32);
            Core::new(left, size, right, (0..left * size * right).map(entry).collect())
        };
        Train::new((0..dimension).map(core).collect())
    };
    let [a, b, c] = [0.7, 1.3, 2.9].map(sample);
    // a ⊙ b + a ⊙ c, as two states.
    let site = |axis: usize| {
        let states = [axis, axis + 1].map(|bond| if bond % dimension == 0 { 1 } else { 2 });
        let pair = |(state, other): (usize, &Train)| Pair {
            states: states.map(|count| state.min(count - 1)),
            slot: 0,
            cores: [a.cores[axis].clone(), other.cores[axis].clone()],
        };
        Pairs { states, slots: 1, pairs: [&b, &c].into_iter().enumerate().map(pair).collect() }
    };
    let [first, second] = [&b, &c].map(|other| a.entrywise(other).orthogonalised());
    let want = Train::combination(&[(1.0, &first), (1.0, &second)]).orthogonalised();
    for error in [1e-3, 1e-7, 1e-12] {
        let got = Train::of_pairs(
            (0..dimension).map(site).collect(),
            Truncation::to(error),
            1,
            &mut ChaCha8Rng::seed_from_u64(0),
        );
        assert!(want.distance(&got).share_of(want.norm()) < 2.0 * error, "{error:e}");
    }
}
