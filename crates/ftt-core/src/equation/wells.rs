//! Places where an eigenfunction could live unseen: wells of the potential, and junctions of boxes.

use ftt_field::expansion::Expansion;
use quad::Domain;
use rand::rngs::ChaCha8Rng;

use super::landscape::{Landscape, Spot};
use crate::discrete::Setup;

/// The most distinct wells that are told apart. The lowest are kept.
const MOST_WELLS: usize = 24;

/// The points at which the way between two minima is searched for a barrier.
const BARRIER_POINTS: usize = 16;

/// A barrier below this share of the way from the lower minimum to the ceiling confines nothing.
const LOW_BARRIER: f64 = 0.05;

/// A well's window reaches this many times as far as the well is wide, so that its ground state hardly feels the walls.
const WELL_REACH: f64 = 10.0;

/// The same for a junction, whose bound state decays over about one width.
const JUNCTION_REACH: f64 = 12.0;

/// A mode covers a place if its square there is this share of its mean square,
const COVERING_DENSITY: f64 = 0.1;

/// and this share of its square at the place where that is largest.
const COVERING_SHARE: f64 = 1e-3;

pub struct Hideout {
    centre: Vec<f64>,
    /// The potential there. No mode that lives there is lower.
    pub floor: f64,
    /// The mode that already lives there, if one does.
    pub tenant: Option<usize>,
    /// A junction's mode lies so near the modes of the ducts that an iteration can stop well short of it.
    is_junction: bool,
    /// A box round it that holds no other.
    pub window: Vec<[f64; 2]>,
}

/// The wells below `ceiling` that none of `modes` covers, lowest first, and the junctions.
/// The modes have mean square about 1.
pub fn hideouts(setup: &Setup, modes: &[Expansion], ceiling: f64, rng: &mut ChaCha8Rng) -> Vec<Hideout> {
    let domain = setup.problem.domain();
    let is_flat = setup.forms.has_constant_coefficients();
    let mut hideouts = if is_flat { Vec::new() } else { wells(&Landscape::new(setup), domain, ceiling, rng) };
    hideouts.extend(junctions(domain));

    let centres: Vec<f64> = hideouts.iter().flat_map(|hideout| hideout.centre.clone()).collect();
    for (index, mode) in modes.iter().enumerate() {
        let squares: Vec<f64> = mode.values(&centres).iter().map(|value| value * value).collect();
        let least = (COVERING_SHARE * ftt_dense::max_abs(&squares)).max(COVERING_DENSITY);
        for (hideout, _) in hideouts.iter_mut().zip(squares).filter(|(_, square)| *square >= least) {
            hideout.tenant.get_or_insert(index);
        }
    }
    let is_whole = |window: &[[f64; 2]]| {
        window.iter().zip(domain.sides()).all(|(ends, side)| *ends == [side.lower(), side.upper()])
    };
    hideouts
        .retain(|hideout| (hideout.tenant.is_none() || hideout.is_junction) && !is_whole(&hideout.window));
    hideouts
}

fn wells(landscape: &Landscape, domain: &Domain, ceiling: f64, rng: &mut ChaCha8Rng) -> Vec<Hideout> {
    let mut wells: Vec<(f64, Spot)> = Vec::new();
    for (height, spot) in landscape.minima(rng) {
        let is_apart = |(lower, other): &(f64, Spot)| {
            let on_the_way = |step: usize| {
                let between =
                    |(&a, &b): (&usize, &usize)| (a * step + b * (BARRIER_POINTS - step)) / BARRIER_POINTS;
                landscape.height(&spot.iter().zip(other).map(between).collect::<Spot>())
            };
            (1..BARRIER_POINTS).any(|step| on_the_way(step) > height + LOW_BARRIER * (ceiling - lower))
        };
        if height < ceiling
            && wells.len() < MOST_WELLS
            && domain.contains(&landscape.point(&spot))
            && wells.iter().all(is_apart)
        {
            wells.push((height, spot));
        }
    }
    let centres: Vec<Vec<f64>> = wells.iter().map(|(_, spot)| landscape.point(spot)).collect();
    let hideout = |((floor, spot), centre): (&(f64, Spot), &Vec<f64>)| {
        let mut window = window(landscape, domain, spot, (floor + ceiling) / 2.0);
        centres
            .iter()
            .filter(|other| *other != centre)
            .for_each(|other| shut_out(&mut window, centre, other));
        Hideout { centre: centre.clone(), floor: *floor, tenant: None, is_junction: false, window }
    };
    wells.iter().zip(&centres).map(hideout).collect()
}

/// Some widths each way from a well, whose width along an axis is where it rises to `rim`.
fn window(landscape: &Landscape, domain: &Domain, spot: &Spot, rim: f64) -> Vec<[f64; 2]> {
    let mut window = Vec::new();
    landscape.traverse(&mut spot.clone(), |axis, node, heights| {
        let (grid, side) = (&landscape.grids[axis], domain.sides()[axis]);
        let reach = |edge: usize| grid[node] + WELL_REACH * (grid[edge] - grid[node]);
        let lower = (0..node).rev().find(|&edge| heights[edge] > rim).map_or(side.lower(), reach);
        let upper = (node + 1..grid.len()).find(|&edge| heights[edge] > rim).map_or(side.upper(), reach);
        window.push([lower.max(side.lower()), upper.min(side.upper())]);
        node
    });
    window
}

/// Ends the window halfway to `other`, on the axis along which that is farthest.
fn shut_out(window: &mut [[f64; 2]], centre: &[f64], other: &[f64]) {
    let distance = |&axis: &usize| (other[axis] - centre[axis]).abs() / (window[axis][1] - window[axis][0]);
    let axis = (0..centre.len()).max_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
    let ([lower, upper], halfway) = (window[axis], (centre[axis] + other[axis]) / 2.0);
    window[axis] =
        if halfway < centre[axis] { [lower.max(halfway), upper] } else { [lower, upper.min(halfway)] };
}

/// Where two maximal boxes overlap there is more room than in either, which can bind a mode.
fn junctions(domain: &Domain) -> Vec<Hideout> {
    let boxes = domain.maximal_boxes();
    let pairs =
        boxes.iter().enumerate().flat_map(|(k, first)| boxes[..k].iter().map(move |second| (first, second)));
    let mut junctions: Vec<Hideout> = Vec::new();
    for (first, second) in pairs {
        let sides = first.sides().iter().zip(second.sides());
        let overlap: Vec<[f64; 2]> =
            sides.map(|(a, b)| [a.lower().max(b.lower()), a.upper().min(b.upper())]).collect();
        let centre: Vec<f64> = overlap.iter().map(|[lower, upper]| (lower + upper) / 2.0).collect();
        if overlap.iter().all(|[lower, upper]| lower < upper)
            && junctions.iter().all(|known| known.centre != centre)
        {
            let widened = overlap.iter().zip(domain.sides()).map(|([lower, upper], side)| {
                let reach = JUNCTION_REACH * (upper - lower);
                [(lower - reach).max(side.lower()), (upper + reach).min(side.upper())]
            });
            junctions.push(Hideout {
                centre,
                floor: 0.0,
                tenant: None,
                is_junction: true,
                window: widened.collect(),
            });
        }
    }
    junctions
}
