//! The standard normal density on an interval, and the polynomials that are orthonormal under it.
//!
//! Their recurrence comes from Stieltjes's procedure, and their Gauss rules from its matrix (Gautschi, *Orthogonal
//! Polynomials: Computation and Approximation*, 2004). On a wide interval they are Hermite's.

use std::cell::RefCell;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::rc::Rc;

use ftt_dense::{Matrix, add_scaled, dot, norm, scale, symmetric_eigen};
use quad::Rule;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashMap;

/// Beyond the polynomials' own, so many nodes integrate the density to its last digit ten deviations out.
const DENSITY_NODES: usize = 80;
/// Recurrences are made for powers of two from this length, so that few are made.
const SHORTEST: usize = 16;
/// A thread forgets its recurrences when it has this many.
const MOST_KEPT: usize = 500;

/// The probability of an interval, to its own last digits however far out it lies.
pub fn mass(lower: f64, upper: f64) -> f64 {
    let beyond = |z: f64| libm::erfc(z * FRAC_1_SQRT_2) / 2.0;
    if lower + upper > 0.0 { beyond(lower) - beyond(upper) } else { beyond(-upper) - beyond(-lower) }
}

/// By the method of Box and Muller.
pub fn draw(rng: &mut ChaCha8Rng) -> f64 {
    (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos()
}

/// `links[k] p_{k+1} = (t − centres[k]) p_k − links[k−1] p_{k−1}`, where `t` is −1 and 1 at the interval's ends.
pub struct Recurrence {
    centres: Vec<f64>,
    links: Vec<f64>,
}

/// The bits of an interval's ends, and a count of polynomials.
type Request = ([u64; 2], usize);

thread_local! {
    static KNOWN: RefCell<FxHashMap<Request, Rc<Recurrence>>> = RefCell::default();
}

impl Recurrence {
    /// For at least `count` polynomials.
    pub fn on(ends: [f64; 2], count: usize) -> Rc<Self> {
        let count = count.next_power_of_two().max(SHORTEST);
        KNOWN.with_borrow_mut(|known| {
            if known.len() > MOST_KEPT {
                known.clear();
            }
            known
                .entry((ends.map(f64::to_bits), count))
                .or_insert_with(|| Rc::new(Self::new(ends, count)))
                .clone()
        })
    }

    fn new([lower, upper]: [f64; 2], count: usize) -> Self {
        let rule = Rule::composite(&[-1.0, 1.0], count + DENSITY_NODES);
        let nearest = 0f64.clamp(lower, upper);
        let root_weight = |(t, weight): (&f64, &f64)| {
            let z = (lower + upper + (upper - lower) * t) / 2.0;
            weight.sqrt() * ((nearest * nearest - z * z) / 4.0).exp()
        };
        // Each polynomial at the nodes, times the roots of the weights.
        let mut current: Vec<f64> = rule.nodes().iter().zip(rule.weights()).map(root_weight).collect();
        let length = norm(&current);
        scale(&mut current, 1.0 / length);
        let mut previous = vec![0.0; current.len()];
        let mut recurrence = Self { centres: Vec::new(), links: Vec::new() };
        for _ in 0..count {
            let mut next: Vec<f64> = current.iter().zip(rule.nodes()).map(|(value, t)| value * t).collect();
            add_scaled(&mut next, -recurrence.links.last().unwrap_or(&0.0), &previous);
            let centre = dot(&next, &current);
            add_scaled(&mut next, -centre, &current);
            let link = norm(&next);
            scale(&mut next, 1.0 / link);
            recurrence.centres.push(centre);
            recurrence.links.push(link);
            previous = std::mem::replace(&mut current, next);
        }
        recurrence
    }

    /// The derivatives of `order` of the polynomials up to `degree`: `[polynomial] × [point]`.
    pub fn polynomials(&self, degree: usize, points: &[f64], order: usize) -> Matrix {
        let mut values = Matrix::zeros(degree + 1, points.len());
        for derivative in 0..=order {
            let lower = std::mem::replace(&mut values, Matrix::zeros(degree + 1, points.len()));
            values.row_mut(0).fill(f64::from(derivative == 0));
            for k in 0..degree {
                for (p, t) in points.iter().enumerate() {
                    let before = if k == 0 { 0.0 } else { self.links[k - 1] * values[(k - 1, p)] };
                    let raised = (t - self.centres[k]) * values[(k, p)] + derivative as f64 * lower[(k, p)];
                    values[(k + 1, p)] = (raised - before) / self.links[k];
                }
            }
        }
        values
    }

    /// The nodes of Gauss's rule, in order, and its weights, which add up to 1.
    pub fn rule(&self, count: usize) -> (Vec<f64>, Vec<f64>) {
        let jacobi = Matrix::from_fn(count, count, |i, j| match i.abs_diff(j) {
            0 => self.centres[i],
            1 => self.links[i.min(j)],
            _ => 0.0,
        });
        let mut nodes = symmetric_eigen(jacobi.view()).0;
        nodes.sort_by(f64::total_cmp);
        // Christoffel's formula keeps the digits of the tiny weights, which the eigenvectors lose.
        let values = self.polynomials(count - 1, &nodes, 0).t().to_matrix();
        let weights = (0..count).map(|node| dot(values.row(node), values.row(node)).recip()).collect();
        (nodes, weights)
    }
}

#[test]
fn wide_rules_are_hermites_and_a_tail_has_its_mean() {
    let (nodes, weights) = Recurrence::on([-10.0, 10.0], 3).rule(3);
    assert!((10.0 * nodes[2] - 3f64.sqrt()).abs() < 1e-14 && (weights[1] - 2.0 / 3.0).abs() < 1e-14);
    // He₃′ / √6 at z = 2, on the scale of t.
    let slope = Recurrence::on([-10.0, 10.0], 4).polynomials(3, &[0.2], 1)[(3, 0)];
    assert!((slope - 90.0 / 6f64.sqrt()).abs() < 1e-12);

    let (nodes, weights) = Recurrence::on([6.0, 10.0], 40).rule(40);
    let mean = 8.0 + 2.0 * dot(&nodes, &weights);
    let density = |z: f64| (-z * z / 2.0).exp() / TAU.sqrt();
    assert!((mean * mass(6.0, 10.0) / (density(6.0) - density(10.0)) - 1.0).abs() < 1e-13);
}
