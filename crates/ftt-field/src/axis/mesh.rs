//! Piecewise polynomials on one axis: Legendre's, or under a normal density their like.

use ftt_dense::{Matrix, View};
use quad::{Interval, Rule};
use serde::{Deserialize, Serialize};

use super::normal::{self, Recurrence};

/// A subinterval and the degree of the polynomials on it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Element {
    pub lower: f64,
    pub upper: f64,
    pub degree: usize,
    /// The standard normal density takes the place of a flat one, on every element of its mesh.
    #[serde(default, rename = "normal", skip_serializing_if = "std::ops::Not::not")]
    pub is_normal: bool,
}

impl Element {
    pub fn new(lower: f64, upper: f64, degree: usize) -> Self {
        Self { lower, upper, degree, is_normal: false }
    }

    /// Its length, or its probability.
    pub fn mass(self) -> f64 {
        if self.is_normal { normal::mass(self.lower, self.upper) } else { self.length() }
    }

    /// Gauss's rule under its density: `count` nodes on [−1, 1], and weights that add up to 1.
    pub fn gauss_rule(self, count: usize) -> (Vec<f64>, Vec<f64>) {
        if self.is_normal {
            return Recurrence::on([self.lower, self.upper], count).rule(count);
        }
        let rule = Rule::composite(&[-1.0, 1.0], count);
        (rule.nodes().to_vec(), rule.weights().iter().map(|weight| weight / 2.0).collect())
    }

    pub fn length(self) -> f64 {
        self.upper - self.lower
    }

    /// `x` on the scale where the ends are −1 and 1.
    pub fn local(self, x: f64) -> f64 {
        ((x - self.lower) - (self.upper - x)) / self.length()
    }
}

/// The derivatives of `order` of the Legendre polynomials up to `degree`: `[polynomial] × [point]`.
/// By Bonnet's recurrence (Abramowitz and Stegun, 8.5.3).
pub fn legendre(degree: usize, points: &[f64], order: usize) -> Matrix {
    let count = points.len();
    // A row of zeros stands for P_{−1}.
    let mut values = vec![0.0; (degree + 2) * count];
    values[count..2 * count].fill(1.0);
    for k in 0..degree {
        let (known, next) = values[k * count..].split_at_mut(2 * count);
        let (a, b) = ((2 * k + 1) as f64 / (k + 1) as f64, k as f64 / (k + 1) as f64);
        for (((next, previous), current), t) in
            next.iter_mut().zip(&known[..count]).zip(&known[count..]).zip(points)
        {
            *next = a * t * current - b * previous;
        }
    }
    // P′_{k+1} = P′_{k−1} + (2k + 1) P_k
    for _ in 0..order {
        let mut slopes = vec![0.0; values.len()];
        for (at, k) in (0..degree).flat_map(|k| (k * count..(k + 1) * count).map(move |at| (at, k))) {
            slopes[at + 2 * count] = slopes[at] + (2 * k + 1) as f64 * values[at + count];
        }
        values = slopes;
    }
    values.drain(..count);
    Matrix::new(degree + 1, count, values)
}

/// Elements that follow each other. The basis is each element's orthogonal polynomials, scaled to mean
/// square 1 over the whole mesh, so it is orthonormal under the normalised measure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Mesh {
    pub elements: Vec<Element>,
}

/// A rule under the normalised measure.
#[derive(Clone, Debug, Default)]
pub struct Quadrature {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Quadrature {
    pub fn push(&mut self, breakpoints: &[f64], points: usize, length: f64) {
        let rule = Rule::composite(breakpoints, points);
        self.nodes.extend(rule.nodes());
        self.weights.extend(rule.weights().iter().map(|weight| weight / length));
    }

    pub fn root_weights(&self) -> Vec<f64> {
        self.weights.iter().map(|weight| weight.sqrt()).collect()
    }
}

impl Mesh {
    pub fn uniform(breakpoints: &[f64], degree: usize) -> Self {
        Self { elements: breakpoints.windows(2).map(|ends| Element::new(ends[0], ends[1], degree)).collect() }
    }

