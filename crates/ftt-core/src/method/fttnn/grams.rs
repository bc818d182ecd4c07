//! A form's blocks on one axis, from the core: `G_trialᵀ · W · G_test` for each atom.
//!
//! The core and its derivatives come as rows of `left · right` numbers. A row is a value at a point or a
//! coefficient of a series; only the weights `W` know which.

use std::sync::Arc;

use ftt_dense::{Matrix, View, multiply_into};

use super::chain::Link;
use super::stations::{Atom, SampledForm};

pub enum Weights {
    /// A multiple of the identity, on this many rows.
    Uniform(f64, usize),
    /// One for each row. A linear form has no other kind.
    Diagonal(Vec<f64>),
    /// A symmetric matrix, as its products with the trial and the test rows: two of the [`Products`].
    Dense([usize; 2]),
}

/// Where an atom reads the core.
pub struct Placement {
    /// The first trial row and the first test row.
    pub rows: [usize; 2],
    pub weights: Weights,
}

struct Product {
    matrix: Arc<Matrix>,
    first_row: usize,
    values: Vec<f64>,
}

/// The products of dense weights with the core. Atoms share them, and the gradient uses them again.
#[derive(Default)]
pub struct Products(Vec<Product>);

impl Products {
    pub fn weights(&mut self, matrix: &Arc<Matrix>, rows: [usize; 2]) -> Weights {
        Weights::Dense(rows.map(|first_row| {
            let is_same =
                |known: &Product| Arc::ptr_eq(&known.matrix, matrix) && known.first_row == first_row;
            self.0.iter().position(is_same).unwrap_or_else(|| {
                self.0.push(Product { matrix: matrix.clone(), first_row, values: Vec::new() });
                self.0.len() - 1
            })
        }))
    }

    pub fn update(&mut self, core: &[f64], width: usize) {
        for Product { matrix, first_row, values } in &mut self.0 {
            values.resize(matrix.rows() * width, 0.0);
            multiply_into(values, false, 1.0, matrix.view(), rows_of(core, *first_row, matrix.rows(), width));
        }
    }
}

fn rows_of(core: &[f64], first: usize, count: usize, width: usize) -> View<'_> {
    View::new(&core[first * width..][..count * width], count, width)
}

struct PlacedAtom {
    placement: Placement,
    /// The site's atoms that it stands for, and whether each is the mirror.
    indices: Vec<(usize, bool)>,
}

pub struct Grams {
    atoms: Vec<PlacedAtom>,
    is_quadratic: bool,
    /// The numbers in a row of the core.
    width: usize,
    /// For each place in a block, its place in a Gram matrix `[trial left, right][test left, right]`, and in
    /// the transpose.
    places: [Vec<usize>; 2],
    gram: Vec<f64>,
    weighted: Vec<f64>,
}

fn places(link: &Link, transposed: bool) -> Vec<usize> {
    let ([a, b], [c, d]) = (link.trial, link.test);
    let [across, down] = if transposed { [a * b, 1] } else { [1, c * d] };
    let starts = (0..a).flat_map(move |i| {
        (0..c).flat_map(move |k| (0..b).map(move |j| (i * b + j) * down + k * d * across))
    });
    starts.flat_map(move |start| (0..d).map(move |m| start + m * across)).collect()
}

impl Grams {
    pub fn new(form: &SampledForm, link: &Link, mut place: impl FnMut(&Atom) -> Placement) -> Self {
        let placed = |atom: &Atom| PlacedAtom {
            placement: place(atom),
            indices: [(atom.index, false)]
                .into_iter()
                .chain(atom.mirror.map(|mirror| (mirror, true)))
                .collect(),
        };
        let places = [false, true].map(|transposed| places(link, transposed));
        Self {
            atoms: form.atoms.iter().map(placed).collect(),
            is_quadratic: form.is_quadratic,
            width: link.trial[0] * link.trial[1],
            gram: vec![0.0; places[0].len()],
            places,
            weighted: Vec::new(),
        }
    }

