//! The second witness: a check that shares no blind spot with the distance between two levels.
//!
//! Whatever both levels miss, their distance misses. So a result is also solved for once more on meshes graded
//! toward every face and break, and with magnified rounding errors; and the equation is asked to start elsewhere.

use ftt_dense::{add_scaled, norm};
use ftt_field::axis::Mesh;
use ftt_field::limits;
use ftt_train::sweep::{Effort, Halt};

use super::equation::Attempt;
use super::probe::{Grading, ProbeMesh, Risks};
use super::state::projection;
use super::{Equation, Request, Run, State};
use crate::discrete::{Level, Noise, Setup};

/// One pass on coarse thin elements sees only a part of what it finds; at least this much, in the hard cases.
const SEEN_SHARE: f64 = 0.4;

/// Draws of noise. The effect of one is a single random number, and may be small by luck.
const NOISE_DRAWS: u64 = 3;

/// Noise that moves the answer by this much has left it no digit, and no longer scales.
const SATURATED: f64 = 0.3;

/// A grading is adopted if what it holds is at least this share of the most that any does.
const ADOPTED_SHARE: f64 = 0.01;

/// It is adopted down to this many of its thin elements: four orders of magnitude below what the level could see.
const ADOPTED_CUTS: usize = 4;

/// What the witness found.
#[derive(Default)]
pub struct Testimony {
    /// The error that it saw, rounding apart.
    pub error: f64,
    pub rounding: f64,
    /// The rounding was measured alone. Otherwise it is only a bound, from a probe that changed the meshes too.
    pub is_rounding_measured: bool,
    /// The result that showed the error, if that is more than was allowed. The solve goes on from it.
    pub better: Option<State>,
    /// The error comes from a singular point that no mesh can be graded any closer to.
    pub is_beyond_reach: bool,
    pub layers: Vec<Layer>,
}

/// A strip beside a face or a break, in which the probe differs from what the meshes can hold.
pub struct Layer {
    pub axis: usize,
    pub ends: [f64; 2],
    /// The root mean square of the difference there, relative to that of the solution.
    pub amplitude: f64,
    /// Its family's grading that found it.
    grading: usize,
}

pub struct Witness<'a> {
    pub equation: &'a dyn Equation,
    pub setup: &'a Setup<'a>,
    pub state: &'a State,
    /// That which `state` was solved to.
    pub accuracy: f64,
}

