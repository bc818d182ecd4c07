//! The outputs that a draw asks for, and their true values.

use ftt_core::{Field, Outputs, x};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::snapshot::{Snapshot, Table};

/// An output below this share of what it sums is measured against that share.
const SMALL_SHARE: f64 = 1e-3;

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
    pub fn draw(table: &Table, has_slopes: bool, rng: &mut ChaCha8Rng) -> Quantity {
        let block = rng.random_range(0..table.snapshot.breaks.len());
        // Along an axis on which u is constant, a slope has no size to be measured against.
        let varies = || has_slopes && table.integral_of_square(Some(block), |_, _| 1.0) > 0.0;
        let mut point = table.any_point(rng);
        match rng.random_range(0..9) {
            0 | 1 if varies() => {
                if rng.random_bool(0.3) {
                    point[table.snapshot.first_axis(block)] = table.snapshot.breaks[block][0][0];
                }
                Quantity::Slope(block, point)
            }
            2 if varies() => Quantity::Strain(block),
            3 => Quantity::Mass,
            4 => Quantity::Moment(block),
            5 => Quantity::Energy,
            6 => Quantity::Centre(block),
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

    /// The true value, and the size against which an error is measured.
    pub fn truth(&self, table: &Table) -> [f64; 2] {
        let coordinate = |chosen: usize| move |block: usize, at: f64| if block == chosen { at } else { 1.0 };
        let strain = |block: usize| table.integral_of_square(Some(block), |_, _| 1.0);
        let [value, summed] = match *self {
            Self::Value(ref point) => {
                [table.snapshot.at(point, None), (table.energy / table.volume()).sqrt()]
            }
            Self::Slope(block, ref point) => {
                [table.snapshot.at(point, Some(block)), (strain(block) / table.volume()).sqrt()]
            }
            Self::Mass => table.integral(|_, _| 1.0),
            Self::Moment(block) => table.integral(coordinate(block)),
            Self::Energy => [table.energy; 2],
            Self::Strain(block) => [strain(block); 2],
            Self::Centre(block) => [
                table.integral_of_square(None, coordinate(block)) / table.energy,
                table.integral_of_square(None, |other, at| coordinate(block)(other, at).abs()) / table.energy,
            ],
        };
        [value, value.abs().max(SMALL_SHARE * summed)]
    }
}
