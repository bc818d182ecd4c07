//! Every documented item of release 0.1.0, at its path and with its signature, as that release's rustdoc
//! lists them. `exit_time` and `random_features` are that release's example and example baseline.
//!
//! This is compiled and never run. It is never edited either: if it stops compiling, so have users' programs.

#![allow(dead_code, deprecated, clippy::type_complexity)]

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn holds<T: $($bounds)+>() {}
        holds::<$type>()
    }};
}

mod api {
    mod formulas;
    mod implementors;
    mod methods;
    mod problems;
    mod quadrature;
    mod rivals;
    mod solutions;
}
mod exit_time;
mod random_features;
