//! The rectangle that data are drawn in, with its ticks and labels.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::canvas::{Area, Error, failed};
use crate::scale::Scale;

pub const FAINT: RGBColor = RGBColor(226, 226, 226);

pub struct Frame<'a, Backend: DrawingBackend> {
    pub area: &'a Area<Backend>,
    pub left: i32,
    pub right: i32,
    pub top: i32,
    pub bottom: i32,
}

/// One line of printable text, short enough to fit.
fn printable(text: &str) -> String {
    let shown =
        text.chars().map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c });
    shown.take(70).chain(text.chars().nth(70).map(|_| '…')).collect()
}

fn with_factor(label: &str, factor: Option<String>) -> String {
    factor.map_or(label.to_owned(), |factor| format!("{label} ({factor})"))
}

impl<Backend: DrawingBackend> Frame<'_, Backend> {
    /// The pixel at these shares of the width and the height.
    pub fn pixel(&self, across: f64, up: f64) -> (i32, i32) {
        let part = |length: i32, share: f64| (f64::from(length) * share).round() as i32;
        (self.left + part(self.right - self.left, across), self.bottom - part(self.bottom - self.top, up))
    }

    pub fn text(&self, text: &str, at: (i32, i32), anchor: HPos, size: u32) -> Result<(), Error> {
        let style = TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center));
        self.area.draw_text(&printable(text), &style, at).map_err(failed)
    }

    pub fn path(&self, points: Vec<(i32, i32)>, style: impl Into<ShapeStyle>) -> Result<(), Error> {
        self.area.draw(&PathElement::new(points, style)).map_err(failed)
    }

    pub fn fill(&self, corners: [(i32, i32); 2], colour: RGBColor) -> Result<(), Error> {
        self.area.draw(&Rectangle::new(corners, colour.filled())).map_err(failed)
    }

    /// One entry, to the right of the frame. Its swatch reaches so many pixels above and below its middle.
    pub fn legend(&self, row: usize, label: &str, colour: RGBColor, reach: i32) -> Result<(), Error> {
        let y = self.top + 20 + 38 * row as i32;
        self.fill([(self.right + 18, y - reach), (self.right + 52, y + reach + 1)], colour)?;
        self.text(label, (self.right + 62, y), HPos::Left, 25)
    }

    pub fn border(&self) -> Result<(), Error> {
        self.area
            .draw(&Rectangle::new([(self.left, self.top), (self.right, self.bottom)], BLACK))
            .map_err(failed)
    }

    /// Also the border and the title.
    pub fn horizontal_axis(&self, title: &str, label: &str, scale: Scale) -> Result<(), Error> {
        self.border()?;
        let ((ticks, factor), middle) = (scale.ticks(), self.pixel(0.5, 0.5).0);
        for (share, label) in ticks {
            let (x, y) = self.pixel(share, 0.0);
            self.path(vec![(x, y), (x, y + 7)], BLACK)?;
            self.text(&label, (x, y + 24), HPos::Center, 24)?;
        }
        self.text(
            title,
            (middle, self.top - 34),
            HPos::Center,
            if title.chars().count() > 44 { 21 } else { 28 },
        )?;
        self.text(&with_factor(label, factor), (middle, self.bottom + 60), HPos::Center, 27)
    }

    pub fn axes(&self, title: &str, labels: &[String; 2], scales: [Scale; 2]) -> Result<(), Error> {
        self.horizontal_axis(title, &labels[0], scales[0])?;
        let ((ticks, factor), y) = (scales[1].ticks(), self.pixel(0.5, 0.5).1);
        for (share, label) in ticks {
            let (x, y) = self.pixel(0.0, share);
            self.path(vec![(x - 7, y), (x, y)], BLACK)?;
            self.text(&label, (x - 12, y), HPos::Right, 24)?;
        }
        let upright = TextStyle::from(("sans-serif", 27))
            .transform(FontTransform::Rotate270)
            .pos(Pos::new(HPos::Center, VPos::Center));
        self.area.draw_text(&printable(&with_factor(&labels[1], factor)), &upright, (24, y)).map_err(failed)
    }
}
