//! Trains whose cores are written in a few combinations of each axis's features: the extended train of Oseledets and
//! Tyrtyshnikov (2011). A solution that needs 200 polynomials on an axis often uses only a dozen combinations of them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use ftt_dense::{Matrix, View, add_scaled, max_abs, qr, r_factor};

use super::span::Span;
use super::{AxisMatrix, Block, Core, Mpo, OperatorCore, Train, Truncation};
use crate::wide::Wide;

/// Functions whose inner products are this near the identity's are orthonormal, as far as rounding allows.
const ORTHONORMAL: f64 = 1e-14;

/// `[feature] × [function]`, with orthonormal columns. Like axes share one.
pub type Basis = Arc<Matrix>;

/// For each axis, the functions that its core is written in; `None` for the features themselves.
#[derive(Clone, Debug, Default)]
pub struct Bases(Vec<Option<Basis>>);

impl Bases {
    /// Every axis is in its features.
    pub const PLAIN: &Self = &Self(Vec::new());

    pub fn get(&self, axis: usize) -> Option<&Basis> {
        self.0.get(axis)?.as_ref()
    }

    pub fn is_plain(&self) -> bool {
        self.0.is_empty()
    }

    pub fn mirrored(&self) -> Self {
        Self(self.0.iter().rev().cloned().collect())
    }

    /// What they hold of a train of features.
    pub fn holding(&self, train: &Train) -> Train {
        train.map(|axis, core| core.rewritten(None, self.get(axis)))
    }

    /// The operator from cores in these bases, to all the test functions.
    pub fn behind(&self, operator: &Mpo) -> Mpo {
        let mut known = HashMap::new();
        let core = |(axis, core): (usize, &OperatorCore)| {
            let Some(basis) = self.get(axis) else { return core.clone() };
            let block = |block: &Block| {
                let product = || Arc::new(AxisMatrix::Dense(block.matrix.times(basis)));
                let matrix =
                    known.entry((Arc::as_ptr(&block.matrix), Arc::as_ptr(basis))).or_insert_with(product);
                Block { matrix: matrix.clone(), ..*block }
            };
            OperatorCore { blocks: core.blocks.iter().map(block).collect(), ..*core }
        };
        Mpo { cores: operator.cores.iter().enumerate().map(core).collect(), symmetric: false }
    }
}

impl FromIterator<Option<Basis>> for Bases {
    fn from_iter<Each: IntoIterator<Item = Option<Basis>>>(each: Each) -> Self {
        let bases = Vec::from_iter(each);
        Self(if bases.iter().all(Option::is_none) { Vec::new() } else { bases })
    }
}

impl Core {
    /// The same core in another basis, or what that holds of it.
    pub fn rewritten(&self, from: Option<&Basis>, to: Option<&Basis>) -> Self {
        match (from, to) {
            (None, None) => self.clone(),
            (Some(from), Some(to)) if Arc::ptr_eq(from, to) => self.clone(),
            (Some(from), Some(to)) => self.mapped(to.t().times(from.view()).view()),
            (Some(from), None) => self.mapped(from.view()),
            (None, Some(to)) => self.mapped(to.t()),
        }
    }
}

/// The bases are orthonormal, so `train` has the norm and the singular values of the whole.
#[derive(Clone, Debug)]
pub struct Reduced {
    pub bases: Bases,
    pub train: Train,
}

impl From<Train> for Reduced {
    fn from(train: Train) -> Self {
        Self { bases: Bases::default(), train }
    }
}

impl Reduced {
    /// With a number for every feature.
    pub fn expanded(&self) -> Train {
        self.in_bases(Bases::PLAIN).into_owned()
    }

    /// What other bases hold of it.
    pub fn in_bases(&self, bases: &Bases) -> Cow<'_, Train> {
        let is_same = |axis: usize| self.bases.get(axis).map(Arc::as_ptr) == bases.get(axis).map(Arc::as_ptr);
        if (0..self.train.cores.len()).all(is_same) {
            return Cow::Borrowed(&self.train);
        }
        Cow::Owned(self.train.map(|axis, core| core.rewritten(self.bases.get(axis), bases.get(axis))))
    }

    pub fn rounded(&self, truncation: Truncation) -> Self {
        Self { bases: self.bases.clone(), train: self.train.rounded(truncation) }
    }

    /// Applies `way(matrix(axis))`, which is `[new feature] × [feature]`, on each axis.
    pub fn mapped<'a>(&self, matrix: impl Fn(usize) -> &'a Matrix, way: fn(&Matrix) -> View) -> Self {
        let mut known = HashMap::new();
        let mut bases = Vec::new();
        let train = self.train.map(|axis, core| {
            let matrix = matrix(axis);
            let Some(basis) = self.bases.get(axis) else {
                bases.push(None);
                return core.mapped(way(matrix));
            };
            let (image, factor) = known
                .entry((Arc::as_ptr(basis), std::ptr::from_ref(matrix)))
                .or_insert_with(|| orthonormalised(way(matrix).times(basis.view())));
            bases.push(Some(image.clone()));
            factor.as_ref().map_or_else(|| core.clone(), |factor| core.mapped(factor.view()))
        });
        Self { bases: bases.into_iter().collect(), train }
    }

    /// Bases that hold all the trains to rounding.
    pub fn common_bases(trains: &[&Self]) -> Bases {
        if trains.iter().all(|train| train.bases.is_plain()) {
            return Bases::default();
        }
        let axes = 0..trains[0].train.cores.len();
        let key = |axis: usize| {
            trains.iter().map(|train| train.bases.get(axis).map(Arc::as_ptr)).collect::<Vec<_>>()
        };
        let mut alike: HashMap<_, Vec<usize>> = HashMap::new();
        axes.clone().for_each(|axis| alike.entry(key(axis)).or_default().push(axis));
        let joint: HashMap<_, _> =
            alike.into_iter().map(|(key, axes)| (key, joint_basis(trains, &axes))).collect();
        axes.map(|axis| joint[&key(axis)].clone()).collect()
    }

    /// As [`Train::combination`].
    pub fn combination(terms: &[(f64, &Self)]) -> Self {
        let bases = Self::common_bases(&terms.iter().map(|term| term.1).collect::<Vec<_>>());
        let trains: Vec<_> = terms.iter().map(|term| term.1.in_bases(&bases)).collect();
        let terms: Vec<_> = terms.iter().zip(&trains).map(|(term, train)| (term.0, &**train)).collect();
        Self { train: Train::combination(&terms), bases }
    }

    /// A `distance` between trains, such as [`Train::distance`].
    pub fn distance(&self, other: &Self, distance: fn(&Train, &Train) -> Wide) -> Wide {
        let bases = Self::common_bases(&[self, other]);
        distance(&self.in_bases(&bases), &other.in_bases(&bases))
    }

    /// For a rounded train of norm 1, from the last axis to the first: a row for each feature. The rows have the
    /// inner products of all that multiplies those features, so they show how the train uses them.
    pub fn feature_rows(&self) -> impl Iterator<Item = Matrix> {
        let axes = (0..self.train.cores.len()).rev();
        self.train.centres().zip(axes).map(|(centre, axis)| match self.bases.get(axis) {
            Some(basis) => basis.times(r_factor(centre.by_feature().t()).t()),
            None => centre.by_feature(),
        })
    }
}

