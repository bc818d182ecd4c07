//! Values at many points, in pieces, so that Ctrl-C is heard between them.

use ftt_cli::Failure;
use ftt_cli::doubts::Doubts;
use ftt_core::Function;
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
    gradients: bool,
    trust: bool,
}

/// An array that was not wanted is empty.
#[derive(IntoPyObject)]
pub struct Answers<'py> {
    values: Bound<'py, PyArray1<f64>>,
    gradients: Bound<'py, PyArray1<f64>>,
    uncertainties: Bound<'py, PyArray1<f64>>,
    trusted: Bound<'py, PyArray1<bool>>,
    untrusted: Option<String>,
    extrapolated: Option<String>,
}

/// `points` are `[point][axis]`.
pub fn evaluate<'py>(
    python: Python<'py>,
    function: &Function,
    points: &[f64],
    wanted: Wanted,
) -> PyResult<Answers<'py>> {
    let dimension = function.domain().dimension();
    let count = points.len() / dimension;
    let place = |index: usize| if count == 1 { "this one".into() } else { format!("at index {index}") };
    let share = (PIECE_WORK / function.parameter_count().max(1)).clamp(PIECE_POINTS.0, PIECE_POINTS.1);

    let mut values = Vec::with_capacity(count);
    let (mut gradients, mut uncertainties, mut trusted) = (Vec::new(), Vec::new(), Vec::new());
    let mut doubts = Doubts::default();
    while values.len() < count {
        briefly(python, || {
            let (done, left) = (values.len(), count - values.len());
            // Equal pieces, since a short last one would be evaluated in the slower way for few points.
            let length = left.div_ceil(left.div_ceil(share * rayon::current_num_threads()));
            let piece = &points[done * dimension..][..length * dimension];
            let evaluation = function.evaluate(piece, wanted.gradients).map_err(|cause| {
                match piece.chunks(dimension).position(|point| function.check_point(point).is_err()) {
                    Some(index) if count > 1 => {
                        Failure::new(format!("the point {}: {cause}", place(done + index)))
                    }
                    _ => cause.into(),
                }
            })?;
            for (index, point) in evaluation.values.iter().enumerate() {
                doubts.note(point, || place(done + index));
                values.push(point.value);
            }
            gradients.extend(evaluation.gradients);
            if wanted.trust {
                uncertainties
                    .extend(evaluation.values.iter().map(|point| point.uncertainty.unwrap_or(f64::NAN)));
                trusted.extend(evaluation.values.iter().map(|point| point.trusted && !point.extrapolated));
            }
            Ok(())
        })?;
        python.check_signals()?;
    }
    Ok(Answers {
        values: values.into_pyarray(python),
        gradients: gradients.into_pyarray(python),
        uncertainties: uncertainties.into_pyarray(python),
        trusted: trusted.into_pyarray(python),
        untrusted: doubts.untrusted(),
        extrapolated: doubts.extrapolated(),
    })
}
