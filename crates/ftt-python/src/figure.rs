//! The contents of a figure, for Matplotlib to draw.

use std::num::NonZeroUsize;

use ftt_cli::doubts::Doubts;
use ftt_cli::slice::Slice;
use ftt_cli::sobol::Indices;
use ftt_cli::{Failure, Message};
use ftt_core::Solution;
use ftt_plot::Panel;
use pyo3::prelude::*;

/// The cells on each side of a plane: about one for every three pixels of Matplotlib's usual figure.
const CELLS: usize = 160;

/// As in `ftt plot`.
#[derive(FromPyObject)]
pub struct View {
    axes: Option<String>,
    at: Option<Vec<f64>>,
    time: Option<f64>,
    mode: NonZeroUsize,
    history: Option<String>,
    sobol: bool,
    /// Whose indices to draw, if not those of `u`.
    output: Option<String>,
}

/// It has lines, perhaps with a band; or a plane; or bars.
#[derive(Default, IntoPyObject)]
pub struct Figure {
    title: String,
    labels: [String; 2],
    lines: Vec<(String, Vec<(f64, f64)>)>,
    /// Its label, and each place with the lower and upper edge there.
    band: Option<(String, Vec<[f64; 3]>)>,
    /// From the top, each name with its pair of shares, which are of these `kinds`.
    bars: Vec<(String, [f64; 2])>,
    kinds: [String; 2],
    /// By rows, from the bottom.
    plane: Vec<Vec<f64>>,
    ranges: [[f64; 2]; 2],
    /// About the values drawn, and not about the whole solution.
    doubts: Vec<String>,
}

pub fn figure(solution: &Solution, view: View) -> Result<Figure, Failure> {
    let mut messages = Vec::new();
    let panel = match &view.history {
        Some(output) => ftt_cli::history::panel(solution, output)?,
        None if view.sobol => Indices::new(solution, view.mode, view.output.as_deref())?.panel(),
        None => slice(solution, view)?.panel(CELLS, &mut messages)?,
    };
    let general = Doubts::default().warnings(solution);
    messages.retain(|message| !general.contains(message));
    let doubts = messages.into_iter().map(|(Message::Note(text) | Message::Warning(text))| text).collect();
    Ok(Figure { doubts, ..contents(panel) })
}

fn contents(panel: Panel) -> Figure {
    match panel {
        Panel::Lines(lines) => Figure {
            title: lines.title,
            labels: lines.labels,
            lines: lines.series.into_iter().map(|series| (series.label, series.points)).collect(),
            ..Figure::default()
        },
        Panel::Banded(lines, band) => {
            Figure { band: Some((band.label, band.points)), ..contents(Panel::Lines(lines)) }
        }
        Panel::Heatmap(map) => Figure {
            title: map.title,
            labels: map.labels,
            plane: map.values.chunks(map.columns).map(<[f64]>::to_vec).collect(),
            ranges: map.ranges,
            ..Figure::default()
        },
        Panel::Shares(shares) => Figure {
            title: shares.title,
            labels: [shares.label, String::new()],
            bars: shares.rows,
            kinds: shares.kinds,
            ..Figure::default()
        },
        Panel::Bars(_) => unreachable!("a solution is never drawn as ratios"),
    }
}

fn slice(solution: &Solution, view: View) -> Result<Slice<'_>, Failure> {
    let mut slice = Slice::new(solution, view.mode, view.axes.as_deref())?;
    if let Some(point) = view.at {
        slice = slice.through(point)?;
    }
    if let Some(time) = view.time {
        slice = slice.at_time(time)?;
    }
    Ok(slice)
}
