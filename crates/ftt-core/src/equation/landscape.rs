//! An eigenproblem's potential on a grid, and its local minima.
//!
//! The height at a point is the Rayleigh quotient of a function that lives round it, but for the cost of being
//! narrow. So wells in the potential, heavy places in the weight and soft ones in the diffusion all show.

use std::f64::consts::PI;
use std::sync::Arc;

use ftt_field::axis::Mesh;
use ftt_field::separate::{Atom, Place, Site};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rustc_hash::FxHashMap;

use crate::discrete::fibres::{atom_weights, carried, states_from_right};
use crate::discrete::{Family, Setup};

/// The grid has these equal parts besides the data's elements, and this many points on each piece.
const PARTS: usize = 24;
const POINTS_PER_PIECE: [usize; 2] = [4, 12];

/// The operations that all descents together may take for each pass: a millisecond or so.
const BUDGET: usize = 1_500_000;

/// The least and the most random starts, whatever the budget.
const STARTS: [usize; 2] = [4, 96];

/// Starts along the diagonals, where like axes have their wells in any dimension.
const DIAGONAL_STARTS: usize = 6;

/// Descent along the axes is slow in a slanted valley, but any point of its floor will do.
const MOST_PASSES: usize = 12;

/// A place on the grid: a node's index for each axis.
pub type Spot = Vec<usize>;

/// A separated form's atoms on the grids.
struct Surface<'a> {
    sites: &'a [Site],
    /// `[axis][atom][node]`
    values: Vec<Vec<Arc<[f64]>>>,
}

impl Surface<'_> {
    fn atoms_at(&self, axis: usize, node: usize) -> Vec<f64> {
        self.values[axis].iter().map(|values| values[node]).collect()
    }

    fn along(&self, axis: usize, left: &[f64], right: &[f64]) -> Vec<f64> {
        let mut line = vec![0.0; self.values[axis].first().map_or(0, |values| values.len())];
        for (weight, values) in
            atom_weights(&self.sites[axis], left, right).into_iter().zip(&self.values[axis])
        {
            ftt_dense::add_scaled(&mut line, weight, values);
        }
        line
    }
}

pub struct Landscape<'a> {
    /// Each axis's nodes.
    pub grids: Vec<Arc<[f64]>>,
    /// The operator, then the weight if there is one.
    surfaces: Vec<Surface<'a>>,
}

fn grid(family: &Family) -> Arc<[f64]> {
    let parts = Mesh::uniform(&family.axis.interval.breakpoints(PARTS), 0);
    let [fewest, most] = POINTS_PER_PIECE;
    let mut mesh = family.data.overlay(&parts, |degree, _| degree);
    for piece in &mut mesh.elements {
        let share = piece.length() / family.data.elements[family.data.locate(piece.lower)].length();
        piece.degree = ((piece.degree as f64 * share) as usize).clamp(fewest, most) - 1;
    }
    mesh.quadrature().nodes.into()
}

/// An atom as a function. A second derivative counts as it does to the smoothest function of the axis, and near a
/// wall as much as Hardy's inequality demands.
fn on_grid(atom: &Atom, family: &Family, grid: &[f64]) -> Arc<[f64]> {
    let least_rate = |x: f64| {
        family
            .axis
            .walls()
            .map(|wall| 0.25 / (x - wall).powi(2))
            .fold((PI / family.length()).powi(2), f64::max)
    };
    let factor = |x: f64| match (atom.action.place, atom.action.trial, atom.action.test) {
        (Place::Along, 0, 0) => 1.0,
        (Place::Along, 1, 1) => least_rate(x),
        (Place::Along, 2, 0) => -least_rate(x),
        _ => 0.0,
    };
    let value = |(value, &x): (f64, &f64)| if factor(x) == 0.0 { 0.0 } else { value * factor(x) };
    atom.function.values(grid, 1).into_iter().zip(grid).map(value).collect()
}

