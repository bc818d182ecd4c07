//! Chooses the jobs, runs them cheapest first, and stores each one's results as it ends.

mod clock;
pub mod experiment;
mod figures;
mod gaussian;
mod memory;
mod monitor;
mod options;
mod outcome;
mod provenance;
mod report;
mod score;
mod store;

use std::io::Write;
use std::process::{Command, ExitCode};

use clap::Parser;
use ftt_console::say;
use ftt_core::Status;

use experiment::{Budget, Case, Entry, Experiment, Job};
pub use gaussian::Gaussian;
use monitor::Monitor;
use options::Options;
pub use outcome::{Result, check_names, exit_status};
pub use provenance::Provenance;
pub use report::median;
pub use score::fresh_points;
use store::{Row, Store};

pub type Definition = fn(Budget) -> std::result::Result<Experiment, ftt_core::Error>;

/// A binary's whole `main`. The exit status is 1 if a job fell short, and 2 for bad input.
pub fn run(definitions: &[Definition]) -> ExitCode {
    exit_status(run_with(&Options::parse(), definitions))
}

fn choose_jobs<'a>(options: &Options, experiments: &'a [Experiment]) -> Result<Vec<Job<'a>>> {
    let wanted = |asked: &[String], name: &str| asked.is_empty() || asked.iter().any(|own| own == name);
    check_names(
        "experiment",
        &options.experiments,
        experiments.iter().map(|experiment| experiment.name.into()),
    )?;
    let chosen = experiments.iter().filter(|experiment| wanted(&options.experiments, experiment.name));
    let mut cases: Vec<_> =
        chosen.flat_map(|experiment| experiment.cases.iter().map(move |case| (experiment, case))).collect();
    check_names("case", &options.cases, cases.iter().map(|(_, case)| case.name.clone()))?;
    cases.retain(|(_, case)| wanted(&options.cases, &case.name));
    check_names(
        "method",
        &options.methods,
        cases.iter().flat_map(|(_, case)| case.entries.iter().map(Entry::method)),
    )?;

    let mut jobs = Vec::new();
    for (experiment, case) in cases {
        for entry in case.entries.iter().filter(|entry| wanted(&options.methods, &entry.method())) {
            let mut seeds = std::collections::BTreeSet::from_iter(options.seeds.iter().copied());
            if seeds.is_empty() {
                seeds.extend(0..if options.quick { 1 } else { entry.seeds });
            }
            jobs.extend(seeds.into_iter().map(|seed| Job {
                experiment,
                case,
                entry,
                method: entry.method(),
                seed,
            }));
        }
    }
    jobs.sort_by(|a, b| a.entry.cost.total_cmp(&b.entry.cost));
    Ok(jobs)
}

fn run_with(options: &Options, definitions: &[Definition]) -> Result<bool> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads.map_or(0, |count| count.get().into()))
        .use_current_thread()
        .build_global()?;
    let budget = Budget { quick: options.quick, engine: options.engine, evaluation: options.evaluation };
    let experiments = definitions
        .iter()
        .map(|define| Ok(define(budget)?.with_registered_baselines()))
        .collect::<Result<Vec<_>>>()?;
    let (mut jobs, store) = (choose_jobs(options, &experiments)?, Store::new(options.out()));
    if options.redraw {
        for experiment in &experiments {
            store.locked(|| publish(&store, experiment, &experiment.cases.iter().collect::<Vec<_>>()))?;
        }
        return Ok(true);
    }
    if options.resume {
        let finished = jobs.iter().map(|job| store.has_finished(job, budget)).collect::<Result<Vec<_>>>()?;
        jobs =
            jobs.into_iter().zip(finished).filter_map(|(job, finished)| (!finished).then_some(job)).collect();
    }
    if options.list {
        for job in &jobs {
            if writeln!(std::io::stdout(), "{}", options.command(job)?).is_err() {
                break;
            }
        }
        return Ok(true);
    }

    jobs.iter().try_for_each(|job| store.mark_pending(job))?;
    let (provenance, mut all_sound) = (Provenance::here(), true);
    for (index, job) in jobs.iter().enumerate() {
        let title = format!(
            "[{}/{}] {} {} {} seed {}",
            index + 1,
            jobs.len(),
            job.experiment.name,
            job.case.name,
            job.method,
            job.seed
        );
        let is_alone = jobs.len() == 1;
        all_sound &= if job.experiment.against_dimension && !is_alone {
            run_apart(job, &title, options)?
        } else {
            run_job((job, is_alone), options.title.as_ref().unwrap_or(&title), budget, &provenance, &store)?
        };
    }
    if options.title.is_none() {
        say(&format!("The tables and figures are in {}", options.out().join("README.md").display()));
    }
    Ok(all_sound)
}

