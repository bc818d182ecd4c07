use std::ffi::OsString;
use std::num::NonZeroU16;
use std::path::PathBuf;

use ftt_core::{CoreEvaluation, Engine};

use super::experiment::Job;

/// Runs experiments of the FTTNN paper, and writes their tables and figures.
#[derive(clap::Parser, Debug)]
pub struct Options {
    /// Run only this experiment; may repeat
    #[arg(long = "experiment", value_name = "NAME")]
    pub experiments: Vec<String>,
    /// Run only this case; may repeat. Other rows of the output stay as they are
    #[arg(long = "case", value_name = "C")]
    pub cases: Vec<String>,
    /// Run only this method; may repeat
    #[arg(long = "method", value_name = "M")]
    pub methods: Vec<String>,
    /// Run only this seed; may repeat
    #[arg(long = "seed", value_name = "S")]
    pub seeds: Vec<u64>,
    /// Write to DIR/EXPERIMENT/ [default: results, or target/quick with --quick]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Small budgets, for a first look
    #[arg(long)]
    pub quick: bool,
    /// Skip what an interrupted run had finished
    #[arg(long)]
    pub resume: bool,
    /// Print one command for each independent job, and run nothing
    #[arg(long)]
    pub list: bool,
    /// Draw the figures and the report again from the CSV files, and run nothing
    #[arg(long)]
    pub redraw: bool,
    /// For a job that another run has started in a process of its own: what that run calls it
    #[arg(long, hide = true)]
    pub title: Option<String>,
    /// native, dfdx or cuda
    #[arg(long, default_value = "native", value_parser = str::parse::<Engine>)]
    pub engine: Engine,
    /// Where fttnn runs its networks: nodes, or direct for every point of the quadrature or sample
    #[arg(long, default_value = "nodes", value_parser = str::parse::<CoreEvaluation>)]
    pub evaluation: CoreEvaluation,
    /// [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroU16>,
}

impl Options {
    pub fn out(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| if self.quick { "target/quick" } else { "results" }.into())
    }

    /// The program that runs one job with these options, and then its arguments.
    pub fn words(&self, job: &Job) -> std::io::Result<Vec<OsString>> {
        let Job { experiment, case, method, seed, .. } = job;
        let flags = format!(
            "--experiment {} --case {} --method {method} --seed {seed} --engine {} --evaluation {}",
            experiment.name,
            case.name,
            self.engine.name(),
            self.evaluation.name()
        );
        let mut words = vec![std::env::current_exe()?.into_os_string()];
        words.extend(flags.split(' ').map(OsString::from));
        words.extend(["--out".into(), std::path::absolute(self.out())?.into()]);
        words.extend(
            self.threads.into_iter().flat_map(|count| ["--threads".into(), count.to_string().into()]),
        );
        words.extend(self.quick.then(|| "--quick".into()));
        words.extend(self.resume.then(|| "--resume".into()));
        Ok(words)
    }

    /// The same as a shell command.
    pub fn command(&self, job: &Job) -> std::io::Result<String> {
        let quoted = |word: &OsString| {
            let text = word.to_string_lossy();
            let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
            if is_plain { text.into_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
        };
        Ok(self.words(job)?.iter().map(quoted).collect::<Vec<_>>().join(" "))
    }
}
