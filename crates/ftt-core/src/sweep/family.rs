//! Sorts the axes into families, and gives each its first mesh.

use ftt_field::axis::Mesh;
use ftt_field::field::Key;
use ftt_field::separate::{Landmarks, Place, resolve};
use ftt_field::{Field, Result, limits, require};
use quad::{Interval, Side};
use rustc_hash::FxHashMap;

use super::setup::{Setup, Sizes};
use crate::problem::{Condition, Goal};

/// How the functions on an axis end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ends {
    pub dirichlet: [bool; 2],
    /// The Dirichlet ends whose data are zero.
    pub vanishing: [bool; 2],
    pub periodic: bool,
    /// False where a function is only approximated, and may jump.
    pub continuous: bool,
}

/// Axes with the same interval, ends and data. They share a mesh and all that is built on it.
pub struct Family {
    pub interval: Interval,
    pub ends: Ends,
    /// The edges of the domain's boxes. Those inside may be re-entrant corners.
    pub edges: Vec<f64>,
    /// Resolves every atom to rounding, for quadrature.
    pub data: Mesh,
    pub first_mesh: Mesh,
}

/// Singular data are graded down to slivers. The solution is smoother, and adaptation finds how much of that it needs.
fn without_slivers(mesh: &Mesh, data: &Mesh, kept: &[f64]) -> Mesh {
    let slivers: Vec<_> =
        data.elements.iter().filter(|element| element.length() < 1e-8 * mesh.length()).collect();
    let mut elements = mesh.elements.clone();
    elements.dedup_by(|next, before| {
        let merges = !kept.contains(&next.lower)
            && slivers.iter().any(|sliver| (sliver.lower - next.lower).abs() < 1e-3 * mesh.length());
        if merges {
            (before.upper, before.degree) = (next.upper, before.degree.max(next.degree));
        }
        merges
    });
    Mesh { elements }
}

