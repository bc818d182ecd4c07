//! An axis that may run to infinity, and the coordinate `z` of order 1 in which its problem is drawn.

use std::f64::consts::PI;
use std::rc::Rc;

use crate::draw::{Axis, Draw};
use crate::factors::scaled;
use crate::formula::{Formula, x};
use crate::reference::graded;
use crate::statement::{Face, Term};
use crate::verdicts::Factor;

/// On the part of an axis where the solution has its shape. Growing cells follow toward an infinite end.
const CELLS: usize = 48;

/// The breaks and the factor of one axis of a snapshot.
pub type Block = (Vec<Vec<f64>>, Factor);

/// Where `z` runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    /// From 0 to 1.
    Bounded,
    /// From 0 up.
    Half,
    Whole,
}

/// `x = origin + scale · z`
#[derive(Clone, Copy)]
pub struct Frame {
    pub index: usize,
    pub extent: Extent,
    pub origin: f64,
    /// Negative on a half-line that runs to −∞.
    pub scale: f64,
}

impl Frame {
    /// With a scale near `unit`, and an origin up to a thousand scales from zero.
    pub fn draw(draw: &mut Draw, index: usize, extent: Extent, unit: f64) -> Frame {
        let size = unit * draw.between(0.5, 2.0);
        let origin = if draw.chance(0.5) { 0.0 } else { draw.sign() * size * draw.power_of_ten(-0.5, 3.0) };
        let is_mirrored = extent == Extent::Half && draw.chance(0.2);
        Frame { index, extent, origin, scale: if is_mirrored { -size } else { size } }
    }

    /// Mostly 1 or 2, and up to 10.
    pub fn dimension(draw: &mut Draw) -> usize {
        draw.pick(&[1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 5, 10])
    }

    /// At least one of them is unbounded.
    pub fn several(draw: &mut Draw, dimension: usize) -> Vec<Frame> {
        let (unit, unbounded) = (draw.unit(), draw.below(dimension));
        let frame = |index: usize| {
            let extents = [Extent::Whole, Extent::Whole, Extent::Half, Extent::Bounded];
            let extent = draw.pick(&extents[..extents.len() - usize::from(index == unbounded)]);
            Frame::draw(draw, index, extent, unit)
        };
        (0..dimension).map(frame).collect()
    }

    fn place(self, z: f64) -> f64 {
        self.origin + self.scale * z
    }

    fn range(self) -> [f64; 2] {
        match self.extent {
            Extent::Bounded => [0.0, 1.0],
            Extent::Half => [0.0, f64::INFINITY],
            Extent::Whole => [f64::NEG_INFINITY, f64::INFINITY],
        }
    }

    pub fn axis(self) -> Axis {
        let [first, last] = self.range().map(|z| self.place(z));
        Axis { index: self.index, ends: [first.min(last), first.max(last)] }
    }

    pub fn axes(frames: &[Frame]) -> Vec<Axis> {
        frames.iter().map(|frame| frame.axis()).collect()
    }

    pub fn z(self) -> Formula {
        (x(self.index) - self.origin) / self.scale
    }

    /// `−coefficient · ∂²u/∂z²`
    pub fn diffusion(self, coefficient: f64) -> (Term, Formula) {
        (Term::Second(self.index), (coefficient * self.scale * self.scale).into())
    }

    /// `∂(velocity · u)/∂z`
    pub fn flow(self, velocity: impl Into<Formula>) -> (Term, Formula) {
        (Term::Flow(self.index), self.scale * velocity.into())
    }

    /// A condition at `z = 0`, as a statement lists it.
    pub fn face(self, condition: Face) -> (usize, usize, Face) {
        (self.index, usize::from(self.scale < 0.0), condition)
    }

    /// `−∂u/∂z + reaction · u = flux` at `z = 0`.
    pub fn flux_face(self, reaction: f64, flux: f64) -> (usize, usize, Face) {
        let size = self.scale.abs();
        self.face(Face::Flux { reaction: (reaction / size).into(), flux: (flux / size).into() })
    }

    /// Cells that resolve the part of the axis within `shaped`, with a break at each of the `kinks`.
    pub fn breaks(self, shaped: [f64; 2], kinks: &[f64]) -> Vec<f64> {
        let [first, last] = self.range();
        let mut breaks = graded([shaped[0].max(first), shaped[1].min(last)], CELLS, &[], 2.0);
        breaks = breaks.iter().chain(kinks).chain(&[first, last]).map(|&z| self.place(z)).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        breaks
    }

    /// From a value and a slope in `z`.
    pub fn factor(self, function: impl Fn(f64) -> [f64; 2] + 'static) -> Factor {
        let at = move |point: &f64| {
            let [value, slope] = function((point - self.origin) / self.scale);
            [value, slope / self.scale]
        };
        Rc::new(move |points| points.iter().map(&at).collect())
    }

    pub fn block(self, shaped: [f64; 2], function: impl Fn(f64) -> [f64; 2] + 'static) -> Block {
        (vec![self.breaks(shaped, &[])], self.factor(function))
    }

    /// `size · sin(π z)`, on a bounded axis.
    pub fn arch(self, size: f64) -> Block {
        self.block([0.0, 1.0], move |z| scaled(size, [(PI * z).sin(), PI * (PI * z).cos()]))
    }
}

/// `exp(logarithm)` and its slope, which is zero where the value has underflowed, however steep the logarithm.
pub fn exponential(logarithm: f64, slope: f64) -> [f64; 2] {
    let value = logarithm.exp();
    if value == 0.0 { [0.0; 2] } else { [value, value * slope] }
}

/// The same block with its factor times `size`.
pub fn resized((breaks, factor): Block, size: f64) -> Block {
    (breaks, Rc::new(move |points| factor(points).into_iter().map(|pair| scaled(size, pair)).collect()))
}
