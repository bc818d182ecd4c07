//! Formulas to trees, by recursive descent. `-x^2` is `-(x^2)`, and `2^3^2` is `2^(3^2)`.

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::lexer::{Token, tokens};

/// How deep brackets may nest in one formula. Through definitions they may nest three times as deep.
pub const MAX_NESTING: usize = 100;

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
}

#[derive(Debug)]
pub struct Expression {
    pub node: Node,
    pub span: Span,
}

#[derive(Debug)]
pub enum Node {
    Number(f64),
    Name(String),
    /// `x[index]`
    Coordinate(Box<Expression>),
    /// Each operand with whether it is subtracted, or divided by.
    Sum(Vec<(bool, Expression)>),
    Product(Vec<(bool, Expression)>),
    Power(Box<[Expression; 2]>),
    Call(String, Vec<Expression>),
    Loop(Box<Loop>),
    /// `a < b <= c`
    Comparison(Vec<Expression>, Vec<&'static str>),
    /// `and`, or `or`.
    Logic {
        all: bool,
        operands: Vec<Expression>,
    },
}

/// `sum(body for …)` or `prod(body for …)`
#[derive(Debug)]
pub struct Loop {
    pub is_sum: bool,
    pub body: Expression,
    pub ranges: Vec<Range>,
}

/// `for variable in first:last if filter`
#[derive(Debug)]
pub struct Range {
    pub variable: String,
    pub ends: [Expression; 2],
    pub filter: Option<Expression>,
}

pub const KEYWORDS: [&str; 5] = ["for", "in", "if", "and", "or"];

struct Parser {
    tokens: Vec<(Token, Span)>,
    at: usize,
    depth: usize,
}

pub fn expression(source: &Source) -> Result<Expression> {
    let mut parser = Parser::new(source);
    let expression = parser.condition()?;
    parser.expect(&Token::End, "the end of the formula").map(|()| expression)
}

/// The two sides of `left = right`.
pub fn equation(source: &Source) -> Result<[Expression; 2]> {
    let mut parser = Parser::new(source);
    let left = parser.sum()?;
    if !parser.eat("==") {
        parser.expect(&Token::Symbol("="), "`=`")?;
    }
    let right = parser.sum()?;
    parser.expect(&Token::End, "the end of the equation").map(|()| [left, right])
}

impl Parser {
    fn new(source: &Source) -> Self {
        let place = |own: Span| {
            if source.is_verbatim {
                source.span.start + own.start..source.span.start + own.end
            } else {
                source.span.clone()
            }
        };
        Self {
            tokens: tokens(source.text).into_iter().map(|(token, span)| (token, place(span))).collect(),
            at: 0,
            depth: 0,
        }
    }

    fn peek(&self) -> &Token {
        &self.tokens[self.at].0
    }

    /// Takes the next token if it is this symbol or keyword.
    fn eat(&mut self, word: &str) -> bool {
        let found = match self.peek() {
            Token::Symbol(symbol) => *symbol == word,
            Token::Name(name) => name == word,
            _ => false,
        };
        self.at += usize::from(found);
        found
    }

    fn unexpected(&self, wanted: &str, after_operand: bool) -> Diagnostic {
        let found = match self.peek() {
            Token::Number(_) => "a number".into(),
            Token::Name(name) => format!("`{name}`"),
            Token::Symbol(symbol) => format!("`{symbol}`"),
            Token::Raised(_) => "an exponent".into(),
            Token::Unknown(sign) => format!("`{}`", sign.escape_debug()),
            Token::End => "nothing more".into(),
        };
        let diagnostic =
            Diagnostic::at(&self.tokens[self.at].1, format!("expected {wanted}, but found {found}"));
        match self.peek() {
            Token::Name(name) if KEYWORDS.contains(&&name[..]) => {
                diagnostic.help("a loop is written sum(x[i]^2 for i in 1:d)")
            }
            Token::Name(_) | Token::Number(_) | Token::Symbol("(") if after_operand => {
                diagnostic.help("a product needs its `*`, as in 2*pi*x1")
            }
            Token::Symbol(",") if after_operand => {
                diagnostic.help("a decimal number is written with a point, as in 0.5")
            }
            Token::Unknown('|') => diagnostic.help("write abs(…)"),
            _ => diagnostic,
        }
    }

    fn expect(&mut self, token: &Token, wanted: &str) -> Result<()> {
        if self.peek() != token {
            return Err(self.unexpected(wanted, true));
        }
        self.at += usize::from(*token != Token::End);
        Ok(())
    }

    fn since(&self, first: usize, node: Node) -> Expression {
        Expression { node, span: self.tokens[first].1.start..self.tokens[self.at.max(1) - 1].1.end }
    }

    fn condition(&mut self) -> Result<Expression> {
        self.logic(false)
    }

    fn logic(&mut self, all: bool) -> Result<Expression> {
        let (first, mut operands) = (self.at, Vec::new());
        while operands.is_empty() || self.eat(if all { "and" } else { "or" }) {
            operands.push(if all { self.comparison()? } else { self.logic(true)? });
        }
        Ok(if operands.len() == 1 {
            operands.remove(0)
        } else {
            self.since(first, Node::Logic { all, operands })
        })
    }

