//! The functions that a blend uses on one axis, and a mesh for them.

use ftt_dense::{Matrix, add_scaled};
use ftt_field::axis::{Element, Mesh};
use ftt_train::Train;

use super::piece::{Gauge, LARGEST_RISE, Piece};
use crate::method::regression::map::Map;
use crate::method::regression::rows::legendre;

/// On one element of a map's mesh, a polynomial of the map needs at most this many more degrees.
const EXTRA_DEGREES: usize = 18;

/// A gap between rows is wide if a polynomial of the axis's degree turns by this angle in it, a quarter wave.
const WIDE_GAP: f64 = std::f64::consts::FRAC_PI_2;

/// Within this many times its error, a fit may stray from a chord by noise alone.
const NOISE_BAND: f64 = 2.0;

/// A swing is looked for at this many points of a gap, and at as many in each element of the map's mesh.
const GAP_POINTS: usize = 8;

/// One axis's functions: 1, then polynomials of the input, then polynomials of its map.
pub struct Dictionary {
    plain_degree: usize,
    map: Map,
    mapped_degree: usize,
}

impl Dictionary {
    pub fn new(parts: &[(&[Map], Train)], axis: usize) -> Self {
        let mut dictionary = Self { plain_degree: 0, map: parts[0].0[axis], mapped_degree: 0 };
        for (maps, train) in parts {
            let degree = train.cores[axis].size - 1;
            if maps[axis].is_plain() {
                dictionary.plain_degree = dictionary.plain_degree.max(degree);
            } else {
                dictionary.map = maps[axis];
                dictionary.mapped_degree = dictionary.mapped_degree.max(degree);
            }
        }
        dictionary
    }

    fn size(&self) -> usize {
        1 + self.plain_degree + self.mapped_degree
    }

    /// `[function] × [polynomial of the map]`
    pub fn embedding(&self, map: Map, size: usize) -> Matrix {
        let skipped = if map.is_plain() { 0 } else { self.plain_degree };
        let function_of = |degree: usize| if degree == 0 { 0 } else { skipped + degree };
        Matrix::from_fn(self.size(), size, |function, degree| f64::from(function == function_of(degree)))
    }

    /// `[function] × [point]`
    fn sample(&self, points: &[f64]) -> Matrix {
        let plain = legendre(self.plain_degree, &Map::plain(self.map.side).apply(points.iter().copied()));
        let mapped = legendre(self.mapped_degree, &self.map.apply(points.iter().copied()));
        Matrix::new(self.size(), points.len(), [plain.data(), &mapped.data()[points.len()..]].concat())
    }

    /// The chord across a gap, if the fit strays from it by more than its own rise, as no monotone function does.
    fn bridge(&self, lower: f64, upper: f64, gauge: &Gauge) -> Option<Piece> {
        let ends = self.sample(&[lower, upper]).t().to_matrix();
        let mut rise = ends.row(1).to_vec();
        add_scaled(&mut rise, -1.0, ends.row(0));
        let chord = |share: f64| -> Vec<f64> {
            ends.row(0).iter().zip(&rise).map(|(start, rise)| start + share * rise).collect()
        };
        let allowed =
            gauge.of(&rise) + if gauge.is_exact() { LARGEST_RISE } else { NOISE_BAND * gauge.error };
        let strays = |x: f64| {
            let mut departure = self.sample(&[x]).into_data();
            add_scaled(&mut departure, -1.0, &chord((x - lower) / (upper - lower)));
            gauge.of(&departure) > allowed
        };
        let inner = self.map.breakpoints().into_iter().filter(|&x| lower < x && x < upper);
        let breakpoints: Vec<f64> = [lower].into_iter().chain(inner).chain([upper]).collect();
        let points = Mesh::uniform(&breakpoints, GAP_POINTS - 1).quadrature().nodes;
        points.into_iter().any(strays).then(|| Piece::line(lower, upper, &chord(0.5), &rise))
    }

    /// `levels` are the input's values in increasing order, if it may have wide gaps.
    pub fn pieces(&self, levels: &[f64], gauge: &Gauge, tolerance: f64) -> Vec<Piece> {
        let angles: Vec<f64> =
            self.map.apply(levels.iter().copied()).into_iter().map(|t| t.clamp(-1.0, 1.0).asin()).collect();
        let degree = self.plain_degree.max(self.mapped_degree) as f64;
        let wide = (1..levels.len()).filter(|&k| degree * (angles[k] - angles[k - 1]) > WIDE_GAP);
        let bridges: Vec<Piece> = wide.filter_map(|k| self.bridge(levels[k - 1], levels[k], gauge)).collect();
        let side = self.map.side;
        if self.mapped_degree == 0 && bridges.is_empty() {
            let element = Element::new(side.lower(), side.upper(), self.plain_degree);
            return vec![Piece { element, coefficients: Matrix::identity(self.size()) }];
        }
        let highest = self.plain_degree.max(self.mapped_degree + EXTRA_DEGREES);
        let reference = Mesh::uniform(&[-1.0, 1.0], highest);
        let rule = reference.quadrature();
        let projector = reference.projector(&rule);
        let piece = |element: Element| {
            let nodes: Vec<f64> =
                rule.nodes.iter().map(|t| element.lower + element.length() * (t + 1.0) / 2.0).collect();
            let mut all = projector.times(self.sample(&nodes).t());
            // The constant carries the target's offset, which may be huge, so it must be exact.
            (0..=highest).for_each(|degree| all[(degree, 0)] = f64::from(degree == 0));
            let degree = (0..=highest).rfind(|&degree| gauge.of(all.row(degree)) > tolerance).unwrap_or(0);
            let coefficients = all.view().row_range(0..degree + 1).to_matrix();
            Piece { element: Element { degree, ..element }, coefficients }
        };
        let is_bridged =
            |x: f64| bridges.iter().any(|bridge| (bridge.element.lower..bridge.element.upper).contains(&x));
        let mut breakpoints = self.map.breakpoints();
        breakpoints.extend(bridges.iter().flat_map(|bridge| [bridge.element.lower, bridge.element.upper]));
        breakpoints.sort_by(f64::total_cmp);
        breakpoints.dedup();
        let elements = Mesh::uniform(&breakpoints, highest).elements.into_iter();
        let mut pieces: Vec<Piece> =
            elements.filter(|element| !is_bridged(element.lower)).map(piece).collect();
        pieces.extend(bridges);
        pieces.sort_by(|a, b| a.element.lower.total_cmp(&b.element.lower));
        pieces
    }
}
