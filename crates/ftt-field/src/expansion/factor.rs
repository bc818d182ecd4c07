//! One axis's core at a block of points, as a map of each point's vector. Vectors are `[point] × [rank]`.

use std::ops::Range;

use ftt_dense::{Matrix, add_scaled, dot, multiply_into, vectorised};
use ftt_train::Core;

use super::Features;
use super::carry::{Carry, Direction};
use super::train::Cells;
use crate::axis::Mesh;

/// With more features than this at a point, keeping the core's value there is quicker than finding it twice.
pub const MANY_FEATURES: usize = 32;

pub struct Factor<'a> {
    groups: Vec<Group<'a>>,
    /// The points, in the order of the groups.
    order: Vec<usize>,
}

/// Points at which the same features are not zero.
struct Group<'a> {
    element: usize,
    core: &'a Core,
    features: Range<usize>,
    /// `[feature] × [point]`
    values: Matrix,
    /// The core at each point, as `[left, point] × [right]`, if it is kept.
    formed: Option<Matrix>,
}

impl<'a> Factor<'a> {
    /// The derivative of this `order` of a core.
    pub fn new(features: &Features, core: &'a Core, coordinates: &[f64], order: usize) -> Self {
        if let Features::Polynomial(mesh) = features {
            let offsets = mesh.offsets();
            return Self::on_mesh(mesh, coordinates, order, |index| {
                (core, offsets[index]..offsets[index + 1])
            });
        }
        let values = features.sample(coordinates, order).t().to_matrix();
        let group = Group { element: 0, core, features: 0..core.size, values, formed: None };
        Self { groups: vec![group], order: (0..coordinates.len()).collect() }
    }

    pub fn on_cells(cells: &'a Cells, coordinates: &[f64]) -> Self {
        Self::on_mesh(&cells.mesh, coordinates, 0, |index| (&cells.cores[index], 0..cells.cores[index].size))
    }

    /// `part` says where an element's coefficients are.
    fn on_mesh(
        mesh: &Mesh,
        coordinates: &[f64],
        derivative: usize,
        part: impl Fn(usize) -> (&'a Core, Range<usize>),
    ) -> Self {
        let (order, ends) = sorted_by_element(mesh, coordinates);
        let mut groups = Vec::new();
        let mut start = 0;
        for (index, (element, end)) in mesh.elements.iter().zip(ends).enumerate() {
            if end > start {
                let (core, features) = part(index);
                let locals: Vec<f64> =
                    order[start..end].iter().map(|&p| element.local(coordinates[p])).collect();
                groups.push(Group {
                    element: index,
                    core,
                    features,
                    values: mesh.basis(index, &locals, derivative),
                    formed: None,
                });
            }
            start = end;
        }
        Self { groups, order }
    }

    /// Leaves a factor on these `cells` only their rough terms.
    pub fn roughen(&mut self, cells: &Cells) {
        self.groups.iter_mut().for_each(|group| group.features = 0..cells.rough_terms[group.element]);
    }

    /// Prepares for use in both directions.
    pub fn keep_cores(&mut self) {
        self.groups.iter_mut().filter(|group| group.features.len() > MANY_FEATURES).for_each(Group::form);
    }

    pub fn apply(&self, direction: Direction, inputs: &Matrix) -> Matrix {
        let rank = match direction {
            Direction::Forward => self.groups[0].core.right,
            Direction::Backward => self.groups[0].core.left,
        };
        let mut result = Matrix::zeros(inputs.rows(), rank);
        let scratch = &mut Vec::new();
        let mut start = 0;
        for Group { core, features, values, formed, .. } in &self.groups {
            let rows = &self.order[start..start + values.columns()];
            let outputs = &mut result;
            match formed {
                Some(formed) => apply_formed(direction, formed, rows, inputs, outputs),
                None => Carry {
                    direction,
                    core,
                    features: features.clone(),
                    values,
                    rows,
                    inputs,
                    outputs,
                    scratch,
                }
                .run(),
            }
            start += rows.len();
        }
        result
    }
}

/// A counting sort: the points' indices, and where each element's end among them.
fn sorted_by_element(mesh: &Mesh, coordinates: &[f64]) -> (Vec<usize>, Vec<usize>) {
    let homes: Vec<usize> = coordinates.iter().map(|&x| mesh.locate(x)).collect();
    let mut places = vec![0; mesh.elements.len() + 1];
    homes.iter().for_each(|&home| places[home + 1] += 1);
    for index in 1..places.len() {
        places[index] += places[index - 1];
    }
    let mut order = vec![0; homes.len()];
    for (p, &home) in homes.iter().enumerate() {
        order[places[home]] = p;
        places[home] += 1;
    }
    (order, places)
}

impl Group<'_> {
    fn form(&mut self) {
        let Core { left, size, right, .. } = *self.core;
        let count = self.values.columns();
        let mut formed = Matrix::zeros(left * count, right);
        for (a, rows) in formed.data_mut().chunks_mut(count * right).enumerate() {
            let slice =
                self.core.tall().row_range(a * size + self.features.start..a * size + self.features.end);
            multiply_into(rows, false, 1.0, self.values.t(), slice);
        }
        self.formed = Some(formed);
    }
}

fn apply_formed(
    direction: Direction,
    formed: &Matrix,
    rows: &[usize],
    inputs: &Matrix,
    outputs: &mut Matrix,
) {
    vectorised(
        #[inline(always)]
        || {
            for (a, slices) in formed.data().chunks_exact(rows.len() * formed.columns()).enumerate() {
                for (slice, &row) in slices.chunks_exact(formed.columns()).zip(rows) {
                    match direction {
                        Direction::Forward => add_scaled(outputs.row_mut(row), inputs[(row, a)], slice),
                        Direction::Backward => outputs[(row, a)] = dot(slice, inputs.row(row)),
                    }
                }
            }
        },
    );
}
