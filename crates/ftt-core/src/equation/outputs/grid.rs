//! The mean of any formula in `u` on a grid of Gauss nodes, in a few dimensions.

use ftt_dense::Matrix;
use ftt_field::axis::{Mesh, Quadrature};
use ftt_field::field::Program;
use ftt_field::separate::{Landmarks, resolve};
use ftt_field::{Field, Result};
use ftt_train::{Train, Wide};
use quad::{Domain, Interval};

use super::snapshot::Snapshot;
use crate::problem::Derivative;

pub const MOST_AXES: usize = 3;

/// For one, two and three axes: the nodes on each that a grid has at least, for the kinks of a formula like `|u|`.
const GRID_NODES: [usize; MOST_AXES] = [6000, 400, 48];

/// A grid's cells have this many nodes. Its error is the change from one with [`COARSE_CELL_NODES`].
const CELL_NODES: usize = 9;
const COARSE_CELL_NODES: usize = 7;

/// A cell spans this many of its element's degrees at most, so that its rule holds a low power of `u`.
const DEGREES_PER_CELL: usize = 4;

/// The mean, and its error. The formula's one-axis parts are resolved to `accuracy`.
pub fn mean(snapshot: &Snapshot, formula: &Field, domain: &Domain, accuracy: f64) -> Result<[f64; 2]> {
    let cells = |(axis, &side): (usize, &Interval)| {
        let functions = parts_along(formula, axis);
        let data = resolve(&functions, (axis, side), &Landmarks::find(&functions, side), &[], accuracy)?.mesh;
        Ok(cell_ends(&snapshot.meshes[axis].overlay(&data, usize::max), GRID_NODES[snapshot.dimension() - 1]))
    };
    let cells = domain.sides().iter().enumerate().map(cells).collect::<Result<Vec<_>>>()?;
    let [fine, coarse] = [CELL_NODES, COARSE_CELL_NODES].map(|nodes| {
        let rule = |(ends, side): (&Vec<f64>, &Interval)| {
            let mut rule = Quadrature::default();
            rule.push(ends, nodes, side.length());
            rule
        };
        grid_sum(snapshot, formula, &cells.iter().zip(domain.sides()).map(rule).collect::<Vec<_>>())
    });
    Ok([fine, (fine - coarse).abs()])
}

/// The largest parts of a formula that depend on `axis` alone, as functions of axis 0; and the constant.
pub fn parts_along(formula: &Field, axis: usize) -> Vec<Field> {
    let nodes = Field::nodes(std::slice::from_ref(formula), Field::couples_axes);
    let parts = nodes.into_iter().filter(|node| node.span() == Some((axis, axis)));
    parts.map(|part| part.substitute(&|_| ftt_field::x(0))).chain([1.0.into()]).collect()
}

/// Cells that crowd toward each element's ends, as its polynomials' waves do.
fn cell_ends(mesh: &Mesh, least_nodes: usize) -> Vec<f64> {
    let mut ends = vec![mesh.lower()];
    for element in &mesh.elements {
        let for_kinks = (least_nodes as f64 * element.length() / mesh.length()) as usize / CELL_NODES;
        let count = for_kinks.max(element.degree / DEGREES_PER_CELL + 1);
        let share = |k: usize| (1.0 - (std::f64::consts::PI * k as f64 / count as f64).cos()) / 2.0;
        ends.extend((1..count).map(|k| element.lower + element.length() * share(k)).chain([element.upper]));
    }
    ends
}

/// Over the product of the `rules`, one line of the last axis at a time.
fn grid_sum(snapshot: &Snapshot, formula: &Field, rules: &[Quadrature]) -> f64 {
    let at_nodes = |(_, derivative): (usize, Derivative)| {
        snapshot
            .train(derivative)
            .map(|axis, core| core.mapped(snapshot.meshes[axis].sample(&rules[axis].nodes, 0).view()))
    };
    let trains: Vec<Train> = snapshot.unknowns(formula).into_iter().map(at_nodes).collect();
    let scales =
        trains.iter().map(|train| Matrix::new(1, 1, vec![Wide::new(1.0, train.exponent).to_f64()])).collect();
    Grid { program: Program::new(&[snapshot.packed(formula)]), rules, trains }.sum(&mut Vec::new(), scales)
}

struct Grid<'a> {
    program: Program,
    rules: &'a [Quadrature],
    /// Each unknown at the nodes.
    trains: Vec<Train>,
}

impl Grid<'_> {
    /// Over the axes after those of `point`. `rows` are the trains' products up to there.
    fn sum(&self, point: &mut Vec<f64>, rows: Vec<Matrix>) -> f64 {
        let (axis, rule) = (point.len(), &self.rules[point.len()]);
        let lines: Vec<_> =
            self.trains.iter().zip(&rows).map(|(train, row)| train.cores[axis].after(row.view())).collect();
        if axis + 1 == self.rules.len() {
            let at_node = |(k, &node): (usize, &f64)| {
                point.iter().copied().chain([node]).chain(lines.iter().map(move |line| line.data[k]))
            };
            let points: Vec<f64> = rule.nodes.iter().enumerate().flat_map(at_node).collect();
            return ftt_dense::dot(self.program.run(&points, axis + 1 + lines.len()).data(), &rule.weights);
        }
        let mut sum = 0.0;
        for (k, (&node, weight)) in rule.nodes.iter().zip(&rule.weights).enumerate() {
            point.push(node);
            sum += weight
                * self.sum(
                    point,
                    lines.iter().map(|line| line.tall().row_range(k..k + 1).to_matrix()).collect(),
                );
            point.pop();
        }
        sum
    }
}
