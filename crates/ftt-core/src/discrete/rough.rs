//! A formula with a kink or a jump across its axes, such as a payoff or a hot disc. It has no low rank, so it is
//! projected on a level's polynomials directly, by iterated integrals that follow its breaks.

use ftt_dense::{Matrix, View, add_scaled, norm};
use ftt_field::Field;
use ftt_field::axis::{Element, Mesh};
use ftt_field::field::Kind;
use ftt_field::separate::Landmarks;
use ftt_train::{Core, Train, Truncation};
use quad::{Interval, Rule};
use rayon::prelude::*;

/// The work grows as a power of the number of axes.
const MOST_AXES: usize = 3;

/// Each switch adds two lines along each axis to the data, and so some elements to its mesh.
const MOST_SWITCHES: usize = 12;

/// A switch's extreme is sought on grids of this many parts, along each axis in turn, each round on a narrower one.
const SEARCH_PARTS: usize = 256;
const SEARCH_WIDTHS: [f64; 5] = [1.0, 1.0, 1.0, 1e-2, 1e-4];

/// An outer integral's panel has this many nodes, and at first spans this many of its element's degrees.
const PANEL_NODES: usize = 14;
const DEGREES_PER_PANEL: usize = 8;

/// After so many halvings, a panel round a jump has 1e-12 of its length.
const MOST_HALVINGS: usize = 40;

/// The innermost rule has these nodes beyond its element's degree, for the formula's own variation.
const SPARE_NODES: usize = 12;

/// The share of the accuracy for one panel: a few have most of the error.
const PANEL_SHARE: f64 = 0.3;

/// The rounding of a panel's sum.
const FINEST: f64 = 1e-14;

pub struct Rough {
    formula: Field,
    /// Those that it depends on.
    axes: Vec<usize>,
    /// The points at which a switch is furthest on or off: the middle of a disc, however small.
    extremes: Vec<Vec<f64>>,
}

impl Rough {
    /// `None` if the formula has no such break, or too many axes.
    pub fn new(formula: &Field, sides: &[Interval]) -> Option<Self> {
        let switch = |node: Field| match node.kind() {
            Kind::Choice([test, ..]) if test.couples_axes() => Some(test.clone()),
            _ => None,
        };
        let nodes = Field::nodes(std::slice::from_ref(formula), Field::couples_axes);
        let switches: Vec<Field> = nodes.into_iter().filter_map(switch).take(MOST_SWITCHES).collect();
        let axes = formula.axes();
        if switches.is_empty() || axes.len() > MOST_AXES {
            return None;
        }
        let extremes =
            switches.iter().flat_map(|test| [lowest(test, sides), lowest(&-test, sides)]).collect();
        Some(Self { formula: formula.clone(), axes, extremes })
    }

    /// Lines along `axis` that show a mesh where to look, as functions of axis 0.
    pub fn lines(&self, axis: usize) -> Vec<Field> {
        let through = self.extremes.iter().filter(|_| self.axes.contains(&axis));
        through
            .map(|point| self.formula.fibre(axis, point))
            .filter(|line| line.constant().is_none())
            .collect()
    }

    /// Its Legendre coefficients on each axis's mesh, to about a relative `accuracy`.
    pub fn projected(&self, meshes: &[&Mesh], sides: &[Interval], accuracy: f64) -> Train {
        let along = |&axis: &usize| Along::new(axis, meshes[axis], sides[axis], &self.lines(axis));
        let mut integral = Iterated {
            formula: &self.formula,
            axes: self.axes.iter().map(along).collect(),
            panel: Rule::composite(&[-1.0, 1.0], PANEL_NODES),
            allowed: f64::INFINITY,
        };
        let origin = vec![0.0; sides.len()];
        integral.allowed = PANEL_SHARE * accuracy.max(FINEST) * norm(&integral.coefficients(0, &origin));
        self.train(integral.coefficients(0, &origin), meshes).rounded(Truncation::to(PANEL_SHARE * accuracy))
    }

