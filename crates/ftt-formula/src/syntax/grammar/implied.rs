//! Products with no sign. One that can mean only one thing is read; any other is mended for the reader to check.

use std::f64::consts::E;

use super::{COMPARISONS, Parser};
use crate::advice;
use crate::diagnostic::Result;
use crate::functions::{self, Function};
use crate::syntax::derivatives;
use crate::syntax::names::coordinate_number;
use crate::syntax::token::Token;
use crate::syntax::tree::{Expression, Join, Node};

const NEEDS_SIGN: &str = "a product needs its `*`";
const SEVERAL_FACTORS: &str = "; and if a divisor or an exponent has several factors, put it in brackets";
const WHOLE_DIVISOR: &str = "; but if only the number divides, leave out the new brackets";
const POWER_OF_TEN: &str = "; but a power of ten is written with e, as in 1e-3";

/// How many tokens ahead to look for the end of a factor in brackets.
const LONGEST_FACTOR: usize = 256;

fn unsigned(factor: &Expression) -> &Expression {
    match &factor.node {
        Node::Sum(terms) if terms.len() == 1 => unsigned(&terms[0].1),
        _ => factor,
    }
}

impl Parser<'_> {
    /// The cursor is at a factor that follows `last` with no sign between them.
    pub(super) fn implied_product(&mut self, (join, last): &(Join, Expression)) -> Result<Join> {
        let cursor = &self.cursor;
        let next = cursor.peek().word();
        let previous = cursor.token(cursor.at - 1);
        let is_suffix = matches!(previous, Token::Number(_)) && cursor.is_attached(cursor.at);
        if is_suffix && !cursor.is_users(next) && matches!(next, "i" | "j" | "J" | "im") {
            return Err(cursor.error(cursor.at, "this number is complex").help(advice::COMPLEX));
        }
        let is_operator = matches!(next, "∇" | "∂") || next == "laplace" && cursor.written(cursor.at) != next;
        if *join != Join::Over && (is_operator || next == "u" && previous.word() == "lambda") {
            return Ok(Join::Times);
        }
        let last = unsigned(last);
        if self.may_be_power_of_ten() {
            self.cursor.caveat = POWER_OF_TEN;
        } else if *join == Join::Over && is_suffix && self.is_at_divisor_of_a_formula() {
            self.cursor.caveat = WHOLE_DIVISOR;
            self.cursor.repair_in_brackets(NEEDS_SIGN);
            return Ok(Join::Over);
        } else if *join == Join::Over || self.may_extend_exponent(last) {
            self.cursor.caveat = SEVERAL_FACTORS;
        } else if self.is_surely_factor(last) {
            self.cursor.insert("*");
            return Ok(Join::Times);
        }
        self.cursor.repair(NEEDS_SIGN, "*");
        Ok(Join::Times)
    }

    /// The `m` of `p^2/2m` and `h/2pi`, which books divide by. In `1/2x` the numbers may as well be a fraction.
    fn is_at_divisor_of_a_formula(&self) -> bool {
        let cursor = &self.cursor;
        let before = |count: usize| cursor.at.checked_sub(count).map(|at| cursor.token(at));
        let is_word =
            |token: Option<&Token>, words: &[&str]| token.is_some_and(|token| words.contains(&token.word()));
        let is_fraction = matches!(before(3), Some(Token::Number(_))) && !is_word(before(4), &["^", "**"]);
        let after = cursor.token(cursor.at + 1);
        let goes_on = matches!(after, Token::Raised(_)) || is_word(Some(after), &["^", "**", "(", "[", "'"]);
        matches!(cursor.peek(), Token::Name(name) if name != "u" && !cursor.is_function(name))
            && derivatives::notation(cursor).is_none()
            && is_word(before(2), &["/"])
            && !is_fraction
            && !goes_on
    }

    /// `1d-3`, `1 e-3` and `1e^-3`, but not `5e^x`.
    fn may_be_power_of_ten(&self) -> bool {
        let cursor = &self.cursor;
        let next = cursor.peek().word();
        let is_exponential = matches!(cursor.token(cursor.at + 1).word(), "^" | "**")
            && cursor.exponent(cursor.at + 1).is_none();
        matches!(cursor.token(cursor.at - 1), Token::Number(_))
            && !cursor.is_users(next)
            && match next.trim_end_matches(|sign: char| sign.is_ascii_digit()) {
                "d" | "D" => cursor.is_attached(cursor.at) && derivatives::notation(cursor).is_none(),
                "e" => !is_exponential,
                _ => false,
            }
    }

    /// `e^-k x` and `x^2y`, but not `x^2 y`, `x²y` or `e^{2x}y`.
    fn may_extend_exponent(&self, last: &Expression) -> bool {
        let Node::Power(parts) = &last.node else { return false };
        let cursor = &self.cursor;
        let is_number = matches!(unsigned(&parts[1]).node, Node::Number(_));
        let is_of_e = parts[0].mentions("e") || matches!(parts[0].node, Node::Number(base) if base == E);
        let is_parted = !cursor.is_attached(cursor.at) || cursor.is_function(cursor.peek().word());
        match cursor.token(cursor.at - 1) {
            Token::Symbol(")" | "]" | "}") => false,
            Token::Raised(_) => !is_number,
            _ => !is_number || is_of_e || !is_parted,
        }
    }

    fn is_surely_factor(&self, last: &Expression) -> bool {
        let cursor = &self.cursor;
        let previous = cursor.token(cursor.at - 1);
        let follows_number = matches!(previous, Token::Number(_));
        // A new line may have lost its `+`, and a lone `d` may be a differential.
        if cursor.starts_line(cursor.at) || self.is_lone_d(last) || functions::is_core(previous.word()) {
            return false;
        }
        match cursor.peek() {
            Token::Name(name) if cursor.is_function(name) => true,
            // `u x` may be a subscript, and `d/dx u a` may take in a.
            _ if last.mentions("u") => false,
            Token::Name(name) if name == "d" => derivatives::notation(cursor).is_some(),
            // `3x2` may be 3x² or 3 × 2, and `1.0f` a number of C's.
            Token::Name(name) if follows_number => {
                coordinate_number(name).is_none() && (name != "f" || !cursor.is_attached(cursor.at))
            }
            Token::Name(name) => previous.word() != "x" || !cursor.is_index(name),
            Token::Symbol("(") => self.is_at_bracketed_factor() && self.takes_no_argument(last),
            // A bar may also mean `or`.
            Token::Symbol("|") => follows_number && cursor.is_attached(cursor.at + 1),
            // After a number, a fraction may be added to it.
            Token::Symbol("\\frac") => !follows_number || derivatives::notation(cursor).is_some(),
            _ => false,
        }
    }

    /// Not `(0)` or `(x, y)`, which may be arguments, nor `(x < 0.5)`, which may say where a formula holds.
    fn is_at_bracketed_factor(&self) -> bool {
        let cursor = &self.cursor;
        let Some(close) = cursor.closing(cursor.at, LONGEST_FACTOR) else { return false };
        close > cursor.at + 3
            && cursor.axis_list(cursor.at).is_none()
            && !(cursor.at..close).any(|at| COMPARISONS.contains(&cursor.token(at).word()))
    }

    fn is_lone_d(&self, factor: &Expression) -> bool {
        match &factor.node {
            Node::Name(name) => name == "d",
            Node::Power(parts) => self.is_lone_d(&parts[0]),
            _ => false,
        }
    }

    /// Whether a bracket after `factor` cannot be its argument or its index.
    fn takes_no_argument(&self, factor: &Expression) -> bool {
        let names = self.cursor.names;
        match &factor.node {
            Node::Number(_) | Node::Coordinate(_) | Node::Sum(_) | Node::Product(_) => true,
            Node::Name(name) if name == "x" && self.cursor.has_loops() => false,
            Node::Name(name) => self.cursor.is_value(name) && !names.definitions.contains(name),
            Node::Power(parts) => self.takes_no_argument(&parts[0]),
            Node::Call(name, _) => matches!(functions::find(name), Some(Function::Unary(_))),
            _ => false,
        }
    }
}
