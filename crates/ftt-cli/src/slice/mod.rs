//! A solution's values along one axis or over two, for a figure.

mod picture;
mod title;

use std::num::NonZeroUsize;

use ftt_core::{Function, Interval, Solution};
use ftt_plot::Panel;

use crate::failure::{Failure, Result};
use crate::message::Message;
use crate::names::{Names, counted};
use crate::query::{Form, Query};
use crate::{model, near};
use picture::{Picture, Seen};

/// A line or a plane through a solution's coordinates: its axes, then its parameters, then time.
pub struct Slice<'a> {
    solution: &'a Solution,
    mode: NonZeroUsize,
    /// At the end, if it has time.
    function: &'a Function,
    /// The one or two coordinates that vary.
    axes: Vec<usize>,
    /// Where the user holds the others: no coordinate, the axes, or the parameters too.
    given: Vec<f64>,
    time: Option<f64>,
}

impl<'a> Slice<'a> {
    /// Through the centre, on an unbounded axis through the peak, or through the point of `near`. `axes` are names or
    /// numbers from 1, between commas; by default the first two of space.
    pub fn new(solution: &'a Solution, mode: NonZeroUsize, axes: Option<&str>) -> Result<Self> {
        let function = model::mode(solution, mode)?;
        let whole = Form { has_parameters: true, has_time: solution.history().is_some() };
        let axes = match axes {
            Some(written) => chosen_axes(written, &whole.names(solution)).or_else(|cause| {
                if written.split(',').any(|axis| axis.trim() == "t") {
                    near::check_takes_time(solution)?;
                }
                Err(cause)
            })?,
            None => (0..solution.dimension().min(2)).collect(),
        };
        let time = solution.history().and(solution.report.time.as_ref()).map(|span| span.reached);
        Ok(Self { solution, mode, function, axes, given: Vec::new(), time })
    }

    /// A point with no time leaves that as it is.
    pub fn through(self, mut given: Vec<f64>) -> Result<Self> {
        let form = Form::of_width(self.solution, given.len())
            .map_err(|cause| Failure::new(format!("--at {cause}")))?;
        let time = if form.has_time { given.pop() } else { self.time };
        Ok(Self { given, time, ..self })
    }

    fn varies_time(&self) -> bool {
        self.axes.contains(&self.function.domain().dimension())
    }

    /// The times of the run, for a figure at one of them.
    fn run(&self) -> Result<Interval> {
        near::check_takes_time(self.solution)?;
        let history = self.solution.history().ok_or(Failure::new("this model does not depend on time"))?;
        if self.varies_time() {
            return Err(Failure::new("--axes has t, so the figure is not at one time"));
        }
        Ok(history.domain().sides()[self.function.domain().dimension()])
    }

    pub fn at_time(self, time: f64) -> Result<Self> {
        let run = self.run()?;
        if !run.contains(time) {
            return Err(Failure::new(format!(
                "--time: {time} is outside the run [{}, {}]",
                run.lower(),
                run.upper()
            )));
        }
        Ok(Self { time: Some(time), ..self })
    }

    /// The values, with their title and labels. A plane has `cells` of them on each side.
    pub fn panel(&self, cells: usize, messages: &mut Vec<Message>) -> Result<Panel> {
        let mut seen = Seen::default();
        let panel = self.picture(self.varies_time()).draw(cells, &mut seen)?;
        messages.extend(seen.warnings(self.solution));
        Ok(panel)
    }

    /// Panels at the start of the run, and after each of so many equal `steps`.
    pub fn frames(&self, steps: usize, cells: usize, messages: &mut Vec<Message>) -> Result<Vec<Panel>> {
        let mut times = self.run()?.breakpoints(steps);
        if self.solution.report.time.as_ref().is_some_and(|span| span.end < span.start) {
            times.reverse();
        }
        let (mut picture, mut seen) = (self.picture(true), Seen::default());
        let frame = |time: f64| {
            picture.anchor.pop();
            picture.anchor.push(time);
            picture.draw(cells, &mut seen)
        };
        let frames = times.into_iter().map(frame).collect::<Result<_>>()?;
        messages.extend(seen.warnings(self.solution));
        Ok(frames)
    }

