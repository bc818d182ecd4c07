//! What `cargo doc` shows of `ftt-core`: what comes back.

use std::fmt::{Debug, Display};
use std::iter::Sum;
use std::str::FromStr;
use std::sync::Arc;

use ftt_core::{
    Domain, DomainError, Engine, Error, Evaluation, Field, Function, PointValue, Report, Solution, Status,
    Stop, Wide,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// `ftt-core` gives it no name.
type EngineError = <Engine as FromStr>::Err;

fn the_engine_error() {
    implements!(EngineError: Send + Sync + Clone + Debug + Eq + std::error::Error);
}

fn the_error() {
    let _: fn(DomainError) -> Error = Error::Domain;
    let _: fn(EngineError) -> Error = Error::Engine;
    let _: fn(String) -> Error = Error::Invalid;
    let _ = |method: String, reason: String| Error::Unsupported { method, reason };
    let _: fn(String) -> Error = Error::Limit;
    let _: fn(Stop) -> Error = Error::Stopped;
    let _: fn(String) -> Error = Error::Model;
    let _: fn(&str, &str) -> Error = Error::unsupported;
    implements!(Error: Send + Sync + Clone + Debug + PartialEq + std::error::Error + Display + From<DomainError> + From<EngineError>);
}

fn the_evaluation(value: Evaluation) {
    let _: Vec<PointValue> = value.values;
    let _: Vec<f64> = value.gradients;
    implements!(Evaluation: Send + Sync + Clone + Debug + Default);
}

fn the_function() {
    let _: fn(&Function, &[f64]) -> Result<(), Error> = Function::check_point;
    let _: fn(&Function, &[f64]) -> Result<PointValue, Error> = Function::at;
    let _: fn(&Function, &[f64]) -> Result<Vec<f64>, Error> = Function::gradient;
    let _: fn(&Function, &[f64]) -> Result<Vec<f64>, Error> = Function::values;
    let _: fn(&Function, &[f64], bool) -> Result<Evaluation, Error> = Function::evaluate;
    let _: fn(&Arc<Domain>, Field, usize) -> Function = Function::from_field;
    let _: fn(&Arc<Domain>, &[usize], &[Vec<f64>]) -> Result<Function, Error> = Function::from_grid_train;
    let _: fn(&Function) -> &Arc<Domain> = Function::domain;
    let _: fn(&Function) -> Option<Vec<usize>> = Function::ranks;
    let _: fn(&Function) -> usize = Function::parameter_count;
    let _: fn(&Function) -> Option<Wide> = Function::integral;
    let _: fn(&Function) -> Option<Wide> = Function::mean;
    let _: fn(&Function) -> Option<Wide> = Function::norm;
    let _: fn(&Function, &Function) -> Result<Wide, Error> = Function::distance;
    implements!(Function: Send + Sync + Clone + Debug);
}

fn the_point_value(value: PointValue) {
    let _: f64 = value.value;
    let _: Option<f64> = value.uncertainty;
    let _: bool = value.trusted;
    let _: bool = value.extrapolated;
    implements!(PointValue: Send + Sync + Clone + Copy + Debug + PartialEq);
}

fn the_report(value: Report) {
    let _: String = value.method;
    let _: Stop = value.stop;
    let _: Vec<String> = value.variables;
    let _: Option<f64> = value.tolerance;
    let _: Option<f64> = value.error_estimate;
    let _: Option<f64> = value.validation_error;
    let _: Vec<f64> = value.eigenvalues;
    let _: usize = value.steps;
    let _: usize = value.evaluations;
    let _: Option<f64> = value.loss;
    let _: Option<f64> = value.relative_error;
    let _: Option<f64> = value.seconds;
    let _: Vec<String> = value.notes;
    implements!(Report: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned);
}

fn the_solution(value: Solution) {
    let _: Report = value.report;
    let _: fn(&Solution) -> Result<Vec<u8>, Error> = Solution::to_bytes;
    let _: fn(&[u8]) -> Result<Solution, Error> = Solution::from_bytes;
    let _: fn(&str, Function, Stop) -> Solution = Solution::new;
    let _: fn(&Solution) -> &Function = Solution::function;
    let _: fn(&Solution) -> &[Function] = Solution::modes;
    let _: fn(&Solution) -> Status = Solution::status;
    let _: fn(&Solution, &Field) -> Result<f64, Error> = Solution::relative_error;
    implements!(Solution: Send + Sync + Clone + Debug);
}

fn the_status() {
    let _: Status = Status::Converged;
    let _: Status = Status::NotConverged;
    let _: Status = Status::Finished;
    let _: Status = Status::Interrupted;
    implements!(Status: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Display);
}

fn the_stop() {
    let _: Stop = Stop::ToleranceMet;
    let _: Stop = Stop::BudgetSpent;
    let _: Stop = Stop::NoDescent;
    let _: Stop = Stop::HeldOutError;
    let _: Stop = Stop::NotFinite;
    let _: Stop = Stop::RankLimit;
    let _: Stop = Stop::FeatureLimit;
    let _: Stop = Stop::TimeLimit;
    let _: Stop = Stop::Stalled;
    let _: Stop = Stop::Resonance;
    let _: Stop = Stop::RoughData;
    let _: Stop = Stop::Interrupted;
    implements!(Stop: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Serialize + DeserializeOwned + Display);
}

fn the_wide() {
    let _: fn(Wide) -> Option<f64> = Wide::value;
    let _: fn(Wide) -> f64 = Wide::to_f64;
    let _: fn(Wide) -> f64 = Wide::log10;
    implements!(Wide: Send + Sync + Clone + Copy + Debug + PartialEq + From<f64> + Sum + Display);
    fn times(a: Wide, b: impl Into<Wide>) -> Wide {
        a * b
    }
    let _ = |a: Wide, b: Wide| -> Wide { a / b };
    let _ = |a: Wide, b: Wide| -> Wide { a + b };
}
