//! Checks a stored model's charts against the rest of its header.

use ftt_field::Result;
use ftt_field::axis::{Chart, Stretch};
use quad::{Domain, Interval};

use super::container::{damaged, ensure};
use super::header::{CHARTS, Header, StoredFeatures, StoredMode};

/// The inner `domain`, with the densities of its parameters.
pub fn checked(header: &Header, domain: Domain) -> Result<Domain> {
    let (charts, report) = (&header.charts, &header.report);
    let parameters = charts.iter().filter(|chart| chart.law().is_some()).count();
    let mut sensitivities = report.outputs.iter().flat_map(|output| &output.sensitivity);
    ensure(
        report.random_parameters.len() == parameters
            && sensitivities
                .all(|found| [found.sobol_first.len(), found.sobol_total.len()] == [parameters; 2]),
        "its report does not match its parameters",
    )?;
    if charts.is_empty() {
        return Ok(domain);
    }
    let is_sound = header.requires.iter().flatten().any(|name| name == CHARTS)
        && domain.is_box()
        && header.margin == 0.0
        && charts.len() == domain.dimension()
        && parameters < charts.len()
        && charts.is_sorted_by_key(|chart| chart.law().is_some())
        && header.features.iter().all(|features| matches!(features, StoredFeatures::Legendre { .. }))
        && header.modes.iter().all(|mode| matches!(mode, StoredMode::Train { .. }));
    ensure(is_sound, "its charts do not match its axes")?;
    let sides = domain.sides().iter().zip(charts).map(|(&side, &chart)| with_density(side, chart));
    Domain::of_sides(sides.collect::<Result<Vec<_>>>()?).map_err(damaged)
}

fn with_density(side: Interval, chart: Chart) -> Result<Interval> {
    if let Some(Stretch { centre, scale, power }) = chart.stretch() {
        let is_sound = centre.is_finite() && scale.is_normal() && scale > 0.0 && (0.0..=0.5).contains(&power);
        ensure(is_sound && chart.open_ends().contains(&true), "a stretch is out of range")?;
    }
    let Some(law) = chart.law() else { return Ok(side) };
    let whole = law.check().and_then(|()| law.standard_side()).map_err(damaged)?;
    ensure(
        whole.contains(side.lower()) && whole.contains(side.upper()) && side.contains(0.0),
        "a parameter's side does not match its law",
    )?;
    Ok(if whole.is_normal() { side.normal() } else { side })
}
