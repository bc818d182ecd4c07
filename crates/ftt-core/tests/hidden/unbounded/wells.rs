//! Potentials `V` for which the spectrum of `−u″ + V u` is known.

use std::f64::consts::{FRAC_PI_3, PI};

use super::frame::{Block, Extent, Frame, exponential};
use crate::draw::Draw;
use crate::factors::{bump, scaled, sum};
use crate::formula::Formula;
use crate::reference::{Rule, graded};

/// Of Airy's function, without their sign. No draw asks for more levels than these.
const AIRY_ZEROS: [f64; 6] = [
    2.338107410459767,
    4.08794944413097,
    5.520559828095551,
    6.786708090071759,
    7.944133587120853,
    9.02265085334098,
];
pub const LEVELS: usize = AIRY_ZEROS.len();
/// Beyond this, Airy's function is below rounding.
const AIRY_END: f64 = 14.0;

pub struct Well {
    pub potential: Formula,
    /// The lowest, or all if there are few.
    pub levels: Vec<f64>,
    /// Where the continuous spectrum starts.
    pub threshold: f64,
    /// Of any size.
    pub ground_state: Block,
}

fn levels(level: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..LEVELS).map(|index| level(index as f64)).collect()
}

impl Well {
    /// One that suits the frame. A nucleus moves the frame to zero, where a radius starts.
    pub fn draw(draw: &mut Draw, frame: &mut Frame) -> Well {
        match (frame.extent, draw.below(4)) {
            (Extent::Bounded, _) => {
                Well::confining(0.0.into(), levels(|n| (PI * (n + 1.0)).powi(2)), frame.arch(1.0))
            }
            (Extent::Whole, 0 | 1) => {
                let mode = frame.block([-7.0, 7.0], |z| bump(z, 2f64.sqrt()));
                Well::confining(frame.z().pow(2.0), levels(|n| 2.0 * n + 1.0), mode)
            }
            (Extent::Whole, _) => Well::shallow(draw, *frame),
            (Extent::Half, 0) => {
                let mode = frame.block([0.0, 7.0], |z| scaled((-z * z / 2.0).exp(), [z, 1.0 - z * z]));
                Well::confining(frame.z().pow(2.0), levels(|n| 4.0 * n + 3.0), mode)
            }
            (Extent::Half, 1) => Well::linear(*frame),
            (Extent::Half, _) => {
                frame.origin = 0.0;
                Well::hydrogen(*frame, draw.pick(&[0.0, 0.0, 1.0, 2.0]))
            }
        }
    }

    fn confining(potential: Formula, levels: Vec<f64>, ground_state: Block) -> Well {
        Well { potential, levels, threshold: f64::INFINITY, ground_state }
    }

    /// Morse's, or Pöschl and Teller's. Both have the levels `−(depth − n)²` for `n < depth`.
    pub fn shallow(draw: &mut Draw, frame: Frame) -> Well {
        // With a whole depth, as in textbooks, one more state just fails to be bound.
        let last = if draw.chance(0.3) { 1.0 } else { draw.between(0.1, 1.0) };
        let count = 1 + draw.below(LEVELS - 1);
        let depth = (count - 1) as f64 + last;
        let (potential, ground_state) = if draw.chance(0.5) {
            let strength = depth + 0.5;
            let mode = move |z: f64| {
                exponential(-strength * (-z).exp_m1() - depth * z, strength * (-z).exp() - depth)
            };
            let wall = (-2.0 * frame.z()).exp() - 2.0 * (-1.0 * frame.z()).exp();
            (strength * strength * wall, frame.block([-5.0, 5.0 + 10.0 / depth.max(1.0)], mode))
        } else {
            let mode = move |z: f64| exponential(-depth * z.cosh().ln(), -depth * z.tanh());
            (-depth * (depth + 1.0) / frame.z().cosh().pow(2.0), frame.block([-10.0, 10.0], mode))
        };
        let levels = levels(|n| -(depth - n).powi(2))[..count].to_vec();
        Well { potential, levels, threshold: 0.0, ground_state }
    }

    /// The radial equation, with this angular momentum.
    fn hydrogen(frame: Frame, momentum: f64) -> Well {
        let lowest = momentum + 1.0;
        let mode = move |z: f64| scaled(z.powf(momentum) * (-z / lowest).exp(), [z, lowest - z / lowest]);
        Well {
            potential: momentum * lowest / frame.z().pow(2.0) - 2.0 / frame.z(),
            levels: levels(|n| -(n + lowest).powi(-2)),
            threshold: 0.0,
            ground_state: frame.block([0.0, 25.0 * lowest], mode),
        }
    }

    /// A ball that bounces. Airy's integral is turned into the complex plane, where it falls fast.
    fn linear(frame: Frame) -> Well {
        let Rule(nodes) = Rule::composite(&graded([0.0, 6.0], 12, &[], 2.0), 16);
        let airy = move |z: f64| {
            sum(nodes.iter().filter(|_| z < AIRY_END).map(|&(t, weight)| {
                let phase = FRAC_PI_3 - z * t * FRAC_PI_3.sin();
                let size = weight * (-t.powi(3) / 3.0 - z * t / 2.0).exp();
                scaled(size, [phase.sin(), -t * (phase + FRAC_PI_3).sin()])
            }))
        };
        Well::confining(
            frame.z(),
            AIRY_ZEROS.to_vec(),
            frame.block([0.0, AIRY_END], move |z| airy(z - AIRY_ZEROS[0])),
        )
    }
}
