//! Operators as trains of matrices: matrix product operators.

use std::collections::HashMap;
use std::sync::Arc;

use ftt_dense::{Matrix, add_scaled};

use super::{Core, Train};

/// What rounding leaves of a zero in a product of a few matrices of some hundred rows, relative to its neighbours.
const ROUNDING: f64 = 3e-14;

/// `[test function] × [trial function]`
#[derive(Clone, Debug)]
pub enum AxisMatrix {
    Diagonal(Vec<f64>),
    Dense(Matrix),
}

impl AxisMatrix {
    /// Diagonal if what lies off the diagonal is rounding. `floor` is a diagonal entry too small to matter.
    pub fn new(matrix: Matrix, floor: f64) -> Self {
        let diagonal = matrix.diagonal();
        let size = diagonal.len();
        let roots: Vec<f64> = diagonal.iter().map(|entry| (entry.abs() + floor).sqrt()).collect();
        let is_small = |i: usize, j: usize| i == j || matrix[(i, j)].abs() <= ROUNDING * roots[i] * roots[j];
        if !(0..size).all(|i| (0..size).all(|j| is_small(i, j))) {
            return Self::Dense(matrix);
        }
        let is_identity = diagonal.iter().all(|entry| (entry - 1.0).abs() < ROUNDING);
        Self::Diagonal(if is_identity { vec![1.0; size] } else { diagonal })
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Diagonal(diagonal) => diagonal.len(),
            Self::Dense(matrix) => matrix.rows(),
        }
    }

    pub fn first_entry(&self) -> f64 {
        match self {
            Self::Diagonal(diagonal) => diagonal[0],
            Self::Dense(matrix) => matrix[(0, 0)],
        }
    }

    /// A square matrix with all its entries.
    pub fn to_dense(&self) -> Matrix {
        let mut dense = Matrix::zeros(self.rows(), self.rows());
        self.add_to(1.0, &mut dense);
        dense
    }

    pub fn add_to(&self, factor: f64, sum: &mut Matrix) {
        match self {
            Self::Diagonal(diagonal) => {
                diagonal.iter().enumerate().for_each(|(k, entry)| sum[(k, k)] += factor * entry)
            }
            Self::Dense(matrix) => add_scaled(sum.data_mut(), factor, matrix.data()),
        }
    }

    pub fn multiple_of_identity(&self) -> Option<f64> {
        match self {
            Self::Diagonal(diagonal) => {
                diagonal.iter().all(|&entry| entry == diagonal[0]).then_some(diagonal[0])
            }
            Self::Dense(_) => None,
        }
    }

    pub fn times(&self, columns: &Matrix) -> Matrix {
        match self {
            Self::Diagonal(diagonal) => columns.clone().scale_rows(diagonal),
            Self::Dense(matrix) => matrix.times(columns.view()),
        }
    }

    /// The transpose, applied to the core's features.
    pub fn transposed_on(&self, core: &Core) -> Core {
        match self {
            Self::Diagonal(diagonal) => core.clone().scale_features(diagonal),
            Self::Dense(matrix) => core.mapped(matrix.t()),
        }
    }

    /// `sum += factor ·` this matrix applied to the core's features.
    pub fn apply(&self, factor: f64, core: &Core, sum: &mut [f64]) {
        match self {
            Self::Dense(matrix) => core.add_mapped(factor, matrix.view(), sum),
            Self::Diagonal(diagonal) if diagonal.iter().all(|&entry| entry == 1.0) => {
                add_scaled(sum, factor, &core.data)
            }
            Self::Diagonal(diagonal) => {
                let rows = sum.chunks_mut(core.right).zip(core.data.chunks(core.right));
                for ((sum, row), entry) in rows.zip(diagonal.iter().cycle()) {
                    add_scaled(sum, factor * entry, row);
                }
            }
        }
    }
}

/// `factor · matrix`, at one place of a core. Like axes share their matrices.
#[derive(Clone, Debug)]
pub struct Block {
    pub left: usize,
    pub right: usize,
    pub factor: f64,
    pub matrix: Arc<AxisMatrix>,
}

/// One axis of an operator: a sparse `left × right` array of matrices.
#[derive(Clone, Debug)]
pub struct OperatorCore {
    pub left: usize,
    pub right: usize,
    /// The number of test functions.
    pub size: usize,
    pub blocks: Vec<Block>,
}

impl OperatorCore {
    /// Dense matrices at one place are added up once. A lone one stays shared with like axes.
    pub fn new([left, right]: [usize; 2], size: usize, mut parts: Vec<Block>) -> Self {
        parts.sort_by_key(|part| (part.left, part.right));
        let mut blocks = Vec::new();
        for place in parts.chunk_by(|a, b| (a.left, a.right) == (b.left, b.right)) {
            let mut dense_widths = place.iter().filter_map(|part| match &*part.matrix {
                AxisMatrix::Dense(matrix) => Some(matrix.columns()),
                AxisMatrix::Diagonal(_) => None,
            });
            if let Some(width) = dense_widths.nth(1) {
                let mut sum = Matrix::zeros(size, width);
                place.iter().for_each(|part| part.matrix.add_to(part.factor, &mut sum));
                blocks.push(Block { factor: 1.0, matrix: Arc::new(AxisMatrix::Dense(sum)), ..place[0] });
            } else {
                blocks.extend_from_slice(place);
            }
        }
        Self { left, right, size, blocks }
    }

