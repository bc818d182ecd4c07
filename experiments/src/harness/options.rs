use std::num::NonZeroU16;
use std::path::PathBuf;

use ftt_core::{CoreEvaluation, Engine};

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

    /// The shell command that runs one job with these options.
    pub fn command(&self, experiment: &str, case: &str, method: &str, seed: u64) -> std::io::Result<String> {
        let quoted = |path: PathBuf| {
            let text = path.to_string_lossy();
            let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c));
            if is_plain { text.into_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
        };
        let (program, out) = (quoted(std::env::current_exe()?), quoted(std::path::absolute(self.out())?));
        let mut command = format!(
            "{program} --experiment {experiment} --case {case} --method {method} --seed {seed} --out {out}"
        );
        command += &format!(" --engine {} --evaluation {}", self.engine.name(), self.evaluation.name());
        command.extend(self.threads.map(|threads| format!(" --threads {threads}")));
        command.extend(
            [(self.quick, " --quick"), (self.resume, " --resume")]
                .map(|(on, flag)| if on { flag } else { "" }),
        );
        Ok(command)
    }
}
