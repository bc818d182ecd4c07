//! Steady conduction with uncertain materials, loads and boundary data.

use super::parameters::{Input, Parameters};
use crate::draw::Draw;
use crate::factors::{along, cells, scaled, sum};
use crate::formula::Formula;
use crate::in_time::Drawn;
use crate::statement::{Face, Goal, Statement, Term};
use crate::unbounded::{Extent, Frame};
use crate::verdicts::{Factor, Run, Truth};

/// Up to six layers, each with its own conductivity. One face is held at a temperature and the other is insulated.
pub fn layered_wall(draw: &mut Draw, _: &Run) -> Drawn {
    let dimension = draw.pick(&[1, 1, 1, 2, 3]);
    let (axes, across) = (draw.axes(dimension), draw.below(dimension));
    let (axis, count, size) = (axes[across], 1 + draw.below(6), draw.unit());
    let mut parameters = Parameters::after_axes(dimension);
    let conductivities: Vec<(f64, Input)> =
        (0..count).map(|_| (draw.power_of_ten(-0.5, 0.5), parameters.positive(draw, 1.0))).collect();
    let (load, held) = (parameters.of_any_sign(draw, 0.5), parameters.of_any_sign(draw, 0.5));
    let level = draw.pick(&[0.0, 1.0]) * draw.between(-1.0, 1.0);
    let inner = (1..count).map(|joint| (joint as f64 + draw.between(-0.3, 0.3)) / count as f64);
    let joints: Vec<f64> = [0.0].into_iter().chain(inner).chain([1.0]).collect();

    let of_layer = |layer: usize| conductivities[layer].0 * conductivities[layer].1.formula();
    let conductivity = (1..count)
        .fold(of_layer(0), |before, layer| axis.past(joints[layer]).if_negative(before, of_layer(layer)));
    let terms = vec![(Term::Divergence, axis.length().powi(2) * conductivity)];
    let mut statement = Statement::new(&axes, terms, Goal::Source(size * load.formula()));
    statement.boundary = Face::insulated();
    statement.faces.push((across, 0, Face::Value(size * level * held.formula())));

    let extruded = |factor: Factor| -> Vec<Factor> {
        axes.iter()
            .map(|&other| if other.index == across { factor.clone() } else { along(other, |_| [1.0, 0.0]) })
            .collect()
    };
    let mut terms =
        vec![parameters.term(extruded(along(axis, move |_| [size * level, 0.0])), &[held.itself()])];
    for (&(nominal, input), ends) in conductivities.iter().zip(joints.windows(2)) {
        let (lower, upper) = (ends[0], ends[1]);
        // The flux is the load that lies beyond.
        let rise = move |at: f64| {
            let reached = at.clamp(lower, upper);
            let slope = if reached == at { 1.0 - at } else { 0.0 };
            scaled(size / nominal, [(reached - lower) * (1.0 - reached.midpoint(lower)), slope])
        };
        terms.push(parameters.term(extruded(along(axis, rise)), &[load.itself(), input.through(f64::recip)]));
    }
    let at_joints: Vec<[f64; 2]> = joints.iter().map(|&joint| [joint, 1.0]).collect();
    let breaks: Vec<_> = axes
        .iter()
        .map(|&other| cells(other, 2, if other.index == across { &at_joints } else { &[] }))
        .collect();
    let statement = statement.with_parameters(&parameters.laws);
    let truth = Truth { has_slopes: false, ..Truth::new(move |_| parameters.snapshot(&breaks, &terms)) };
    (statement, truth, if count <= 3 { 7.0 } else { 5.0 })
}

/// `−u″ + loss · (u − ambient) = 0`, with a base at another temperature and an insulated tip.
pub fn fin(draw: &mut Draw, _: &Run) -> Drawn {
    let (axis, mut parameters) = (draw.axes(1)[0], Parameters::after_axes(1));
    let (base, loss, ambient) = (
        parameters.of_any_sign(draw, 0.5),
        parameters.positive(draw, 1.0),
        parameters.of_any_sign(draw, 0.5),
    );
    let (nominal, level) = (draw.power_of_ten(-0.5, 3.0), draw.between(-0.5, 0.5));
    let reaction = nominal * loss.formula();
    let terms = vec![(Term::Second(0), axis.length().powi(2).into()), (Term::Reaction, reaction.clone())];
    let mut statement = Statement::new(&[axis], terms, Goal::Source(level * reaction * ambient.formula()));
    statement.set_faces(0, [Face::Value(base.formula()), Face::insulated()]);

    let mut terms = vec![parameters.term(vec![along(axis, move |_| [level, 0.0])], &[ambient.itself()])];
    for (value, polynomial) in parameters.interpolation(loss) {
        let rate = (nominal * value).sqrt();
        let profile = move |at: f64| {
            let (direct, reflected) = ((-rate * at).exp(), (rate * (at - 2.0)).exp());
            scaled(
                1.0 / (1.0 + (-2.0 * rate).exp()),
                sum([scaled(direct, [1.0, -rate]), scaled(reflected, [1.0, rate])]),
            )
        };
        for excess in [base.itself(), ambient.through(move |ambient| -level * ambient)] {
            terms.push(parameters.term(vec![along(axis, profile)], &[polynomial.clone(), excess]));
        }
    }
    let breaks = [cells(axis, 8, &[[0.0, 0.1 / nominal.sqrt()]])];
    (
        statement.with_parameters(&parameters.laws),
        Truth::new(move |_| parameters.snapshot(&breaks, &terms)),
        7.0,
    )
}

/// The same on a half-line, where the loss decides how far the heat reaches.
pub fn endless_fin(draw: &mut Draw, _: &Run) -> Drawn {
    let (unit, mut parameters) = (draw.unit(), Parameters::after_axes(1));
    let frame = Frame::draw(draw, 0, Extent::Half, unit);
    let (loss, base) = (parameters.positive(draw, 1.0), parameters.of_any_sign(draw, 0.5));
    let terms = vec![frame.diffusion(1.0), (Term::Reaction, loss.formula())];
    let mut statement = Statement::new(&[frame.axis()], terms, Goal::Source(Formula::from(0.0)));
    statement.faces.push(frame.face(Face::Value(base.formula())));

    let term = |(value, polynomial): (f64, _)| {
        let rate = value.sqrt();
        let profile = frame.factor(move |z| scaled((-rate * z).exp(), [1.0, -rate]));
        parameters.term(vec![profile], &[polynomial, base.itself()])
    };
    let terms: Vec<Vec<Factor>> = parameters.interpolation(loss).into_iter().map(term).collect();
    let breaks = [vec![frame.breaks([0.0, 30.0], &[])]];
    (
        statement.with_parameters(&parameters.laws),
        Truth::new(move |_| parameters.snapshot(&breaks, &terms)),
        6.0,
    )
}
