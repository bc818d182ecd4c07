//! Sweeps on the output layers of sine networks.
//!
//! The polynomial solution is the richer space that measures the error. It also shows which hidden layers
//! are wide and fast enough on each axis. Network features are nearly dependent, so they are expanded in
//! polynomials and made orthonormal there; done on sampled values, that would lose half the digits.

use std::sync::Arc;

use ftt_dense::{Matrix, Svd, add_scaled, norm, r_factor, svd};
use ftt_engine::Shape;
use ftt_field::axis::Mesh;
use ftt_field::expansion::{Features, SineFeatures};
use ftt_field::{Result, Stop, limits};

use super::adapt::{Outcome, distance, floors, solve_in};
use super::family::Family;
use super::level::{Level, Request, Run};
use super::space::{Space, constrained, derivatives, jump, jumps, value_at};
use crate::training::Initialisation;

const WIDTHS: [usize; 7] = [16, 24, 36, 56, 84, 128, 200];

/// A network's features, in the polynomials of `mesh`.
struct Candidate {
    sine: SineFeatures,
    mesh: Mesh,
    /// `[Legendre coefficient] × [feature]`
    expansion: Matrix,
    /// Its SVD, cut where the output weights would grow so large that their rounding shows.
    factors: Svd,
    /// How far it is from holding the solution's functions.
    miss: f64,
}

/// For each family, the functions that the solution uses on its axes, as rows weighted by that use.
fn used_functions(run: &Run, reference: &Outcome) -> Vec<Matrix> {
    let mut used: Vec<Matrix> = reference.meshes.iter().map(|mesh| Matrix::zeros(0, mesh.size())).collect();
    for mode in &reference.state.modes {
        for (core, &family) in mode.centres().zip(run.setup.family_of.iter().rev()) {
            let mut rows = core.by_feature().t().to_matrix().into_data();
            rows.extend(used[family].data());
            used[family] = r_factor(Matrix::new(rows.len() / core.size, core.size, rows).view());
        }
    }
    used
}

impl Candidate {
    fn draw(
        run: &mut Run,
        family: &Family,
        (old, used): (&Mesh, &Matrix),
        width: usize,
        frequency: f64,
    ) -> Option<Self> {
        let mut hidden =
            Initialisation::Frequencies(vec![frequency]).draw(Shape::new(1, width, 0), &mut run.rng);
        hidden.truncate(SineFeatures::hidden_count(width));
        let sine =
            SineFeatures { interval: family.interval, vanishing: family.ends.vanishing, width, hidden };
        let mesh =
            Some(sine.mesh().overlay(old, usize::max)).filter(|mesh| mesh.size() <= limits::FEATURES)?;
        let rule = mesh.quadrature();
        let projector = mesh.projector(&rule);
        let expansion = projector.times(sine.sample(&rule.nodes, 0).view());
        // The last singular vectors are largely rounding, which must not break continuity or a boundary value.
        let mut conditions = jumps(&mesh);
        conditions.extend(
            (0..2).filter(|&end| family.ends.vanishing[end]).map(|end| value_at(&mesh, family.edges[end])),
        );
        let conforming = constrained(Matrix::identity(mesh.size()).view(), &conditions).0;
        let factors = svd(conforming.t().times(expansion.view()).view());
        let rank = factors.values.partition_point(|&value| value > 1e-13 * factors.values[0]);
        let factors = factors.truncated(rank);
        let factors = Svd { left: conforming.times(factors.left.view()), ..factors };

        let mut wanted = used.times(old.sample(&rule.nodes, 0).t()).times(projector.t());
        let held = wanted.times(factors.left.view());
        let weights = held
            .clone()
            .scale_columns(&factors.values.iter().map(|value| factors.values[0] / value).collect::<Vec<_>>());
        add_scaled(wanted.data_mut(), -1.0, held.times(factors.left.t()).data());
        let miss =
            (norm(wanted.data()) + 1e-16 * norm(weights.data())) / norm(used.data()).max(f64::MIN_POSITIVE);
        Some(Self { sine, mesh, expansion, factors, miss })
    }

