//! The loop of passes, and when it ends. Its thresholds were chosen by trial.

use ftt_train::Truncation;
use quad::Cuboid;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::candidate::Candidate;
use super::peaks::Peaks;
use super::pivots::{Hints, Pivots};
use super::target::Target;
use super::witnesses::{POINTS, Verdict, Witnesses};
use super::{frugal, hills, meshes};
use crate::axis::Mesh;
use crate::error::{Error, Result};
use crate::expansion::Expansion;
use crate::field::Field;
use crate::limits;
use crate::separate::search::{Search, random_point, search};
use crate::stop::{Interrupt, Stop};

/// Any formula may reach this rank. A smooth one may pass it while one pass stays within `PASS_WORK`.
pub const USUAL_RANK: usize = 120;
const PASS_WORK: f64 = 8e9;

/// Roughly ten seconds of evaluations and eliminations.
const MAX_WORK: f64 = 3e10;
const MAX_PASSES: usize = 40;

/// Passes that neither raise the rank nor halve the error, before the search ends.
const MAX_STALLS: usize = 4;

/// The first pass cuts at this share of the tolerance, and a stall divides the cut by `TIGHTENING`.
const FIRST_CUT: f64 = 0.25;
const TIGHTENING: f64 = 8.0;

/// Meshes are enriched for no less than this share of the present error, which may have another cause.
const MESH_LEAD: f64 = 1e-4;

/// A formula with an `if` across the axes has a jump that no mesh resolves, unless its error falls below this.
const KINKED: f64 = 1e-2;

/// Random points whose fibres choose the first meshes. Those below `FAINT_GUIDE` of the highest peak do not.
const RANDOM_GUIDES: usize = 4;
const FAINT_GUIDE: f64 = 1e-8;

/// The heaviest so many peaks guide the meshes and are offered as pivots. The rest are only watched.
const LEADING_PEAKS: usize = 32;

/// For one pass each way all leading peaks count alike, since the best half of one may belong to a heavier.
const EVEN_PASSES: usize = 2;

/// Then they count as this many times their mass, since widths along the axes understate a slanted peak.
/// So do the worst witnesses, which stand for a small part of their fibres.
const PEAK_MARGIN: f64 = 1e6;
const WITNESS_MARGIN: f64 = 1e2;

/// The witnesses that steer a pass, when points are spread and when they follow the mass.
const WORST_SPREAD: usize = 4;
const WORST_FOLLOWING: usize = 16;

/// Points that follow the mass are drawn for each pass, so those that only steer are fewer than those that judge.
/// Spread points are then a quarter as many.
const STEERING_POINTS: usize = 400;
const JUDGING_POINTS: usize = 1500;

/// While the error is above `FAR_OFF` tolerances it need only be seen, and fewer still will do.
const EARLY_POINTS: usize = 128;
const FAR_OFF: f64 = 1e3;

/// Judges may find this many tolerances, which callers allow for, before the passes go on.
const JUDGES_SLACK: f64 = 1.5;

/// A function of some axes, as a rounded train of Legendre coefficients.
pub struct Crossed {
    pub axes: Vec<usize>,
    pub expansion: Expansion,
    pub spectra: Vec<Vec<f64>>,
    /// The relative L² error, at points that played no part.
    pub error: f64,
    pub passes: usize,
    /// Where the function may do something sudden, on its own axes.
    pub search: Search,
}

/// `max_rank` is the most that the caller can use.
pub fn cross(
    field: &Field,
    cell: &Cuboid,
    tolerance: f64,
    max_rank: usize,
    interrupt: &dyn Interrupt,
) -> Result<Crossed> {
    let target = Target::new(field, cell);
    // A jump across the axes has no low rank, and more of it would only cost time.
    let max_rank = if target.may_jump { max_rank.min(USUAL_RANK) } else { max_rank };
    Cross::new(&target, tolerance, max_rank).run(interrupt).map_err(|error| naming(field, error))
}

