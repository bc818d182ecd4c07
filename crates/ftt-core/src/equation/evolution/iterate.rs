//! One slab of a nonlinear equation, as a system for Newton's method.

use ftt_dense::Matrix;
use ftt_field::axis::Quadrature;
use ftt_train::sweep::{Sweeper, TwoAxes};
use ftt_train::{AxisMatrix, Mpo, Reduced, Train, Truncation, Wide};

use super::open::Nodes;
use super::stepper::{Stepper, Task};
use super::trains::with_time;
use crate::adapt::{Run, mapped_in_time};
use crate::discrete::nonlinear::{Assembly, AxisRule, Failure, NonlinearForm, Outcome};
use crate::equation::nonlinear::{Correction, Demand, Iteration, Tangent};

/// With one axis of space a step is solved for directly, to this share of itself at least.
const DIRECT_ERROR: f64 = 1e-2;

/// A slab is at most so many times as long as the last.
const LONGER: f64 = 3.0;

/// A step that is this wrong is no step.
const FAILED_SOLVE: f64 = 1.0;

enum Solver {
    Sweeps(Tangent),
    /// With the operator that it is the preconditioner of.
    Direct(TwoAxes, Mpo),
}

pub struct SlabSystem<'a> {
    stepper: &'a Stepper<'a>,
    nodes: &'a Nodes<'a>,
    form: &'a NonlinearForm,
    assembly: Assembly<'a>,
    operator: Mpo,
    loads: Vec<Train>,
    /// The Legendre coefficients of `u` in space and time, from the unknown.
    whole: &'a dyn Fn(&Train) -> Reduced,
    /// `u` at the start, if the nonlinear terms have its rate.
    start: Option<&'a Reduced>,
    /// What a change of the unknown counts against, at least.
    least_size: Wide,
    solver: Option<Solver>,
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
    pub fn new(
        (stepper, in_space): (&'a Stepper<'a>, &Assembly<'a>),
        (nodes, task): (&'a Nodes<'a>, Task<'a>),
        loads: Vec<Train>,
        whole: &'a dyn Fn(&Train) -> Reduced,
        least_size: Wide,
        report: &'a dyn Fn(&Run, usize),
    ) -> Self {
        let setup = stepper.level.setup;
        let form = &setup.forms.nonlinear;
        let start = form.differentiates_along(setup.problem.dimension()).then(|| &task.start[0]);
        Self {
            stepper,
            nodes,
            form,
            assembly: in_space.with_time(time_rule(nodes, stepper.unknown_order, start.is_some())),
            operator: stepper.operator.on_derivative(nodes, stepper.unknown_order),
            loads,
            whole,
            start,
            least_size,
            solver: None,
            report,
        }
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
        let (stepper, nodes) = (self.stepper, self.nodes);
        let jacobian = self.assembly.jacobian(self.form, &self.sampled(about), truncation)?;
        self.solver = Some(if about.cores.len() == 2 {
            let term = |(matrix, order): (Matrix, u8)| {
                let signs = vec![nodes.direction.powi(order.into()); matrix.rows()];
                (AxisMatrix::Dense(matrix.scale_rows(&signs)), i32::from(order) - stepper.unknown_order)
            };
            let operator =
                jacobian.operator.map_or(self.operator.clone(), |jacobian| self.operator.plus(&jacobian));
            Solver::Direct(
                stepper.factorised(nodes, jacobian.averages.into_iter().map(term).collect()),
                operator,
            )
        } else {
            let weights = Vec::from_iter(stepper.inertia(nodes));
            let linear = (&self.operator, stepper.scales(nodes), &weights[..]);
            Solver::Sweeps(Tangent::new(
                linear,
                (jacobian.operator, self.form),
                stepper.stiffness(nodes.rule),
                is_crude,
            ))
        });
        Ok(())
    }

    fn correction(&mut self, about: &Train, demand: Demand, sweeper: &mut Sweeper) -> Outcome<Correction> {
        let mut residual = self.assembly.residual(self.form, &self.sampled(about), demand.sampling)?;
        // Over a short slab the nonlinear terms move the solution little, and need few digits. The next may be longer.
        let pull = residual.loads.iter().map(Train::norm).sum::<Wide>()
            * (LONGER * self.nodes.length / self.stepper.clock.inertia);
        let influence = if about.cores.len() > 2 { pull.share_of(self.size(about)) } else { 1.0 };
        let loads = residual.loads_with(self.loads.clone(), (&self.operator, about), 1.0);
        let solved = match self.solver.as_ref().ok_or(Failure::Diverged)? {
            Solver::Sweeps(tangent) => tangent.solve(loads, about, demand, sweeper)?,
            Solver::Direct(..) if loads.is_empty() => (about.clone(), Default::default()),
            Solver::Direct(factors, operator) => {
                let (step, quality) = factors.solve(operator, &loads, demand.error.min(DIRECT_ERROR));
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
        unknown.rounded_norm() + self.least_size
    }

    fn report(&self, unknown: &Train, run: &Run) {
        (self.report)(run, unknown.max_rank());
    }
}
