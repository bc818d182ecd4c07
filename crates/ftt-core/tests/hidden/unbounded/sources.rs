//! Steady responses that reach far beyond their source or their face.

use std::f64::consts::PI;

use super::frame::{Block, Extent, Frame, exponential};
use crate::draw::Draw;
use crate::factors::{NEGLIGIBLE, bump, product, scaled, sum};
use crate::formula::Formula;
use crate::in_time::Drawn;
use crate::statement::{Face, Goal, Statement, Term};
use crate::verdicts::{Run, Snapshot, Truth};

/// Of the trapezoid rule in log t, whose error is about `exp(−π² / step)`.
const LOG_TIME_STEP: f64 = 0.35;
/// Earlier times add about this much to a solution of order 1.
const EARLIEST_TIME: f64 = 1e-13;

/// Breaks at doubling distances from `start`, as far as `exp(−|z − start| / length)` lasts. A negative one falls leftward.
fn along_decay(start: f64, length: f64) -> impl Iterator<Item = f64> {
    (-6..6).map(move |power| start + length * 2f64.powi(power))
}

/// `−u″ + drift · u′ + decay · u = 1` between −1 and 1, and 0 outside: a long tail downstream, and a short one upstream.
pub fn plume(draw: &mut Draw, _: &Run) -> Drawn {
    let (unit, size) = (draw.unit(), draw.unit());
    let frame = Frame::draw(draw, 0, Extent::Whole, unit);
    let decay = draw.power_of_ten(-2.0, 1.0);
    let drift = if draw.chance(0.4) { 0.0 } else { draw.power_of_ten(-1.0, 1.0) };
    let terms = vec![frame.diffusion(1.0), frame.flow(drift), (Term::Reaction, decay.into())];
    let source = (frame.z() + 1.0).if_negative(0.0, (frame.z() - 1.0).if_negative(size, 0.0));

    let upstream = (drift + (drift * drift + 4.0 * decay).sqrt()) / 2.0;
    let downstream = decay / upstream;
    // The response to a source that starts at 0, less its level downstream of there.
    let edge = move |z: f64| match z < 0.0 {
        true => scaled(downstream / (upstream + downstream), exponential(upstream * z, upstream)),
        false => scaled(-upstream / (upstream + downstream), exponential(-downstream * z, -downstream)),
    };
    let value = move |z: f64| {
        let level = f64::from((-1.0..1.0).contains(&z));
        scaled(size / decay, sum([[level, 0.0], edge(z + 1.0), scaled(-1.0, edge(z - 1.0))]))
    };
    let kinks: Vec<f64> =
        along_decay(-1.0, -1.0 / upstream).chain(along_decay(1.0, 1.0 / downstream)).collect();
    let block = (vec![frame.breaks([-1.0, 1.0], &kinks)], frame.factor(value));
    (
        Statement::new(&[frame.axis()], terms, Goal::Source(source)),
        Truth::new(move |_| product([block.clone()])),
        8.0,
    )
}

/// `−Δu + screening · u` is a Gaussian, with insulated faces. It is the integral over all time of one that spreads.
pub fn screened_charge(draw: &mut Draw, _: &Run) -> Drawn {
    let dimension = draw.pick(&[1, 1, 2, 2, 2, 3, 3, 5]);
    let (frames, screening) = (Frame::several(draw, dimension), draw.power_of_ten(-2.0, 1.0));
    let mut terms: Vec<(Term, Formula)> = frames.iter().map(|frame| frame.diffusion(1.0)).collect();
    terms.push((Term::Reaction, screening.into()));
    let unbounded = frames.iter().filter(|frame| frame.extent != Extent::Bounded);
    let source = Formula::product(unbounded.map(|frame| frame.z().bump(1.0)));
    let mut statement = Statement::new(&Frame::axes(&frames), terms, Goal::Source(source));
    statement.boundary = Face::insulated();

    let truth = Truth::new(move |_| {
        let term = |time: f64| {
            let each_weight = (LOG_TIME_STEP * time * (-screening * time).exp()).powf(1.0 / dimension as f64);
            let width = (1.0 + 4.0 * time).sqrt();
            let factor = |frame: &Frame| match frame.extent {
                Extent::Bounded => frame.factor(move |_| [each_weight, 0.0]),
                _ => frame.factor(move |z| scaled(each_weight / width, bump(z, width))),
            };
            frames.iter().map(factor).collect()
        };
        let times = (0..).map(|step| NEGLIGIBLE / screening * (-LOG_TIME_STEP * step as f64).exp());
        let reach = 5.0 + 3.0 / screening.sqrt();
        Snapshot {
            breaks: frames.iter().map(|frame| vec![frame.breaks([-reach, reach], &[])]).collect(),
            laws: Vec::new(),
            terms: times.take_while(|&time| time > EARLIEST_TIME).map(term).collect(),
        }
    });
    (statement, truth, if dimension == 1 { 9.0 } else { 6.0 })
}

