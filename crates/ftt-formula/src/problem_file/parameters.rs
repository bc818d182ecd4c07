//! The table `[parameters]`.

use ftt_core::{Axes, Law, limits};

use crate::diagnostic::{Diagnostic, Result};
use crate::document::Item;
use crate::scope::Scope;
use crate::syntax::{self, Expression, Source};

const LAWS: [&str; 3] = ["uniform", "normal", "lognormal"];

const FORMS: &str = "a law is \"uniform(lower, upper)\", \"normal(mean, deviation)\", or \"lognormal(mean, deviation)\" \
    with those of the logarithm";

/// One entry that is no constant.
pub struct Parameter<'a> {
    pub name: String,
    /// If it is a list: `name[1]` to `name[count]`.
    pub count: Option<usize>,
    item: Item<'a>,
    law: (&'static str, [Expression; 2]),
}

/// The word before the bracket, if `text` is one call of something that formulas do not have.
fn called(text: &str) -> Option<&str> {
    let word = text.split_once(['(', '['])?.0.trim();
    let is_word = !word.is_empty() && word.chars().all(|sign| sign.is_alphanumeric() || "_-.".contains(sign));
    (is_word && word.starts_with(char::is_alphabetic) && crate::functions::find(word).is_none())
        .then_some(word)
}

/// Whether an entry is a constant, as in `[define]`.
pub fn is_constant(item: Item) -> bool {
    let text = item.written().trim();
    let names_law = LAWS.iter().any(|law| text.to_lowercase().contains(law))
        || text.starts_with("gamma(") && text.contains(',');
    item.entries().is_err() && item.as_list().is_none() && called(text).is_none() && !names_law
}

/// Whether an entry is a list of parameters.
pub fn is_list(item: Item) -> bool {
    item.get("count").is_some()
}

fn read_law(item: Item, name: &str) -> Result<(&'static str, [Expression; 2])> {
    let malformed = || item.error(format!("the law of `{name}` is malformed")).help(FORMS);
    let source = item.source("a law").map_err(|_| malformed())?;
    let (word, _) = source.text.split_once('(').ok_or_else(malformed)?;
    let Some(law) =
        LAWS.into_iter().find(|law| word.trim().replace(['-', '_'], "").eq_ignore_ascii_case(law))
    else {
        return Err(match called(source.text).or(word.starts_with("gamma").then_some("gamma")) {
            Some(word) => item.error(format!("unknown law `{word}` for `{name}`")).help(FORMS),
            None => malformed().help(format!("{FORMS}; a formula of parameters goes under [define]")),
        });
    };
    let inside = source.text[word.len() + 1..].trim_end().strip_suffix(')').ok_or_else(malformed)?;
    let (first, second) = split_at_comma(inside).ok_or_else(malformed)?;
    let number = |text: &str, offset: usize| {
        let part = match source.is_verbatim {
            true => Source::verbatim(text, source.span.start + word.len() + 1 + offset),
            false => Source { text, span: source.span.clone(), is_verbatim: false },
        };
        syntax::expression(&part, item.names)
            .map_err(|cause| if cause.message.contains("the limit") { cause } else { malformed() })
    };
    Ok((law, [number(first, 0)?, number(second, first.len() + 1)?]))
}

/// At the first comma that is in no bracket.
fn split_at_comma(text: &str) -> Option<(&str, &str)> {
    let mut depth = 0;
    text.split_once(|sign: char| {
        depth += i32::from("([".contains(sign)) - i32::from(")]".contains(sign));
        sign == ',' && depth == 0
    })
}

impl<'a> Parameter<'a> {
    pub fn read(name: String, item: Item<'a>) -> Result<Self> {
        item.check_name()?;
        let (count, item) = match item.entries().is_ok().then(|| item.fields(["count", "law"])).transpose()? {
            None => (None, item),
            Some([count, Some(law)]) => {
                (count.map(|count| count.count(1, limits::PARAMETERS)).transpose()?, law)
            }
            Some(_) => {
                return Err(item
                    .error(format!("`{name}` has no law"))
                    .help(format!("write {name} = {{ count = 10, law = \"uniform(-1, 1)\" }}")));
            }
        };
        Ok(Self { law: read_law(item, &name)?, name, count, item })
    }

    /// `axes` with this one's parameters too.
    pub fn added_to<'b>(&'b self, mut axes: Axes, scope: &mut Scope<'b>) -> Result<Axes> {
        let Self { name, law: (law, numbers), .. } = self;
        let mut number = |expression: &'b Expression| {
            scope.number(expression).map_err(|cause| Diagnostic {
                message: format!("in the law of `{name}`: {}", cause.message),
                ..cause
            })
        };
        let (first, second) = (number(&numbers[0])?, number(&numbers[1])?);
        let law = match *law {
            "uniform" => Law::Uniform { lower: first, upper: second },
            "normal" => Law::Normal { mean: first, deviation: second },
            _ => Law::Lognormal { mean: first, deviation: second },
        };
        for index in 1..=self.count.unwrap_or(1) {
            let name = self.count.map_or(name.clone(), |_| format!("{name}[{index}]"));
            axes = axes.with_parameter(&name, law).map_err(|cause| self.item.error(cause))?;
        }
        Ok(axes)
    }
}
