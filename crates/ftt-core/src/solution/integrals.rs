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

/// For an error that has to be sampled.
const SAMPLES: usize = 100_000;

impl Function {
    fn bounding_volume(&self) -> Wide {
        self.domain.sides().iter().fold(1.0.into(), |volume, side| volume * side.length())
    }

    /// `∫ u`, exactly. `None` unless the function is a train, as for the mean and the norm.
    pub fn integral(&self) -> Option<Wide> {
        Some(self.expansion()?.integral(&self.domain) * self.bounding_volume())
    }

    pub fn mean(&self) -> Option<Wide> {
        Some(self.integral()? / (self.bounding_volume() * self.domain.cell_shares().iter().sum::<f64>()))
    }

    /// The L² norm.
    pub fn norm(&self) -> Option<Wide> {
        Some((self.expansion()?.squared_norm(&self.domain) * self.bounding_volume()).sqrt())
    }

    /// The L² norm of the difference of two trains on one domain, down to rounding.
    pub fn distance(&self, other: &Function) -> Result<Wide> {
        require!(self.domain == other.domain, "the two functions have different domains");
        let trains = self.expansion().zip(other.expansion());
        let (own, other) =
            trains.ok_or_else(|| Error::Invalid("a distance needs two tensor trains".into()))?;
        Ok(own.distance(other, &self.domain, false).0 * self.bounding_volume().sqrt())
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

    pub(super) fn error_against(&self, exact: &Field, rescale: bool) -> Result<f64> {
        let dimension = self.domain.dimension();
        require!(
            exact.span().is_none_or(|(_, last)| last < dimension),
            "the exact solution has more than {dimension} variables"
        );
        if let Some(own) = self.expansion()
            && let Some(exact) = Expansion::of_formula(exact, &self.domain)?
        {
            let (error, size) = own.distance(&exact, &self.domain, rescale);
            return Ok(error.share_of(size));
        }
        let count = SAMPLES
            .min(2_000_000_000 / (Program::new(std::slice::from_ref(exact)).cost() + 1000 * dimension));
        let points = sample_points(&self.domain, count.max(100), &mut ChaCha8Rng::seed_from_u64(u64::MAX));
        let (own, mut errors) = (self.values(&points)?, exact.values(&points, dimension));
        let size = norm(&errors);
        require!(size.is_finite(), "the exact solution is not finite in part of the domain");
        add_scaled(
            &mut errors,
            if rescale { -dot(&own, &exact.values(&points, dimension)) / dot(&own, &own) } else { -1.0 },
            &own,
        );
        Ok(norm(&errors) / size)
    }
}
