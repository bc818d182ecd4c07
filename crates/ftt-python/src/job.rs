//! A method at work on a pool, and the Python thread that attends to it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use ftt_cli::progress::Narrator;
use ftt_cli::{Failure, Message};
use ftt_core::{Field, Observer, Progress, Solution, Stop};
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::error::{of_panic, raised};
use crate::pool::Pool;

/// Between looks at signals and progress: too short for a person to notice, and too long to cost anything.
const PAUSE: Duration = Duration::from_millis(50);

/// Python's `Attendant`.
#[derive(FromPyObject)]
pub struct Attendant<'py> {
    /// 0 for one for each core.
    threads: usize,
    time_limit: f64,
    /// Takes a line of progress.
    show: Bound<'py, PyAny>,
    /// Takes a message, and whether it is a warning.
    tell: Bound<'py, PyAny>,
    /// Takes a definition's name, points, and whether their last column is time. It gives `None` if its budget is spent.
    sample: Bound<'py, PyAny>,
}

/// A worker's wish for a Python function's values.
struct Request {
    name: String,
    points: Vec<f64>,
    columns: usize,
    has_time: bool,
    reply: Sender<Vec<f64>>,
}

enum Event {
    Request(Request),
    Done(Box<std::thread::Result<Result<Solution, Failure>>>, Vec<Message>),
}

/// What the two sides share.
pub struct Job {
    pub start: Instant,
    time_limit: f64,
    stop: OnceLock<Stop>,
    narrator: Narrator,
    latest_line: Mutex<String>,
    events: Sender<Event>,
}

impl Observer for Job {
    fn progress(&self, progress: &Progress) {
        *self.latest_line.lock().unwrap_or_else(PoisonError::into_inner) = self.narrator.describe(progress);
    }

    fn stop(&self) -> Option<Stop> {
        let is_late = self.start.elapsed().as_secs_f64() > self.time_limit;
        self.stop.get().copied().or(is_late.then_some(Stop::TimeLimit))
    }
}

impl Job {
    /// The Python function of this name.
    pub fn field(&self, name: &str, dimension: usize, has_time: bool) -> Field {
        let (name, events) = (name.to_owned(), self.events.clone());
        let columns = dimension + usize::from(has_time);
        Field::from_batches(columns, move |points| {
            let (reply, answer) = channel();
            events
                .send(Event::Request(Request { name: name.clone(), points, columns, has_time, reply }))
                .ok()?;
            answer.recv().ok()
        })
    }
}

impl Attendant<'_> {
    /// An exception, be it Ctrl-C's, comes back at once. The work is told to stop, and is left to do so.
    pub fn run(
        &self,
        work: impl FnOnce(&Job, &mut Vec<Message>) -> Result<Solution, Failure> + Send + 'static,
    ) -> PyResult<Solution> {
        let python = self.show.py();
        let (events, mut inbox) = channel();
        let job = Arc::new(Job {
            start: Instant::now(),
            time_limit: self.time_limit,
            stop: OnceLock::new(),
            narrator: Narrator::default(),
            latest_line: Mutex::default(),
            events,
        });
        let pool = Pool::borrow(python, self.threads)?;
        let shared = job.clone();
        pool.workers.spawn(move || {
            let mut messages = Vec::new();
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&shared, &mut messages)));
            // Nobody listens after an exception.
            let _ = shared.events.send(Event::Done(Box::new(outcome), messages));
        });
        let solution = self.attend(&job, &mut inbox).inspect_err(|_| _ = job.stop.set(Stop::Interrupted))?;
        pool.give_back(python);
        Ok(solution)
    }

    fn attend(&self, job: &Job, inbox: &mut Receiver<Event>) -> PyResult<Solution> {
        let python = self.show.py();
        let mut last_shown = Instant::now();
        loop {
            let inbox = &mut *inbox;
            let event = python.detach(move || inbox.recv_timeout(PAUSE));
            python.check_signals()?;
            match event {
                Ok(Event::Request(request)) => self.answer(request, job)?,
                Ok(Event::Done(outcome, messages)) => {
                    messages.into_iter().try_for_each(|message| self.pass_on(message))?;
                    return outcome.map_err(of_panic)?.map_err(raised);
                }
                Err(_) => {}
            }
            if last_shown.elapsed() >= PAUSE {
                let line = job.latest_line.lock().unwrap_or_else(PoisonError::into_inner).clone();
                self.show.call1((line,))?;
                last_shown = Instant::now();
            }
        }
    }

    fn answer(&self, request: Request, job: &Job) -> PyResult<()> {
        let shape = [request.points.len() / request.columns, request.columns];
        let points = request.points.into_pyarray(self.sample.py()).reshape(shape)?;
        let values = self.sample.call1((request.name, points, request.has_time))?;
        match values.extract::<Option<PyReadonlyArray1<f64>>>()? {
            Some(values) => _ = request.reply.send(values.as_array().to_vec()),
            None => _ = job.stop.set(Stop::PointsSpent),
        }
        Ok(())
    }

    fn pass_on(&self, message: Message) -> PyResult<()> {
        let is_warning = matches!(message, Message::Warning(_));
        let (Message::Note(text) | Message::Warning(text)) = message;
        self.tell.call1((text, is_warning)).map(drop)
    }
}
