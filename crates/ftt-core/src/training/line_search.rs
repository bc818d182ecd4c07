//! A step that meets the strong Wolfe conditions, by bracketing and cubic interpolation.

const SUFFICIENT_DECREASE: f64 = 1e-4;
const MAX_PROBES: usize = 25;

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub step: f64,
    pub loss: f64,
    pub slope: f64,
}

/// The minimum of the cubic through two probes; NaN if it has none.
fn cubic_minimum(a: Probe, b: Probe) -> f64 {
    let bend = a.slope + b.slope - 3.0 * (a.loss - b.loss) / (a.step - b.step);
    let root = (bend * bend - a.slope * b.slope).sqrt().copysign(b.step - a.step);
    b.step - (b.step - a.step) * (b.slope + root - bend) / (b.slope - a.slope + 2.0 * root)
}

/// Tries the step 1 first. What it returns is always the last probe made. If the probes run out, any
/// that lowered the loss will do.
pub fn strong_wolfe(start: Probe, flatness: f64, mut probe: impl FnMut(f64) -> Probe) -> Option<Probe> {
    if start.slope.is_nan() || start.slope >= 0.0 {
        return None;
    }
    let (mut best, mut beyond, mut step): (Probe, Option<Probe>, f64) = (start, None, 1.0);
    for _ in 0..MAX_PROBES {
        let (new, previous) = (probe(step), best);
        if new.loss <= start.loss + SUFFICIENT_DECREASE * step * start.slope && new.loss < best.loss {
            if new.slope.abs() <= -flatness * start.slope {
                return Some(new);
            }
            if new.slope * beyond.map_or(1.0, |far| far.step - best.step) >= 0.0 {
                beyond = Some(best);
            }
            best = new;
        } else {
            beyond = Some(new);
        }
        step = match beyond {
            None => Some(cubic_minimum(previous, new))
                .filter(|&next| next > step)
                .map_or(10.0 * step, |next| next.clamp(2.0 * step, 100.0 * step)),
            Some(far) => {
                let share = (cubic_minimum(best, far) - best.step) / (far.step - best.step);
                best.step
                    + if share.is_finite() { share.clamp(0.05, 0.9) } else { 0.2 } * (far.step - best.step)
            }
        };
    }
    (best.step > 0.0).then(|| probe(best.step))
}
