//! Sorts the axes into families.

use ftt_field::axis::{Axis, End, Mesh, Role};
use ftt_field::field::Key;
use ftt_field::separate::{Landmarks, Place, resolve};
use ftt_field::{Field, Result};
use quad::Side;
use rustc_hash::FxHashMap;

use super::breaks::{is_sampled, true_breaks};
use super::family::Family;
use super::fibres::{Fibre, fibres};
use super::first_mesh::{AxisData, allow_for_operator, allow_for_reaction, first_mesh, first_parameter_mesh};
use super::forms::Forms;
use super::profile::Profile;
use super::sizes::Sizes;
use super::unresolved::{TO_ROUNDING, Unresolved};
use crate::problem::{Condition, Goal, Problem};

/// Diffusion with this contrast may hide a thin barrier, which only its reciprocal shows.
const BARRIER_CONTRAST: f64 = 10.0;

/// What a layer has left at the end of its element, as a share of the tolerance: less than any level aims at.
const LAYER_SHARE: f64 = 1e-3;

pub struct Families {
    pub all: Vec<Family>,
    /// Each axis's index in `all`.
    pub of_axis: Vec<usize>,
    pub unresolved: Unresolved,
}

impl Families {
    pub fn find(problem: &Problem, forms: &Forms, sizes: &Sizes, tolerance: f64) -> Result<Self> {
        let (of_axis, firsts) = sorted(problem, forms);
        let is_coupled = forms.diffusivities.is_some();
        let all_fibres = fibres(&forms.operator.separated, problem.extent().sides(), &firsts, is_coupled);
        let mut families = Self { all: Vec::new(), of_axis, unresolved: Unresolved::default() };
        for (number, fibres) in firsts.into_iter().zip(all_fibres) {
            let family = match axis(problem, number).role {
                Role::Position(_) => families.family(problem, forms, number, &fibres, tolerance)?,
                Role::Parameter => families.of_parameter(problem, forms, number, tolerance)?,
            };
            families.all.push(family);
        }
        // In time the layers and waves depend on how long the run is, and are left to the adaptation.
        if problem.time().is_some() {
            return Ok(families);
        }
        // An eigenvalue, not the reaction, sets the length of an eigenfunction's waves; and where the reaction is
        // large at a face, an eigenfunction is nil.
        let has_source = matches!(problem.goal(), Goal::Source(_));
        let softening = if has_source { sizes.softening } else { 0.0 };
        let axes = families.of_axis.iter().zip(&sizes.axes).zip(problem.axes().charts());
        // The sizes of a stretched axis's coefficients say nothing of the part where the solution is.
        for ((&index, &sizes), _) in
            axes.filter(|(_, chart)| problem.has_boundary() && chart.stretch().is_none())
        {
            allow_for_operator(&mut families.all[index], sizes, softening)?;
        }
        families
            .all
            .iter_mut()
            .for_each(|family| allow_for_reaction(family, LAYER_SHARE * tolerance, has_source));
        Ok(families)
    }

    /// The family whose first axis is `number`.
    fn family(
        &mut self,
        problem: &Problem,
        forms: &Forms,
        number: usize,
        fibres: &[Fibre],
        tolerance: f64,
    ) -> Result<Family> {
        let axis = axis(problem, number);
        let edges = problem.domain().edges(number);
        let functions = functions_along(forms, number);
        let landmarks = Landmarks::find(&functions, axis.interval);
        let data = resolve(&functions, (number, axis.interval), &landmarks, &edges, TO_ROUNDING)?;
        let nodes = data.mesh.quadrature().nodes;

        let breaks: Vec<f64> = true_breaks(&functions, &landmarks, axis.interval).collect();
        let mut sharp_points = Vec::new();
        let profile = Profile::new(fibres, axis.interval, &nodes);
        if let Some(profile) = &profile {
            let is_singular = |centre: &f64| {
                data.leftovers
                    .iter()
                    .any(|sliver| [sliver.element.lower, sliver.element.upper].contains(centre))
            };
            let singular = landmarks.centres.iter().copied().filter(is_singular);
            let mut positions: Vec<f64> =
                breaks.iter().copied().chain(singular).chain(edges.clone()).collect();
            positions.sort_by(f64::total_cmp);
            positions.dedup();
            for (position, side) in
                positions.into_iter().flat_map(|position| Side::BOTH.map(|side| (position, side)))
            {
                if position != axis.interval.end(side) {
                    sharp_points.push(profile.sharp_point(position, side, problem.dimension() == 1));
                }
            }
        }

        // A sampled operator has many atoms, most of which hardly count. Its fibres show what does.
        let operator = &forms.operator.separated.sites[number].atoms;
        let is_sampled_atom =
            |function: &Field| is_sampled(function) && operator.iter().any(|atom| atom.function == *function);
        let (sampled, mut shaping): (Vec<Field>, Vec<Field>) =
            functions.iter().cloned().partition(is_sampled_atom);
        let mut landmarks = landmarks;
        if sampled.len() > fibres.len() && problem.domain().is_box() {
            shaping.extend(fibres.iter().flat_map(|fibre| {
                [&fibre.diffusion, &fibre.plain_diffusion, &fibre.convection, &fibre.reaction]
                    .map(Field::clone)
            }));
            landmarks.breaks = breaks;
        } else {
            shaping.extend(sampled);
        }
        if sharp_points.iter().all(|point| !point.diffusion_vanishes) {
            shaping.extend(resistance(fibres, &nodes));
        }
        let along = AxisData { number, axis, edges: &edges, functions: &shaping, landmarks: &landmarks };
        let family = Family {
            axis,
            vanishing: problem.vanishing_ends(number),
            first_mesh: first_mesh(problem, &along, &data.mesh, tolerance)?,
            edges,
            data: data.mesh,
            // The boxes of a union have spaces of their own.
            steep_profile: profile.filter(|profile| profile.is_steep && problem.domain().is_box()),
            sharp_points,
        };
        self.unresolved.add(number, &family, forms, data.leftovers)?;
        Ok(family)
    }

