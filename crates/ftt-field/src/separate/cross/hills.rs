//! The peaks of code whose mass is concentrated. Its logarithm has a slope far from a peak, so it is climbed from
//! the witnesses that are farthest from any higher one: nearest-better clustering (Preuss 2010).

use super::target::Target;
use crate::separate::search::{Climber, Spot, log_size};

/// Each climb takes some hundreds of values an axis. Chosen by trial.
const CLIMBS: usize = 8;

/// Tops this near, in shares of the sides, are one. A climb to a kink ends no nearer.
const SAME_TOP: f64 = 1e-3;

/// `samples` are points spread over the box, each with its value.
pub fn tops<'a>(target: &Target, samples: impl Iterator<Item = (&'a Vec<f64>, &'a f64)>) -> Vec<Spot> {
    let mut samples = Vec::from_iter(samples.filter(|(_, value)| value.is_normal()));
    samples.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let squared_distance = |a: &[f64], b: &[f64]| -> f64 {
        target.sides.iter().enumerate().map(|(k, side)| ((a[k] - b[k]) / side.length()).powi(2)).sum()
    };
    let with_isolation = |(rank, &(point, _)): (usize, &(&'a Vec<f64>, _))| {
        let distances = samples[..rank].iter().map(|(higher, _)| squared_distance(point, higher));
        (point, distances.fold(f64::INFINITY, f64::min))
    };
    let mut starts = Vec::from_iter(samples.iter().enumerate().map(with_isolation));
    starts.sort_by(|a, b| b.1.total_cmp(&a.1));

    let shape = log_size(&target.field);
    let climber = Climber::new(&shape, &target.sides);
    let mut tops: Vec<Spot> = Vec::new();
    for (start, _) in starts.into_iter().take(CLIMBS) {
        let mut point = start.clone();
        climber.polish(&mut point);
        if tops.iter().all(|top| squared_distance(&top.point, &point) > SAME_TOP * SAME_TOP) {
            tops.push(Spot { point, shape: shape.clone(), is_sharp: true });
        }
    }
    tops
}
