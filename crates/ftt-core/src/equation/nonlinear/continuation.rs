//! The way to a solution when there is no guess: from a problem that is solved already, in steps that adapt.

use ftt_train::{Train, Truncation};

use super::newton::{Manner, Newton};
use super::on_level::OnLevel;
use crate::adapt::Run;
use crate::discrete::nonlinear::{Failure, Outcome};

/// A step that fails is shortened by this factor, and by the next while none has passed yet.
const SHRINKING: f64 = 0.4;
const FIRST_SHRINKING: f64 = 0.1;
/// One that took so few of Newton's steps is followed by one this many times as long.
const EASY_STEPS: usize = 5;
const GROWING: f64 = 2.5;
/// The way ends when a step is below this share of the way so far, or the first is below the next of the whole.
const SHORTEST: f64 = 5e-4;
const SHORTEST_FIRST: f64 = 1e-10;
/// A way that ends takes some tens of steps.
const MOST_STEPS: usize = 300;

/// What grows from nothing on the way.
#[derive(Clone, Copy, PartialEq)]
pub enum Path {
    /// The sources and the boundary data, from `u = 0`.
    Data,
    /// The nonlinear terms, from the solution of the linear ones. It serves where the equation is singular at `u = 0`.
    Strength,
}

/// Where a way ended.
pub struct Stuck {
    pub failure: Failure,
    pub path: Path,
    pub reached: f64,
    /// The solution there.
    pub unknown: Train,
}

/// `linear` solves the linear terms with their own data. The result is the free part of a rough solution.
pub(super) fn follow(on: &OnLevel, linear: &Train, newton: Newton, run: &mut Run) -> Result<Train, Stuck> {
    let is_degenerate = on.level.setup.problem.nonlinear().is_some_and(|terms| terms.is_degenerate);
    let at_zero = (!is_degenerate).then(|| on.residual_at_zero(newton.truncation.error));
    let Some(Ok(at_zero)) = at_zero else { return along(Path::Strength, on, linear, &newton, run) };

    let strict = Newton { manner: Manner::Strict, ..newton };
    let response = match at_zero.loads.is_empty() {
        true => linear.clone(),
        false => {
            on.response_to_data(at_zero, newton.truncation.error, run).unwrap_or_else(|_| linear.clone())
        }
    };
    let is_halt = |stuck: &Stuck| matches!(stuck.failure, Failure::Halt(_));
    let first = match along(Path::Data, on, &response, &strict, run) {
        Err(stuck) if stuck.reached == 0.0 && !is_halt(&stuck) => stuck,
        ended => return ended,
    };
    // The Jacobian is singular at zero, where solutions of either sign may start. Strict steps keep to that of the data.
    let ended = match along(Path::Strength, on, linear, &strict, run) {
        Err(stuck) if !is_halt(&stuck) => along(Path::Strength, on, linear, &newton, run),
        ended => ended,
    };
    ended.map_err(|stuck| if matches!(first.failure, Failure::Outside(_)) { first } else { stuck })
}

/// `linear` is the slope at the start of the data's path, or where that of the strength starts.
fn along(path: Path, on: &OnLevel, linear: &Train, newton: &Newton, run: &mut Run) -> Result<Train, Stuck> {
    // The next start is on the line through the last two points.
    let (mut reached, mut unknown, mut slope) = match path {
        Path::Data => (0.0, on.zero(), linear.clone()),
        Path::Strength => (0.0, linear.clone(), on.zero()),
    };
    let (mut step, mut failure, mut has_just_failed) = (1.0f64, Failure::Diverged, false);
    for _ in 0..MOST_STEPS {
        if step < if reached == 0.0 { SHORTEST_FIRST } else { SHORTEST * reached } {
            break;
        }
        let share = (reached + step).min(1.0);
        step = share - reached;
        let start = Train::combination(&[(1.0, &unknown), (step, &slope)]).rounded(Truncation::to(0.0));
        let found: Outcome<_> =
            on.solve(if path == Path::Data { [share, 1.0] } else { [1.0, share] }, start, newton, run);
        match found {
            Ok(found) if share == 1.0 => return Ok(found.unknown),
            Ok(found) => {
                slope = Train::combination(&[(step.recip(), &found.unknown), (-step.recip(), &unknown)])
                    .rounded(Truncation::to(0.0));
                (reached, unknown) = (share, found.unknown);
                if !std::mem::take(&mut has_just_failed) {
                    step *= if found.steps <= EASY_STEPS { GROWING } else { GROWING.sqrt() };
                }
            }
            Err(halt @ Failure::Halt(_)) => return Err(Stuck { failure: halt, path, reached, unknown }),
            Err(cause) => {
                (failure, has_just_failed) = (cause, true);
                step *= if reached == 0.0 { FIRST_SHRINKING } else { SHRINKING };
            }
        }
    }
    Err(Stuck { failure, path, reached, unknown })
}
