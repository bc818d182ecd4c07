//! Means, deviations and sensitivities over a function's parameters, with no sampling.

use ftt_field::expansion::{PointValue, Sensitivity};
use ftt_field::{Error, Result, require};

use super::function::Charted;
use super::{Body, Function};

/// The statistics of a function at one point, over its parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// Its uncertainty is the deviation's too.
    pub mean: PointValue,
    pub deviation: f64,
}

impl Function {
    fn uncertain(&self) -> Result<&Charted> {
        let charted = self.as_charted().filter(|charted| charted.positions() < charted.charts.len());
        charted.ok_or_else(|| Error::Invalid("this function has no uncertain parameters".into()))
    }

    /// `[point][axis]` with no parameters, as points that have each at its median.
    #[doc(hidden)]
    pub fn at_medians(&self, points: &[f64]) -> Result<Vec<f64>> {
        let (first, medians) =
            (self.uncertain()?.positions(), Vec::from_iter(self.laws().iter().map(|law| law.value(0.0))));
        let width = self.domain.dimension() - medians.len();
        require!(
            points.len().is_multiple_of(width),
            "a point without its parameters has {width} coordinates"
        );
        Ok(points
            .chunks(width)
            .flat_map(|point| [&point[..first], &medians, &point[first..]].concat())
            .collect())
    }

    /// The mean and the deviation over the parameters, at `[point][axis]` that leave their coordinates out.
    pub fn moments(&self, points: &[f64]) -> Result<Vec<Moments>> {
        let (charted, points) = (self.uncertain()?, self.at_medians(points)?);
        let at_medians = self.evaluate(&points, false)?.values;
        let (first, (inner, factors)) = (charted.positions(), charted.entered(&points));
        let rows: Vec<&[f64]> = inner.chunks(self.domain.dimension()).collect();
        let time = |p: usize| rows[p].get(charted.charts.len()).copied().unwrap_or(0.0);
        let mut order = Vec::from_iter(0..rows.len());
        order.sort_by(|&a, &b| time(a).total_cmp(&time(b)));
        let mut all: Vec<Moments> =
            at_medians.into_iter().map(|mean| Moments { mean, deviation: 0.0 }).collect();
        for group in order.chunk_by(|&a, &b| time(a) == time(b)) {
            let places: Vec<f64> = group.iter().flat_map(|&p| &rows[p][..first]).copied().collect();
            let found = match &charted.inner.body {
                Body::History(history) => history.at(time(group[0])).moments(first, &places),
                _ => charted.inner.train()?.moments(first, &places),
            };
            for (&p, moments) in group.iter().zip(found) {
                [all[p].mean.value, all[p].deviation] = moments.map(|moment| factors[p] * moment + 0.0);
            }
        }
        Ok(all)
    }

    /// Its variance and Sobol's indices over its parameters. The variance is the mean over space of that at each point,
    /// or on an unbounded domain the integral.
    ///
    /// If it has no parameters, they are over its axes, each taken as uniform on its side.
    pub fn sensitivity(&self) -> Result<Sensitivity> {
        let (inner, first) = (self.inner(), self.uncertain().map_or(0, Charted::positions));
        let is_unbounded = self.as_charted().is_some_and(Charted::is_unbounded);
        require!(
            self.domain.is_box(),
            "Sobol's indices need independent variables, and those of a union of boxes are not"
        );
        require!(
            first > 0 || !is_unbounded,
            "Sobol's indices need a law for each variable, and an unbounded axis has none"
        );
        let mut found = inner.train()?.sensitivity(&inner.domain, first).1;
        if is_unbounded {
            found.variance *= inner.domain.sides()[..first].iter().map(|side| side.length()).product::<f64>();
        }
        Ok(found)
    }
}
