//! The named functions, and choices between expressions.

use super::{Field, Kind};

macro_rules! elementary {
    ($($variant:ident $name:ident |$z:ident| $slope:expr;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Elementary { $($variant),+ }

        impl Elementary {
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($name)),+ }
            }

            pub fn function(self) -> fn(f64) -> f64 {
                match self { $(Self::$variant => f64::$name),+ }
            }

            /// The function's derivative at `argument`.
            pub fn slope(self, argument: &Field) -> Field {
                match self { $(Self::$variant => { let $z = argument; $slope })+ }
            }
        }

        impl Field {
            $(pub fn $name(&self) -> Field { Elementary::$variant.of(self) })+
        }
    };
}

elementary! {
    Sin sin |z| z.cos();
    Cos cos |z| -z.sin();
    Tan tan |z| z.cos().pow(-2.0);
    Asin asin |z| (1.0 - z * z).pow(-0.5);
    Acos acos |z| -(1.0 - z * z).pow(-0.5);
    Atan atan |z| 1.0 / (1.0 + z * z);
    Sinh sinh |z| z.cosh();
    Cosh cosh |z| z.sinh();
    Tanh tanh |z| z.cosh().pow(-2.0);
    Exp exp |z| z.exp();
    Ln ln |z| 1.0 / z;
}

impl Elementary {
    pub fn of(self, argument: &Field) -> Field {
        match argument.constant() {
            Some(value) => self.function()(value).into(),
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