impl Setup<'_> {
    fn ends(&self, axis: usize) -> Ends {
        let (problem, continuous) = (self.problem, self.problem.has_boundary());
        let dirichlet = Side::BOTH
            .map(|side| continuous && matches!(problem.condition(axis, side), Condition::Dirichlet(_)));
        let periodic = *problem.condition(axis, Side::Lower) == Condition::Periodic;
        Ends { dirichlet, vanishing: problem.vanishing_ends(axis), periodic, continuous }
    }

    pub(super) fn find_families(&mut self, sizes: &[Sizes], tolerance: f64) -> Result<()> {
        let mut known: FxHashMap<(Ends, Vec<u64>, Vec<Key>), usize> = FxHashMap::default();
        for axis in 0..self.problem.dimension() {
            let parts = [Some(&self.operator), self.mass.as_ref(), self.load.as_ref(), self.lift.as_ref()];
            let atoms = parts.into_iter().flatten().flat_map(|part| &part.sites[axis].atoms);
            let along = atoms.filter(|atom| !matches!(atom.action.place, Place::At(_)));
            let mut functions: Vec<Field> =
                along.map(|atom| atom.function.clone()).chain([1.0.into()]).collect();
            functions.sort_by_key(Field::key);
            functions.dedup();
            let (ends, edges) = (self.ends(axis), self.problem.domain().edges(axis));
            let key = (
                ends,
                edges.iter().map(|edge| edge.to_bits()).collect(),
                functions.iter().map(Field::key).collect(),
            );
            let index = *known.entry(key).or_insert(self.families.len());
            if index == self.families.len() {
                let family = self.family(axis, &functions, edges, tolerance)?;
                self.families.push(family);
            }
            self.family_of.push(index);
            if ends.continuous {
                self.allow_for_operator(index, sizes[axis])?;
            }
        }
        Ok(())
    }

    fn family(
        &mut self,
        axis: usize,
        functions: &[Field],
        edges: Vec<f64>,
        tolerance: f64,
    ) -> Result<Family> {
        let (interval, ends) = (self.problem.domain().sides()[axis], self.ends(axis));
        let landmarks = Landmarks::find(functions, interval);
        let data = resolve(functions, (axis, interval), &landmarks, &edges, 1e-15)?;
        let weighed = data.leftovers.iter().map(|leftover| {
            // An approximation errs in L². An equation sees only the integral, against functions that may vanish there.
            let share = leftover.element.length() / interval.length();
            let at_wall = (ends.dirichlet[0] && leftover.element.lower == interval.lower())
                || (ends.dirichlet[1] && leftover.element.upper == interval.upper());
            (
                leftover.error
                    * share.powf(if !ends.continuous {
                        0.5
                    } else if at_wall {
                        2.0
                    } else {
                        1.0
                    }),
                leftover.element.lower,
            )
        });
        let (total, worst) =
            (weighed.clone().map(|part| part.0).sum::<f64>(), weighed.max_by(|a, b| a.0.total_cmp(&b.0)));
        if let Some((_, position)) = worst.filter(|_| total > self.unresolved.0 || total.is_nan()) {
            self.unresolved = (total, format!("x{} = {position:.6}", axis + 1));
        }
        require!(
            self.unresolved.0 < 0.1,
            "a formula is singular, or too rough to integrate, near {}",
            self.unresolved.1
        );

        // An equation smooths its data, so its solution may need less than they do.
        let share = tolerance / (self.problem.dimension() as f64).sqrt();
        let share = if self.eigenpairs().is_some() { share.sqrt() } else { share };
        let mut first_mesh = data.mesh.clone();
        for loosening in [0.1, 1e2, 1e5, 1e8] {
            first_mesh =
                resolve(functions, (axis, interval), &landmarks, &edges, (share * loosening).min(1e-2))?.mesh;
            if ends.continuous {
                first_mesh = without_slivers(
                    &first_mesh,
                    &data.mesh,
                    &[&landmarks.centres[..], &landmarks.breaks, &edges].concat(),
                );
            }
            if first_mesh.size() <= if ends.continuous { 250 } else { limits::FEATURES / 2 } {
                break;
            }
        }
        let modes = self
            .eigenpairs()
            .map_or(0.0, |count| 2.0 * (count as f64).powf(1.0 / self.problem.dimension().min(2) as f64));
        for element in &mut first_mesh.elements {
            let least = 4.0 + (10.0 + modes) * (element.length() / interval.length()).sqrt();
            element.degree = element.degree.max(if ends.continuous { least as usize } else { 0 });
        }
        limits::check(
            &format!("the number of features that the data need along x{}", axis + 1),
            first_mesh.size() as f64,
            limits::FEATURES,
        )?;
        Ok(Family { interval, ends, edges, data: data.mesh, first_mesh })
    }

    /// Makes room for the waves and the layers that the operator itself can cause.
    fn allow_for_operator(&mut self, index: usize, sizes: Sizes) -> Result<()> {
        let (family, diffusion) = (&mut self.families[index], sizes.diffusion.abs());
        let (length, mesh) = (family.interval.length(), &mut family.first_mesh);
        let wave_number = if matches!(self.problem.goal(), Goal::Source(_)) {
            (self.softening / diffusion).sqrt()
        } else {
            0.0
        };
        limits::check(
            "the number of features that the waves need along an axis",
            (0.7 * wave_number * length).ceil(),
            limits::FEATURES,
        )?;
        if wave_number * length > 300.0 {
            *mesh = mesh.overlay(
                &Mesh::uniform(
                    &family.interval.breakpoints((wave_number * length / 150.0).ceil() as usize),
                    0,
                ),
                usize::max,
            );
        }
        let layer = (diffusion / sizes.convection).max(1e-10 * length);
        if layer < length / 300.0 && mesh.elements[0].length() > 300.0 * layer {
            let (lower, upper, width) = (mesh.lower(), mesh.upper(), 30.0 * layer);
            *mesh =
                mesh.overlay(&Mesh::uniform(&[lower, lower + width, upper - width, upper], 24), usize::max);
        }
        for element in &mut mesh.elements {
            let for_layers =
                if layer < length / 300.0 { 0.0 } else { 2.5 * (element.length() / layer).sqrt() };
            element.degree =
                element.degree.max((0.6 * wave_number * element.length() + 4.0).max(for_layers) as usize);
        }
        Ok(())
    }
}
