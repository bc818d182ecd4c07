//! How a problem's formulas vary in time: where they break, and whether a slab's nodes would miss something.

use ftt_dense::Matrix;
use ftt_field::field::Program;
use ftt_field::separate::{Landmarks, Leftover, Resolution, Site, resolve};
use ftt_field::{Error, Field, Result, require};
use quad::Interval;

use super::breaks::{is_sampled, true_breaks};
use super::unresolved::HOPELESS_SHARE;

/// A stretch of time is halved while it has more breaks than a scan is sure to find,
const MOST_BREAKS: usize = 64;

/// or more waves than one mesh holds; at most so many times.
const MOST_FEATURES: usize = 1000;
const MOST_HALVINGS: usize = 12;

/// A factor counts as at least this share of what it is in the whole run. The far tail of a pulse is not worth following.
const LEAST_MASS: f64 = 1e-8;

/// The formulas' factors that depend on time.
pub struct TimeData {
    program: Program,
    /// What each counts for, beside the others of its formula: 1 unless it is a minor part of a sampled one.
    importance: Vec<f64>,
    /// Jumps and kinks, in order.
    pub breaks: Vec<f64>,
    /// A rule that resolves them all, in order of time.
    nodes: Vec<f64>,
    weights: Vec<f64>,
    /// `[factor] × [node]`
    values: Matrix,
    /// The integral of each one's size over all the nodes before: `[factor] × [node]`, and then over all.
    masses: Matrix,
}

impl TimeData {
    /// From the sites of time. `axis` is its number, for messages.
    pub fn new<'a>(
        sites: impl Iterator<Item = &'a Site>,
        (axis, interval): (usize, Interval),
        tolerance: f64,
    ) -> Result<Self> {
        let (mut functions, mut importance) = (Vec::new(), Vec::new());
        for site in sites {
            let mut sizes = vec![0.0f64; site.atoms.len()];
            site.entries
                .iter()
                .for_each(|entry| sizes[entry.atom] = sizes[entry.atom].max(entry.value.abs()));
            let sampled = site.atoms.iter().zip(&sizes).filter(|(atom, _)| is_sampled(&atom.function));
            let largest = sampled.map(|(_, &size)| size).fold(0.0, f64::max);
            for (atom, size) in
                site.atoms.iter().zip(sizes).filter(|(atom, _)| atom.function.constant().is_none())
            {
                functions.push(atom.function.clone());
                importance.push(if is_sampled(&atom.function) { size / largest } else { 1.0 });
            }
        }
        let program = Program::new(&functions);
        let (values, masses) = (Matrix::default(), Matrix::default());
        let mut data = Self {
            program,
            importance,
            breaks: Vec::new(),
            nodes: Vec::new(),
            weights: Vec::new(),
            values,
            masses,
        };
        if functions.is_empty() {
            return Ok(data);
        }
        data.cover(&functions, (axis, interval), tolerance, MOST_HALVINGS)?;
        data.breaks.sort_by(f64::total_cmp);
        data.values = data.program.run(&data.nodes, 1);
        data.masses = Matrix::zeros(functions.len(), data.nodes.len() + 1);
        for (row, node) in
            (0..functions.len()).flat_map(|row| (0..data.weights.len()).map(move |node| (row, node)))
        {
            data.masses[(row, node + 1)] =
                data.masses[(row, node)] + data.weights[node] * data.values[(row, node)].abs();
        }
        Ok(data)
    }

    /// Adds the breaks and the nodes of one stretch.
    fn cover(
        &mut self,
        functions: &[Field],
        (axis, interval): (usize, Interval),
        tolerance: f64,
        halvings: usize,
    ) -> Result<()> {
        let landmarks = Landmarks::find(functions, interval);
        let breaks: Vec<f64> = true_breaks(functions, &landmarks, interval).collect();
        let resolved = || {
            resolve(functions, (axis, interval), &landmarks, &[], tolerance)
                .and_then(|resolved| check_integrable(&resolved, interval).map(|()| resolved.mesh))
        };
        let mesh = match (halvings == 0 || breaks.len() <= MOST_BREAKS).then(resolved) {
            Some(Ok(mesh)) if halvings == 0 || mesh.size() <= MOST_FEATURES => mesh,
            Some(Err(cause)) if halvings == 0 || !matches!(cause, Error::Limit(_)) => return Err(cause),
            _ => {
                // Off the middle, where a break is likeliest.
                let cut = interval.at(0.53);
                self.cover(
                    functions,
                    (axis, Interval::new(interval.lower(), cut)?),
                    tolerance,
                    halvings - 1,
                )?;
                return self.cover(
                    functions,
                    (axis, Interval::new(cut, interval.upper())?),
                    tolerance,
                    halvings - 1,
                );
            }
        };
        let rule = mesh.overlay(&mesh, |degree, _| 2 * degree + 2).quadrature();
        let mut points: Vec<(f64, f64)> = rule.nodes.into_iter().zip(rule.weights).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.nodes.extend(points.iter().map(|point| point.0));
        self.weights.extend(points.iter().map(|point| point.1 * interval.length()));
        self.breaks.extend(breaks);
        Ok(())
    }

    fn nodes_between(&self, [first, second]: [f64; 2]) -> std::ops::Range<usize> {
        let count_below = |time: f64| self.nodes.partition_point(|&node| node < time);
        count_below(first.min(second))..count_below(first.max(second))
    }

    /// The share of any factor's integral over `whole` that is missed within `span`, by knowing it only at `nodes`.
    /// `interpolation` takes times to `[time] × [node]`.
    pub fn missed_share(
        &self,
        span: [f64; 2],
        whole: [f64; 2],
        nodes: &[f64],
        interpolation: impl Fn(&[f64]) -> Matrix,
    ) -> f64 {
        let (inside, all) = (self.nodes_between(span), self.nodes_between(whole));
        if inside.is_empty() {
            return 0.0;
        }
        let seen = self.program.run(nodes, 1).times(interpolation(&self.nodes[inside.clone()]).t());
        let share = |(row, importance): (usize, &f64)| {
            let errors = inside.clone().zip(seen.row(row));
            let missed: f64 =
                errors.map(|(node, seen)| self.weights[node] * (seen - self.values[(row, node)]).abs()).sum();
            let masses = self.masses.row(row);
            let mass = (masses[all.end] - masses[all.start]).max(LEAST_MASS * masses[self.nodes.len()]);
            importance * missed / mass.max(f64::MIN_POSITIVE)
        };
        self.importance.iter().enumerate().map(share).fold(0.0, f64::max)
    }
}

fn check_integrable(resolved: &Resolution, interval: Interval) -> Result<()> {
    let share = |leftover: &Leftover| leftover.error * leftover.element.length() / interval.length();
    let worst = resolved.leftovers.iter().max_by(|a, b| share(a).total_cmp(&share(b)));
    require!(
        resolved.leftovers.iter().map(share).sum::<f64>() < HOPELESS_SHARE,
        "a formula is singular, or too rough to integrate, near t = {:.6}",
        worst.map_or(interval.lower(), |worst| worst.element.lower)
    );
    Ok(())
}
