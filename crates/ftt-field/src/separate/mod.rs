//! Formulas and operators as trains whose cores are still formulas.
//!
//! A core is a sparse combination of *atoms*: one-axis functions, each with an action such as a derivative.
//! Nothing is sampled, so one separation serves every mesh and every method.

mod compress;
mod cross;
mod exact;
mod expand;
mod landmarks;
mod monomials;
mod resolve;
mod separator;
mod tabulate;

pub use cross::{Crossed, cross};
use ftt_dense::{Matrix, add_scaled};
use ftt_train::Core;
pub use landmarks::Landmarks;
pub use resolve::{Leftover, resolve};
use rustc_hash::FxHashMap;
pub use separator::{Accuracy, Separator};

use crate::error::Result;
use crate::field::{Field, Key, Kind, Program};
use crate::limits;

/// What an atom does along its axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Action {
    /// The order of the derivative on the unknown.
    pub trial: u8,
    /// The order of the derivative on the test function.
    pub test: u8,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Place {
    /// Integrated along the axis.
    #[default]
    Along,
    /// Taken at one position, given by its bits.
    At(u64),
    /// The unknown at the lower end, and the test function at the upper.
    Across,
    /// The product of the unknown's mean and the test function's.
    Means,
    /// Boundary data with their values on this axis's Dirichlet faces left out.
    Interior,
}

impl Action {
    pub fn orders(trial: u8, test: u8) -> Self {
        Self { trial, test, place: Place::Along }
    }

    pub fn on(place: Place) -> Self {
        Self { place, ..Self::default() }
    }

    pub fn at(position: f64) -> Self {
        Self::on(Place::At(position.to_bits()))
    }

    fn and(self, other: Self) -> Self {
        let place = if self.place == Place::Along { other.place } else { self.place };
        Self { trial: self.trial + other.trial, test: self.test + other.test, place }
    }
}

/// A coefficient, with actions on some axes. An operator or a load is a sum of these.
#[derive(Clone, Debug)]
pub struct Term {
    pub coefficient: Field,
    pub actions: Vec<(usize, Action)>,
}

impl Term {
    pub fn plain(coefficient: Field) -> Self {
        Self { coefficient, actions: Vec::new() }
    }

