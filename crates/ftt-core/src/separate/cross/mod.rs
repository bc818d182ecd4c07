//! Cross approximation: a train from a function's values along a few fibres.
//!
//! Each pass interpolates at the previous pass's pivots and a few more, so ranks grow until the singular
//! values fall below the tolerance. The worst of a set of fresh points steer both pivots and meshes.

mod pivots;
mod witnesses;

use ftt_dense::{Matrix, Svd, norm, svd};
use quad::{Cuboid, Interval};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use super::{Atom, Entry, Separated, Site};
use crate::basis::{Landmarks, Mesh, resolve};
use crate::error::{Error, Result};
use crate::field::{Field, Program, x};
use crate::solution::Observer;
use crate::train::{Core, Train, Truncation};
use crate::wide::shift;
use witnesses::{Witnesses, random_point};

const MAX_RANK: usize = 120;
const MAX_PASSES: usize = 30;
const MAX_NODES: usize = 1500;

/// Roughly ten seconds of evaluations and factorisations.
const MAX_WORK: f64 = 2e10;

struct Cross<'a> {
    field: &'a Field,
    program: Program,
    axes: Vec<usize>,
    sides: Vec<Interval>,
    meshes: Vec<Mesh>,
    /// For each bond, whole points whose coordinates on the side last visited are its pivots.
    pivots: Vec<Vec<Vec<f64>>>,
    rng: ChaCha8Rng,
    work: f64,
}

/// The train of `original` on `cell`, zero in the rest of `bounds`, and its relative L² error.
pub fn cross(
    original: &Field,
    cell: &Cuboid,
    bounds: &Cuboid,
    tolerance: f64,
    observer: &dyn Observer,
) -> Result<(Separated, f64)> {
    let axes = original.axes();
    let field = original.substitute(&|axis| x(axes.partition_point(|&own| own < axis)));
    let sides: Vec<_> = axes.iter().map(|&axis| cell.sides()[axis]).collect();
    let (program, rng) = (Program::new(std::slice::from_ref(&field)), ChaCha8Rng::seed_from_u64(0));
    let pivots = vec![Vec::new(); axes.len() + 1];
    let mut cross = Cross { field: &field, program, axes, sides, meshes: Vec::new(), pivots, rng, work: 0.0 };
    let name = |error: Error| match error {
        Error::Invalid(cause) => Error::Invalid(format!("in `{original:?}`: {cause}")),
        other => other,
    };
    let (train, error) = cross.run(tolerance, observer).map_err(name)?;

    let mut sites = Vec::new();
    for (axis, (own, all)) in cell.sides().iter().zip(bounds.sides()).enumerate() {
        let rank = sites.last().map_or(1, |site: &Site| site.right);
        let mut site = Site::identity(rank);
        if let Ok(k) = cross.axes.binary_search(&axis) {
            let count = train.cores.len() as i64;
            site = tabulate(
                &train.cores[k],
                &cross.meshes[k],
                (train.exponent + k as i64).div_euclid(count),
                tolerance,
            );
        } else if own != all {
            site.atoms[0].function = x(0).indicator(own.lower(), own.upper());
        }
        sites.push(site);
    }
    Ok((Separated { sites }, error))
}

/// A core as atoms: the few functions that span its entries.
fn tabulate(core: &Core, mesh: &Mesh, exponent: i64, tolerance: f64) -> Site {
    let Svd { left, values, right } = Truncation::to(tolerance * 1e-3).cut(svd(core.by_feature().view()), 1);
    let (functions, weights) = (left.t().to_matrix(), right.scale_rows(&values));
    let atoms = (0..values.len())
        .map(|k| Atom::plain(Field::table(mesh.clone(), functions.row(k).to_vec())))
        .collect();
    let entry = |(at, &value): (usize, &f64)| {
        let (atom, pair) = (at / weights.columns(), at % weights.columns());
        Entry { left: pair / core.right, atom, right: pair % core.right, value: shift(value, exponent) }
    };
    Site {
        left: core.left,
        right: core.right,
        atoms,
        entries: weights.data().iter().enumerate().map(entry).collect(),
    }
    .tidied()
}

