//! The names of the functions that formulas can call.

use ftt_core::Field;

pub const FUNCTIONS: [&str; 24] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt", "abs", "min",
    "max", "if", "sum", "prod", "diff", "laplace", "div", "grad", "dot", "dn",
];

pub fn elementary(name: &str) -> Option<fn(&Field) -> Field> {
    Some(match name {
        "sin" => Field::sin,
        "cos" => Field::cos,
        "tan" => Field::tan,
        "asin" => Field::asin,
        "acos" => Field::acos,
        "atan" => Field::atan,
        "sinh" => Field::sinh,
        "cosh" => Field::cosh,
        "tanh" => Field::tanh,
        "exp" => Field::exp,
        "log" | "ln" => Field::ln,
        "sqrt" => Field::sqrt,
        "abs" => Field::abs,
        _ => return None,
    })
}
