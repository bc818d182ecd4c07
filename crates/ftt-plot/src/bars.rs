use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::canvas::{Area, Error};
use crate::frame::{FAINT, Frame};
use crate::lines::COLOURS;
use crate::scale::Scale;

/// Ratios, as bars that start at 1 on a logarithmic axis.
#[derive(Clone, Debug)]
pub struct Bars {
    pub title: String,
    pub label: String,
    /// Two lines of text, and the ratio.
    pub bars: Vec<([String; 2], f64)>,
}

impl Bars {
    pub(crate) fn draw<Backend: DrawingBackend>(&self, area: &Area<Backend>) -> Result<(), Error> {
        let (width, height) = area.dim_in_pixel();
        let frame = Frame { area, left: 200, right: width as i32 - 50, top: 70, bottom: height as i32 - 90 };
        // Each bar has room after it for its number.
        let scale = Scale::covering(self.bars.iter().flat_map(|bar| [1.0, bar.1, 3.0 * bar.1]), true);
        for (share, _) in scale.ticks().0 {
            frame.path(vec![frame.pixel(share, 0.0), frame.pixel(share, 1.0)], FAINT)?;
        }
        for (row, ([name, detail], ratio)) in
            self.bars.iter().enumerate().filter(|(_, bar)| bar.1.is_normal())
        {
            let up = 1.0 - (row as f64 + 0.5) / self.bars.len() as f64;
            let [(start, y), (end, _)] =
                [ratio.min(1.0), ratio.max(1.0)].map(|x| frame.pixel(scale.share(x), up));
            frame.fill([(start, y - 22), (end, y + 22)], COLOURS[usize::from(*ratio < 1.0)])?;
            frame.text(
                &format!("{ratio:.0$}×", usize::from(*ratio < 20.0)),
                (end + 10, y),
                HPos::Left,
                25,
            )?;
            frame.text(name, (frame.left - 14, y - 13), HPos::Right, 25)?;
            frame.text(detail, (frame.left - 14, y + 15), HPos::Right, 21)?;
        }
        frame.horizontal_axis(&self.title, &self.label, scale)
    }
}
