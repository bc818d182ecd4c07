//! Exit statuses.

use ftt_core::{Solution, Status, Stop};

use crate::failure::Failure;

pub const DONE: u8 = 0;
const NOT_CONVERGED: u8 = 1;
const BAD_INPUT: u8 = 2;
pub const INTERRUPTED: u8 = 130;

pub fn of_solution(solution: &Solution) -> u8 {
    match solution.status() {
        Status::Converged | Status::Finished => DONE,
        Status::Interrupted => INTERRUPTED,
        _ => NOT_CONVERGED,
    }
}

pub fn of_failure(failure: &Failure) -> u8 {
    match failure {
        Failure::BadInput(_) => BAD_INPUT,
        Failure::Stopped(Stop::Interrupted) => INTERRUPTED,
        Failure::Stopped(_) => NOT_CONVERGED,
        Failure::OutputClosed => DONE,
    }
}
