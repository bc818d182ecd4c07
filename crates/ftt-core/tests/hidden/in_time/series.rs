//! Heat and waves in a box, by series of its eigenfunctions.

use std::f64::consts::PI;

use super::schedule::Schedule;
use super::{Drawn, clock, diffusion_terms, evolution};
use crate::draw::{Axis, Draw};
use crate::factors::{NEGLIGIBLE, along, cells, product, scaled, sum};
use crate::formula::Formula;
use crate::statement::{Face, Statement, Term};
use crate::verdicts::{Factor, Run, Snapshot, Truth};

const DIMENSIONS: [usize; 12] = [1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 5, 10];

/// An axis whose ends are each insulated, or held at zero.
#[derive(Clone, Copy)]
struct Rod {
    axis: Axis,
    is_insulated: [bool; 2],
}

/// `cos(frequency · x − phase)` on [0, 1].
#[derive(Clone, Copy)]
struct Mode {
    frequency: f64,
    phase: f64,
}

impl Mode {
    fn at(self, at: f64) -> [f64; 2] {
        let (sine, cosine) = (self.frequency * at - self.phase).sin_cos();
        [cosine, -self.frequency * sine]
    }
}

impl Rod {
    fn draw_box(draw: &mut Draw) -> (Vec<Axis>, Vec<Rod>) {
        let dimension = draw.pick(&DIMENSIONS);
        let axes = draw.axes(dimension);
        let rods = axes
            .iter()
            .map(|&axis| Rod { axis, is_insulated: [draw.chance(0.3), draw.chance(0.3)] })
            .collect();
        (axes, rods)
    }

    fn mode(self, index: usize) -> Mode {
        let held_ends = self.is_insulated.iter().filter(|&&is_insulated| !is_insulated).count();
        let phase = if self.is_insulated[0] { 0.0 } else { PI / 2.0 };
        Mode { frequency: PI * (index as f64 + held_ends as f64 / 2.0), phase }
    }

    fn set_faces(self, statement: &mut Statement) {
        let insulated = (0..2).filter(|&end| self.is_insulated[end]);
        statement.faces.extend(insulated.map(|end| (self.axis.index, end, Face::insulated())));
    }
}

/// Linear between its knots, which are `[place, value]`. Two at one place make a jump.
struct Profile(Vec<[f64; 2]>);

impl Profile {
    fn draw(draw: &mut Draw, may_be_level: bool) -> Profile {
        let (from, width) = (draw.between(0.1, 0.6), draw.power_of_ten(-2.0, -0.5));
        let to = from + width;
        Profile(match draw.below(5) {
            0 if may_be_level => vec![[0.0, 1.0], [1.0, 1.0]],
            0 | 1 => vec![[0.0, draw.between(-0.5, 0.5)], [1.0, 1.0]],
            2 => vec![[0.0, 0.0], [from, 1.0], [1.0, 0.0]],
            3 => vec![[0.0, 1.0], [from, 1.0], [from, 0.0], [1.0, 0.0]],
            _ => vec![[0.0, 0.0], [from, 0.0], [from, 1.0], [to, 1.0], [to, 0.0], [1.0, 0.0]],
        })
    }

