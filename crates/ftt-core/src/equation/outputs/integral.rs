//! The mean of a formula in `u` over the bounding box, by the best way that the formula allows.

use std::collections::BTreeMap;

use ftt_dense::Matrix;
use ftt_field::axis::{Mesh, Quadrature};
use ftt_field::expansion::Expansion;
use ftt_field::field::Program;
use ftt_field::separate::{Action, Landmarks, Separator, Term, cross, resolve};
use ftt_field::{Field, Interrupt, Result};
use ftt_train::{Train, Wide};
use quad::{Domain, Interval};

use super::contraction::Contractions;
use super::polynomial::{Monomial, monomials};
use super::snapshot::Snapshot;
use crate::discrete::Rough;
use crate::problem::{Derivative, Symbol};

/// For one, two and three axes: the nodes on each that a grid has at least, for the kinks of a formula like `|u|`.
const GRID_NODES: [usize; 3] = [6000, 400, 48];

/// A grid's cells have this many nodes. Its error is the change from one with [`COARSE_CELL_NODES`].
const CELL_NODES: usize = 9;
const COARSE_CELL_NODES: usize = 7;

/// A cell spans this many of its element's degrees at most, so that its rule holds a low power of `u`.
const DEGREES_PER_CELL: usize = 4;

/// The highest rank of a sampled integrand.
const SAMPLED_RANK: usize = 100;

/// A mean, and its error: an absolute part, and a share of the mean of the integrand's size.
#[derive(Clone, Copy)]
pub struct Mean {
    pub value: Wide,
    pub absolute_error: Wide,
    pub relative_error: f64,
}

pub struct Integrals<'a> {
    domain: &'a Domain,
    accuracy: f64,
    interrupt: &'a dyn Interrupt,
    contractions: Contractions<'a>,
}

impl<'a> Integrals<'a> {
    pub fn new(domain: &'a Domain, accuracy: f64, interrupt: &'a dyn Interrupt) -> Self {
        Self {
            domain,
            accuracy,
            interrupt,
            contractions: Contractions::new(Separator::new(domain, accuracy, interrupt)),
        }
    }

    pub fn mean(&mut self, snapshot: &Snapshot, formula: &Field) -> Result<Mean> {
        let is_rough = |monomial: &Monomial| Rough::new(&monomial.coefficient, self.domain.sides()).is_some();
        let suits_grid = snapshot.dimension() <= GRID_NODES.len();
        match monomials(formula, snapshot.dimension()) {
            Some(terms)
                if !suits_grid || terms.iter().all(|term| term.unknowns.len() < 2 || !is_rough(term)) =>
            {
                self.contracted(snapshot, terms)
            }
            _ if suits_grid => self.on_grid(snapshot, formula),
            _ => self.sampled(snapshot, formula),
        }
    }

    fn contracted(&mut self, snapshot: &Snapshot, monomials: Vec<Monomial>) -> Result<Mean> {
        let mut mean = Mean { value: 0.0.into(), absolute_error: 0.0.into(), relative_error: 0.0 };
        let one = Train::product(snapshot.meshes.iter().map(|mesh| mesh.one()));
        // By the orders in time of their unknowns.
        let mut groups: BTreeMap<Vec<usize>, Vec<Term>> = BTreeMap::new();
        for Monomial { coefficient, unknowns } in
            monomials.into_iter().filter(|term| !term.coefficient.is_zero())
        {
            let derivative = |&coordinate: &usize| match snapshot.outputs.symbol(coordinate) {
                Some(&Symbol::Unknown(derivative)) => derivative,
                _ => Derivative::Value,
            };
            let derivatives: Vec<Derivative> = unknowns.iter().map(derivative).collect();
            if let Some(rough) =
                Rough::new(&coefficient, self.domain.sides()).filter(|_| derivatives.len() < 2)
            {
                let weight = rough.projected(&snapshot.meshes, self.domain.sides(), self.accuracy);
                mean.value = mean.value
                    + weight.dot(&derivatives.first().map_or(one.clone(), |&only| snapshot.train(only)));
                continue;
            }
            let (orders, axes): (Vec<_>, Vec<_>) =
                derivatives.into_iter().map(|derivative| snapshot.split(derivative)).unzip();
            let sides = axes.into_iter().zip([Action::orders(1, 0), Action::orders(0, 1)]);
            let actions =
                sides.flat_map(|(axes, action)| axes.into_iter().map(move |axis| (axis, action))).collect();
            groups.entry(orders).or_default().push(Term { coefficient, actions });
        }
        for (orders, terms) in groups {
            let train = |side: usize| orders.get(side).map(|&order| &snapshot.rates[order].train);
            let (part, error) =
                self.contractions.mean(&terms, &snapshot.meshes, train(0).unwrap_or(&one), train(1))?;
            mean.value = mean.value + part;
            mean.relative_error = mean.relative_error.max(error);
        }
        Ok(mean)
    }

    fn on_grid(&self, snapshot: &Snapshot, formula: &Field) -> Result<Mean> {
        let cells = |(axis, &side): (usize, &Interval)| {
            let functions = parts_along(formula, axis);
            let data =
                resolve(&functions, (axis, side), &Landmarks::find(&functions, side), &[], self.accuracy)?
                    .mesh;
            Ok(cell_ends(
                &snapshot.meshes[axis].overlay(&data, usize::max),
                GRID_NODES[snapshot.dimension() - 1],
            ))
        };
        let cells = self.domain.sides().iter().enumerate().map(cells).collect::<Result<Vec<_>>>()?;
        let [fine, coarse] = [CELL_NODES, COARSE_CELL_NODES].map(|nodes| {
            let rule = |(ends, side): (&Vec<f64>, &Interval)| {
                let mut rule = Quadrature::default();
                rule.push(ends, nodes, side.length());
                rule
            };
            grid_sum(snapshot, formula, &cells.iter().zip(self.domain.sides()).map(rule).collect::<Vec<_>>())
        });
        Ok(Mean { value: fine.into(), absolute_error: (fine - coarse).abs().into(), relative_error: 0.0 })
    }

    fn sampled(&self, snapshot: &Snapshot, formula: &Field) -> Result<Mean> {
        let dimension = snapshot.dimension();
        let as_field = |(_, derivative): (usize, Derivative)| {
            let expansion: Expansion = snapshot.expansion(derivative);
            Field::from_fn(dimension, move |point| expansion.values(point)[0])
        };
        let unknowns: Vec<Field> = snapshot.unknowns(formula).into_iter().map(as_field).collect();
        let meaning = |coordinate: usize| {
            coordinate.checked_sub(dimension).map_or(ftt_field::x(coordinate), |k| unknowns[k].clone())
        };
        let integrand = snapshot.packed(formula).substitute(&meaning);
        let crossed = cross(&integrand, self.domain.bounds(), self.accuracy, SAMPLED_RANK, self.interrupt)?;
        let value = crossed.expansion.integral(&Domain::union(&[self.domain.bounds().clone()])?);
        Ok(Mean { value, absolute_error: 0.0.into(), relative_error: crossed.error })
    }
}

/// The largest parts of a formula that depend on `axis` alone, as functions of axis 0; and the constant.
fn parts_along(formula: &Field, axis: usize) -> Vec<Field> {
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
