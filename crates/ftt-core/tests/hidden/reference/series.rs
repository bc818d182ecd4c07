//! Separation of variables on a box with `u = 0` on its faces.
//!
//! A steady solution is the integral over time of a cooling box, which is a product of cooling rods.

use std::f64::consts::PI;

/// Before this time a unit rod's ends do not feel each other: exp(−1 / 4t) is 2e-22.
const EARLY: f64 = 0.005;

/// The wave numbers that matter after [`EARLY`], each with how far it has decayed.
fn waves(time: f64) -> impl Iterator<Item = (f64, f64)> {
    (1..32).step_by(2).map(|k| PI * f64::from(k)).map(move |rate| (rate, (-rate * rate * time).exp()))
}

/// By its series of positive terms (Abramowitz and Stegun 7.1.6). Past 6 it is 1 to rounding.
fn erf(z: f64) -> f64 {
    if z > 6.0 {
        return 1.0;
    }
    let terms = (0..).scan(z, |term, n| {
        let current = *term;
        *term *= 2.0 * z * z / f64::from(2 * n + 3);
        Some(current)
    });
    2.0 / PI.sqrt() * (-z * z).exp() * terms.take_while(|&term| term > 1e-17 * z).sum::<f64>()
}

/// The temperature of a unit rod that starts at 1.
fn rod(share: f64, time: f64) -> f64 {
    if time < EARLY {
        erf(share / (2.0 * time.sqrt())) + erf((1.0 - share) / (2.0 * time.sqrt())) - 1.0
    } else {
        waves(time).map(|(rate, decay)| 4.0 / rate * decay * (rate * share).sin()).sum()
    }
}

fn rod_mean(time: f64) -> f64 {
    if time < EARLY {
        1.0 - 4.0 * (time / PI).sqrt()
    } else {
        waves(time).map(|(rate, decay)| 8.0 / (rate * rate) * decay).sum()
    }
}

/// The flux through one end.
fn rod_loss(time: f64) -> f64 {
    if time < EARLY { 1.0 / (PI * time).sqrt() } else { waves(time).map(|(_, decay)| 4.0 * decay).sum() }
}

/// The operator `−Δ + reaction` on a box that starts at the origin.
pub struct CoolingBox {
    lengths: Vec<f64>,
    /// Times, and weights that include the reaction's decay.
    times: Vec<(f64, f64)>,
}

impl CoolingBox {
    /// Integrates by the trapezoid rule in log t, whose error is about exp(−π² / step).
    pub fn new(lengths: &[f64], reaction: f64, step: f64) -> Self {
        let slowest_rate = reaction + lengths.iter().map(|length| (PI / length).powi(2)).sum::<f64>();
        // The integrands fall like √t toward 0, and like exp(−slowest_rate · t) toward infinity.
        let times = (0..)
            .map(|index| (4.0 - step * f64::from(index)).exp())
            .take_while(|&scaled| scaled > 1e-26)
            .map(|scaled| scaled / slowest_rate)
            .map(|time| (time, step * time * (-reaction * time).exp()));
        Self { lengths: lengths.to_vec(), times: times.collect() }
    }

    /// The integral over time of `factor` times the box's mean temperature.
    fn integrate(&self, factor: impl Fn(f64) -> f64) -> f64 {
        let mean =
            |time: f64| self.lengths.iter().map(|length| rod_mean(time / length.powi(2))).product::<f64>();
        self.times.iter().map(|&(time, weight)| weight * factor(time) * mean(time)).sum()
    }

    /// The mean of the solution for the source 1.
    pub fn load_mean(&self) -> f64 {
        self.integrate(|_| 1.0)
    }

    pub fn load_root_mean_square(&self) -> f64 {
        self.integrate(|time| time).sqrt()
    }

    /// The solution for the source 1 on the product of these coordinates, the last axis fastest.
    pub fn load_values(&self, coordinates: &[Vec<f64>]) -> Vec<f64> {
        let mut values = vec![0.0; coordinates.iter().map(Vec::len).product()];
        for &(time, weight) in &self.times {
            let mut term = vec![weight];
            for (places, length) in coordinates.iter().zip(&self.lengths) {
                let factors: Vec<f64> =
                    places.iter().map(|at| rod(at / length, time / length.powi(2))).collect();
                let mut longer = Vec::with_capacity(term.len() * factors.len());
                term.iter().for_each(|value| longer.extend(factors.iter().map(|factor| value * factor)));
                term = longer;
            }
            values.iter_mut().zip(term).for_each(|(value, term)| *value += term);
        }
        values
    }

    /// The mean of the solution with no source and `u = 1` on one face of `axis`, by Green's identity.
    pub fn hot_face_mean(&self, axis: usize) -> f64 {
        let square = self.lengths[axis].powi(2);
        self.integrate(|time| rod_loss(time / square) / square / rod_mean(time / square))
    }
}

/// The harmonic function on a rectangle that is 1 on one side and 0 on the others, by images of the half
/// strip's. The hot side has length 1, and the point is `along` it and `away` from it.
pub fn hot_side(along: f64, away: f64, depth: f64) -> f64 {
    let sine = (PI * along).sin();
    let strip = |distance: f64| 2.0 / PI * sine.atan2((PI * distance).sinh());
    // An image adds exp(−π · distance), which is 4e-17 at 12.
    let offsets = (0..).map(|image| 2.0 * depth * f64::from(image)).take_while(|&offset| offset < 12.0);
    offsets.map(|offset| strip(offset + away) - strip(offset + 2.0 * depth - away)).sum()
}
