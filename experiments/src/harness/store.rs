//! The files of an output folder. Every change is made under one lock, so jobs may share the folder.

use std::fs;
use std::path::{Path, PathBuf};

use ftt_core::{Report, Stop};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::experiment::{Budget, Experiment, Job};
use super::outcome::Result;

/// A row of `summary.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    pub case: String,
    pub method: String,
    pub seed: u64,
    pub parameters: usize,
    pub relative_error: f64,
    pub paper_relative_error: Option<f64>,
    pub seconds: f64,
    pub eigenvalue: Option<f64>,
    pub error_estimate: Option<f64>,
    pub pooled_error: Option<f64>,
    pub loss: Option<f64>,
    pub rank: Option<usize>,
    pub steps: usize,
    pub status: String,
    pub stop: Stop,
    pub quick: bool,
    pub engine: String,
    pub threads: usize,
    pub commit: String,
    pub machine: String,
    /// Of a trained FTTNN's cores.
    #[serde(default)]
    pub evaluation: Option<String>,
    /// The peak memory, of a job that had a process to itself.
    #[serde(default)]
    pub megabytes: Option<f64>,
    /// With the time spent on references and on measuring errors.
    #[serde(default)]
    pub whole_seconds: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HistoryPoint {
    pub step: usize,
    pub seconds: f64,
    pub loss: Option<f64>,
    pub relative_error: f64,
}

/// An output at the end of the run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OutputRow {
    pub name: String,
    pub value: f64,
    pub reference: f64,
}

impl OutputRow {
    pub fn relative_error(&self) -> f64 {
        (self.value / self.reference - 1.0).abs()
    }
}

/// An output on the way there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CurvePoint {
    pub name: String,
    pub time: f64,
    pub value: f64,
}

/// Values on a grid, by rows. In its file the header has `x1` and the first column `x2`; outside the domain a cell is empty.
#[derive(Clone, Debug, Default)]
pub struct Slice {
    pub across: Vec<f64>,
    pub up: Vec<f64>,
    pub values: Vec<f64>,
}

impl Slice {
    fn to_csv(&self, digits: usize) -> String {
        let cell = |value: &f64| if value.is_nan() { ",".into() } else { format!(",{value:.digits$e}") };
        let rows = self.up.iter().zip(self.values.chunks(self.across.len()));
        let header =
            format!("x2 \\ x1{}\n", self.across.iter().map(|x| format!(",{x:.6}")).collect::<String>());
        header
            + &rows
                .map(|(y, row)| format!("{y:.6}{}\n", row.iter().map(cell).collect::<String>()))
                .collect::<String>()
    }

    pub fn read(path: &Path) -> Result<Self> {
        let mut reader = csv::Reader::from_path(path).map_err(unreadable(path))?;
        let number = |cell: &str| cell.parse().unwrap_or(f64::NAN);
        let mut slice = Self {
            across: reader.headers().map_err(unreadable(path))?.iter().skip(1).map(number).collect(),
            ..Self::default()
        };
        for record in reader.records() {
            let record = record.map_err(unreadable(path))?;
            slice.up.push(number(&record[0]));
            slice.values.extend(record.iter().skip(1).map(number));
        }
        Ok(slice)
    }
}

fn unreadable(path: &Path) -> impl Fn(csv::Error) -> String {
    move |cause| {
        format!("cannot read {}: {cause}; mend or remove it, or choose another --out", path.display())
    }
}

fn unwritable(path: &Path) -> impl Fn(std::io::Error) -> String {
    move |cause| format!("cannot write in {}: {cause}; choose another --out", path.display())
}

/// No rows if there is no file.
pub fn read_table<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    if !path.exists() {
        return Ok(Vec::new());
    }
    Ok(csv::Reader::from_path(path)
        .and_then(|mut reader| reader.deserialize().collect())
        .map_err(unreadable(path))?)
}

fn write_table<T: Serialize>(path: &Path, rows: &[T]) -> Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().try_for_each(|row| writer.serialize(row))?;
    Ok(ftt_files::replace(path, &writer.into_inner()?)?)
}

pub struct Store {
    pub root: PathBuf,
}

impl Store {
    pub fn new(root: PathBuf) -> Self {
        Self { root }
    }

    pub fn path(&self, experiment: &Experiment, name: &str) -> PathBuf {
        self.root.join(experiment.name).join(name)
    }

    pub fn history_path(&self, experiment: &Experiment, row: &Row) -> PathBuf {
        self.path(experiment, &format!("history-{}-{}-{}.csv", row.case, row.method, row.seed))
    }