    /// All its blocks as one matrix, `[right, test] × [left, trial]`, if they are so many and so small that one product is
    /// quicker than one for each. A sampled formula of parameters gives such a core.
    pub(crate) fn stacked(&self, trials: usize) -> Option<Matrix> {
        const LEAST_BLOCKS: usize = 32;
        const LARGEST_SIZE: usize = 24;
        if self.size.max(trials) > LARGEST_SIZE
            || self.blocks.len() < LEAST_BLOCKS.max(self.left * self.right / 2)
        {
            return None;
        }
        let mut stacked = Matrix::zeros(self.right * self.size, self.left * trials);
        for (block, test) in
            self.blocks.iter().flat_map(|block| (0..self.size).map(move |test| (block, test)))
        {
            let row = &mut stacked.row_mut(block.right * self.size + test)[block.left * trials..][..trials];
            match &*block.matrix {
                AxisMatrix::Diagonal(diagonal) => row[test] += block.factor * diagonal[test],
                AxisMatrix::Dense(matrix) => add_scaled(row, block.factor, matrix.row(test)),
            }
        }
        Some(stacked)
    }

    /// The core of the operator's image, with ranks `[operator's, train's]`.
    fn image(&self, core: &Core) -> Core {
        let mut image = Core::zeros(self.left * core.left, self.size, self.right * core.right);
        let mut part = vec![0.0; core.left * self.size * core.right];
        for block in &self.blocks {
            part.fill(0.0);
            block.matrix.apply(block.factor, core, &mut part);
            let rows = image.data[block.left * core.left * self.size * image.right..].chunks_mut(image.right);
            rows.zip(part.chunks(core.right)).for_each(|(to, from)| {
                add_scaled(&mut to[block.right * core.right..][..core.right], 1.0, from)
            });
        }
        image
    }
}

#[derive(Clone, Debug)]
pub struct Mpo {
    pub cores: Vec<OperatorCore>,
    /// No transposed block differs by more than rounding, as far as a probe can tell.
    pub symmetric: bool,
}

impl Mpo {
    pub fn identity(sizes: impl Iterator<Item = usize>) -> Self {
        let mut known = HashMap::new();
        let core = |size: usize| {
            let matrix =
                known.entry(size).or_insert_with(|| Arc::new(AxisMatrix::Diagonal(vec![1.0; size]))).clone();
            OperatorCore::new([1, 1], size, vec![Block { left: 0, right: 0, factor: 1.0, matrix }])
        };
        Self { cores: sizes.map(core).collect(), symmetric: true }
    }

    pub fn max_rank(&self) -> usize {
        self.cores.iter().map(|core| core.right).fold(1, usize::max)
    }

    /// The sum of two operators. The ranks add.
    pub fn plus(&self, other: &Self) -> Self {
        let last = self.cores.len() - 1;
        let core = |(axis, (own, other)): (usize, (&OperatorCore, &OperatorCore))| {
            let (rows, columns) =
                (if axis == 0 { 0 } else { own.left }, if axis == last { 0 } else { own.right });
            let moved = |block: &Block| Block {
                left: block.left + rows,
                right: block.right + columns,
                ..block.clone()
            };
            let blocks = own.blocks.iter().cloned().chain(other.blocks.iter().map(moved)).collect();
            OperatorCore { left: other.left + rows, right: other.right + columns, size: own.size, blocks }
        };
        let cores = self.cores.iter().zip(&other.cores).enumerate().map(core).collect();
        Self { cores, symmetric: self.symmetric && other.symmetric }
    }

    /// The ranks multiply.
    pub fn apply(&self, train: &Train) -> Train {
        train.map(|axis, core| self.cores[axis].image(core))
    }

    pub fn mirror(&mut self) {
        self.cores.reverse();
        for core in &mut self.cores {
            std::mem::swap(&mut core.left, &mut core.right);
            core.blocks.iter_mut().for_each(|block| std::mem::swap(&mut block.left, &mut block.right));
        }
    }

    /// For each axis, the operator with every other axis in its first function.
    pub fn averages(&self) -> Vec<Matrix> {
        let carried = |known: &[f64], core: &OperatorCore, rightward: bool| {
            let mut next = vec![0.0; if rightward { core.right } else { core.left }];
            for block in &core.blocks {
                let (from, to) =
                    if rightward { (block.left, block.right) } else { (block.right, block.left) };
                next[to] += known[from] * block.factor * block.matrix.first_entry();
            }
            next
        };
        let mut rights = vec![vec![1.0]];
        for core in self.cores.iter().rev() {
            rights.push(carried(&rights[rights.len() - 1], core, false));
        }
        let mut left = vec![1.0];
        let average = |(core, right): (&OperatorCore, &Vec<f64>)| {
            let mut sum = Matrix::zeros(core.size, core.size);
            for block in &core.blocks {
                block.matrix.add_to(left[block.left] * block.factor * right[block.right], &mut sum);
            }
            left = carried(&left, core, true);
            sum
        };
        self.cores.iter().zip(rights.iter().rev().skip(1)).map(average).collect()
    }
}
