//! The further forms of an equation in time. Time is the last site of its operator, its load and its lift.

use ftt_field::separate::{Separator, Term};
use ftt_field::{Field, Result};

use super::form::Form;
use super::rough::Rough;
use crate::problem::{Problem, Time};

/// `u` or its rate at the start.
pub enum StartingData {
    Zero,
    Separated(Form),
    Rough(Rough),
}

pub struct TimeForms {
    /// The operator's terms with no derivative in time, with one, and with two, as far as its order.
    pub by_order: Vec<Option<Form>>,
    /// The rate is along the run.
    pub start: Vec<StartingData>,
}

impl TimeForms {
    /// `operator` are the terms of the weak form. The separators are for space and time, and for space alone.
    pub fn new(
        problem: &Problem,
        time: &Time,
        operator: &[Term],
        [in_time, in_space]: [&mut Separator; 2],
    ) -> Result<Self> {
        let order_of = |term: &Term| {
            let actions = term.actions.iter().filter(|(axis, _)| *axis == problem.dimension());
            actions.map(|(_, action)| usize::from(action.trial)).sum::<usize>()
        };
        let of_order = |order: usize| {
            Form::new(
                in_time,
                &operator.iter().filter(|term| order_of(term) == order).cloned().collect::<Vec<_>>(),
            )
        };
        let by_order = (0..=time.order()).map(of_order).collect::<Result<_>>()?;
        let data = |(order, value): (usize, &Field)| {
            let value = time.direction().powi(order as i32) * value;
            Ok(match Rough::new(&value, problem.domain().sides()) {
                Some(rough) => StartingData::Rough(rough),
                None => Form::new(in_space, &[Term::plain(value)])?
                    .map_or(StartingData::Zero, StartingData::Separated),
            })
        };
        Ok(Self { by_order, start: time.values().iter().enumerate().map(data).collect::<Result<_>>()? })
    }

    pub fn separated_start(&self) -> impl Iterator<Item = &Form> {
        self.start
            .iter()
            .filter_map(|data| if let StartingData::Separated(form) = data { Some(form) } else { None })
    }

    /// Lines along `axis` through the rough data.
    pub fn rough_lines(&self, axis: usize) -> impl Iterator<Item = Field> {
        let lines = move |data: &StartingData| {
            if let StartingData::Rough(rough) = data { rough.lines(axis) } else { Vec::new() }
        };
        self.start.iter().flat_map(lines)
    }
}
