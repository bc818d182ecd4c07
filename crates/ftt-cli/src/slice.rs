//! A solution's values along one axis or over two, for a figure.

use std::num::NonZeroUsize;

use ftt_core::{Function, Solution};
use ftt_plot::{Heatmap, Lines, Panel, Series};

use crate::doubts::Doubts;
use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::model;
use crate::names::{Names, counted};

/// About one for each pixel across a figure.
const LINE_POINTS: usize = 801;

/// Points are evaluated this many at a time, since each may have thousands of coordinates.
const BATCH_POINTS: usize = 1024;

/// A title has room to name this many of the axes that are held.
const NAMED_IN_TITLE: usize = 3;

/// A line or a plane through a solution's domain. Time, if it has that, is its last axis.
#[derive(Clone)]
pub struct Slice<'a> {
    solution: &'a Solution,
    mode: NonZeroUsize,
    function: &'a Function,
    names: Vec<String>,
    /// The one or two that vary.
    axes: Vec<usize>,
    /// Where the others are held.
    anchor: Vec<f64>,
}

impl<'a> Slice<'a> {
    /// Through the centre. `axes` are names or numbers from 1, between commas; by default the first two.
    pub fn new(solution: &'a Solution, mode: NonZeroUsize, axes: Option<&str>) -> Result<Self> {
        let function = model::mode(solution, mode)?;
        let space_axes = function.domain().dimension();
        let function = solution.history().unwrap_or(function);
        let mut names = model::axis_names(solution);
        names.extend(solution.history().map(|_| "t".to_owned()));
        let axes = match axes {
            Some(written) => chosen_axes(written, &names)?,
            None => (0..space_axes.min(2)).collect(),
        };
        // The middle of a union's bounding box may lie on its boundary, or outside.
        let middle =
            function.domain().maximal_boxes()[0].sides()[..space_axes].iter().map(|side| side.at(0.5));
        let anchor = middle.chain(solution.report.time.as_ref().map(|span| span.reached)).collect();
        Ok(Self { solution, mode, function, names, axes, anchor })
    }

    /// A point with no time leaves that as it is.
    pub fn through(self, mut anchor: Vec<f64>) -> Result<Self> {
        if self.time_axis() == Some(anchor.len()) {
            anchor.extend(self.anchor.last());
        }
        if anchor.len() != self.names.len() {
            return Err(Failure::new(format!(
                "--at has {} coordinates, but the model has {} variables",
                anchor.len(),
                self.names.len()
            )));
        }
        Ok(Self { anchor, ..self })
    }

    fn time_axis(&self) -> Option<usize> {
        self.solution.history().map(|_| self.names.len() - 1)
    }

    /// Time's axis, for a figure at one time.
    fn held_time(&self) -> Result<usize> {
        let axis = self.time_axis().ok_or(Failure::new("this model does not depend on time"))?;
        if self.axes.contains(&axis) {
            Err(Failure::new("--axes has t, so the figure is not at one time"))
        } else {
            Ok(axis)
        }
    }

    pub fn at_time(mut self, time: f64) -> Result<Self> {
        let axis = self.held_time()?;
        let run = self.function.domain().sides()[axis];
        if !run.contains(time) {
            return Err(Failure::new(format!(
                "--time: {time} is outside the run [{}, {}]",
                run.lower(),
                run.upper()
            )));
        }
        self.anchor[axis] = time;
        Ok(self)
    }

    /// The values, with their title and labels. A plane has `cells` of them on each side.
    pub fn panel(&self, cells: usize, messages: &mut Vec<Message>) -> Result<Panel> {
        let mut seen = Seen::default();
        let panel = self.draw(cells, &mut seen)?;
        messages.extend(seen.warnings(self.solution));
        Ok(panel)
    }

    /// Panels at the start of the run, and after each of so many equal `steps`.
    pub fn frames(&self, steps: usize, cells: usize, messages: &mut Vec<Message>) -> Result<Vec<Panel>> {
        let (axis, mut slice, mut seen) = (self.held_time()?, self.clone(), Seen::default());
        let mut times = self.function.domain().sides()[axis].breakpoints(steps);
        if self.solution.report.time.as_ref().is_some_and(|span| span.end < span.start) {
            times.reverse();
        }
        let frame = |time: f64| {
            slice.anchor[axis] = time;
            slice.draw(cells, &mut seen)
        };
        let frames = times.into_iter().map(frame).collect::<Result<_>>()?;
        messages.extend(seen.warnings(self.solution));
        Ok(frames)
    }

    fn draw(&self, cells: usize, seen: &mut Seen) -> Result<Panel> {
        Ok(match self.axes[..] {
            [across, up] => Panel::Heatmap(self.plane([across, up], cells, seen)?),
            _ => Panel::Lines(self.line(self.axes[0], seen)?),
        })
    }

