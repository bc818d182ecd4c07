//! Steady densities of Fokker and Planck's equation, which a constraint picks. Each is `exp(−H)`.

use std::rc::Rc;

use super::frame::{Block, Extent, Frame, exponential, resized};
use crate::draw::Draw;
use crate::factors::product;
use crate::formula::Formula;
use crate::in_time::Drawn;
use crate::statement::{Face, Goal, Statement};
use crate::verdicts::{Factor, Run, Truth};

/// Enough to integrate a density to rounding on its cells.
const NODES_IN_CELL: usize = 16;

/// `H` along one axis.
struct Energy {
    value: Formula,
    slope: Formula,
    /// The density has its shape within this of zero.
    reach: f64,
    tail_power: f64,
}

impl Energy {
    fn draw(draw: &mut Draw, extent: Extent, z: &Formula) -> Energy {
        let fast = |value, slope, reach| Energy { value, slope, reach, tail_power: f64::INFINITY };
        let strength = draw.between(0.5, 4.0);
        match (extent, draw.below(6)) {
            (Extent::Bounded, _) | (Extent::Half, 0..3) => {
                fast(strength * z, strength.into(), 30.0 / strength)
            }
            (_, 0) => {
                let (well, tilt) = (z.pow(2.0) - 1.0, draw.between(-0.5, 0.5));
                fast(strength * well.pow(2.0) + tilt * z, 4.0 * strength * z * well + tilt, 3.0)
            }
            (_, 1) => fast(strength * z.cosh().ln(), strength * z.tanh(), 15.0),
            // Student's law.
            (_, 3) => {
                let (tail_power, base) = (2.0 + strength, 1.0 + z.pow(2.0));
                Energy {
                    value: tail_power / 2.0 * base.ln(),
                    slope: tail_power * z / base,
                    reach: 10.0,
                    tail_power,
                }
            }
            _ => fast(z.pow(2.0) / 2.0, z.clone(), 8.0),
        }
    }
}

fn with_mass(block: Block, mass: f64) -> Block {
    let found = product([block.clone()]).tabulated(NODES_IN_CELL).term_integrals(|_, _| 1.0)[0];
    resized(block, mass / found)
}

/// Each axis has its own force, and nothing flows through a face.
pub fn independent(draw: &mut Draw, _: &Run) -> Drawn {
    let dimension = Frame::dimension(draw);
    let (frames, mass) = (Frame::several(draw, dimension), if draw.chance(0.7) { 1.0 } else { draw.unit() });
    let (mut terms, mut faces, mut blocks, mut tail_power) =
        (Vec::new(), Vec::new(), Vec::new(), f64::INFINITY);
    for frame in &frames {
        let energy = Energy::draw(draw, frame.extent, &frame.z());
        let (mobility, Frame { origin, scale, .. }) = (draw.between(0.5, 2.0), *frame);
        terms.extend([frame.diffusion(mobility), frame.flow(-mobility * &energy.slope)]);
        if frame.extent != Extent::Whole {
            faces.push(frame.flux_face(-energy.slope.along(origin), 0.0));
        }
        if frame.extent == Extent::Bounded {
            let reaction = energy.slope.along(origin + scale) / scale;
            faces.push((frame.index, 1, Face::Flux { reaction: reaction.into(), flux: 0.0.into() }));
        }
        tail_power = tail_power.min(energy.tail_power);
        let block = frame.block([-energy.reach, energy.reach], move |z| {
            exponential(-energy.value.along(origin + scale * z), -energy.slope.along(origin + scale * z))
        });
        blocks.push(with_mass(block, if frame.index == 0 { mass } else { 1.0 }));
    }
    let mut statement = Statement::new(&Frame::axes(&frames), terms, Goal::Source(0.0.into()));
    (statement.faces, statement.mass) = (faces, Some(mass));
    (statement, Truth { tail_power, ..Truth::new(move |_| product(blocks.clone())) }, 8.0)
}

/// A limit cycle in the plane. The flow round it leaves the density as it is, but is no gradient.
pub fn ring(draw: &mut Draw, _: &Run) -> Drawn {
    let unit = draw.unit();
    let frames = [0, 1].map(|index| Frame::draw(draw, index, Extent::Whole, unit));
    let (strength, turning) = (draw.between(0.5, 3.0), draw.pick(&[0.0, 1.0]) * draw.between(-3.0, 3.0));
    let [first, second] = frames.map(Frame::z);
    let inward = -4.0 * strength * (first.pow(2.0) + second.pow(2.0) - 1.0);
    let terms = vec![
        frames[0].diffusion(1.0),
        frames[1].diffusion(1.0),
        frames[0].flow(&inward * &first - turning * &second),
        frames[1].flow(&inward * &second + turning * &first),
    ];
    let mut statement = Statement::new(&Frame::axes(&frames), terms, Goal::Source(0.0.into()));
    statement.mass = Some(1.0);

    let at = move |point: &[f64]| {
        let [first, second] = frames.map(|frame| (point[frame.index] - frame.origin) / frame.scale);
        let beyond = first * first + second * second - 1.0;
        exponential(-strength * beyond * beyond, -4.0 * strength * beyond * first / frames[0].scale)
    };
    let factor: Factor = Rc::new(move |points| points.chunks(2).map(at).collect());
    let block = with_mass((frames.map(|frame| frame.breaks([-4.0, 4.0], &[])).to_vec(), factor), 1.0);
    (statement, Truth::new(move |_| product([block.clone()])), 6.0)
}
