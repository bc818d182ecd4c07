//! Sweeps on the output layers of sine networks.
//!
//! The polynomial solution is the richer space that measures the error. It also shows which hidden layers
//! are wide and fast enough on each axis. Network features are nearly dependent, so they are expanded in
//! polynomials and made orthonormal there; done on sampled values, that would lose half the digits.

use std::sync::Arc;

use ftt_dense::{Matrix, Svd, add_scaled, norm, r_factor, svd};
use ftt_engine::Shape;
use ftt_field::axis::Mesh;
use ftt_field::expansion::{Expansion, Features, SineFeatures};
use ftt_field::{Error, Result, Stop, limits};
use ftt_train::Train;
use ftt_train::sweep::{Effort, Sweeper};

use crate::adapt::{Equation, Outcome, Request, Run, State};
use crate::discrete::{Family, Level, Setup, Space, Spaces, constrained, derivatives, jump, jumps, value_at};
use crate::training::Initialisation;

/// Each is half as wide again as the last.
const WIDTHS: [usize; 7] = [16, 24, 36, 56, 84, 128, 200];

/// Singular values of the features below this share are mostly rounding.
const NOISE: f64 = 1e-13;

/// The rounding of one output weight.
const WEIGHT_ROUNDING: f64 = 1e-16;

/// Half a wave across the axis, in a network's coordinates, is about this frequency twice over.
const LEAST_FREQUENCY: f64 = 3.0;

/// The networks may miss by this share of the tolerance, and their sweeps by [`SWEEP_SHARE`] of that.
const MISS_SHARE: f64 = 0.1;
const SWEEP_SHARE: f64 = 1.0 / 3.0;

/// Where slopes count, the values must be this much closer than the slopes' target.
const SLOPE_MARGIN: f64 = 0.03;

/// What is aimed at when the polynomial solve was stopped before it had an estimate.
const UNKNOWN_ERROR: f64 = 1e-3;

/// A network's features, in the polynomials of `mesh`.
struct Network {
    sine: SineFeatures,
    mesh: Mesh,
    /// `[Legendre coefficient] × [feature]`
    expansion: Matrix,
    /// Its SVD, cut where the output weights would grow so large that their rounding shows.
    factors: Svd,
    /// How far it is from holding the solution's functions.
    miss: f64,
}

pub struct Networks {
    by_family: Vec<Network>,
    /// The polynomial solution that they were chosen to hold.
    pub reference: State,
}

/// For each family, the functions that the solution uses on its axes, as rows weighted by that use.
fn used_functions(setup: &Setup, state: &State) -> Vec<Matrix> {
    let mut used: Vec<Matrix> = state.meshes.iter().map(|mesh| Matrix::zeros(0, mesh.size())).collect();
    for mode in &state.modes {
        for (features, &family) in mode.feature_rows().zip(setup.families.of_axis.iter().rev()) {
            let mut rows = features.t().to_matrix().into_data();
            rows.extend(used[family].data());
            used[family] = r_factor(Matrix::new(rows.len() / features.rows(), features.rows(), rows).view());
        }
    }
    used
}

impl Network {
    /// With random hidden layers. `used` are the functions to hold, on the mesh `old`.
    fn draw(
        sweeper: &mut Sweeper,
        family: &Family,
        (old, used): (&Mesh, &Matrix),
        width: usize,
        frequency: f64,
    ) -> Option<Self> {
        let mut hidden =
            Initialisation::Frequencies(vec![frequency]).draw(Shape::new(1, width, 0), &mut sweeper.rng);
        hidden.truncate(SineFeatures::hidden_count(width));
        let sine =
            SineFeatures { interval: family.axis.interval, vanishing: family.vanishing, width, hidden };
        let mesh =
            Some(sine.mesh().overlay(old, usize::max)).filter(|mesh| mesh.size() <= limits::FEATURES)?;
        let rule = mesh.quadrature();
        let projector = mesh.projector(&rule);
        let expansion = projector.times(sine.sample(&rule.nodes, 0).view());

        // The last singular vectors are largely rounding, which must not break continuity or a boundary value.
        let mut conditions = jumps(&mesh);
        conditions.extend(
            (0..2).filter(|&end| family.vanishing[end]).map(|end| value_at(&mesh, family.edges[end])),
        );
        let conforming = constrained(Matrix::identity(mesh.size()).view(), &conditions).0;
        let factors = svd(conforming.t().times(expansion.view()).view());
        let rank = factors.values.partition_point(|&value| value > NOISE * factors.values[0]);
        let factors = factors.truncated(rank);
        let factors = Svd { left: conforming.times(factors.left.view()), ..factors };

        let mut missed = used.times(old.sample(&rule.nodes, 0).t()).times(projector.t());
        let held = missed.times(factors.left.view());
        add_scaled(missed.data_mut(), -1.0, held.times(factors.left.t()).data());
        let growth: Vec<f64> = factors.values.iter().map(|value| factors.values[0] / value).collect();
        let rounding = WEIGHT_ROUNDING * norm(held.scale_columns(&growth).data());
        let miss = (norm(missed.data()) + rounding) / norm(used.data()).max(f64::MIN_POSITIVE);
        Some(Self { sine, mesh, expansion, factors, miss })
    }

