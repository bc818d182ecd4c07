//! `ftt plot`

use ftt_core::Function;
use ftt_plot::{Format, Heatmap, Lines, Panel, Series};

use crate::arguments::Plot;
use crate::eval::Doubts;
use crate::failure::{Failure, Result, say};
use crate::{columns, model};

const LINE_POINTS: usize = 801;

fn chosen_axes(written: Option<&str>, names: &[String]) -> Result<Vec<usize>> {
    let Some(written) = written else { return Ok((0..names.len().min(2)).collect()) };
    let axes = written
        .split(',')
        .map(|axis| columns::find_or_count(names, axis))
        .collect::<std::result::Result<Vec<_>, _>>();
    match axes.map_err(|cause| Failure::new(format!("--axes: {cause}")))? {
        axes if axes.len() == 1 || (axes.len() == 2 && axes[0] != axes[1]) => Ok(axes),
        _ => Err(Failure::new("--axes takes one axis, or two different ones, as in --axes 1,3")),
    }
}

/// The values where `axes` take each of `places` and the others stay at `anchor`; NaN outside the domain.
fn sampled(
    function: &Function,
    anchor: &[f64],
    axes: &[usize],
    places: &[Vec<f64>],
    doubts: &mut Doubts,
) -> Result<Vec<f64>> {
    let (mut values, mut is_noise) = (vec![f64::NAN; places.len()], true);
    for (places, values) in places.chunks(1024).zip(values.chunks_mut(1024)) {
        let (mut inside, mut points, mut point) = (Vec::new(), Vec::new(), anchor.to_vec());
        for (index, place) in places.iter().enumerate() {
            axes.iter().zip(place).for_each(|(&axis, &x)| point[axis] = x);
            if function.check_point(&point).is_ok() {
                inside.push(index);
                points.extend(&point);
            }
        }
        for (index, value) in inside.into_iter().zip(function.evaluate(&points, false)?.values) {
            doubts.note(&value, || format!("at {:?} in the figure", places[index]));
            is_noise &= value.uncertainty.is_some_and(|size| value.value.abs() < size);
            values[index] = value.value;
        }
    }
    if values.iter().all(|value| value.is_nan()) {
        return Err(Failure::new(format!(
            "--at: nothing to draw: {}",
            function.check_point(anchor).err().map_or("no value is finite".into(), |cause| cause.to_string())
        )));
    }
    if is_noise {
        say(
            "warning: every value drawn is below its uncertainty, so the picture shows only noise; try another --at",
        );
    }
    Ok(values)
}

fn title(quantity: String, names: &[String], axes: &[usize], anchor: &[f64]) -> String {
    let held: Vec<usize> = (0..names.len()).filter(|axis| !axes.contains(axis)).collect();
    let short = |axis: usize| format!("{:.3e}", anchor[axis]).parse::<f64>().unwrap_or(anchor[axis]);
    match held[..] {
        [] => quantity,
        _ if held.len() <= 3 => format!(
            "{quantity} at {}",
            held.iter()
                .map(|&axis| format!("{} = {}", names[axis], short(axis)))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        [first, ..] if held.iter().all(|&axis| anchor[axis] == anchor[first]) => {
            format!("{quantity}, the other {} axes at {}", held.len(), short(first))
        }
        _ => format!("{quantity}, the other {} axes held", held.len()),
    }
}

pub fn run(arguments: &Plot) -> Result<()> {
    let format = match arguments
        .output
        .extension()
        .and_then(|ending| ending.to_str())
        .map(str::to_lowercase)
        .as_deref()
    {
        Some("png") => Format::Png,
        Some("svg") => Format::Svg,
        _ => return Err(Failure::in_file(&arguments.output)("a figure's name must end in .png or .svg")),
    };
    model::check_output(&arguments.output, &arguments.model)?;
    let solution = model::load(&arguments.model)?;
    let (function, names) = (model::mode(&solution, arguments.mode)?, model::axis_names(&solution));
    let (axes, domain) = (chosen_axes(arguments.axes.as_deref(), &names)?, function.domain());
    // The middle of a union's bounding box may lie on its boundary, or outside.
    let centre = || domain.maximal_boxes()[0].sides().iter().map(|side| side.at(0.5)).collect();
    let anchor: Vec<f64> = arguments.at.as_deref().map(model::point).transpose()?.unwrap_or_else(centre);
    if anchor.len() != names.len() {
        return Err(Failure::new(format!(
            "--at has {} coordinates, but the model has {} variables",
            anchor.len(),
            names.len()
        )));
    }

    let quantity = solution
        .report
        .eigenvalues
        .get(arguments.mode.get() - 1)
        .map_or("u".into(), |value| format!("mode {} (λ = {value:.5})", arguments.mode));
    let (title, sides, mut doubts) =
        (title(quantity, &names, &axes, &anchor), domain.sides(), Doubts::default());
    let panel = if let [across, up] = axes[..] {
        // Each cell of an SVG is an element of its own, so it gets fewer.
        let columns = if format == Format::Png && names.len() <= 100 { 230 } else { 115 };
        let centre = |axis: usize, k: usize| sides[axis].at((k as f64 + 0.5) / columns as f64);
        let places: Vec<_> = (0..columns * columns)
            .map(|at| vec![centre(across, at % columns), centre(up, at / columns)])
            .collect();
        let (labels, ranges) = (
            [across, up].map(|axis| names[axis].clone()),
            [across, up].map(|axis| [sides[axis].lower(), sides[axis].upper()]),
        );
        Panel::Heatmap(Heatmap {
            title,
            labels,
            ranges,
            columns,
            values: sampled(function, &anchor, &axes, &places, &mut doubts)?,
            centred: false,
        })
    } else {
        let places: Vec<_> =
            sides[axes[0]].breakpoints(LINE_POINTS - 1).into_iter().map(|x| vec![x]).collect();
        let points = places
            .iter()
            .map(|place| place[0])
            .zip(sampled(function, &anchor, &axes, &places, &mut doubts)?)
            .collect();
        let series = vec![Series { label: String::new(), points, style: 0 }];
        Panel::Lines(Lines {
            title,
            labels: [names[axes[0]].clone(), "u".into()],
            logarithmic: [false; 2],
            series,
        })
    };
    doubts.warn(&solution);
    ftt_files::replace(&arguments.output, &ftt_plot::render(&[panel], 1, format).map_err(Failure::new)?)
        .map_err(Failure::new)
}