/// A basis for the columns, and their coefficients in it unless they are one already.
fn orthonormalised(columns: Matrix) -> (Basis, Option<Matrix>) {
    let mut defect = columns.t().times(columns.view());
    add_scaled(defect.data_mut(), -1.0, Matrix::identity(columns.columns()).data());
    if max_abs(defect.data()) <= ORTHONORMAL {
        return (Arc::new(columns), None);
    }
    let (basis, factor) = qr(columns.view());
    (Arc::new(basis), Some(factor))
}

/// For `axes` on which each of the trains has one and the same basis. `None` if no reduced one holds them all.
fn joint_basis(trains: &[&Reduced], axes: &[usize]) -> Option<Basis> {
    let mut bases = trains.iter().filter_map(|train| train.bases.get(axes[0]));
    let first = bases.next()?;
    let mut span = Span { functions: first.t().to_matrix() };
    for basis in bases {
        span.hold_exactly(Matrix::clone(basis), first.rows() - 1).ok()?;
    }
    for plain in trains.iter().filter(|train| train.bases.get(axes[0]).is_none()) {
        for &axis in axes {
            span.hold_exactly(plain.train.cores[axis].by_feature(), first.rows() / 2).ok()?;
        }
    }
    Some(if span.count() == first.columns() {
        first.clone()
    } else {
        Arc::new(span.functions.t().to_matrix())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = 24;

    fn sample(functions: usize, phase: f64) -> Reduced {
        let entry = |k: usize| (phase * (k * k) as f64).cos();
        let basis = Arc::new(qr(Matrix::from_fn(SIZE, functions, |i, j| entry(i * functions + j)).view()).0);
        let core = |&[left, right]: &[usize; 2]| {
            Core::new(
                left,
                functions,
                right,
                (0..left * functions * right).map(|k| entry(k + left)).collect(),
            )
        };
        let train = Train::new([[1, 3], [3, 2], [2, 3], [3, 1]].iter().map(core).collect());
        Reduced { bases: (0..4).map(|_| Some(basis.clone())).collect(), train }.rounded(Truncation::to(0.0))
    }

    fn assert_same(got: &Reduced, want: &Train) {
        let gap =
            got.expanded().orthogonalised().distance(&want.clone().orthogonalised()).share_of(want.norm());
        assert!(gap < 1e-13, "{gap:e}");
        assert!((got.train.norm().share_of(want.norm()) - 1.0).abs() < 1e-13);
    }

    #[test]
    fn algebra_matches_that_of_the_expanded_trains() {
        let (a, b) = (sample(4, 0.7), sample(3, 1.3));
        let plain = Reduced::from(Train::product(vec![vec![1.0; SIZE]; 4]).rounded(Truncation::to(0.0)));
        for other in [&b, &plain] {
            let sum = Reduced::combination(&[(1.0, &a), (-2.0, other)]);
            assert!(sum.train.cores.iter().all(|core| core.size <= 7));
            assert_same(&sum, &Train::combination(&[(1.0, &a.expanded()), (-2.0, &other.expanded())]));
            let ratio = a.distance(other, Train::distance).share_of(a.expanded().distance(&other.expanded()));
            assert!((ratio - 1.0).abs() < 1e-13);
        }
        for rows in [2, 30] {
            let map = Matrix::from_fn(rows, SIZE, |i, j| ((i * i + 3 * j * j * i) as f64).sin());
            assert_same(
                &a.mapped(|_| &map, Matrix::view),
                &a.expanded().map(|_, core| core.mapped(map.view())),
            );
        }
    }

    #[test]
    fn the_rows_of_features_have_the_inner_products_of_the_expanded_train() {
        let reduced = sample(4, 0.7);
        let plain = Reduced::from(reduced.expanded());
        for (got, want) in reduced.feature_rows().zip(plain.feature_rows()) {
            let mut difference = got.times(got.t());
            add_scaled(difference.data_mut(), -1.0, want.times(want.t()).data());
            assert!(max_abs(difference.data()) < 1e-14);
        }
    }
}
