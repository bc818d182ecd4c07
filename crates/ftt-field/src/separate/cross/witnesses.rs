//! The points that judge a cross approximation. Its counts and thresholds were chosen by trial.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use ftt_dense::norm;
use quad::Interval;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;

use super::mass::{Mass, log_sum};
use super::peaks::Peaks;
use super::pursuit::{Pursuit, STARTS};
use super::shuffle::{SHARING, Shuffle};
use super::target::Target;
use crate::axis::Mesh;
use crate::expansion::Expansion;
use crate::field::Program;
use crate::sample::weighted_choice;
use crate::separate::search::{Extent, random_point, toward_ends};

/// Enough to measure an error that is spread out to within a few per cent.
pub const POINTS: usize = 1000;

/// One spread point in this many leans toward the faces.
const LEANING: usize = 4;

/// Boxes close in on a seed by this ratio, down to 3e-6 of the sides, with this many points in each.
const SHELL_RATIO: f64 = 0.35;
const SHELLS: i32 = 12;
const SHELL_POINTS: usize = 6;

/// Round a seed of a smooth function nothing is narrower than this many shells, and each has so many strata.
const SMOOTH_SHELLS: i32 = 3;
const SHELL_STRATA: usize = 2;

/// The heaviest peaks get shells too, since their tails may be long.
const SHELLED_PEAKS: usize = 2;

/// The next get `PEAK_POINTS` in each of these multiples of their extent, and the rest one point.
const BOXED_PEAKS: usize = 24;
const PEAK_BOXES: [f64; 3] = [0.5, 1.0, 2.0];
const PEAK_POINTS: usize = 3;

/// Spread points measure an error below this many tolerances. Where they all miss it, it has too little volume to count.
const HIDDEN_HEIGHT: f64 = 60.0;

/// Boxes round a peak of the error are these powers of √2 times its extent, with so many points in each. They differ so
/// little because in many dimensions a box's points miss what a box of half its width holds.
const PURSUIT_BOXES: Range<i32> = -4..12;
const PURSUIT_POINTS: usize = 24;

/// Spread points are enough for a box with this share of the volume.
const WIDE_BOX: f64 = 0.05;

/// The points that follow the nodes of meshes with several elements.
const MESH_POINTS: usize = 500;

/// Spread points are too few if their effective number, weighted by the function's square, is below this share
/// (Kish 1965), or if a peak has this share of the mass that they see.
const EFFECTIVE_SHARE: f64 = 0.05;
const PEAK_SHARE: f64 = 1e-3;

pub struct Witnesses {
    points: Vec<Vec<f64>>,
    /// The logarithm of the share of the volume that each stands for.
    log_volumes: Vec<f64>,
    values: Vec<f64>,
    /// The first so many are spread over the box.
    spread: usize,
    /// How the points share coordinates, if they do.
    shuffle: Option<Shuffle>,
}

pub struct Verdict {
    /// The relative L² error. A function that is zero at every witness has not been seen at all, and its error is 1.
    pub error: f64,
    /// The points that add most to the error, each with the share of the mass that it stands for.
    pub worst: Vec<(Vec<f64>, f64)>,
}

fn point_within(extent: &Extent, centre: &[f64], rng: &mut ChaCha8Rng) -> Vec<f64> {
    let ends = centre.iter().zip(&extent.reaches);
    ends.map(|(x, [down, up])| x - down + rng.random::<f64>() * (down + up)).collect()
}

/// Each element is as likely as it has nodes. With the logarithm of the density, relative to the uniform one.
fn point_among_nodes(meshes: &[Mesh], rng: &mut ChaCha8Rng) -> (Vec<f64>, f64) {
    let mut log_density = 0.0;
    let coordinate = |mesh: &Mesh| {
        let chances = Vec::from_iter(
            mesh.elements.iter().map(|element| (element.degree + 1) as f64 / mesh.size() as f64),
        );
        let index = weighted_choice(&chances, rng);
        let element = mesh.elements[index];
        log_density += (chances[index] * mesh.length() / element.length()).ln();
        element.lower + rng.random::<f64>() * element.length()
    };
    (meshes.iter().map(coordinate).collect(), log_density)
}

