//! One file for each experiment.

pub mod control;
pub mod corner;
pub mod fokker_planck;
pub mod function_fit;
pub mod helmholtz;
pub mod l_shape;
mod methods;
#[cfg(test)]
mod nodes_agree;
pub mod poisson;
mod runge_kutta;
pub mod scaling;
pub mod schrodinger;
pub mod wave_number;

pub const ALL: &[crate::harness::Definition] = &[
    function_fit::experiment,
    l_shape::experiment,
    poisson::experiment,
    helmholtz::experiment,
    wave_number::experiment,
    schrodinger::experiment,
    scaling::experiment,
    corner::experiment,
    fokker_planck::experiment,
    control::experiment,
];
