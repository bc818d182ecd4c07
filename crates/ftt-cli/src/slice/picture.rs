//! The values of one figure.

use std::num::NonZeroUsize;

use ftt_core::Solution;
use ftt_plot::{Band, Heatmap, Lines, Panel, Series};

use crate::doubts::Doubts;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::query::Query;

/// About one for each pixel across a figure.
const LINE_POINTS: usize = 801;

/// Points are evaluated together until they hold this many numbers, since each may have thousands.
const BATCH_NUMBERS: usize = 1 << 20;

/// A slice with nothing left to choose. Its coordinates are those of the query's points.
pub struct Picture<'a> {
    pub solution: &'a Solution,
    pub mode: NonZeroUsize,
    pub query: Query<'a>,
    pub names: Vec<String>,
    /// The one or two that vary, and the range of each.
    pub axes: Vec<usize>,
    pub ranges: Vec<[f64; 2]>,
    /// Where the others are held.
    pub anchor: Vec<f64>,
}

/// It gives both ends exactly.
fn between([lower, upper]: [f64; 2], share: f64) -> f64 {
    ((1.0 - share) * lower + share * upper).clamp(lower, upper)
}

impl Picture<'_> {
    pub fn draw(&self, cells: usize, seen: &mut Seen) -> Result<Panel> {
        if self.axes.len() == 2 { self.plane(cells, seen) } else { self.line(seen) }
    }

    fn plane(&self, cells: usize, seen: &mut Seen) -> Result<Panel> {
        let ranges = [self.ranges[0], self.ranges[1]];
        let centre = |side: usize, cell: usize| between(ranges[side], (cell as f64 + 0.5) / cells as f64);
        let places: Vec<_> =
            (0..cells * cells).map(|at| vec![centre(0, at % cells), centre(1, at / cells)]).collect();
        Ok(Panel::Heatmap(Heatmap {
            title: self.title(),
            labels: [0, 1].map(|side| self.names[self.axes[side]].clone()),
            ranges,
            columns: cells,
            values: self.values(&places, seen)?.into_iter().map(|[value, _]| value).collect(),
            centred: false,
        }))
    }

    fn line(&self, seen: &mut Seen) -> Result<Panel> {
        let place = |step: usize| vec![between(self.ranges[0], step as f64 / (LINE_POINTS - 1) as f64)];
        let places: Vec<_> = (0..LINE_POINTS).map(place).collect();
        let values = self.values(&places, seen)?;
        let along = || places.iter().map(|place| place[0]).zip(&values);
        let label = if self.query.is_averaged() { "mean" } else { "" };
        let points = along().map(|(x, &[value, _])| (x, value)).collect();
        let lines = Lines {
            title: self.title(),
            labels: [self.names[self.axes[0]].clone(), "u".into()],
            logarithmic: [false; 2],
            series: vec![Series { label: label.into(), points, style: 0 }],
        };
        if !self.query.is_averaged() {
            return Ok(Panel::Lines(lines));
        }
        let points = along().map(|(x, [mean, deviation])| [x, mean - deviation, mean + deviation]).collect();
        Ok(Panel::Banded(lines, Band { label: "± 1 deviation".into(), points }))
    }

    /// The value and the deviation, if there is one, where the varying axes take each of `places`. NaN outside the domain.
    fn values(&self, places: &[Vec<f64>], seen: &mut Seen) -> Result<Vec<[f64; 2]>> {
        let mut values = vec![[f64::NAN; 2]; places.len()];
        let mut point = self.anchor.clone();
        let together = BATCH_NUMBERS.div_ceil(point.len());
        for (places, values) in places.chunks(together).zip(values.chunks_mut(together)) {
            let mut inside = Vec::new();
            let mut points = Vec::new();
            for (index, place) in places.iter().enumerate() {
                self.axes.iter().zip(place).for_each(|(&axis, &x)| point[axis] = x);
                if self.query.check(&point).is_ok() {
                    inside.push(index);
                    points.extend(&point);
                }
            }
            let answers = self.query.answer(&points)?;
            for (answer, (index, value)) in inside.into_iter().zip(&answers.values).enumerate() {
                let deviation = answers.further.get(answer).copied().unwrap_or(0.0);
                seen.doubts.note(value, || format!("at {:?} in the figure{}", places[index], self.when()));
                seen.has_signal |= !value.uncertainty.is_some_and(|size| value.value.hypot(deviation) < size);
                values[index] = [value.value, deviation];
            }
        }
        if values.iter().all(|[value, _]| value.is_nan()) {
            let outside = self.query.check(&self.anchor).err();
            let cause = outside.map_or("no value is finite".into(), |cause| cause.to_string());
            return Err(Failure::new(format!("--at: nothing to draw: {cause}")));
        }
        Ok(values)
    }
}

/// What the values of a figure have shown.
#[derive(Default)]
pub struct Seen {
    doubts: Doubts,
    /// Some value is above its uncertainty.
    has_signal: bool,
}

impl Seen {
    pub fn warnings(&self, solution: &Solution) -> Vec<Message> {
        let noise =
            "every value drawn is below its uncertainty, so the picture shows only noise; try another --at";
        (!self.has_signal)
            .then(|| Message::Warning(noise.into()))
            .into_iter()
            .chain(self.doubts.warnings(solution))
            .collect()
    }
}
