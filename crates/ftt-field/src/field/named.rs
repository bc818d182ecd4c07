//! The named functions of one number.

use super::bessel::Bessel;

macro_rules! elementary {
    ($($variant:ident $name:ident = $value:expr;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Elementary { $($variant,)+ Bessel(Bessel, u32) }

        /// Keys are made of these numbers, and keys order the terms of a sum, so a new function goes last.
        enum Number { $($variant),+ }

        impl Elementary {
            pub(super) fn identity(self) -> u64 {
                match self {
                    $(Self::$variant => Number::$variant as u64,)+
                    Self::Bessel(family, order) => (family as u64 + 1) << 32 | u64::from(order),
                }
            }

            pub(super) fn applied_to(self, argument: &str) -> String {
                match self {
                    $(Self::$variant => format!("{}({argument})", stringify!($name)),)+
                    Self::Bessel(family, order) => format!("{}({order}, {argument})", family.name()),
                }
            }

            #[inline]
            pub fn at(self, z: f64) -> f64 {
                match self {
                    $(Self::$variant => $value(z),)+
                    Self::Bessel(family, order) => family.at(order, z),
                }
            }
        }
    };
}

elementary! {
    Sin sin = f64::sin;
    Cos cos = f64::cos;
    Tan tan = f64::tan;
    Asin asin = f64::asin;
    Acos acos = f64::acos;
    Atan atan = f64::atan;
    Sinh sinh = f64::sinh;
    Cosh cosh = f64::cosh;
    Tanh tanh = f64::tanh;
    Exp exp = f64::exp;
    Ln ln = f64::ln;
    Sech sech = sech;
    Asinh asinh = libm::asinh;
    Acosh acosh = libm::acosh;
    Atanh atanh = libm::atanh;
    Erf erf = libm::erf;
    Erfc erfc = libm::erfc;
    ExpM1 expm1 = f64::exp_m1;
    Ln1p log1p = f64::ln_1p;
    // Only `Field::floor` makes this, beside a choice that shows its jumps.
    Floor floor = f64::floor;
}

fn sech(z: f64) -> f64 {
    1.0 / z.cosh()
}
