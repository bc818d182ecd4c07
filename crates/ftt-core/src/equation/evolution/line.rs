//! The linear system of one of Newton's steps on a slab that has one axis of space.
//!
//! It is preconditioned by the Jacobian's mean over the slab. That changes with every slab, so its factors must be cheap:
//! they are made between *local* functions, each of which lives on one element or two.

use ftt_dense::Matrix;
use ftt_field::Result;
use ftt_train::sweep::{Quality, Staircase, TwoAxes, solve_on_two_axes};
use ftt_train::{Core, Mpo, Train};

use super::open::{Nodes, Open};
use crate::discrete::nonlinear::{Assembly, LineJacobian, Outcome, Splitter};
use crate::discrete::{Level, NonlinearForm, TimeForms};

/// What lasts through a level.
pub struct Line<'a> {
    /// Between the local functions: the linear terms of each order in time, and the nonlinear ones.
    linear: Vec<Option<Open<'a, Mpo>>>,
    assembly: Assembly<'a>,
    /// `[function of the level] × [local function]`, unless they are the same.
    coordinates: Option<Matrix>,
}

pub struct LineTangent<'a> {
    jacobian: LineJacobian,
    factors: TwoAxes<Staircase>,
    coordinates: Option<&'a Matrix>,
}

impl<'a> Line<'a> {
    pub fn new(level: &Level<'a>, forms: &'a TimeForms, splitter: &'a Splitter<'a>) -> Result<Self> {
        let local = level.local_spaces();
        let coordinates = local
            .as_ref()
            .map(|local| level.spaces().by_axis[0].basis.t().times(local.by_axis[0].basis.view()));
        // A level of its own has none of the witness's noise, which would fill the band.
        let level =
            Level::new(level.setup, level.meshes).in_spaces(local.unwrap_or_else(|| level.spaces().clone()));
        let linear = forms.by_order.iter().map(|form| {
            let form = form.as_ref().map(|form| &form.separated);
            form.map(|form| Ok(Open::new(form, level.form_within(form, level.spaces())?))).transpose()
        });
        Ok(Self {
            linear: linear.collect::<Result<_>>()?,
            assembly: Assembly::new(&level, splitter, level.setup.forms.nonlinear.order()),
            coordinates,
        })
    }

    /// About `u`, as the slab's `assembly` samples it. The unknown is the derivative of `u` of this `order`.
    pub fn tangent(
        &self,
        (form, assembly): (&NonlinearForm, &Assembly),
        u: &Train,
        nodes: &Nodes,
        order: i32,
    ) -> Outcome<LineTangent<'_>> {
        let jacobian = assembly.on_line(form, u, &self.assembly)?;
        let term = |(rate, linear): (usize, &Option<Open<Mpo>>)| {
            let mean = jacobian.mean(rate, nodes.direction.powi(rate as i32));
            let sum = match (mean, linear.as_ref().map(|linear| linear.frozen(nodes))) {
                (Some(mut mean), Some(linear)) => {
                    linear.add_to(1.0, &mut mean);
                    mean
                }
                (mean, linear) => mean.or(linear.map(|linear| linear.to_dense()))?,
            };
            Some((Staircase::new(&sum), rate as i32 - order))
        };
        let factors =
            TwoAxes::new(self.linear.iter().enumerate().filter_map(term).collect(), &nodes.rate_in_basis());
        Ok(LineTangent { jacobian, factors, coordinates: self.coordinates.as_ref() })
    }
}

impl LineTangent<'_> {
    /// For the sum of the `loads`, with these `linear` terms beside the Jacobian. The result is not rounded.
    pub fn solve(&self, linear: &Mpo, loads: &[Train], tolerance: f64) -> (Train, Quality) {
        let precondition = |load: &Core| match self.coordinates {
            Some(coordinates) => {
                self.factors.inverse(&load.mapped(coordinates.t())).mapped(coordinates.view())
            }
            None => self.factors.inverse(load),
        };
        let further = |unknown: &Core, image: &mut Core| self.jacobian.add_product(unknown, image);
        solve_on_two_axes((linear, &further), &precondition, loads, tolerance)
    }
}
