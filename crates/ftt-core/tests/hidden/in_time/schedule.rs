//! How a coefficient or a source changes through a run.

use crate::draw::Draw;
use crate::formula::{Formula, x};
use crate::reference::{Mark, Rule, graded};

/// Enough for the fastest oscillation of a schedule times that of a wave's mode.
const CELLS: usize = 32;
const NODES_IN_CELL: usize = 16;

#[derive(Clone, Copy)]
enum Shape {
    Constant,
    Ramp,
    Oscillation,
    Jump,
    Burst,
    Pulse,
}

/// A function of the share of the run that is never negative, and whose integral is of order 1.
#[derive(Clone, Copy)]
pub struct Schedule {
    shape: Shape,
    /// The level without the shape.
    base: f64,
    when: f64,
    width: f64,
}

impl Schedule {
    /// For a source.
    pub fn from_zero(draw: &mut Draw) -> Self {
        use Shape::*;
        let shape = draw.pick(&[Constant, Ramp, Oscillation, Jump, Burst, Burst, Pulse, Pulse]);
        Self { shape, base: 0.0, when: draw.between(0.1, 0.85), width: draw.power_of_ten(-4.0, -1.0) }
    }

    /// For a coefficient, which is constant half the time.
    pub fn positive(draw: &mut Draw) -> Self {
        let varying = Self { base: draw.between(0.2, 1.0), ..Self::from_zero(draw) };
        if draw.chance(0.5) { varying } else { Self { shape: Shape::Constant, base: 0.0, ..varying } }
    }

    pub fn formula(&self, clock: &Formula) -> Formula {
        let since = clock - self.when;
        self.base
            + match self.shape {
                Shape::Constant => 1.0.into(),
                Shape::Ramp => clock.clone(),
                Shape::Oscillation => 0.5 + 0.5 * (40.0 * self.when * clock).cos(),
                Shape::Jump => since.if_negative(0.0, 1.0),
                Shape::Burst => {
                    since.if_negative(0.0, (&since - self.width).if_negative(0.5 / self.width, 0.0))
                }
                Shape::Pulse => 0.3 / self.width * since.bump(self.width),
            }
    }

    /// The shares around which a response may peak.
    pub fn events(&self) -> Vec<f64> {
        (0..=8).map(|step| self.when + self.width * step as f64 / 4.0).filter(|&share| share < 1.0).collect()
    }

    /// Duhamel's integral `∫₀ˢ schedule(r) response(s − r) dr`. The response changes over no less than `quickest`.
    pub fn convolved(&self, share: f64, quickest: f64, response: impl Fn(f64) -> f64) -> f64 {
        let marks = [(self.when, self.width), (self.when + self.width, self.width), (share, quickest)];
        let breaks = graded([0.0, share], CELLS, &marks.map(|(at, width)| Mark { at, width }), 2.0);
        let (Rule(nodes), formula) = (Rule::composite(&breaks, NODES_IN_CELL), self.formula(&x(0)));
        nodes.iter().map(|&(at, weight)| weight * formula.along(at) * response(share - at)).sum()
    }

    pub fn integral(&self, share: f64) -> f64 {
        self.convolved(share, 1.0, |_| 1.0)
    }
}