    /// Each piece's first knot, last knot and slope.
    fn pieces(&self) -> impl DoubleEndedIterator<Item = ([f64; 2], [f64; 2], f64)> {
        let with_slope =
            |pair: &[[f64; 2]]| (pair[0], pair[1], (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0]));
        self.0.windows(2).filter(|pair| pair[0][0] < pair[1][0]).map(with_slope)
    }

    fn formula(&self, axis: Axis) -> Formula {
        let lines =
            self.pieces().map(|(first, last, slope)| (last[0], first[1] + slope * axis.past(first[0])));
        let joined =
            lines.rev().reduce(|(_, later), (end, line)| (end, axis.past(end).if_negative(line, later)));
        joined.unwrap().1
    }

    fn coefficient(&self, mode: Mode) -> f64 {
        let of_piece = |(first, last, slope): ([f64; 2], [f64; 2], f64)| {
            if mode.frequency == 0.0 {
                return (last[0] - first[0]) * first[1].midpoint(last[1]);
            }
            let primitive = |[at, value]: [f64; 2]| slope * mode.at(at)[0] - value * mode.at(at)[1];
            2.0 * (primitive(last) - primitive(first)) / mode.frequency.powi(2)
        };
        self.pieces().map(of_piece).sum()
    }

    /// `size` times the profile, once it has diffused for `time`.
    fn diffused(&self, rod: Rod, time: f64, size: f64) -> (Vec<Vec<f64>>, Factor) {
        if time == 0.0 {
            let knots: Vec<[f64; 2]> = self.0.iter().map(|knot| [knot[0], 1.0]).collect();
            let start = self.formula(rod.axis);
            let value = move |at| [size * start.along(rod.axis.place(at)), f64::NAN];
            return (cells(rod.axis, 1, &knots), along(rod.axis, value));
        }
        let count = 3 + ((NEGLIGIBLE / time).sqrt() / PI) as usize;
        let decayed =
            |mode: Mode| (mode, size * self.coefficient(mode) * (-mode.frequency.powi(2) * time).exp());
        let terms: Vec<(Mode, f64)> = (0..count).map(|index| decayed(rod.mode(index))).collect();
        let series = move |at| sum(terms.iter().map(|&(mode, amplitude)| scaled(amplitude, mode.at(at))));
        (cells(rod.axis, 4 + count / 2, &[]), along(rod.axis, series))
    }
}

/// Rough data that need not fit the faces, with a diffusion and a growth that change in time.
pub fn cooling(draw: &mut Draw, run: &Run) -> Drawn {
    let (axes, rods) = Rod::draw_box(draw);
    let profiles: Vec<Profile> =
        rods.iter().map(|rod| Profile::draw(draw, rod.is_insulated != [true; 2])).collect();
    let (diffusion, diffusing) = (draw.power_of_ten(-2.5, 0.3) / axes.len() as f64, Schedule::positive(draw));
    let (growth, growing) =
        (if draw.chance(0.4) { draw.between(-5.0, 10.0) } else { 0.0 }, Schedule::positive(draw));
    let size = draw.unit();

    let clock = clock(&axes, run);
    let mut terms = diffusion_terms(&axes, &(diffusion * diffusing.formula(&clock)));
    terms.push((Term::Reaction, -growth * growing.formula(&clock)));
    let start =
        size * Formula::product(profiles.iter().zip(&axes).map(|(profile, &axis)| profile.formula(axis)));
    let mut statement = evolution(&axes, run, terms, 0.0.into(), vec![start]);
    rods.iter().for_each(|rod| rod.set_faces(&mut statement));

    let truth = Truth::new(move |share| {
        let each_size = (size * (growth * growing.integral(share)).exp()).powf(1.0 / rods.len() as f64);
        let time = diffusion * diffusing.integral(share);
        product(profiles.iter().zip(&rods).map(|(profile, &rod)| profile.diffused(rod, time, each_size)))
    });
    (statement, Truth { events: [growing.events(), diffusing.events()].concat(), ..truth }, 9.0)
}

/// A mode of the box, with its starting size and its source.
struct Forced {
    modes: Vec<Mode>,
    start: f64,
    force: f64,
    schedule: Schedule,
}

impl Forced {
    fn draw(draw: &mut Draw, rods: &[Rod], starts_at_rest: bool) -> Forced {
        let mut modes: Vec<Mode> = rods.iter().map(|rod| rod.mode(0)).collect();
        let excited = draw.below(rods.len());
        modes[excited] = rods[excited].mode(1 + draw.below(4));
        let start = if starts_at_rest { 0.0 } else { draw.sign() * draw.power_of_ten(-2.0, 0.0) };
        Forced { modes, start, force: draw.power_of_ten(-2.0, 1.0), schedule: Schedule::from_zero(draw) }
    }

