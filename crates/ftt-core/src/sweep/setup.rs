//! What is known of a problem before any space is chosen.

use std::f64::consts::PI;

use ftt_dense::max_abs;
use quad::{Interval, Side};
use rustc_hash::FxHashMap;

use crate::basis::{Landmarks, Mesh, resolve};
use crate::error::{Result, require};
use crate::field::{Field, Key, Kind};
use crate::limits;
use crate::problem::{Condition, Derivative, Goal, Problem, sampled, symbol};
use crate::separate::{Accuracy, Action, Place, Separated, Separator, Term};
use crate::solution::Observer;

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

/// Rough sizes of the coefficients along one axis.
#[derive(Clone, Copy, Default)]
struct Sizes {
    diffusion: f64,
    convection: f64,
}

pub struct Setup<'a> {
    pub problem: &'a Problem,
    pub operator: Separated,
    /// An eigenproblem's weight, unless it is 1.
    pub mass: Option<Separated>,
    pub load: Option<Separated>,
    pub lift: Option<Separated>,
    pub families: Vec<Family>,
    pub family_of: Vec<usize>,
    /// Of the operator, the weight, the load and the lift.
    pub accuracy: [Accuracy; 4],
    /// The share of the data that no mesh resolves, and where the worst of it is.
    pub unresolved: (f64, String),
    /// `Σ_i a_i (π/L_i)²`, about the diffusion's lowest eigenvalue; and the least of its terms.
    pub diffusion: f64,
    pub slowest: f64,
    /// The size of the reaction's negative part, which can cancel the diffusion.
    pub softening: f64,
    /// Constants solve the homogeneous problem. The operator then has a term that fixes the mean.
    pub floating: bool,
    /// The operator is a sum of one-axis terms, so each core's preconditioner is its exact inverse.
    pub is_kronecker_sum: bool,
    /// Otherwise, the diffusion coefficients of the first two axes, or one if they are the same.
    pub diffusivity: Vec<Separated>,
    /// The most by which convection outweighs diffusion along an axis.
    pub peclet: f64,
}

fn sizes(problem: &Problem) -> (Vec<Sizes>, f64) {
    let (coefficients, derivatives): (Vec<Field>, Vec<_>) =
        problem.operator().leading_terms().map(|(c, d)| (c.clone(), d)).unzip();
    let values = sampled(&coefficients, problem.domain());
    let (mut sizes, mut softening) = (vec![Sizes::default(); problem.dimension()], 0.0);
    for (row, derivative) in derivatives.into_iter().enumerate() {
        let mut values: Vec<f64> =
            values.row(row).iter().copied().filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        let quantile =
            |share: f64| values.get((share * values.len() as f64) as usize).copied().unwrap_or(0.0);
        match derivative {
            Derivative::Value => softening += (-quantile(0.25)).max(0.0),
            Derivative::First(axis) => sizes[axis].convection += max_abs(&values),
            Derivative::Second(i, j) if i == j => sizes[i].diffusion -= quantile(0.5),
            Derivative::Second(..) => {}
        }
    }
    (sizes, softening)
}

fn acts_on_single_axes(term: &Term) -> bool {
    match (term.actions.first(), term.coefficient.kind()) {
        (Some(&(axis, _)), _) => {
            term.actions.iter().all(|own| own.0 == axis)
                && term.coefficient.span().is_none_or(|span| span == (axis, axis))
        }
        (None, Kind::Sum(_, terms)) => terms.iter().all(|own| !own.0.couples_axes()),
        (None, _) => !term.coefficient.couples_axes(),
    }
}