    /// For each coordinate, the range to show and the place at which to hold it. Time's are the last, if it has them.
    fn views(&self, spans_run: bool) -> Vec<([f64; 2], f64)> {
        let whole = self.solution.history().unwrap_or(self.function);
        let mut views = near::views(self.solution).unwrap_or_else(|| whole.views());
        // A density that drifts fills only a part of the whole run's window at any one time.
        let held_time = self.time.filter(|_| !spans_run && model::is_unbounded(self.solution));
        if let Some(function) = held_time.and_then(|time| self.solution.at_time(time).ok()) {
            views.iter_mut().zip(function.views()).for_each(|(view, now)| *view = now);
        }
        // The middle of a union's bounding box may lie on its boundary, or outside.
        if !whole.domain().is_box() {
            let largest = &whole.domain().maximal_boxes()[0];
            views.iter_mut().zip(largest.sides()).for_each(|(view, side)| view.1 = side.at(0.5));
        }
        views
    }

    fn picture(&self, spans_run: bool) -> Picture<'a> {
        let parameters = self.solution.dimension()..self.function.domain().dimension();
        let has_parameters =
            self.given.len() > parameters.start || self.axes.iter().any(|axis| parameters.contains(axis));
        let form = Form { has_parameters, has_time: self.time.is_some() };
        let (views, kept) =
            (self.views(spans_run), if has_parameters { parameters.end } else { parameters.start });
        let held = (0..kept).map(|axis| self.given.get(axis).copied().unwrap_or(views[axis].1));
        Picture {
            solution: self.solution,
            mode: self.mode,
            query: Query::new(self.solution, self.function, form),
            names: form.names(self.solution),
            // Without the parameters, time comes just after the axes.
            axes: self.axes.iter().map(|&axis| axis.min(kept)).collect(),
            ranges: self.axes.iter().map(|&axis| views[axis].0).collect(),
            anchor: held.chain(self.time).collect(),
        }
    }
}

fn chosen_axes(written: &str, names: &[String]) -> Result<Vec<usize>> {
    // Formulas may call the unnamed axes of up to three dimensions x, y and z.
    let by_letter = |axis: &str| {
        let place = ["x", "y", "z"].iter().position(|letter| *letter == axis.trim())?;
        let has_letters = !names.iter().any(|name| name == "x4");
        names.iter().position(|name| has_letters && *name == format!("x{}", place + 1))
    };
    // A number counts from 1, even where the names are pandas's 0, 1, 2.
    let find = |axis| {
        let by_name = || Names::new(names).find_or_count(axis).or_else(|cause| by_letter(axis).ok_or(cause));
        counted(axis, names.len())
            .map_or_else(by_name, Ok)
            .map_err(|cause| Failure::new(format!("--axes: {cause}")))
    };
    match written.split(',').map(find).collect::<Result<Vec<_>>>()? {
        axes if axes.len() == 1 || (axes.len() == 2 && axes[0] != axes[1]) => Ok(axes),
        _ => Err(Failure::new("--axes takes one axis, or two different ones, as in --axes 1,3")),
    }
}

#[test]
fn letters_name_the_unnamed_axes_of_few_dimensions() {
    let chosen = |written: &str, names: &str| {
        chosen_axes(written, &names.split(' ').map(String::from).collect::<Vec<_>>()).ok()
    };
    assert_eq!(chosen("y,x", "x1 x2 t"), Some(vec![1, 0]));
    assert_eq!(chosen("y", "x1 x2 y"), Some(vec![2]));
    assert_eq!(chosen("z", "x1 x2").or(chosen("x", "x1 x2 x3 x4")), None);
}
