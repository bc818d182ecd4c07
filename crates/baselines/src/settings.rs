use ftt_core::training::Schedule;
use ftt_core::{Engine, Error, Problem, limits};

/// What PINN and Deep Ritz share. The defaults are the paper's for test 3.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetworkSettings {
    pub width: usize,
    /// Random points inside the domain.
    pub samples: usize,
    pub schedule: Schedule,
    /// The weight β of the boundary loss, on faces where `u = 0` cannot be built in.
    pub penalty: f64,
    /// The spacing of a midpoint rule on those faces. Without it they get a quarter as many random points as the inside.
    pub boundary_spacing: Option<f64>,
    pub seed: u64,
    pub engine: Engine,
}

impl Default for NetworkSettings {
    fn default() -> Self {
        Self {
            width: 100,
            samples: 5000,
            schedule: Schedule::default(),
            penalty: 100.0,
            boundary_spacing: None,
            seed: 0,
            engine: Engine::Native,
        }
    }
}

impl NetworkSettings {
    pub(crate) fn check(&self, problem: &Problem) -> Result<(), Error> {
        if self.width == 0 || self.samples == 0 {
            return Err(Error::Invalid("the width and the number of samples must be at least 1".into()));
        }
        let (width, dimension) = (self.width as f64, problem.dimension() as f64);
        let numbers = 50.0 * width * (width + 2.0 * dimension) + 20.0 * self.samples as f64 * dimension;
        limits::check("the memory for this width and sample, in numbers,", numbers, limits::NUMBERS)?;
        self.schedule.check()
    }
}

/// A field's values at points, all of them finite.
pub(crate) fn finite_values(
    field: &ftt_core::Field,
    points: &[f64],
    dimension: usize,
) -> Result<Vec<f64>, Error> {
    let values = field.values(points, dimension);
    if values.iter().all(|value| value.is_finite()) {
        Ok(values)
    } else {
        Err(Error::Invalid(format!("`{field:?}` is not finite in part of the domain")))
    }
}