fn diffusivities(problem: &Problem) -> Vec<Field> {
    let along = |axis: usize| {
        problem.operator().leading_terms().filter(move |term| term.1 == Derivative::Second(axis, axis))
    };
    let mut fields: Vec<Field> = (0..problem.dimension().min(2))
        .map(|axis| -Field::sum(along(axis).map(|term| term.0.clone())))
        .collect();
    fields.dedup();
    fields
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

impl<'a> Setup<'a> {
    pub fn new(problem: &'a Problem, tolerance: f64, observer: &dyn Observer) -> Result<Self> {
        let (domain, (sizes, softening)) = (problem.domain(), sizes(problem));
        let rates: Vec<f64> = sizes
            .iter()
            .zip(domain.sides())
            .map(|(own, side)| own.diffusion.abs() * (PI / side.length()).powi(2))
            .collect();
        let (slowest, floating) =
            (rates.iter().copied().fold(f64::INFINITY, f64::min), problem.is_floating());

        let (mut form, load) = symbol::weak(problem);
        if floating {
            let means = (0..problem.dimension()).map(|axis| (axis, Action::on(Place::Means)));
            form.push(Term { coefficient: slowest.into(), actions: means.collect() });
        }
        let has_coupled_weight =
            matches!(problem.goal(), Goal::Eigenpairs { weight, .. } if weight.couples_axes());
        let is_kronecker_sum = !floating && form.iter().all(acts_on_single_axes) && !has_coupled_weight;
        let weight = match problem.goal() {
            Goal::Eigenpairs { weight, .. } if weight.constant() != Some(1.0) => {
                vec![Term::plain(weight.clone())]
            }
            _ => Vec::new(),
        };
        let lift = match problem.condition(0, Side::Lower) {
            Condition::Dirichlet(value) if !domain.is_box() => vec![Term::plain(value.clone())],
            _ => symbol::lift(problem)?,
        };
        // An error in a coefficient or a source can grow on its way to the solution.
        let cross_tolerance = (tolerance * if problem.has_boundary() { 1e-3 } else { 0.1 }).max(1e-13);
        let mut separator = Separator::new(domain, cross_tolerance, observer);
        let mut accuracy: [Accuracy; 4] = Default::default();
        let (mut parts, mut diffusivity) = ([None, None, None, None], Vec::new());
        for (index, terms) in [form, weight, load, lift].iter().enumerate() {
            if index == 3 && !is_kronecker_sum {
                diffusivity = diffusivities(problem)
                    .into_iter()
                    .map(|own| separator.separate(&[Term::plain(own)]))
                    .collect::<Result<_>>()?;
            }
            if index == 3 && !domain.is_box() {
                separator = Separator::new(domain, cross_tolerance, observer).on_bounds();
            }
            if terms.iter().any(|term| !term.coefficient.is_zero()) {
                let (separated, own) = separator.separate_and_check(terms)?;
                (parts[index], accuracy[index]) = (Some(separated), own);
            }
        }
        let peclet = sizes
            .iter()
            .zip(domain.sides())
            .map(|(own, side)| own.convection * side.length() / own.diffusion.abs())
            .fold(0.0, f64::max);
        let [operator, mass, load, lift] = parts;
        let operator = operator.ok_or_else(|| crate::Error::Invalid("the operator is zero".into()))?;
        let (families, family_of, unresolved) = (Vec::new(), Vec::new(), (0.0, String::new()));
        let diffusion = rates.iter().sum();
        let mut setup = Self {
            problem,
            operator,
            mass,
            load,
            lift,
            families,
            family_of,
            accuracy,
            unresolved,
            diffusion,
            slowest,
            softening,
            floating,
            is_kronecker_sum,
            diffusivity,
            peclet,
        };
        setup.find_families(&sizes, tolerance)?;
        Ok(setup)
    }

    /// The number of eigenpairs wanted.
    pub fn eigenpairs(&self) -> Option<usize> {
        if let Goal::Eigenpairs { count, .. } = self.problem.goal() { Some(*count) } else { None }
    }

    fn ends(&self, axis: usize) -> Ends {
        let (problem, continuous) = (self.problem, self.problem.has_boundary());
        let dirichlet = Side::BOTH
            .map(|side| continuous && matches!(problem.condition(axis, side), Condition::Dirichlet(_)));
        let periodic = *problem.condition(axis, Side::Lower) == Condition::Periodic;
        Ends { dirichlet, vanishing: problem.vanishing_ends(axis), periodic, continuous }
    }

    fn find_families(&mut self, sizes: &[Sizes], tolerance: f64) -> Result<()> {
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
