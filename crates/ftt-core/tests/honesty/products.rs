//! Manufactured solutions that are sums of products, so that their outputs are known in any dimension.

use std::rc::Rc;

use ftt_core::{Condition, Error, Field, Law, Problem, Side, x};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::Draw;
use crate::reference::graded;
use crate::verdicts::{Factor, Snapshot};

/// A cell is then about as wide as the narrowest peak of a factor.
pub const CELLS: usize = 200;

/// `[term][axis]`. A factor depends on its own axis, and perhaps on time.
pub struct Products(pub Vec<Vec<Field>>);

impl Products {
    pub fn field(&self) -> Field {
        Field::sum(self.0.iter().map(|term| Field::product(term.iter().cloned())))
    }

    pub fn snapshot(&self, sides: &[[f64; 2]], time: f64) -> Snapshot {
        self.snapshot_on(
            &sides.iter().map(|&side| graded(side, CELLS, &[], 2.0)).collect::<Vec<_>>(),
            &[],
            time,
        )
    }

    /// From each axis's `breaks`. The factors of the parameters follow those of the axes.
    pub fn snapshot_on(&self, breaks: &[Vec<f64>], laws: &[Law], time: f64) -> Snapshot {
        let factor = |field: &Field| -> Factor {
            let value = field.restricted(breaks.len() + laws.len(), time).substitute(&|_| x(0));
            let slope = value.derivative(0).unwrap();
            Rc::new(move |points| {
                value.values(points, 1).into_iter().zip(slope.values(points, 1)).map(Into::into).collect()
            })
        };
        Snapshot {
            breaks: breaks.iter().map(|breaks| vec![breaks.clone()]).collect(),
            laws: laws.to_vec(),
            terms: self.0.iter().map(|term| term.iter().map(factor).collect()).collect(),
        }
    }
}

impl Draw {
    /// On a box of any size. Each family has its own `stream` of the generator.
    pub fn on_box(seed: u64, stream: u64, dimensions: &[usize]) -> Draw {
        let mut draw = Draw { rng: ChaCha8Rng::seed_from_u64(seed), sides: Vec::new(), story: Vec::new() };
        draw.rng.set_stream(stream);
        let dimension = dimensions[draw.rng.random_range(0..dimensions.len())];
        draw.story.push(format!("d = {dimension}"));
        let scale = 10f64.powf(draw.between(-3.0, 3.0));
        for _ in 0..dimension {
            let lower = scale * draw.between(-2.0, 2.0);
            let upper = lower + scale * draw.between(0.5, 2.0);
            draw.sides.push([lower, upper]);
        }
        draw
    }

    /// One to three terms, each smaller than the last. On average a term has `sharp_factors` with waves, peaks or
    /// layers, and its others are parabolas.
    pub fn products(&mut self, periodic: &[bool], sharp_factors: f64) -> Products {
        let dimension = periodic.len();
        let sharp_chance = (sharp_factors / dimension as f64).min(1.0);
        let mut size = 10f64.powf(self.between(-6.0, 6.0));
        let term = |_| {
            let factor = |axis: usize| match periodic[axis] || self.rng.random_bool(sharp_chance) {
                true => self.factor(&self.t(axis), periodic[axis]),
                false => 1.0 + self.between(-0.7, 0.7) * self.t(axis).pow(2.0),
            };
            let mut factors: Vec<Field> = (0..dimension).map(factor).collect();
            factors[0] = size * &factors[0];
            size *= 10f64.powf(-self.between(0.0, 3.0));
            factors
        };
        let terms: Vec<Vec<Field>> = (0..3).map(term).collect();
        Products(terms[..=self.choose("terms", 3)].to_vec())
    }

    /// Gives a face a value, a flux or Robin's condition, whichever `exact` has there.
    pub fn any_face(
        &mut self,
        problem: Problem,
        (axis, side): (usize, Side),
        exact: &Field,
    ) -> Result<Problem, Error> {
        let flux = side.normal() * exact.derivative(axis)?;
        let reaction = self.between(0.2, 5.0) / self.length(axis);
        let condition = match self.choose("face", 3) {
            0 => Condition::neumann(flux),
            1 => Condition::robin(reaction, flux + reaction * exact),
            _ => Condition::dirichlet(exact),
        };
        problem.face(axis, side, condition)
    }

    /// The same for both faces of `axis`.
    pub fn any_faces(&mut self, problem: Problem, axis: usize, exact: &Field) -> Result<Problem, Error> {
        Side::BOTH.into_iter().try_fold(problem, |problem, side| self.any_face(problem, (axis, side), exact))
    }

    /// Gives every face the value of `exact`, or half the time any condition.
    pub fn any_boundary(&mut self, problem: Problem, exact: &Field) -> Result<Problem, Error> {
        match self.choose("mixed", 2) {
            0 => problem.boundary(Condition::dirichlet(exact)),
            _ => problem
                .faces()
                .into_iter()
                .try_fold(problem, |problem, face| self.any_face(problem, face, exact)),
        }
    }
}
