//! Diffusion with a solution in error functions or Gaussians.

use std::rc::Rc;

use super::schedule::Schedule;
use super::{Drawn, clock, diffusion_terms, evolution};
use crate::draw::{Axis, Draw};
use crate::factors::{NEGLIGIBLE, along, bump, cells, extruded, front, heated_end, product, scaled, sum};
use crate::formula::{Formula, x};
use crate::statement::{Face, Term};
use crate::verdicts::{Factor, Run, Truth};

/// A Gaussian is below rounding at this many deviations, so a domain may be cut there.
const DEVIATIONS: f64 = 8.5;

/// `u_t + speed · u_x = diffusion · u_xx` on the half line from zero, with `u = 1` at 0 (Ogata and Banks, 1961).
fn carried_in(at: f64, time: f64, speed: f64, diffusion: f64) -> [f64; 2] {
    let (width, steepness) = (2.0 * (diffusion * time).sqrt(), speed / diffusion);
    let [value, slope] = scaled((steepness * at).exp(), front(at + speed * time, width));
    scaled(0.5, sum([front(at - speed * time, width), [value, slope + steepness * value]]))
}

/// A face's value is switched on, and perhaps soon off. It diffuses in, or a drift carries it.
pub fn switched_face(draw: &mut Draw, run: &Run) -> Drawn {
    let dimension = draw.pick(&[1, 1, 1, 1, 1, 1, 2, 4]);
    let (axes, varying) = (draw.axes(dimension), draw.below(dimension));
    let speed = if draw.chance(0.5) { 0.0 } else { draw.between(0.2, 0.4) };
    // With a drift, the front must not reach the far face.
    let most_diffusion = if speed == 0.0 { 0.3 } else { (1.0 - speed).powi(2) / (4.0 * NEGLIGIBLE) };
    let diffusion = most_diffusion * draw.power_of_ten(if speed == 0.0 { -2.5 } else { -0.5 }, 0.0);
    let on = if draw.chance(0.3) { 0.0 } else { draw.between(0.1, 0.8) * run.shares.first().unwrap_or(&1.0) };
    let off = if draw.chance(0.3) { f64::INFINITY } else { on + draw.power_of_ten(-3.0, -0.8) };
    let size = draw.unit();

    let (clock, axis) = (clock(&axes, run), axes[varying]);
    let mut value = if off.is_finite() { (&clock - off).if_negative(size, 0.0) } else { size.into() };
    if on > 0.0 {
        value = (&clock - on).if_negative(0.0, value);
    }
    let mut terms = diffusion_terms(&axes, &diffusion.into());
    terms.push((Term::Drift(varying), (speed * axis.length()).into()));
    let mut statement = evolution(&axes, run, terms, 0.0.into(), vec![0.0.into()]);
    statement.boundary = Face::insulated();
    statement.set_faces(varying, [Face::Value(value), Face::Value(0.0.into())]);

    let truth = Truth::new(move |share| {
        let response = move |at: f64, time: f64| match time > 0.0 {
            false => [0.0; 2],
            true if speed == 0.0 => heated_end(at, diffusion * time),
            true => carried_in(at, time, speed, diffusion),
        };
        let value =
            move |at| sum([scaled(size, response(at, share - on)), scaled(-size, response(at, share - off))]);
        extruded(&axes, varying, cells(axis, 40, &[[0.0, 1e-5]]), along(axis, value))
    });
    (statement, Truth { events: vec![off.min(1.0)], ..truth }, 8.0)
}

/// A Gaussian in a well, which on two axes also turns. It starts off centre along its first axis.
#[derive(Clone)]
struct Particle {
    /// One for each axis.
    variances: Vec<f64>,
    offset: f64,
    pull: f64,
    turning: f64,
    diffusion: f64,
}

impl Particle {
    fn draw(draw: &mut Draw, axes: usize) -> Particle {
        let pull = draw.power_of_ten(-0.5, if axes == 1 { 1.5 } else { 0.3 });
        let narrowest = if axes == 1 { -2.0 } else { -0.5 };
        Particle {
            variances: (0..axes).map(|_| draw.power_of_ten(narrowest, 0.0)).collect(),
            offset: draw.between(-3.0, 3.0),
            pull,
            turning: if axes == 1 { 0.0 } else { draw.between(-3.0, 3.0) },
            diffusion: pull * draw.power_of_ten(narrowest, 0.0),
        }
    }

