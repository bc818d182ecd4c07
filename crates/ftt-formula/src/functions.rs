//! The functions and constants of formulas, under the names that they have here and in other tools.

use std::f64::consts::{E, LN_2, LN_10, PI};
use std::sync::LazyLock;

use ftt_core::{Bessel, Field};
use rustc_hash::FxHashMap;

use self::Function::{Binary, Fold, Numeric, Unary};

/// What may stand before a name, as `np` does in `np.sin`.
pub const MODULES: [&str; 22] = [
    "np", "numpy", "math", "Math", "sp", "sym", "smp", "sympy", "scipy", "special", "sc", "sps", "mp",
    "mpmath", "jnp", "torch", "tf", "ufl", "fe", "fenics", "df", "dolfin",
];

/// These are functions before a bracket even where the file has a value of the same name.
const CORE: [&str; 25] = [
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "ln", "sqrt", "abs",
    "min", "max", "if", "sum", "prod", "diff", "laplace", "div", "grad", "dot", "dn",
];

#[derive(Clone, Copy)]
pub enum Function {
    Unary(fn(&Field) -> Field),
    Binary(fn(&Field, &Field) -> Field),
    /// One that takes only a number.
    Numeric(fn(f64) -> f64),
    /// `min` or `max`, of any number of arguments.
    Fold(fn(&Field, &Field) -> Field),
    Clip,
    Heaviside,
    /// The first argument is the order.
    Bessel(Bessel),
    BesselOfOrder(Bessel, u32),
    BesselZero,
    If,
    Loop {
        is_sum: bool,
    },
    Derivative,
    Laplacian,
    Divergence,
    Gradient,
    Dot,
    NormalDerivative,
    /// Its argument, whatever that is: FEniCS's `Constant(…)`.
    Identity,
}

/// Keeps `log10(1000)` whole.
fn logarithm(z: &Field, of_number: fn(f64) -> f64, ln_base: f64) -> Field {
    z.constant().map_or_else(|| z.ln() / ln_base, |number| of_number(number).into())
}

fn ceil(z: &Field) -> Field {
    -(-z).floor()
}

/// Each function's names, ours first. They match in any case, and with or without underscores.
const TABLE: &[(&str, Function)] = &[
    ("sin", Unary(Field::sin)),
    ("cos", Unary(Field::cos)),
    ("sinpi", Unary(|z| (PI * z).sin())),
    ("cospi", Unary(|z| (PI * z).cos())),
    ("tan tg", Unary(Field::tan)),
    ("cot cotan", Unary(|z| z.cos() / z.sin())),
    ("sec", Unary(|z| 1.0 / z.cos())),
    ("csc cosec", Unary(|z| 1.0 / z.sin())),
    ("asin arcsin", Unary(Field::asin)),
    ("acos arccos", Unary(Field::acos)),
    ("atan arctan", Unary(Field::atan)),
    ("atan2 arctan2", Binary(|y, x| y.atan2(x))),
    ("sinh", Unary(Field::sinh)),
    ("cosh", Unary(Field::cosh)),
    ("tanh", Unary(Field::tanh)),
    ("coth", Unary(|z| 1.0 / z.tanh())),
    ("sech", Unary(Field::sech)),
    ("csch cosech", Unary(|z| 1.0 / z.sinh())),
    ("asinh arcsinh arsinh", Unary(Field::asinh)),
    ("acosh arccosh arcosh", Unary(Field::acosh)),
    ("atanh arctanh artanh", Unary(Field::atanh)),
    ("acoth arccoth arcoth", Unary(|z| (1.0 / z).atanh())),
    ("asech arcsech arsech", Unary(|z| (1.0 / z).acosh())),
    ("acsch arccsch arcsch", Unary(|z| (1.0 / z).asinh())),
    ("exp", Unary(Field::exp)),
    ("exp2", Unary(|z| Field::from(2.0).pow(z))),
    ("expm1", Unary(Field::exp_m1)),
    ("log ln", Unary(Field::ln)),
    ("log10", Unary(|z| logarithm(z, f64::log10, LN_10))),
    ("log2", Unary(|z| logarithm(z, f64::log2, LN_2))),
    ("log1p", Unary(Field::ln_1p)),
    ("sqrt", Unary(Field::sqrt)),
    ("cbrt cuberoot", Unary(|z| z.if_negative(-(-z).pow(1.0 / 3.0), z.pow(1.0 / 3.0)))),
    ("square", Unary(|z| z * z)),
    ("pow power", Binary(|base, exponent| base.pow(exponent))),
    ("hypot", Binary(|a, b| (a * a + b * b).sqrt())),
    ("rational", Binary(|a, b| a / b)),
    ("erf", Unary(Field::erf)),
    ("erfc", Unary(Field::erfc)),
    ("sigmoid expit logisticsigmoid", Unary(|z| 0.5 + 0.5 * (z / 2.0).tanh())),
    ("gamma", Numeric(libm::tgamma)),
    ("factorial", Numeric(|n| libm::tgamma(n + 1.0))),
    ("abs fabs absolute", Unary(Field::abs)),
    ("sign sgn signum", Unary(Field::sign)),
    ("heaviside heavisidetheta", Function::Heaviside),
    ("unitstep", Unary(|z| z.if_negative(0.0, 1.0))),
    ("floor", Unary(Field::floor)),
    ("ceil ceiling", Unary(ceil)),
    ("mod", Binary(|a, b| a - b * (a / b).floor())),
    ("min minimum fmin minvalue", Fold(|a, b| a.min(b))),
    ("max maximum fmax maxvalue", Fold(|a, b| a.max(b))),
    ("clip clamp", Function::Clip),
    ("besselj jv jn", Function::Bessel(Bessel::J)),
    ("bessely yv yn", Function::Bessel(Bessel::Y)),
    ("besseli iv", Function::Bessel(Bessel::I)),
    ("besselk kv kn", Function::Bessel(Bessel::K)),
    ("spherical_jn sphericalbesselj", Function::Bessel(Bessel::SphericalJ)),
    ("spherical_yn sphericalbessely", Function::Bessel(Bessel::SphericalY)),
    ("spherical_in", Function::Bessel(Bessel::SphericalI)),
    ("spherical_kn", Function::Bessel(Bessel::SphericalK)),
    ("besseljzero", Function::BesselZero),
    ("if where ifelse conditional", Function::If),
    ("sum symsum summation", Function::Loop { is_sum: true }),
    ("prod product symprod", Function::Loop { is_sum: false }),
    ("diff derivative", Function::Derivative),
    ("laplace laplacian lap nabla2", Function::Laplacian),
    ("div divergence nabladiv", Function::Divergence),
    ("grad gradient nablagrad", Function::Gradient),
    ("dot inner", Function::Dot),
    ("dn", Function::NormalDerivative),
    ("constant asvector array boole double float", Function::Identity),
];

