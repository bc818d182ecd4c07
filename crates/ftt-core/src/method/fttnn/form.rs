//! A quadratic or linear form in an FTTNN, `Σ ∫ c · ∂u · ∂u`, and its gradient, at a cost linear in d.
//!
//! ```text
//!   ┌─ G ─┐        Each axis gives one Gram block for each atom, by one matrix product.
//!   L  c  R        A sweep from each side then joins the blocks, and the two environments
//!   └─ G ─┘        round an axis are the gradient in its blocks.
//! ```

use std::ops::Range;

use ftt_dense::{View, add_scaled, dot, multiply_into};
use ftt_field::axis::Quadrature;
use ftt_field::field::Program;
use ftt_field::separate::{Entry, Place, Site};
use ftt_field::{Result, require};
use ftt_train::Wide;
use ftt_train::wide::{shift, take_exponent};

/// One axis's points, and which of them a form integrates over.
pub struct Stations<'a> {
    pub points: &'a Quadrature,
    pub along: Range<usize>,
    /// Box edges, for terms on faces.
    pub edges: Range<usize>,
}

/// An atom at the points: `Σ_q weights[q] · G[trial + q] ⊗ G[test + q]`, where rows of `G` are `[order][point]`.
struct SampledAtom {
    trial: usize,
    test: usize,
    weights: Vec<f64>,
    /// Its index among the site's atoms, and that of one with trial and test exchanged, whose work it shares.
    index: usize,
    mirror: Option<usize>,
}

impl SampledAtom {
    /// The atoms that it stands for, and whether each is the mirror.
    fn indices(&self) -> impl Iterator<Item = (usize, bool)> {
        [(self.index, false)].into_iter().chain(self.mirror.map(|mirror| (mirror, true)))
    }
}

/// One axis of a form.
pub struct FormSite {
    atoms: Vec<SampledAtom>,
    entries: Vec<Entry>,
    /// The network's ranks, and the same again for a quadratic form or ones for a linear one.
    trial: [usize; 2],
    test: [usize; 2],
    is_quadratic: bool,
    /// `[atom][trial left, test left][trial right, test right]`
    blocks: Vec<f64>,
    /// `[state][trial rank, test rank]` on each side, and the powers of two taken out of them.
    environments: [(Vec<f64>, i64); 2],
    gram: Vec<f64>,
    weighted: Vec<f64>,
}

impl FormSite {
    pub fn new(
        site: &Site,
        axis: usize,
        stations: &Stations,
        ranks: [usize; 2],
        is_quadratic: bool,
    ) -> Result<Self> {
        let Quadrature { nodes, weights } = stations.points;
        let values = Program::new(&site.functions()).run(nodes, 1);
        let mut atoms: Vec<SampledAtom> = Vec::new();
        for (index, atom) in site.atoms.iter().enumerate() {
            let edge = |bits: u64| {
                stations.edges.clone().find(|&q| nodes[q].to_bits() == bits).unwrap_or(stations.edges.start)
            };
            let (range, test) = match atom.action.place {
                Place::At(bits) => (edge(bits)..edge(bits) + 1, edge(bits)),
                Place::Across => (stations.edges.start..stations.edges.start + 1, stations.edges.end - 1),
                _ => (stations.along.clone(), stations.along.start),
            };
            let weights: Vec<f64> = range.clone().map(|q| weights[q] * values[(index, q)]).collect();
            let formula = || atom.function.substitute(&|_| ftt_field::x(axis));
            require!(
                weights.iter().all(|weight| weight.is_finite()),
                "`{:?}` is not finite in part of the domain",
                formula()
            );
            let row = |order: u8, point: usize| usize::from(order) * nodes.len() + point;
            let (trial, test) = (row(atom.action.trial, range.start), row(atom.action.test, test));
            let mirrors = |other: &&mut SampledAtom| {
                is_quadratic
                    && other.mirror.is_none()
                    && (other.test, other.trial) == (trial, test)
                    && other.weights == weights
            };
            match atoms.iter_mut().find(mirrors) {
                Some(other) => other.mirror = Some(index),
                None => atoms.push(SampledAtom { trial, test, weights, index, mirror: None }),
            }
        }
        let test = if is_quadratic { ranks } else { [1, 1] };
        let block = ranks[0] * ranks[1] * test[0] * test[1];
        ftt_field::limits::check(
            "the memory for one core's loss, in numbers,",
            (site.atoms.len() * block) as f64,
            ftt_field::limits::NUMBERS / 16,
        )?;
        let environments =
            [(site.left, 0), (site.right, 1)].map(|(states, k)| (vec![1.0; states * ranks[k] * test[k]], 0));
        let (blocks, gram, entries) =
            (vec![0.0; site.atoms.len() * block], vec![0.0; block], site.entries.clone());
        Ok(Self {
            atoms,
            entries,
            trial: ranks,
            test,
            is_quadratic,
            blocks,
            environments,
            gram,
            weighted: vec![0.0; if is_quadratic { nodes.len() * ranks[0] * ranks[1] } else { 0 }],
        })
    }

    /// Pairs each place in a block with its place in a Gram matrix `[trial left, right][test left, right]`,
    /// or in the transpose.
    fn places(&self, transposed: bool) -> impl Iterator<Item = (usize, usize)> + use<> {
        let ([a, b], [c, d]) = (self.trial, self.test);
        let [across, down] = if transposed { [a * b, 1] } else { [1, c * d] };
        let starts = (0..a).flat_map(move |i| {
            (0..c).flat_map(move |k| (0..b).map(move |j| (i * b + j) * down + k * d * across))
        });
        starts.flat_map(move |start| (0..d).map(move |m| start + m * across)).enumerate()
    }