    /// With the density of this side.
    pub fn under(mut self, side: Interval) -> Self {
        self.elements.iter_mut().for_each(|element| element.is_normal = side.is_normal());
        self
    }

    pub fn is_normal(&self) -> bool {
        self.elements[0].is_normal
    }

    /// Its length, or its probability.
    pub fn mass(&self) -> f64 {
        Element { upper: self.upper(), ..self.elements[0] }.mass()
    }

    pub fn lower(&self) -> f64 {
        self.elements[0].lower
    }

    pub fn upper(&self) -> f64 {
        self.elements[self.elements.len() - 1].upper
    }

    pub fn length(&self) -> f64 {
        self.upper() - self.lower()
    }

    pub fn size(&self) -> usize {
        self.elements.iter().map(|element| element.degree + 1).sum()
    }

    /// Where each element's basis functions start, and last the size.
    pub fn offsets(&self) -> Vec<usize> {
        let mut offsets = vec![0];
        self.elements
            .iter()
            .for_each(|element| offsets.push(offsets[offsets.len() - 1] + element.degree + 1));
        offsets
    }

    pub fn breakpoints(&self) -> Vec<f64> {
        self.elements.iter().map(|element| element.lower).chain([self.upper()]).collect()
    }

    /// The coefficients of the constant 1.
    pub fn one(&self) -> Vec<f64> {
        let mut coefficients = vec![0.0; self.size()];
        for (element, offset) in self.elements.iter().zip(self.offsets()) {
            coefficients[offset] = (element.mass() / self.mass()).sqrt();
        }
        coefficients
    }

    /// A breakpoint belongs to the element above it, and a point outside to the nearest.
    pub fn locate(&self, x: f64) -> usize {
        self.elements.partition_point(|element| element.upper <= x).min(self.elements.len() - 1)
    }

    /// A derivative of one element's basis functions at local coordinates: `[function] × [point]`.
    pub fn basis(&self, index: usize, locals: &[f64], order: usize) -> Matrix {
        let element = self.elements[index];
        let share = self.mass() / element.mass();
        let stretch = (2.0 / element.length()).powi(order as i32);
        if element.is_normal {
            let (degree, ends) = (element.degree, [element.lower, element.upper]);
            let values = Recurrence::on(ends, degree + 1).polynomials(degree, locals, order);
            return values.scale_rows(&vec![share.sqrt() * stretch; degree + 1]);
        }
        let scales: Vec<f64> =
            (0..=element.degree).map(|k| ((2 * k + 1) as f64 * share).sqrt() * stretch).collect();
        legendre(element.degree, locals, order).scale_rows(&scales)
    }

    /// Only one element's functions are not zero at a point. This visits each element that holds some of the
    /// `chosen` points, with their indices and its [`basis`](Self::basis) at them.
    pub fn for_each_element(
        &self,
        points: &[f64],
        chosen: impl Iterator<Item = usize>,
        order: usize,
        mut visit: impl FnMut(usize, &[usize], Matrix),
    ) {
        let mut sorted: Vec<(usize, usize)> = chosen.map(|p| (self.locate(points[p]), p)).collect();
        sorted.sort_unstable();
        for group in sorted.chunk_by(|a, b| a.0 == b.0) {
            let index = group[0].0;
            let element = self.elements[index];
            let (held, locals): (Vec<_>, Vec<_>) =
                group.iter().map(|&(_, p)| (p, element.local(points[p]))).unzip();
            visit(index, &held, self.basis(index, &locals, order));
        }
    }

    /// `[point] × [basis function]`
    pub fn sample(&self, points: &[f64], order: usize) -> Matrix {
        let offsets = self.offsets();
        let mut values = Matrix::zeros(points.len(), self.size());
        self.for_each_element(points, 0..points.len(), order, |index, held, basis| {
            for (column, &p) in held.iter().enumerate() {
                let row = &mut values.row_mut(p)[offsets[index]..offsets[index + 1]];
                row.iter_mut().enumerate().for_each(|(k, value)| *value = basis[(k, column)]);
            }
        });
        values
    }

