//! What to write in place of the signs, functions and names of other tools that formulas do not have.

use crate::functions::is_among;

pub const INFINITIES: [&str; 9] =
    ["inf", "Inf", "oo", "infty", "infinity", "Infinity", "np.inf", "math.inf", "∞"];

pub const LOOP: &str = "a loop is written sum(x[i]^2 for i in 1:d), or prod(…); both ends are included, and the axes count from 1";
pub const CHOICE: &str = "a choice is written if(x1 < 0.5, a, b), and may have another in its last place";
pub const DERIVATIVE: &str =
    "a derivative is written diff(u, x1), and a second one diff(u, x1, x1) or diff(a*diff(u, x1), x2)";
pub const RIGHT_SIDE: &str = "give only the formula, without a name and `=` before it; a comparison has `==`";
pub const DECIMAL_POINT: &str = "a decimal number is written with a point, as in 0.5";
pub const NO_ARGUMENTS: &str = "write the formula itself in terms of the axes, without `lambda x:` or `@(x)`";
pub const LONE_OPERATOR: &str =
    "apply each operator to u: (Δ + k)u is Δu + k*u, and (b·∇)u is dot(b, grad(u))";
pub const COMPLEX: &str = "complex values are not supported: u and every coefficient must be real";
pub const ORDER: &str =
    "this derivative's order is too high: derivatives of u may be of second order at most";
pub const CURL: &str = "a curl needs several unknowns, and there is only one, the real function u";
pub const ONE_UNKNOWN: &str =
    "a file has one equation for one unknown, u: systems with several unknowns are not supported";
pub const TIME: &str = "every axis is a position: for an equation in time, add time = [0, 1] and initial = \"u = …\", and \
    write diff(u, t)";
pub const INTEGRAL: &str = "an equation has no integral: give it in its differential form, and integrals of its solution under [outputs]";
pub const POINT: &str = "write u alone, and a product as u*(…). A condition such as u(0) = 1 goes in a table of its \
    own, in three lines: [[face]], at = \"x1 = 0\", condition = \"u = 1\". There a slope is condition = \"diff(u, x1) = 1\"";
pub const ARROW: &str = "a formula lists no arguments: write x^2 for x -> x^2";
pub const REACH: &str =
    "put all that is differentiated in one bracket, as in diff(a*diff(u, x1), x1) or div(a*grad(u))";
pub const NORM: &str = "the square of the distance from the origin is sum(x[i]^2 for i in 1:d)";
pub const ATTRIBUTE: &str =
    "write a plain name or a call: x for region.x, laplace(u) for u.laplace, diff(u, x, 2) for u.dx2";
pub const WEAK_FORM: &str = "give the equation itself, not its weak form: inner(a*grad(u), grad(v))*dx = f*v*dx is -div(a*grad(u)) = f";
pub const MATRIX: &str = "write a matrix's terms out, as in diff(a*diff(u, x1), x2)";
pub const VECTOR: &str = "a vector has one entry for each axis, as in dot([1, 0], grad(u))";

pub const FACES: &str = "conditions have keys of their own: boundary = \"u = 0\" or \"dn(u) = 0\", and for one face a \
    table in three lines: [[face]], at = \"x1 = 0\", condition = \"u = 1\"";
const TRAILING: &str =
    "nothing may follow: the region goes in `domain`, and conditions in `boundary` or a [[face]]";

/// For a token that cannot stand where it does.
pub fn for_sign(written: &str) -> Option<&'static str> {
    Some(match written {
        "=" => RIGHT_SIDE,
        "∑" | "∏" | "\\sum" | "\\prod" => LOOP,
        "\\begin" | "if" | "?" | "else" | "otherwise" => CHOICE,
        "<" | ">" | "<=" | ">=" | "≤" | "≥" => {
            "an equation has `=`; a comparison within it goes in brackets, as in if(x1 < 0.5, a, b)"
        }
        "," | "for" | "in" | "on" | "at" | "where" | "with" | "subject" | "∈" => TRAILING,
        "∂" | "\\partial" | "'" => DERIVATIVE,
        "∫" | "\\int" => "integrals are not supported: give the equation in its differential form",
        "⌊" | "⌈" | "\\lfloor" | "\\lceil" => "write floor(…) or ceil(…)",
        "@" => NO_ARGUMENTS,
        "/" => "a fraction is a/b, and Python's whole part of it floor(a/b)",
        "^" => "a power of ten is written 1.5e-3",
        "‖" => NORM,
        "%" => "write mod(a, b); a comment starts with #, outside the quotes",
        "#" => "a comment goes outside the quotes",
        "!" => "write factorial(n); and `!=` for “is not”",
        "~" | "not" => "write the opposite comparison",
        ":" => "the axes are x[1] to x[d], or the names in `variables`; a formula has no list of arguments",
        "∞" => "every number must be finite, and so must the domain",
        _ if written.starts_with('_') => "a number has no separators, and a subscript no space before it",
        _ => return None,
    })
}

