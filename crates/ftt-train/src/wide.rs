//! Numbers beyond the range of f64.

use std::ops::{Add, Div, Mul};

/// A number with a separate power of two. In a thousand dimensions volumes and norms leave f64's range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide {
    /// Zero, not finite, or of size in `[1, 2)`.
    mantissa: f64,
    exponent: i64,
}

/// A norm below this counts as zero: its reciprocal, times a modest factor, would overflow.
pub const TINY: f64 = 1e-290;

/// Below every real exponent, and far from overflow in sums of them.
const ZERO_EXPONENT: i64 = -(1 << 40);

/// `⌊log₂ |value|⌋`, or 0 where that is not finite.
pub fn binary_exponent(value: f64) -> i64 {
    match (value.to_bits() >> 52) & 0x7ff {
        _ if value == 0.0 || !value.is_finite() => 0,
        0 => binary_exponent(value * 2f64.powi(64)) - 64,
        biased => biased as i64 - 1023,
    }
}

/// `value · 2^exponent`, exactly where the result is in range.
pub fn shift(value: f64, exponent: i64) -> f64 {
    let power = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
    // Three factors, each in range, reach from the least double to the largest.
    let exponent = exponent.clamp(-3000, 3000);
    let third = exponent / 3;
    value * power(third) * power(third) * power(exponent - 2 * third)
}

/// Scales `values` to a largest entry near 1, and returns the power of two taken out.
pub fn take_exponent(values: &mut [f64]) -> i64 {
    // The floor keeps the factor finite.
    let exponent = binary_exponent(ftt_dense::max_abs(values)).max(-1020);
    ftt_dense::scale(values, shift(1.0, -exponent));
    exponent
}

impl Wide {
    #[doc(hidden)]
    pub fn new(value: f64, exponent: i64) -> Self {
        let taken = binary_exponent(value);
        Self {
            mantissa: shift(value, -taken),
            exponent: if value == 0.0 { ZERO_EXPONENT } else { exponent + taken },
        }
    }

    /// `None` outside the range in which f64 has all its digits.
    pub fn value(self) -> Option<f64> {
        Some(self.to_f64()).filter(|value| value.is_normal() || self.mantissa == 0.0)
    }

    /// Infinite or zero outside f64's range.
    pub fn to_f64(self) -> f64 {
        shift(self.mantissa, self.exponent)
    }

    /// The decimal logarithm of the size.
    pub fn log10(self) -> f64 {
        self.mantissa.abs().log10() + self.exponent as f64 * std::f64::consts::LOG10_2
    }

    #[doc(hidden)]
    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    #[doc(hidden)]
    pub fn parts(self) -> (f64, i64) {
        (self.mantissa, self.exponent)
    }

    #[doc(hidden)]
    pub fn sqrt(self) -> Self {
        Self::new(shift(self.mantissa, self.exponent.rem_euclid(2)).sqrt(), self.exponent.div_euclid(2))
    }

    #[doc(hidden)]
    pub fn max(self, other: Self) -> Self {
        if (other + self * -1.0).mantissa > 0.0 { other } else { self }
    }

    /// `self / whole` as a plain number; nothing out of nothing is 0.
    #[doc(hidden)]
    pub fn share_of(self, whole: Self) -> f64 {
        if self.is_zero() { 0.0 } else { (self / whole).to_f64() }
    }
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl<T: Into<Wide>> Mul<T> for Wide {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let other = other.into();
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let top = self.exponent.max(other.exponent);
        Self::new(
            shift(self.mantissa, self.exponent - top) + shift(other.mantissa, other.exponent - top),
            top,
        )
    }
}

impl std::iter::Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), Add::add)
    }
}

impl std::fmt::Display for Wide {
    /// Every digit in range, and twelve outside it.
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.value() {
            Some(value) => write!(formatter, "{value:?}"),
            None => {
                // The nudge keeps a power of ten from printing as 9.99….
                let power = (self.log10() + 1e-12).floor();
                write!(formatter, "{:.11}e{power}", 10f64.powf(self.log10() - power).copysign(self.mantissa))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thousand_tens_keep_their_digits() {
        let big = (0..1000).fold(Wide::from(1.0), |product, _| product * 10.0);
        assert_eq!(big.value(), None);
        assert!((big.log10() - 1000.0).abs() < 1e-12 && (big.sqrt().log10() - 500.0).abs() < 1e-12);
        assert_eq!(((big + big) / big).value(), Some(2.0));
        assert_eq!((big * 0.0 + 3.0.into()).value(), Some(3.0));
    }
}