    fn shape(&self, axes: &[Axis]) -> Formula {
        let factor = |(mode, axis): (&Mode, &Axis)| (mode.frequency * axis.past(0.0) - mode.phase).cos();
        Formula::product(self.modes.iter().zip(axes).map(factor))
    }

    /// Of `y′ + stiffness · y = source`, or with `damping`, of `y″ + 2 damping · y′ + stiffness · y = source`.
    fn amplitude(&self, diffusion: f64, damping: Option<f64>, share: f64) -> f64 {
        let stiffness = diffusion * self.modes.iter().map(|mode| mode.frequency.powi(2)).sum::<f64>();
        let Some(damping) = damping else {
            let decay = |time: f64| (-stiffness * time).exp();
            return self.start * decay(share)
                + self.force * self.schedule.convolved(share, 1.0 / stiffness, decay);
        };
        let frequency = (stiffness - damping * damping).sqrt();
        let kicked = |time: f64| (-damping * time).exp() * (frequency * time).sin() / frequency;
        let released = (-damping * share).exp() * (frequency * share).cos() + damping * kicked(share);
        self.start * released + self.force * self.schedule.convolved(share, 1.0, kicked)
    }
}

/// A few modes, each driven by a source with a schedule of its own.
fn forced(draw: &mut Draw, run: &Run, diffusion: f64, damping: Option<f64>) -> Drawn {
    let (axes, rods) = Rod::draw_box(draw);
    // Before a pulse, a solution from rest has no size to be measured against.
    let starts_at_rest = run.shares.is_empty() && draw.chance(0.6);
    let parts: Vec<Forced> = (0..=draw.below(3)).map(|_| Forced::draw(draw, &rods, starts_at_rest)).collect();

    let clock = clock(&axes, run);
    let source =
        Formula::sum(parts.iter().map(|part| part.force * part.schedule.formula(&clock) * part.shape(&axes)));
    let mut values = vec![Formula::sum(parts.iter().map(|part| part.start * part.shape(&axes)))];
    let mut terms = diffusion_terms(&axes, &diffusion.into());
    if let Some(damping) = damping {
        values.push(0.0.into());
        terms.push((Term::Drift(axes.len()), (2.0 * damping * run.span).into()));
    }
    let mut statement = evolution(&axes, run, terms, source, values);
    rods.iter().for_each(|rod| rod.set_faces(&mut statement));

    let events = parts.iter().flat_map(|part| part.schedule.events()).collect();
    let truth = Truth::new(move |share| {
        let term = |part: &Forced| {
            let amplitude = part.amplitude(diffusion, damping, share);
            let factor = |(&mode, &axis): (&Mode, &Axis)| {
                along(axis, move |at| scaled(if axis.index == 0 { amplitude } else { 1.0 }, mode.at(at)))
            };
            part.modes.iter().zip(&axes).map(factor).collect()
        };
        Snapshot {
            laws: Vec::new(),
            breaks: axes.iter().map(|&axis| cells(axis, 12, &[])).collect(),
            terms: parts.iter().map(term).collect(),
        }
    });
    (statement, Truth { events, ..truth }, 9.0)
}

pub fn forced_heat(draw: &mut Draw, run: &Run) -> Drawn {
    let diffusion = draw.power_of_ten(-3.0, -0.7);
    forced(draw, run, diffusion, None)
}

pub fn forced_wave(draw: &mut Draw, run: &Run) -> Drawn {
    let speed = draw.power_of_ten(-0.5, 0.8);
    // Every mode's frequency is at least π times the speed, so all of them oscillate.
    let damping = if draw.chance(0.5) { 0.0 } else { speed * draw.between(0.0, 1.0) };
    forced(draw, run, speed * speed, Some(damping))
}
