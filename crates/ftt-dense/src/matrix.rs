use std::ops::{Index, IndexMut, Range};

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

/// An owned matrix. Its rows follow each other with no gap, so reshaping is free.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    data: Vec<f64>,
}

/// A borrowed matrix with any strides.
#[derive(Clone, Copy, Debug)]
pub struct View<'a>(pub(crate) MatRef<'a, f64>);

impl Matrix {
    pub fn new(rows: usize, columns: usize, data: Vec<f64>) -> Self {
        assert_eq!(data.len(), rows * columns);
        Self { rows, columns, data }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::new(rows, columns, vec![0.0; rows * columns])
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j))
    }

    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut data = Vec::with_capacity(rows * columns);
        for i in 0..rows {
            data.extend((0..columns).map(|j| entry(i, j)));
        }
        Self { rows, columns, data }
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline]
    pub fn data(&self) -> &[f64] {
        &self.data
    }

    #[inline]
    pub fn data_mut(&mut self) -> &mut [f64] {
        &mut self.data
    }

    pub fn into_data(self) -> Vec<f64> {
        self.data
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.data[row * self.columns..][..self.columns]
    }

    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.data[row * self.columns..][..self.columns]
    }

    pub fn view(&self) -> View<'_> {
        View::new(&self.data, self.rows, self.columns)
    }

    /// The transpose.
    pub fn t(&self) -> View<'_> {
        self.view().t()
    }

    pub fn times(&self, right: View) -> Matrix {
        self.view().times(right)
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.rows.min(self.columns)).map(|k| self[(k, k)]).collect()
    }

    pub fn scale_rows(mut self, factors: &[f64]) -> Self {
        (0..self.rows).for_each(|row| crate::scale(self.row_mut(row), factors[row]));
        self
    }

    pub fn scale_columns(mut self, factors: &[f64]) -> Self {
        for row in 0..self.rows {
            self.row_mut(row).iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
        }
        self
    }

    /// `(A + Aᵀ) / 2`
    pub fn symmetric_part(&self) -> Self {
        Self::from_fn(self.rows, self.columns, |i, j| (self[(i, j)] + self[(j, i)]) / 2.0)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.data[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.data[row * self.columns + column]
    }
}

impl<'a> View<'a> {
    /// `data` holds the rows, with no gap.
    pub fn new(data: &'a [f64], rows: usize, columns: usize) -> Self {
        Self(MatRef::from_row_major_slice(data, rows, columns))
    }

    #[inline]
    pub fn rows(self) -> usize {
        self.0.nrows()
    }

    #[inline]
    pub fn columns(self) -> usize {
        self.0.ncols()
    }

    /// The transpose.
    pub fn t(self) -> Self {
        Self(self.0.transpose())
    }

    pub fn row_range(self, range: Range<usize>) -> Self {
        Self(self.0.subrows(range.start, range.len()))
    }

    pub fn column_range(self, range: Range<usize>) -> Self {
        Self(self.0.subcols(range.start, range.len()))
    }

    pub fn to_matrix(self) -> Matrix {
        let (rows, columns) = (self.rows(), self.columns());
        let mut copy = Matrix::zeros(rows, columns);
        match self.0.try_as_col_major() {
            // Four columns at a time, so that each cache line of the copy is visited less often.
            Some(source) if columns > 1 => {
                for first in (0..columns / 4).map(|k| 4 * k) {
                    let [a, b, c, d] = [0, 1, 2, 3].map(|k| &source.col(first + k).as_slice()[..rows]);
                    for (i, row) in (0..rows).zip(copy.data.chunks_exact_mut(columns)) {
                        row[first..first + 4].copy_from_slice(&[a[i], b[i], c[i], d[i]]);
                    }
                }
                for j in columns / 4 * 4..columns {
                    let entries = copy.data.chunks_exact_mut(columns).zip(source.col(j).as_slice());
                    entries.for_each(|(row, entry)| row[j] = *entry);
                }
            }
            _ => MatMut::from_row_major_slice_mut(&mut copy.data, rows, columns).copy_from(self.0),
        }
        copy
    }

    pub fn times(self, right: View) -> Matrix {
        let mut product = Matrix::zeros(self.rows(), right.columns());
        multiply_into(&mut product.data, false, 1.0, self, right);
        product
    }
}

/// `product (+)= factor · left · right`, into rows with no gap.
pub fn multiply_into(product: &mut [f64], add: bool, factor: f64, left: View, right: View) {
    // The transposed product has the column-major layout that faer's kernels want.
    let product = MatMut::from_column_major_slice_mut(product, right.columns(), left.rows());
    let mode = if add { Accum::Add } else { Accum::Replace };
    matmul(product, mode, right.0.transpose(), left.0.transpose(), factor, Par::Seq);
}
