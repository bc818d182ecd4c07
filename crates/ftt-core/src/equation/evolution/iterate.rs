//! One slab of a nonlinear equation, as a system for Newton's method.

use ftt_dense::Matrix;
use ftt_field::axis::Quadrature;
use ftt_train::sweep::{Scales, Stiffness, Sweeper};
use ftt_train::{Mpo, Reduced, Train, Truncation, Wide};

use super::line::{Line, LineTangent};
use super::open::Nodes;
use super::trains::with_time;
use crate::adapt::{Run, mapped_in_time};
use crate::discrete::NonlinearForm;
use crate::discrete::nonlinear::{Assembly, AxisRule, Failure, Outcome};
use crate::equation::nonlinear::{Correction, Demand, Iteration, Tangent};

/// With one axis of space a step is accepted with this many times the error that is wanted: the solve aims that much lower.
const ACCEPTED_ERROR: f64 = 10.0;

/// A slab is at most so many times as long as the last.
const LONGER: f64 = 3.0;

/// A step that is this wrong is no step.
const FAILED_SOLVE: f64 = 1.0;

enum Solver<'a> {
    Sweeps(Tangent),
    Line(LineTangent<'a>),
}

/// The linear terms of one slab.
pub struct LinearSlab<'a> {
    pub operator: Mpo,
    pub loads: Vec<Train>,
    /// The derivative of the solution that the unknown is: 0 or 1.
    pub unknown_order: i32,
    /// The coefficient of the highest derivative in time: as a surrogate's weight if it needs one, and its median.
    pub weight: Option<Mpo>,
    pub inertia: f64,
    pub scales: Scales,
    pub stiffness: Stiffness,
    /// If there is only one axis of space.
    pub line: Option<&'a Line<'a>>,
    /// What a change of the unknown counts against, at least.
    pub least_size: Wide,
}

pub struct SlabSystem<'a> {
    linear: LinearSlab<'a>,
    nodes: &'a Nodes<'a>,
    form: &'a NonlinearForm,
    assembly: Assembly<'a>,
    /// The Legendre coefficients of `u` in space and time, from the unknown.
    whole: &'a dyn Fn(&Train) -> Reduced,
    /// `u` at the start, if the nonlinear terms have its rate.
    start: Option<&'a Reduced>,
    solver: Option<Solver<'a>>,
    report: &'a dyn Fn(&Run, usize),
}

/// It samples values at the nodes, and after those the value at the start if `has_start`.
fn time_rule(nodes: &Nodes, unknown_order: i32, has_start: bool) -> AxisRule {
    let (rule, count) = (nodes.rule, nodes.rule.count());
    let rate = nodes.derivative(1).scale_rows(&vec![nodes.direction; count]);
    let width = count + usize::from(has_start);
    let samples = vec![
        Matrix::from_fn(count, width, |node, column| f64::from(node == column)),
        Matrix::from_fn(count, width, |node, column| {
            if column < count { rate[(node, column)] } else { -rate.row(node).iter().sum::<f64>() }
        }),
    ];
    let values = nodes.derivative(-unknown_order).times(rule.basis_to_nodes.view());
    AxisRule {
        points: Quadrature { nodes: nodes.times.clone(), weights: vec![(count as f64).recip(); count] },
        samples,
        trials: vec![values.clone(), rate.times(values.view())],
        tests: vec![rule.nodes_to_basis.clone()],
    }
}

impl<'a> SlabSystem<'a> {
    /// The `form` is to be assembled `in_space` and at the `nodes`, for a slab that has this `start`.
    pub fn new(
        linear: LinearSlab<'a>,
        (form, in_space): (&'a NonlinearForm, &Assembly<'a>),
        (nodes, start): (&'a Nodes<'a>, &'a Reduced),
        whole: &'a dyn Fn(&Train) -> Reduced,
        report: &'a dyn Fn(&Run, usize),
    ) -> Self {
        let start = form.differentiates_along(start.train.cores.len()).then_some(start);
        let assembly = in_space.with_time(time_rule(nodes, linear.unknown_order, start.is_some()));
        Self { linear, nodes, form, assembly, whole, start, solver: None, report }
    }

    /// `u` as the rule of time samples it.
    fn sampled(&self, unknown: &Train) -> Train {
        let (rule, count) = (self.nodes.rule, self.nodes.rule.count());
        let at_nodes = rule.polynomials(&rule.nodes);
        let Some(start) = self.start else {
            return mapped_in_time((self.whole)(unknown), at_nodes.view()).expanded();
        };
        let padded =
            Matrix::from_fn(count + 1, count, |node, k| if node < count { at_nodes[(node, k)] } else { 0.0 });
        let later = mapped_in_time((self.whole)(unknown), padded.view());
        let start = with_time(start, &Matrix::from_fn(count + 1, 1, |node, _| f64::from(node == count)));
        Reduced::combination(&[(1.0, &later), (1.0, &start)]).rounded(Truncation::to(0.0)).expanded()
    }
}

impl Iteration for SlabSystem<'_> {
    fn linearise(&mut self, about: &Train, truncation: Truncation, is_crude: bool) -> Outcome<()> {
        let (linear, u) = (&self.linear, self.sampled(about));
        self.solver = Some(match linear.line {
            Some(line) => Solver::Line(line.tangent(
                (self.form, &self.assembly),
                &u,
                self.nodes,
                linear.unknown_order,
            )?),
            None => {
                let terms = (&linear.operator, linear.scales, linear.weight.as_slice());
                let jacobian = self.assembly.jacobian(self.form, &u, truncation)?;
                Solver::Sweeps(Tangent::new(terms, (jacobian, self.form), linear.stiffness.clone(), is_crude))
            }
        });
        Ok(())
    }

    fn correction(&mut self, about: &Train, demand: Demand, sweeper: &mut Sweeper) -> Outcome<Correction> {
        let mut residual = self.assembly.residual(self.form, &self.sampled(about), demand.sampling)?;
        // Over a short slab the nonlinear terms move the solution little, and need few digits. The next may be longer.
        let pull = residual.loads.iter().map(Train::norm).sum::<Wide>()
            * (LONGER * self.nodes.length / self.linear.inertia);
        let influence = if about.cores.len() > 2 { pull.share_of(self.size(about)) } else { 1.0 };
        let loads = residual.loads_with(self.linear.loads.clone(), (&self.linear.operator, about), 1.0);
        let solved = match self.solver.as_ref().ok_or(Failure::Diverged)? {
            Solver::Sweeps(tangent) => tangent.solve(loads, about, demand, sweeper)?,
            Solver::Line(_) if loads.is_empty() => (about.clone(), Default::default()),
            Solver::Line(tangent) => {
                let (step, quality) =
                    tangent.solve(&self.linear.operator, &loads, ACCEPTED_ERROR * demand.error);
                // The Jacobian changes too much within the slab for its mean to serve.
                if quality.remainder > FAILED_SOLVE {
                    return Err(Failure::Diverged);
                }
                sweeper.sweeps += 1;
                sweeper.local_solves += 1;
                (step.rounded(Truncation::to(0.0)), quality)
            }
        };
        Ok(Correction { influence, ..residual.corrected_by(solved) })
    }

    fn size(&self, unknown: &Train) -> Wide {
        unknown.rounded_norm() + self.linear.least_size
    }

    fn report(&self, unknown: &Train, run: &Run) {
        (self.report)(run, unknown.max_rank());
    }
}