impl Cross<'_> {
    fn run(&mut self, tolerance: f64, observer: &dyn Observer) -> Result<(Train, f64)> {
        let seeds = witnesses::seeds(self.field, &self.sides);
        let mut guides: Vec<_> =
            (0..4).map(|_| random_point(&self.sides, true, &mut self.rng)).chain(seeds.clone()).collect();
        self.choose_meshes(&guides, tolerance)?;
        let witnesses = Witnesses::new(&self.program, &self.sides, &seeds, &mut self.rng);
        let (mut threshold, mut stalls) = (tolerance / 4.0, 0);
        let (mut best, mut hints, mut rank): (Option<(Train, Vec<Mesh>, f64)>, _, _) =
            (None, seeds.clone(), 0);
        for pass in 0..MAX_PASSES {
            let train = self.pass(pass % 2 == 0, &hints, threshold)?.rounded(Truncation::to(threshold / 4.0));
            let (error, worst) = witnesses.error(&train, &self.meshes);
            let so_far = best.as_ref().map_or(f64::INFINITY, |best| best.2);
            let growing = train.max_rank() > rank + 1;
            rank = rank.max(train.max_rank());
            if error < so_far || best.is_none() {
                best = Some((train, self.meshes.clone(), error));
            }
            if error <= tolerance || self.work > MAX_WORK || observer.stop().is_some() {
                break;
            }
            if error > so_far / 2.0 && !growing {
                stalls += 1;
                if stalls > 4 {
                    break;
                }
                guides.extend(worst.iter().cloned());
                self.choose_meshes(&guides, tolerance)?;
                threshold /= 8.0;
            }
            hints = [&seeds[..], &worst].concat();
        }
        let (train, meshes, _) = best.ok_or_else(|| Error::Invalid("no pass was made".into()))?;
        self.meshes = meshes;
        // The witnesses chose pivots, so they no longer judge.
        let error =
            Witnesses::new(&self.program, &self.sides, &seeds, &mut self.rng).error(&train, &self.meshes).0;
        Ok((train, error))
    }

    /// Meshes that resolve the fibres through `guides`, as far as [`MAX_NODES`] allows.
    fn choose_meshes(&mut self, guides: &[Vec<f64>], tolerance: f64) -> Result<()> {
        self.meshes.clear();
        for (k, &side) in self.sides.iter().enumerate() {
            let fibres: Vec<_> = guides.iter().map(|point| self.field.fibre(k, point)).collect();
            let landmarks = Landmarks::find(&fibres, side);
            let mut mesh = Mesh::uniform(&side.breakpoints(MAX_NODES / 30), 14);
            for tolerance in [tolerance / 10.0, tolerance * 100.0, 1e-3] {
                let resolved = resolve(&fibres, (self.axes[k], side), &landmarks, &[], tolerance)?.mesh;
                if resolved.size() <= MAX_NODES {
                    mesh = resolved;
                    break;
                }
            }
            mesh.elements.iter_mut().for_each(|element| element.degree += 2);
            self.meshes.push(mesh);
        }
        Ok(())
    }

    /// One pass over the axes. Returns the interpolant's Legendre coefficients.
    fn pass(&mut self, forward: bool, hints: &[Vec<f64>], threshold: f64) -> Result<Train> {
        let dimension = self.sides.len();
        let (mut behind, mut cores) = (vec![vec![0.0; dimension]], Vec::new());
        for step in 0..dimension {
            let (k, bond) =
                if forward { (step, step + 1) } else { (dimension - 1 - step, dimension - 1 - step) };
            let (rule, last) = (self.meshes[k].quadrature(), step + 1 == dimension);
            let mut ahead = std::mem::take(&mut self.pivots[bond]);
            let extra = (ahead.len() / 2).max(4);
            ahead.extend(hints.iter().cloned());
            ahead.extend((0..extra).map(|_| random_point(&self.sides, true, &mut self.rng)));
            ahead.truncate(if last { 1 } else { usize::MAX });

            let known = if forward { 0..k + 1 } else { k..dimension };
            let mut rows = Vec::new();
            for (point, &node) in
                behind.iter().flat_map(|point| rule.nodes.iter().map(move |node| (point, node)))
            {
                rows.push(point.clone());
                rows.last_mut().into_iter().for_each(|row| row[k] = node);
            }
            let values = self.sample(&rows, &ahead, known)?;
            let factor = if last {
                values
            } else {
                let basis = Truncation { error: threshold, max_rank: MAX_RANK }
                    .cut(svd(values.view()), dimension)
                    .left;
                let (chosen, interpolant) = pivots::dominant_rows(&basis);
                behind = chosen.into_iter().map(|row| rows[row].clone()).collect();
                self.pivots[bond].clone_from(&behind);
                interpolant
            };
            let core =
                Core::from_tall(factor, rule.nodes.len()).mapped(self.meshes[k].projector(&rule).view());
            cores.push(if forward { core } else { core.mirrored() });
        }
        if !forward {
            cores.reverse();
        }
        Ok(Train::new(cores))
    }

    /// The function where the coordinates in `known` come from a row and the others from a column.
    fn sample(
        &mut self,
        rows: &[Vec<f64>],
        columns: &[Vec<f64>],
        known: std::ops::Range<usize>,
    ) -> Result<Matrix> {
        let dimension = self.sides.len();
        let (mut values, mut points) = (Vec::new(), Vec::new());
        for rows in rows.chunks(1 + 512 / columns.len()) {
            points.clear();
            for (row, column) in rows.iter().flat_map(|row| columns.iter().map(move |column| (row, column))) {
                points.extend(
                    column[..known.start].iter().chain(&row[known.clone()]).chain(&column[known.end..]),
                );
            }
            let block = self.program.run(&points, dimension).into_data();
            if !norm(&block).is_finite() {
                let at = block.iter().position(|value| !value.is_finite()).unwrap_or(0);
                let place = self
                    .axes
                    .iter()
                    .zip(&points[at * dimension..])
                    .map(|(axis, x)| format!("x{} = {x:.4}", axis + 1));
                return Err(Error::Invalid(format!(
                    "it is not finite at {}",
                    place.take(8).collect::<Vec<_>>().join(", ")
                )));
            }
            values.extend(block);
        }
        self.work += values.len() as f64 * (self.program.cost() + columns.len()) as f64;
        Ok(Matrix::new(rows.len(), columns.len(), values))
    }
}