/// As [`cross`], with no limit on rank but the general one. Code that takes batches is first tried in the way that
/// needs the fewest values. That gives each axis one polynomial, however high its degree.
pub fn cross_frugally(
    field: &Field,
    cell: &Cuboid,
    tolerance: f64,
    interrupt: &dyn Interrupt,
) -> Result<Crossed> {
    let target = Target::new(field, cell);
    if !target.is_batched || target.may_jump {
        return cross(field, cell, tolerance, limits::RANK, interrupt);
    }
    let mut cross = Cross::new(&target, tolerance, limits::RANK);
    let Cross { spread, found, fallback, rng, .. } = &mut cross;
    let rounds = spread
        .as_mut()
        .and_then(|judges| frugal::run(&target, tolerance, (judges, found), fallback, interrupt, rng));
    match cross.fallback.take_if(|_| rounds.is_some() || interrupt.stop().is_some()) {
        Some(best) => Ok(cross.conclude(best, rounds.unwrap_or(0))),
        None => cross.run(interrupt).map_err(|error| naming(field, error)),
    }
}

fn naming(field: &Field, error: Error) -> Error {
    match error {
        Error::Invalid(cause) => Error::Invalid(format!("in `{field:?}`: {cause}")),
        other => other,
    }
}

struct Cross<'a> {
    target: &'a Target,
    tolerance: f64,
    max_rank: usize,
    search: Search,
    found: Peaks,
    /// `None` if the function's mass lies where spread points do not fall, so that witnesses must follow it.
    spread: Option<Witnesses>,
    /// The best train so far, in case a batched function stops answering, as it does when its budget is spent.
    fallback: Option<Candidate>,
    rng: ChaCha8Rng,
}

impl<'a> Cross<'a> {
    fn new(target: &'a Target, tolerance: f64, max_rank: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut search = search(&target.field, &target.sides, &mut rng);
        let mut found = Peaks::among(&search.spots, &target.field, &target.sides);
        let witnesses = Witnesses::new(&target.program, &target.sides, &found, POINTS, &mut rng);
        let is_concentrated = witnesses.miss_the_mass(&found);
        if is_concentrated && target.has_code {
            search.spots.extend(hills::tops(target, witnesses.spread()));
            found = Peaks::among(&search.spots, &target.field, &target.sides);
        }
        let spread = (!is_concentrated).then_some(witnesses);
        Self { target, tolerance, max_rank, search, found, spread, fallback: None, rng }
    }

    fn run(mut self, interrupt: &dyn Interrupt) -> Result<Crossed> {
        let mut pivots = Pivots::new(self.target, self.spread.is_none());
        let outcome = self.converge(&mut pivots, interrupt);
        // The latest judges may know of a fault that those of the fallback missed, unless they got no values.
        if let (Some(kept), Some(judges)) = (&mut self.fallback, &self.spread)
            && interrupt.stop() == Some(Stop::TimeLimit)
        {
            kept.error = kept.error.max(judges.judge(&kept.expansion, 0).error);
        }
        let is_better = |kept: &mut Candidate| !outcome.as_ref().is_ok_and(|last| last.error <= kept.error);
        let best = self
            .fallback
            .take_if(|kept| interrupt.stop().is_some() && is_better(kept))
            .map_or(outcome, Ok)?;
        Ok(self.conclude(best, pivots.passes))
    }

    fn conclude(self, Candidate { expansion, spectra, error }: Candidate, passes: usize) -> Crossed {
        Crossed { axes: self.target.axes.clone(), expansion, spectra, error, passes, search: self.search }
    }