    /// Forms the blocks from the core's values, `[order][point][left, right]`. O(points · r⁴) an atom.
    pub fn integrate(&mut self, cores: &[f64]) {
        let (width, test_width) = (self.trial[0] * self.trial[1], self.test[0] * self.test[1]);
        for atom in &self.atoms {
            let count = atom.weights.len();
            if self.is_quadratic {
                weigh(&mut self.weighted, &atom.weights, cores, atom.test, width);
            }
            let test = View::new(
                if self.is_quadratic { &self.weighted[..count * width] } else { &atom.weights },
                count,
                test_width,
            );
            let trial = View::new(&cores[atom.trial * width..][..count * width], count, width);
            multiply_into(&mut self.gram, false, 1.0, trial.t(), test);
            for (index, is_mirror) in atom.indices() {
                let start = index * self.gram.len();
                self.places(is_mirror).for_each(|(block, gram)| self.blocks[start + block] = self.gram[gram]);
            }
        }
    }

    /// Carries this site's environment on side `from` through it, into its `neighbour` on the other side.
    fn carry(&self, from: usize, neighbour: &mut (Vec<f64>, i64)) {
        let [rows, columns] = [0, 1].map(|k| self.trial[k] * self.test[k]);
        let known = &self.environments[from].0;
        neighbour.0.fill(0.0);
        for entry in &self.entries {
            let block =
                self.blocks[entry.atom * rows * columns..][..rows * columns].chunks(columns).enumerate();
            for (i, row) in block {
                if from == 0 {
                    add_scaled(
                        &mut neighbour.0[entry.right * columns..][..columns],
                        entry.value * known[entry.left * rows + i],
                        row,
                    );
                } else {
                    neighbour.0[entry.left * rows + i] +=
                        entry.value * dot(row, &known[entry.right * columns..][..columns]);
                }
            }
        }
        neighbour.1 = self.environments[from].1 + take_exponent(&mut neighbour.0);
    }

    /// Adds `factor` times the form's gradient in the core's values to `adjoint`.
    pub fn pull_back(&mut self, factor: Wide, cores: &[f64], adjoint: &mut [f64]) {
        let [(left, left_exponent), (right, right_exponent)] = &self.environments;
        let factor = shift(factor.parts().0, factor.parts().1 + left_exponent + right_exponent);
        let [rows, columns] = [0, 1].map(|k| self.trial[k] * self.test[k]);
        self.blocks.fill(0.0);
        for entry in &self.entries {
            for (i, row) in
                self.blocks[entry.atom * rows * columns..][..rows * columns].chunks_mut(columns).enumerate()
            {
                add_scaled(
                    row,
                    factor * entry.value * left[entry.left * rows + i],
                    &right[entry.right * columns..][..columns],
                );
            }
        }
        let (width, test_width) = (self.trial[0] * self.trial[1], self.test[0] * self.test[1]);
        for atom in &self.atoms {
            // Where trial and test are the same rows, the two halves of the gradient are one product.
            let is_own_mirror = self.is_quadratic && atom.trial == atom.test;
            self.gram.fill(0.0);
            for (index, is_mirror) in atom.indices() {
                for transposed in [is_mirror].into_iter().chain(is_own_mirror.then_some(!is_mirror)) {
                    let start = index * rows * columns;
                    self.places(transposed)
                        .for_each(|(block, gram)| self.gram[gram] += self.blocks[start + block]);
                }
            }
            let (gram, count) = (View::new(&self.gram, width, test_width), atom.weights.len());
            let mut add = |to: usize, weighted: &[f64], gram: View| {
                multiply_into(
                    &mut adjoint[to * width..][..count * width],
                    true,
                    1.0,
                    View::new(&weighted[..count * gram.rows()], count, gram.rows()),
                    gram,
                );
            };
            if self.is_quadratic {
                weigh(&mut self.weighted, &atom.weights, cores, atom.test, width);
                add(atom.trial, &self.weighted, gram.t());
                if !is_own_mirror {
                    weigh(&mut self.weighted, &atom.weights, cores, atom.trial, width);
                    add(atom.test, &self.weighted, gram);
                }
            } else {
                add(atom.trial, &atom.weights, gram.t());
            }
        }
    }
}

/// Fills `weighted` with the rows of `cores` from `first` on, times an atom's weights.
#[inline(never)]
fn weigh(weighted: &mut [f64], weights: &[f64], cores: &[f64], first: usize, width: usize) {
    let cores = &cores[first * width..];
    over_points!(width, {
        for ((to, from), &weight) in
            weighted.chunks_exact_mut(width).zip(cores.chunks_exact(width)).zip(weights)
        {
            // Left to see the weights, the compiler vectorises across points, with slow gathers.
            let weight = std::hint::black_box(weight);
            for m in 0..width {
                to[m] = weight * from[m];
            }
        }
    });
}

/// The value of the form that `site` picks from each axis. It leaves every environment in place.
pub fn contract<A>(axes: &mut [A], site: impl Fn(&mut A) -> &mut FormSite) -> Wide {
    for bond in 1..axes.len() {
        let (before, after) = axes.split_at_mut(bond);
        site(&mut before[bond - 1]).carry(0, &mut site(&mut after[0]).environments[0]);
        let (before, after) = axes.split_at_mut(axes.len() - bond);
        site(&mut after[0]).carry(1, &mut site(&mut before[before.len() - 1]).environments[1]);
    }
    let first = site(&mut axes[0]);
    let ((right, exponent), columns) = (&first.environments[1], first.gram.len());
    let term = |e: &Entry| {
        e.value * dot(&first.blocks[e.atom * columns..][..columns], &right[e.right * columns..][..columns])
    };
    Wide::new(first.entries.iter().map(term).sum(), *exponent)
}
