//! Integrals, norms and distances, by one-dimensional Gauss rules on each box of the domain.

use ftt_dense::{add_scaled, dot, norm};
use ftt_field::expansion::Expansion;
use ftt_field::field::Program;
use ftt_field::sample::sample_points;
use ftt_field::{Error, Field, Result, require};
use ftt_train::Wide;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::Function;

/// The least and the most points for an error that has to be sampled,
const SAMPLES: [usize; 2] = [100, 100_000];

/// and the operations that they may take, of which a train of modest rank needs [`COST_PER_AXIS`].
const OPERATIONS: usize = 2_000_000_000;
const COST_PER_AXIS: usize = 1000;

impl Function {
    fn bounding_volume(&self) -> Wide {
        self.domain.sides().iter().fold(1.0.into(), |volume, side| volume * side.length())
    }

    /// `∫ u`, exactly. `None` unless the function is a train, as for the mean and the norm.
    /// With parameters it is the mean over them, and on an unbounded domain it is `None` if it diverges.
    pub fn integral(&self) -> Option<Wide> {
        if let Some(charted) = self.as_charted() {
            return charted.integral();
        }
        Some(self.expansion()?.integral(&self.domain) * self.bounding_volume())
    }

    /// `None` on an unbounded domain.
    pub fn mean(&self) -> Option<Wide> {
        if let Some(charted) = self.as_charted() {
            return charted.mean();
        }
        Some(self.integral()? / (self.bounding_volume() * self.domain.cell_shares().iter().sum::<f64>()))
    }

    /// The L² norm, and with parameters its root mean square over them.
    pub fn norm(&self) -> Option<Wide> {
        if let Some(charted) = self.as_charted() {
            return charted.norm();
        }
        Some((self.expansion()?.squared_norm(&self.domain) * self.bounding_volume()).sqrt())
    }

    /// The L² norm of the difference of two trains on one domain, down to rounding.
    pub fn distance(&self, other: &Function) -> Result<Wide> {
        if let Some((first, second)) = self.as_charted().zip(other.as_charted()) {
            return first.distance(second);
        }
        require!(self.domain == other.domain, "the two functions have different domains");
        let trains = self.expansion().zip(other.expansion());
        let (first, second) =
            trains.ok_or_else(|| Error::Invalid("a distance needs two tensor trains".into()))?;
        Ok(first.distance(second, &self.domain, false).0 * self.bounding_volume().sqrt())
    }

    /// An eigenfunction's usual form: L² norm 1 and an integral that is not negative.
    pub(crate) fn normalised(mut self) -> Self {
        let Some((size, integral)) = self.norm().zip(self.integral()).filter(|(size, _)| !size.is_zero())
        else {
            return self;
        };
        if let super::Body::Train(expansion) = &mut self.body {
            let (mantissa, exponent) = (Wide::from(integral.parts().0.signum()) / size).parts();
            // The last core carries the size, so that the others stay orthonormal.
            let mut train = expansion.train.clone();
            train.cores.last_mut().into_iter().for_each(|core| ftt_dense::scale(&mut core.data, mantissa));
            train.exponent += exponent;
            let trust = expansion.trust.take().map(|trust| trust.divided(size));
            *expansion = Expansion::new(expansion.features.clone(), train);
            expansion.trust = trust;
        }
        self
    }

    /// The mean of `formula` less this function's.
    pub(super) fn offset_of(&self, formula: &Field) -> Result<f64> {
        self.check_variables(formula)?;
        if let Some(charted) = self.as_charted() {
            return charted.inner.offset_of(&charted.pulled_back(formula));
        }
        if let Some(mean) = self.mean()
            && let Some(expansion) = Expansion::of_formula(formula, &self.domain)?
        {
            return Ok(
                Self::of_train(&self.domain, expansion).mean().map_or(0.0, Wide::to_f64) - mean.to_f64()
            );
        }
        let points = self.points_for(formula);
        let (values, formulas) = (self.values(&points)?, formula.values(&points, self.domain.dimension()));
        Ok(formulas.iter().zip(&values).map(|(formula, value)| formula - value).sum::<f64>()
            / values.len() as f64)
    }

    fn check_variables(&self, exact: &Field) -> Result<()> {
        let dimension = self.domain.dimension();
        require!(
            exact.span().is_none_or(|(_, last)| last < dimension),
            "the exact solution has more than {dimension} variables"
        );
        Ok(())
    }

    /// As many random points as `formula` can be evaluated at in a few seconds.
    fn points_for(&self, formula: &Field) -> Vec<f64> {
        let cost =
            Program::new(std::slice::from_ref(formula)).cost() + COST_PER_AXIS * self.domain.dimension();
        sample_points(
            &self.domain,
            (OPERATIONS / cost).clamp(SAMPLES[0], SAMPLES[1]),
            &mut ChaCha8Rng::seed_from_u64(u64::MAX),
        )
    }

    /// The L² norms of the difference from `exact`, and of `exact`.
    pub(super) fn error_against(&self, exact: &Field, rescale: bool) -> Result<[Wide; 2]> {
        self.check_variables(exact)?;
        if let Some(charted) = self.as_charted() {
            return charted.error_against(exact, rescale);
        }
        if let Some(expansion) = self.expansion()
            && let Some(exact) = Expansion::of_formula(exact, &self.domain)?
        {
            let (error, size) = expansion.distance(&exact, &self.domain, rescale);
            return Ok([error, size].map(|mean| mean * self.bounding_volume().sqrt()));
        }
        let points = self.points_for(exact);
        let values = self.values(&points)?;
        let mut errors = exact.values(&points, self.domain.dimension());
        let size = norm(&errors);
        require!(size.is_finite(), "the exact solution is not finite in part of the domain");
        let scale = if rescale { dot(&values, &errors) / dot(&values, &values) } else { 1.0 };
        add_scaled(&mut errors, -scale, &values);
        let unit = (self.bounding_volume()
            * (self.domain.cell_shares().iter().sum::<f64>() / values.len() as f64))
            .sqrt();
        Ok([norm(&errors), size].map(|sum| unit * sum))
    }
}