    pub fn times(&self, other: &Term) -> Self {
        Self {
            coefficient: &self.coefficient * &other.coefficient,
            actions: [&self.actions[..], &other.actions].concat(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Atom {
    /// Written on axis 0 whatever its axis, so that like axes share their work.
    pub function: Field,
    pub action: Action,
}

impl Atom {
    fn plain(function: Field) -> Self {
        Self { function, action: Action::default() }
    }

    pub fn key(&self) -> (Key, Action) {
        (self.function.key(), self.action)
    }
}

/// A product in which a factor that is switched off hides the others, which may not be finite there.
fn masked_product(mut factors: Vec<(Field, f64)>) -> Field {
    let is_mask = |(field, exponent): &(Field, f64)| {
        *exponent == 1.0 && matches!(field.kind(), Kind::Choice([_, a, b]) if a.is_zero() || b.is_zero())
    };
    let Some(mask) = factors.iter().position(is_mask).map(|at| factors.remove(at).0) else {
        return Field::powers(factors);
    };
    let Kind::Choice([test, then, otherwise]) = mask.kind() else { return mask };
    let branch = |own: &Field| {
        if own.is_zero() {
            own.clone()
        } else {
            masked_product([&factors[..], &[(own.clone(), 1.0)]].concat())
        }
    };
    test.if_negative(branch(then), branch(otherwise))
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub left: usize,
    pub atom: usize,
    pub right: usize,
    pub value: f64,
}

/// One axis: the matrix `Σ value · atom` at `[left][right]`.
#[derive(Clone, Debug)]
pub struct Site {
    pub left: usize,
    pub right: usize,
    pub atoms: Vec<Atom>,
    pub entries: Vec<Entry>,
}

impl Site {
    fn single(function: Field) -> Self {
        let entries = vec![Entry { left: 0, atom: 0, right: 0, value: 1.0 }];
        Self { left: 1, right: 1, atoms: vec![Atom::plain(function)], entries }
    }

    fn identity(rank: usize) -> Self {
        let entries = (0..rank).map(|k| Entry { left: k, atom: 0, right: k, value: 1.0 }).collect();
        Self { left: rank, right: rank, entries, ..Self::single(1.0.into()) }
    }

    /// Merges equal atoms and equal places, and drops what is zero or unused.
    fn tidied(mut self) -> Self {
        let (mut atoms, mut indices) = (Vec::new(), FxHashMap::default());
        let mut renamed = vec![None; self.atoms.len()];
        self.entries.retain(|entry| entry.value != 0.0);
        for entry in &mut self.entries {
            let atom = &self.atoms[entry.atom];
            entry.atom = *renamed[entry.atom].get_or_insert_with(|| {
                *indices.entry(atom.key()).or_insert_with(|| {
                    atoms.push(atom.clone());
                    atoms.len() - 1
                })
            });
        }
        self.entries.sort_by_key(|entry| (entry.left, entry.right, entry.atom));
        self.entries.dedup_by(|next, kept| {
            let same = (next.left, next.right, next.atom) == (kept.left, kept.right, kept.atom);
            if same {
                kept.value = compress::sum_or_zero(kept.value, next.value);
            }
            same
        });
        self.entries.retain(|entry| entry.value != 0.0);
        Self { atoms, ..self }
    }

    pub fn functions(&self) -> Vec<Field> {
        self.atoms.iter().map(|atom| atom.function.clone()).collect()
    }

    /// The core of numbers, given a row of them for each atom.
    pub fn core(&self, rows: &Matrix) -> Core {
        let mut blocks = Matrix::zeros(self.left * self.right, rows.columns());
        for entry in &self.entries {
            add_scaled(
                blocks.row_mut(entry.left * self.right + entry.right),
                entry.value,
                rows.row(entry.atom),
            );
        }
        Core::from_features(blocks.t(), self.left)
    }
}

#[derive(Clone, Debug)]
pub struct Separated {
    pub sites: Vec<Site>,
}

impl Separated {
    pub fn max_rank(&self) -> usize {
        self.sites.iter().map(|site| site.right).fold(1, usize::max)
    }

    fn check_rank(rank: usize) -> Result<()> {
        limits::check("the rank of a formula", rank as f64, limits::FORMULA_RANK)
    }

    pub fn plus(&self, other: &Self) -> Result<Self> {
        let last = self.sites.len() - 1;
        let sites = self.sites.iter().zip(&other.sites).enumerate().map(|(axis, (own, other))| {
            let (rows, columns) =
                (if axis == 0 { 0 } else { own.left }, if axis == last { 0 } else { own.right });
            let moved = |e: &Entry| Entry {
                left: e.left + rows,
                atom: e.atom + own.atoms.len(),
                right: e.right + columns,
                ..*e
            };
            let entries = own.entries.iter().copied().chain(other.entries.iter().map(moved)).collect();
            let atoms = [&own.atoms[..], &other.atoms].concat();
            Site { left: other.left + rows, right: other.right + columns, atoms, entries }.tidied()
        });
        let sum = Self { sites: sites.collect() }.compressed();
        Self::check_rank(sum.max_rank()).map(|()| sum)
    }

    /// The pointwise product, with actions joined.
    pub fn times(&self, other: &Self) -> Result<Self> {
        let pairs = || self.sites.iter().zip(&other.sites);
        Self::check_rank(pairs().map(|(own, other)| own.right * other.right).fold(1, usize::max))?;
        let factors: f64 =
            pairs().map(|(own, other)| own.entries.len() as f64 * other.entries.len() as f64).sum();
        limits::check("the number of factors in a product", factors, limits::FACTORS)?;
        let mut products = FxHashMap::default();
        let sites = pairs().map(|(own, other)| {
            let (mut atoms, mut scales) = (Vec::new(), Vec::new());
            for (a, b) in own.atoms.iter().flat_map(|a| other.atoms.iter().map(move |b| (a, b))) {
                let product: &Field =
                    products.entry((a.function.key(), b.function.key())).or_insert_with(|| {
                        masked_product(vec![(a.function.clone(), 1.0), (b.function.clone(), 1.0)])
                    });
                atoms.push(Atom { function: product.clone(), action: a.action.and(b.action) });
                scales.push(f64::from(!product.is_zero()));
            }
            let entries =
                own.entries.iter().flat_map(|a| other.entries.iter().map(move |b| (a, b))).map(|(a, b)| {
                    let atom = a.atom * other.atoms.len() + b.atom;
                    let (left, right) = (a.left * other.left + b.left, a.right * other.right + b.right);
                    Entry { left, atom, right, value: a.value * b.value * scales[atom] }
                });
            Site {
                left: own.left * other.left,
                right: own.right * other.right,
                entries: entries.collect(),
                atoms,
            }
            .tidied()
        });
        Ok(Self { sites: sites.collect() }.compressed())
    }

    /// With the derivatives moved from the unknown to the test function.
    pub fn transposed(&self) -> Self {
        let mut transposed = self.clone();
        for atom in transposed.sites.iter_mut().flat_map(|site| &mut site.atoms) {
            std::mem::swap(&mut atom.action.trial, &mut atom.action.test);
        }
        transposed
    }

    /// The values at points, with `weight` standing for each axis's actions.
    fn values(&self, points: &[f64], weight: impl Fn(usize, Action) -> f64) -> Vec<f64> {
        let dimension = self.sites.len();
        let count = points.len() / dimension;
        let mut rows = Matrix::from_fn(1, count, |_, _| 1.0);
        for (axis, site) in self.sites.iter().enumerate() {
            let coordinates: Vec<f64> = points[axis..].iter().step_by(dimension).copied().collect();
            let atoms = Program::new(&site.functions()).run(&coordinates, 1);
            if 8 * site.entries.len() > (site.left * site.atoms.len() * site.right).max(2000) {
                let weights: Vec<f64> = site.atoms.iter().map(|atom| weight(axis, atom.action)).collect();
                let core = site.core(&Matrix::identity(weights.len()).scale_rows(&weights));
                rows = core.carry(&rows.t().to_matrix(), &atoms.t().to_matrix()).t().to_matrix();
                continue;
            }
            let mut next = Matrix::zeros(site.right, count);
            for entry in &site.entries {
                let value = entry.value * weight(axis, site.atoms[entry.atom].action);
                let factors = rows.row(entry.left).iter().zip(atoms.row(entry.atom));
                next.row_mut(entry.right)
                    .iter_mut()
                    .zip(factors)
                    .for_each(|(sum, (a, b))| *sum += value * a * b);
            }
            rows = next;
        }
        rows.into_data()
    }
}
