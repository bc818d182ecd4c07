use plotters::prelude::*;

use crate::band::{Band, SHADE};
use crate::canvas::{Area, Error, failed};
use crate::frame::{FAINT, Frame};
use crate::scale::Scale;

/// Okabe and Ito's colours, which most colour-blind readers can tell apart.
pub const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// Series with fewer points than this show each as a dot.
const FEW: usize = 25;

#[derive(Clone, Debug)]
pub struct Series {
    /// Empty for no entry in the legend.
    pub label: String,
    /// A point that cannot be drawn breaks the line.
    pub points: Vec<(f64, f64)>,
    /// Series with one number have one colour.
    pub style: usize,
}

/// Each pair is for the horizontal axis, then the vertical.
#[derive(Clone, Debug)]
pub struct Lines {
    pub title: String,
    pub labels: [String; 2],
    pub logarithmic: [bool; 2],
    pub series: Vec<Series>,
}

impl Lines {
    pub(crate) fn heights(&self) -> impl Iterator<Item = f64> {
        self.series.iter().flat_map(|series| &series.points).map(|point| point.1)
    }

    /// The vertical scale also covers `others`.
    pub(crate) fn draw<Backend: DrawingBackend>(
        &self,
        area: &Area<Backend>,
        band: Option<&Band>,
        others: &[f64],
    ) -> Result<(), Error> {
        let (width, height) = area.dim_in_pixel();
        let named: Vec<_> = self.series.iter().filter(|series| !series.label.is_empty()).collect();
        let right = width as i32 - if named.is_empty() && band.is_none() { 50 } else { 290 };
        let frame = Frame { area, left: 130, right, top: 70, bottom: height as i32 - 90 };
        let points = || self.series.iter().flat_map(|series| &series.points);
        let across = Scale::covering(points().map(|point| point.0), self.logarithmic[0]);
        let heights = self.heights().chain(band.into_iter().flat_map(Band::edges));
        let up = Scale::covering(heights.chain(others.iter().copied()), self.logarithmic[1]).padded();
        if let Some(band) = band {
            band.draw(&frame, [across, up])?;
            frame.legend(named.len(), &band.label, SHADE, 9)?;
        }
        for (share, _) in across.ticks().0 {
            frame.path(vec![frame.pixel(share, 0.0), frame.pixel(share, 1.0)], FAINT)?;
        }
        for (share, _) in up.ticks().0 {
            frame.path(vec![frame.pixel(0.0, share), frame.pixel(1.0, share)], FAINT)?;
        }
        for series in &self.series {
            let colour = COLOURS[series.style % COLOURS.len()];
            let shares: Vec<_> = series.points.iter().map(|&(x, y)| (across.share(x), up.share(y))).collect();
            for run in shares.split(|(x, y)| !(x.abs() < 2.0 && y.abs() < 2.0)) {
                let pixels: Vec<_> = run.iter().map(|&(x, y)| frame.pixel(x, y)).collect();
                // Segment by segment: plotters draws long spikes at the sharp joints of a thick path.
                pixels.windows(2).try_for_each(|ends| frame.path(ends.to_vec(), colour.stroke_width(3)))?;
                for &pixel in &pixels {
                    area.draw(&Circle::new(
                        pixel,
                        if shares.len() < FEW || run.len() == 1 { 6 } else { 1 },
                        colour.filled(),
                    ))
                    .map_err(failed)?;
                }
            }
        }
        for (row, series) in named.iter().enumerate() {
            frame.legend(row, &series.label, COLOURS[series.style % COLOURS.len()], 2)?;
        }
        frame.axes(&self.title, &self.labels, [across, up])
    }
}