    /// The second of its axes holds all the numbers, and the others pass their features on to it.
    fn train(&self, mut coefficients: Vec<f64>, meshes: &[&Mesh]) -> Train {
        let mut cores: Vec<Core> = Vec::new();
        for (axis, mesh) in meshes.iter().enumerate() {
            let (left, size) = (cores.last().map_or(1, |core| core.right), mesh.size());
            cores.push(match self.axes.binary_search(&axis) {
                Ok(0) => Core::from_tall(Matrix::identity(size), size),
                Ok(1) => Core::new(
                    left,
                    size,
                    coefficients.len() / (left * size),
                    std::mem::take(&mut coefficients),
                ),
                Ok(_) => Core::from_flat(Matrix::identity(size), size),
                Err(_) => Core::from_tall(Matrix::identity(left), 1).mapped(View::new(&mesh.one(), size, 1)),
            });
        }
        Train::new(cores)
    }
}

/// Where `test` is least, by searches along one axis at a time.
fn lowest(test: &Field, sides: &[Interval]) -> Vec<f64> {
    let mut point: Vec<f64> = sides.iter().map(|side| side.at(0.5)).collect();
    for (width, axis) in
        SEARCH_WIDTHS.into_iter().flat_map(|width| test.axes().into_iter().map(move |axis| (width, axis)))
    {
        let side = sides[axis];
        let place = |part: usize| {
            let offset = (2.0 * part as f64 / SEARCH_PARTS as f64 - 1.0) * width * side.length();
            (point[axis] + offset).clamp(side.lower(), side.upper())
        };
        let places: Vec<f64> = (0..=SEARCH_PARTS).map(place).collect();
        let values = test.fibre(axis, &point).values(&places, 1);
        let finite = places.iter().zip(values).filter(|(_, value)| value.is_finite());
        point[axis] = finite.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(point[axis], |best| *best.0);
    }
    point
}

/// One axis of an iterated integral.
struct Along<'a> {
    axis: usize,
    mesh: &'a Mesh,
    interval: Interval,
    /// Where the integrand is known to break.
    breaks: Vec<f64>,
    /// For each element, the innermost integral's rule on [−1, 1].
    rules: Vec<Rule>,
}

impl<'a> Along<'a> {
    fn new(axis: usize, mesh: &'a Mesh, interval: Interval, lines: &[Field]) -> Self {
        let rules =
            mesh.elements.iter().map(|element| Rule::composite(&[-1.0, 1.0], element.degree + SPARE_NODES));
        Self { axis, mesh, interval, breaks: Landmarks::find(lines, interval).breaks, rules: rules.collect() }
    }

    /// The parts of the elements between `breaks`: each one's element, and its ends.
    fn pieces(&self, breaks: &[f64]) -> Vec<(usize, [f64; 2])> {
        let mut ends = [&self.mesh.breakpoints()[..], breaks].concat();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        ends.windows(2).map(|ends| (self.mesh.locate(ends[0]), [ends[0], ends[1]])).collect()
    }

    /// The nodes of `rule` between `ends`, and the element's functions times the weights there: `[function] × [node]`.
    fn tests(&self, element: usize, [lower, upper]: [f64; 2], rule: &Rule) -> (Vec<f64>, Matrix) {
        let piece = Element { lower, upper, ..self.mesh.elements[element] };
        let (nodes, shares) = match piece.is_normal {
            true => piece.gauss_rule(rule.nodes().len()),
            false => (rule.nodes().to_vec(), rule.weights().iter().map(|weight| weight / 2.0).collect()),
        };
        let nodes: Vec<f64> = nodes.iter().map(|node| lower + (upper - lower) * (1.0 + node) / 2.0).collect();
        let locals: Vec<f64> = nodes.iter().map(|&x| self.mesh.elements[element].local(x)).collect();
        let weights: Vec<f64> = shares.iter().map(|share| share * piece.mass() / self.mesh.mass()).collect();
        (nodes, self.mesh.basis(element, &locals, 0).scale_columns(&weights))
    }
}

struct Iterated<'a> {
    formula: &'a Field,
    axes: Vec<Along<'a>>,
    panel: Rule,
    /// The error of one panel.
    allowed: f64,
}

