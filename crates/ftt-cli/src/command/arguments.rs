use std::num::{NonZeroU16, NonZeroUsize};
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser};

use crate::failure::Failure;

/// Solves PDEs in many dimensions with functional tensor trains.
///
/// Exit status: 0 done; 1 the tolerance was not reached; 2 bad input; 130 interrupted.
#[derive(Parser)]
#[command(name = "ftt", version)]
pub enum Command {
    /// Solve the equation in a problem file
    Solve(Solve),
    /// Fit a function to the rows of a table
    Fit(Fit),
    /// Print a model's values at points
    Eval(Eval),
    /// Draw a line or a slice of a model
    Plot(Plot),
    /// Describe a model
    Info(Info),
}

/// What `solve` and `fit` share.
#[derive(Args)]
pub struct Running {
    /// Save the model here
    #[arg(short, long, value_name = "MODEL")]
    pub output: Option<PathBuf>,
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroU16>,
    /// Stop after this long, and keep the best model so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_hyphen_values = true)]
    pub time_limit: Option<f64>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|seconds| *seconds > 0.0).ok_or("expected a positive number of seconds")
}

#[derive(Args)]
pub struct Solve {
    /// A TOML file, or - for standard input
    pub problem: PathBuf,
    /// [default: the file's, or spectral]
    #[arg(long, value_name = "M", value_parser = PossibleValuesParser::new(ftt_formula::METHODS))]
    pub method: Option<String>,
    /// Relative L² error of u, or relative error of each eigenvalue [default: the file's, or 1e-6]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    /// Takes the place of the file's dimension
    #[arg(long, value_name = "D")]
    pub dimension: Option<usize>,
    /// Stop at this much memory, such as 500MB or 2GB, and keep the best model so far [default: the file's, or most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = ftt_formula::memory_size, allow_hyphen_values = true)]
    pub memory_limit: Option<u64>,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Fit {
    /// A CSV file, or - for standard input
    pub data: PathBuf,
    /// The column to predict, by name or number [default: the last]
    #[arg(long, value_name = "COLUMN")]
    pub target: Option<String>,
    /// The columns to predict it from, by name or number [default: all others but labels, counters and constants]
    #[arg(long, value_name = "A,B,…")]
    pub variables: Option<String>,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Eval {
    pub model: PathBuf,
    /// A CSV file, or - for standard input
    #[arg(required_unless_present = "at", conflicts_with = "at")]
    pub points: Option<PathBuf>,
    /// One point, such as 0.5,0.25: the axes, then any parameters, then t. Without t it is at the end, and without the
    /// parameters it gives the mean and the deviation
    #[arg(long, value_name = "POINT", allow_hyphen_values = true)]
    pub at: Option<String>,
    /// Add the partial derivatives
    #[arg(long)]
    pub gradient: bool,
    /// Answer however far beyond a fit's data, with a warning
    #[arg(long)]
    pub extrapolate: bool,
    /// Which eigenfunction, from 1
    #[arg(long, value_name = "K", default_value = "1")]
    pub mode: NonZeroUsize,
}

#[derive(Args)]
pub struct Plot {
    pub model: PathBuf,
    /// A .png or .svg file, or a .gif that runs through a model's time
    #[arg(short, long, value_name = "FIGURE")]
    pub output: PathBuf,
    /// One axis for a line or two for a slice, by number or name; a parameter or t will do too [default: 1,2]
    #[arg(long)]
    pub axes: Option<String>,
    /// A point that the line or slice passes through; without the parameters' values the mean is drawn [default: the
    /// centre, or the peak on an unbounded axis]
    #[arg(long, value_name = "POINT", allow_hyphen_values = true)]
    pub at: Option<String>,
    /// The time of the line or slice [default: the end]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    pub time: Option<String>,
    /// Draw this output against time
    #[arg(long, value_name = "OUTPUT", conflicts_with_all = ["axes", "at", "time"])]
    pub history: Option<String>,
    /// Draw Sobol's indices as bars: those of u, or of this output
    #[arg(long, value_name = "OUTPUT", conflicts_with_all = ["axes", "at", "time", "history"])]
    pub sobol: Option<Option<String>>,
    /// Which eigenfunction, from 1
    #[arg(long, value_name = "K", default_value = "1")]
    pub mode: NonZeroUsize,
}

#[derive(Args)]
pub struct Info {
    pub model: PathBuf,
    /// Add the variance and Sobol's indices: over the parameters, or if there are none, over the axes
    #[arg(long)]
    pub sobol: bool,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

/// Reads `--at`: coordinates between commas, each a number or a formula such as `pi/2`.
pub fn point(text: &str) -> Result<Vec<f64>, Failure> {
    let coordinate = |part: &str| {
        ftt_formula::number(part).map_err(|cause| {
            Failure::new(format!("--at: `{part}` is not a finite number: {}", cause.message))
        })
    };
    text.split(',').map(coordinate).collect()
}
