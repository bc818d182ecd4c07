//! The mesh that an axis starts from: it holds the data, and the waves and layers that the operator can cause.

use ftt_field::axis::{Axis, Element, Mesh};
use ftt_field::separate::{Landmarks, random_lines, resolve, resolve_in_mean};
use ftt_field::{Field, Result, limits};
use quad::Side;

use super::breaks::is_sampled;
use super::family::Family;
use super::sizes::AxisSizes;
use crate::problem::{Goal, Problem};

/// The data are resolved to these multiples of the tolerance in turn, until their mesh is affordable. An
/// equation smooths its data, so its solution may need far less than they do.
const LOOSENINGS: [f64; 4] = [0.1, 1e2, 1e5, 1e8];

/// Looser than this, a mesh would not show the data's shape.
const LOOSEST: f64 = 1e-2;

/// An equation's first mesh may have this many features; a space costs their cube.
const AFFORDABLE: usize = 250;

/// An element of the data's mesh below this share of the axis is a sliver beside a singularity,
const SLIVER: f64 = 1e-8;

/// and breakpoints within this share of a sliver belong to its grading.
const NEAR_SLIVER: f64 = 1e-3;

/// Any element starts with this degree, and one that spans the axis with [`WHOLE_AXIS_DEGREE`] more: about
/// ten digits of half a sine wave.
const LEAST_DEGREE: f64 = 4.0;
const WHOLE_AXIS_DEGREE: f64 = 10.0;

/// Legendre series of `sin(k x)` begin to converge at degree `k L / 2`. The first is with a margin, and the
/// second allows for the splitting into elements too.
const DEGREE_PER_RADIAN: f64 = 0.6;
const FEATURES_PER_RADIAN: f64 = 0.7;

/// The phase that one element holds, once an axis has more than twice as much: about degree 90.
const RADIANS_PER_ELEMENT: f64 = 150.0;

/// A layer this many times thinner than its element gets one of its own. A wider one is held by a degree of
/// [`DEGREE_PER_ROOT_LAYER`] times the root of that ratio, since nodes crowd quadratically at the ends.
const THIN_LAYER: f64 = 300.0;
const DEGREE_PER_ROOT_LAYER: f64 = 2.5;

/// A layer's element is this many widths long, over which it decays to 1e-13, and has the degree for that.
const LAYER_WIDTHS: f64 = 30.0;
const LAYER_DEGREE: usize = 24;

/// No element for a layer is made for less than this share of the axis.
const THINNEST_LAYER: f64 = 1e-10;

/// A reaction's layer gets an element if it is this many times thinner than its own. A steep polynomial
/// potential makes layers nearly as thin as [`THIN_LAYER`], where the solution is nil.
const THIN_REACTION_LAYER: f64 = 1000.0;

/// The lines along a parameter that show what degree a sampled formula needs. The levels find the rest.
const PARAMETER_LINES: usize = 2;

/// What is integrated along one axis.
pub struct AxisData<'a> {
    pub number: usize,
    pub axis: Axis,
    pub edges: &'a [f64],
    pub functions: &'a [Field],
    pub landmarks: &'a Landmarks,
}

/// `finest` resolves the data to rounding.
pub fn first_mesh(problem: &Problem, data: &AxisData, finest: &Mesh, tolerance: f64) -> Result<Mesh> {
    let &AxisData { number, axis, edges, functions, landmarks } = data;
    let mut share = tolerance / (problem.axes().dimension() as f64).sqrt();
    let mut degree_for_modes = 0.0;
    if let Goal::Eigenpairs { count, .. } = problem.goal() {
        // Eigenvalues have twice the digits of their functions, whose waves are shared among the axes.
        share = share.sqrt();
        degree_for_modes = 2.0 * (*count as f64).powf(1.0 / problem.dimension().min(2) as f64);
    }
    let affordable = if axis.is_continuous() { AFFORDABLE } else { limits::FEATURES / 2 };
    let mut mesh = finest.clone();
    for loosening in LOOSENINGS {
        let tolerance = (share * loosening).min(LOOSEST);
        mesh = resolve(functions, (number, axis.interval), landmarks, edges, tolerance)?.mesh;
        if axis.is_continuous() {
            mesh =
                without_slivers(&mesh, finest, &[&landmarks.centres[..], &landmarks.breaks, edges].concat());
        }
        if mesh.size() <= affordable {
            break;
        }
    }
    for element in mesh.elements.iter_mut().filter(|_| axis.is_continuous()) {
        let span = (element.length() / axis.interval.length()).sqrt();
        let least = LEAST_DEGREE + (WHOLE_AXIS_DEGREE + degree_for_modes) * span;
        element.degree = element.degree.max(least as usize);
    }
    limits::check(
        &format!("the number of features that the data need along x{}", number + 1),
        mesh.size() as f64,
        limits::FEATURES,
    )?;
    Ok(mesh)
}