/// A fin or a duct that is heated at its end, with cold walls. A drift may carry the heat far along it.
pub fn half_strip(draw: &mut Draw, _: &Run) -> Drawn {
    let (dimension, unit, size) = (Frame::dimension(draw), draw.unit(), draw.unit());
    let long = draw.below(dimension);
    let extent = |index| if index == long { Extent::Half } else { Extent::Bounded };
    let frames: Vec<Frame> =
        (0..dimension).map(|index| Frame::draw(draw, index, extent(index), unit)).collect();
    let loss = draw.power_of_ten(-2.0, 2.0);
    let drift = if draw.chance(0.5) { 0.0 } else { draw.sign() * draw.power_of_ten(-1.0, 1.5) };
    let mut terms: Vec<(Term, Formula)> = frames.iter().map(|frame| frame.diffusion(1.0)).collect();
    terms.extend([frames[long].flow(drift), (Term::Reaction, loss.into())]);
    let walls = frames.iter().filter(|frame| frame.index != long);
    let profile = size * Formula::product(walls.map(|frame| (PI * frame.z()).sin()));
    let mut statement = Statement::new(&Frame::axes(&frames), terms, Goal::Source(0.0.into()));
    statement.faces.push(frames[long].face(Face::Value(profile)));

    let total_loss = loss + (dimension - 1) as f64 * PI * PI;
    let rate = ((drift * drift + 4.0 * total_loss).sqrt() - drift) / 2.0;
    let block = |frame: &Frame| match frame.extent {
        Extent::Bounded => frame.arch(1.0),
        _ => frame.block([0.0, NEGLIGIBLE / rate], move |z| scaled(size, exponential(-rate * z, -rate))),
    };
    let blocks: Vec<Block> = frames.iter().map(block).collect();
    (statement, Truth::new(move |_| product(blocks.clone())), 9.0)
}

/// A multipole outside a sphere in three to five dimensions, along the radius. It falls like a power, as slowly as `1/r`.
pub fn exterior(draw: &mut Draw, _: &Run) -> Drawn {
    let (radius, size) = (draw.unit(), draw.unit());
    let frame = Frame { index: 0, extent: Extent::Half, origin: radius, scale: radius };
    let (space, order) = (draw.pick(&[3.0, 3.0, 3.0, 4.0, 5.0]), draw.pick(&[0.0, 0.0, 1.0, 2.0]));
    let (power, distance) = (space - 2.0 + order, crate::formula::x(0) / radius);
    let terms = match draw.chance(0.5) {
        true => vec![
            (Term::Divergence, radius * radius * distance.pow(space - 1.0)),
            (Term::Reaction, order * power * distance.pow(space - 3.0)),
        ],
        false => vec![
            frame.diffusion(1.0),
            (Term::Drift(0), (1.0 - space) * radius / &distance),
            (Term::Reaction, order * power / distance.pow(2.0)),
        ],
    };
    let mut statement = Statement::new(&[frame.axis()], terms, Goal::Source(0.0.into()));
    let reaction = draw.pick(&[0.0, 1.0]) * draw.between(0.2, 5.0);
    statement.faces.push(match draw.chance(0.5) {
        true => frame.face(Face::Value(size.into())),
        false => frame.flux_face(reaction, size * (power + reaction)),
    });
    let block =
        frame.block([0.0, 10.0], move |z| scaled(size * (1.0 + z).powf(-power), [1.0, -power / (1.0 + z)]));
    (statement, Truth { tail_power: power, ..Truth::new(move |_| product([block.clone()])) }, 8.0)
}
