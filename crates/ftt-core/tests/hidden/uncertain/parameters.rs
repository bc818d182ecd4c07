//! A draw's inputs, each uncertain or fixed, and the terms of a solution that depends on them.

use std::f64::consts::PI;
use std::rc::Rc;

use ftt_core::Law;

use crate::draw::Draw;
use crate::formula::{Formula, x};
use crate::verdicts::{Factor, Snapshot, laws};

/// Chebyshev's points under a law. What is singular where the parameter is zero converges like `1.9⁻ⁿ` or faster.
const INTERPOLATION_POINTS: usize = 48;

/// A quantity of order 1: a parameter over its size, or just 1.
#[derive(Clone, Copy)]
pub struct Input {
    /// Among the parameters.
    index: Option<usize>,
    axis: usize,
    size: f64,
}

/// A function of one input.
#[derive(Clone)]
pub struct Dependence(Input, Rc<dyn Fn(f64) -> f64>);

impl Input {
    pub const FIXED: Input = Input { index: None, axis: 0, size: 1.0 };

    pub fn formula(self) -> Formula {
        self.index.map_or(1.0.into(), |_| x(self.axis) / self.size)
    }

    pub fn through(self, function: impl Fn(f64) -> f64 + 'static) -> Dependence {
        Dependence(self, Rc::new(function))
    }

    pub fn itself(self) -> Dependence {
        self.through(|value| value)
    }
}

#[derive(Clone)]
pub struct Parameters {
    dimension: usize,
    pub laws: Vec<Law>,
}

impl Parameters {
    pub fn after_axes(dimension: usize) -> Parameters {
        Parameters { dimension, laws: Vec::new() }
    }

    pub fn add(&mut self, law: Law, size: f64) -> Input {
        let index = self.laws.len();
        self.laws.push(law);
        Input { index: Some(index), axis: self.dimension + index, size }
    }

    /// Uncertain with this `chance`, and then in the user's units.
    pub fn positive(&mut self, draw: &mut Draw, chance: f64) -> Input {
        let size = draw.unit();
        if draw.chance(chance) { self.add(laws::positive(size, draw.rng()), size) } else { Input::FIXED }
    }

    pub fn of_any_sign(&mut self, draw: &mut Draw, chance: f64) -> Input {
        let size = draw.unit();
        if draw.chance(chance) { self.add(laws::of_any_sign(size, draw.rng()), size) } else { Input::FIXED }
    }

    /// Values of an uncertain input, each with its Lagrange polynomial. They split what is no product in it and space.
    pub fn interpolation(&self, input: Input) -> Vec<(f64, Dependence)> {
        let law = self.laws[input.index.unwrap()];
        let coordinate = move |value: f64| if let Law::Lognormal { .. } = law { value.ln() } else { value };
        let point = |index: usize| (PI * (index as f64 + 0.5) / INTERPOLATION_POINTS as f64).cos();
        let values: Vec<f64> =
            (0..INTERPOLATION_POINTS).map(|index| laws::value(law, point(index)) / input.size).collect();
        let nodes: Rc<[f64]> = values.iter().map(|&value| coordinate(value)).collect();
        let with_polynomial = |(index, &value): (usize, &f64)| {
            let nodes = nodes.clone();
            let polynomial = move |at: f64| {
                let (at, others) = (coordinate(at), (0..nodes.len()).filter(|&other| other != index));
                others.map(|other| (at - nodes[other]) / (nodes[index] - nodes[other])).product()
            };
            (value, input.through(polynomial))
        };
        values.iter().enumerate().map(with_polynomial).collect()
    }

    /// The product of a factor for each block of space, and of these functions of the inputs.
    pub fn term(&self, mut factors: Vec<Factor>, dependences: &[Dependence]) -> Vec<Factor> {
        let of_fixed = dependences.iter().filter(|Dependence(input, _)| input.index.is_none());
        let constant: f64 = of_fixed.map(|Dependence(_, function)| function(1.0)).product();
        for index in 0..self.laws.len() {
            let own: Vec<Dependence> = dependences
                .iter()
                .filter(|Dependence(input, _)| input.index == Some(index))
                .cloned()
                .collect();
            let constant = if index == 0 { constant } else { 1.0 };
            let at = move |value: &f64| {
                let each = own.iter().map(|Dependence(input, function)| function(value / input.size));
                [constant * each.product::<f64>(), 0.0]
            };
            factors.push(Rc::new(move |values| values.iter().map(&at).collect()));
        }
        factors
    }

    pub fn snapshot(&self, breaks: &[Vec<Vec<f64>>], terms: &[Vec<Factor>]) -> Snapshot {
        Snapshot { breaks: breaks.to_vec(), laws: self.laws.clone(), terms: terms.to_vec() }
    }
}