    fn converge(&mut self, pivots: &mut Pivots, interrupt: &dyn Interrupt) -> Result<Candidate> {
        let follows_mass = self.spread.is_none();
        let mut meshes = meshes::through(self.target, &self.guides(), &[], self.tolerance)?;
        if self.is_smooth(&meshes) {
            let Target { program, sides, .. } = self.target;
            self.spread = Some(Witnesses::for_smooth(program, sides, &self.found.seeds, &mut self.rng));
        }
        let mut threshold = FIRST_CUT * self.tolerance;
        let mut worst = Vec::new();
        let mut best: Option<Candidate> = None;
        let mut highest_rank = 0;
        let mut stalls = 0;
        Ok(loop {
            let hints = self.hints(&worst, pivots.passes);
            let pass = pivots.pass(&meshes, &hints, threshold, self.rank_limit(&meshes), &mut self.rng)?;
            let is_last = pivots.passes == MAX_PASSES || pivots.work > MAX_WORK || interrupt.stop().is_some();
            // While a rank still leaps, the error is not worth its measurement, unless that must show the way.
            let is_leaping = !is_last && !follows_mass && pivots.are_hungry();
            if is_leaping && !self.target.is_batched {
                continue;
            }
            let (train, spectra) = pass.into_rounded_train(&meshes, Truncation::to(threshold / 2.0));
            let expansion = Expansion::polynomial(meshes.clone(), train);
            let mut verdict = self.steer(&expansion, best.as_ref().map_or(1.0, |best| best.error));
            let steered_error = verdict.error;
            if steered_error <= self.tolerance {
                // Witnesses that have chosen pivots no longer judge, nor do a few that may have been lucky.
                if follows_mass || best.is_some() {
                    verdict = self.judge(&expansion);
                } else if let Some(judges) = self.spread.as_mut().filter(|_| self.target.has_code) {
                    judges.pursue(self.target, &expansion, self.tolerance, &mut self.rng);
                    verdict = judges.judge(&expansion, WORST_SPREAD);
                }
                if verdict.error <= JUDGES_SLACK * self.tolerance {
                    break Candidate { expansion, spectra, error: verdict.error };
                }
            }
            if self.target.is_batched {
                let kept = Candidate {
                    expansion: expansion.clone(),
                    spectra: spectra.clone(),
                    error: verdict.error,
                };
                kept.offer_to(&mut self.fallback);
            }
            // Where values may be dear, no pass is taken that the error does not call for.
            if is_leaping && steered_error > self.tolerance {
                continue;
            }
            let Verdict { error, .. } = verdict;
            worst = verdict.worst;
            let is_growing = expansion.train.max_rank() > highest_rank + 1;
            highest_rank = highest_rank.max(expansion.train.max_rank());
            let stalled = !is_growing && best.as_ref().is_some_and(|best| error > best.error / 2.0);
            stalls += usize::from(stalled);
            if error < KINKED || !self.target.may_jump {
                meshes::enrich(&mut meshes, &expansion.train, self.tolerance.max(MESH_LEAD * error.min(1.0)));
            }
            let better =
                best.filter(|best| best.error <= error).unwrap_or(Candidate { expansion, spectra, error });
            if is_last || stalls > MAX_STALLS {
                // No search leads fresh witnesses back to a narrow fault that the old ones found in code.
                let seen = if self.target.has_code { better.error } else { 0.0 };
                break Candidate { error: self.judge(&better.expansion).error.max(seen), ..better };
            }
            if stalled {
                let guides: Vec<_> =
                    worst.iter().take(WORST_SPREAD).map(|(point, _)| point.clone()).collect();
                threshold /= TIGHTENING;
                // A kink in code lies inside an element, whose error its last coefficients understate.
                let aim = if self.target.has_code { self.tolerance / TIGHTENING } else { self.tolerance };
                meshes = meshes::through(self.target, &guides, &meshes, aim)?;
            }
            best = Some(better);
        })
    }

    /// Whether the search found no peak, and one polynomial resolves the fibres along each axis.
    fn is_smooth(&self, meshes: &[Mesh]) -> bool {
        let may_hide = self.target.may_jump || self.target.is_opaque || self.search.is_partial;
        self.spread.is_some()
            && !may_hide
            && self.found.peaks.is_empty()
            && meshes.iter().all(|mesh| mesh.elements.len() == 1)
    }

    fn leading_peaks(&self) -> impl Iterator<Item = Vec<f64>> {
        self.found.points().take(LEADING_PEAKS).cloned()
    }

    /// The points whose fibres choose the first meshes.
    fn guides(&mut self) -> Vec<Vec<f64>> {
        let Target { program, sides, .. } = self.target;
        let size = |point: &Vec<f64>| program.run(point, sides.len())[(0, 0)].abs();
        let mut guides: Vec<_> =
            (0..RANDOM_GUIDES).map(|_| random_point(sides, true, &mut self.rng)).collect();
        if let Some(height) = self.found.points().next().filter(|_| self.spread.is_none()).map(size) {
            guides.retain(|guide| size(guide) > FAINT_GUIDE * height);
        }
        guides.into_iter().chain(self.found.seeds.iter().cloned()).chain(self.leading_peaks()).collect()
    }

