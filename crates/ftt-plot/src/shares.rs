use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::canvas::{Area, Error};
use crate::frame::{FAINT, Frame};
use crate::lines::COLOURS;
use crate::scale::Scale;

/// The scale runs this far beyond the longest bar, to hold its number.
const ROOM: f64 = 1.15;

/// A pair of bars fills this share of its row, until each is so many pixels thick.
const FILLED: f64 = 0.8;
const THICKEST: i32 = 44;

/// So many letters of a name fit beside its bars.
const NAME_LETTERS: usize = 14;

/// Shares of a whole, as a pair of bars for each name.
#[derive(Clone, Debug)]
pub struct Shares {
    pub title: String,
    pub label: String,
    /// What the two of a pair are.
    pub kinds: [String; 2],
    /// From the top.
    pub rows: Vec<(String, [f64; 2])>,
}

impl Shares {
    pub(crate) fn draw<Backend: DrawingBackend>(&self, area: &Area<Backend>) -> Result<(), Error> {
        let (width, height) = area.dim_in_pixel();
        let frame = Frame { area, left: 220, right: width as i32 - 230, top: 70, bottom: height as i32 - 90 };
        let longest = self.rows.iter().flat_map(|row| row.1).fold(0.0, f64::max);
        let scale =
            Scale::covering([0.0, if longest > 0.0 { ROOM * longest } else { 1.0 }].into_iter(), false);
        for (share, _) in scale.ticks().0 {
            frame.path(vec![frame.pixel(share, 0.0), frame.pixel(share, 1.0)], FAINT)?;
        }
        let count = self.rows.len() as f64;
        let thickness = ((FILLED * f64::from(frame.bottom - frame.top) / (2.0 * count)) as i32).min(THICKEST);
        for (row, (name, pair)) in self.rows.iter().enumerate() {
            let middle = frame.pixel(0.0, 1.0 - (row as f64 + 0.5) / count).1;
            let shown = name.chars().take(NAME_LETTERS).chain(name.chars().nth(NAME_LETTERS).map(|_| '…'));
            frame.text(&String::from_iter(shown), (frame.left - 14, middle), HPos::Right, 25)?;
            for (kind, top) in [middle - thickness, middle].into_iter().enumerate() {
                let end = frame.pixel(scale.share(pair[kind]).clamp(0.0, 1.0), 0.0).0;
                frame.fill([(frame.left, top), (end, top + thickness)], COLOURS[kind])?;
                frame.text(&format!("{:.3}", pair[kind]), (end + 8, top + thickness / 2), HPos::Left, 20)?;
            }
        }
        for (row, kind) in self.kinds.iter().enumerate() {
            frame.legend(row, kind, COLOURS[row], 9)?;
        }
        frame.horizontal_axis(&self.title, &self.label, scale)
    }
}
