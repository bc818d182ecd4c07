//! Weights that absorb a drift. With `ρ′/ρ = −g`, `ρ (−(a u′)′ + a g u′) = −(ρ a u′)′`. Here `g` is the *pull*:
//! the drift over the diffusion. All functions are of axis 0.

use ftt_dense::{Matrix, View};
use ftt_field::axis::Mesh;
use ftt_field::field::{Elementary, Kind};
use ftt_field::separate::{Landmarks, resolve};
use ftt_field::{Field, Result, x};
use quad::{Domain, Interval, Side};

use super::form::constant_ratio;
use crate::discrete::derivatives;

/// A pole's strength is read at these distances from an end, as shares of the axis, and extrapolated.
const NEAR: [f64; 2] = [2e-7, 1e-7];

/// The two readings of a simple pole agree to this share.
const STEADY: f64 = 1e-4;

/// Strengths are rounded to multiples of this when they are within [`READING_NOISE`] of one, so that `1/r` gives `r` itself.
const USUAL_STRENGTHS: f64 = 1.0 / 64.0;
const READING_NOISE: f64 = 1e-7;

/// A pull is tabulated to this. Taking a pole out of it costs the last three digits.
const TABLE_TOLERANCE: f64 = 1e-13;

/// A weight that takes the poles out of a pull.
pub struct Absorbed {
    pub weight: Field,
    /// The pull that is left.
    pub pull: Field,
}

fn snapped(strength: f64) -> f64 {
    let usual = (strength / USUAL_STRENGTHS).round() * USUAL_STRENGTHS;
    if (strength - usual).abs() < READING_NOISE { usual } else { strength }
}

/// `β`, if the pull is `−β/(x − end)` near an end.
pub fn pole(pull: &Field, interval: Interval, side: Side) -> Option<f64> {
    let [far, near] = NEAR.map(|share| {
        let point = interval.end(side) - side.normal() * share * interval.length();
        -(point - interval.end(side)) * pull.at(&[point])
    });
    ((far - near).abs() < STEADY * near.abs()).then(|| snapped(2.0 * near - far))
}

/// The weight `f^β`, if the whole pull is `−β f′/f` for one of its own denominators: `1/r`, `cot θ`, `2x/(1 − x²)`.
fn by_denominator(pull: &Field, interval: Interval) -> Option<Field> {
    let domain = Domain::cuboid(&[[interval.lower(), interval.upper()]]).ok()?;
    let denominators = |node: &Field| match node.kind() {
        Kind::Product(factors) => {
            factors.iter().filter(|(_, exponent)| *exponent < 0.0).map(|(base, _)| base.clone()).collect()
        }
        Kind::Call(Elementary::Tan, angle) => vec![angle.sin(), angle.cos()],
        _ => Vec::new(),
    };
    let nodes = Field::nodes(std::slice::from_ref(pull), |_| true);
    nodes.iter().flat_map(denominators).filter(|base| !base.may_jump_along(0)).find_map(|base| {
        let strength = constant_ratio(&-(pull * &base), &base.derivative(0).ok()?, &domain)?;
        Some((base.at(&[interval.at(0.53)]).signum() * base).pow(snapped(strength)))
    })
}

pub fn absorb_poles(pull: &Field, interval: Interval) -> Absorbed {
    if let Some(weight) = by_denominator(pull, interval) {
        return Absorbed { weight, pull: 0.0.into() };
    }
    let mut absorbed = Absorbed { weight: 1.0.into(), pull: pull.clone() };
    for side in Side::BOTH {
        if let Some(strength) = pole(pull, interval, side) {
            let offset = x(0) - interval.end(side);
            absorbed.weight = absorbed.weight * (-side.normal() * &offset).pow(strength);
            absorbed.pull = absorbed.pull + strength / offset;
        }
    }
    absorbed
}

/// A pull with no pole, as piecewise polynomials.
pub struct Tabulated {
    /// Its integral, which is 0 at the lower end.
    pub potential: Field,
    pub pull: Field,
    /// Its derivative, if it has no jump.
    pub slope: Option<Field>,
}

/// `None` if the pull is singular after all.
pub fn tabulated(pull: &Field, axis: usize, interval: Interval) -> Result<Option<Tabulated>> {
    let functions = std::slice::from_ref(pull);
    let mut landmarks = Landmarks::find(functions, interval);
    // Beside an end there is only the rounding of a pole that has been taken out.
    landmarks.centres.retain(|&centre| {
        (centre - interval.lower()).min(interval.upper() - centre) > STEADY * interval.length()
    });
    let size = 1.0 / interval.length();
    let resolution =
        resolve(&[pull + size, pull - size], (axis, interval), &landmarks, &[], TABLE_TOLERANCE)?;
    if resolution.leftovers.iter().any(|leftover| leftover.error > TABLE_TOLERANCE.sqrt()) {
        return Ok(None);
    }
    // One more degree holds the integral.
    let mesh = resolution.mesh.overlay(&resolution.mesh, |degree, _| degree + 1);
    let rule = mesh.quadrature();
    let values = pull.values(&rule.nodes, 1);
    let coefficients = View::new(&values, 1, values.len()).times(mesh.projector(&rule).t());
    let table = |coefficients: Matrix| Field::table(mesh.clone(), coefficients.into_data());
    Ok(Some(Tabulated {
        potential: Field::table(mesh.clone(), integral(&mesh, coefficients.data())),
        slope: (!pull.may_jump_along(0)).then(|| table(derivatives(&mesh, &coefficients))),
        pull: table(coefficients),
    }))
}

/// The continuous integral of a function given by Legendre coefficients, whose highest are taken as zero.
fn integral(mesh: &Mesh, coefficients: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; coefficients.len()];
    let mut so_far = 0.0;
    for (element, offset) in mesh.elements.iter().zip(mesh.offsets()) {
        let norm = |k: usize| ((2 * k + 1) as f64 * mesh.length() / element.length()).sqrt();
        // ∫ P_k = (P_{k+1} − P_{k−1}) / (2k + 1) from −1, where P_{−1} stands for −P_0.
        for k in 0..element.degree {
            let term = coefficients[offset + k] * norm(k) * element.length() / (2 * (2 * k + 1)) as f64;
            result[offset + k + 1] += term / norm(k + 1);
            result[offset + k.saturating_sub(1)] -= if k == 0 { -term / norm(0) } else { term / norm(k - 1) };
        }
        result[offset] += so_far / norm(0);
        so_far += coefficients[offset] * norm(0) * element.length();
    }
    result
}

#[test]
fn weights_absorb_textbook_drifts() {
    let interval = Interval::new(0.0, 3.0).unwrap();
    let laguerre = absorb_poles(&((x(0) - 2.5) / x(0)), interval);
    assert_eq!(laguerre.weight, x(0).pow(2.5));
    let table = tabulated(&laguerre.pull, 0, interval).unwrap().unwrap();
    assert!((table.potential.at(&[2.0]) - 2.0).abs() < 1e-11);

    let sphere = absorb_poles(&(-1.0 / x(0).tan()), interval);
    assert!(sphere.pull.is_zero() && sphere.weight == x(0).sin());

    let table = tabulated(&(x(0) - 1.0).if_negative(-1.0, x(0).cos()), 0, interval).unwrap().unwrap();
    assert!(
        (table.potential.at(&[2.0]) - (2f64.sin() - 1f64.sin() - 1.0)).abs() < 1e-12 && table.slope.is_none()
    );
}
