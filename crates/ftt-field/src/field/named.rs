//! The list of named functions.

/// Hands `$define` each function's variant, its name in Rust and in formulas, and its derivative.
macro_rules! with_named_functions {
    ($define:ident) => {
        $define! {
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
    };
}
pub(super) use with_named_functions;

macro_rules! define_variants {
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
        }
    };
}
with_named_functions!(define_variants);