/// A name without its modules.
pub fn bare(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

fn simplified(name: &str) -> String {
    bare(name).replace('_', "").to_ascii_lowercase()
}

/// Whether `name` is one of the words in `list`, but for its modules, its case and underscores.
pub fn is_among(name: &str, list: &str) -> bool {
    let name = simplified(name);
    list.split(' ').any(|word| word == name)
}

static BY_NAME: LazyLock<FxHashMap<String, Function>> = LazyLock::new(|| {
    TABLE
        .iter()
        .flat_map(|&(names, function)| names.split(' ').map(move |name| (simplified(name), function)))
        .collect()
});

pub fn is_core(name: &str) -> bool {
    CORE.contains(&name)
}

/// Our name for each function.
pub fn names() -> impl Iterator<Item = &'static str> {
    TABLE.iter().filter_map(|entry| entry.0.split(' ').next())
}

/// `J0`, `K_1`, and SciPy's `j0`. Books mean a spherical function by `j_0` or `j2`.
fn bessel_of_order(name: &str) -> Option<Function> {
    let (letter, digits) = name.split_at_checked(1)?;
    let kinds = [("J", Bessel::J), ("Y", Bessel::Y), ("I", Bessel::I), ("K", Bessel::K)];
    let (capital, kind) = kinds.into_iter().find(|kind| kind.0.eq_ignore_ascii_case(letter))?;
    let digits = if letter == capital { digits.trim_start_matches('_') } else { digits };
    let order = digits.parse().ok().filter(|&order| digits.len() == 1 && (letter == capital || order < 2))?;
    Some(Function::BesselOfOrder(kind, order))
}

pub fn find(name: &str) -> Option<Function> {
    let is_sympy = ["sympy.", "sym.", "smp."].iter().any(|module| name.starts_with(module));
    match bare(name) {
        "jn" if is_sympy => Some(Function::Bessel(Bessel::SphericalJ)),
        "yn" if is_sympy => Some(Function::Bessel(Bessel::SphericalY)),
        // `J_n` and `K_v` have their order in the name.
        short if short.len() <= 3 && short.contains('_') => bessel_of_order(short),
        short => bessel_of_order(short)
            .or_else(|| BY_NAME.get(short).or_else(|| BY_NAME.get(&simplified(short))).copied()),
    }
}

pub fn constant(name: &str) -> Option<f64> {
    match bare(name) {
        "pi" | "Pi" | "PI" | "M_PI" | "DOLFIN_PI" => Some(PI),
        "e" | "ℯ" => Some(E),
        "E" if name != "E" => Some(E),
        _ => None,
    }
}
