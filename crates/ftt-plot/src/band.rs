use plotters::prelude::*;

use crate::canvas::{Error, failed};
use crate::frame::Frame;
use crate::scale::Scale;

/// A tint of the first series' colour.
pub const SHADE: RGBColor = RGBColor(184, 215, 233);

/// A shaded range behind lines.
#[derive(Clone, Debug)]
pub struct Band {
    pub label: String,
    /// A place across, and the lower and upper edge there. A point that cannot be drawn breaks the band.
    pub points: Vec<[f64; 3]>,
}

impl Band {
    pub(crate) fn edges(&self) -> impl Iterator<Item = f64> {
        self.points.iter().flat_map(|&[_, lower, upper]| [lower, upper])
    }

    pub(crate) fn draw<Backend: DrawingBackend>(
        &self,
        frame: &Frame<Backend>,
        [across, up]: [Scale; 2],
    ) -> Result<(), Error> {
        let shares: Vec<_> = self
            .points
            .iter()
            .map(|&[x, lower, upper]| [across.share(x), up.share(lower), up.share(upper)])
            .collect();
        for run in shares.split(|point| !point.iter().all(|share| (0.0..=1.0).contains(share))) {
            let lower = run.iter().map(|&[x, lower, _]| frame.pixel(x, lower));
            let upper = run.iter().rev().map(|&[x, _, upper]| frame.pixel(x, upper));
            frame.area.draw(&Polygon::new(Vec::from_iter(lower.chain(upper)), SHADE)).map_err(failed)?;
        }
        Ok(())
    }
}
