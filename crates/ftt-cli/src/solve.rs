//! `ftt solve`

use std::time::Instant;

use baselines::{DeepRitz, NetworkSettings, Pinn};
use ftt_core::training::Schedule;
use ftt_core::{Fttnn, Method, Sweeps};
use ftt_formula::{MAX_FILE_BYTES, METHODS, Settings};

use crate::arguments::Solve;
use crate::failure::{BAD_INPUT, Failure, Result, say};
use crate::{model, watch};

const DEFAULT_TOLERANCE: f64 = 1e-6;

fn method(settings: &Settings) -> Box<dyn Method> {
    let (seed, usual) = (settings.seed.unwrap_or(0), Schedule::default());
    let schedule = Schedule::new(
        settings.adam_epochs.unwrap_or(usual.adam_epochs),
        settings.lbfgs_epochs.unwrap_or(usual.lbfgs_epochs),
        settings.learning_rate.unwrap_or(usual.learning_rate),
    );
    let mut network = NetworkSettings::default();
    (network.width, network.schedule, network.seed) =
        (settings.width.unwrap_or(network.width), schedule, seed);
    match settings.method.as_deref().unwrap_or(METHODS[0]) {
        "pinn" => Box::new(Pinn(network)),
        "drm" => Box::new(DeepRitz(network)),
        "fttnn" => {
            let mut method = Fttnn::default();
            (method.rank, method.width) =
                (settings.rank.unwrap_or(method.rank), settings.width.unwrap_or(method.width));
            (method.schedule, method.seed) = (schedule, seed);
            Box::new(method)
        }
        name => {
            let tolerance = settings.tolerance.unwrap_or(DEFAULT_TOLERANCE);
            let mut method =
                if name == "fttnn-sweep" { Sweeps::fttnn(tolerance) } else { Sweeps::spectral(tolerance) };
            (method.max_rank, method.seed) = (settings.max_rank.unwrap_or(method.max_rank), seed);
            Box::new(method)
        }
    }
}

pub fn run(arguments: &Solve) -> Result<u8> {
    let (path, running, start) = (&arguments.problem, &arguments.running, Instant::now());
    running.output.iter().try_for_each(|output| model::check_output(output, path))?;
    let text = ftt_files::read_text(model::open(path)?, MAX_FILE_BYTES).map_err(Failure::in_file(path))?;
    let refused = |cause: ftt_formula::Diagnostic| Failure {
        status: BAD_INPUT,
        message: Some(cause.render(&path.display().to_string(), &text)),
    };
    let mut file = ftt_formula::read(&text, arguments.dimension).map_err(refused)?;
    let settings = &mut file.settings;
    settings.method = arguments.method.clone().or(settings.method.take());
    (settings.tolerance, settings.seed) =
        (arguments.tolerance.or(settings.tolerance), running.seed.or(settings.seed));

    let mut solution = watch::solve(&*method(settings), &file.problem, running, start)?;
    if arguments.tolerance.is_some() && solution.report.tolerance.is_none() {
        say(&format!("note: {} takes no tolerance, so --tolerance had no effect", solution.report.method));
    }
    solution.report.variables = file.variables;
    match file.exact.map(|exact| solution.relative_error(&exact)).transpose() {
        Ok(error) => solution.report.relative_error = error.filter(|error| error.is_finite()),
        Err(cause) => say(&format!("warning: the error against `exact` cannot be measured: {cause}")),
    }
    watch::conclude(&solution, running)
}
