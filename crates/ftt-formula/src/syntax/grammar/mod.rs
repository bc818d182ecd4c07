//! Tokens to trees, by recursive descent. `-x^2` is `-(x^2)`, and `2^3^2` is `2^(3^2)`.
//!
//! The operators are here, from the loosest to the tightest. `operands`, `calls` and `implied` have the rest of the grammar.

mod calls;
mod implied;
mod operands;

use super::cursor::{Cursor, Source};
use super::names::{KEYWORDS, Names};
use super::token::Token;
use super::tree::{Expression, Join, MAX_NESTING, Node};
use crate::advice;
use crate::diagnostic::Result;
use crate::functions;

const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

const PRODUCT_SIGNS: [(&str, Join); 4] =
    [("*", Join::Times), ("×", Join::Times), ("·", Join::Dot), ("/", Join::Over)];

/// Words of prose that end a formula, and so are not taken for a factor that lacks its `*`.
const PROSE: [&str; 8] = ["else", "on", "at", "where", "when", "with", "otherwise", "subject"];

/// The most ranges in one loop, and the most primes and methods after one operand.
const LONGEST_CHAIN: usize = 8;

/// How many tokens ahead to look for the bar that closes `|…|`.
const BAR_REACH: usize = 100;

struct Parser<'a> {
    cursor: Cursor<'a>,
    depth: usize,
    is_within_bars: bool,
}

pub fn expression(source: &Source, names: &Names) -> Result<Expression> {
    let mut parser = Parser::new(source, names);
    if parser.cursor.peek().word() == "u" && parser.cursor.token(1).word() == "==" {
        return Err(parser
            .cursor
            .error(0, "expected a formula, but this is an equation")
            .help(advice::RIGHT_SIDE));
    }
    let expression = parser.formula()?;
    parser.cursor.finish("formula").map(|()| expression)
}