    fn of_parameter(
        &mut self,
        problem: &Problem,
        forms: &Forms,
        number: usize,
        tolerance: f64,
    ) -> Result<Family> {
        let (axis, edges) = (axis(problem, number), problem.domain().edges(number));
        let functions = functions_along(forms, number);
        let landmarks = Landmarks::find(&functions, axis.interval);
        let data = resolve(&functions, (number, axis.interval), &landmarks, &edges, TO_ROUNDING)?;
        let family = Family {
            axis,
            vanishing: [false; 2],
            first_mesh: first_parameter_mesh(problem, number, functions, tolerance)?,
            edges,
            data: data.mesh,
            steep_profile: None,
            sharp_points: Vec::new(),
        };
        self.unresolved.add(number, &family, forms, data.leftovers)?;
        Ok(family)
    }

    /// For each axis, its family's item.
    pub fn by_axis<T: Clone>(&self, items: &[T]) -> Vec<T> {
        self.of_axis.iter().map(|&family| items[family].clone()).collect()
    }

    /// Each family with its mesh.
    pub fn with<'a>(&'a self, meshes: &'a [Mesh]) -> impl Iterator<Item = (&'a Family, &'a Mesh)> {
        self.all.iter().zip(meshes)
    }
}

/// Each axis's family, and each family's first axis.
fn sorted(problem: &Problem, forms: &Forms) -> (Vec<usize>, Vec<usize>) {
    let mut known: FxHashMap<_, usize> = FxHashMap::default();
    let mut firsts = Vec::new();
    let family_of = |number: usize| {
        let edges: Vec<u64> = problem.domain().edges(number).iter().map(|edge| edge.to_bits()).collect();
        let functions: Vec<Key> = functions_along(forms, number).iter().map(Field::key).collect();
        let robin = Side::BOTH.map(|side| match problem.condition(number, side) {
            Condition::Robin { reaction, .. } => Some(reaction.key()),
            _ => None,
        });
        // Parameters that stand in like formulas may still matter very differently.
        let own = problem.parameter_axes().contains(&number).then_some(number);
        let key = (axis(problem, number).role, problem.vanishing_ends(number), edges, functions, robin, own);
        *known.entry(key).or_insert_with(|| {
            firsts.push(number);
            firsts.len() - 1
        })
    };
    ((0..problem.dimension()).map(family_of).collect(), firsts)
}

fn axis(problem: &Problem, number: usize) -> Axis {
    let end = |side: Side| match problem.condition(number, side) {
        _ if !problem.has_boundary() => End::Free,
        Condition::Dirichlet(_) => End::Essential,
        Condition::Robin { .. } => End::Natural,
        Condition::Periodic => End::Periodic,
    };
    let is_parameter = problem.parameter_axes().contains(&number);
    let role = if is_parameter { Role::Parameter } else { Role::Position(Side::BOTH.map(end)) };
    Axis { interval: problem.domain().sides()[number], role }
}

/// The distinct functions that are integrated along an axis, the constant among them.
fn functions_along(forms: &Forms, axis: usize) -> Vec<Field> {
    let atoms = forms.all().flat_map(|form| &form.separated.sites[axis].atoms);
    let along = atoms.filter(|atom| !matches!(atom.action.place, Place::At(_)));
    let mut functions: Vec<Field> = along.map(|atom| atom.function.clone()).chain([1.0.into()]).collect();
    functions.extend(forms.in_time.iter().flat_map(|forms| forms.rough_lines(axis)));
    functions.sort_by_key(Field::key);
    functions.dedup();
    functions
}

/// The reciprocal of the diffusion that varies most, if it varies much. The solution's slope follows it.
fn resistance(fibres: &[Fibre], nodes: &[f64]) -> Option<Field> {
    let contrast = |fibre: &Fibre| {
        let values = fibre.diffusion.values(nodes, 1);
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        if least > 0.0 { ftt_dense::max_abs(&values) / least } else { 0.0 }
    };
    let (contrast, fibre) =
        fibres.iter().map(|fibre| (contrast(fibre), fibre)).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (contrast > BARRIER_CONTRAST).then(|| 1.0 / &fibre.diffusion)
}