    fn comparison(&mut self) -> Result<Expression> {
        let (first, mut operands, mut signs) = (self.at, vec![self.sum()?], Vec::new());
        while let Some(sign) = ["<", "<=", ">", ">=", "==", "!="].into_iter().find(|sign| self.eat(sign)) {
            signs.push(sign);
            operands.push(self.sum()?);
        }
        Ok(if signs.is_empty() {
            operands.remove(0)
        } else {
            self.since(first, Node::Comparison(operands, signs))
        })
    }

    fn chain(
        &mut self,
        signs: [&str; 2],
        operand: fn(&mut Self) -> Result<Expression>,
        join: fn(Vec<(bool, Expression)>) -> Node,
    ) -> Result<Expression> {
        let (first, mut operands) = (self.at, vec![(false, operand(self)?)]);
        while let Some(which) = signs.iter().position(|sign| self.eat(sign)) {
            operands.push((which == 1, operand(self)?));
        }
        Ok(if operands.len() == 1 { operands.remove(0).1 } else { self.since(first, join(operands)) })
    }

    fn sum(&mut self) -> Result<Expression> {
        self.chain(["+", "-"], |parser| parser.chain(["*", "/"], Self::signed, Node::Product), Node::Sum)
    }

    /// Every nesting passes through here.
    fn signed(&mut self) -> Result<Expression> {
        let first = self.at;
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(Diagnostic::at(
                &self.tokens[first].1,
                format!("the formula's nesting is deeper than the limit of {MAX_NESTING}"),
            ));
        }
        let node = if let Some(which) = ["+", "-"].iter().position(|sign| self.eat(sign)) {
            Node::Sum(vec![(which == 1, self.signed()?)])
        } else {
            let base = self.primary()?;
            if let Token::Raised(exponent) = *self.peek() {
                self.at += 1;
                Node::Power(Box::new([base, self.since(self.at - 1, Node::Number(exponent))]))
            } else if self.eat("^") || self.eat("**") {
                Node::Power(Box::new([base, self.signed()?]))
            } else {
                base.node
            }
        };
        self.depth -= 1;
        Ok(self.since(first, node))
    }

    fn primary(&mut self) -> Result<Expression> {
        let (first, token) = (self.at, self.peek().clone());
        let is_keyword = matches!(&token, Token::Name(name) if name != "if" && KEYWORDS.contains(&&name[..]));
        if is_keyword || !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(")) {
            return Err(self.unexpected("a number, a name or `(`", false));
        }
        self.at += 1;
        let node = match token {
            Token::Number(value) => Node::Number(value),
            Token::Name(name) if self.eat("(") => self.call(name)?,
            Token::Name(name) if self.eat("[") => {
                let index = self.sum()?;
                self.expect(&Token::Symbol("]"), "`]`")?;
                if name != "x" {
                    return Err(Diagnostic::at(&self.tokens[first].1, format!("`{name}` cannot be indexed"))
                        .help("only the point can, as x[i]"));
                }
                Node::Coordinate(Box::new(index))
            }
            Token::Name(name) if name == "laplace" && self.eat("u") => {
                Node::Call(name, vec![self.since(first + 1, Node::Name("u".into()))])
            }
            Token::Name(name) => Node::Name(name),
            _ => {
                let inner = self.condition()?;
                self.expect(&Token::Symbol(")"), "`)`")?;
                inner.node
            }
        };
        Ok(self.since(first, node))
    }

    fn call(&mut self, name: String) -> Result<Node> {
        let mut arguments = vec![self.condition()?];
        let node = if name == "sum" || name == "prod" {
            let mut ranges = Vec::new();
            while ranges.len() < 8 && self.eat("for") {
                ranges.push(self.range()?);
            }
            if ranges.is_empty() {
                return Err(self
                    .unexpected("`for`", false)
                    .help(format!("write {name}(x[i]^2 for i in 1:d)")));
            }
            Node::Loop(Box::new(Loop { is_sum: name == "sum", body: arguments.remove(0), ranges }))
        } else {
            while self.eat(",") {
                arguments.push(self.condition()?);
            }
            Node::Call(name, arguments)
        };
        self.expect(&Token::Symbol(")"), "`)`").map(|()| node)
    }

    fn range(&mut self) -> Result<Range> {
        let Token::Name(variable) = self.peek().clone() else {
            return Err(self.unexpected("a name for the index", false));
        };
        self.at += 1;
        self.expect(&Token::Name("in".into()), "`in`")?;
        let first = self.sum()?;
        self.expect(&Token::Symbol(":"), "`:`, as in 1:d")?;
        let ends = [first, self.sum()?];
        Ok(Range { variable, ends, filter: if self.eat("if") { Some(self.condition()?) } else { None } })
    }
}

impl Expression {
    /// Whether `name` occurs anywhere inside.
    pub fn mentions(&self, name: &str) -> bool {
        let any = |parts: &[Expression]| parts.iter().any(|part| part.mentions(name));
        match &self.node {
            Node::Number(_) => false,
            Node::Name(own) => own == name,
            Node::Coordinate(index) => index.mentions(name),
            Node::Sum(parts) | Node::Product(parts) => parts.iter().any(|part| part.1.mentions(name)),
            Node::Power(parts) => any(&parts[..]),
            Node::Call(_, parts) | Node::Comparison(parts, _) | Node::Logic { operands: parts, .. } => {
                any(parts)
            }
            Node::Loop(own) => {
                own.body.mentions(name)
                    || own.ranges.iter().any(|range| any(&range.ends) || any(range.filter.as_slice()))
            }
        }
    }
}
