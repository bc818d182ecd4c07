//! Sorts the axes into families.

use ftt_field::axis::{Axis, End, Mesh, Role};
use ftt_field::field::Key;
use ftt_field::separate::{Landmarks, Leftover, Place, resolve};
use ftt_field::{Field, Result, require};
use quad::Side;
use rustc_hash::FxHashMap;

use super::family::Family;
use super::first_mesh::{AxisData, allow_for_operator, first_mesh};
use super::forms::Forms;
use super::sizes::Sizes;
use crate::problem::{Condition, Goal, Problem};

/// The mesh for quadrature resolves the data to a few ulps.
const TO_ROUNDING: f64 = 1e-15;

/// With more than this share of the data unresolved, no answer would have a right digit.
const HOPELESS_SHARE: f64 = 0.1;

pub struct Families {
    pub all: Vec<Family>,
    /// Each axis's index in `all`.
    pub of_axis: Vec<usize>,
    pub unresolved: Unresolved,
}

/// The share of the data that no mesh resolves, on the worst axis.
#[derive(Default)]
pub struct Unresolved {
    pub share: f64,
    /// Where most of it is, as in "x1 = 0.5".
    pub place: String,
}

impl Families {
    pub fn find(problem: &Problem, forms: &Forms, sizes: &Sizes, tolerance: f64) -> Result<Self> {
        let mut families = Self { all: Vec::new(), of_axis: Vec::new(), unresolved: Unresolved::default() };
        let mut known: FxHashMap<_, usize> = FxHashMap::default();
        for number in 0..problem.dimension() {
            let (axis, vanishing) = (axis(problem, number), problem.vanishing_ends(number));
            let edges = problem.domain().edges(number);
            let functions = functions_along(forms, number);
            let edge_bits: Vec<u64> = edges.iter().map(|edge| edge.to_bits()).collect();
            let function_keys: Vec<Key> = functions.iter().map(Field::key).collect();
            let index =
                *known.entry((axis.role, vanishing, edge_bits, function_keys)).or_insert(families.all.len());
            if index == families.all.len() {
                let landmarks = Landmarks::find(&functions, axis.interval);
                let data = resolve(&functions, (number, axis.interval), &landmarks, &edges, TO_ROUNDING)?;
                families.unresolved.add(number, axis, &data.leftovers)?;
                let along =
                    AxisData { number, axis, edges: &edges, functions: &functions, landmarks: &landmarks };
                let first_mesh = first_mesh(problem, &along, &data.mesh, tolerance)?;
                families.all.push(Family { axis, vanishing, edges, data: data.mesh, first_mesh });
            }
            families.of_axis.push(index);
            if axis.is_continuous() {
                // An eigenvalue, not the reaction, sets the length of an eigenfunction's waves.
                let softening = if matches!(problem.goal(), Goal::Source(_)) { sizes.softening } else { 0.0 };
                allow_for_operator(&mut families.all[index], sizes.axes[number], softening)?;
            }
        }
        Ok(families)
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

fn axis(problem: &Problem, number: usize) -> Axis {
    let end = |side: Side| match problem.condition(number, side) {
        _ if !problem.has_boundary() => End::Free,
        Condition::Dirichlet(_) => End::Essential,
        Condition::Robin { .. } => End::Natural,
        Condition::Periodic => End::Periodic,
    };
    Axis { interval: problem.domain().sides()[number], role: Role::Position(Side::BOTH.map(end)) }
}

/// The distinct functions that are integrated along an axis, the constant among them.
fn functions_along(forms: &Forms, axis: usize) -> Vec<Field> {
    let atoms = forms.all().flat_map(|form| &form.separated.sites[axis].atoms);
    let along = atoms.filter(|atom| !matches!(atom.action.place, Place::At(_)));
    let mut functions: Vec<Field> = along.map(|atom| atom.function.clone()).chain([1.0.into()]).collect();
    functions.sort_by_key(Field::key);
    functions.dedup();
    functions
}

impl Unresolved {
    /// Takes in one axis's leftovers, and refuses data that are mostly such.
    fn add(&mut self, number: usize, axis: Axis, leftovers: &[Leftover]) -> Result<()> {
        // An approximation errs in L². An equation sees only the integral, against functions that may vanish there.
        let weighed = |&Leftover { element, error }: &Leftover| {
            let at_wall = axis.walls().any(|wall| wall == element.lower || wall == element.upper);
            let power = match (axis.is_continuous(), at_wall) {
                (false, _) => 0.5,
                (true, false) => 1.0,
                (true, true) => 2.0,
            };
            error * (element.length() / axis.interval.length()).powf(power)
        };
        let total: f64 = leftovers.iter().map(weighed).sum();
        let worst = leftovers.iter().max_by(|a, b| weighed(a).total_cmp(&weighed(b)));
        if let Some(worst) = worst.filter(|_| total > self.share || total.is_nan()) {
            *self = Self { share: total, place: format!("x{} = {:.6}", number + 1, worst.element.lower) };
        }
        require!(
            self.share < HOPELESS_SHARE,
            "a formula is singular, or too rough to integrate, near {}",
            self.place
        );
        Ok(())
    }
}
