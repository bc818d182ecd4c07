//! Figures, from the CSV files alone.

use ftt_plot::{Format, Heatmap, Lines, Panel, Series};

use super::experiment::{Against, Case, Experiment, Truth};
use super::outcome::Result;
use super::store::{CurvePoint, HistoryPoint, Row, Slice, Store, read_table};

/// Up to so many dimensions read well on a linear axis.
const LINEAR_DIMENSIONS: usize = 50;

/// A method has one colour in every figure.
fn style(method: &str) -> usize {
    match method {
        "fttnn" => 0,
        "pinn" | "drm" | "tt-als" => 1,
        "spectral" => 2,
        "fttnn-sweep" => 3,
        "fttnn-warm" => 4,
        _ => 5 + baselines::registered(0).iter().position(|own| own.name() == method).unwrap_or(0),
    }
}

fn subscript(number: usize) -> String {
    number.to_string().chars().filter_map(|digit| char::from_u32(0x2080 + digit.to_digit(10)?)).collect()
}

/// Each method's row with the lowest seed.
fn first_rows<'a>(case: &Case, rows: &'a [Row]) -> Vec<&'a Row> {
    let first = |method: String| {
        rows.iter().filter(|row| row.case == case.name && row.method == method).min_by_key(|row| row.seed)
    };
    case.entries.iter().filter_map(|entry| first(entry.method())).collect()
}

pub fn draw(store: &Store, experiment: &Experiment, changed: &[&Case]) -> Result<()> {
    let rows = store.rows(experiment)?;
    let save = |name: String, panels: Vec<Panel>, columns: usize| -> Result<()> {
        if !panels.is_empty() {
            ftt_files::replace(
                &store.path(experiment, &name),
                &ftt_plot::render(&panels, columns, Format::Png)?,
            )?;
        }
        Ok(())
    };
    for case in changed {
        let rows = first_rows(case, &rows);
        save(format!("error-{}.png", case.name), history(store, experiment, case, &rows)?, 1)?;
        save(format!("solution-{}.png", case.name), slices(store, experiment, case, &rows)?, 3)?;
        save(format!("outputs-{}.png", case.name), outputs(store, experiment, case, &rows)?, 1)?;
    }
    if experiment.against_dimension {
        save("dimension.png".into(), against_dimension(experiment, &rows), 1)?;
    }
    Ok(())
}

fn history(store: &Store, experiment: &Experiment, case: &Case, rows: &[&Row]) -> Result<Vec<Panel>> {
    let Some(against) = case.history else { return Ok(Vec::new()) };
    let mut series = Vec::new();
    // A sweep is not an epoch, so methods with an error estimate appear only against time.
    for row in rows.iter().filter(|row| against == Against::Time || row.error_estimate.is_none()) {
        let history: Vec<HistoryPoint> = read_table(&store.history_path(experiment, row))?;
        let place =
            |point: &HistoryPoint| if against == Against::Time { point.seconds } else { point.step as f64 };
        let mut points: Vec<_> =
            history.iter().map(|point| (place(point), point.relative_error.max(1e-16))).collect();
        if against == Against::Epoch && row.steps == 0 {
            // A method that takes no steps is a level line.
            points = (0..=50)
                .map(|k| {
                    (
                        (k * rows.iter().map(|row| row.steps).fold(1, usize::max)) as f64 / 50.0,
                        row.relative_error,
                    )
                })
                .collect();
        }
        series.push(Series { label: row.method.clone(), points, style: style(&row.method) });
    }
    let measure = if matches!(case.truth, Truth::Eigenvalue(_)) {
        "relative error of the eigenvalue"
    } else {
        "relative L² error"
    };
    let labels = [if against == Against::Time { "seconds" } else { "epoch" }.into(), measure.into()];
    let lines =
        Lines { title: case.label.clone(), labels, logarithmic: [against == Against::Time, true], series };
    Ok(if lines.series.is_empty() { Vec::new() } else { vec![Panel::Lines(lines)] })
}

