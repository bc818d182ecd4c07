//! A drawn problem as a user would state it: for the solver, and as a problem file on one line.

use std::fmt;

use ftt_core::{
    Axes, Condition, Cuboid, Domain, Error, Law, Operator, Problem, Side, diff, div, grad, laplace, unknown,
};

use crate::draw::Axis;
use crate::formula::Formula;
use crate::verdicts::Run;

/// What a coefficient `a` does to the unknown. On `d` axes with `m` parameters, time is the axis `d + m`.
#[derive(Clone, Copy)]
pub enum Term {
    /// `−div(a grad u)`
    Divergence,
    /// `−a Δu`
    Laplacian,
    /// `−a ∂²u/∂x²`
    Second(usize),
    /// `a ∂u/∂x`
    Drift(usize),
    /// `∂(a u)/∂x`
    Flow(usize),
    /// `a u`
    Reaction,
}

pub enum Goal {
    Source(Formula),
    Modes { weight: Formula, count: usize },
    Approximate(Formula),
    Evolution { source: Formula, run: Run, values: Vec<Formula> },
}

#[derive(Clone)]
pub enum Face {
    Value(Formula),
    /// `dn(u) + reaction · u = flux`
    Flux {
        reaction: Formula,
        flux: Formula,
    },
}

impl Face {
    pub fn insulated() -> Face {
        Face::Flux { reaction: 0.0.into(), flux: 0.0.into() }
    }

    fn condition(&self) -> Condition {
        match self {
            Face::Value(value) => Condition::dirichlet(value.field()),
            Face::Flux { reaction, flux } => Condition::robin(reaction.field(), flux.field()),
        }
    }
}

impl fmt::Display for Face {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Face::Value(value) => write!(out, "u = {value}"),
            Face::Flux { reaction, flux } if reaction.is_zero() => write!(out, "dn(u) = {flux}"),
            Face::Flux { reaction, flux } => write!(out, "dn(u) + {reaction}*u = {flux}"),
        }
    }
}

pub struct Statement {
    pub boxes: Vec<Vec<[f64; 2]>>,
    terms: Vec<(Term, Formula)>,
    goal: Goal,
    /// On every face that `faces` leaves out.
    pub boundary: Face,
    /// An axis, 0 or 1 for its lower or upper end, and what holds there.
    pub faces: Vec<(usize, usize, Face)>,
    pub periodic: Vec<usize>,
    /// `∫ u`, if a constraint gives it.
    pub mass: Option<f64>,
    pub guess: Option<Formula>,
    pub near: Option<Vec<f64>>,
    laws: Vec<Law>,
}

impl Statement {
    /// On a box, with `u = 0` on its boundary.
    pub fn new(axes: &[Axis], mut terms: Vec<(Term, Formula)>, goal: Goal) -> Self {
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        let boxes = vec![axes.iter().map(|axis| axis.ends).collect()];
        Self {
            boxes,
            terms,
            goal,
            boundary: Face::Value(0.0.into()),
            faces: Vec::new(),
            periodic: Vec::new(),
            mass: None,
            guess: None,
            near: None,
            laws: Vec::new(),
        }
    }

    /// The parameters come between space and time, so the derivatives in time move on.
    pub fn with_parameters(mut self, laws: &[Law]) -> Self {
        let dimension = self.dimension();
        for (term, _) in &mut self.terms {
            if let Term::Second(axis) | Term::Drift(axis) = term
                && *axis == dimension
            {
                *axis += laws.len();
            }
        }
        Self { laws: laws.to_vec(), ..self }
    }

    pub fn dimension(&self) -> usize {
        self.boxes[0].len()
    }

    pub fn set_faces(&mut self, axis: usize, [lower, upper]: [Face; 2]) {
        self.faces.extend([(axis, 0, lower), (axis, 1, upper)]);
    }

    /// In time, `u = 0` is left to the default, which imposes it only where data flow in or diffuse.
    fn states_boundary(&self) -> bool {
        !matches!((&self.goal, &self.boundary), (Goal::Evolution { .. }, Face::Value(value)) if value.is_zero())
    }

    fn operator(&self) -> Operator {
        let u = unknown(self.dimension());
        Operator::sum(self.terms.iter().map(|(term, coefficient)| match *term {
            Term::Divergence => -div(coefficient.field() * grad(&u)),
            Term::Laplacian => -(coefficient.field() * laplace(&u)),
            Term::Second(axis) => -(coefficient.field() * diff(&diff(&u, axis), axis)),
            Term::Drift(axis) => coefficient.field() * diff(&u, axis),
            Term::Flow(axis) => diff(&(coefficient.field() * &u), axis),
            Term::Reaction => coefficient.field() * &u,
        }))
    }