impl<'a> Landscape<'a> {
    pub fn new(setup: &'a Setup) -> Self {
        let families = &setup.families;
        let grids: Vec<_> = families.all.iter().map(grid).collect();
        let mut known = FxHashMap::default();
        let surface = |sites: &'a [Site]| {
            let along = |(site, &family): (&Site, &usize)| {
                let values = |atom: &Atom| {
                    Arc::clone(
                        known
                            .entry((family, atom.key()))
                            .or_insert_with(|| on_grid(atom, &families.all[family], &grids[family])),
                    )
                };
                site.atoms.iter().map(values).collect()
            };
            Surface { sites, values: sites.iter().zip(&families.of_axis).map(along).collect() }
        };
        let forms = [&setup.forms.operator].into_iter().chain(&setup.forms.mass);
        let surfaces = forms.map(|form| &form.separated.sites[..]).map(surface).collect();
        Self { grids: families.by_axis(&grids), surfaces }
    }

    pub fn point(&self, spot: &[usize]) -> Vec<f64> {
        spot.iter().zip(&self.grids).map(|(&node, grid)| grid[node]).collect()
    }

    /// Visits each axis in turn with the heights along it through `spot`, and moves to the node that it returns.
    /// Returns the height at the end.
    pub fn traverse(&self, spot: &mut [usize], mut visit: impl FnMut(usize, usize, &[f64]) -> usize) -> f64 {
        let rights: Vec<_> = self
            .surfaces
            .iter()
            .map(|surface| states_from_right(surface.sites, |axis| surface.atoms_at(axis, spot[axis])))
            .collect();
        let mut lefts = vec![vec![1.0]; self.surfaces.len()];
        let mut height = f64::INFINITY;
        for axis in 0..spot.len() {
            let mut lines =
                (0..lefts.len()).map(|k| self.surfaces[k].along(axis, &lefts[k], &rights[k][axis]));
            let mut heights = lines.next().unwrap_or_default();
            for weights in lines {
                heights.iter_mut().zip(weights).for_each(|(height, weight)| *height /= weight.max(0.0));
            }
            heights
                .iter_mut()
                .filter(|height| !height.is_finite())
                .for_each(|height| *height = f64::INFINITY);
            spot[axis] = visit(axis, spot[axis], &heights);
            height = heights[spot[axis]];
            for (surface, left) in self.surfaces.iter().zip(&mut lefts) {
                *left = carried(&surface.sites[axis], &surface.atoms_at(axis, spot[axis]), left, true);
            }
        }
        height
    }

    pub fn height(&self, spot: &[usize]) -> f64 {
        let value = |surface: &Surface| {
            let sites = surface.sites.iter().zip(spot).enumerate();
            sites.fold(vec![1.0], |left, (axis, (site, &node))| {
                carried(site, &surface.atoms_at(axis, node), &left, true)
            })[0]
        };
        value(&self.surfaces[0]) / self.surfaces.get(1).map_or(1.0, |weight| value(weight).max(0.0))
    }

    /// Downhill from `spot`. A bold descent first takes the lowest point of each line, which crosses flat ground.
    fn descend(&self, mut spot: Spot, is_bold: bool) -> (f64, Spot) {
        let mut height = f64::INFINITY;
        for pass in 0..MOST_PASSES {
            let before = spot.clone();
            height = self.traverse(&mut spot, |_, mut node, heights| {
                if is_bold && pass == 0 {
                    return (0..heights.len())
                        .fold(node, |best, other| if heights[other] < heights[best] { other } else { best });
                }
                let neighbours = |node: usize| [node.saturating_sub(1), (node + 1).min(heights.len() - 1)];
                while let Some(lower) =
                    neighbours(node).into_iter().find(|&next| heights[next] < heights[node])
                {
                    node = lower;
                }
                node
            });
            if spot == before {
                break;
            }
        }
        (height, spot)
    }

    /// Local minima from many starts, each with its height, lowest first. One well may have several.
    pub fn minima(&self, rng: &mut ChaCha8Rng) -> Vec<(f64, Spot)> {
        let cost = |surface: &Surface| -> usize {
            surface
                .sites
                .iter()
                .zip(&self.grids)
                .map(|(site, grid)| 3 * site.entries.len() + site.atoms.len() * grid.len())
                .sum()
        };
        let count = (BUDGET / self.surfaces.iter().map(cost).sum::<usize>()).clamp(STARTS[0], STARTS[1]);
        // By the grid's own density, which follows the data's.
        let at = |share: &mut dyn FnMut(usize) -> f64| -> Spot {
            self.grids
                .iter()
                .enumerate()
                .map(|(axis, grid)| ((share(axis) * grid.len() as f64) as usize).min(grid.len() - 1))
                .collect()
        };
        let mut minima: Vec<_> =
            (0..count).map(|k| self.descend(at(&mut |_| rng.random()), k % 2 == 1)).collect();
        for step in 0..DIAGONAL_STARTS.min(count) {
            let share = (step as f64 + 0.5) / DIAGONAL_STARTS.min(count) as f64;
            minima.push(self.descend(at(&mut |_| share), false));
            minima.push(self.descend(at(&mut |axis| if axis % 2 == 0 { share } else { 1.0 - share }), false));
        }
        minima.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A symmetric potential has the lowest well's mirror image too.
        let mirrored =
            minima[0].1.iter().zip(&self.grids).map(|(node, grid)| grid.len() - 1 - node).collect();
        minima.push(self.descend(mirrored, false));
        minima.sort_by(|a, b| a.0.total_cmp(&b.0).then_with(|| a.1.cmp(&b.1)));
        minima.dedup_by(|next, kept| next.1 == kept.1);
        minima
    }
}
