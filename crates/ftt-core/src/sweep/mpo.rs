//! Operators as trains of matrices, and the integrals that fill them.

use std::sync::Arc;

use ftt_dense::{Matrix, View, add_scaled, multiply_into};
use ftt_field::axis::{Mesh, Quadrature};
use ftt_field::separate::{Atom, Place, Site};
use ftt_field::{Field, Result, require};
use ftt_train::{Core, Train};
use quad::Side;

use super::family::Family;
use super::space::Space;

/// `[test function] × [trial function]`
#[derive(Clone, Debug)]
pub enum AxisMatrix {
    Diagonal(Vec<f64>),
    Dense(Matrix),
}

impl AxisMatrix {
    /// Diagonal if what lies off the diagonal is rounding. `floor` is a diagonal entry too small to matter.
    pub fn new(matrix: Matrix, floor: f64) -> Self {
        let (diagonal, size) = (matrix.diagonal(), matrix.rows());
        let roots: Vec<f64> = diagonal.iter().map(|entry| (entry.abs() + floor).sqrt()).collect();
        let is_small = |i: usize, j: usize| i == j || matrix[(i, j)].abs() <= 3e-14 * roots[i] * roots[j];
        if !(0..size).all(|i| (0..size).all(|j| is_small(i, j))) {
            return Self::Dense(matrix);
        }
        let is_identity = diagonal.iter().all(|entry| (entry - 1.0).abs() < 3e-14);
        Self::Diagonal(if is_identity { vec![1.0; size] } else { diagonal })
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Diagonal(diagonal) => diagonal.len(),
            Self::Dense(matrix) => matrix.rows(),
        }
    }

    pub fn add_to(&self, factor: f64, sum: &mut Matrix) {
        match self {
            Self::Diagonal(diagonal) => {
                diagonal.iter().enumerate().for_each(|(k, entry)| sum[(k, k)] += factor * entry)
            }
            Self::Dense(matrix) => add_scaled(sum.data_mut(), factor, matrix.data()),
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
                for ((sum, row), entry) in
                    sum.chunks_mut(core.right).zip(core.data.chunks(core.right)).zip(diagonal.iter().cycle())
                {
                    add_scaled(sum, factor * entry, row);
                }
            }
        }
    }

    /// Between two spaces of one mesh; `None` stands for all its Legendre polynomials.
    pub fn restricted(&self, test: &Space, trial: Option<&Space>) -> Self {
        let rows = match self {
            Self::Diagonal(diagonal) => test.basis.t().to_matrix().scale_columns(diagonal),
            Self::Dense(matrix) => test.basis.t().times(matrix.view()),
        };
        match trial {
            Some(trial) => Self::new(rows.times(trial.basis.view()), 0.0),
            None => Self::Dense(rows),
        }
    }
}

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
    /// From the matrix of each of the site's atoms.
    pub fn new(site: &Site, size: usize, matrices: &[Arc<AxisMatrix>]) -> Self {
        let (mut entries, mut blocks) = (site.entries.clone(), Vec::new());
        entries.sort_by_key(|entry| (entry.left, entry.right));
        for place in entries.chunk_by(|a, b| (a.left, a.right) == (b.left, b.right)) {
            let (left, right) = (place[0].left, place[0].right);
            let dense: Vec<_> = place
                .iter()
                .filter_map(|e| if let AxisMatrix::Dense(m) = &*matrices[e.atom] { Some(m) } else { None })
                .collect();
            // Dense matrices at one place are added up once. A lone one stays shared with like axes.
            if dense.len() > 1 {
                let mut sum = Matrix::zeros(size, dense[0].columns());
                place.iter().for_each(|entry| matrices[entry.atom].add_to(entry.value, &mut sum));
                blocks.push(Block { left, right, factor: 1.0, matrix: Arc::new(AxisMatrix::Dense(sum)) });
            } else {
                blocks.extend(place.iter().map(|entry| Block {
                    left,
                    right,
                    factor: entry.value,
                    matrix: matrices[entry.atom].clone(),
                }));
            }
        }
        Self { left: site.left, right: site.right, size, blocks }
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
}

/// Integrates atoms against the Legendre polynomials of a mesh, exactly for the data's own polynomials.
pub struct Integrator<'a> {
    family: &'a Family,
    mesh: &'a Mesh,
    rule: Quadrature,
    /// Each element's first node, and its polynomials and their two derivatives at its nodes.
    elements: Vec<(usize, [Matrix; 3])>,
}

impl<'a> Integrator<'a> {
    pub fn new(family: &'a Family, mesh: &'a Mesh) -> Self {
        let rule = mesh.overlay(&family.data, |own, data| own + data / 2 + 1).quadrature();
        let element = |index: usize| {
            let (own, first) =
                (mesh.elements[index], rule.nodes.partition_point(|&x| x < mesh.elements[index].lower));
            let locals: Vec<f64> =
                rule.nodes[first..].iter().take_while(|&&x| x < own.upper).map(|&x| own.local(x)).collect();
            (first, [0, 1, 2].map(|order| mesh.basis(index, &locals, order)))
        };
        Self { family, mesh, elements: (0..mesh.elements.len()).map(element).collect(), rule }
    }

