//! The solution at one time, as outputs see it.

use ftt_dense::{Matrix, norm};
use ftt_field::axis::Mesh;
use ftt_field::expansion::Expansion;
use ftt_field::{Field, x};
use ftt_train::wide::take_exponent;
use ftt_train::{Train, Wide};

use crate::discrete::derivatives;
use crate::problem::{Derivative, Outputs, Symbol};

pub struct Snapshot<'a> {
    pub outputs: &'a Outputs,
    /// One for each axis.
    pub meshes: Vec<&'a Mesh>,
    /// `u` and as many of its derivatives in time as the outputs have, as rounded trains of Legendre coefficients.
    pub rates: Vec<Expansion>,
}

impl Snapshot<'_> {
    pub fn dimension(&self) -> usize {
        self.meshes.len()
    }

    /// Its order in time, and its axes of space.
    pub fn split(&self, derivative: Derivative) -> (usize, Vec<usize>) {
        let (in_time, axes): (Vec<_>, Vec<_>) =
            derivative.axes().into_iter().partition(|&axis| axis == self.dimension());
        (in_time.len(), axes)
    }

    /// The derivatives of `u` that a formula has, each with its coordinate.
    pub fn unknowns(&self, formula: &Field) -> Vec<(usize, Derivative)> {
        let unknown = |coordinate: usize| match self.outputs.symbol(coordinate) {
            Some(&Symbol::Unknown(derivative)) => Some((coordinate, derivative)),
            _ => None,
        };
        formula.axes().into_iter().filter_map(unknown).collect()
    }

    /// The Legendre coefficients of a derivative, element by element.
    pub fn train(&self, derivative: Derivative) -> Train {
        let (order, axes) = self.split(derivative);
        let mut train = self.rates[order].train.clone();
        for axis in axes {
            let slopes = derivatives(self.meshes[axis], &Matrix::identity(self.meshes[axis].size()));
            train.cores[axis] = train.cores[axis].mapped(slopes.t());
        }
        train
    }

    pub fn expansion(&self, derivative: Derivative) -> Expansion {
        Expansion::new(self.rates[0].features.clone(), self.train(derivative))
    }

    /// The largest root mean square of `u` along an axis through `point`, or in the whole box.
    pub fn highest_line(&self, point: &[f64]) -> f64 {
        let train = &self.rates[0].train;
        let at_point =
            train.map(|axis, core| core.mapped(self.meshes[axis].sample(&point[axis..=axis], 0).view()));
        let mut rights = vec![(Matrix::identity(1), 0)];
        for core in at_point.cores[1..].iter().rev() {
            let (right, exponent) = &rights[rights.len() - 1];
            let mut next = core.tall().times(right.view());
            let exponent = exponent + take_exponent(next.data_mut());
            rights.push((next, exponent));
        }
        let (mut left, mut exponent, mut highest) = (Matrix::identity(1), train.exponent, Wide::from(0.0));
        for ((core, slice), (right, right_exponent)) in
            train.cores.iter().zip(&at_point.cores).zip(rights.iter().rev())
        {
            highest = highest.max(Wide::new(
                norm(&core.before(right.view()).after(left.view()).data),
                exponent + right_exponent,
            ));
            left = left.times(slice.tall());
            exponent += take_exponent(left.data_mut());
        }
        highest.max(train.rounded_norm()).to_f64()
    }

    /// A formula of the point and of `u`, at `[point][axis]`.
    pub fn values(&self, formula: &Field, points: &[f64]) -> Vec<f64> {
        let dimension = self.dimension();
        // One pass gives a derivative along every axis.
        let mut along_all: [Option<Vec<f64>>; 2] = [None, None];
        let column = |&(_, derivative): &(usize, Derivative)| match self.split(derivative) {
            (0, axes) if !axes.is_empty() && axes.iter().all(|&axis| axis == axes[0]) => {
                let all = along_all[axes.len() - 1]
                    .get_or_insert_with(|| self.rates[0].derivatives(points, axes.len()));
                all[axes[0]..].iter().step_by(dimension).copied().collect()
            }
            _ => self.expansion(derivative).values(points),
        };
        let columns: Vec<Vec<f64>> = self.unknowns(formula).iter().map(column).collect();
        let row = |(p, point): (usize, &[f64])| {
            point.iter().copied().chain(columns.iter().map(|column| column[p])).collect::<Vec<_>>()
        };
        let rows: Vec<f64> = points.chunks(dimension).enumerate().flat_map(row).collect();
        self.packed(formula).values(&rows, dimension + columns.len())
    }

    /// With its [`unknowns`](Self::unknowns) as the coordinates that follow those of space.
    pub fn packed(&self, formula: &Field) -> Field {
        let unknowns = self.unknowns(formula);
        let place = |coordinate: usize| unknowns.binary_search_by_key(&coordinate, |unknown| unknown.0);
        formula.substitute(&|coordinate| {
            x(place(coordinate).map_or(coordinate, |place| self.dimension() + place))
        })
    }
}
