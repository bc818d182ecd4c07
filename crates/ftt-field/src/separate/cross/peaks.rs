//! Where a function's mass lies, as far as a search can tell. Its thresholds were chosen by trial.

use std::f64::consts::LN_2;

use quad::Interval;
use rayon::prelude::*;

use crate::field::{Field, Program};
use crate::separate::search::{Extent, Spot, log_size};

/// A spot is a peak if the function is above half its height there on less than this share of the volume, so
/// that few spread points fall on it.
const NARROW: f64 = 1e-2;

/// Spots that are no peaks are kept up to these numbers, if they are sharp and if they are not.
const MOST_SHARP_SEEDS: usize = 48;
const MOST_SEEDS: usize = 16;

/// Where the function is below this share of its greatest value, it has nothing to show a fibre.
const FAINT: f64 = 1e-12;

pub struct Peak {
    pub point: Vec<f64>,
    /// Out to half the height.
    pub extent: Extent,
    /// The logarithm of the height squared times the volume.
    pub log_mass: f64,
}

pub struct Peaks {
    /// The heaviest first.
    pub peaks: Vec<Peak>,
    /// The other places where the function may do something sudden.
    pub seeds: Vec<Vec<f64>>,
}

impl Peaks {
    pub fn among(spots: &[Spot], field: &Field, sides: &[Interval]) -> Self {
        let program = Program::new(&[log_size(field)]);
        let heights = |points: &[f64]| program.run(points, sides.len()).into_data();
        let measure = |spot: &Spot| {
            let height = heights(&spot.point)[0];
            let peak = (spot.is_sharp && height.is_finite()).then(|| {
                let is_level = |other: &f64| (other - height).abs() < LN_2;
                let extent =
                    Extent::find(&spot.point, sides, |points| heights(points).iter().map(is_level).collect());
                Peak { point: spot.point.clone(), log_mass: 2.0 * height + extent.log_volume(sides), extent }
            });
            (height, peak.filter(|peak| peak.extent.log_volume(sides) < NARROW.ln()))
        };
        let measured: Vec<_> = spots.par_iter().map(measure).collect();
        let highest = measured.iter().map(|(height, _)| *height).fold(f64::NEG_INFINITY, f64::max);
        let mut found = Self { peaks: Vec::new(), seeds: Vec::new() };
        for (spot, (height, peak)) in spots.iter().zip(measured) {
            // A second search finds many peaks again.
            let is_known =
                |known: &Peak| (2.0 * height + known.extent.log_volume(sides) - known.log_mass).abs() < LN_2;
            if found
                .peaks
                .iter()
                .any(|known| known.extent.holds(&known.point, &spot.point) && is_known(known))
            {
                continue;
            }
            let has_room = found.seeds.len() < if spot.is_sharp { MOST_SHARP_SEEDS } else { MOST_SEEDS };
            let is_faint = height.is_finite() && height < highest + FAINT.ln();
            // A narrow dip is no peak, but a low peak may be the only sign of a heavy one.
            let is_top = peak.as_ref().is_some_and(|peak| is_top(peak, height, &heights));
            if has_room && !is_faint && !is_top {
                found.seeds.push(spot.point.clone());
            }
            found.peaks.extend(peak.filter(|_| is_top));
        }
        found.peaks.sort_by(|a, b| b.log_mass.total_cmp(&a.log_mass));
        found
    }

    pub fn points(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.peaks.iter().map(|peak| &peak.point)
    }
}

/// Whether the function doubles at no end of the extent.
fn is_top(peak: &Peak, height: f64, heights: &impl Fn(&[f64]) -> Vec<f64>) -> bool {
    let ends = peak.extent.reaches.as_flattened().iter().enumerate();
    let points: Vec<f64> = ends.flat_map(|(way, &reach)| Extent::moved(&peak.point, way, reach)).collect();
    !heights(&points).iter().any(|&other| other.is_finite() && other >= height + LN_2)
}