    fn weighted(&self, function: &Field) -> Vec<f64> {
        function
            .values(&self.rule.nodes, 1)
            .iter()
            .zip(&self.rule.weights)
            .map(|(value, weight)| value * weight)
            .collect()
    }

    /// The limit at `position` from one side.
    fn limit(&self, function: &Field, position: f64, side: Side) -> f64 {
        function.at(&[position + side.normal() * 4e-15 * self.mesh.length().max(position.abs())])
    }

    /// The value at an edge; where the formula has none, as `x log x` at 0, its limit.
    pub fn edge_value(&self, function: &Field, position: f64) -> Result<f64> {
        let inward = if position == self.mesh.upper() { Side::Lower } else { Side::Upper };
        let value = Some(function.at(&[position]))
            .filter(|value| !value.is_nan())
            .unwrap_or_else(|| self.limit(function, position, inward));
        require!(
            value.is_finite(),
            "a coefficient or the boundary data are not finite on the face at {position}"
        );
        Ok(value)
    }

    /// `⟨function, φ⟩` for each Legendre polynomial.
    pub fn projection(&self, function: &Field) -> Vec<f64> {
        let weighted = self.weighted(function);
        let own = |(first, [values, ..]): &(usize, [Matrix; 3])| {
            values.times(View::new(&weighted[*first..][..values.columns()], values.columns(), 1))
        };
        self.elements.iter().map(own).flat_map(Matrix::into_data).collect()
    }

    pub fn vector(&self, atom: &Atom) -> Result<Vec<f64>> {
        let Place::At(bits) = atom.action.place else { return Ok(self.projection(&atom.function)) };
        let mut values = super::space::value_at(self.mesh, f64::from_bits(bits));
        ftt_dense::scale(
            &mut values,
            self.edge_value(&atom.function, f64::from_bits(bits))? / self.mesh.length(),
        );
        Ok(values)
    }

    pub fn matrix(&self, atom: &Atom) -> Result<AxisMatrix> {
        let (size, trial, test) =
            (self.mesh.size(), usize::from(atom.action.trial), usize::from(atom.action.test));
        let outer =
            |a: Vec<f64>, b: Vec<f64>| Ok(AxisMatrix::Dense(Matrix::from_fn(size, size, |i, j| a[i] * b[j])));
        match (atom.action.place, atom.function.constant()) {
            (Place::At(bits), _) => {
                return outer(self.vector(atom)?, super::space::value_at(self.mesh, f64::from_bits(bits)));
            }
            (Place::Means, _) => return outer(self.vector(atom)?, self.projection(&1.0.into())),
            (_, Some(constant)) if trial + test == 0 => {
                return Ok(AxisMatrix::Diagonal(vec![constant; size]));
            }
            _ => {}
        }
        let (weighted, mut matrix) = (self.weighted(&atom.function), Matrix::zeros(size, size));
        for (index, ((first, bases), offset)) in self.elements.iter().zip(self.mesh.offsets()).enumerate() {
            let mut block = bases[test].clone().scale_columns(&weighted[*first..]).times(bases[trial].t());
            for side in Side::BOTH.into_iter().filter(|_| trial == 2) {
                let [value, slope] = [0, 1].map(|order| self.mesh.basis(index, &[side.normal()], order));
                let factor =
                    -side.normal() * self.mean_at_end(&atom.function, index, side) / self.mesh.length();
                multiply_into(block.data_mut(), true, factor, value.view(), slope.t());
            }
            (0..block.rows()).for_each(|row| {
                matrix.row_mut(offset + row)[offset..][..block.rows()].copy_from_slice(block.row(row))
            });
        }
        Ok(AxisMatrix::Dense(matrix))
    }

    /// `c u″` is taken element by element, less the flux through each end. With the mean of `c`'s two sides
    /// there, that is the usual weak form where `c` is smooth, and asks for a continuous `u′` where it jumps.
    fn mean_at_end(&self, function: &Field, index: usize, side: Side) -> f64 {
        let (element, interval) = (self.mesh.elements[index], self.family.interval);
        let position = if side == Side::Lower { element.lower } else { element.upper };
        let [below, above] = Side::BOTH.map(|from| match position == interval.end(from) {
            false => self.limit(function, position, from),
            true if self.family.ends.periodic => {
                self.limit(function, interval.lower() + interval.upper() - position, from)
            }
            true => {
                self.limit(function, position, if from == Side::Lower { Side::Upper } else { Side::Lower })
            }
        });
        (below + above) / 2.0
    }
}