    fn plane(&self, axes: [usize; 2], cells: usize, seen: &mut Seen) -> Result<Heatmap> {
        let sides = axes.map(|axis| &self.function.domain().sides()[axis]);
        let centre = |cell: usize| (cell as f64 + 0.5) / cells as f64;
        let places: Vec<_> = (0..cells * cells)
            .map(|at| vec![sides[0].at(centre(at % cells)), sides[1].at(centre(at / cells))])
            .collect();
        Ok(Heatmap {
            title: self.title(),
            labels: axes.map(|axis| self.names[axis].clone()),
            ranges: sides.map(|side| [side.lower(), side.upper()]),
            columns: cells,
            values: self.values(&places, seen)?,
            centred: false,
        })
    }

    fn line(&self, axis: usize, seen: &mut Seen) -> Result<Lines> {
        let coordinates = self.function.domain().sides()[axis].breakpoints(LINE_POINTS - 1);
        let places: Vec<_> = coordinates.iter().map(|&x| vec![x]).collect();
        let points = coordinates.into_iter().zip(self.values(&places, seen)?).collect();
        Ok(Lines {
            title: self.title(),
            labels: [self.names[axis].clone(), "u".into()],
            logarithmic: [false; 2],
            series: vec![Series { label: String::new(), points, style: 0 }],
        })
    }

    /// The values where the varying axes take each of `places`; NaN outside the domain.
    fn values(&self, places: &[Vec<f64>], seen: &mut Seen) -> Result<Vec<f64>> {
        let mut values = vec![f64::NAN; places.len()];
        let mut point = self.anchor.clone();
        for (places, values) in places.chunks(BATCH_POINTS).zip(values.chunks_mut(BATCH_POINTS)) {
            let mut inside = Vec::new();
            let mut points = Vec::new();
            for (index, place) in places.iter().enumerate() {
                self.axes.iter().zip(place).for_each(|(&axis, &x)| point[axis] = x);
                if self.function.check_point(&point).is_ok() {
                    inside.push(index);
                    points.extend(&point);
                }
            }
            for (index, value) in inside.into_iter().zip(self.function.evaluate(&points, false)?.values) {
                seen.doubts.note(&value, || format!("at {:?} in the figure{}", places[index], self.when()));
                seen.has_signal |= !value.uncertainty.is_some_and(|size| value.value.abs() < size);
                values[index] = value.value;
            }
        }
        if values.iter().all(|value| value.is_nan()) {
            let outside = self.function.check_point(&self.anchor).err();
            let cause = outside.map_or("no value is finite".into(), |cause| cause.to_string());
            return Err(Failure::new(format!("--at: nothing to draw: {cause}")));
        }
        Ok(values)
    }

    /// The end of a title that says its time, if it has one.
    fn when(&self) -> String {
        self.held_time().map_or(String::new(), |axis| format!(", t = {}", short(self.anchor[axis])))
    }

    fn title(&self) -> String {
        let Self { mode, names, anchor, .. } = self;
        let eigenvalue = self.solution.report.eigenvalues.get(mode.get() - 1);
        let quantity = eigenvalue.map_or("u".into(), |value| format!("mode {mode} (λ = {value:.5})"));
        let held: Vec<usize> = (0..names.len())
            .filter(|&axis| !self.axes.contains(&axis) && Some(axis) != self.time_axis())
            .collect();
        let place = match held[..] {
            [] => quantity,
            _ if held.len() <= NAMED_IN_TITLE => {
                let places: Vec<_> =
                    held.iter().map(|&axis| format!("{} = {}", names[axis], short(anchor[axis]))).collect();
                format!("{quantity} at {}", places.join(", "))
            }
            [first, ..] if held.iter().all(|&axis| anchor[axis] == anchor[first]) => {
                format!("{quantity}, the other {} axes at {}", held.len(), short(anchor[first]))
            }
            _ => format!("{quantity}, the other {} axes held", held.len()),
        };
        place + &self.when()
    }
}

/// To four digits.
fn short(number: f64) -> f64 {
    format!("{number:.3e}").parse().unwrap_or(number)
}

/// What the values of a figure have shown.
#[derive(Default)]
struct Seen {
    doubts: Doubts,
    /// Some value is above its uncertainty.
    has_signal: bool,
}

impl Seen {
    fn warnings(&self, solution: &Solution) -> Vec<Message> {
        let noise =
            "every value drawn is below its uncertainty, so the picture shows only noise; try another --at";
        (!self.has_signal)
            .then(|| Message::Warning(noise.into()))
            .into_iter()
            .chain(self.doubts.warnings(solution))
            .collect()
    }
}

fn chosen_axes(written: &str, names: &[String]) -> Result<Vec<usize>> {
    // A number counts from 1, even where the names are pandas's 0, 1, 2.
    let find = |axis| {
        let by_name = || Names::new(names).find_or_count(axis);
        counted(axis, names.len())
            .map_or_else(by_name, Ok)
            .map_err(|cause| Failure::new(format!("--axes: {cause}")))
    };
    match written.split(',').map(find).collect::<Result<Vec<_>>>()? {
        axes if axes.len() == 1 || (axes.len() == 2 && axes[0] != axes[1]) => Ok(axes),
        _ => Err(Failure::new("--axes takes one axis, or two different ones, as in --axes 1,3")),
    }
}
