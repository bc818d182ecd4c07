//! The mean of a formula in `u` over the bounding box, by the best way that the formula allows.

use std::collections::BTreeMap;

use ftt_dense::dot;
use ftt_field::axis::Mesh;
use ftt_field::expansion::Expansion;
use ftt_field::separate::{Action, Landmarks, Separator, Term, cross, resolve};
use ftt_field::{Field, Interrupt, Result, error, x};
use ftt_train::{Train, Truncation, Wide};
use quad::Domain;

use super::contraction::Contractions;
use super::grid;
use super::polynomial::{Monomial, monomials};
use super::snapshot::Snapshot;
use crate::discrete::Rough;
use crate::problem::{Derivative, Problem, Symbol};

/// Powers of `u` up to this degree are multiplied out, while its rank is so low that the products' stay affordable.
const MULTIPLIED_DEGREE: usize = 8;
const MULTIPLIED_RANK: usize = 16;

/// The share of the accuracy that rounding such a product may take. An integral can be far below its integrand's norm.
const PRODUCT_SHARE: f64 = 1e-2;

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
    /// For each axis, the ends at which `u` is zero.
    walls: Vec<[bool; 2]>,
    accuracy: f64,
    interrupt: &'a dyn Interrupt,
    contractions: Contractions<'a>,
}

impl<'a> Integrals<'a> {
    pub fn new(problem: &'a Problem, accuracy: f64, interrupt: &'a dyn Interrupt) -> Self {
        let domain = problem.domain();
        let walls = (0..problem.dimension()).map(|axis| problem.vanishing_ends(axis)).collect();
        Self {
            domain,
            walls,
            accuracy,
            interrupt,
            contractions: Contractions::new(Separator::new(domain, accuracy, &())),
        }
    }

    pub fn mean(&mut self, snapshot: &Snapshot, formula: &Field) -> Result<Mean> {
        let is_rough = |monomial: &Monomial| Rough::new(&monomial.coefficient, self.domain.sides()).is_some();
        let suits_grid = snapshot.dimension() <= grid::MOST_AXES;
        let is_multiplied =
            !suits_grid && snapshot.rates.iter().all(|rate| rate.train.max_rank() <= MULTIPLIED_RANK);
        let on_grid = |integrals: &Self| {
            let [value, absolute_error] =
                grid::mean(snapshot, formula, integrals.domain, integrals.accuracy)?.map(Wide::from);
            Ok(Mean { value, absolute_error, relative_error: 0.0 })
        };
        match monomials(formula, snapshot.dimension(), if is_multiplied { MULTIPLIED_DEGREE } else { 2 }) {
            Some(terms)
                if !suits_grid || terms.iter().all(|term| term.unknowns.len() < 2 || !is_rough(term)) =>
            {
                self.contracted(snapshot, terms)
            }
            // A line that is mostly noise, as the logarithm of a density's tail is, cannot be resolved.
            _ if snapshot.dimension() == 1 => self.along_line(snapshot, formula).or_else(|_| on_grid(self)),
            _ if suits_grid => on_grid(self),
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
            if derivatives.len() > 2 {
                let (part, error) = self.of_product(snapshot, coefficient, &derivatives)?;
                (mean.value, mean.relative_error) = (mean.value + part, mean.relative_error.max(error));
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
            let walls = if orders.is_empty() { &[][..] } else { &self.walls };
            let (part, error) = self.contractions.mean(
                &terms,
                (&snapshot.meshes, walls),
                train(0).unwrap_or(&one),
                train(1),
            )?;
            mean.value = mean.value + part;
            mean.relative_error = mean.relative_error.max(error);
        }
        Ok(mean)
    }

    /// With one axis the unknowns are formulas like any other, so the kinks of `|u|` and its like are found exactly.
    fn along_line(&self, snapshot: &Snapshot, formula: &Field) -> Result<Mean> {
        let table = |(_, derivative): (usize, Derivative)| {
            let train = snapshot.train(derivative);
            Field::table(snapshot.meshes[0].clone(), train.cores[0].data.clone())
                * Wide::new(1.0, train.exponent).to_f64()
        };
        let meanings: Vec<Field> =
            [x(0)].into_iter().chain(snapshot.unknowns(formula).into_iter().map(table)).collect();
        let line = [snapshot.packed(formula).substitute(&|coordinate| meanings[coordinate].clone())];
        let side = self.domain.sides()[0];
        let resolved = resolve(&line, (0, side), &Landmarks::find(&line, side), &[], self.accuracy)?;
        let rule = resolved.mesh.quadrature();
        let left_out =
            resolved.leftovers.iter().map(|left| left.error * left.element.length() / side.length()).sum();
        Ok(Mean {
            value: dot(&line[0].values(&rule.nodes, 1), &rule.weights).into(),
            absolute_error: 0.0.into(),
            relative_error: left_out,
        })
    }

    /// A monomial of a higher degree, whose unknowns are multiplied out first.
    fn of_product(
        &mut self,
        snapshot: &Snapshot,
        coefficient: Field,
        derivatives: &[Derivative],
    ) -> Result<(Wide, f64)> {
        let times = |product: Expansion, &derivative: &Derivative| {
            let Expansion { features, train, .. } = product.times(&snapshot.expansion(derivative));
            Expansion::new(features, train.rounded(Truncation::to(PRODUCT_SHARE * self.accuracy)))
        };
        let product = derivatives[1..].iter().fold(snapshot.expansion(derivatives[0]), times);
        let meshes: Vec<Mesh> = product.features.iter().map(|features| features.mesh()).collect();
        self.contractions.mean(
            &[Term::plain(coefficient)],
            (&Vec::from_iter(&meshes), &[]),
            &product.train,
            None,
        )
    }

    fn sampled(&self, snapshot: &Snapshot, formula: &Field) -> Result<Mean> {
        let dimension = snapshot.dimension();
        let as_field = |(_, derivative): (usize, Derivative)| {
            let expansion: Expansion = snapshot.expansion(derivative);
            Field::from_fn(dimension, move |point| expansion.values(point)[0])
        };
        let unknowns: Vec<Field> = snapshot.unknowns(formula).into_iter().map(as_field).collect();
        let meaning = |coordinate: usize| {
            coordinate.checked_sub(dimension).map_or(x(coordinate), |k| unknowns[k].clone())
        };
        let integrand = snapshot.packed(formula).substitute(&meaning);
        let crossed = cross(&integrand, self.domain.bounds(), self.accuracy, SAMPLED_RANK, self.interrupt)?;
        error::check_interrupt(self.interrupt)?;
        let value = crossed.expansion.integral(&Domain::union(&[self.domain.bounds().clone()])?);
        Ok(Mean { value, absolute_error: 0.0.into(), relative_error: crossed.error })
    }
}
