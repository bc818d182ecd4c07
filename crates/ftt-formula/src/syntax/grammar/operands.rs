//! What the operators act on: brackets, lists, fractions and derivatives.

use super::{LONGEST_CHAIN, Parser};
use crate::advice;
use crate::diagnostic::Result;
use crate::functions::{self, Function};
use crate::syntax::derivatives::{self, Notation, Operand};
use crate::syntax::names::KEYWORDS;
use crate::syntax::token::Token;
use crate::syntax::tree::{Expression, Join, Node};

impl Parser<'_> {
    /// An operand with its primes, its methods and its axes: `u''(x)`, `(a*u_x)_x`, `u.diff(x)`.
    pub(super) fn postfixed(&mut self) -> Result<Expression> {
        let first = self.cursor.at;
        let mut operand = self.primary()?;
        for _ in 0..LONGEST_CHAIN {
            let node = if self.cursor.eat("'") {
                Node::Prime(Box::new(operand))
            } else if self.cursor.eat("''") {
                Node::Prime(Box::new(self.cursor.since(first, Node::Prime(Box::new(operand)))))
            } else if let Some(("", axes)) =
                derivatives::subscripted(self.cursor.names, self.cursor.peek().word())
                && self.cursor.is_attached(self.cursor.at)
                && matches!(self.cursor.token(self.cursor.at - 1).word(), ")" | "]")
                && operand.mentions("u")
            {
                self.cursor.at += 1;
                self.diff(operand, axes, first)
            } else if self.cursor.peek().word() == "." && !self.is_at_scalar_product() {
                self.method(operand)?
            } else if self.cursor.peek().closer().is_some() && self.may_take_axes(&operand, first) {
                let Some((axes, end)) = self.cursor.axis_list(self.cursor.at) else {
                    return self.without_axes(operand, first);
                };
                self.cursor.at = end;
                Node::Applied(Box::new(operand), axes)
            } else {
                break;
            };
            operand = self.cursor.since(first, node);
        }
        Ok(operand)
    }

    /// Whether a bracket after `operand` could hold its arguments.
    fn may_take_axes(&self, operand: &Expression, first: usize) -> bool {
        let is_one_word = self.cursor.at == first + 1;
        match &operand.node {
            Node::Name(name) => is_one_word && (name == "u" || self.cursor.names.definitions.contains(name)),
            Node::Prime(_) => self.cursor.token(self.cursor.at - 1).word().starts_with('\''),
            Node::Call(..) => is_one_word,
            _ => false,
        }
    }

    /// `operand` is followed by a bracket that holds something else than axes.
    fn without_axes(&mut self, operand: Expression, first: usize) -> Result<Expression> {
        if operand.mentions("u") {
            return Err(self.cursor.error(first, "u cannot be taken at another point").help(advice::POINT));
        }
        if self.cursor.peek().word() == "[" && self.cursor.closing(self.cursor.at, 3).is_some() {
            let message = format!("`{}` cannot be indexed", self.cursor.written(first));
            return Err(self
                .cursor
                .error(first, message)
                .help("only the point can, as x[i], and a parameter that has a `count`"));
        }
        self.cursor.caveat = ", if a product is meant: a definition takes no arguments";
        Ok(operand)
    }

    /// A point before a gradient or a list, as in `b.∇u`. Before anything else it starts a method.
    pub(super) fn is_at_scalar_product(&self) -> bool {
        let next = self.cursor.token(self.cursor.at + 1).word();
        self.cursor.peek().word() == "."
            && (matches!(next, "∇" | "[" | "{") || matches!(functions::find(next), Some(Function::Gradient)))
    }

    /// SymPy's `.diff(x, 2)`, and UFL's `.dx(0)`, which counts the axes from 0.
    fn method(&mut self, operand: Expression) -> Result<Node> {
        self.cursor.at += 1;
        let start = self.cursor.at;
        let is_ufl = self.cursor.eat("dx");
        if !(is_ufl || self.cursor.eat("diff")) || self.cursor.peek().word() != "(" {
            return Err(self
                .cursor
                .error(start, "this attribute has no meaning here")
                .help(advice::ATTRIBUTE));
        }
        let mut arguments = vec![operand];
        for argument in self.bracket()? {
            let span = argument.span.clone();
            let here = |node| Expression { node, span: span.clone() };
            arguments.push(if is_ufl {
                here(Node::Coordinate(Box::new(here(Node::Sum(vec![
                    (false, argument),
                    (false, here(Node::Number(1.0))),
                ])))))
            } else {
                argument
            });
        }
        Ok(Node::Call("diff".into(), arguments))
    }

    fn primary(&mut self) -> Result<Expression> {
        let first = self.cursor.at;
        let node = match (derivatives::notation(&self.cursor), self.cursor.peek().clone()) {
            (Some(notation), _) => self.derivative(notation)?,
            (_, Token::Number(value)) => {
                self.cursor.at += 1;
                Node::Number(value)
            }
            (_, Token::Name(name)) if name == "if" || !KEYWORDS.contains(&&name[..]) => self.named(name)?,
            (_, Token::Symbol("∇")) => self.nabla()?,
            (_, Token::Symbol("\\frac")) => self.fraction()?,
            (_, Token::Symbol("|")) => self.bars()?,
            (_, token) if token.closer().is_some() => self.group()?,
            _ => return Err(self.cursor.unexpected("a number, a name or `(`")),
        };
        Ok(self.cursor.since(first, node))
    }

    /// What stands between the bracket at the cursor and its partner, parted by commas.
    pub(super) fn bracket(&mut self) -> Result<Vec<Expression>> {
        let closer = self.cursor.peek().closer().ok_or_else(|| self.cursor.unexpected("a bracket"))?;
        self.cursor.at += 1;
        let was_within_bars = std::mem::take(&mut self.is_within_bars);
        let mut parts = vec![self.formula()?];
        while self.cursor.eat(",") {
            parts.push(self.formula()?);
        }
        self.is_within_bars = was_within_bars;
        self.cursor.expect(closer).map(|()| parts)
    }

    /// A formula in any kind of bracket, or a list.
    fn group(&mut self) -> Result<Node> {
        let cursor = &mut self.cursor;
        let open = cursor.at;
        let is_number = |at| matches!(cursor.token(at), Token::Number(_));
        let has_decimal_comma =
            is_number(open + 1) && cursor.token(open + 2).word() == "," && is_number(open + 3);
        if cursor.peek().word() == "(" && has_decimal_comma && cursor.is_attached(open + 3) {
            cursor.at += 2;
            return Err(cursor.unexpected("`)`"));
        }
        let is_atom = |at| matches!(cursor.token(at), Token::Number(_) | Token::Name(_));
        let end =
            (open + 1..).find(|&at| !is_atom(at) || at > open + 1 && cursor.is_attached(at)).unwrap_or(open);
        if cursor.peek().word() == "[" && end > open + 2 && cursor.token(end).word() == "]" {
            for at in open + 2..end {
                cursor.at = at;
                cursor.repair("a list needs its commas", ", ");
            }
            cursor.at = end + 1;
            return Ok(Node::List(Vec::new()));
        }
        let mut parts = self.bracket()?;
        Ok(if parts.len() == 1 { parts.remove(0).node } else { Node::List(parts) })
    }

    fn bars(&mut self) -> Result<Node> {
        self.cursor.at += 1;
        let was_within_bars = std::mem::replace(&mut self.is_within_bars, true);
        if self.cursor.peek().word() == "|" {
            return Err(self.cursor.unexpected("a formula").help(advice::NORM));
        }
        let inner = self.sum()?;
        self.is_within_bars = was_within_bars;
        self.cursor.expect("|").map(|()| Node::Call("abs".into(), vec![inner]))
    }

    fn fraction(&mut self) -> Result<Node> {
        self.cursor.at += 1;
        let mut parts = Vec::new();
        for join in [Join::Times, Join::Over] {
            let first = self.cursor.at;
            if self.cursor.peek().word() != "{" {
                return Err(self.cursor.unexpected("`{`").help("write \\frac{a}{b}, or a/b"));
            }
            let node = self.group()?;
            parts.push((join, self.cursor.since(first, node)));
        }
        Ok(Node::Product(parts))
    }

    fn derivative(&mut self, Notation { operand, axes, end }: Notation) -> Result<Node> {
        let first = self.cursor.at;
        let span = self.cursor.span(first, end);
        self.cursor.at = end;
        let operand = match operand {
            Operand::Name(name) => Expression {
                node: Node::Name(self.cursor.names.spelling(&name).unwrap_or(&name).into()),
                span,
            },
            Operand::Following => self.operated_on(first, false)?,
            Operand::Group(open) => {
                self.cursor.at = open;
                let node = self.group()?;
                self.cursor.at = end;
                Expression { node, span }
            }
        };
        Ok(self.diff(operand, axes, first))
    }

    fn diff(&self, operand: Expression, axes: Vec<String>, first: usize) -> Node {
        let axes = axes.into_iter().map(|axis| self.cursor.since(first, Node::Name(axis)));
        Node::Call("diff".into(), std::iter::once(operand).chain(axes).collect())
    }

    /// What an operator such as `d/dx` acts on. Books differ on whether `d/dx a u` takes in u, so that is refused.
    pub(super) fn operated_on(&mut self, operator: usize, is_gradient: bool) -> Result<Expression> {
        let is_call = self.cursor.at == operator + 1 && self.cursor.written(operator).starts_with(['d', 'D']);
        if matches!(self.cursor.peek().word(), "+" | "-" | ")" | "*") {
            return Err(self
                .cursor
                .error(operator, "this operator acts on nothing")
                .help(advice::LONE_OPERATOR));
        }
        let operand = self.nested(Self::postfixed)?;
        let next = self.cursor.peek();
        let has_power = matches!(next, Token::Raised(_) | Token::Symbol("^" | "**"));
        let has_factor = matches!(next.word(), "*" | "·" | "×") || self.starts_factor();
        if !is_call && !operand.mentions("u") && (has_power || has_factor && !is_gradient) {
            return Err(self
                .cursor
                .error(operator, "it is not clear how far this derivative reaches")
                .help(advice::REACH));
        }
        Ok(operand)
    }

    /// `∇u`, `∇·(…)` or `∇²u`.
    fn nabla(&mut self) -> Result<Node> {
        let first = self.cursor.at;
        self.cursor.at += 1;
        let name = match self.cursor.exponent(self.cursor.at) {
            Some((2.0, end)) => {
                self.cursor.at = end;
                "laplace"
            }
            Some(_) => return Err(self.cursor.error(first, advice::ORDER)),
            None if self.cursor.peek().word() == "×" => return Err(self.cursor.error(first, advice::CURL)),
            None if *self.cursor.peek() == Token::Number(2.0)
                && self.cursor.token(first + 2).word() == "u" =>
            {
                self.cursor.at += 1;
                "laplace"
            }
            None if ["·", ".", "*"].iter().any(|sign| self.cursor.eat(sign)) => "div",
            None => "grad",
        };
        Ok(Node::Call(name.into(), vec![self.operated_on(first, name == "grad")?]))
    }
}