    /// It must be bounded.
    fn domain(&self) -> Result<Domain, Error> {
        let cuboids: Vec<Cuboid> = self.boxes.iter().map(|sides| Cuboid::new(sides).unwrap()).collect();
        Ok(if cuboids.len() == 1 { Domain::cuboid(&self.boxes[0]) } else { Domain::union(&cuboids) }?)
    }

    fn axes(&self) -> Result<Axes, Error> {
        let space = if let [ends] = &self.boxes[..] { Axes::new(ends)? } else { self.domain()?.into() };
        (1..)
            .zip(&self.laws)
            .try_fold(space, |axes, (number, &law)| axes.with_parameter(&format!("p{number}"), law))
    }

    pub fn problem(&self) -> Result<Problem, Error> {
        let mut problem = match &self.goal {
            Goal::Approximate(target) => return Problem::approximate(self.domain()?, target.field()),
            Goal::Source(source) => self.axes()?.steady(self.operator(), source.field()),
            Goal::Modes { weight, count } => self.axes()?.eigenpairs(self.operator(), weight.field(), *count),
            Goal::Evolution { source, run, values } => {
                let time = run.starting_from(values.iter().map(Formula::field).collect())?;
                self.axes()?.in_time(self.operator(), source.field(), time)
            }
        }?;
        if self.states_boundary() {
            problem = problem.boundary(self.boundary.condition())?;
        }
        for &axis in &self.periodic {
            problem = problem.periodic(axis)?;
        }
        for (axis, end, face) in &self.faces {
            problem = problem.face(*axis, Side::BOTH[*end], face.condition())?;
        }
        if let Some(guess) = &self.guess {
            problem = problem.with_guess(guess.field())?;
        }
        if let Some(point) = &self.near {
            problem = problem.near(point)?;
        }
        match self.mass {
            Some(mass) => problem.with_constraint(1.0, mass),
            None => Ok(problem),
        }
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text)?;
        // The parameters and then time come after the last axis. A longer number must go before its prefix.
        text = text.replace(&format!("x{}", self.dimension() + self.laws.len() + 1), "t");
        for (index, law) in self.laws.iter().enumerate().rev() {
            text = text.replace(&format!("x{}", self.dimension() + index + 1), &format!("p{}", index + 1));
            text.insert_str(0, &format!("parameters.p{} = \"{law}\"; ", index + 1));
        }
        out.write_str(&text)
    }
}

impl Statement {
    fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        match &self.boxes[..] {
            [sides] => write!(out, "dimension = {}; domain = {sides:?}", sides.len())?,
            boxes => write!(out, "boxes = {boxes:?}")?,
        }
        let terms = self.terms.iter().map(|(term, a)| match *term {
            Term::Divergence => format!(" - div({a}*grad(u))"),
            Term::Laplacian => format!(" - {a}*laplace(u)"),
            Term::Second(axis) => format!(" - {a}*diff(u, x{0}, x{0})", axis + 1),
            Term::Drift(axis) => format!(" + {a}*diff(u, x{})", axis + 1),
            Term::Flow(axis) => format!(" + diff({a}*u, x{})", axis + 1),
            Term::Reaction => format!(" + {a}*u"),
        });
        let operator = terms.collect::<String>();
        let operator = operator.trim_start();
        match &self.goal {
            Goal::Approximate(target) => return write!(out, "; equation = \"u = {target}\""),
            Goal::Source(source) => write!(out, "; equation = \"{operator} = {source}\"")?,
            Goal::Modes { weight, count } => {
                write!(out, "; equation = \"{operator} = lambda*{weight}*u\"; eigenvalues = {count}")?;
            }
            Goal::Evolution { source, run, values } => {
                let key = if run.span > 0.0 { "initial" } else { "final" };
                let values =
                    ["u", "diff(u, t)"].iter().zip(values).map(|(name, value)| format!("{name} = {value}"));
                let values: Vec<String> = values.collect();
                write!(out, "; equation = \"{operator} = {source}\"; {run}; {key} = {values:?}")?;
            }
        }
        if self.states_boundary() {
            write!(out, "; boundary = \"{}\"", self.boundary)?;
        }
        if let Some(mass) = self.mass {
            write!(out, "; constraint = \"integral(u) = {mass:?}\"")?;
        }
        if let Some(guess) = &self.guess {
            write!(out, "; guess = \"{guess}\"")?;
        }
        if let Some(point) = &self.near {
            write!(out, "; near = {point:?}")?;
        }
        if !self.periodic.is_empty() {
            write!(out, "; periodic = {:?}", self.periodic.iter().map(|axis| axis + 1).collect::<Vec<_>>())?;
        }
        let faces = self.faces.iter().map(|(axis, end, face)| {
            format!("{{ at = \"x{} = {:?}\", condition = \"{face}\" }}", axis + 1, self.boxes[0][*axis][*end])
        });
        write!(out, "; face = [{}]", faces.collect::<Vec<_>>().join(", "))
    }
}