impl Witnesses {
    /// `spread` points over the box, and more that close in on each seed and peak.
    pub fn new(
        program: &Program,
        sides: &[Interval],
        found: &Peaks,
        spread: usize,
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mut points: Vec<_> = (0..spread).map(|k| random_point(sides, k % LEANING == 0, rng)).collect();
        let mut log_volumes = vec![-(spread as f64).ln(); spread];
        let mut fill = |centre: &[f64], extent: Extent, count: usize| {
            points.extend((0..count).map(|_| point_within(&extent, centre, rng)));
            log_volumes.resize(points.len(), extent.log_volume(sides) - (count as f64).ln());
        };
        for seed in found.seeds.iter().chain(found.points().take(SHELLED_PEAKS)) {
            let whole = Extent::whole(seed, sides);
            (1..=SHELLS)
                .for_each(|level| fill(seed, whole.scaled(SHELL_RATIO.powi(level), &whole), SHELL_POINTS));
        }
        for (rank, peak) in found.peaks.iter().enumerate() {
            if rank < BOXED_PEAKS {
                let whole = Extent::whole(&peak.point, sides);
                PEAK_BOXES
                    .iter()
                    .for_each(|&factor| fill(&peak.point, peak.extent.scaled(factor, &whole), PEAK_POINTS));
            } else {
                fill(&peak.point, peak.extent.clone(), 1);
            }
        }
        let values = program.run(&points.concat(), sides.len()).into_data();
        Self { points, log_volumes, values, spread, shuffle: None }
    }

    /// As many spread points, but on a quarter as many levels of each axis, and fewer shells. They judge a large
    /// train several times as quickly, and will do for a function that has nothing narrow.
    pub fn for_smooth(
        program: &Program,
        sides: &[Interval],
        seeds: &[Vec<f64>],
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mut shuffle = Shuffle::new(sides.len());
        let strata = POINTS / SHARING;
        shuffle.add(strata / LEANING, |axis, t| sides[axis].at(toward_ends(t)), rng);
        shuffle.add(strata - strata / LEANING, |axis, t| sides[axis].at(t), rng);
        let spread = shuffle.points.len();
        let mut log_volumes = vec![-(spread as f64).ln(); spread];
        for seed in seeds {
            let whole = Extent::whole(seed, sides);
            for level in 1..=SMOOTH_SHELLS {
                let shell = whole.scaled(SHELL_RATIO.powi(level), &whole);
                let place = |axis: usize, t: f64| {
                    let [down, up] = shell.reaches[axis];
                    seed[axis] - down + t * (down + up)
                };
                shuffle.add(SHELL_STRATA, place, rng);
                let log_volume = shell.log_volume(sides) - ((SHARING * SHELL_STRATA) as f64).ln();
                log_volumes.resize(shuffle.points.len(), log_volume);
            }
        }
        let points = shuffle.points.clone();
        let values = program.run(&points.concat(), sides.len()).into_data();
        Self { points, log_volumes, values, spread, shuffle: Some(shuffle) }
    }

    /// Code has no seeds or peaks to close in on. So this adds points where the meshes are fine, and then round a
    /// peak of the error, if the worst witnesses lead to one.
    pub fn pursue(&mut self, target: &Target, expansion: &Expansion, tolerance: f64, rng: &mut ChaCha8Rng) {
        if !target.has_code {
            return;
        }
        let meshes = Vec::from_iter(expansion.features.iter().map(|features| features.mesh()));
        if meshes.iter().any(|mesh| mesh.elements.len() > 1) {
            let spread = (self.spread as f64).ln();
            let draws = (0..MESH_POINTS).map(|_| point_among_nodes(&meshes, rng));
            let log_volume = |log_density: f64| -log_sum(spread, log_density + (MESH_POINTS as f64).ln());
            self.add(
                &target.program,
                draws.map(|(point, log_density)| (point, log_volume(log_density))).collect(),
            );
        }
        let starts = self.judge(expansion, STARTS).worst.into_iter().map(|(point, _)| point).collect();
        let least = HIDDEN_HEIGHT * tolerance * self.typical_size();
        let Some((top, extent)) = Pursuit { target, expansion }.peak(starts, least, rng) else { return };
        let whole = Extent::whole(&top, &target.sides);
        let boxes = PURSUIT_BOXES.map(|power| extent.scaled(SQRT_2.powi(power), &whole));
        for extent in boxes.filter(|extent| extent.log_volume(&target.sides) < WIDE_BOX.ln()) {
            let log_volume = extent.log_volume(&target.sides) - (PURSUIT_POINTS as f64).ln();
            let draws = (0..PURSUIT_POINTS).map(|_| (point_within(&extent, &top, rng), log_volume));
            self.add(&target.program, draws.collect());
        }
    }