impl Iterated<'_> {
    /// The coefficients along the axes from number `depth` on, with the earlier ones held at `point`.
    fn coefficients(&self, depth: usize, point: &[f64]) -> Vec<f64> {
        let along = &self.axes[depth];
        let parts: Vec<(usize, Matrix)> = if depth + 1 == self.axes.len() {
            let line = self.formula.fibre(along.axis, point);
            let part = |(element, ends): (usize, [f64; 2])| {
                let (nodes, tests) = along.tests(element, ends, &along.rules[element]);
                (element, tests.times(View::new(&line.values(&nodes, 1), nodes.len(), 1)))
            };
            let breaks = Landmarks::find(std::slice::from_ref(&line), along.interval).breaks;
            along.pieces(&breaks).into_iter().map(part).collect()
        } else {
            let panels = |(element, [lower, upper]): (usize, [f64; 2])| {
                let count = along.mesh.elements[element].degree / DEGREES_PER_PANEL + 1;
                let end = move |k: usize| lower + (upper - lower) * k as f64 / count as f64;
                (0..count).map(move |k| (element, [end(k), end(k + 1)]))
            };
            let part = |(element, ends): (usize, [f64; 2])| {
                let sum = |ends: [f64; 2]| self.panel_sum(depth, point, element, ends);
                (element, self.refined(&sum, ends, sum(ends), MOST_HALVINGS))
            };
            let panels: Vec<_> = along.pieces(&along.breaks).into_iter().flat_map(panels).collect();
            panels.into_par_iter().map(part).collect()
        };
        let (offsets, width) = (along.mesh.offsets(), parts[0].1.columns());
        let mut coefficients = vec![0.0; along.mesh.size() * width];
        for (element, part) in parts {
            add_scaled(
                &mut coefficients[offsets[element] * width..offsets[element + 1] * width],
                1.0,
                part.data(),
            );
        }
        coefficients
    }

    fn panel_sum(&self, depth: usize, point: &[f64], element: usize, ends: [f64; 2]) -> Matrix {
        let (nodes, tests) = self.axes[depth].tests(element, ends, &self.panel);
        let mut point = point.to_vec();
        let mut inner = Vec::new();
        for node in nodes {
            point[self.axes[depth].axis] = node;
            inner.extend(self.coefficients(depth + 1, &point));
        }
        tests.times(View::new(&inner, PANEL_NODES, inner.len() / PANEL_NODES))
    }

    /// Halves a panel whose sum is `whole`, until its halves agree with it.
    fn refined(
        &self,
        sum: &dyn Fn([f64; 2]) -> Matrix,
        [lower, upper]: [f64; 2],
        whole: Matrix,
        halvings: usize,
    ) -> Matrix {
        if self.allowed.is_infinite() || halvings == 0 {
            return whole;
        }
        let added = |[mut first, second]: [Matrix; 2]| {
            add_scaled(first.data_mut(), 1.0, second.data());
            first
        };
        let halves = [[lower, lower.midpoint(upper)], [lower.midpoint(upper), upper]];
        let [first, second] = halves.map(sum);
        let both = added([first.clone(), second.clone()]);
        let mut change = whole;
        add_scaled(change.data_mut(), -1.0, both.data());
        if norm(change.data()) > self.allowed {
            added(
                [(halves[0], first), (halves[1], second)]
                    .map(|(ends, part)| self.refined(sum, ends, part, halvings - 1)),
            )
        } else {
            both
        }
    }
}

#[test]
fn a_small_disc_and_a_corner_of_a_cube_keep_their_volumes() {
    use ftt_field::x;

    let sides = [Interval::new(0.0, 1.0).unwrap(); 4];
    let mesh = Mesh::uniform(&[0.0, 0.4, 1.0], 3);
    let volume = |formula: Field| {
        let train = Rough::new(&formula, &sides).unwrap().projected(&[&mesh; 4], &sides, 1e-8);
        train.weighted_sum(|_| mesh.one()).to_f64()
    };
    let disc = ((x(0) - 0.31).pow(2.0) + (x(2) - 0.77).pow(2.0) - 1e-6).if_negative(1.0, 0.0);
    assert!((volume(disc) / (1e-6 * std::f64::consts::PI) - 1.0).abs() < 1e-7);
    assert!((volume((0.7 - x(0) - x(1) - x(3)).max(0.0)) / (0.7f64.powi(4) / 24.0) - 1.0).abs() < 1e-7);
}
