//! A place among a formula's tokens: what lies ahead, and what to say when that is wrong.

use rustc_hash::FxHashSet;

use super::lexer::tokens;
use super::names::{KEYWORDS, Names, coordinate_number};
use super::token::Token;
use super::tree::{Expression, Node};
use crate::diagnostic::{Diagnostic, Edit, Fix, Result, Span};
use crate::{advice, functions};

/// A longer formula is not written out again in a message.
const LONGEST_SHOWN: usize = 300;

/// A formula, and where it is in the file.
pub struct Source<'a> {
    pub text: &'a str,
    /// The text's own place if `is_verbatim`; or the whole string's, where escapes have changed it.
    pub span: Span,
    pub is_verbatim: bool,
}

impl<'a> Source<'a> {
    pub fn verbatim(text: &'a str, start: usize) -> Self {
        Self { text, span: start..start + text.len(), is_verbatim: true }
    }

    /// Puts `text` in the formula's place.
    pub fn edit(&self, text: String) -> Edit {
        Edit { span: self.span.clone(), text: if self.is_verbatim { text } else { quoted(&text) } }
    }
}

/// A formula as a TOML string.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(['\n', '\r'], " "))
}

pub struct Cursor<'a> {
    source: &'a Source<'a>,
    pub names: &'a Names,
    /// The indices of the formula's loops.
    indices: FxHashSet<String>,
    /// Each with its place in the formula's text.
    tokens: Vec<(Token, Span)>,
    pub at: usize,
    /// The first slip whose meaning is likely but not certain. Parsing goes on, so that all are mended at once.
    first_slip: Option<Diagnostic>,
    /// What to write in place of parts of the text.
    repairs: Vec<(Span, &'static str)>,
    /// What the reader should check in the mended formula.
    pub caveat: &'static str,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Source, names: &'a Names) -> Self {
        let tokens = tokens(source.text);
        let loops = tokens
            .windows(3)
            .filter(|words| words[0].0.word() == "for" && matches!(words[2].0.word(), "in" | "="));
        let indices = loops.map(|words| words[1].0.word().to_owned()).collect();
        let mut cursor =
            Self { source, names, indices, tokens, at: 0, first_slip: None, repairs: Vec::new(), caveat: "" };
        for at in 0..cursor.tokens.len() {
            if let Some(token) = cursor.respelt(cursor.token(at)) {
                cursor.tokens[at].0 = token;
            }
        }
        cursor
    }

    fn respelt(&self, token: &Token) -> Option<Token> {
        let Token::Name(name) = token else { return None };
        let is_numbered = |number: &str| {
            let numbered = format!("x{number}");
            coordinate_number(&numbered).is_some_and(|number| number >= 1.0)
                && (self.names.variables.is_empty() || self.names.variables.contains(&numbered))
        };
        match &name[..] {
            _ if self.is_users(name) => None,
            "nabla" | "del" => Some(Token::Symbol("∇")),
            "Delta" => Some(Token::Name("laplace".into())),
            _ if name.strip_prefix("x_").is_some_and(is_numbered) => Some(Token::Name(name.replace('_', ""))),
            _ => self.names.spelling(name).map(|spelling| Token::Name(spelling.into())),
        }
    }

    pub fn is_index(&self, name: &str) -> bool {
        self.indices.contains(name)
    }

    pub fn has_loops(&self) -> bool {
        !self.indices.is_empty()
    }

    pub fn is_users(&self, name: &str) -> bool {
        self.names.contains(name) || self.is_index(name)
    }

    /// Whether the name stands for a value.
    pub fn is_value(&self, name: &str) -> bool {
        self.is_users(name)
            || ["u", "x", "d", "lambda"].contains(&name)
            || self.names.lettered_axis(name).is_some()
            || coordinate_number(name).is_some()
            || functions::constant(name).is_some()
    }

    /// Whether the name, before a bracket, calls a function.
    pub fn is_function(&self, name: &str) -> bool {
        functions::is_core(name) || !self.is_users(name) && functions::find(name).is_some()
    }

    pub fn token(&self, at: usize) -> &Token {
        self.tokens.get(at).map_or(&Token::End, |token| &token.0)
    }

    pub fn peek(&self) -> &Token {
        self.token(self.at)
    }

    fn extent(&self, at: usize) -> Span {
        self.tokens[at.min(self.tokens.len() - 1)].1.clone()
    }

    /// A token as it was typed.
    pub fn written(&self, at: usize) -> &'a str {
        &self.source.text[self.extent(at)]
    }

    /// Whether no space parts this token from the one before.
    pub fn is_attached(&self, at: usize) -> bool {
        at > 0 && self.extent(at - 1).end == self.extent(at).start
    }

    pub fn starts_line(&self, at: usize) -> bool {
        self.source.text[self.extent(at - 1).end..self.extent(at).start].contains('\n')
    }

    /// Takes the next token if it is this symbol or keyword.
    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.peek().word() == word;
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    /// The token that closes the bracket at `open`, if it is within `reach`.
    pub fn closing(&self, open: usize, reach: usize) -> Option<usize> {
        let closer = self.token(open).closer()?;
        let mut depth = 0;
        let close = (open..open + reach).find(|&at| {
            depth += i32::from(self.token(at).closer().is_some());
            depth -= i32::from(matches!(self.token(at).word(), ")" | "]" | "}"));
            depth == 0
        });
        close.filter(|&close| self.token(close).word() == closer)
    }

    /// A plain exponent at this token, as in `²`, `^2`, `^{2}` or `^-1`, and the token after it.
    pub fn exponent(&self, at: usize) -> Option<(f64, usize)> {
        if let Token::Raised(power) = *self.token(at) {
            return Some((power, at + 1));
        }
        let closer = self.token(at + 1).closer();
        let start = at + 1 + usize::from(closer.is_some());
        let is_negative = self.token(start).word() == "-";
        let number = start + usize::from(is_negative);
        let Token::Number(size) = *self.token(number) else { return None };
        let is_closed = closer.is_none_or(|closer| self.token(number + 1).word() == closer);
        (matches!(self.token(at).word(), "^" | "**") && is_closed)
            .then_some((if is_negative { -size } else { size }, number + 1 + usize::from(closer.is_some())))
    }

    /// The names in a bracket that holds nothing but axes, as in `f(x, y)`, and the token after it.
    pub fn axis_list(&self, open: usize) -> Option<(Vec<Expression>, usize)> {
        // SymPy prints `u{\left(x \right)}`.
        if self.token(open).word() == "{" && self.token(open + 1).word() == "(" {
            let (axes, end) = self.axis_list(open + 1)?;
            return (self.token(end).word() == "}").then_some((axes, end + 1));
        }
        let closer = self.token(open).closer()?;
        let mut axes = Vec::new();
        for at in (open + 1..).step_by(2) {
            let name = self.token(at).word();
            self.names.axis(name).or(coordinate_number(name).map(|_| String::new()))?;
            axes.push(Expression { node: Node::Name(name.into()), span: self.span(at, at + 1) });
            if self.token(at + 1).word() != "," {
                return (self.token(at + 1).word() == closer).then_some((axes, at + 2));
            }
        }
        None
    }

    /// The place in the file of the tokens from `first` up to `end`.
    pub fn span(&self, first: usize, end: usize) -> Span {
        let start = self.source.span.start;
        if self.source.is_verbatim {
            start + self.extent(first).start..start + self.extent(end.max(first + 1) - 1).end
        } else {
            self.source.span.clone()
        }
    }

    pub fn since(&self, first: usize, node: Node) -> Expression {
        Expression { node, span: self.span(first, self.at) }
    }

    /// About the tokens from `first` to the cursor; or the one at the cursor, if that is `first`.
    pub fn error(&self, first: usize, message: impl ToString) -> Diagnostic {
        Diagnostic::at(&self.span(first, self.at), message)
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = self.peek();
        let diagnostic = self.error(self.at, format!("expected {wanted}, but found {}", found.describe()));
        let is_number = |at| matches!(self.token(at), Token::Number(_));
        let help = match found.word() {
            word if KEYWORDS.contains(&word) && self.has_loops() => Some(advice::LOOP),
            "," if is_number(self.at + 1) && self.is_attached(self.at + 1) => Some(advice::DECIMAL_POINT),
            ">" if self.is_attached(self.at) && self.written(self.at - 1) == "-" => Some(advice::ARROW),
            _ => advice::for_sign(self.written(self.at)),
        };
        Diagnostic { help: help.map(String::from), ..diagnostic }
    }

    /// Notes a slip at the cursor, to be mended by writing `text` after the last token, in place of any spaces.
    pub fn repair(&mut self, message: &str, text: &'static str) {
        if self.first_slip.is_none() {
            self.first_slip = Some(self.error(self.at, message));
        }
        self.insert(text);
    }

    /// As [`Self::repair`], for a product of the last token and the next that needs brackets too.
    pub fn repair_in_brackets(&mut self, message: &str) {
        let (start, end) = (self.extent(self.at - 1).start, self.extent(self.at).end);
        self.repairs.push((start..start, "("));
        self.repair(message, "*");
        self.repairs.push((end..end, ")"));
    }

    /// As [`Self::repair`], for what is understood without `text`. It shows only if something else is mended.
    pub fn insert(&mut self, text: &'static str) {
        let start = self.extent(self.at.max(1) - 1).end;
        let rest = &self.source.text[start..self.extent(self.at).start.max(start)];
        let spaces = if text == ")" { 0 } else { rest.len() - rest.trim_start().len() };
        self.repairs.push((start..start + spaces, text));
    }

    /// Ends the formula. If it had slips, the error has it written out as it should be.
    pub fn finish(mut self, what: &str) -> Result<()> {
        self.eat(";");
        if *self.peek() != Token::End {
            return Err(self.unexpected(&format!("the end of the {what}")));
        }
        let Some(slip) = self.first_slip else { return Ok(()) };
        if self.source.text.len() > LONGEST_SHOWN {
            return Err(slip.help("write every `*` and every function's brackets, as in 2*sin(pi*x1)"));
        }
        let mut mended = String::new();
        let mut copied = 0;
        for (span, text) in &self.repairs {
            mended += &self.source.text[copied.min(span.start)..span.start];
            mended += text;
            copied = copied.max(span.end);
        }
        mended += &self.source.text[copied..];
        let help = format!("write `{}`{}", mended.trim(), self.caveat);
        let caveat = match self.caveat {
            "" => String::new(),
            caveat => format!("write it as below{caveat}"),
        };
        Err(slip.help(help).fix(Fix { edits: vec![self.source.edit(mended)], caveat, is_guess: false }))
    }
}