    /// Each point comes with the logarithm of its volume. Those that get no value, as when a budget is spent, are left out.
    fn add(&mut self, program: &Program, points: Vec<(Vec<f64>, f64)>) {
        let coordinates = Vec::from_iter(points.iter().flat_map(|(point, _)| point).copied());
        let values = program.run(&coordinates, self.points[0].len()).into_data();
        for ((point, log_volume), value) in
            points.into_iter().zip(values).filter(|(_, value)| value.is_finite())
        {
            self.points.push(point);
            self.values.push(value);
            self.log_volumes.push(log_volume);
        }
    }

    /// The spread points, each with its value.
    pub fn spread(&self) -> impl Iterator<Item = (&Vec<f64>, &f64)> {
        self.points.iter().zip(&self.values).take(self.spread)
    }

    /// The root mean square at the spread points.
    pub fn typical_size(&self) -> f64 {
        norm(&self.values[..self.spread]) / (self.spread as f64).sqrt()
    }

    /// Whether the function's mass lies where few spread points fall.
    pub fn miss_the_mass(&self, found: &Peaks) -> bool {
        let values = &self.values[..self.spread];
        let size = norm(values);
        let fourth_powers: f64 = values.iter().map(|value| (value / size).powi(4)).sum();
        let log_mass = 2.0 * size.ln() - (self.spread as f64).ln();
        size == 0.0
            || fourth_powers * EFFECTIVE_SHARE * self.spread as f64 > 1.0
            || found.peaks.first().is_some_and(|peak| peak.log_mass > log_mass + PEAK_SHARE.ln())
    }

    /// With `count` more points that follow the mass of `expansion`. Each point then stands for the volume that
    /// both kinds of draw leave it: the balance heuristic of Veach and Guibas (1995).
    pub fn following(
        mut self,
        expansion: &Expansion,
        program: &Program,
        count: usize,
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mass = Mass::new(expansion);
        let drawn = mass.draw(count, rng);
        self.values.extend(program.run(&drawn.concat(), expansion.features.len()).into_data());
        self.points.extend(drawn);
        self.log_volumes.resize(self.points.len(), -(self.spread as f64).ln());
        let log_densities: Vec<f64> = self.points.par_iter().map(|point| mass.log_density(point)).collect();
        for (log_volume, log_density) in self.log_volumes.iter_mut().zip(log_densities) {
            *log_volume = -log_sum(-*log_volume, log_density + (count as f64).ln());
        }
        self
    }

    pub fn judge(&self, expansion: &Expansion, worst_count: usize) -> Verdict {
        let weighted = |p: usize, value: f64| value.abs().ln() + self.log_volumes[p] / 2.0;
        let log_sizes: Vec<f64> =
            self.values.iter().enumerate().map(|(p, &value)| weighted(p, value)).collect();
        let log_scale = log_sizes.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let sizes: Vec<f64> = log_sizes.iter().map(|log| (log - log_scale).exp()).collect();
        let found = match &self.shuffle {
            Some(shuffle) => shuffle.values(expansion),
            None => expansion.values(&self.points.concat()),
        };
        let errors: Vec<f64> =
            (0..found.len()).map(|p| (weighted(p, found[p] - self.values[p]) - log_scale).exp()).collect();
        let size = norm(&sizes);
        let error = norm(&errors) / size;

        let mut order: Vec<usize> = (0..errors.len()).collect();
        order.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        let with_share =
            |&p: &usize| (self.points[p].clone(), (sizes[p].max(errors[p]) / size).powi(2).min(1.0));
        Verdict {
            error: if error.is_finite() { error } else { 1.0 },
            worst: order.iter().take(worst_count).map(with_share).collect(),
        }
    }
}