impl Witness<'_> {
    /// Looks everywhere, and stops at the first error above `allowed`.
    pub fn testify(&self, allowed: f64, run: &mut Run) -> Attempt<Testimony> {
        let mut testimony = attempt!(self.on_graded_meshes(allowed, run));
        if testimony.better.is_none()
            && let Some(other) = attempt!(self.equation.look_elsewhere(self.state, self.accuracy, run))
        {
            let error = self.equation.distance(&self.state.transferred(self.setup, &other.meshes), &other)?;
            testimony.error = testimony.error.max(error);
            testimony.better = (error > allowed).then_some(other);
        }
        Ok(Ok(testimony))
    }

    pub fn on_graded_meshes(&self, allowed: f64, run: &mut Run) -> Attempt<Testimony> {
        let (setup, families) = (self.setup, &self.setup.families);
        let risks = Risks::new(setup, run.sweeper.careful);
        let targets = self.equation.targets(self.accuracy);
        let holding = targets.value.min(targets.slope) / (families.of_axis.len() as f64).sqrt();
        let probes: Vec<_> = families
            .with(&self.state.meshes)
            .map(|(family, mesh)| ProbeMesh::new(family, mesh, risks, holding))
            .collect();
        let meshes: Vec<Mesh> = probes.iter().map(ProbeMesh::mesh).collect();
        if meshes.iter().any(|mesh| mesh.size() > 2 * limits::FEATURES) {
            return Ok(Ok(Testimony { error: f64::INFINITY, ..Testimony::default() }));
        }
        // Nothing new to look at, and a definite operator with constant coefficients does not magnify rounding.
        if risks.edges_are_graded
            && meshes == self.state.meshes
            && setup.scales.softening + setup.scales.peclet == 0.0
            && !setup.problem.is_nonlinear()
        {
            return Ok(Ok(Testimony::default()));
        }
        let mut level = Level::new(setup, &meshes);
        let start = self.state.transferred(setup, &meshes);

        // Mostly neither the grading nor the noise does anything, and one probe shows both.
        level.set_noise(Some(Noise { seed: 0 }));
        let (mut change, mut probed) = attempt!(self.probe(&level, &start, run));
        let mut rounding = change / Noise::MAGNIFICATION;
        let is_rounding_measured = change / SEEN_SHARE + rounding > allowed;
        if is_rounding_measured {
            rounding = attempt!(self.rounding(run));
            level.set_noise(None);
            (change, probed) = attempt!(self.probe(&level, &start, run));
        }
        let error = change / SEEN_SHARE;
        // No layer can be higher than if all the change were on the thinnest element.
        let shares = meshes
            .iter()
            .flat_map(|mesh| mesh.elements.iter().map(|element| element.length() / mesh.length()));
        let values_change = if targets.value.is_finite() { change } else { change.sqrt() };
        let may_matter =
            error > allowed || values_change / shares.fold(1.0, f64::min).sqrt() > holding.max(allowed);
        let layers = if may_matter { self.layers(&probes, &probed) } else { Vec::new() };
        let is_objection = error > allowed.max(rounding / SEEN_SHARE) && error.is_finite();
        // What the points that can still be graded show of the change.
        let shown = |layer: &Layer| {
            layer.amplitude
                * ((layer.ends[1] - layer.ends[0]) / setup.problem.domain().sides()[layer.axis].length())
                    .sqrt()
        };
        let is_exhausted = probes.iter().any(ProbeMesh::is_exhausted)
            && layers.iter().all(|layer| shown(layer) < ADOPTED_SHARE * change);
        let is_beyond_reach = is_objection && (is_exhausted || probes.iter().any(ProbeMesh::is_hopeless));
        let better = is_objection
            .then(|| self.state.transferred(setup, &adopted_meshes(&probes, &layers, &families.of_axis)));
        Ok(Ok(Testimony { error, rounding, is_rounding_measured, better, is_beyond_reach, layers }))
    }

    /// The error that rounding causes.
    pub fn rounding(&self, run: &mut Run) -> Attempt<f64> {
        let mut level = Level::new(self.setup, &self.state.meshes);
        let (_, exact) = attempt!(self.probe(&level, self.state, run));
        let mut changes = Vec::new();
        for seed in 1..=NOISE_DRAWS {
            level.set_noise(Some(Noise { seed }));
            let (_, noisy) = attempt!(self.probe(&level, self.state, run));
            changes.push(self.distance(&noisy, &exact)?);
        }
        let typical = norm(&changes) / (NOISE_DRAWS as f64).sqrt();
        Ok(Ok(if typical < SATURATED { typical / Noise::MAGNIFICATION } else { 1.0 }))
    }

    /// How far one pass moves `start`, and where to.
    fn probe(&self, level: &Level, start: &State, run: &mut Run) -> Attempt<(f64, State)> {
        if !run.make_room_for(level, Some(start)) {
            return Ok(Err(Halt::OutOfRoom));
        }
        let request = Request { start: Some(start), accuracy: self.accuracy, effort: Effort::Probe };
        // Where the diffusion vanishes, what the thin elements change is too soft for a preconditioner to see.
        let mut points = self.setup.families.all.iter().flat_map(|family| &family.sharp_points);
        let careful = run.sweeper.careful;
        run.sweeper.careful |=
            points.any(|point| point.diffusion_vanishes) && !self.setup.problem.is_plainly_symmetric();
        let probed = self.equation.solve(level, request, run);
        run.sweeper.careful = careful;
        let probed = attempt!(probed);
        Ok(Ok((self.distance(start, &probed)?, probed)))
    }

    /// A distance that is not a number is no agreement.
    fn distance(&self, old: &State, new: &State) -> ftt_field::Result<f64> {
        self.equation
            .distance(old, new)
            .map(|distance| if distance.is_nan() { f64::INFINITY } else { distance })
    }

    /// What the thin elements hold of `probed` that the checked meshes cannot.
    fn layers(&self, probes: &[ProbeMesh], probed: &State) -> Vec<Layer> {
        let lost = |(fine, coarse): (&Mesh, &Mesh)| {
            let mut lost = projection(coarse, fine).times(projection(fine, coarse).view());
            add_scaled(lost.data_mut(), -1.0, ftt_dense::Matrix::identity(fine.size()).data());
            lost
        };
        let lost: Vec<_> = probed.meshes.iter().zip(&self.state.meshes).map(lost).collect();
        let of_axis = &self.setup.families.of_axis;
        let mut layers = Vec::new();
        for (axis, rows) in probed.feature_rows() {
            let (mesh, family) = (&probed.meshes[of_axis[axis]], of_axis[axis]);
            let (rows, offsets) = (lost[family].times(rows.view()), mesh.offsets());
            for (grading, Grading { point, cuts }) in probes[family].gradings.iter().enumerate() {
                let ends = [point.position.min(cuts[0]), point.position.max(cuts[0])];
                let inside = mesh
                    .elements
                    .iter()
                    .enumerate()
                    .filter(|(_, element)| ends[0] <= element.lower && element.upper <= ends[1]);
                let amplitudes = inside.map(|(k, element)| {
                    norm(&rows.data()[offsets[k] * rows.columns()..offsets[k + 1] * rows.columns()])
                        * (mesh.length() / element.length()).sqrt()
                });
                layers.push(Layer { axis, ends, amplitude: amplitudes.fold(0.0, f64::max), grading });
            }
        }
        layers
    }
}

/// Graded where the probe found something.
fn adopted_meshes(probes: &[ProbeMesh], layers: &[Layer], family_of_axis: &[usize]) -> Vec<Mesh> {
    let most = layers.iter().map(|layer| layer.amplitude).fold(0.0, f64::max);
    let adopted = |(family, probe): (usize, &ProbeMesh)| {
        probe.adopted(|grading| {
            let mut found = layers
                .iter()
                .filter(|layer| family_of_axis[layer.axis] == family && layer.grading == grading);
            let Grading { point, cuts } = &probe.gradings[grading];
            // The levels take it on from there, and the witness will be asked again.
            let depth = (cuts[cuts.len().min(ADOPTED_CUTS) - 1] - point.position).abs();
            found.any(|layer| layer.amplitude >= ADOPTED_SHARE * most).then_some(depth)
        })
    };
    probes.iter().enumerate().map(adopted).collect()
}
