//! The rectangle that data are drawn in, with its ticks and labels.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::scale::Scale;
use crate::{Area, Error, failed};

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

    pub fn border(&self) -> Result<(), Error> {
        self.area
            .draw(&Rectangle::new([(self.left, self.top), (self.right, self.bottom)], BLACK))
            .map_err(failed)
    }

    pub fn axes(&self, title: &str, labels: &[String; 2], scales: [Scale; 2]) -> Result<(), Error> {
        self.border()?;
        let [(across, across_factor), (up, up_factor)] = scales.map(Scale::ticks);
        for (share, label) in across {
            let (x, y) = self.pixel(share, 0.0);
            self.path(vec![(x, y), (x, y + 7)], BLACK)?;
            self.text(&label, (x, y + 24), HPos::Center, 24)?;
        }
        for (share, label) in up {
            let (x, y) = self.pixel(0.0, share);
            self.path(vec![(x - 7, y), (x, y)], BLACK)?;
            self.text(&label, (x - 12, y), HPos::Right, 24)?;
        }
        let with = |label: &str, factor: Option<String>| {
            factor.map_or(label.to_owned(), |factor| format!("{label} ({factor})"))
        };
        let (x, y) = self.pixel(0.5, 0.5);
        self.text(title, (x, self.top - 34), HPos::Center, if title.chars().count() > 44 { 21 } else { 28 })?;
        self.text(&with(&labels[0], across_factor), (x, self.bottom + 60), HPos::Center, 27)?;
        let upright = TextStyle::from(("sans-serif", 27))
            .transform(FontTransform::Rotate270)
            .pos(Pos::new(HPos::Center, VPos::Center));
        self.area.draw_text(&printable(&with(&labels[1], up_factor)), &upright, (24, y)).map_err(failed)
    }
}
