//! A function of space and time, as one train for each slab.

use std::sync::Arc;

use ftt_field::expansion::{Evaluation, Expansion, PointValue, Trust};
use ftt_field::{Result, require};
use ftt_train::{Train, Truncation};
use quad::{Domain, Interval};

#[derive(Clone, Debug)]
pub struct History {
    /// In increasing time, which is the last axis of each.
    pub slabs: Vec<Expansion>,
    /// A time between two slabs belongs to the one whose run ended there, since that is where a slab is best.
    pub is_backward: bool,
}

fn span(slab: &Expansion) -> [f64; 2] {
    slab.features[slab.features.len() - 1].ends()
}

impl History {
    /// The domain in space, and the time that the slabs cover.
    pub fn extent(&self, space: &Domain) -> Result<Arc<Domain>> {
        require!(!self.slabs.is_empty(), "a run has no slab");
        let time = [span(&self.slabs[0])[0], span(&self.slabs[self.slabs.len() - 1])[1]];
        Ok(Arc::new(Domain::of_sides(
            space.sides().iter().copied().chain([Interval::new(time[0], time[1])?]),
        )?))
    }

    fn locate(&self, time: f64) -> usize {
        let is_before = |slab: &Expansion| span(slab)[1] < time || self.is_backward && span(slab)[1] == time;
        self.slabs.partition_point(is_before).min(self.slabs.len() - 1)
    }

    pub fn evaluate(&self, points: &[f64], with_gradients: bool) -> Evaluation {
        let dimension = self.slabs[0].features.len();
        let mut order: Vec<(usize, usize)> =
            points.chunks(dimension).map(|point| self.locate(point[dimension - 1])).zip(0..).collect();
        order.sort_unstable();
        let mut all = Evaluation::default();
        all.values = vec![PointValue::bare(0.0); order.len()];
        all.gradients = vec![0.0; if with_gradients { points.len() } else { 0 }];
        for group in order.chunk_by(|a, b| a.0 == b.0) {
            let held: Vec<f64> =
                group.iter().flat_map(|&(_, p)| &points[p * dimension..][..dimension]).copied().collect();
            let part = self.slabs[group[0].0].evaluate(&held, with_gradients);
            group.iter().zip(part.values).for_each(|(&(_, p), value)| all.values[p] = value);
            for (&(_, p), gradient) in group.iter().zip(part.gradients.chunks(dimension)) {
                all.gradients[p * dimension..][..dimension].copy_from_slice(gradient);
            }
        }
        all
    }

    /// The function of space at one time, with the error of its slab.
    pub fn at(&self, time: f64) -> Expansion {
        let slab = &self.slabs[self.locate(time)];
        let last = slab.features.len() - 1;
        let weights = slab.train.cores[last].mapped(slab.features[last].sample(&[time], 0).view());
        let mut cores = slab.train.cores[..last].to_vec();
        cores[last - 1] = cores[last - 1].before(weights.tall());
        let (train, spectra) =
            Train { cores, exponent: slab.train.exponent }.rounded_with_spectra(Truncation::to(0.0));
        let trust = slab.trust.as_ref().map(|trust| {
            let error = (slab.train.rounded_norm() * trust.error)
                .share_of(train.rounded_norm())
                .clamp(trust.error, 1.0f64.max(trust.error));
            Trust {
                allowed: trust.allowed,
                doubts: trust.doubts.clone(),
                ..Trust::new(&train, spectra, error, 1.0)
            }
        });
        let mut expansion = Expansion::new(slab.features[..last].to_vec(), train);
        expansion.trust = trust;
        expansion
    }
}
