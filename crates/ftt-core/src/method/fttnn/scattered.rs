//! The squared error of a train at scattered points, where each core is a table of polynomials on panels.

/// The coefficients of a panel's polynomial multiply these.
pub fn powers<const NODES: usize>(t: f64) -> [f64; NODES] {
    let mut powers = [1.0; NODES];
    (1..NODES).for_each(|k| powers[k] = if k == 1 { t } else { powers[k / 2] * powers[k - k / 2] });
    powers
}

/// Some of the samples, for one thread.
pub struct Share {
    /// `[point][axis]`: the panel, and the place in it on the scale of [−1, 1].
    places: Vec<(usize, f64)>,
    targets: Vec<f64>,
    /// The rows of the tables that it reads. Its panels count from the first of them.
    pub rows: std::ops::Range<usize>,
    /// The gradient in those rows of each axis's table.
    pub adjoints: Vec<Vec<f64>>,
    /// At one point: each core, the product on each bond's left, and two on the right.
    cores: Vec<Vec<f64>>,
    lefts: Vec<Vec<f64>>,
    rights: [Vec<f64>; 2],
    pub loss: f64,
}

impl Share {
    pub fn new(
        places: Vec<(usize, f64)>,
        targets: &[f64],
        rows: std::ops::Range<usize>,
        ranks: &[usize],
    ) -> Self {
        let by_axis =
            |count: usize| ranks.windows(2).map(|pair| vec![0.0; count * pair[0] * pair[1]]).collect();
        Self {
            places,
            targets: targets.to_vec(),
            adjoints: by_axis(rows.len()),
            rows,
            cores: by_axis(1),
            lefts: ranks.iter().map(|&rank| vec![1.0; rank]).collect(),
            rights: [(); 2].map(|()| vec![0.0; ranks.iter().fold(1, |a, &b| a.max(b))]),
            loss: 0.0,
        }
    }

    /// Finds the loss and the adjoints of `scale` times the train. A table is `[panel][power][output]`.
    pub fn evaluate<const NODES: usize>(&mut self, tables: &[&[f64]], ranks: &[usize], scale: f64) {
        let dimension = tables.len();
        self.loss = 0.0;
        self.adjoints.iter_mut().for_each(|adjoint| adjoint.fill(0.0));
        for (places, target) in self.places.chunks(dimension).zip(&self.targets) {
            for (axis, &(panel, t)) in places.iter().enumerate() {
                let [rows, columns] = [ranks[axis], ranks[axis + 1]];
                let (known, rest) = self.lefts.split_at_mut(axis + 1);
                unrolled!(rows in [1, 2, 3], { unrolled!(columns in [1, 2, 3], {
                    let width = rows * columns;
                    let table = &tables[axis][(self.rows.start + panel * NODES) * width..][..NODES * width];
                    let core = &mut self.cores[axis][..width];
                    forward(table, &powers::<NODES>(t), &known[axis][..rows], core, &mut rest[0][..columns]);
                }) });
            }
            let residual = scale * self.lefts[dimension][0] - target;
            self.loss += residual * residual;
            self.rights[0][0] = 2.0 * scale * residual;
            for (axis, &(panel, t)) in places.iter().enumerate().rev() {
                let [rows, columns] = [ranks[axis], ranks[axis + 1]];
                let [right, next] = &mut self.rights;
                unrolled!(rows in [1, 2, 3], { unrolled!(columns in [1, 2, 3], {
                    let width = rows * columns;
                    let adjoint = &mut self.adjoints[axis][panel * NODES * width..][..NODES * width];
                    let sides = [&self.lefts[axis][..rows], &right[..columns]];
                    backward(adjoint, &powers::<NODES>(t), sides, &mut self.cores[axis][..width], &mut next[..rows]);
                }) });
                std::mem::swap(right, next);
            }
        }
    }
}

/// `core = Σ_k t^k table_k` and `next = left · core`.
#[inline(always)]
fn forward<const NODES: usize>(
    table: &[f64],
    powers: &[f64; NODES],
    left: &[f64],
    core: &mut [f64],
    next: &mut [f64],
) {
    let (width, columns) = (core.len(), next.len());
    for m in 0..width {
        core[m] = (1..NODES).fold(table[m], |sum, k| sum + powers[k] * table[k * width + m]);
    }
    for j in 0..columns {
        next[j] = (0..left.len()).map(|i| left[i] * core[i * columns + j]).sum();
    }
}

/// `next = core · right` and `adjoint_k += t^k · left ⊗ right`. It overwrites the core.
#[inline(always)]
fn backward<const NODES: usize>(
    adjoint: &mut [f64],
    powers: &[f64; NODES],
    [left, right]: [&[f64]; 2],
    core: &mut [f64],
    next: &mut [f64],
) {
    let (width, columns) = (core.len(), right.len());
    for i in 0..left.len() {
        next[i] = (0..columns)
            .map(|j| std::mem::replace(&mut core[i * columns + j], left[i] * right[j]) * right[j])
            .sum();
    }
    for k in 0..NODES {
        (0..width).for_each(|m| adjoint[k * width + m] += powers[k] * core[m]);
    }
}