fn outputs(store: &Store, experiment: &Experiment, case: &Case, rows: &[&Row]) -> Result<Vec<Panel>> {
    let mut panels = Vec::new();
    for row in rows {
        let [_, path] = store.output_paths(experiment, &row.case, &row.method, row.seed);
        let points: Vec<CurvePoint> = read_table(&path)?;
        let curves = points.chunk_by(|a, b| a.name == b.name).enumerate().map(|(style, curve)| Series {
            label: curve[0].name.clone(),
            points: curve.iter().map(|point| (point.time, point.value)).collect(),
            style,
        });
        if !points.is_empty() {
            panels.push(Panel::Lines(Lines {
                title: format!("{}, by {}", case.label, row.method),
                labels: ["t".into(), "value".into()],
                logarithmic: [false; 2],
                series: curves.collect(),
            }));
        }
    }
    Ok(panels)
}

fn slices(store: &Store, experiment: &Experiment, case: &Case, rows: &[&Row]) -> Result<Vec<Panel>> {
    let (Some(held), sides) = (case.slice_at, case.problem.domain().sides()) else { return Ok(Vec::new()) };
    let place = match sides.len() {
        2 => String::new(),
        3 => format!(" at x₃ = {held}"),
        last => format!(" at x₃ = … = x{} = {held}", subscript(last)),
    };
    let mut panels = Vec::new();
    for row in rows {
        let path = store.slice_path(experiment, &case.name, Some(&row.method));
        if !path.exists() {
            continue;
        }
        let (exact, difference) =
            (Slice::read(&store.slice_path(experiment, &case.name, None))?, Slice::read(&path)?);
        let ours = exact
            .values
            .iter()
            .zip(&difference.values)
            .map(|(exact, difference)| exact + difference)
            .collect();
        let (columns, ranges) =
            (exact.across.len(), [0, 1].map(|axis| [sides[axis].lower(), sides[axis].upper()]));
        let panel = |title: String, values: Vec<f64>, centred: bool| {
            Panel::Heatmap(Heatmap {
                title,
                labels: ["x₁".into(), "x₂".into()],
                ranges,
                columns,
                values,
                centred,
            })
        };
        panels.push(panel(format!("exact{place}"), exact.values, false));
        panels.push(panel(row.method.clone(), ours, false));
        panels.push(panel(format!("{} − exact", row.method), difference.values, true));
    }
    Ok(panels)
}

fn against_dimension(experiment: &Experiment, rows: &[Row]) -> Vec<Panel> {
    let mut curves: Vec<(String, Vec<(f64, &Row)>)> = Vec::new();
    for case in &experiment.cases {
        let Some((family, _)) = case.name.rsplit_once("-d") else { continue };
        for row in first_rows(case, rows).into_iter().filter(|row| row.error_estimate.is_some()) {
            let label = format!("{family}, {}", row.method);
            let index = curves.iter().position(|curve| curve.0 == label).unwrap_or(curves.len());
            if index == curves.len() {
                curves.push((label, Vec::new()));
            }
            curves[index].1.push((case.problem.dimension() as f64, row));
        }
    }
    let is_wide = experiment.cases.iter().any(|case| case.problem.dimension() > LINEAR_DIMENSIONS);
    let panel = |title: &str, measure: &str, value: fn(&Row) -> Option<f64>| {
        let series = curves.iter().enumerate().map(|(style, (label, rows))| Series {
            label: label.clone(),
            points: rows.iter().filter_map(|(dimension, row)| Some((*dimension, value(row)?))).collect(),
            style,
        });
        Panel::Lines(Lines {
            title: title.into(),
            labels: ["dimension".into(), measure.into()],
            logarithmic: [is_wide, true],
            series: series.collect(),
        })
    };
    let mut panels = vec![panel("Time to solve", "seconds", |row| Some(row.seconds))];
    if rows.iter().any(|row| row.megabytes.is_some()) {
        panels.push(panel("Peak memory of the process", "MB", |row| row.megabytes));
    }
    let by_outputs = experiment.cases.iter().all(|case| matches!(case.truth, Truth::Outputs(_)));
    let measure = if by_outputs { "relative error" } else { "relative L² error" };
    panels.push(panel("Error reached", measure, |row| Some(row.relative_error)));
    if experiment.is_in_time() {
        panels.push(panel("Largest rank at the end", "rank", |row| Some(row.rank? as f64)));
    }
    panels
}
