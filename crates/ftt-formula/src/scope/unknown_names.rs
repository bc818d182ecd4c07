//! What to say about a name that has no meaning.

use super::Scope;
use crate::diagnostic::{Diagnostic, Span, nearest};
use crate::syntax::{self, Expression, Node, coordinate_number};
use crate::{advice, functions};

const BUILT_IN: [&str; 4] = ["pi", "d", "u", "lambda"];

/// Messages list this many axes, and look for a product in a name of this many bytes.
const MOST_AXES_SHOWN: usize = 6;
const LONGEST_PRODUCT: usize = 12;

impl<'a> Scope<'a> {
    /// Whether the file gives the name a meaning here.
    pub(super) fn is_defined(&self, name: &str) -> bool {
        self.names.contains(name) || self.indices.iter().any(|index| index.0 == name)
    }

    fn has_value(&self, name: &str) -> bool {
        self.is_defined(name)
            || BUILT_IN.contains(&name)
            || self.names.contains(name)
            || functions::constant(name).is_some()
            || coordinate_number(name).is_some()
            || self.names.lettered_axis(name).is_some()
            || name == "x" && self.dimension == 1
    }

    pub fn axis_name(&self, axis: usize) -> String {
        let named = self.variables.iter().find(|variable| *variable.1 == axis);
        named.map_or_else(|| format!("x{}", axis + 1), |variable| variable.0.to_string())
    }

    pub(super) fn axis_names(&self) -> String {
        match self.dimension {
            count @ ..=MOST_AXES_SHOWN => {
                Vec::from_iter((0..count).map(|axis| self.axis_name(axis))).join(", ")
            }
            count => format!("{} to {}", self.axis_name(0), self.axis_name(count - 1)),
        }
    }

    /// The name, if `function` is only a name that has no value, such as `T` or `T(x, y)`.
    pub(super) fn stranger(&self, function: &'a Expression) -> Option<&'a str> {
        let name = match &function.node {
            Node::Name(name) => name,
            Node::Call(name, _) if nearest(name, functions::names()).is_none() && name != "D" => name,
            _ => return None,
        };
        (!self.has_value(name) && functions::find(name).is_none()).then_some(name)
    }

    pub(super) fn another_unknown(&self, name: &str, span: &Span) -> Diagnostic {
        let weak_form = if name == "v" {
            format!(". If it is a test function, {}", advice::WEAK_FORM)
        } else {
            String::new()
        };
        Diagnostic::at(span, format!("unknown name `{name}` in a derivative")).help(format!(
            "if {name} is what you solve for, write u in its place throughout; if it is known, give it under \
             [define]. Mind that {}{weak_form}",
            advice::ONE_UNKNOWN
        ))
    }

    /// `xy` as `x*y`.
    fn as_product(&self, name: &str) -> Option<String> {
        // `e` and `d` are within too many words.
        let is_factor =
            |part: &str| self.has_value(part) && (self.is_defined(part) || !matches!(part, "e" | "d"));
        let mut cuts = name.char_indices().skip(1).map(|(at, _)| name.split_at(at));
        let product = |(head, rest): (&str, &str)| {
            let rest = is_factor(head)
                .then(|| if is_factor(rest) { Some(rest.into()) } else { self.as_product(rest) })??;
            Some(format!("{head}*{rest}"))
        };
        (name.len() <= LONGEST_PRODUCT).then(|| cuts.find_map(product))?
    }

    /// `sinx` as `sin(x)`.
    fn as_call(&self, name: &str) -> Option<String> {
        let mut cuts = name.char_indices().take(LONGEST_PRODUCT).map(|(at, _)| name.split_at(at));
        let (function, argument) =
            cuts.find(|(head, rest)| functions::is_core(head) && self.has_value(rest))?;
        Some(format!("{function}({argument})"))
    }

    fn about_axes(&self, name: &str) -> String {
        let axes = self.axis_names();
        match self.dimension {
            _ if !self.variables.is_empty() => {
                format!("the axes are {axes}; anything else needs a value under [define]")
            }
            1 if name != "x" => format!("the axis is x, unless you name it: variables = [\"{name}\"]"),
            2 => "the axes are x and y, unless you name them, as in variables = [\"x\", \"z\"]".into(),
            _ => format!("the axes are {axes}, or x[i] in a loop, unless you name them in `variables`"),
        }
    }

    pub(super) fn unknown_name(&self, name: &str, span: &Span) -> Diagnostic {
        let mut known: Vec<&str> = self.variables.keys().chain(self.definitions.keys()).copied().collect();
        known.sort_unstable();
        known.extend(self.indices.iter().map(|index| index.0).chain(BUILT_IN).chain(["x1"]));
        let key = if name.is_ascii() { name.to_owned() } else { format!("\"{name}\"") };
        let define = format!("give it a value under [define], as {key} = …");
        let help = match (name, syntax::subscripted(self.names, name)) {
            _ if self.dimension == 0 => "only a number can stand here".into(),
            ("x" | "y" | "z", _) => self.about_axes(name),
            (_, Some((head, axes))) if self.is_defined(head) => {
                format!("if it is a derivative, write diff({head}, {}); otherwise {define}", axes.join(", "))
            }
            (_, Some((head, _))) if !head.is_empty() && !self.has_value(head) => format!(
                "if {head} is what you solve for, write u in its place throughout; otherwise {define}. Mind that {}",
                advice::ONE_UNKNOWN
            ),
            _ if let Some(help) = advice::for_name(name) => help,
            _ if functions::find(name).is_some() => {
                format!("a function needs brackets, as in {name}(…); otherwise {define}")
            }
            _ if let Some(call) = self.as_call(name) => {
                format!("write {call} if that is meant; otherwise {define}")
            }
            _ if let Some(product) = self.as_product(name) => {
                format!("write {product} if it is a product; otherwise {define}")
            }
            _ if let Some(near) = nearest(name, known) => {
                format!("did you mean `{near}`? Otherwise {define}")
            }
            _ => define,
        };
        Diagnostic::at(span, format!("unknown name `{name}`")).help(help)
    }

    pub(super) fn unknown_function(&self, name: &str, span: &Span) -> Diagnostic {
        let bare = functions::bare(name);
        let ends_in_function = bare
            .char_indices()
            .skip(1)
            .map(|(at, _)| bare.split_at(at))
            .take(LONGEST_PRODUCT)
            .find(|(head, rest)| self.has_value(head) && functions::is_core(rest));
        let help = match (ends_in_function, nearest(bare, functions::names())) {
            (None, Some(near)) => format!("did you mean `{near}`?"),
            (Some((factor, function)), _) => format!("write {factor}*{function}(…) if it is a product"),
            _ if matches!(name, "y" | "z") && self.dimension > 1 => self.about_axes(name),
            _ => format!(
                "if {name} is what you solve for, write u. If it is known, give it under [define], as a formula of \
                 the axes, and write it without arguments. The functions are: {}",
                Vec::from_iter(functions::names()).join(" ")
            ),
        };
        Diagnostic::at(span, format!("unknown function `{name}`")).help(help)
    }
}
