//! Functions as trains of their values on a product of Gauss rules, where formulas act entry by entry.

use ftt_train::{Entrywise, Train, Truncation};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::{Separator, Term};
use crate::axis::{Mesh, Quadrature};
use crate::error::Result;
use crate::expansion::Expansion;
use crate::field::{Field, Key, Kind, Program, x};

/// Two trains are multiplied out if the product's rank is at most this. Beyond it, sampling is quicker.
const MULTIPLIED_RANK: usize = 128;

/// Higher powers are sampled.
const HIGHEST_POWER: f64 = 4.0;

/// An exact part is rounded to this share of the error, since sums of such parts may cancel.
const EXACT_SHARE: f64 = 1e-3;

/// How a formula is to be evaluated on a grid.
pub struct Sampling<'a> {
    pub truncation: Truncation,
    /// The share of the error to which an exact part is rounded.
    pub exact_share: f64,
    /// The highest rank of a product that is multiplied out.
    pub multiplied_rank: usize,
    /// As [`Entrywise::like`].
    pub like: Option<&'a Train>,
    /// Hears of values that are not finite.
    pub on_gap: &'a dyn Fn(),
}

pub struct Grid {
    pub meshes: Vec<Mesh>,
    /// One node for each of a mesh's polynomials.
    pub rules: Vec<Quadrature>,
}

impl Grid {
    pub fn new(meshes: impl IntoIterator<Item = Mesh>) -> Self {
        let meshes = Vec::from_iter(meshes);
        Self { rules: meshes.iter().map(Mesh::quadrature).collect(), meshes }
    }

    /// For values alone: it has no polynomials.
    pub fn of_rules(rules: Vec<Quadrature>) -> Self {
        Self { meshes: Vec::new(), rules }
    }

    pub fn values(&self, function: &Expansion) -> Train {
        function
            .train
            .map(|axis, core| core.mapped(function.features[axis].sample(&self.rules[axis].nodes, 0).view()))
    }

    /// The polynomials that take these `values`.
    pub fn expansion(&self, values: &Train) -> Expansion {
        let train =
            values.map(|axis, core| core.mapped(self.meshes[axis].projector(&self.rules[axis]).view()));
        Expansion::polynomial(self.meshes.clone(), train)
    }

    /// Times a power of the weights.
    pub fn scaled(&self, values: &Train, power: f64) -> Train {
        let factors = |axis: usize| {
            self.rules[axis].weights.iter().map(|weight| weight.powf(power)).collect::<Vec<_>>()
        };
        values.map(|axis, core| core.clone().scale_features(&factors(axis)))
    }

    /// In the mean square.
    fn rounded(&self, values: &Train, error: f64) -> Train {
        self.scaled(&self.scaled(values, 0.5).rounded(Truncation::to(error)), -0.5)
    }

    /// The values of a formula whose further coordinates stand for the `inputs`, and about their relative error.
    /// `None` if an exact part is not finite; other values that are not count as zero, so check the result. The `separator` is for the grid's own coordinates.
    pub fn evaluate(
        &self,
        formula: &Field,
        inputs: &FxHashMap<usize, Train>,
        separator: &mut Separator,
        truncation: Truncation,
    ) -> Result<Option<(Train, f64)>> {
        let sampling = Sampling {
            truncation,
            exact_share: EXACT_SHARE,
            multiplied_rank: MULTIPLIED_RANK,
            like: None,
            on_gap: &|| {},
        };
        self.evaluate_with(formula, inputs, separator, sampling)
    }

    /// The same, with every choice given.
    pub fn evaluate_with(
        &self,
        formula: &Field,
        inputs: &FxHashMap<usize, Train>,
        separator: &mut Separator,
        Sampling { truncation, exact_share, multiplied_rank, like, on_gap }: Sampling,
    ) -> Result<Option<(Train, f64)>> {
        let error = exact_share * truncation.error;
        let mut parts = Parts {
            grid: self,
            inputs,
            separator,
            error,
            multiplied_rank,
            known: FxHashMap::default(),
            leaves: Vec::new(),
        };
        let is_finite =
            |train: &Train| train.cores.iter().flat_map(|core| &core.data).all(|value| value.is_finite());
        if let Some(exact) = parts.exact(formula)? {
            return Ok(is_finite(&exact).then_some((exact, 0.0)));
        }
        let program = Program::new(&[parts.of_leaves(formula)?]);
        let leaves: Vec<Train> = parts.leaves.into_iter().map(|leaf| leaf.1).collect();
        if !leaves.iter().all(is_finite) {
            return Ok(None);
        }
        let task = Entrywise {
            inputs: &leaves,
            roots: &self.rules.iter().map(Quadrature::root_weights).collect::<Vec<_>>(),
            function: &|entries| {
                let values = program.run(entries, leaves.len()).into_data();
                if values.iter().any(|value| !value.is_finite()) {
                    on_gap();
                }
                values
            },
            truncation,
            must_stop: &|| separator.interrupt.stop().is_some(),
            like,
        };
        let (train, error) = task.cross(&mut ChaCha8Rng::seed_from_u64(0));
        Ok(Some((self.scaled(&train, -0.5), error)))
    }
}

/// Takes a formula apart into those parts that have exact trains.
struct Parts<'a, 'b> {
    grid: &'a Grid,
    inputs: &'a FxHashMap<usize, Train>,
    separator: &'a mut Separator<'b>,
    error: f64,
    multiplied_rank: usize,
    known: FxHashMap<Key, Option<Train>>,
    /// The largest exact parts of a formula that has no exact train.
    leaves: Vec<(Key, Train)>,
}

