//! The lowest eigenpairs on a box. Errors are those of the eigenvalues.

use ftt_field::{Error, Result};
use ftt_train::Truncation;
use ftt_train::sweep::{Effort, Eigenpairs, Modes, Pencil};

use super::floors;
use crate::adapt::{Attempt, Equation, Floors, Request, Run, State, Targets};
use crate::discrete::{Level, Setup};
use crate::problem::{Derivative, NOT_SYMMETRIC};

/// A product's eigenvalue is only near its mode's. It joins unless it is above the wanted ones by this share of their spread.
const PRODUCT_MARGIN: f64 = 0.25;

pub struct BoxModes<'a> {
    pub setup: &'a Setup<'a>,
    /// The number of eigenpairs wanted.
    pub count: usize,
    /// The method's name, for messages.
    pub method: &'a str,
}

impl BoxModes<'_> {
    /// One mode more than is wanted guards against skipping the last of a cluster. A ground state has no cluster.
    pub fn guarded_count(&self) -> usize {
        if self.count == 1 { 1 } else { self.count + 1 }
    }

    fn diffusion_varies(&self) -> bool {
        let mut terms = self.setup.problem.operator().leading_terms();
        terms.any(|(coefficient, order)| {
            matches!(order, Derivative::Second(..)) && coefficient.constant().is_none()
        })
    }

    fn pencil<'a>(&self, level: &'a Level) -> Result<Pencil<'a>> {
        let (forms, spaces) = (&self.setup.forms, level.spaces());
        let operator = level.operator_within(&forms.operator.separated, spaces)?;
        let pencil = Pencil {
            mass: forms.mass.as_ref().map(|mass| level.form_within(&mass.separated, spaces)).transpose()?,
            surrogate: if self.diffusion_varies() { level.surrogate(&operator, spaces)? } else { None },
            operator,
            stiffness: &spaces.stiffness,
            wanted: self.count,
            gap: self.setup.scales.slowest,
        };
        self.require_symmetry(pencil.operator.symmetric)?;
        Ok(pencil)
    }

    pub fn require_symmetry(&self, is_symmetric: bool) -> Result<()> {
        if is_symmetric { Ok(()) } else { Err(Error::unsupported(self.method, NOT_SYMMETRIC)) }
    }

    /// The largest relative change among the wanted eigenvalues.
    pub fn change(&self, old: &[f64], new: &[f64]) -> f64 {
        Modes::change([old, new], self.count, self.setup.scales.slowest)
    }
}

impl Equation for BoxModes<'_> {
    fn solve(&self, level: &Level, request: Request, run: &mut Run) -> Attempt<State> {
        let (pencil, spaces) = (self.pencil(level)?, level.spaces());
        let start = match request.start {
            Some(State { modes, eigenvalues, .. }) => {
                let in_spaces = modes.iter().map(|mode| spaces.enter(mode));
                Modes::new(&in_spaces.collect::<Vec<_>>(), eigenvalues.clone())
            }
            None => Modes::new(&vec![spaces.stiffness.smoothest().into(); self.guarded_count()], Vec::new()),
        };
        let truncation = Truncation { error: request.accuracy, max_rank: run.max_rank };
        let report = |sweep, modes: &Modes| {
            let lowest = modes.eigenvalues.first().copied();
            run.reporter
                .report(level, sweep, modes.max_rank(), lowest, &|| spaces.leave(&modes.mode(0)).expanded());
        };
        let settled = pencil.settle(&mut run.sweeper, start, truncation, request.effort, &report);
        Ok(settled.map(|Eigenpairs { eigenvalues, vectors, quality }| State {
            eigenvalues,
            ..State::new(level, vectors.iter().map(|vector| spaces.leave(vector)).collect(), quality)
        }))
    }

    fn distance(&self, old: &State, new: &State) -> Result<f64> {
        Ok(self.change(&old.eigenvalues, &new.eigenvalues))
    }

    fn floors(&self, state: &State) -> Floors {
        floors::of_eigenvalues(self.setup, state, self.count)
    }

    /// An eigenvalue's error is the square of its function's, in energy.
    fn targets(&self, accuracy: f64) -> Targets {
        Targets { value: f64::INFINITY, slope: accuracy.sqrt() }
    }

    /// Where the diffusion along one axis depends on another, as in curved coordinates, a mode may differ from all
    /// the known ones along both. Products of one-axis functions find it.
    fn look_elsewhere(&self, state: &State, accuracy: f64, run: &mut Run) -> Attempt<Option<State>> {
        let is_coupled = self.setup.forms.diffusivities.is_some() || self.setup.forms.mass.is_some();
        if self.count == 1 || self.setup.problem.dimension() == 1 || !is_coupled || !self.diffusion_varies() {
            return Ok(Ok(None));
        }
        let level = Level::new(self.setup, &state.meshes);
        let (pencil, spaces) = (self.pencil(&level)?, level.spaces());
        let (lowest, highest) = (state.eigenvalues[0], state.eigenvalues[self.count - 1]);
        let ceiling = highest + PRODUCT_MARGIN * (highest - lowest);
        let known: Vec<_> = state.modes.iter().map(|mode| spaces.enter(mode).expanded()).collect();
        let missing = attempt!(Ok::<_, Error>(pencil.missing_products(&run.sweeper, &known, ceiling)));
        if missing.is_empty() {
            return Ok(Ok(None));
        }
        let mut start = state.clone();
        for (quotient, product) in missing {
            let place = start.eigenvalues.partition_point(|&eigenvalue| eigenvalue < quotient);
            start.eigenvalues.insert(place, quotient);
            start.modes.insert(place, spaces.expanded(&product).rounded(Truncation::to(0.0)).into());
        }
        let request = Request { start: Some(&start), accuracy, effort: Effort::Thorough };
        let mut joined = attempt!(self.solve(&level, request, run));
        joined.modes.truncate(state.modes.len());
        joined.eigenvalues.truncate(state.modes.len());
        Ok(Ok(Some(joined)))
    }
}
