//! A formula of some trains, looked at away from the nodes of any grid. A threshold or a narrow peak can fall between
//! those on every level.

use std::sync::Arc;

use ftt_dense::{View, norm};
use ftt_field::axis::Mesh;
use ftt_field::expansion::Expansion;
use ftt_field::sample::sample_points;
use ftt_field::separate::resolve_in_mean;
use ftt_field::{Field, x};
use quad::Domain;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

/// The lines along an axis that choose its mesh.
const LINES: usize = 3;

/// A mesh with more polynomials than this is of no use on a grid: on one axis, and on more.
const LARGEST_MESH: [usize; 2] = [1500, 150];

/// The least and the most points that check a result, and the operations that they may take.
const CHECKS: [usize; 2] = [500, 20_000];
const OPERATIONS: usize = 200_000_000;

/// A rough solution may be negative for this share of the points, although the true one never is.
const UNDEFINED_SHARE: f64 = 0.02;

pub struct Composite<'a> {
    pub formula: &'a Field,
    /// What its further coordinates stand for, in their order.
    pub inputs: &'a [(usize, Arc<Expansion>)],
    pub domain: &'a Domain,
}

impl Composite<'_> {
    /// With each input as what `meaning` makes of its number, and each other coordinate as `coordinate` has it.
    fn substituted(&self, meaning: impl Fn(usize) -> Field, coordinate: impl Fn(usize) -> Field) -> Field {
        self.formula.substitute(&|axis| match self.inputs.binary_search_by_key(&axis, |input| input.0) {
            Ok(index) => meaning(index),
            Err(_) => coordinate(axis),
        })
    }

    fn line(&self, axis: usize, point: &[f64]) -> Field {
        let table = |(_, input): &(usize, Arc<Expansion>)| {
            let mesh = input.features[axis].mesh();
            let rule = mesh.quadrature();
            let mut points = point.repeat(rule.nodes.len());
            points.chunks_mut(point.len()).zip(&rule.nodes).for_each(|(point, &node)| point[axis] = node);
            let coefficients =
                mesh.projector(&rule).times(View::new(&input.values(&points), rule.nodes.len(), 1));
            Field::table(mesh, coefficients.into_data())
        };
        let tables: Vec<Field> = self.inputs.iter().map(table).collect();
        self.substituted(
            |index| tables[index].clone(),
            |other| if other == axis { x(0) } else { point[other].into() },
        )
    }

    /// One that holds some lines along `axis`. `None` if they are not finite, or need too much.
    pub fn mesh(&self, axis: usize, accuracy: f64) -> Option<Mesh> {
        let varies = |axis: usize| self.inputs.iter().any(|input| input.1.features[axis].size() > 1);
        let is_only_axis = (0..self.domain.dimension()).all(|other| other == axis || !varies(other));
        let points = sample_points(
            self.domain,
            if is_only_axis { 1 } else { LINES },
            &mut ChaCha8Rng::seed_from_u64(7),
        );
        let lines: Vec<Field> =
            points.chunks(self.domain.dimension()).map(|point| self.line(axis, point)).collect();
        let mesh = resolve_in_mean(&lines, (axis, self.domain.sides()[axis]), accuracy).ok()?;
        (mesh.size() <= LARGEST_MESH[usize::from(!is_only_axis)]).then_some(mesh)
    }

    /// The relative error of what was `found` for it, at random points. `None` if it is not finite at many.
    pub fn error_of(&self, found: &Expansion) -> Option<f64> {
        let dimension = self.domain.dimension();
        let cost =
            found.number_count() + self.inputs.iter().map(|input| input.1.number_count()).sum::<usize>();
        let count = (OPERATIONS / cost).clamp(CHECKS[0], CHECKS[1]);
        let points = sample_points(self.domain, count, &mut ChaCha8Rng::seed_from_u64(8));
        let columns: Vec<Vec<f64>> = self.inputs.iter().map(|input| input.1.values(&points)).collect();
        let row = |(p, point): (usize, &[f64])| {
            Vec::from_iter(point.iter().copied().chain(columns.iter().map(|column| column[p])))
        };
        let rows: Vec<f64> = points.chunks(dimension).enumerate().flat_map(row).collect();
        let wanted =
            self.substituted(|index| x(dimension + index), x).values(&rows, dimension + columns.len());
        let pairs = wanted.into_iter().zip(found.values(&points)).filter(|(wanted, _)| wanted.is_finite());
        let (wanted, errors): (Vec<f64>, Vec<f64>) =
            pairs.map(|(wanted, found)| (wanted, wanted - found)).unzip();
        let undefined = 1.0 - wanted.len() as f64 / count as f64;
        let size = norm(&wanted).max(found.train.norm().to_f64() * (count as f64).sqrt());
        // What is zero at every point may be a rare event, unless its inputs are zero too.
        let is_idle = columns.iter().all(|column| norm(column) == 0.0);
        let error = if size == 0.0 { f64::from(!is_idle) } else { norm(&errors) / size + undefined.sqrt() };
        (undefined <= UNDEFINED_SHARE).then_some(error)
    }
}
