//! Values and gradients at points, and how far to trust them.

use ftt_field::expansion::{Evaluation, PointValue};
use ftt_field::{Result, require};
use rayon::prelude::*;

use super::{Body, Function};

/// A network takes this many points at a time, which bounds the memory of its layers.
const NETWORK_BLOCK: usize = 4096;

impl Function {
    /// Says why the function has no value at `point`, if it has none.
    pub fn check_point(&self, point: &[f64]) -> Result<()> {
        if self.domain.contains(point) {
            return Ok(());
        }
        let sides = self.domain.sides();
        require!(
            point.len() == sides.len(),
            "the point has {} coordinates, but the function has {} variables",
            point.len(),
            sides.len()
        );
        // An end typed to fifteen digits is still on the boundary.
        let slack = |axis: usize| 1e-14 * sides[axis].lower().abs().max(sides[axis].upper().abs());
        let is_time = |axis: usize| matches!(self.inner().body, Body::History(_)) && axis + 1 == sides.len();
        let first_parameter = self.as_charted().map_or(sides.len(), |charted| charted.positions());
        for (axis, (side, &x)) in sides.iter().zip(point).enumerate() {
            let reach = self.margin * side.length() + slack(axis);
            let [lower, upper] = self.ends(axis);
            let margin = || {
                if self.margin > 0.0 {
                    format!(" and its margin of {}%", 100.0 * self.margin)
                } else {
                    String::new()
                }
            };
            if x.is_finite() && lower - reach <= x && x <= upper + reach {
                continue;
            }
            let (name, range) = match axis.checked_sub(first_parameter) {
                _ if is_time(axis) => ("t".into(), "run"),
                Some(index) => (format!("parameter {}", index + 1), "range of its law"),
                None => (format!("x{}", axis + 1), "domain"),
            };
            require!(false, "{name} = {x} is outside the {range} [{lower}, {upper}]{}", margin());
        }
        let near = |cell: &quad::Cuboid| {
            cell.sides()
                .iter()
                .enumerate()
                .all(|(k, side)| side.lower() - slack(k) <= point[k] && point[k] <= side.upper() + slack(k))
        };
        require!(
            self.domain.is_box() || self.domain.cells().iter().any(near),
            "the point is outside the domain: it is in none of its boxes"
        );
        Ok(())
    }

    fn check_points(&self, points: &[f64]) -> Result<()> {
        points.chunks(self.domain.dimension()).try_for_each(|point| self.check_point(point))
    }

    /// A fitted function that answers however far beyond its data, marking such values as
    /// [`extrapolated`](PointValue::extrapolated). Any other function has no meaning there, and gives `None`.
    #[doc(hidden)]
    pub fn extrapolating(&self) -> Option<Self> {
        (self.margin > 0.0).then(|| Self { margin: f64::INFINITY, ..self.clone() })
    }

    pub fn at(&self, point: &[f64]) -> Result<PointValue> {
        self.check_point(point)?;
        Ok(self.evaluate(point, false)?.values[0])
    }

    pub fn gradient(&self, point: &[f64]) -> Result<Vec<f64>> {
        self.check_point(point)?;
        Ok(self.evaluate(point, true)?.gradients)
    }

    /// The values alone, at `points` given as `[point][axis]`.
    pub fn values(&self, points: &[f64]) -> Result<Vec<f64>> {
        let Some(expansion) = self.expansion() else {
            return Ok(self.evaluate(points, false)?.values.iter().map(|point| point.value).collect());
        };
        self.check_points(points)?;
        Ok(expansion.values(points))
    }

    /// Many points at once, given as `[point][axis]`. This is far quicker than one at a time, and uses all
    /// threads. It may round differently.
    pub fn evaluate(&self, points: &[f64], with_gradients: bool) -> Result<Evaluation> {
        let dimension = self.domain.dimension();
        self.check_points(points)?;
        let mut all = Evaluation::default();
        match &self.body {
            Body::Train(expansion) => all = expansion.evaluate(points, with_gradients),
            Body::Charted(charted) => all = charted.evaluate(points, with_gradients)?,
            Body::History(history) => all = history.evaluate(points, with_gradients),
            Body::Network(network) => {
                let jet_length = if with_gradients { 1 + dimension } else { 1 };
                let blocks = points.par_chunks(NETWORK_BLOCK * dimension);
                let jets: Vec<_> = blocks.map(|block| network.jets(block, with_gradients)).collect();
                for jet in jets.iter().flat_map(|jets| jets.chunks(jet_length)) {
                    all.values.push(PointValue::bare(jet[0]));
                    all.gradients.extend(&jet[1..]);
                }
            }
            Body::Field { field, .. } => {
                require!(!with_gradients, "this method's functions have no gradient");
                all.values = field.values(points, dimension).into_iter().map(PointValue::bare).collect();
            }
        }
        if self.margin > 0.0 {
            all.values
                .iter_mut()
                .zip(points.chunks(dimension))
                .for_each(|(value, point)| value.extrapolated = !self.domain.contains(point));
        }
        Ok(all)
    }
}