    /// The files of a run's outputs: at the end, and against time.
    pub fn output_paths(&self, experiment: &Experiment, case: &str, method: &str, seed: u64) -> [PathBuf; 2] {
        ["outputs", "curves"].map(|kind| self.path(experiment, &format!("{kind}-{case}-{method}-{seed}.csv")))
    }

    /// The true solution's slice, or a method's difference from it.
    pub fn slice_path(&self, experiment: &Experiment, case: &str, method: Option<&str>) -> PathBuf {
        self.path(
            experiment,
            &format!(
                "slice-{case}-{}.csv",
                method.map_or("exact".into(), |method| format!("{method}-difference"))
            ),
        )
    }

    pub fn rows(&self, experiment: &Experiment) -> Result<Vec<Row>> {
        read_table(&self.path(experiment, "summary.csv"))
    }

    /// The system lets go of the lock if the process is killed.
    pub fn locked<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let lock = fs::File::create(self.root.join(".lock")).map_err(unwritable(&self.root))?;
        lock.lock().map_err(unwritable(&self.root))?;
        work()
    }

    /// A row may be left from an earlier run. A marker tells `--resume` that it is still to be replaced.
    fn marker(&self, job: &Job) -> PathBuf {
        self.path(job.experiment, &format!(".pending-{}-{}-{}", job.case.name, job.method, job.seed))
    }

    pub fn mark_pending(&self, job: &Job) -> Result<()> {
        let folder = self.root.join(job.experiment.name);
        fs::create_dir_all(&folder).map_err(unwritable(&folder))?;
        self.rows(job.experiment)?;
        Ok(fs::write(self.marker(job), "").map_err(unwritable(&folder))?)
    }

    pub fn mark_finished(&self, job: &Job) -> Result<()> {
        match fs::remove_file(self.marker(job)) {
            Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
                Err(unwritable(&self.root)(cause).into())
            }
            _ => Ok(()),
        }
    }

    pub fn has_finished(&self, job: &Job, budget: Budget) -> Result<bool> {
        let key = (&job.case.name, &job.method, job.seed, budget.quick, budget.engine.name());
        let has_row = self.rows(job.experiment)?.iter().any(|row| {
            (&row.case, &row.method, row.seed, row.quick, &row.engine[..]) == key
                && row.evaluation.as_ref().is_none_or(|name| name == budget.evaluation.name())
        });
        Ok(has_row && !self.marker(job).exists())
    }

    pub fn record_outputs(&self, job: &Job, outputs: &[OutputRow], report: &Report) -> Result<()> {
        if outputs.is_empty() {
            return Ok(());
        }
        let curves = report.outputs.iter().flat_map(|output| {
            output.curve.iter().map(|&[time, value]| CurvePoint { name: output.name.clone(), time, value })
        });
        let [at_end, in_time] = self.output_paths(job.experiment, &job.case.name, &job.method, job.seed);
        write_table(&at_end, outputs)?;
        let curves: Vec<CurvePoint> = curves.collect();
        if curves.is_empty() { Ok(()) } else { write_table(&in_time, &curves) }
    }

    /// The summary is written last, so that a row's other files always exist. Slices are kept for the lowest seed.
    pub fn record(
        &self,
        job: &Job,
        row: Row,
        history: &[HistoryPoint],
        slices: Option<[Slice; 2]>,
    ) -> Result<()> {
        let (experiment, mut rows) = (job.experiment, self.rows(job.experiment)?);
        if job.case.history.is_some() {
            write_table(&self.history_path(experiment, &row), history)?;
        }
        let is_sibling = |other: &Row| (&other.case, &other.method) == (&row.case, &row.method);
        if let Some([exact, difference]) =
            slices.filter(|_| !rows.iter().any(|other| is_sibling(other) && other.seed < row.seed))
        {
            ftt_files::replace(&self.slice_path(experiment, &row.case, None), exact.to_csv(3).as_bytes())?;
            ftt_files::replace(
                &self.slice_path(experiment, &row.case, Some(&row.method)),
                difference.to_csv(2).as_bytes(),
            )?;
        }
        rows.retain(|other| !(is_sibling(other) && other.seed == row.seed));
        rows.push(row);
        rows.sort_by_cached_key(|row| {
            (experiment.cases.iter().position(|case| case.name == row.case), row.method.clone(), row.seed)
        });
        write_table(&self.path(experiment, "summary.csv"), &rows)
    }
}