    fn hints(&self, worst: &[(Vec<f64>, f64)], passes: usize) -> Hints {
        let peaks = &self.found.peaks;
        let leading = peaks.iter().take(LEADING_PEAKS).map(|peak| {
            let share = if passes < EVEN_PASSES {
                1.0
            } else {
                PEAK_MARGIN * (peak.log_mass - peaks[0].log_mass).exp()
            };
            (peak.point.clone(), share.min(1.0))
        });
        let worst = worst.iter().map(|(point, share)| (point.clone(), (WITNESS_MARGIN * share).min(1.0)));
        Hints { plain: self.found.seeds.clone(), urged: leading.chain(worst).collect() }
    }

    /// A pass costs the cube of the rank for each node of an inner axis.
    fn rank_limit(&self, meshes: &[Mesh]) -> usize {
        let inner_nodes: usize = meshes.iter().skip(1).rev().skip(1).map(Mesh::size).sum();
        ((PASS_WORK / inner_nodes.max(1) as f64).cbrt() as usize).max(USUAL_RANK).min(self.max_rank)
    }

    fn steer(&mut self, expansion: &Expansion, last_error: f64) -> Verdict {
        match &self.spread {
            Some(witnesses) => witnesses.judge(expansion, WORST_SPREAD),
            None if last_error > FAR_OFF * self.tolerance => self.follow(expansion, EARLY_POINTS),
            None => self.follow(expansion, STEERING_POINTS),
        }
    }

    /// By fresh points. Where the search missed peaks, a fresh one must find none that the train lacks.
    fn judge(&mut self, expansion: &Expansion) -> Verdict {
        let Target { field, program, sides, .. } = self.target;
        if self.search.is_partial {
            self.search.spots.extend(search(field, sides, &mut self.rng).spots);
            self.found = Peaks::among(&self.search.spots, field, sides);
        }
        let mut judges = match self.spread {
            Some(_) => Witnesses::new(program, sides, &self.found, POINTS, &mut self.rng),
            None => self.followers(expansion, JUDGING_POINTS),
        };
        judges.pursue(self.target, expansion, self.tolerance, &mut self.rng);
        if self.spread.is_none() {
            return judges.judge(expansion, WORST_FOLLOWING);
        }
        self.spread.insert(judges).judge(expansion, WORST_SPREAD)
    }

    fn follow(&mut self, expansion: &Expansion, count: usize) -> Verdict {
        self.followers(expansion, count).judge(expansion, WORST_FOLLOWING)
    }

    fn followers(&mut self, expansion: &Expansion, count: usize) -> Witnesses {
        let Target { program, sides, .. } = self.target;
        let witnesses = Witnesses::new(program, sides, &self.found, count / 4, &mut self.rng);
        witnesses.following(expansion, program, count, &mut self.rng)
    }
}

#[test]
fn a_smooth_batched_function_takes_fewer_values_frugally() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    // The first and last axes meet only across the others.
    let function = |x: &[f64]| (x[1] + x[2]).cos() + x[3] / (1.0 + x[0] * x[4]);
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let field = Field::from_batches(5, move |points| {
        counter.fetch_add(points.len() / 5, Ordering::Relaxed);
        Some(points.chunks(5).map(function).collect())
    });
    let cell = Cuboid::new(&[[0.0, 1.0]; 5]).unwrap();
    let crossed = cross_frugally(&field, &cell, 1e-9, &()).unwrap();
    let frugal_calls = calls.swap(0, Ordering::Relaxed);
    cross(&field, &cell, 1e-9, USUAL_RANK, &()).unwrap();
    assert!(2 * frugal_calls < calls.load(Ordering::Relaxed), "{frugal_calls} against {calls:?}");
    let point = [0.9, 0.1, 0.4, 0.7, 0.8];
    assert!((crossed.expansion.values(&point)[0] - function(&point)).abs() < 1e-8);
}
