//! QR by Householder reflections.
//!
//! faer's QR drops a column that is dependent on the earlier ones to within `16·rows·ε`. The error of a
//! good solution is just such a column, so it is done here, with nothing dropped.

use pulp::{Arch, Simd};

use crate::{Matrix, View, multiply_into, norm};

/// Columns are reflected one at a time within a panel, and by matrix products beyond it.
const PANEL: usize = 16;

struct Reflections {
    /// The columns, as rows: `R` up to the diagonal, and each reflector after it.
    columns: Matrix,
    factors: Vec<f64>,
}

/// `target −= factor · ⟨v, target⟩ · v` for the end of each target, where `v` is 1 followed by `tail`.
struct Reflect<'a> {
    tail: &'a [f64],
    factor: f64,
    targets: &'a mut [f64],
    length: usize,
}

impl pulp::WithSimd for Reflect<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (v, v_rest) = S::as_simd_f64s(self.tail);
        for target in self.targets.chunks_mut(self.length) {
            let (head, rest) = target[self.length - self.tail.len() - 1..].split_at_mut(1);
            let (own, own_rest) = S::as_mut_simd_f64s(rest);
            let ((a, a_rest), (b, b_rest)) = (v.as_chunks::<4>(), own.as_chunks::<4>());
            let mut sums = [simd.splat_f64s(0.0); 4];
            for (a, b) in a.iter().zip(b) {
                for k in 0..4 {
                    sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
                }
            }
            for (a, b) in a_rest.iter().zip(b_rest) {
                sums[0] = simd.mul_add_e_f64s(*a, *b, sums[0]);
            }
            let total = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
            let ends: f64 = v_rest.iter().zip(own_rest.iter()).map(|(a, b)| a * b).sum();
            let step = -self.factor * (head[0] + simd.reduce_sum_f64s(total) + ends);
            head[0] += step;
            for (entry, v) in own.iter_mut().zip(v) {
                *entry = simd.mul_add_e_f64s(simd.splat_f64s(step), *v, *entry);
            }
            crate::add_scaled(own_rest, step, v_rest);
        }
    }
}

fn reflect_all(tail: &[f64], factor: f64, targets: &mut [f64], length: usize) {
    Arch::new().dispatch(Reflect { tail, factor, targets, length });
}

/// Applies the reflections `first..`, held in `panel`, to the rows of `targets`, in order or reversed.
fn apply_panel(panel: &[f64], factors: &[f64], first: usize, targets: &mut [f64], reversed: bool) {
    let (width, length) = (factors.len(), panel.len() / factors.len());
    let count = targets.len() / length;
    if count < PANEL || length < 64 {
        for k in (0..width).map(|k| if reversed { width - 1 - k } else { k }) {
            reflect_all(&panel[k * length..][first + k + 1..length], factors[k], targets, length);
        }
        return;
    }
    let mut v = Matrix::new(width, length, panel.to_vec());
    for k in 0..width {
        v.row_mut(k)[..first + k].fill(0.0);
        v[(k, first + k)] = 1.0;
    }
    // H_1 ⋯ H_w = I − Vᵀ T V, with T upper triangular.
    let (gram, mut t) = (v.times(v.t()), Matrix::zeros(width, width));
    for k in 0..width {
        for i in 0..k {
            t[(i, k)] = -factors[k] * (i..k).map(|j| t[(i, j)] * gram[(j, k)]).sum::<f64>();
        }
        t[(k, k)] = factors[k];
    }
    let overlaps =
        View::new(targets, count, length).times(v.t()).times(if reversed { t.t() } else { t.view() });
    multiply_into(targets, true, -1.0, overlaps.view(), v.view());
}

impl Reflections {
    fn new(matrix: View) -> Self {
        let (length, rank) = (matrix.rows(), matrix.rows().min(matrix.columns()));
        let (mut columns, mut factors) = (matrix.t().to_matrix(), vec![0.0; rank]);
        for first in (0..rank).step_by(PANEL) {
            let end = rank.min(first + PANEL);
            let (panel, beyond) = columns.data_mut()[first * length..].split_at_mut((end - first) * length);
            for k in first..end {
                let (column, later) = panel[(k - first) * length..].split_at_mut(length);
                let (head, below) = (column[k], norm(&column[k + 1..]));
                if below > 1e-300 || below.is_nan() {
                    let diagonal = -head.hypot(below).copysign(head);
                    crate::scale(&mut column[k + 1..], 1.0 / (head - diagonal));
                    (column[k], factors[k]) = (diagonal, (diagonal - head) / diagonal);
                    reflect_all(&column[k + 1..], factors[k], later, length);
                }
            }
            apply_panel(panel, &factors[first..end], first, beyond, false);
        }
        Self { columns, factors }
    }

    fn r(&self) -> Matrix {
        Matrix::from_fn(self.factors.len(), self.columns.rows(), |i, j| {
            if i <= j { self.columns[(j, i)] } else { 0.0 }
        })
    }

    /// The columns of `Q`, as rows.
    fn q_transposed(&self) -> Matrix {
        let (length, rank) = (self.columns.columns(), self.factors.len());
        let mut q = Matrix::zeros(rank, length);
        (0..rank).for_each(|k| q[(k, k)] = 1.0);
        for first in (0..rank).step_by(PANEL).rev() {
            let end = rank.min(first + PANEL);
            let panel = &self.columns.data()[first * length..end * length];
            let (own, beyond) = q.data_mut()[first * length..].split_at_mut((end - first) * length);
            apply_panel(panel, &self.factors[first..end], first, beyond, true);
            // A reflection leaves the earlier unit vectors alone.
            for k in (first..end).rev() {
                reflect_all(
                    &self.columns.row(k)[k + 1..],
                    self.factors[k],
                    &mut own[(k - first) * length..],
                    length,
                );
            }
        }
        q
    }
}

/// The thin `Q·R`. `Q` has orthonormal columns whatever the rank.
pub fn qr(matrix: View) -> (Matrix, Matrix) {
    let reflections = Reflections::new(matrix);
    (reflections.q_transposed().t().to_matrix(), reflections.r())
}

/// The thin `Rᵀ·Q`, as `Q` with orthonormal rows and `R`.
pub fn orthonormal_rows(matrix: View) -> (Matrix, Matrix) {
    let reflections = Reflections::new(matrix.t());
    (reflections.q_transposed(), reflections.r())
}

/// The `R` of [`qr`], at half the cost.
pub fn r_factor(matrix: View) -> Matrix {
    // Blocks that fit the cache are reduced alone, and their triangles together.
    let block = (60_000 / matrix.columns().max(1)).max(8 * matrix.columns());
    if matrix.rows() <= 2 * block {
        return Reflections::new(matrix).r();
    }
    let triangle =
        |first: usize| Reflections::new(matrix.row_range(first..matrix.rows().min(first + block))).r();
    let stacked: Vec<f64> =
        (0..matrix.rows()).step_by(block).flat_map(|first| triangle(first).into_data()).collect();
    r_factor(View::new(&stacked, stacked.len() / matrix.columns(), matrix.columns()))
}
