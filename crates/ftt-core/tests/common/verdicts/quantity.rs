//! The outputs that a draw asks for, and their true values.

use ftt_core::{Field, Outputs, x};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::Truth;
use super::snapshot::{Snapshot, Table};
use super::spread::Spread;

/// An output below this share of what it sums is measured against that share.
const SMALL_SHARE: f64 = 1e-3;
/// An integral is asked for only if its integrand falls at least like this power of the distance, as users' do.
const LEAST_INTEGRAND_POWER: f64 = 2.0;
/// The variance of a square takes the fourth power of the number of terms.
const MOST_TERMS_TO_SQUARE: usize = 16;

/// A number names a block of the snapshot, and `x` is that block's first coordinate.
pub enum Quantity {
    Value(Vec<f64>),
    Slope(usize, Vec<f64>),
    /// `∫ u`
    Mass,
    /// `∫ x u`
    Moment(usize),
    /// `∫ u²`
    Energy,
    /// `∫ (∂u/∂x)²`
    Strain(usize),
    /// `∫ x u² / ∫ u²`
    Centre(usize),
}

impl Quantity {
    pub fn draw(table: &Table, truth: &Truth, rng: &mut ChaCha8Rng) -> Quantity {
        let block = rng.random_range(0..table.snapshot.breaks.len());
        // Along an axis on which u is constant, a slope has no size to be measured against.
        let varies = || truth.has_slopes && table.integral_of_square(Some(block), |_, _| 1.0) > 0.0;
        let Snapshot { breaks, laws, terms } = &table.snapshot;
        let may_square = laws.is_empty() || terms.len() <= MOST_TERMS_TO_SQUARE;
        let converges =
            |u_power: f64, x_power: f64| u_power * truth.tail_power - x_power >= LEAST_INTEGRAND_POWER;
        let mut point = table.any_point(rng);
        point.truncate(table.snapshot.dimension());
        match rng.random_range(0..9) {
            0 | 1 if varies() => {
                if rng.random_bool(0.3) && breaks[block][0][0].is_finite() {
                    point[table.snapshot.first_axis(block)] = breaks[block][0][0];
                }
                Quantity::Slope(block, point)
            }
            2 if may_square && varies() => Quantity::Strain(block),
            3 if converges(1.0, 0.0) => Quantity::Mass,
            4 if converges(1.0, 1.0) => Quantity::Moment(block),
            5 if may_square => Quantity::Energy,
            6 if may_square && laws.len() <= 1 && converges(2.0, 1.0) => Quantity::Centre(block),
            _ => Quantity::Value(point),
        }
    }

    /// For the solver, and as a problem file has it.
    pub fn formula(&self, snapshot: &Snapshot, outputs: &mut Outputs) -> (Field, String) {
        let u = outputs.unknown();
        let axis = match *self {
            Self::Slope(block, _) | Self::Moment(block) | Self::Strain(block) | Self::Centre(block) => {
                snapshot.first_axis(block)
            }
            _ => 0,
        };
        let name = format!("x{}", axis + 1);
        let listed = |point: &[f64]| point.iter().map(|at| format!("{at:?}")).collect::<Vec<_>>().join(", ");
        match self {
            Self::Value(point) => (outputs.at(u, point), format!("u({})", listed(point))),
            Self::Slope(_, point) => {
                let slope = outputs.diff(&u, axis).unwrap();
                (outputs.at(slope, point), format!("at(diff(u, {name}), {})", listed(point)))
            }
            Self::Mass => (outputs.integral(u), "integral(u)".into()),
            Self::Moment(_) => (outputs.integral(x(axis) * u), format!("integral({name}*u)")),
            Self::Energy => (outputs.integral(&u * &u), "integral(u^2)".into()),
            Self::Strain(_) => {
                let slope = outputs.diff(&u, axis).unwrap();
                (outputs.integral(&slope * &slope), format!("integral(diff(u, {name})^2)"))
            }
            Self::Centre(_) => (
                outputs.integral(x(axis) * &u * &u) / outputs.integral(&u * &u),
                format!("integral({name}*u^2)/integral(u^2)"),
            ),
        }
    }

    /// As a function of the parameters, which is a constant if there are none.
    pub fn truth(&self, table: &Table) -> Spread {
        let linear = |coefficients| Spread::of_terms(table, coefficients);
        let squared = |sloped, weight: &dyn Fn(usize, f64) -> f64| match table.snapshot.laws.is_empty() {
            true => Spread::constant(table.integral_of_square(sloped, weight)),
            false => Spread::of_pairs(table, table.pair_integrals(sloped, weight)),
        };
        match *self {
            Self::Value(ref point) => linear(table.snapshot.terms_at(point, None)),
            Self::Slope(block, ref point) => linear(table.snapshot.terms_at(point, Some(block))),
            Self::Mass => linear(table.term_integrals(|_, _| 1.0)),
            Self::Moment(block) => linear(table.term_integrals(coordinate(block))),
            Self::Energy => squared(None, &|_, _| 1.0),
            Self::Strain(block) => squared(Some(block), &|_, _| 1.0),
            Self::Centre(block) => squared(None, &coordinate(block)).over(&squared(None, &|_, _| 1.0)),
        }
    }

    /// The least size against which an error is measured.
    pub fn least_size(&self, table: &Table) -> f64 {
        let summed = match *self {
            Self::Value(_) => (table.energy / table.volume()).sqrt(),
            Self::Slope(block, _) => {
                (table.integral_of_square(Some(block), |_, _| 1.0) / table.volume()).sqrt()
            }
            Self::Mass => table.integral_of_size(|_, _| 1.0),
            Self::Moment(block) => table.integral_of_size(coordinate(block)),
            Self::Energy | Self::Strain(_) => 0.0,
            Self::Centre(block) => {
                table.integral_of_square(None, |other, at| coordinate(block)(other, at).abs()) / table.energy
            }
        };
        SMALL_SHARE * summed
    }
}

/// The weight that is the first coordinate of the `chosen` block.
fn coordinate(chosen: usize) -> impl Fn(usize, f64) -> f64 {
    move |block, at| if block == chosen { at } else { 1.0 }
}
