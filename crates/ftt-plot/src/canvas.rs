//! What panels are drawn on, and how drawing fails.

use plotters::coord::Shift;
use plotters::prelude::DrawingArea;

#[derive(Debug, thiserror::Error)]
#[error("cannot draw the figure: {0}")]
pub struct Error(String);

pub fn failed(cause: impl std::fmt::Display) -> Error {
    Error(cause.to_string())
}

pub type Area<Backend> = DrawingArea<Backend, Shift>;
