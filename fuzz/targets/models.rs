//! A model file. One that opens is asked all that the command can ask: any answer may be a refusal.

#![no_main]

use std::hint::black_box;
use std::num::NonZeroUsize;

use ftt_cli::query::{Form, Query};
use ftt_cli::slice::Slice;
use ftt_cli::sobol::Indices;
use ftt_cli::{Failure, history, model, report};
use ftt_core::{Function, Solution};
use ftt_fuzz::{mutate_model, use_one_thread};

const FIRST_MODE: NonZeroUsize = NonZeroUsize::MIN;

/// Points lie at these shares of each side: the ends, and inside.
const PLACES: [f64; 3] = [0.0, 0.3, 1.0];

/// A figure's cells on each side: enough to reach its code.
const CELLS: usize = 2;

fn describe(solution: &Solution) {
    black_box((report::as_json(solution), report::as_text(solution), report::messages(solution)));
    if let Ok(indices) = Indices::new(solution, FIRST_MODE, None) {
        black_box((report::indices_as_text(&indices), indices.panel()));
    }
    for output in &solution.report.outputs {
        _ = black_box(history::panel(solution, &output.name));
    }
}

fn evaluate(solution: &Solution, mode: &Function, form: Form, share: f64) -> Result<(), Failure> {
    let query = Query::new(solution, mode, form);
    let mut point: Vec<f64> = query.function().domain().sides().iter().map(|side| side.at(share)).collect();
    if query.is_averaged() {
        point.drain(solution.dimension()..mode.domain().dimension());
    }
    assert_eq!(point.len(), form.names(solution).len());
    query.check(&point)?;
    assert_eq!(query.answer(&point)?.values.len(), 1);
    assert_eq!(query.with_gradients(true)?.answer(&point)?.further.len(), point.len());
    Ok(())
}

fn draw(solution: &Solution) -> Result<(), Failure> {
    // A line has hundreds of points, and would take most of the time.
    let plane = || Slice::new(solution, FIRST_MODE, Some("1,2"));
    plane()?.panel(CELLS, &mut Vec::new())?;
    let Some(span) = &solution.report.time else { return Ok(()) };
    plane()?.at_time(span.start.midpoint(span.reached))?.panel(CELLS, &mut Vec::new()).map(drop)
}

libfuzzer_sys::fuzz_target!(init: use_one_thread(), |bytes: &[u8]| {
    let Ok(solution) = model::read(bytes) else { return };
    describe(&solution);
    for mode in solution.modes() {
        for (form, share) in Form::all(&solution).flat_map(|form| PLACES.map(|share| (form, share))) {
            _ = evaluate(&solution, mode, form, share);
        }
    }
    _ = draw(&solution);
    Solution::from_bytes(&solution.to_bytes().unwrap()).unwrap();
});

libfuzzer_sys::fuzz_mutator!(|buffer: &mut [u8], size: usize, max_size: usize, seed: u32| {
    mutate_model(buffer, size, max_size, seed)
});
