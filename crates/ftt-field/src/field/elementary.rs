//! Named functions of expressions, and choices between expressions.

use super::named::{Elementary, with_named_functions};
use super::node::{Field, Kind};

macro_rules! define_methods {
    ($($variant:ident $name:ident |$z:ident| $slope:expr;)+) => {
        impl Elementary {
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
with_named_functions!(define_methods);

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
