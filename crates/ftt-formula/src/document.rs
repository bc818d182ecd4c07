//! TOML values with their places, and errors that say what was expected.

use ftt_core::limits;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::scope;
use crate::syntax::{self, Expression, Names, Node, Source};

const BACKSLASHES: &str = "put a formula with backslashes in single quotes, as in '-\\Delta u = 1'";

pub fn parse(text: &str) -> Result<Spanned<DeValue<'_>>> {
    let table = DeTable::parse(text).map_err(|cause| {
        let diagnostic = Diagnostic {
            span: cause.span(),
            ..Diagnostic::new(format!("this is not valid TOML: {}", cause.message()))
        };
        let start = text.floor_char_boundary(cause.span().map_or(0, |span| span.start));
        let line =
            text[text[..start].rfind('\n').map_or(0, |at| at + 1)..].lines().next().unwrap_or_default();
        let (key, value) = line.split_once('=').unwrap_or_default();
        let value = value.trim();
        if value.starts_with('"') && value.contains('\\') {
            diagnostic.help(BACKSLASHES)
        } else if line.contains(['“', '”', '‘', '’', '„']) {
            diagnostic.help("these quotation marks are curly: use straight ones (\")")
        } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}', '\u{feff}']) {
            diagnostic.help("this line has a non-breaking or invisible space: replace it with a plain one")
        } else if let Some((name, _)) = key.split_once('(') {
            diagnostic.help(format!(
                "a definition takes no arguments: write {} = \"…\", in terms of the axes; a condition goes in a [[face]]",
                name.trim()
            ))
        } else if !key.is_ascii() && !key.contains(['"', '\'']) {
            diagnostic.help(format!("put this name in quotes: \"{}\"", key.trim()))
        } else if value.starts_with('\'') && value.matches('\'').count() > 2 {
            diagnostic.help("put a formula with primes in double quotes, as in \"-u'' = 1\"")
        } else if line.contains('=') && !line.contains(['"', '\'']) {
            diagnostic.help(
                "a number is written like -0.5 or 1e-6, and anything else goes in quotes, as in \"2*pi\"",
            )
        } else {
            diagnostic
        }
    })?;
    Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
}

/// Where some keys belong, for the message about one that has strayed.
pub struct Home {
    pub keys: &'static [&'static str],
    pub help: &'static str,
}

/// A value, and the key that it is under.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub text: &'a str,
    pub names: &'a Names,
    pub homes: &'a [Home],
    pub key: &'a str,
    pub value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a> {
    pub fn span(self) -> Span {
        self.value.span()
    }

    /// A string's contents, or any other value as it stands in the file.
    pub fn written(self) -> &'a str {
        self.string("").unwrap_or_else(|_| self.text.get(self.span()).unwrap_or_default())
    }

    /// Where this key belongs, if it is one that some table takes.
    pub fn home(self) -> Option<&'a Home> {
        self.homes.iter().find(|home| home.keys.contains(&self.key))
    }

    pub fn error(self, message: impl ToString) -> Diagnostic {
        Diagnostic::at(&self.span(), message)
    }

    pub fn expected(self, what: &str) -> Diagnostic {
        self.error(format!("`{}` must be {what}", self.key))
    }

    /// A table's items in the order of the file, each with the place of its key.
    pub fn entries(self) -> Result<Vec<(Item<'a>, Span)>> {
        let DeValue::Table(table) = self.value.get_ref() else {
            return Err(self.expected(&format!("a table, begun by a line [{}]", self.key)));
        };
        let mut entries: Vec<_> = table
            .iter()
            .map(|(key, value)| (Item { key: key.get_ref(), value, ..self }, key.span()))
            .collect();
        entries.sort_by_key(|entry| entry.1.start);
        Ok(entries)
    }

    pub fn get(self, key: &str) -> Option<Item<'a>> {
        self.entries().ok()?.into_iter().map(|entry| entry.0).find(|item| item.key == key)
    }

    /// A table's item for each of `keys`. Any other key is an error.
    pub fn fields<const N: usize>(self, keys: [&str; N]) -> Result<[Option<Item<'a>>; N]> {
        let mut items = [None; N];
        for (item, span) in self.entries()? {
            let Some(index) = keys.iter().position(|key| *key == item.key) else {
                let diagnostic = Diagnostic::at(&span, format!("unknown key `{}`", item.key));
                return Err(match item.home() {
                    Some(home) => diagnostic.help(home.help),
                    None => diagnostic.suggest(item.key, keys),
                });
            };
            items[index] = Some(item);
        }
        Ok(items)
    }

    pub fn as_list(self) -> Option<Vec<Item<'a>>> {
        let DeValue::Array(values) = self.value.get_ref() else { return None };
        Some(values.iter().map(|value| Item { value, ..self }).collect())
    }

    pub fn list(self, what: &str) -> Result<Vec<Item<'a>>> {
        self.as_list().ok_or_else(|| self.expected(what))
    }

    /// Refuses a long list or table before its entries are read. `what` names their number.
    pub fn check_length(self, what: &str, limit: usize) -> Result<()> {
        let length = match self.value.get_ref() {
            DeValue::Array(values) => values.len(),
            DeValue::Table(table) => table.len(),
            _ => 1,
        };
        limits::check(what, length as f64, limit).map_err(|cause| self.error(cause))
    }

    /// For a key that names an output or a parameter.
    pub fn check_name(self) -> Result<()> {
        limits::check("the length of this name", self.key.chars().count() as f64, limits::NAME)
            .map_err(|cause| self.error(cause))
    }

    pub fn string(self, what: &str) -> Result<&'a str> {
        if let DeValue::String(text) = self.value.get_ref() { Ok(text) } else { Err(self.expected(what)) }
    }

    pub fn source(self, what: &str) -> Result<Source<'a>> {
        let (text, span) = (self.string(what)?, self.span());
        let has_nu = self.names.spelling("nu").is_some();
        if let Some(command) =
            syntax::swallowed_command(self.text.get(span.clone()).unwrap_or_default(), has_nu)
        {
            return Err(self
                .error(format!("TOML takes the start of `\\{command}` for an escape"))
                .help(BACKSLASHES));
        }
        let start = self.text.get(span.start + 1..span.end).and_then(|written| written.find(text));
        Ok(start.map_or(Source { text, span: span.clone(), is_verbatim: false }, |start| {
            Source::verbatim(text, span.start + 1 + start)
        }))
    }

    /// A number, or a formula in quotes.
    pub fn formula(self) -> Result<Expression> {
        let number = match self.value.get_ref() {
            DeValue::Integer(integer) if integer.radix() != 10 => {
                i64::from_str_radix(integer.as_str(), integer.radix()).ok().map(|whole| whole as f64)
            }
            DeValue::Integer(integer) => integer.as_str().parse().ok(),
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => return syntax::expression(&self.source("a number, or a formula in quotes")?, self.names),
        };
        Ok(Expression { node: Node::Number(number.unwrap_or(f64::NAN)), span: self.span() })
    }

    /// A number, or a formula with no name but `pi` in it.
    pub fn number(self) -> Result<f64> {
        scope::constant(&self.formula().map_err(|_| self.expected("a number"))?)
            .map_err(|_| self.expected("a finite number"))
    }

    pub fn count(self, least: usize, most: usize) -> Result<usize> {
        let number = self.number()?;
        limits::check(&format!("`{}`", self.key), number, most).map_err(|cause| self.error(cause))?;
        match number.fract() == 0.0 && number >= least as f64 {
            true => Ok(number as usize),
            false => Err(self.expected(&format!("a whole number, {least} at least"))),
        }
    }
}
