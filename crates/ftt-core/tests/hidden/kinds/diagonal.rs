//! Wells that lie on a diagonal, so that no move along one axis leads from one to another.

use super::Case;
use super::spectra::{SPARE, lowest_sums};
use crate::draw::{Axis, Draw};
use crate::formula::{Formula, x};
use crate::reference::{End, Line};
use crate::statement::{Goal, Statement, Term};
use crate::truth::Truth;

/// A unit vector that is near no axis.
fn diagonal(draw: &mut Draw, dimension: usize) -> Vec<f64> {
    let direction: Vec<f64> = (0..dimension).map(|_| draw.sign() * draw.between(0.5, 1.0)).collect();
    let length = direction.iter().map(|part| part * part).sum::<f64>().sqrt();
    direction.iter().map(|part| part / length).collect()
}

/// The user's box, and its coordinates in the potential's units.
struct Frame {
    axes: Vec<Axis>,
    coordinates: Vec<Formula>,
    scale: f64,
}

impl Frame {
    /// In the potential's units, axis `i` reaches at least `reaches[i]` to each side of the origin.
    fn new(draw: &mut Draw, reaches: &[f64]) -> Frame {
        let scale = draw.unit();
        let mut frame = Frame { axes: Vec::new(), coordinates: Vec::new(), scale };
        for (index, reach) in reaches.iter().enumerate() {
            let centre = draw.pick(&[0.0, scale]) * draw.between(-5.0, 5.0);
            let ends = [-1.0, 1.0].map(|side| centre + side * scale * reach * draw.between(1.0, 1.2));
            frame.axes.push(Axis { index, ends });
            frame.coordinates.push((x(index) - centre) / scale);
        }
        frame
    }

    fn statement(&self, potential: Formula, count: usize) -> Statement {
        let terms = vec![(Term::Laplacian, self.scale.powi(2).into()), (Term::Reaction, potential)];
        Statement::new(&self.axes, terms, Goal::Modes { weight: 1.0.into(), count })
    }
}

/// A quartic double well along the diagonal, and an oscillator across it.
pub fn rotated_wells(draw: &mut Draw) -> Case {
    let dimension = draw.pick(&[2, 2, 2, 2, 2, 2, 2, 3]);
    let direction = diagonal(draw, dimension);
    let separation = draw.between(1.5, 9.0);
    let tilt = draw.pick(&[0.0, 1.0]) * draw.between(-1.0, 1.0) / separation;
    // Each well has the frequency 1 along the diagonal.
    let double_well =
        |s: &Formula| ((s.pow(2.0) - separation.powi(2)) / (2.0 * separation)).pow(2.0) + tilt * s;
    let frequency = draw.between(1.0, 2.0);
    let count = 2 + draw.below(2);

    // The box holds this cylinder, so its eigenvalues lie between the cylinder's and those of all space.
    let half_length = separation + 4.5;
    let radius = 5.5 / frequency.sqrt();
    let reach = |part: &f64| {
        half_length * part.abs() + radius * ((1.0 - part * part) * (dimension - 1) as f64).sqrt()
    };
    let frame = Frame::new(draw, &direction.iter().map(reach).collect::<Vec<_>>());
    let s =
        Formula::sum(frame.coordinates.iter().zip(&direction).map(|(coordinate, &part)| part * coordinate));
    let square = Formula::sum(frame.coordinates.iter().map(|coordinate| coordinate.pow(2.0)));
    let potential = double_well(&s) + frequency.powi(2) * (square - s.pow(2.0));

    let in_cylinder = |stretch: f64, parts: usize| {
        let spectrum = |reach: f64, reaction: Formula| {
            Line { reaction, ..Line::plain([-stretch * reach, stretch * reach]) }
                .eigenvalues(parts, count, SPARE)
        };
        let mut spectra = vec![spectrum(radius, (frequency * x(0)).pow(2.0)); dimension - 1];
        spectra.push(spectrum(half_length, double_well(&x(0))));
        Truth::eigenvalues(lowest_sums(spectra, count), count)
    };
    (frame.statement(potential, count), in_cylinder(1.5, 2).checked_by(&in_cylinder(1.0, 1)))
}

/// Two round Gaussian wells in a plane, too far apart to feel each other.
pub fn distant_wells(draw: &mut Draw) -> Case {
    // Each well has a disc of this radius to itself, outside which it is below exp(−20) of its depth.
    const RADIUS: f64 = 4.5;
    let direction = diagonal(draw, 2);
    let distance = RADIUS * draw.between(1.0, 1.6);
    let frame =
        Frame::new(draw, &direction.iter().map(|part| distance * part.abs() + RADIUS).collect::<Vec<_>>());
    let depth = draw.between(20.0, 60.0);
    let mut wells = [(depth, 1.0); 2];
    if draw.chance(0.6) {
        wells[1] = (depth * draw.between(1.0, 1.3), draw.between(0.7, 1.0));
    }
    let potential = Formula::sum(wells.iter().zip([-distance, distance]).map(|(&(depth, width), offset)| {
        let squares =
            frame.coordinates.iter().zip(&direction).map(|(at, part)| (at - offset * part).pow(2.0));
        -depth * (Formula::sum(squares) / (-width * width)).exp()
    }));
    let count = 1 + draw.below(2);

    // The eigenvalues lie between those of the discs with free rims and with clamped rims.
    let in_discs = |rim: End, parts: usize| {
        let mut values = Vec::new();
        for (depth, width) in wells {
            for waves in [0.0, 1.0] {
                let line = Line {
                    diffusion: x(0),
                    weight: x(0),
                    reaction: waves / x(0) - depth * x(0) * x(0).bump(width),
                    conditions: [if waves == 0.0 { End::INSULATED } else { End::Value(0.0) }, rim],
                    ..Line::plain([0.0, RADIUS])
                };
                // A mode with one wave round it is double, but at most two modes are wanted.
                values.extend(line.eigenvalues(parts, 1, 0));
            }
        }
        Truth::eigenvalues(values, count)
    };
    let truth = in_discs(End::Value(0.0), 2).checked_by(&in_discs(End::INSULATED, 1));
    (frame.statement(potential, count), truth.doubted((-RADIUS * RADIUS).exp()))
}