impl Parts<'_, '_> {
    fn splits(&mut self, part: &Field) -> bool {
        part.span().is_none_or(|(_, last)| last < self.grid.rules.len()) && self.separator.splits(part)
    }

    /// The operands of a sum, with those that split gathered in one.
    fn terms(&mut self, constant: f64, terms: &[(Field, f64)]) -> Vec<(Field, f64)> {
        let (plain, mut rest): (Vec<_>, Vec<_>) =
            terms.iter().cloned().partition(|(term, _)| self.splits(term));
        rest.extend(Some((Field::linear(constant, plain), 1.0)).filter(|(sum, _)| !sum.is_zero()));
        rest
    }

    /// The same for a product.
    fn factors(&mut self, factors: &[(Field, f64)]) -> Vec<(Field, f64)> {
        let (plain, mut rest): (Vec<_>, Vec<_>) =
            factors.iter().cloned().partition(|factor| self.splits(&Field::powers(vec![factor.clone()])));
        rest.extend((!plain.is_empty()).then(|| (Field::powers(plain), 1.0)));
        rest
    }

    fn exact(&mut self, part: &Field) -> Result<Option<Train>> {
        if let Some(known) = self.known.get(&part.key()) {
            return Ok(known.clone());
        }
        let train = match part.kind() {
            _ if self.splits(part) => {
                let sites = self.separator.separate(&[Term::plain(part.clone())])?.sites;
                let cores = sites.iter().zip(&self.grid.rules);
                Some(Train::new(
                    cores
                        .map(|(site, rule)| site.core(&Program::new(&site.functions()).run(&rule.nodes, 1)))
                        .collect(),
                ))
            }
            Kind::Coordinate(coordinate) => self.inputs.get(coordinate).cloned(),
            Kind::Sum(constant, terms) => self.exact_sum(*constant, terms)?,
            Kind::Product(factors) => self.exact_product(factors)?,
            _ => None,
        };
        self.known.insert(part.key(), train.clone());
        Ok(train)
    }

    fn exact_sum(&mut self, constant: f64, terms: &[(Field, f64)]) -> Result<Option<Train>> {
        let mut sum: Option<Train> = None;
        for (term, factor) in self.terms(constant, terms) {
            let Some(term) = self.exact(&term)?.map(|term| term.scaled(factor)) else { return Ok(None) };
            sum = Some(match sum {
                None => term,
                Some(sum) => {
                    let [sum, term] = [sum, term].map(|part| self.grid.scaled(&part, 0.5).orthogonalised());
                    let sum =
                        Train::combination(&[(1.0, &sum), (1.0, &term)]).rounded(Truncation::to(self.error));
                    self.grid.scaled(&sum, -0.5)
                }
            });
        }
        Ok(sum)
    }

    fn exact_product(&mut self, factors: &[(Field, f64)]) -> Result<Option<Train>> {
        let mut product: Option<Train> = None;
        for (base, exponent) in self.factors(factors) {
            let is_whole = exponent.fract() == 0.0 && (1.0..=HIGHEST_POWER).contains(&exponent);
            let Some(base) = self.exact(&base)?.filter(|_| is_whole) else { return Ok(None) };
            for _ in 0..exponent as usize {
                product = Some(match product {
                    None => base.clone(),
                    Some(so_far) if so_far.max_rank().min(base.max_rank()) == 1 => so_far.entrywise(&base),
                    Some(so_far) if so_far.max_rank() * base.max_rank() > self.multiplied_rank => {
                        return Ok(None);
                    }
                    Some(so_far) => self.grid.rounded(&so_far.entrywise(&base), self.error),
                });
            }
        }
        Ok(product)
    }

    /// The same formula, with a coordinate for each of the leaves.
    fn of_leaves(&mut self, part: &Field) -> Result<Field> {
        if part.constant().is_some() {
            return Ok(part.clone());
        }
        if let Some(index) = self.leaves.iter().position(|leaf| leaf.0 == part.key()) {
            return Ok(x(index));
        }
        if let Some(train) = self.exact(part)? {
            self.leaves.push((part.key(), train));
            return Ok(x(self.leaves.len() - 1));
        }
        let each = |parts: &mut Self, operands: Vec<(Field, f64)>| {
            operands
                .into_iter()
                .map(|(operand, number)| Ok((parts.of_leaves(&operand)?, number)))
                .collect::<Result<Vec<_>>>()
        };
        Ok(match part.kind() {
            Kind::Sum(constant, terms) => {
                let terms = self.terms(*constant, terms);
                Field::linear(0.0, each(self, terms)?)
            }
            Kind::Product(factors) => {
                let factors = self.factors(factors);
                Field::powers(each(self, factors)?)
            }
            Kind::Call(function, argument) => function.of(&self.of_leaves(argument)?),
            Kind::Choice([test, then, otherwise]) => {
                self.of_leaves(test)?.if_negative(self.of_leaves(then)?, self.of_leaves(otherwise)?)
            }
            Kind::Coordinate(_) => f64::NAN.into(),
            Kind::Opaque(..) => {
                let leaves = part.axes().into_iter().map(|axis| Ok((axis, self.of_leaves(&x(axis))?)));
                let leaves = leaves.collect::<Result<FxHashMap<_, _>>>()?;
                part.substitute(&|axis| leaves[&axis].clone())
            }
        })
    }
}