/// The two sides of `left = right`.
pub fn equation(source: &Source, names: &Names) -> Result<[Expression; 2]> {
    let mut parser = Parser::new(source, names);
    let cursor = &mut parser.cursor;
    let is_sympy = functions::bare(cursor.peek().word()) == "Eq"
        && cursor.token(1).word() == "("
        && !cursor.is_users("Eq");
    cursor.at = if is_sympy { 2 } else { 0 };
    let left = parser.sum()?;
    let cursor = &mut parser.cursor;
    if is_sympy {
        cursor.expect(",")?;
    } else if *cursor.peek() == Token::End {
        return Err(cursor
            .unexpected("`=`")
            .help("an equation has two sides: if this is to be zero, add `= 0`"));
    } else if !cursor.eat("==") && !cursor.eat("~") {
        cursor.expect("=")?;
    }
    let right = parser.choice(Parser::sum)?;
    if is_sympy {
        parser.cursor.expect(")")?;
    }
    parser.cursor.finish("equation").map(|()| [left, right])
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, names: &'a Names) -> Self {
        Self { cursor: Cursor::new(source, names), depth: 0, is_within_bars: false }
    }

    /// Every nesting passes through here.
    fn nested(&mut self, part: fn(&mut Self) -> Result<Expression>) -> Result<Expression> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            let message = format!("the formula's nesting is deeper than the limit of {MAX_NESTING}");
            return Err(self.cursor.error(self.cursor.at, message));
        }
        let expression = part(self)?;
        self.depth -= 1;
        Ok(expression)
    }

    fn formula(&mut self) -> Result<Expression> {
        self.choice(Self::condition)
    }

    /// An operand, or Python's `a if c else b`, or C's `c ? a : b`.
    fn choice(&mut self, operand: fn(&mut Self) -> Result<Expression>) -> Result<Expression> {
        let first = self.cursor.at;
        let head = operand(self)?;
        let mut arguments = if self.cursor.eat("if") {
            let condition = self.condition()?;
            self.cursor.expect("else").map_err(|cause| cause.help(advice::CHOICE))?;
            vec![condition, head]
        } else if self.cursor.eat("?") {
            let then = self.nested(Self::formula)?;
            self.cursor.expect(":")?;
            vec![head, then]
        } else {
            return Ok(head);
        };
        arguments.push(self.nested(Self::formula)?);
        Ok(self.cursor.since(first, Node::Call("if".into(), arguments)))
    }

    fn condition(&mut self) -> Result<Expression> {
        self.logic(false)
    }

    fn eat_connective(&mut self, all: bool) -> bool {
        if all {
            return self.cursor.eat("and") || self.cursor.eat("&");
        }
        let is_bar = self.cursor.eat("|");
        self.cursor.eat(if is_bar { "|" } else { "or" }) || is_bar
    }

    fn logic(&mut self, all: bool) -> Result<Expression> {
        let first = self.cursor.at;
        let mut operands = Vec::new();
        while operands.is_empty() || self.eat_connective(all) {
            operands.push(if all { self.comparison()? } else { self.logic(true)? });
        }
        Ok(if operands.len() == 1 {
            operands.remove(0)
        } else {
            self.cursor.since(first, Node::Logic { all, operands })
        })
    }

    fn comparison(&mut self) -> Result<Expression> {
        let first = self.cursor.at;
        let mut operands = vec![self.sum()?];
        let mut signs = Vec::new();
        while let Some(sign) = COMPARISONS.into_iter().find(|sign| self.cursor.eat(sign)) {
            signs.push(sign);
            operands.push(self.sum()?);
        }
        Ok(if signs.is_empty() {
            operands.remove(0)
        } else {
            self.cursor.since(first, Node::Comparison(operands, signs))
        })
    }

    fn sum(&mut self) -> Result<Expression> {
        let first = self.cursor.at;
        let mut terms = vec![(false, self.product()?)];
        while let Some(sign) = ["+", "-"].into_iter().find(|sign| self.cursor.eat(sign)) {
            terms.push((sign == "-", self.product()?));
        }
        Ok(if terms.len() == 1 { terms.remove(0).1 } else { self.cursor.since(first, Node::Sum(terms)) })
    }

    fn product(&mut self) -> Result<Expression> {
        let first = self.cursor.at;
        let mut factors = vec![(Join::Times, self.signed()?)];
        loop {
            let join = match PRODUCT_SIGNS.into_iter().find(|sign| self.cursor.eat(sign.0)) {
                Some((_, join)) => join,
                None if self.is_at_scalar_product() && self.cursor.eat(".") => Join::Dot,
                None if self.starts_factor() => self.implied_product(&factors[factors.len() - 1])?,
                None => break,
            };
            factors.push((join, self.signed()?));
        }
        Ok(if factors.len() == 1 {
            factors.remove(0).1
        } else {
            self.cursor.since(first, Node::Product(factors))
        })
    }

    /// Whether a factor follows with no sign before it.
    fn starts_factor(&self) -> bool {
        let cursor = &self.cursor;
        match cursor.peek() {
            Token::Name(name) => {
                ![&KEYWORDS[..], &PROSE].concat().contains(&&name[..]) && !name.starts_with('_')
            }
            Token::Number(_) => !matches!(cursor.token(cursor.at - 1), Token::Number(_)),
            // Otherwise the bar closes `|…|`, or means `or`.
            Token::Symbol("|") if !self.is_within_bars => {
                let ahead = (cursor.at + 1..cursor.at + BAR_REACH).map(|at| cursor.token(at).word());
                let mut stops =
                    ahead.enumerate().filter(|(_, word)| *word == "|" || COMPARISONS.contains(word));
                stops.next().is_some_and(|(distance, word)| distance > 0 && word == "|")
            }
            token => token.closer().is_some() || matches!(token.word(), "∇" | "∂" | "\\frac"),
        }
    }

    fn signed(&mut self) -> Result<Expression> {
        self.nested(Self::power)
    }

    fn power(&mut self) -> Result<Expression> {
        let first = self.cursor.at;
        if let Some(sign) = ["+", "-"].into_iter().find(|sign| self.cursor.eat(sign)) {
            let node = Node::Sum(vec![(sign == "-", self.signed()?)]);
            return Ok(self.cursor.since(first, node));
        }
        let mut base = self.postfixed()?;
        let exponent = if let Token::Raised(exponent) = *self.cursor.peek() {
            self.cursor.at += 1;
            self.cursor.since(self.cursor.at - 1, Node::Number(exponent))
        } else if self.cursor.eat("^") || self.cursor.eat("**") {
            self.signed()?
        } else {
            return Ok(base);
        };
        // Alone or squared, `E` is more likely an energy or a modulus that the file has forgotten to define.
        let is_euler = matches!(&base.node, Node::Name(name) if name == "E" && !self.cursor.is_users(name));
        if is_euler && !matches!(exponent.node, Node::Number(_)) {
            base.node = Node::Number(std::f64::consts::E);
        }
        Ok(self.cursor.since(first, Node::Power(Box::new([base, exponent]))))
    }
}
