//! The names that a file gives a meaning to, which win over every notation.

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

pub const KEYWORDS: [&str; 5] = ["for", "in", "if", "and", "or"];

/// Letters that are typed in one place and spelt out in another.
const GREEK: [(&str, &str); 24] = [
    ("α", "alpha"),
    ("β", "beta"),
    ("γ", "gamma"),
    ("δ", "delta"),
    ("ε", "epsilon"),
    ("ϵ", "epsilon"),
    ("varepsilon", "epsilon"),
    ("ε", "varepsilon"),
    ("ζ", "zeta"),
    ("η", "eta"),
    ("θ", "theta"),
    ("κ", "kappa"),
    ("μ", "mu"),
    ("ν", "nu"),
    ("ξ", "xi"),
    ("ρ", "rho"),
    ("σ", "sigma"),
    ("τ", "tau"),
    ("φ", "phi"),
    ("ϕ", "phi"),
    ("varphi", "phi"),
    ("χ", "chi"),
    ("ψ", "psi"),
    ("ω", "omega"),
];

static PARTNERS: LazyLock<FxHashMap<&str, Vec<&str>>> = LazyLock::new(|| {
    let mut partners: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for (name, partner) in GREEK.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
        partners.entry(name).or_default().push(partner);
    }
    partners
});

/// `k` if the name is `x` followed by that number.
pub fn coordinate_number(name: &str) -> Option<f64> {
    name.strip_prefix('x').filter(|digits| digits.bytes().all(|digit| digit.is_ascii_digit()))?.parse().ok()
}

#[derive(Clone, Default)]
pub struct Names {
    pub variables: FxHashSet<String>,
    /// With the parameters.
    pub definitions: FxHashSet<String>,
    /// The parameters that take an index.
    pub lists: FxHashSet<String>,
    /// Zero where it is not known.
    pub dimension: usize,
    /// The file has `time`, which declares `t`.
    pub has_time: bool,
    /// The file has `[outputs]`, whose formulas have calls of their own.
    pub has_outputs: bool,
}

impl Names {
    pub fn contains(&self, name: &str) -> bool {
        self.variables.contains(name) || self.definitions.contains(name) || self.has_time && name == "t"
    }

    /// Whether the name, before a bracket, makes an integral or a point value.
    pub fn is_output_call(&self, name: &str) -> bool {
        self.has_outputs && matches!(name, "integral" | "at" | "u") && !self.contains(name)
    }

    /// The axis that `x`, `y` or `z` is, where there are three at most and the file does not name them.
    pub fn lettered_axis(&self, name: &str) -> Option<usize> {
        let is_free = self.variables.is_empty() && !self.contains(name);
        ["x", "y", "z"].get(..self.dimension)?.iter().position(|letter| is_free && *letter == name)
    }

    /// The file's own spelling of a name: `alpha` for `α`, or the reverse.
    pub fn spelling<'a>(&self, name: &'a str) -> Option<&'a str> {
        if self.contains(name) {
            return Some(name);
        }
        PARTNERS.get(name)?.iter().copied().find(|partner| self.contains(partner))
    }

    /// The axis that `written` stands for within a derivative's notation.
    ///
    /// The usual letters count even if the file lacks them, so that the refusal can say how to name the axes.
    pub fn axis(&self, written: &str) -> Option<String> {
        if let Some(name) = self.spelling(written).filter(|name| self.variables.contains(*name)) {
            return Some(name.into());
        }
        // Beside an axis called x, the `x2` of `du/dx2` is too like x².
        let number = written.strip_prefix("x_").or(written.strip_prefix('x')).unwrap_or_default();
        let is_numbered = !number.is_empty()
            && number.bytes().all(|sign| sign.is_ascii_digit())
            && !self.variables.contains("x");
        (is_numbered || ["x", "y", "z", "t", "r", "n"].contains(&written)).then(|| written.replace('_', ""))
    }
}
