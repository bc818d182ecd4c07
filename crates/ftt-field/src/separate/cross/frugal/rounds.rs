//! The rounds of growth, and when they end. Its thresholds were chosen by trial.

use ftt_train::Truncation;
use rand::rngs::ChaCha8Rng;

use super::super::candidate::Candidate;
use super::super::peaks::Peaks;
use super::super::target::Target;
use super::super::witnesses::{POINTS, Witnesses};
use super::greedy::Greedy;
use crate::expansion::Expansion;
use crate::stop::Interrupt;

/// The points that steer, and the worst of them that become hints. The judges are others.
const STEERING_POINTS: usize = 200;
const HINTS: usize = 2;

/// The relative error that the first round leaves at each bond, and the factor between rounds.
const FIRST_LEVEL: f64 = 1e-2;
const LEVEL_STEP: f64 = 10.0;

/// The first level for a rough function. It is above noise of several per cent.
const FIRST_ROUGH_LEVEL: f64 = 1.0;

/// The share of the tolerance that each bond may leave. Rounds after that level lower it by the smaller step.
const SHARE: f64 = 0.5;
const LATE_STEP: f64 = 1.5;
const MOST_LATE_ROUNDS: usize = 12;

/// An axis may leave this share of what a bond finally does, since interpolation between the pivots magnifies it.
const AXIS_SHARE: f64 = 0.3;

/// The share of the tolerance that rounding the train may spend.
const ROUNDING_SHARE: f64 = 0.1;

/// Judges may find this many tolerances, a little less than callers allow for.
const JUDGES_SLACK: f64 = 1.45;

/// Judges that find this many times the steering points' error have seen something that those miss.
const BLIND: f64 = 2.0;

/// The rounds that it took to meet the tolerance, or `None` if it was not met. Either way `best` has the best train.
pub fn run(
    target: &Target,
    tolerance: f64,
    (judges, found): (&mut Witnesses, &Peaks),
    best: &mut Option<Candidate>,
    interrupt: &dyn Interrupt,
    rng: &mut ChaCha8Rng,
) -> Option<usize> {
    let mut steering = Witnesses::new(&target.program, &target.sides, found, STEERING_POINTS, rng);
    // Axes take the fewest samples if they are resolved at once. Where noise or a kink forbids that, resolving them
    // round by round at least leaves a train, for when a budget runs out.
    for axes_at_once in [true, false] {
        let rounds =
            attempt(target, (tolerance, axes_at_once), (&mut steering, judges, found), best, interrupt, rng);
        if best.is_some() || interrupt.stop().is_some() {
            return rounds;
        }
    }
    None
}

fn attempt(
    target: &Target,
    (tolerance, axes_at_once): (f64, bool),
    (steering, judges, found): (&mut Witnesses, &mut Witnesses, &Peaks),
    best: &mut Option<Candidate>,
    interrupt: &dyn Interrupt,
    rng: &mut ChaCha8Rng,
) -> Option<usize> {
    let Target { program, sides, .. } = target;
    let size = judges.typical_size();
    let mut greedy = Greedy::new(program, sides, rng)?;
    let finest = SHARE * tolerance;

    let mut level = if axes_at_once { FIRST_LEVEL } else { FIRST_ROUGH_LEVEL }.max(finest);
    let mut hints = Vec::new();
    let (mut rounds, mut late_rounds) = (0, 0);
    while late_rounds <= MOST_LATE_ROUNDS {
        rounds += 1;
        let axis_level = if axes_at_once { level.min(finest) } else { level };
        greedy.grow_axes(AXIS_SHARE * axis_level * size, &hints, interrupt, rng)?;
        greedy.grow_bonds(level * size, &hints, interrupt, rng)?;
        let (meshes, train) = greedy.train()?;
        let (train, spectra) = train.rounded_with_spectra(Truncation::to(ROUNDING_SHARE * tolerance));
        let expansion = Expansion::polynomial(meshes, train);
        let mut verdict = steering.judge(&expansion, HINTS);
        let mut judged = judges.judge(&expansion, HINTS);
        if judged.error.max(verdict.error) <= JUDGES_SLACK * tolerance {
            judges.pursue(target, &expansion, tolerance, rng);
            judged = judges.judge(&expansion, HINTS);
        }
        let error = judged.error.max(verdict.error);
        Candidate { expansion, spectra, error }.offer_to(best);
        if error <= JUDGES_SLACK * tolerance {
            return Some(rounds);
        }
        if level <= finest && judged.error > BLIND * verdict.error {
            // Witnesses that choose pivots no longer judge.
            *steering = std::mem::replace(judges, Witnesses::new(program, sides, found, POINTS, rng));
            verdict = judged;
        }
        hints = verdict.worst.into_iter().map(|(point, _)| point).collect();
        if level > finest {
            level = finest.max(level / LEVEL_STEP);
        } else {
            level /= LATE_STEP;
            late_rounds += 1;
        }
    }
    None
}
