//! Bessel functions of whole order and real argument. Formulas are numbered as in NIST's DLMF, chapter 10.

use std::f64::consts::FRAC_PI_2;

/// A family of Bessel functions. The spherical ones are scaled as SciPy's are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bessel {
    J,
    Y,
    I,
    K,
    /// `j₀(z) = sin(z)/z`
    SphericalJ,
    /// `y₀(z) = −cos(z)/z`
    SphericalY,
    /// `i₀(z) = sinh(z)/z`
    SphericalI,
    /// `k₀(z) = π exp(−z)/(2z)`
    SphericalK,
}

/// The backward recurrence starts this far above the order. That leaves no trace of its start up to order 300.
const EXTRA_ORDERS: u32 = 60;

/// `exp(−40)` is below rounding.
const NEGLIGIBLE_EXPONENT: f64 = 40.0;

impl Bessel {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::J => "besselj",
            Self::Y => "bessely",
            Self::I => "besseli",
            Self::K => "besselk",
            Self::SphericalJ => "spherical_jn",
            Self::SphericalY => "spherical_yn",
            Self::SphericalI => "spherical_in",
            Self::SphericalK => "spherical_kn",
        }
    }

    pub(super) fn at(self, order: u32, z: f64) -> f64 {
        let signed_order = i32::try_from(order).unwrap_or(i32::MAX);
        match self {
            _ if z.is_nan() => z,
            Self::J => libm::jn(signed_order, z),
            Self::Y => libm::yn(signed_order, z),
            Self::I => growing_series(order, 0.0, z),
            Self::SphericalI => growing_series(order, 1.0, z),
            Self::K | Self::SphericalK if z < 0.0 => f64::NAN,
            Self::K => upward(first_two_k(z), order, |n, [below, at]| below + 2.0 * n / z * at),
            Self::SphericalK => {
                let first = FRAC_PI_2 * (-z).exp() / z;
                upward([first, first * (1.0 + 1.0 / z)], order, |n, [below, at]| {
                    below + (2.0 * n + 1.0) / z * at
                })
            }
            Self::SphericalJ => spherical_j(order, z),
            Self::SphericalY => spherical_upward([-z.cos() / z, -(z.cos() / z + z.sin()) / z], order, z),
        }
    }

    /// The derivative as multiples of the neighbouring orders, which unlike `n/z` are finite at zero
    /// (10.6.1, 10.29.1, 10.51.1, 10.51.4).
    pub(super) fn slope(self, order: u32) -> [(u32, f64); 2] {
        let signs = match self {
            Self::J | Self::Y | Self::SphericalJ | Self::SphericalY => [1.0, -1.0],
            Self::I | Self::SphericalI => [1.0, 1.0],
            Self::K | Self::SphericalK => [-1.0, -1.0],
        };
        let share_below = match self {
            _ if order == 0 => 0.0,
            Self::J | Self::Y | Self::I | Self::K => 0.5,
            _ => f64::from(order) / (2.0 * f64::from(order) + 1.0),
        };
        [
            (order.saturating_sub(1), signs[0] * share_below),
            (order.saturating_add(1), signs[1] * (1.0 - share_below)),
        ]
    }
}

/// From orders 0 and 1. `next` takes `n` and the values at `n − 1` and `n`.
fn upward(first: [f64; 2], order: u32, next: impl Fn(f64, [f64; 2]) -> f64) -> f64 {
    (1..=order).fold(first, |pair, n| [pair[1], next(n.into(), pair)])[0]
}

fn spherical_upward(first: [f64; 2], order: u32, z: f64) -> f64 {
    upward(first, order, |n, [below, at]| (2.0 * n + 1.0) / z * at - below)
}

/// The recurrence 10.51.1 is stable upward as far as order `|z|`. Above that, it gives ratios downward (Miller).
fn spherical_j(order: u32, z: f64) -> f64 {
    let turning = order.min(z.abs() as u32);
    let first = if z == 0.0 { 1.0 } else { z.sin() / z };
    let mut value = spherical_upward([first, (first - z.cos()) / z], turning, z);
    if turning < order {
        let mut ratio = 0.0;
        for n in (turning + 1..=order.saturating_add(EXTRA_ORDERS)).rev() {
            ratio = z / (2.0 * f64::from(n) + 1.0 - z * ratio);
            value *= if n <= order { ratio } else { 1.0 };
        }
    }
    value
}

/// The power series of `I` (10.25.2) if `shift` is 0, and of `i` (10.53.3) if it is 1. No terms cancel.
fn growing_series(order: u32, shift: f64, z: f64) -> f64 {
    let mut term: f64 = (1..=order).map(|n| z / (2.0 * f64::from(n) + shift)).product();
    let mut sum = term;
    let mut k = 0.0;
    // An overflow ends the loop too.
    while term.abs() > f64::EPSILON / 8.0 * sum.abs() {
        k += 1.0;
        term *= z * z / (2.0 * k * (2.0 * (k + f64::from(order)) + shift));
        sum += term;
    }
    sum
}

/// `K_n(z) = ∫ exp(−z cosh t) cosh(nt) dt` (10.32.9) for `n` = 0 and 1, by the trapezoidal rule.
fn first_two_k(z: f64) -> [f64; 2] {
    if z == 0.0 || z == f64::INFINITY {
        return [1.0 / z; 2];
    }
    // The rule's error is about exp(−π²/step) for small z, and exp(−2π²/(z step²)) for large z.
    let step = (0.6 / z.sqrt()).min(0.2);
    let mut sums = [0.5; 2];
    for node in 1.. {
        let t = step * f64::from(node);
        let exponent = 2.0 * z * (t / 2.0).sinh().powi(2);
        if exponent > NEGLIGIBLE_EXPONENT {
            break;
        }
        sums[0] += (-exponent).exp();
        sums[1] += (-exponent).exp() * t.cosh();
    }
    sums.map(|sum| sum * step * (-z).exp())
}