const FUNCTIONS: [(&str, &str); 22] = [
    ("piecewise select which switch", CHOICE),
    (
        "lt le gt ge eq ne near and or not logicaland logicalor",
        "write comparisons with < <= > >=, joined by `and` and `or`",
    ),
    ("range arange table", LOOP),
    ("real imag re im conj conjugate complex angle arg hankel1 hankel2 besselh", COMPLEX),
    ("curl rot cross", CURL),
    ("biharmonic bilaplace bilaplacian", ORDER),
    ("gradientsquared", "write dot(grad(u), grad(u))"),
    ("del2", "write laplace(u), and mind that MATLAB's del2(u) is laplace(u)/(2*d)"),
    ("dx dy dz dxx dyy dzz pdiff differentiate jacobian hessian", DERIVATIVE),
    ("dt ddt ddot", TIME),
    ("dirichletcondition neumannvalue dirichletbc", FACES),
    (
        "expression",
        "write the formula itself, without quotes, and count the axes from 1: FEniCS's x[0] is x[1] here",
    ),
    (
        "dirac diracdelta delta δ",
        "a point source is not supported: use a narrow Gaussian, such as exp(-(x1/w)^2)/(w*sqrt(pi)) along each axis",
    ),
    ("sinc", "write sin(z)/z, which is spherical_jn(0, z); NumPy's and MATLAB's sinc(x) has z = pi*x"),
    ("lg logb", "write log10(z) or log2(z), or log(z)/log(b) for the base b"),
    ("round rint nint", "write floor(z + 0.5)"),
    ("step h theta θ", "the step function is heaviside(z); a definition of your own takes no arguments"),
    ("norm", NORM),
    (
        "jn yn in kn jv kv bessel",
        "a Bessel function is besselj(n, z), bessely, besseli or besselk, or spherical_jn(n, z) and its kin",
    ),
    ("jnzeros", "the k-th zero of besselj(n, z) is besseljzero(n, k)"),
    ("integral integrate int quad", INTEGRAL),
    ("asmatrix matrix", MATRIX),
];

/// For a call of a function that formulas do not have.
pub fn for_function(name: &str) -> Option<&'static str> {
    if matches!(name, "j2" | "j3" | "j_0" | "j_1" | "j_2" | "y_0" | "y_1") {
        return Some(TWO_BESSELS);
    }
    let name = if name.starts_with("log_") { "logb" } else { name };
    FUNCTIONS.iter().find(|entry| is_among(name, entry.0)).map(|entry| entry.1)
}

const TWO_BESSELS: &str = "write spherical_jn(n, z) or spherical_yn(n, z) for a sphere, and besselj(n, z) or bessely(n, z) for a disc";

/// For a function that is known, but is written as something else would be. `next` is the token after it.
pub fn for_other_use(written: &str, next: &str) -> Option<&'static str> {
    match written {
        "j₀" | "j₁" | "y₀" | "y₁" | "i₀" | "i₁" | "k₀" | "k₁" if next == "(" => {
            Some(TWO_BESSELS)
        }
        "Derivative" if next == "[" => Some(DERIVATIVE),
        "\\dot" => Some(TIME),
        "\\sqrt" if next == "[" => Some("write a root as a power, as in x1^(1/3)"),
        _ => None,
    }
}

/// For a name that has no value.
pub fn for_name(name: &str) -> Option<String> {
    let define = format!("if it is a number that you know, give it under [define], as {name} = …");
    Some(match name {
        "t" | "time" | "dt" => {
            format!("{TIME}. If {name} is a position, list it in `variables`; {define}")
        }
        "I" | "i" | "j" | "im" | "ⅈ" | "sp.I" | "sympy.I" => {
            format!("{COMPLEX}; an index needs its loop, as in sum(x[i] for i in 1:d); {define}")
        }
        "E" => format!("an eigenvalue is called lambda, and Euler's number e; {define}"),
        "lam" | "lamda" | "lmbda" | "Lambda" | "lambd" | "lambda_" | "Λ" => {
            format!("an eigenvalue is called lambda; {define}")
        }
        "laplace" => LONE_OPERATOR.into(),
        "n" | "normal" => format!("the derivative along the outward normal is dn(u); {define}"),
        "dx" | "ds" | "dS" => format!("{WEAK_FORM}; {DERIVATIVE}"),
        "v" | "w" => format!("{define}; but {ONE_UNKNOWN}"),
        "r" => "give it under [define], as r = \"sqrt(sum(x[i]^2 for i in 1:d))\", or list it in `variables`"
            .into(),
        _ if INFINITIES.contains(&name) => "every number must be finite, but for the ends in `domain`".into(),
        _ if ["du", "d2u", "Du", "D2u", "u_", "U_", "Ux"].iter().any(|start| name.starts_with(start)) => {
            format!("{DERIVATIVE}; {define}")
        }
        _ => return None,
    })
}