    /// The narrowest network that misses by at most `target`, or the best found.
    fn search(
        sweeper: &mut Sweeper,
        family: &Family,
        (mesh, used): (&Mesh, &Matrix),
        target: f64,
    ) -> Option<Self> {
        let slope = norm(derivatives(mesh, used).data()) / norm(used.data());
        let typical = (slope * mesh.length() / 2.0).max(LEAST_FREQUENCY);
        let mut best: Option<Self> = None;
        for width in WIDTHS {
            // The second layer's harmonics reach a few times the first's frequencies.
            for frequency in [typical.min(width as f64), width as f64 / 4.0] {
                let network = Self::draw(sweeper, family, (mesh, used), width, frequency);
                best = best.into_iter().chain(network).min_by(|a, b| a.miss.total_cmp(&b.miss));
                if best.as_ref().is_some_and(|best| best.miss <= target || sweeper.must_stop()) {
                    return best;
                }
            }
        }
        best
    }

    fn space(&self, family: &Family) -> Arc<Space> {
        let periodic = family.axis.is_periodic().then(|| jump(&self.mesh, self.mesh.elements.len() - 1, 0));
        let is_built_in = |wall: &f64| (0..2).any(|end| family.vanishing[end] && family.edges[end] == *wall);
        let pins: Vec<f64> = family.axis.walls().filter(|wall| !is_built_in(wall)).collect();
        Arc::new(Space::within(&self.mesh, self.factors.left.view(), Vec::from_iter(periodic), &pins))
    }

    /// From Legendre coefficients to output weights, in two steps: their product would lose the digits that they keep.
    fn output_maps(&self) -> [Matrix; 2] {
        let inverses: Vec<f64> = self.factors.values.iter().map(|value| 1.0 / value).collect();
        [self.factors.left.t().to_matrix().scale_rows(&inverses), self.factors.right.t().to_matrix()]
    }
}

impl Networks {
    fn output_weights(&self, setup: &Setup, train: &Train) -> Train {
        let maps: Vec<_> = self.by_family.iter().map(Network::output_maps).collect();
        train.map(|axis, core| {
            let [first, second] = &maps[setup.families.of_axis[axis]];
            core.mapped(first.view()).mapped(second.view())
        })
    }

    /// The FTTNN that has these Legendre coefficients.
    pub fn expansion(&self, setup: &Setup, train: &Train) -> Expansion {
        let features: Vec<_> =
            self.by_family.iter().map(|network| Arc::new(Features::Sine(network.sine.clone()))).collect();
        Expansion::new(setup.families.by_axis(&features), self.output_weights(setup, train))
    }

    /// The Legendre coefficients of that FTTNN as it will be stored, with the rounding of its weights.
    fn as_stored(&self, setup: &Setup, train: &Train) -> Train {
        let expansion = |axis: usize| self.by_family[setup.families.of_axis[axis]].expansion.view();
        self.output_weights(setup, train).map(|axis, core| core.mapped(expansion(axis)))
    }
}

/// Solves again on networks that suit the polynomial `reference`, and measures the result against it.
pub fn solve(
    equation: &dyn Equation,
    setup: &Setup,
    reference: Outcome,
    tolerance: f64,
    run: &mut Run,
) -> Result<(Outcome, Networks)> {
    let families = &setup.families;
    let aim = MISS_SHARE * tolerance.max(reference.estimate.unwrap_or(UNKNOWN_ERROR));
    let targets = equation.targets(aim);
    let target = targets.value.min(SLOPE_MARGIN * targets.slope) / (families.of_axis.len() as f64).sqrt();
    let too_rough =
        || Error::unsupported("fttnn-sweep", "its solution is too rough for sine networks; use spectral");
    let mut networks = Vec::new();
    for ((family, mesh), used) in
        families.with(&reference.state.meshes).zip(used_functions(setup, &reference.state))
    {
        networks
            .push(Network::search(&mut run.sweeper, family, (mesh, &used), target).ok_or_else(too_rough)?);
    }

    let meshes: Vec<Mesh> = networks.iter().map(|network| network.mesh.clone()).collect();
    let spaces: Vec<_> =
        networks.iter().zip(&families.all).map(|(network, family)| network.space(family)).collect();
    let level = Level::new(setup, &meshes).in_spaces(Spaces::new(families.by_axis(&spaces)));
    let start = reference.state.transferred(setup, &meshes);
    let request = Request { start: Some(&start), accuracy: SWEEP_SHARE * aim, effort: Effort::Thorough };
    let solved = equation.solve(&level, request, run)?.ok();
    let is_solved = solved.is_some();
    let state = solved.unwrap_or_else(|| start.clone());

    let networks = Networks { by_family: networks, reference: reference.state };
    let mut stored = state.clone();
    stored.modes[0] = networks.as_stored(setup, &state.modes[0].expanded()).into();
    let gap = equation.distance(&stored, &start)? + equation.floors(&start).rounding;
    let estimate = reference.estimate.map(|error| error + gap).filter(|error| error.is_finite() && is_solved);
    let stop = match reference.stop {
        Stop::ToleranceMet if estimate.is_none_or(|estimate| estimate > tolerance) => {
            run.reporter.observer.stop().unwrap_or(Stop::FeatureLimit)
        }
        other => other,
    };
    Ok((Outcome { state, estimate, stop, layers: reference.layers }, networks))
}