/// In a process of its own, so that its memory can be measured.
fn run_apart(job: &Job, title: &str, options: &Options) -> Result<bool> {
    let words = options.words(job)?;
    match Command::new(&words[0]).args(&words[1..]).args(["--title", title]).status()?.code() {
        Some(code @ (0 | 1)) => Ok(code == 0),
        _ => Err(format!("{title} did not finish").into()),
    }
}

/// `is_alone` if no other job has run in this process.
fn run_job(
    (job, is_alone): (&Job, bool),
    title: &str,
    budget: Budget,
    provenance: &Provenance,
    store: &Store,
) -> Result<bool> {
    let begun = clock::now();
    let monitor = Monitor::new(title, job.case);
    let solved = (job.entry.build)(job.seed).solve_observed(&job.case.problem, &monitor);
    let (seconds, mut history) = monitor.finish();
    let megabytes = memory::peak_megabytes().filter(|_| is_alone);
    let solution = match solved {
        Ok(solution) => solution,
        Err(cause) => {
            say(&format!("{title}: failed: {cause}"));
            return Ok(false);
        }
    };
    let report = &solution.report;
    let outputs = score::outputs(job.case, report);
    let (relative_error, pooled_error) = score::final_error(job.case, &solution, &outputs)?;
    history.retain(|point| point.step < report.steps);
    history.push(store::HistoryPoint { step: report.steps, seconds, loss: report.loss, relative_error });
    let slices = if job.entry.pictured { score::slices(job.case, solution.function())? } else { None };
    let rounded = |seconds: f64| (seconds * 1e4).round() / 1e4;
    let row = Row {
        case: job.case.name.clone(),
        method: job.method.clone(),
        seed: job.seed,
        parameters: solution.function().parameter_count(),
        relative_error,
        paper_relative_error: job.entry.paper_error,
        seconds: rounded(seconds),
        eigenvalue: report.eigenvalues.first().copied(),
        error_estimate: report.error_estimate,
        pooled_error,
        loss: report.loss,
        rank: solution.function().ranks().and_then(|ranks| ranks.into_iter().max()),
        steps: report.steps,
        status: solution.status().to_string(),
        stop: report.stop,
        quick: budget.quick,
        engine: budget.engine.name().into(),
        threads: rayon::current_num_threads(),
        commit: provenance.commit.clone(),
        machine: provenance.machine.clone(),
        evaluation: job.entry.fttnn.is_some().then(|| budget.evaluation.name().into()),
        megabytes,
        whole_seconds: Some(rounded((clock::now() - begun).as_secs_f64())),
    };
    store.locked(|| {
        store.record_outputs(job, &outputs, report)?;
        store.record(job, row, &history, slices)?;
        publish(store, job.experiment, &[job.case])?;
        store.mark_finished(job)
    })?;
    say(&format!("{title}: error {relative_error:.2e} in {seconds:.2} s; stopped because {}", report.stop));
    Ok(solution.status() != Status::NotConverged)
}

fn publish(store: &Store, experiment: &Experiment, changed: &[&Case]) -> Result<()> {
    figures::draw(store, experiment, changed)?;
    report::write(store, experiment)
}