    /// The narrowest network that misses by at most `target`, or the best found.
    fn search(run: &mut Run, family: &Family, (mesh, used): (&Mesh, &Matrix), target: f64) -> Option<Self> {
        let typical =
            (norm(derivatives(mesh, used).data()) / norm(used.data()) * mesh.length() / 2.0).max(3.0);
        let mut best: Option<Self> = None;
        for width in WIDTHS {
            // The second layer's harmonics reach a few times the first's frequencies.
            for frequency in [typical.min(width as f64), width as f64 / 4.0] {
                let candidate = Self::draw(run, family, (mesh, used), width, frequency);
                best = best.into_iter().chain(candidate).min_by(|a, b| a.miss.total_cmp(&b.miss));
                if best.as_ref().is_some_and(|best| best.miss <= target || run.must_stop()) {
                    return best;
                }
            }
        }
        best
    }

    fn space(&self, family: &Family) -> Space {
        let periodic = family.ends.periodic.then(|| jump(&self.mesh, self.mesh.elements.len() - 1, 0));
        let pins: Vec<f64> = (0..2)
            .filter(|&end| family.ends.dirichlet[end] && !family.ends.vanishing[end])
            .map(|end| family.edges[end])
            .collect();
        Space::new(&self.mesh, self.factors.left.view(), Vec::from_iter(periodic), &pins)
    }

    /// From Legendre coefficients to output weights, in two steps: their product would lose the digits that they keep.
    fn output_maps(&self) -> [Matrix; 2] {
        let inverses: Vec<f64> = self.factors.values.iter().map(|value| 1.0 / value).collect();
        [self.factors.left.t().to_matrix().scale_rows(&inverses), self.factors.right.t().to_matrix()]
    }
}

/// Solves again on networks that suit the polynomial `reference`, and measures the result against it.
pub fn solve(run: &mut Run, reference: Outcome) -> Result<Outcome> {
    let (setup, tolerance) = (run.setup, run.settings.tolerance);
    let aim = tolerance.max(reference.estimate.unwrap_or(1e-3)) / 10.0;
    let target = if setup.eigenpairs().is_some() { 0.03 * aim.sqrt() } else { aim }
        / (setup.family_of.len() as f64).sqrt();
    let mut candidates = Vec::new();
    for ((family, mesh), used) in
        setup.families.iter().zip(&reference.meshes).zip(used_functions(run, &reference))
    {
        let too_fine = || {
            crate::Error::unsupported(
                "fttnn-sweep",
                "its solution is too rough for sine networks; use spectral",
            )
        };
        candidates.push(Candidate::search(run, family, (mesh, &used), target).ok_or_else(too_fine)?);
    }
    let meshes: Vec<Mesh> = candidates.iter().map(|candidate| candidate.mesh.clone()).collect();
    let spaces: Vec<_> = candidates
        .iter()
        .zip(&setup.families)
        .map(|(candidate, family)| Arc::new(candidate.space(family)))
        .collect();
    let start = reference.state.transferred(setup, &reference.meshes, &meshes);
    let request = Request { start: Some(&start), accuracy: aim / 3.0, thorough: true };
    let solved = solve_in(run, &Level::new(setup, &meshes), &spaces, request)?;
    let state = solved.clone().unwrap_or_else(|| start.clone());

    // The error is that of the networks as they will be stored, with the rounding of their weights.
    let maps: Vec<_> = candidates.iter().map(|candidate| Arc::new(candidate.output_maps())).collect();
    let mut stored = state.clone();
    stored.modes[0] = state.modes[0].map(|axis, core| {
        let family = setup.family_of[axis];
        core.mapped(maps[family][0].view())
            .mapped(maps[family][1].view())
            .mapped(candidates[family].expansion.view())
    });
    let gap = distance(run, &meshes, &stored, &start)? + floors(run, &start)[1];
    let estimate =
        reference.estimate.map(|own| own + gap).filter(|estimate| estimate.is_finite() && solved.is_some());
    let stop = match reference.stop {
        Stop::ToleranceMet if estimate.is_none_or(|estimate| estimate > tolerance) => {
            run.observer.stop().unwrap_or(Stop::FeatureLimit)
        }
        other => other,
    };
    let features: Vec<_> =
        candidates.into_iter().map(|candidate| Arc::new(Features::Sine(candidate.sine))).collect();
    let networks =
        setup.family_of.iter().map(|&family| (features[family].clone(), maps[family].clone())).collect();
    Ok(Outcome { meshes, state, estimate, stop, networks: Some(networks) })
}
