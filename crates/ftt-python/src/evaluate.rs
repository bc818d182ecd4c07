//! Values at many points, in pieces, so that Ctrl-C is heard between them.

use ftt_cli::Failure;
use ftt_cli::doubts::Doubts;
use ftt_cli::query::Query;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::pool::briefly;

/// A thread's share of a piece, as points times the model's numbers: at most about a third of a second.
const PIECE_WORK: usize = 2_000_000_000;

/// The least and the most points in that share. The most bounds the time of a small model, and the memory.
const PIECE_POINTS: (usize, usize) = (16, 100_000);

/// What is wanted at each point, beside the value.
#[derive(Clone, Copy, FromPyObject)]
pub struct Wanted {
    pub gradients: bool,
    trust: bool,
    /// The points have no parameters, and the values are means.
    pub deviations: bool,
}

/// An array that was not wanted is empty.
#[derive(IntoPyObject)]
pub struct Answers<'py> {
    values: Bound<'py, PyArray1<f64>>,
    /// The gradients or the deviations.
    further: Bound<'py, PyArray1<f64>>,
    uncertainties: Bound<'py, PyArray1<f64>>,
    trusted: Bound<'py, PyArray1<bool>>,
    untrusted: Option<String>,
    extrapolated: Option<String>,
}

/// `points` are `[point][axis]`.
pub fn evaluate<'py>(
    python: Python<'py>,
    query: &Query,
    points: &[f64],
    wanted: Wanted,
) -> PyResult<Answers<'py>> {
    let dimension = query.width();
    let count = points.len() / dimension;
    let place = |index: usize| if count == 1 { "this one".into() } else { format!("at index {index}") };
    let share =
        (PIECE_WORK / query.function().parameter_count().max(1)).clamp(PIECE_POINTS.0, PIECE_POINTS.1);

    let mut values = Vec::with_capacity(count);
    let (mut further, mut uncertainties, mut trusted) = (Vec::new(), Vec::new(), Vec::new());
    let mut doubts = Doubts::default();
    while values.len() < count {
        briefly(python, || {
            let (done, left) = (values.len(), count - values.len());
            // Equal pieces, since a short last one would be evaluated in the slower way for few points.
            let length = left.div_ceil(left.div_ceil(share * rayon::current_num_threads()));
            let piece = &points[done * dimension..][..length * dimension];
            let answers = query.answer(piece).map_err(|cause| {
                let mut checks = piece.chunks(dimension).map(|point| query.check(point)).enumerate();
                match checks.find_map(|(index, check)| Some((index, check.err()?))) {
                    Some((index, cause)) if count > 1 => {
                        Failure::new(format!("the point {}: {cause}", place(done + index)))
                    }
                    found => found.map_or(cause, |(_, cause)| cause),
                }
            })?;
            for (index, point) in answers.values.iter().enumerate() {
                doubts.note(point, || place(done + index));
                values.push(point.value);
            }
            further.extend(answers.further);
            if wanted.trust {
                uncertainties
                    .extend(answers.values.iter().map(|point| point.uncertainty.unwrap_or(f64::NAN)));
                trusted.extend(answers.values.iter().map(|point| point.trusted && !point.extrapolated));
            }
            Ok(())
        })?;
        python.check_signals()?;
    }
    Ok(Answers {
        values: values.into_pyarray(python),
        further: further.into_pyarray(python),
        uncertainties: uncertainties.into_pyarray(python),
        trusted: trusted.into_pyarray(python),
        untrusted: doubts.untrusted(query.solution()),
        extrapolated: doubts.extrapolated(),
    })
}
