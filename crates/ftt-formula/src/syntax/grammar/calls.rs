//! What starts with a name: values, calls and loops.

use super::{LONGEST_CHAIN, Parser};
use crate::advice;
use crate::diagnostic::Result;
use crate::functions::{self, Function};
use crate::syntax::token::Token;
use crate::syntax::tree::{Expression, Loop, Node, Range};

/// How many tokens ahead to look for the end of `d(…, x)`.
const LONGEST_DIFFERENTIATED: usize = 256;

impl Parser<'_> {
    /// A value's name, `x[i]`, or a call.
    pub(super) fn named(&mut self, name: String) -> Result<Node> {
        let first = self.cursor.at;
        self.cursor.at += 1;
        let cursor = &mut self.cursor;
        let next = cursor.peek().word();
        if name == "not" && !cursor.is_users(&name) {
            cursor.at = first;
            return Err(cursor.unexpected("a comparison"));
        }
        if name == "lambda"
            && cursor.names.axis(next).is_some()
            && matches!(cursor.token(cursor.at + 1).word(), "," | ":")
        {
            return Err(cursor.error(first, "a formula is not a Python function").help(advice::NO_ARGUMENTS));
        }
        if let Some(list) =
            cursor.names.spelling(&name).filter(|name| cursor.names.lists.contains(*name) && next == "[")
        {
            let list = list.to_owned();
            cursor.at += 1;
            let index = self.sum()?;
            return self.cursor.expect("]").map(|()| Node::Entry(list, Box::new(index)));
        }
        if name == "x" && next == "[" {
            cursor.at += 1;
            let index = self.sum()?;
            return self.cursor.expect("]").map(|()| Node::Coordinate(Box::new(index)));
        }
        if let Some(index) =
            name.strip_prefix("x_").filter(|index| cursor.is_index(index) && !cursor.is_users(&name))
        {
            return Ok(Node::Coordinate(Box::new(cursor.since(first, Node::Name(index.into())))));
        }
        let inside = cursor.token(cursor.at + 1);
        let is_index = matches!(inside, Token::Number(_)) || cursor.is_index(inside.word());
        if name == "x" && next == "(" && is_index && cursor.token(cursor.at + 2).word() == ")" {
            let help = format!("write x[{}]", cursor.written(cursor.at + 1));
            return Err(cursor.error(first, "an axis is picked with square brackets").help(help));
        }
        // COMSOL's `d(f, x)`.
        let ends_in_axis = |close: usize| cursor.token(close - 2).word() == ",";
        if name == "d"
            && next == "("
            && cursor.closing(cursor.at, LONGEST_DIFFERENTIATED).is_some_and(ends_in_axis)
        {
            return Ok(Node::Call("diff".into(), self.bracket()?));
        }
        if next == "("
            && cursor.names.is_output_call(&name)
            && !cursor.is_index(&name)
            && (name != "u" || cursor.axis_list(cursor.at).is_none())
        {
            return Ok(Node::Call(name, self.bracket()?));
        }
        if cursor.is_function(&name)
            && (next == "(" || next == "u" && name == "laplace" || !cursor.is_users(&name))
        {
            return self.call(name, first);
        }
        if cursor.is_value(&name) || cursor.peek().closer().is_none() {
            return Ok(Node::Name(name));
        }
        if let Some(help) = advice::for_function(&name) {
            return Err(cursor.error(first, format!("`{name}` is not a function here")).help(help));
        }
        if next != "(" && cursor.axis_list(cursor.at).is_none() && cursor.closing(cursor.at, 3).is_some() {
            return Err(cursor
                .error(first, format!("`{name}` cannot be indexed"))
                .help("only the point can, as x[i]"));
        }
        Ok(Node::Call(name, self.bracket()?))
    }

    /// The cursor is just after the function's name, which is the token `first`.
    fn call(&mut self, name: String, first: usize) -> Result<Node> {
        let function = functions::find(&name);
        let cursor = &mut self.cursor;
        if let Some(help) = advice::for_other_use(cursor.written(first), cursor.peek().word()) {
            return Err(cursor
                .error(first, format!("`{}` cannot be used in this way", cursor.written(first)))
                .help(help));
        }
        // `gamma^2` and `k0 u` are more likely values that the file has forgotten to define.
        let is_surely_function =
            functions::is_core(&name) || matches!(function, Some(Function::Unary(_) | Function::Laplacian));
        if let Some((power, end)) = cursor.exponent(cursor.at)
            && (is_surely_function || cursor.token(end).closer().is_some())
        {
            cursor.at = end;
            return self.raised_call(name, power, first);
        }
        match function {
            Some(Function::Loop { is_sum }) if cursor.peek().closer().is_some() => self.repetition(is_sum),
            _ if cursor.peek().closer().is_some() => Ok(Node::Call(name, self.bracket()?)),
            Some(Function::If) if name == "if" => Err(cursor.unexpected("`(`").help(advice::CHOICE)),
            _ if !is_surely_function
                || !self.starts_factor() && !matches!(self.cursor.peek(), Token::Number(_)) =>
            {
                Ok(Node::Name(name))
            }
            // `Δx` and `Δp` are more likely differences than Laplacians.
            Some(Function::Laplacian)
                if self.cursor.peek().word() == "u" || !self.cursor.is_value(self.cursor.peek().word()) =>
            {
                Ok(Node::Call(name, vec![self.operated_on(first, false)?]))
            }
            _ => {
                if name == "laplace" {
                    self.cursor.caveat = ", if the Laplacian is meant: Δ cannot be part of a name";
                }
                self.bare_argument().map(|argument| Node::Call(name, vec![argument]))
            }
        }
    }

    /// `sin²(x)`. The cursor is just after the power.
    fn raised_call(&mut self, name: String, power: f64, first: usize) -> Result<Node> {
        let is_pointwise =
            matches!(functions::find(&name), Some(Function::Unary(_) | Function::BesselOfOrder(..)));
        if matches!(functions::find(&name), Some(Function::Laplacian)) {
            return Err(self.cursor.error(first, advice::ORDER));
        }
        if !is_pointwise || power < 1.0 || self.cursor.exponent(self.cursor.at).is_some() {
            let inverse = format!("a{name}");
            let inverse =
                functions::find(&inverse).map_or(String::new(), |_| format!("; the inverse is {inverse}(…)"));
            let help = format!("a power of its value is {name}(…)^{power}{inverse}");
            return Err(self
                .cursor
                .error(first, format!("this power of `{name}` has two meanings"))
                .help(help));
        }
        let call = self.call(name, first)?;
        let parts = [call, Node::Number(power)].map(|node| self.cursor.since(first, node));
        Ok(Node::Power(Box::new(parts)))
    }

    /// The `πx` of `sin πx cos y`. It is mended for the reader to check.
    fn bare_argument(&mut self) -> Result<Expression> {
        self.cursor.repair("a function needs its brackets", "(");
        let argument = self.signed()?;
        while self.starts_factor()
            && let Token::Name(name) = self.cursor.peek()
            && (self.cursor.is_value(name) || !self.cursor.is_function(name) && !name.starts_with(['u', 'd']))
        {
            self.cursor.repair("", "*");
            self.signed()?;
        }
        self.cursor.repair("", ")");
        Ok(argument)
    }

    fn repetition(&mut self, is_sum: bool) -> Result<Node> {
        let closer = self.cursor.peek().closer().unwrap_or(")");
        self.cursor.at += 1;
        let body = self.formula()?;
        let mut ranges = Vec::new();
        while ranges.len() < LONGEST_CHAIN && self.cursor.eat("for") {
            ranges.push(self.range()?);
        }
        if ranges.is_empty() {
            return Err(self.cursor.unexpected("`for`").help(advice::LOOP));
        }
        self.cursor.expect(closer).map(|()| Node::Loop(Box::new(Loop { is_sum, body, ranges })))
    }

    fn range(&mut self) -> Result<Range> {
        let Token::Name(variable) = self.cursor.peek().clone() else {
            return Err(self.cursor.unexpected("a name for the index"));
        };
        self.cursor.at += 1;
        self.cursor.expect("in").map_err(|cause| cause.help(advice::LOOP))?;
        let first = self.sum()?;
        self.cursor.expect(":").map_err(|cause| cause.help(advice::LOOP))?;
        let ends = [first, self.sum()?];
        Ok(Range {
            variable,
            ends,
            filter: if self.cursor.eat("if") { Some(self.condition()?) } else { None },
        })
    }
}
