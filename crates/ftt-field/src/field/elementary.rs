//! Named functions of expressions, and choices between expressions.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use super::bessel::Bessel;
use super::named::Elementary;
use super::node::{Field, Kind};

macro_rules! methods {
    ($($variant:ident $name:ident),+) => {
        impl Field {
            $(pub fn $name(&self) -> Field { Elementary::$variant.of(self) })+
        }
    };
}

methods!(Sin sin, Cos cos, Tan tan, Asin asin, Acos acos, Atan atan, Exp exp, ExpM1 exp_m1, Ln ln, Ln1p ln_1p);
methods!(Sinh sinh, Cosh cosh, Tanh tanh, Sech sech, Asinh asinh, Acosh acosh, Atanh atanh, Erf erf, Erfc erfc);

impl Elementary {
    /// The function's derivative at `z`.
    pub fn slope(self, z: &Field) -> Field {
        match self {
            Self::Sin => z.cos(),
            Self::Cos => -z.sin(),
            Self::Tan => z.cos().pow(-2.0),
            Self::Asin => (1.0 - z * z).pow(-0.5),
            Self::Acos => -(1.0 - z * z).pow(-0.5),
            Self::Atan => 1.0 / (1.0 + z * z),
            Self::Sinh => z.cosh(),
            Self::Cosh => z.sinh(),
            // With `1/cosh`, a derivative would be ∞/∞ far from a thin layer.
            Self::Tanh => z.sech().pow(2.0),
            Self::Exp => z.exp(),
            Self::Ln => 1.0 / z,
            Self::Sech => -z.sech() * z.tanh(),
            Self::Asinh => (z * z + 1.0).pow(-0.5),
            Self::Acosh => (z * z - 1.0).pow(-0.5),
            Self::Atanh => 1.0 / (1.0 - z * z),
            Self::Erf => FRAC_2_SQRT_PI * (-z * z).exp(),
            Self::Erfc => -FRAC_2_SQRT_PI * (-z * z).exp(),
            Self::ExpM1 => z.exp(),
            Self::Ln1p => 1.0 / (1.0 + z),
            Self::Floor => 0.0.into(),
            Self::Bessel(family, order) => {
                let terms = family.slope(order).into_iter().filter(|term| term.1 != 0.0);
                Field::sum(terms.map(|(order, share)| share * z.bessel(family, order)))
            }
        }
    }

    pub fn of(self, argument: &Field) -> Field {
        match argument.constant() {
            Some(value) => self.at(value).into(),
            None => Field::new(Kind::Call(self, argument.clone())),
        }
    }
}

impl Field {
    /// `then` where this field is below zero, and `otherwise` elsewhere.
    pub fn if_negative(&self, then: impl Into<Field>, otherwise: impl Into<Field>) -> Field {
        let (then, otherwise) = (then.into(), otherwise.into());
        match self.constant() {
            Some(test) if test.is_nan() => self.clone(),
            Some(test) if test < 0.0 => then,
            None if then != otherwise => Field::new(Kind::Choice([self.clone(), then, otherwise])),
            _ => otherwise,
        }
    }

    pub fn abs(&self) -> Field {
        self.if_negative(-self, self)
    }

    /// −1, 0 or 1.
    pub fn sign(&self) -> Field {
        let (scale, bare) = self.split_scale();
        match bare.kind() {
            // Factor by factor, a chequerboard has an exact train.
            Kind::Product(factors) if bare.couples_axes() && factors.iter().all(|factor| factor.1 == 1.0) => {
                scale.signum() * Field::product(factors.iter().map(|factor| factor.0.sign()))
            }
            _ => self.if_negative(-1.0, (-self).if_negative(1.0, 0.0)),
        }
    }

    /// The largest whole number that is not above this.
    pub fn floor(&self) -> Field {
        if let Some(number) = self.constant() {
            return number.floor().into();
        }
        // Solvers find jumps where the test of a choice changes sign. This test does so at every whole number.
        let even = 2.0 * Elementary::Floor.of(&(0.5 * self));
        (self - &even - 1.0).if_negative(0.0, 1.0) + even
    }

    /// The angle of the point `(x, self)`, in (−π, π]. At the origin it is 0.
    pub fn atan2(&self, x: impl Into<Field>) -> Field {
        let x = x.into();
        if let (Some(y), Some(x)) = (self.constant(), x.constant()) {
            return (y + 0.0).atan2(x + 0.0).into();
        }
        // The tangent of half the angle, from the nearer half of the x axis, is smooth across the y axis.
        let square = self * self + &x * &x;
        let radius = square.sqrt();
        let right = 2.0 * (self / (&radius + &x)).atan();
        let left = self.if_negative(-PI, PI) - 2.0 * (self / (&radius - &x)).atan();
        (-square).if_negative(x.if_negative(left, right), 0.0)
    }

    /// The Bessel function of this family and order, at this field.
    pub fn bessel(&self, family: Bessel, order: u32) -> Field {
        Elementary::Bessel(family, order).of(self)
    }

    pub fn min(&self, other: impl Into<Field>) -> Field {
        let other = other.into();
        (self - &other).if_negative(self, other)
    }

    pub fn max(&self, other: impl Into<Field>) -> Field {
        let other = other.into();
        (self - &other).if_negative(other, self)
    }

    /// 1 between `lower` and `upper`, both included, and 0 outside.
    #[doc(hidden)]
    pub fn indicator(&self, lower: f64, upper: f64) -> Field {
        (self - lower).if_negative(0.0, (upper - self).if_negative(0.0, 1.0))
    }
}
