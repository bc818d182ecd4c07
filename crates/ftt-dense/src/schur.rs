//! Triangular forms of matrices that are not symmetric. faer has them only inside its eigensolver.

use num_complex::Complex64;

use crate::{Matrix, View, add_scaled, dot, multiply_into, norm};

/// An orthogonal `Q` and an upper Hessenberg `H` with `matrix = Q·H·Qᵀ`.
pub fn hessenberg(matrix: &Matrix) -> (Matrix, Matrix) {
    let size = matrix.rows();
    let (mut q, mut h) = (Matrix::identity(size), matrix.clone());
    for column in 0..size.saturating_sub(2) {
        let first = column + 1;
        let mut v: Vec<f64> = (first..size).map(|row| h[(row, column)]).collect();
        v[0] += norm(&v).copysign(v[0]);
        let length = norm(&v);
        if length == 0.0 {
            continue;
        }
        v.iter_mut().for_each(|entry| *entry /= length);
        let mixed = View::new(&v, 1, v.len()).times(h.view().row_range(first..size));
        multiply_into(&mut h.data_mut()[first * size..], true, -2.0, View::new(&v, v.len(), 1), mixed.view());
        for row in h.data_mut().chunks_mut(size).chain(q.data_mut().chunks_mut(size)) {
            let along = dot(&row[first..], &v);
            add_scaled(&mut row[first..], -2.0 * along, &v);
        }
        (first + 1..size).for_each(|row| h[(row, column)] = 0.0);
    }
    (q, h)
}

/// `matrix = Q·T·Qᴴ` with `Q` unitary and `T` upper triangular, both by rows.
pub struct Schur {
    pub unitary: Vec<Complex64>,
    pub triangle: Vec<Complex64>,
}

impl Schur {
    /// Shifted QR steps on the Hessenberg form; meant for matrices of a train's rank.
    pub fn new(matrix: &Matrix) -> Self {
        let size = matrix.rows();
        let (q, h) = hessenberg(matrix);
        let complex = |real: Matrix| real.data().iter().map(|&entry| Complex64::from(entry)).collect();
        let mut form = Self { unitary: complex(q), triangle: complex(h) };
        let (mut last, mut steps) = (size.saturating_sub(1), 0);
        while last > 0 {
            let t = |i: usize, j: usize| form.triangle[i * size + j];
            let negligible =
                |k: usize| t(k, k - 1).l1_norm() <= 1e-15 * (t(k, k).l1_norm() + t(k - 1, k - 1).l1_norm());
            let first = (1..=last).rev().find(|&k| negligible(k)).unwrap_or(0);
            if first == last || steps == 60 {
                form.triangle[last * size + last - 1] = 0.0.into();
                (last, steps) = (last - 1, 0);
                continue;
            }
            steps += 1;
            let (half_gap, corner) = ((t(last - 1, last - 1) - t(last, last)) / 2.0, t(last, last - 1));
            let root = (half_gap * half_gap + corner * t(last - 1, last)).sqrt();
            let nearer = if (half_gap - root).norm() < (half_gap + root).norm() {
                half_gap - root
            } else {
                half_gap + root
            };
            // Now and then an arbitrary shift breaks a cycle.
            let shift = t(last, last) + if steps % 10 == 0 { corner } else { nearer };
            form.chase(size, first, last, shift);
        }
        form
    }

    fn chase(&mut self, size: usize, first: usize, last: usize, shift: Complex64) {
        let t = &mut self.triangle;
        for k in first..last {
            let column = if k == first { k } else { k - 1 };
            let x = t[k * size + column] - if k == first { shift } else { 0.0.into() };
            let y = t[(k + 1) * size + column];
            // Scaled, so that the squares stay in range; `hypot` would take most of the time.
            let size_of_both = x.l1_norm() + y.l1_norm();
            if size_of_both == 0.0 {
                continue;
            }
            let length =
                size_of_both * ((x / size_of_both).norm_sqr() + (y / size_of_both).norm_sqr()).sqrt();
            let (c, s) = (x / length, y / length);
            for j in column..size {
                let (upper, lower) = (t[k * size + j], t[(k + 1) * size + j]);
                (t[k * size + j], t[(k + 1) * size + j]) =
                    (c.conj() * upper + s.conj() * lower, c * lower - s * upper);
            }
            for row in t.chunks_mut(size).take(last.min(k + 2) + 1).chain(self.unitary.chunks_mut(size)) {
                (row[k], row[k + 1]) =
                    (row[k] * c + row[k + 1] * s, row[k + 1] * c.conj() - row[k] * s.conj());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_upper_triangle_multiplies_back() {
        for size in [1, 2, 3, 17] {
            let matrix = Matrix::from_fn(size, size, |i, j| ((3 * i * i + 7 * j + i * j) as f64).sin());
            let Schur { unitary: q, triangle: t } = Schur::new(&matrix);
            for (i, j) in (0..size * size).map(|at| (at / size, at % size)) {
                let upper = (0..size).flat_map(|k| (k..size).map(move |l| (k, l)));
                let entry: Complex64 =
                    upper.map(|(k, l)| q[i * size + k] * t[k * size + l] * q[j * size + l].conj()).sum();
                assert!((entry - matrix[(i, j)]).norm() < 1e-12);
            }
        }
    }
}
