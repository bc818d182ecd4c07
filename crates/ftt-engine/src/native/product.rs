//! The one matrix product behind every layer: `C (+)= A·B` at `2·rows·depth·columns` flops.
//!
//! Entries of `A` are broadcast, so it may have any strides and a transpose is free. Rows of `B` and `C`
//! are padded and go through registers.
#![allow(unsafe_code)]

use pulp::Simd;

#[derive(Clone, Copy)]
pub struct Strided<'a> {
    data: &'a [f64],
    rows: usize,
    depth: usize,
    row_stride: usize,
    depth_stride: usize,
}

impl<'a> Strided<'a> {
    /// The first `depth` entries of `rows` rows that lie `stride` apart.
    #[inline(always)]
    pub fn new(data: &'a [f64], rows: usize, depth: usize, stride: usize) -> Self {
        assert!(rows > 0 && depth > 0 && (rows - 1) * stride + depth <= data.len());
        Self { data, rows, depth, row_stride: stride, depth_stride: 1 }
    }

    #[inline(always)]
    pub fn transposed(self) -> Self {
        let Self { data, rows, depth, row_stride, depth_stride } = self;
        Self { data, rows: depth, depth: rows, row_stride: depth_stride, depth_stride: row_stride }
    }
}

/// Overwrites `c`, or adds to it.
#[inline(always)]
pub fn product<S: Simd>(simd: S, a: Strided, b: &[f64], c: &mut [f64], columns: usize, add: bool) {
    assert!(
        columns.is_multiple_of(S::F64_LANES) && a.depth * columns <= b.len() && a.rows * columns <= c.len()
    );
    simd.vectorize(Product { a, b, c, columns, add });
}

struct Product<'a> {
    a: Strided<'a>,
    b: &'a [f64],
    c: &'a mut [f64],
    columns: usize,
    add: bool,
}

impl pulp::WithSimd for Product<'_> {
    type Output = ();

    /// Cuts the columns into panels whose sums fill the registers.
    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let mut column = 0;
        while column < self.columns {
            let left = (self.columns - column) / S::F64_LANES;
            column += match (S::REGISTER_COUNT >= 32, left) {
                (_, 1) => self.panel::<S, 8, 1>(simd, column),
                (true, 2) => self.panel::<S, 8, 2>(simd, column),
                (true, 3 | 6) => self.panel::<S, 8, 3>(simd, column),
                (true, 5) => self.panel::<S, 4, 5>(simd, column),
                (true, _) => self.panel::<S, 6, 4>(simd, column),
                // A fourth row would need every one of 16 registers, and the compiler spills a sum.
                (false, 3) => self.panel::<S, 3, 3>(simd, column),
                (false, _) => self.panel::<S, 6, 2>(simd, column),
            };
        }
    }
}

impl Product<'_> {
    /// Returns the number of columns done.
    #[inline(always)]
    fn panel<S: Simd, const ROWS: usize, const WIDE: usize>(&mut self, simd: S, column: usize) -> usize {
        let mut row = 0;
        while row < self.a.rows {
            row += match self.a.rows - row {
                left if left >= ROWS => self.block::<S, ROWS, WIDE>(simd, row, column),
                4.. => self.block::<S, 4, WIDE>(simd, row, column),
                2.. => self.block::<S, 2, WIDE>(simd, row, column),
                _ => self.block::<S, 1, WIDE>(simd, row, column),
            };
        }
        WIDE * S::F64_LANES
    }

    /// Returns the number of rows done.
    #[inline(always)]
    fn block<S: Simd, const ROWS: usize, const WIDE: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
    ) -> usize {
        let Strided { data, rows, depth, row_stride, depth_stride } = self.a;
        assert!(row + ROWS <= rows && column + WIDE * S::F64_LANES <= self.columns);
        let mut sums = [[simd.splat_f64s(0.0); WIDE]; ROWS];
        // SAFETY: `Strided::new` and `product` checked that the slices hold the whole matrices, and the
        // assertion above keeps this block inside them. Checks in the inner loop would cost a third of its speed.
        unsafe {
            let a = data.as_ptr().add(row * row_stride);
            for k in 0..depth {
                let b =
                    self.b.as_ptr().add(k * self.columns + column).cast::<[S::f64s; WIDE]>().read_unaligned();
                for i in 0..ROWS {
                    let entry = simd.splat_f64s(*a.add(i * row_stride + k * depth_stride));
                    for j in 0..WIDE {
                        sums[i][j] = simd.mul_add_e_f64s(entry, b[j], sums[i][j]);
                    }
                }
            }
            for i in 0..ROWS {
                let c = self.c.as_mut_ptr().add((row + i) * self.columns + column).cast::<S::f64s>();
                for j in 0..WIDE {
                    let sum = if self.add {
                        simd.add_f64s(sums[i][j], c.add(j).read_unaligned())
                    } else {
                        sums[i][j]
                    };
                    c.add(j).write_unaligned(sum);
                }
            }
        }
        ROWS
    }
}