    /// By Lyapunov's equation, which is diagonal in the frame that turns.
    fn at(&self, share: f64) -> (Vec<Vec<f64>>, Factor) {
        let shrunk = (-self.pull * share).exp();
        let relaxed = |variance: &f64| {
            variance * shrunk * shrunk + self.diffusion / self.pull * (1.0 - shrunk * shrunk)
        };
        let widths: Vec<f64> =
            self.variances.iter().map(|variance| (2.0 * relaxed(variance)).sqrt()).collect();
        let height: f64 =
            self.variances.iter().map(|variance| (variance / relaxed(variance)).sqrt()).product();
        let (centre, (sine, cosine)) = (self.offset * shrunk, (self.turning * share).sin_cos());
        let count = (self.reach() / widths.iter().copied().fold(f64::MAX, f64::min)).ceil() as usize;
        let breaks = vec![cells(self.axis(0), count, &[]).remove(0); widths.len()];
        let at = move |point: &[f64]| match *point {
            [first, second] => {
                let ahead = bump(cosine * first + sine * second - centre, widths[0]);
                let aside = bump(cosine * second - sine * first, widths[1]);
                scaled(
                    height,
                    [ahead[0] * aside[0], cosine * ahead[1] * aside[0] - sine * ahead[0] * aside[1]],
                )
            }
            _ => scaled(height, bump(point[0] - centre, widths[0])),
        };
        let axes = self.variances.len();
        (breaks, Rc::new(move |points| points.chunks(axes).map(&at).collect()))
    }

    /// No variance is ever above 1.
    fn reach(&self) -> f64 {
        self.offset.abs() + DEVIATIONS
    }

    fn axis(&self, index: usize) -> Axis {
        Axis { index, ends: [-self.reach(), self.reach()] }
    }
}

/// Fokker and Planck's equation for independent particles of Ornstein and Uhlenbeck.
pub fn density(draw: &mut Draw, run: &Run) -> Drawn {
    let blocks: &[usize] = draw.pick(&[&[1][..], &[1], &[1], &[1], &[1, 1], &[2], &[1; 4]]);
    let particles: Vec<Particle> = blocks.iter().map(|&axes| Particle::draw(draw, axes)).collect();
    let (mut axes, mut terms, mut start) = (Vec::new(), Vec::new(), Formula::from(1.0));
    for particle in &particles {
        let first = axes.len();
        for (index, variance) in (first..).zip(&particle.variances) {
            let (centre, across) =
                if index == first { (particle.offset, -1.0 * x(first + 1)) } else { (0.0, x(first)) };
            terms.push((Term::Second(index), particle.diffusion.into()));
            terms.push((Term::Flow(index), particle.turning * across - particle.pull * x(index)));
            start = start * (x(index) - centre).bump((2.0 * variance).sqrt());
            axes.push(particle.axis(index));
        }
    }
    let truth = Truth::new(move |share| product(particles.iter().map(|particle| particle.at(share))));
    (evolution(&axes, run, terms, 0.0.into(), vec![start]), truth, if blocks == [2] { 5.0 } else { 9.0 })
}

/// Black and Scholes's put, plain or digital, with a volatility that changes in time.
pub fn option(draw: &mut Draw, run: &Run) -> Drawn {
    let (strike, interest, is_digital) = (draw.unit(), draw.between(0.0, 0.1), draw.chance(0.4));
    let (variance, schedule) = (draw.between(0.05, 0.3).powi(2), Schedule::positive(draw));
    let highest = (DEVIATIONS * (variance * schedule.integral(1.0)).sqrt()).exp();
    let axis = Axis { index: 0, ends: [0.0, strike * highest] };
    let terms = vec![
        (Term::Second(0), variance / 2.0 * schedule.formula(&clock(&[axis], run)) * x(0).pow(2.0)),
        (Term::Drift(0), -interest * x(0)),
        (Term::Reaction, interest.into()),
    ];
    let payoff = (x(0) - strike).if_negative(if is_digital { 1.0.into() } else { strike - x(0) }, 0.0);

    let truth = Truth::new(move |share| {
        let spread = (variance * schedule.integral(share)).max(f64::MIN_POSITIVE);
        let (width, discount) = ((2.0 * spread).sqrt(), (-interest * share).exp());
        let price = move |stock: &f64| {
            let stock = stock.max(f64::MIN_POSITIVE);
            let moneyness = (stock / strike).ln() + interest * share;
            let [cash, cash_slope] = scaled(discount / 2.0, front(moneyness - spread / 2.0, width));
            let held = front(moneyness + spread / 2.0, width)[0] / 2.0;
            if is_digital { [cash, cash_slope / stock] } else { [strike * cash - stock * held, -held] }
        };
        let factor: Factor = Rc::new(move |points| points.iter().map(price).collect());
        let features: Vec<[f64; 2]> =
            (-40..=40).map(|step| [(step as f64 * width / 4.0).exp() / highest, 1.0]).collect();
        product([(cells(axis, 20, &features), factor)])
    });
    (evolution(&[axis], run, terms, 0.0.into(), vec![payoff]), truth, 8.0)
}
