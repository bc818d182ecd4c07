//! A quadratic or linear form in an FTTNN, `Σ ∫ c · ∂u · ∂u`, and its gradient, at a cost linear in d.
//!
//! ```text
//!   ┌─ G ─┐        Each axis gives one Gram block for each atom.
//!   L  c  R        A sweep from each side then joins the blocks, and the two environments
//!   └─ G ─┘        round an axis are the gradient in its blocks.
//! ```

use ftt_dense::{add_scaled, dot};
use ftt_field::separate::{Entry, Site};
use ftt_field::{Result, limits};
use ftt_train::Wide;
use ftt_train::wide::{shift, take_exponent};

/// The product of the links on one side of a bond: `2^exponent · values`, as `[state][trial rank, test rank]`.
struct Environment {
    values: Vec<f64>,
    exponent: i64,
}

/// One axis of a form.
pub struct Link {
    entries: Vec<Entry>,
    /// The network's ranks, and the same again for a quadratic form or ones for a linear one.
    pub trial: [usize; 2],
    pub test: [usize; 2],
    /// `[atom][trial left, test left][trial right, test right]`
    pub blocks: Vec<f64>,
    /// On the left and on the right.
    environments: [Environment; 2],
}

impl Link {
    pub fn new(site: &Site, ranks: [usize; 2], is_quadratic: bool) -> Result<Self> {
        let test = if is_quadratic { ranks } else { [1, 1] };
        let numbers = site.atoms.len() * ranks[0] * ranks[1] * test[0] * test[1];
        limits::check("the memory for one core's loss, in numbers,", numbers as f64, limits::NUMBERS / 16)?;
        let environments = [(site.left, 0), (site.right, 1)].map(|(states, side)| Environment {
            values: vec![1.0; states * ranks[side] * test[side]],
            exponent: 0,
        });
        Ok(Self {
            entries: site.entries.clone(),
            trial: ranks,
            test,
            blocks: vec![0.0; numbers],
            environments,
        })
    }

    /// The rows and columns of a block.
    fn block_shape(&self) -> [usize; 2] {
        [0, 1].map(|side| self.trial[side] * self.test[side])
    }

    /// Carries this link's environment on side `from` through it, into its `neighbour` on the other side.
    fn carry(&self, from: usize, neighbour: &mut Environment) {
        let [rows, columns] = self.block_shape();
        let known = &self.environments[from].values[..];
        let next = &mut neighbour.values[..];
        next.fill(0.0);
        over_rows!(columns, {
            for entry in &self.entries {
                let block =
                    self.blocks[entry.atom * rows * columns..][..rows * columns].chunks_exact(columns);
                if from == 0 {
                    let next = &mut next[entry.right * columns..][..columns];
                    for (row, left) in block.zip(&known[entry.left * rows..]) {
                        add_scaled(next, entry.value * left, row);
                    }
                } else {
                    let right = &known[entry.right * columns..][..columns];
                    for (row, next) in block.zip(&mut next[entry.left * rows..]) {
                        *next += entry.value * dot(row, right);
                    }
                }
            }
        });
        neighbour.exponent = self.environments[from].exponent + take_exponent(next);
    }

    /// After [`contract`]: replaces the blocks with `factor` times the form's gradient in them.
    pub fn differentiate(&mut self, factor: Wide) {
        let [rows, columns] = self.block_shape();
        let [left, right] = &self.environments;
        let (mantissa, exponent) = factor.parts();
        let factor = shift(mantissa, exponent + left.exponent + right.exponent);
        self.blocks.fill(0.0);
        over_rows!(columns, {
            for entry in &self.entries {
                let block = &mut self.blocks[entry.atom * rows * columns..][..rows * columns];
                let right = &right.values[entry.right * columns..][..columns];
                for (row, left) in block.chunks_exact_mut(columns).zip(&left.values[entry.left * rows..]) {
                    add_scaled(row, factor * entry.value * left, right);
                }
            }
        });
    }
}

/// The value of the form that `link` picks from each axis. It leaves every environment in place.
pub fn contract<A>(axes: &mut [A], link: impl Fn(&mut A) -> &mut Link) -> Wide {
    for bond in 1..axes.len() {
        let (before, after) = axes.split_at_mut(bond);
        link(&mut before[bond - 1]).carry(0, &mut link(&mut after[0]).environments[0]);
        let (before, after) = axes.split_at_mut(axes.len() - bond);
        link(&mut after[0]).carry(1, &mut link(&mut before[before.len() - 1]).environments[1]);
    }
    let first = link(&mut axes[0]);
    let [_, columns] = first.block_shape();
    let right = &first.environments[1];
    let term = |entry: &Entry| {
        let block = &first.blocks[entry.atom * columns..][..columns];
        entry.value * dot(block, &right.values[entry.right * columns..][..columns])
    };
    Wide::new(first.entries.iter().map(term).sum(), right.exponent)
}