    /// Fills the link's blocks. O(rows · r⁴) an atom.
    pub fn integrate(&mut self, core: &[f64], products: &Products, link: &mut Link) {
        let Self { is_quadratic, width, .. } = *self;
        for PlacedAtom { placement, indices } in &self.atoms {
            let (factor, test) =
                placement.weighted(1, is_quadratic, core, width, products, &mut self.weighted);
            let trial = rows_of(core, placement.rows[0], test.rows(), width);
            multiply_into(&mut self.gram, false, factor, trial.t(), test);
            for &(index, is_mirror) in indices {
                let block = &mut link.blocks[index * self.gram.len()..];
                for (entry, &place) in block.iter_mut().zip(&self.places[usize::from(is_mirror)]) {
                    *entry = self.gram[place];
                }
            }
        }
    }

    /// Given a gradient in the link's blocks, adds that in the core to `adjoint`.
    pub fn pull_back(&mut self, core: &[f64], products: &Products, link: &Link, adjoint: &mut [f64]) {
        let Self { is_quadratic, width, .. } = *self;
        for PlacedAtom { placement, indices } in &self.atoms {
            // Where trial and test are the same rows, the two halves of the gradient are one product.
            let is_own_mirror = is_quadratic && placement.rows[0] == placement.rows[1];
            self.gram.fill(0.0);
            for &(index, is_mirror) in indices {
                let block = &link.blocks[index * self.gram.len()..];
                for transposed in [is_mirror].into_iter().chain(is_own_mirror.then_some(!is_mirror)) {
                    for (entry, &place) in block.iter().zip(&self.places[usize::from(transposed)]) {
                        self.gram[place] += entry;
                    }
                }
            }
            let gram = View::new(&self.gram, width, self.gram.len() / width);
            let sides = if is_quadratic && !is_own_mirror { 2 } else { 1 };
            for (side, gram) in [gram.t(), gram].into_iter().enumerate().take(sides) {
                let (factor, other) =
                    placement.weighted(1 - side, is_quadratic, core, width, products, &mut self.weighted);
                let adjoint = &mut adjoint[placement.rows[side] * width..][..other.rows() * width];
                multiply_into(adjoint, true, factor, other, gram);
            }
        }
    }
}

impl Placement {
    /// `W` times the trial (0) or test (1) rows, as a factor and a matrix. A linear form's test function is 1.
    fn weighted<'a>(
        &'a self,
        side: usize,
        is_quadratic: bool,
        core: &'a [f64],
        width: usize,
        products: &'a Products,
        scratch: &'a mut Vec<f64>,
    ) -> (f64, View<'a>) {
        match &self.weights {
            Weights::Uniform(factor, count) => (*factor, rows_of(core, self.rows[side], *count, width)),
            Weights::Diagonal(weights) if is_quadratic => {
                scratch.resize(scratch.len().max(weights.len() * width), 0.0);
                weigh(scratch, weights, &core[self.rows[side] * width..], width);
                (1.0, rows_of(scratch, 0, weights.len(), width))
            }
            Weights::Diagonal(weights) => (1.0, View::new(weights, weights.len(), 1)),
            Weights::Dense(indices) => {
                let product = &products.0[indices[side]];
                (1.0, View::new(&product.values, product.matrix.rows(), width))
            }
        }
    }
}

/// Fills `weighted` with each of `rows` times its weight.
#[inline(never)]
fn weigh(weighted: &mut [f64], weights: &[f64], rows: &[f64], width: usize) {
    over_rows!(width, {
        for ((to, from), &weight) in
            weighted.chunks_exact_mut(width).zip(rows.chunks_exact(width)).zip(weights)
        {
            // Left to see the weights, the compiler vectorises across points, with slow gathers.
            let weight = std::hint::black_box(weight);
            for m in 0..width {
                to[m] = weight * from[m];
            }
        }
    });
}