/// The least degrees that hold the `functions` that are integrated along a parameter, in the mean square.
pub fn first_parameter_mesh(
    problem: &Problem,
    number: usize,
    mut functions: Vec<Field>,
    tolerance: f64,
) -> Result<Mesh> {
    // A sampled formula has atoms that hardly count. Its lines show what does.
    if functions.iter().any(is_sampled) {
        functions.retain(|function| !is_sampled(function));
        let mut fields = problem.fields();
        fields.retain(|field| field.may_depend_on(number));
        fields.dedup();
        functions.extend(
            fields.iter().flat_map(|field| random_lines(field, number, problem.extent(), PARAMETER_LINES)),
        );
    }
    let mut mesh = resolve_in_mean(&functions, (number, problem.domain().sides()[number]), tolerance)?;
    mesh.elements.iter_mut().for_each(|element| element.degree = element.degree.max(1));
    Ok(mesh)
}

/// Singular data are graded down to slivers. The solution is smoother, and adaptation finds how much of that it needs.
fn without_slivers(mesh: &Mesh, data: &Mesh, kept: &[f64]) -> Mesh {
    let slivers: Vec<_> =
        data.elements.iter().filter(|element| element.length() < SLIVER * mesh.length()).collect();
    let mut elements = mesh.elements.clone();
    elements.dedup_by(|next, before| {
        let merges = !kept.contains(&next.lower)
            && slivers.iter().any(|sliver| (sliver.lower - next.lower).abs() < NEAR_SLIVER * mesh.length());
        if merges {
            before.upper = next.upper;
            before.degree = before.degree.max(next.degree);
        }
        merges
    });
    Mesh { elements }
}

/// Makes room for the waves of a negative reaction of size `softening`, and for convection's layers.
pub fn allow_for_operator(family: &mut Family, sizes: AxisSizes, softening: f64) -> Result<()> {
    let length = family.length();
    let mesh = &mut family.first_mesh;

    let wave_number = (softening / sizes.diffusion).sqrt().max(0.0);
    let phase = wave_number * length;
    limits::check(
        "the number of features that the waves need along an axis",
        (FEATURES_PER_RADIAN * phase).ceil(),
        limits::FEATURES,
    )?;
    if phase > 2.0 * RADIANS_PER_ELEMENT {
        let ends = family.axis.interval.breakpoints((phase / RADIANS_PER_ELEMENT).ceil() as usize);
        *mesh = mesh.overlay(&Mesh::uniform(&ends, 0), usize::max);
    }

    let layer = (sizes.diffusion / sizes.convection).max(THINNEST_LAYER * length);
    let is_thin = layer < length / THIN_LAYER;
    if is_thin && mesh.elements[0].length() > THIN_LAYER * layer {
        let width = LAYER_WIDTHS * layer;
        let ends = [mesh.lower(), mesh.lower() + width, mesh.upper() - width, mesh.upper()];
        *mesh = mesh.overlay(&Mesh::uniform(&ends, LAYER_DEGREE), usize::max);
    }

    for element in &mut mesh.elements {
        let for_waves = DEGREE_PER_RADIAN * wave_number * element.length() + LEAST_DEGREE;
        let for_layers =
            if is_thin { 0.0 } else { DEGREE_PER_ROOT_LAYER * (element.length() / layer).sqrt() };
        element.degree = element.degree.max(for_waves.max(for_layers) as usize);
    }
    Ok(())
}

/// Gives each thin layer of a reaction an element, over which it decays to `error`. Those at faces count
/// only if `at_faces`.
pub fn allow_for_reaction(family: &mut Family, error: f64, at_faces: bool) {
    let foldings = (-error.ln()).clamp(1.0, LAYER_WIDTHS);
    let degree = (LEAST_DEGREE + (LAYER_DEGREE as f64 - LEAST_DEGREE) * foldings / LAYER_WIDTHS) as usize;
    let with_layers = |&element: &Element| {
        let width = |end: Side| {
            let point = family
                .sharp_end(element, end)
                .filter(|point| at_faces || !family.edges.contains(&point.position))?;
            let width = foldings * point.reaction_layer;
            (THIN_REACTION_LAYER * point.reaction_layer < element.length() && width > point.finest)
                .then_some(width)
        };
        let lower =
            width(Side::Lower).map(|width| Element { upper: element.lower + width, degree, ..element });
        let upper =
            width(Side::Upper).map(|width| Element { lower: element.upper - width, degree, ..element });
        let middle = Element {
            lower: lower.map_or(element.lower, |layer| layer.upper),
            upper: upper.map_or(element.upper, |layer| layer.lower),
            ..element
        };
        lower.into_iter().chain([middle]).chain(upper)
    };
    family.first_mesh.elements = family.first_mesh.elements.iter().flat_map(with_layers).collect();
}
