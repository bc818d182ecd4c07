//! `v_t + v_z² / 2 = viscosity · v_zz` on the whole line, by Cole and Hopf's transform. `v_z` solves Burgers's equation.

use std::f64::consts::TAU;

/// The heat kernel is below rounding at so many of its deviations.
const DEVIATIONS: f64 = 9.0;
/// The trapezoid rule holds a Gaussian to rounding with two nodes in a deviation. This leaves room for other shapes.
const NODES_IN_A_WIDTH: f64 = 4.0;

/// It starts as `height · cos(frequency · z)`.
#[derive(Clone, Copy)]
pub struct Ripple {
    pub height: f64,
    pub frequency: f64,
    pub viscosity: f64,
}

impl Ripple {
    fn start(self, z: f64) -> [f64; 3] {
        let (sine, cosine) = (self.frequency * z).sin_cos();
        [cosine, -self.frequency * sine, -self.frequency.powi(2) * cosine].map(|part| self.height * part)
    }

    /// The largest `v_z`.
    pub fn speed(self) -> f64 {
        self.height.abs() * self.frequency
    }

    /// `v` and its first two derivatives.
    pub fn at(self, z: f64, time: f64) -> [f64; 3] {
        if time == 0.0 {
            return self.start(z);
        }
        let (heat, variance) = (2.0 * self.viscosity, 2.0 * self.viscosity * time);
        let sharpness = 1.0 / variance + self.frequency * (self.speed() / heat + self.frequency);
        let step = 1.0 / (NODES_IN_A_WIDTH * sharpness.sqrt());
        let count = ((self.speed() * time + DEVIATIONS * variance.sqrt()) / step) as i32;
        let node = |index: i32| {
            let offset = step * f64::from(index);
            let [value, slope, _] = self.start(z + offset);
            [-offset * offset / (2.0 * variance) - value / heat, offset, slope]
        };
        let nodes: Vec<[f64; 3]> = (-count..=count).map(node).collect();
        let peak = nodes.iter().map(|node| node[0]).fold(f64::MIN, f64::max);
        let mut sums = [0.0; 4];
        for [exponent, offset, slope] in nodes {
            let weight = (exponent - peak).exp();
            sums.iter_mut()
                .zip([1.0, offset, slope, offset * slope])
                .for_each(|(sum, part)| *sum += weight * part);
        }
        let [_, offset, slope, both] = sums.map(|sum| sum / sums[0]);
        let mass = sums[0] * step / (TAU * variance).sqrt();
        [-heat * (peak + mass.ln()), slope, (both - offset * slope) / variance]
    }
}

/// Basdevant and others (1986) give the steepest slope of this front, and its time.
#[test]
fn the_front_of_a_sine_has_its_published_slope() {
    use std::f64::consts::PI;

    let ripple = Ripple { height: 1.0 / PI, frequency: PI, viscosity: 0.01 / PI };
    assert!((ripple.at(0.0, 1.6037 / PI)[2] + 152.00516).abs() < 1e-4);
}
