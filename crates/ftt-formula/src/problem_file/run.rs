//! The keys `time`, `times`, `initial` and `final`.

use ftt_core::{Derivative, Field, Time, limits};

use super::equation::{difference, values};
use crate::diagnostic::{Diagnostic, Result};
use crate::document::Item;
use crate::scope::Scope;
use crate::syntax::{self, Expression};

const START: &str =
    "write it as \"u = …\", or for an equation of second order in t as [\"u = …\", \"diff(u, t) = …\"]";

/// Of a derivative in time. Each order needs one starting equation.
const HIGHEST_ORDER: usize = 2;

pub struct Run<'a> {
    time: (Item<'a>, [Expression; 2]),
    times: Vec<(Item<'a>, Expression)>,
    /// `initial` or `final`, and its equations.
    start: (Item<'a>, Vec<(Item<'a>, [Expression; 2])>),
}

fn read_start(item: Item) -> Result<(Item, [Expression; 2])> {
    let sides = item.source("an equation in quotes").and_then(|source| syntax::equation(&source, item.names));
    let is_bare =
        |cause: &Diagnostic| !item.written().contains('=') || cause.message.contains("another point");
    Ok((
        item,
        sides.map_err(
            |cause| if is_bare(&cause) { Diagnostic { fix: None, ..cause }.help(START) } else { cause },
        )?,
    ))
}

impl<'a> Run<'a> {
    /// `None` if the file has none of the keys.
    pub fn read([time, times, initial, last]: [Option<Item<'a>>; 4]) -> Result<Option<Self>> {
        let Some(time) = time else {
            let Some(stray) = initial.or(last).or(times) else { return Ok(None) };
            return Err(stray
                .error(format!("`{}` needs `time`", stray.key))
                .help("add a line such as time = [0, 1], which declares t; do not list t in `variables`"));
        };
        let ends = match time.as_list().as_deref() {
            Some([earlier, later]) => [earlier.formula()?, later.formula()?],
            _ => {
                return Err(time
                    .expected("the two ends of the run, as in time = [0, 1]")
                    .help("further times go in `times`"));
            }
        };
        let start = match (initial, last) {
            (Some(start), None) | (None, Some(start)) => start,
            (None, None) => {
                return Err(time.error("an equation in time needs its starting data").help(
                    "add initial = \"u = …\" to run forward, or final = \"u = …\" to run backward, above every [table]",
                ));
            }
            (Some(_), Some(last)) => {
                return Err(last
                    .error("a run starts from `initial` or from `final`, not from both")
                    .help("keep one of them"));
            }
        };
        start
            .check_length("the number of starting equations", HIGHEST_ORDER)
            .map_err(|cause| cause.help(START))?;
        times.iter().try_for_each(|times| times.check_length("the number of times", limits::TIMES))?;
        let equations =
            start.as_list().unwrap_or(vec![start]).into_iter().map(read_start).collect::<Result<_>>()?;
        let times =
            times.map(|item| item.list("a list of times, such as [0.5, 1]")).transpose()?.unwrap_or_default();
        let times = times.into_iter().map(|item| Ok((item, item.formula()?))).collect::<Result<_>>()?;
        Ok(Some(Self { time: (time, ends), times, start: (start, equations) }))
    }

    pub fn time<'b>(&'b self, scope: &mut Scope<'b>) -> Result<Time> {
        let (item, [earlier, later]) = &self.time;
        let ends = [scope.number(earlier)?, scope.number(later)?];
        if ends[0] > ends[1] {
            return Err(item
                .error("the earlier time comes first")
                .help("to run backward, give `final` in place of `initial`"));
        }
        let values = self.values(scope)?;
        let time = if self.start.0.key == "final" {
            Time::from_final(ends, values)
        } else {
            Time::from_initial(ends, values)
        };
        let time = time.map_err(|cause| item.error(cause))?;
        let times = self.times.iter().map(|(_, time)| scope.number(time)).collect::<Result<Vec<_>>>()?;
        time.reporting_at(&times).map_err(|cause| {
            let is_outside = |time: &f64| !(ends[0]..=ends[1]).contains(time);
            let place = times.iter().position(is_outside).map_or(*item, |index| self.times[index].0);
            place.error(cause).help("keep `times` within `time`, or lengthen that")
        })
    }

    /// `u` at the start, and its rate if that is given.
    fn values<'b>(&'b self, scope: &mut Scope<'b>) -> Result<Vec<Field>> {
        let (start, equations) = &self.start;
        let mut given: [Option<Field>; HIGHEST_ORDER] = [None, None];
        for (item, sides) in equations {
            let equation = difference(values(scope, sides)?, sides)?;
            let is_plain =
                equation.normal.is_none() && equation.lambda_known.is_none() && equation.lambda_u.is_none();
            let terms = equation.u.filter(|_| is_plain).and_then(|u| u.terms().ok()).unwrap_or_default();
            let (order, factor) = match &terms[..] {
                [(factor, Derivative::Value)] => (0, factor),
                [(factor, Derivative::First(axis))] if *axis == scope.time_axis => (1, factor),
                _ => {
                    return Err(item
                        .error("starting data give u or diff(u, t), and nothing else")
                        .help(START));
                }
            };
            if given[order].replace(equation.known.map_or(0.0.into(), |known| -known / factor)).is_some() {
                return Err(item.error("this is given twice").help(START));
            }
        }
        if given[0].is_none() {
            return Err(start.error(format!("`{}` does not give u", start.key)).help(START));
        }
        Ok(given.into_iter().flatten().collect())
    }
}
