//! Diffusion in time that ends far from where its data lie.

use std::f64::consts::PI;

use super::frame::{Block, Extent, Frame};
use crate::draw::Draw;
use crate::factors::{bump, front, product, scaled, sum};
use crate::formula::Formula;
use crate::in_time::{Drawn, evolution};
use crate::statement::Face;
use crate::verdicts::{Run, Truth};

/// A bump is below rounding at so many of its widths.
const WIDTHS: f64 = 6.0;

/// What happens along one axis. It starts as a bump of width 1, or between walls as an arch.
#[derive(Clone, Copy)]
struct Motion {
    frame: Frame,
    start: f64,
    diffusion: f64,
    speed: f64,
    /// Toward `z = 0`.
    pull: f64,
    /// The sign of the image behind a half-line's wall, which absorbs or reflects.
    image: f64,
}

impl Motion {
    /// `vigour` is the decimal logarithm of how far it may travel, in widths.
    fn draw(draw: &mut Draw, frame: Frame, vigour: f64) -> Motion {
        let diffusion = draw.power_of_ten(-1.0, vigour);
        let still = Motion { frame, start: 0.0, diffusion, speed: 0.0, pull: 0.0, image: 0.0 };
        let distance = draw.sign() * draw.power_of_ten(-0.5, vigour);
        match (frame.extent, draw.below(4)) {
            (Extent::Bounded, _) => Motion { diffusion: draw.between(0.01, 0.2), ..still },
            (Extent::Half, _) => Motion { start: draw.between(0.5, 5.0), image: draw.sign(), ..still },
            (Extent::Whole, 0) => still,
            (Extent::Whole, 1) => Motion { start: distance, pull: draw.between(0.3, 3.0), ..still },
            (Extent::Whole, _) => Motion { speed: distance, ..still },
        }
    }

    fn starting_value(self) -> Formula {
        let z = self.frame.z();
        match self.frame.extent {
            Extent::Bounded => (PI * z).sin(),
            _ => (&z - self.start).bump(1.0) + self.image * (&z + self.start).bump(1.0),
        }
    }

    fn at(self, share: f64) -> Block {
        if self.frame.extent == Extent::Bounded {
            return self.frame.arch((-self.diffusion * PI * PI * share).exp());
        }
        let shrunk = (-self.pull * share).exp();
        let spreading_time =
            if self.pull == 0.0 { share } else { (1.0 - shrunk * shrunk) / (2.0 * self.pull) };
        let width = (shrunk * shrunk + 4.0 * self.diffusion * spreading_time).sqrt();
        let centre = self.start * shrunk + self.speed * share;
        self.frame.block([centre - WIDTHS * width, centre + WIDTHS * width], move |z| {
            scaled(1.0 / width, sum([bump(z - centre, width), scaled(self.image, bump(z + centre, width))]))
        })
    }
}

/// A density that spreads, and drifts or is pulled back.
pub fn packet(draw: &mut Draw, run: &Run) -> Drawn {
    let dimension = Frame::dimension(draw);
    let frames = Frame::several(draw, dimension);
    let vigour = if dimension == 1 { 1.7 } else { 0.7 };
    let motions: Vec<Motion> = frames.iter().map(|&frame| Motion::draw(draw, frame, vigour)).collect();
    let terms = motions.iter().flat_map(|&Motion { frame, diffusion, speed, pull, .. }| {
        [frame.diffusion(diffusion), frame.flow(speed - pull * frame.z())]
    });
    let start = Formula::product(motions.iter().map(|motion| motion.starting_value()));
    let mut statement = evolution(&Frame::axes(&frames), run, terms.collect(), 0.0.into(), vec![start]);
    let reflecting = motions.iter().filter(|motion| motion.image > 0.0);
    statement.faces.extend(reflecting.map(|motion| motion.frame.face(Face::insulated())));
    (statement, Truth::new(move |share| product(motions.iter().map(|motion| motion.at(share)))), 8.0)
}

/// The face of a cold half-space is suddenly held warm. Only the diffusion gives the depth a scale.
pub fn heated_ground(draw: &mut Draw, run: &Run) -> Drawn {
    let (unit, size) = (draw.unit(), draw.unit());
    let frame = Frame::draw(draw, 0, Extent::Half, unit);
    let mut statement =
        evolution(&[frame.axis()], run, vec![frame.diffusion(1.0)], 0.0.into(), vec![0.0.into()]);
    statement.faces.push(frame.face(Face::Value(size.into())));
    let truth = Truth::new(move |share| match 2.0 * share.sqrt() {
        0.0 => product([frame.block([0.0, 1.0], |_| [0.0; 2])]),
        width => product([frame.block([0.0, WIDTHS * width], move |z| scaled(size, front(z, width)))]),
    });
    (statement, truth, 7.0)
}
