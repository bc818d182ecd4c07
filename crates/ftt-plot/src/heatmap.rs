use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::canvas::{Area, Error};
use crate::frame::Frame;
use crate::scale::Scale;

/// Dark violet to yellow, rising evenly in lightness; and blue to red through pale grey.
const RISING: [[f64; 3]; 5] =
    [[68., 1., 84.], [59., 82., 139.], [33., 145., 140.], [94., 201., 98.], [253., 231., 37.]];
const CENTRED: [[f64; 3]; 5] =
    [[33., 72., 160.], [125., 165., 220.], [232., 230., 228.], [235., 145., 115.], [170., 20., 40.]];

/// Values at the centres of a grid's cells. Each pair is for the horizontal axis, then the vertical.
#[derive(Clone, Debug)]
pub struct Heatmap {
    pub title: String,
    pub labels: [String; 2],
    pub ranges: [[f64; 2]; 2],
    pub columns: usize,
    /// By rows, from the bottom. NaN is left blank.
    pub values: Vec<f64>,
    /// Puts zero at the middle of a two-coloured scale, for a difference.
    pub centred: bool,
}

impl Heatmap {
    fn colour(&self, share: f64) -> RGBColor {
        let (anchors, place) = (if self.centred { CENTRED } else { RISING }, 4.0 * share.clamp(0.0, 1.0));
        let below = (place as usize).min(3);
        let channel = |k: usize| {
            (anchors[below][k] + (place - below as f64) * (anchors[below + 1][k] - anchors[below][k])) as u8
        };
        RGBColor(channel(0), channel(1), channel(2))
    }

    /// The scale also covers `others`.
    pub(crate) fn draw<Backend: DrawingBackend>(
        &self,
        area: &Area<Backend>,
        others: &[f64],
    ) -> Result<(), Error> {
        let frame = Frame { area, left: 115, right: 575, top: 70, bottom: 530 };
        let mirror = if self.centred { -1.0 } else { 1.0 };
        let scale = Scale::covering(
            self.values.iter().chain(others).flat_map(|&value| [value, mirror * value]),
            false,
        );
        let (columns, rows) = (self.columns.max(1), self.values.len() / self.columns.max(1));
        for (at, value) in self.values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
            let corner = |step: usize| {
                frame.pixel(
                    (at % columns + step) as f64 / columns as f64,
                    (at / columns + step) as f64 / rows as f64,
                )
            };
            let (low, high) = (corner(0), corner(1));
            frame.fill([(low.0, high.1), (high.0, low.1)], self.colour(scale.share(*value)))?;
        }
        frame.axes(
            &self.title,
            &self.labels,
            self.ranges.map(|range| Scale::covering(range.into_iter(), false)),
        )?;

        let bar = Frame { left: 605, right: 630, ..frame };
        for step in (0..230).map(f64::from) {
            bar.fill(
                [bar.pixel(0.0, (step + 1.0) / 230.0), bar.pixel(1.0, step / 230.0)],
                self.colour(step / 229.0),
            )?;
        }
        let (ticks, factor) = scale.ticks();
        for (share, label) in ticks {
            let (x, y) = bar.pixel(1.0, share);
            bar.path(vec![(x, y), (x + 6, y)], BLACK)?;
            bar.text(&label, (x + 10, y), HPos::Left, 24)?;
        }
        bar.text(&factor.unwrap_or_default(), (bar.right + 4, bar.top - 24), HPos::Left, 24)?;
        bar.border()
    }
}
