//! The flux of an equation that conserves its solution's integral, as a density's does.

use ftt_field::{Field, Result};
use quad::Side;

use super::{Condition, Derivative, Part, Problem, sampled};

/// Terms that cancel to this share of their sizes cancel exactly, but for their rounding.
const CANCELLED: f64 = 1e-9;

impl Part {
    /// What its adjoint makes of the constant 1.
    fn adjoint_of_one(&self) -> Result<Field> {
        let axes = self.inner.axes();
        match self.outer {
            Some(_) => Ok(0.0.into()),
            None => axes
                .into_iter()
                .try_fold(self.coefficient.clone(), |field, axis| Ok(-field.derivative(axis)?)),
        }
    }
}

impl Problem {
    /// Whether its operator is a divergence, however it is written.
    pub(super) fn is_conservative(&self) -> bool {
        let Ok(terms) = self.operator.parts.iter().map(Part::adjoint_of_one).collect::<Result<Vec<_>>>()
        else {
            return false;
        };
        let sizes = Field::sum(terms.iter().map(Field::abs));
        let values = sampled(&[Field::sum(terms), sizes], self.extent());
        values.row(0).iter().zip(values.row(1)).all(|(sum, size)| sum.abs() <= CANCELLED * size)
    }

    /// For a conservative operator: the condition that lets nothing through a face, in the user's coordinates.
    pub(super) fn no_flux(&self, axis: usize, side: Side) -> Result<Condition> {
        let (mut diffusion, mut drift) = (Vec::new(), Vec::new());
        for part in &self.operator.parts {
            match part.leading() {
                Derivative::First(along) if along == axis => drift.push(part.coefficient.clone()),
                leading if leading == Derivative::Second(axis, axis) => {
                    diffusion.push(part.coefficient.clone());
                    if part.outer.is_none() {
                        drift.push(-part.coefficient.derivative(axis)?);
                    }
                }
                _ => {}
            }
        }
        Ok(Condition::robin(side.normal() * Field::sum(drift) / Field::sum(diffusion), 0.0))
    }
}