    /// The same times `[basis function] × [column]`, without the zeros, which on a fine mesh are nearly all.
    pub fn combined(&self, points: &[f64], order: usize, coefficients: View) -> Matrix {
        let offsets = self.offsets();
        let mut values = Matrix::zeros(points.len(), coefficients.columns());
        self.for_each_element(points, 0..points.len(), order, |index, held, basis| {
            let part = basis.t().times(coefficients.row_range(offsets[index]..offsets[index + 1]));
            held.iter().enumerate().for_each(|(row, &p)| values.row_mut(p).copy_from_slice(part.row(row)));
        });
        values
    }

    /// The values of an expansion, which is 0 outside the mesh.
    pub fn values(&self, coefficients: &[f64], points: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        let inside = (0..points.len()).filter(|&p| !(points[p] < self.lower() || points[p] > self.upper()));
        let offsets = self.offsets();
        self.for_each_element(points, inside, 0, |index, held, basis| {
            let sums = View::new(&coefficients[offsets[index]..offsets[index + 1]], 1, basis.rows())
                .times(basis.view());
            held.iter().zip(sums.data()).for_each(|(&p, &sum)| values[p] = sum);
        });
    }

    /// The pieces between both meshes' breakpoints, with a degree made from the two there. If either has a density, so do they.
    pub fn overlay(&self, other: &Mesh, degree: impl Fn(usize, usize) -> usize) -> Mesh {
        let mut ends = [self.breakpoints(), other.breakpoints()].concat();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        ends.retain(|end| (self.lower()..=self.upper()).contains(end));
        let mut overlay = Mesh::uniform(&ends, 0);
        for piece in &mut overlay.elements {
            let [first, second] = [self, other].map(|mesh| mesh.elements[mesh.locate(piece.lower)].degree);
            piece.degree = degree(first, second);
            piece.is_normal = self.is_normal() || other.is_normal();
        }
        overlay
    }

    /// Whether every function of `other` is one of this mesh's, as far as their degrees show.
    pub fn holds(&self, other: &Mesh) -> bool {
        self.overlay(other, |here, there| usize::from(here < there))
            .elements
            .iter()
            .all(|piece| piece.degree == 0)
    }

    /// One node for each basis function. It integrates the product of any two.
    pub fn quadrature(&self) -> Quadrature {
        let mut rule = Quadrature::default();
        for element in &self.elements {
            if element.is_normal {
                let (locals, shares) = element.gauss_rule(element.degree + 1);
                rule.nodes.extend(locals.iter().map(|t| element.lower + element.length() * (1.0 + t) / 2.0));
                rule.weights.extend(shares.iter().map(|share| share * element.mass() / self.mass()));
            } else {
                rule.push(&[element.lower, element.upper], element.degree + 1, self.length());
            }
        }
        rule
    }

    /// Takes values at the nodes of `rule` to the coefficients of their L² projection.
    pub fn projector(&self, rule: &Quadrature) -> Matrix {
        self.sample(&rule.nodes, 0).scale_rows(&rule.weights).t().to_matrix()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projection_keeps_a_cubic_and_its_derivatives() {
        let mesh = Mesh::uniform(&[1.0, 1.5, 4.0], 5);
        let rule = mesh.quadrature();
        let coefficients =
            mesh.projector(&rule).times(Matrix::from_fn(12, 1, |q, _| rule.nodes[q].powi(3)).view());
        assert!(
            (ftt_dense::dot(coefficients.data(), coefficients.data()) - (4f64.powi(7) - 1.0) / 21.0).abs()
                < 1e-11
        );
        for (order, want) in [8.0, 12.0, 12.0].into_iter().enumerate() {
            assert!((mesh.sample(&[2.0], order).times(coefficients.view())[(0, 0)] - want).abs() < 1e-12);
        }
    }
}
