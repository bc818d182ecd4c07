//! `A u = f` on a union, by conjugate gradients.

use ftt_dense::{Matrix, least_norm};
use ftt_field::Result;
use ftt_train::{Train, Truncation, Wide};

use super::{STEP, Union, Vector};
use crate::sweep::level::{Run, State, expanded};
use crate::sweep::linear::zero;
use crate::sweep::settling::Settling;

impl Union<'_> {
    pub(super) fn solve_source(
        &self,
        run: &mut Run,
        start: Vec<Vector>,
        mut settling: Settling,
    ) -> Result<Option<State>> {
        let level = self.level;
        let lift = if run.setup.lift.is_some() { level.lift(&level.by_axis(&level.spaces()))? } else { None };
        let fixed: Vec<Train> = level
            .load()?
            .into_iter()
            .chain(lift.iter().map(|lift| self.operator.apply(lift).scaled(-1.0)))
            .collect();
        let whole = |vector: &Vector| {
            Train::combination(
                &lift.iter().chain([&vector.whole]).map(|train| (1.0, train)).collect::<Vec<_>>(),
            )
            .rounded(Truncation::to(1e-14))
        };
        let first = &self.subdomains[0];
        let zero = expanded(&zero(&first.spaces), &first.spaces);
        let mut solution = start.into_iter().next().unwrap_or_else(|| self.vector(vec![(0, zero)]));
        let mut steps: Vec<Vector> = Vec::new();
        // Conjugate gradients need one step of memory. An indefinite or unsymmetric operator needs more.
        let memory = if self.is_symmetric() && run.setup.softening == 0.0 { 1 } else { 20 };
        settling.patience += memory;
        loop {
            let residual = [&fixed[..], &[self.operator.apply(&solution.whole).scaled(-1.0)]].concat();
            let Some(mut basis) = self.corrections(run, &residual) else { break };
            if basis.is_empty() {
                settling.changes.push(0.0);
                break;
            }
            let proposed: Wide = basis.iter().map(|vector| vector.whole.norm()).sum();
            basis.extend(steps.iter().cloned());
            let scales: Vec<Wide> = basis.iter().map(|vector| vector.whole.norm()).collect();
            let load = |i: usize, _| {
                residual
                    .iter()
                    .map(|term| basis[i].whole.dot(term))
                    .sum::<Wide>()
                    .share_of(scales[i] * proposed)
            };
            let gram = Self::gram(&basis, &scales, self.is_symmetric(), |train| self.operator.apply(train));
            let weights = least_norm(gram.view(), Matrix::from_fn(basis.len(), 1, load).view(), 1e-13);
            let terms = (0..basis.len()).map(|i| (weights[(i, 0)] * proposed.share_of(scales[i]), &basis[i]));
            let step = self.combination(terms, STEP);
            solution = self.combination([(1.0, &solution), (1.0, &step)].into_iter(), self.truncation);
            let total = whole(&solution);
            // A step may be short because it was badly aimed, so what the boxes proposed counts too.
            let change = step.whole.norm().share_of(total.norm()).max(0.5 * proposed.share_of(total.norm()));
            steps.insert(0, step);
            steps.truncate(memory);
            run.report(level, total.max_rank(), None, &|| total.clone());
            if settling.is_done(change) {
                break;
            }
        }
        Ok((!settling.changes.is_empty()).then(|| {
            self.state(vec![whole(&solution)], &[solution], Vec::new(), &settling, run.setup.slowest)
        }))
    }
}
