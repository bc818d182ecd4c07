//! Functions with several peaks, to be approximated.

use super::Case;
use super::boxes::volume;
use crate::draw::{Axis, Draw};
use crate::formula::{Formula, x};
use crate::reference::{Cloud, Mark, Rule, graded, transfer};
use crate::statement::{Goal, Statement};
use crate::truth::Truth;

/// A Gaussian with a centre and a width on each axis.
struct Peak {
    height: f64,
    spots: Vec<Mark>,
}

impl Peak {
    fn offset(&self, axis: usize) -> Formula {
        (x(axis) - self.spots[axis].at) / self.spots[axis].width
    }
}

/// Up to two dimensions the formula is its own reference. Above, `moments` gives the mean and the mean square
/// from rules on these breaks.
fn case(
    axes: &[Axis],
    target: Formula,
    breaks: &[Vec<f64>],
    peaks: Vec<Vec<f64>>,
    moments: impl Fn(&[Rule]) -> [f64; 2],
) -> Case {
    let rules = |nodes: usize| breaks.iter().map(|breaks| Rule::composite(breaks, nodes)).collect::<Vec<_>>();
    let truth = if axes.len() <= 2 {
        Truth::function(Cloud::product(&rules(12 / axes.len())), peaks, |point| target.at(point))
    } else {
        let with_nodes = |nodes: usize| {
            let [mean, mean_square] = moments(&rules(nodes));
            Truth::moments(volume(axes), mean, Some(mean_square.sqrt()))
        };
        with_nodes(14).checked_by(&with_nodes(10)).probed(peaks, |point| target.at(point))
    };
    (Statement::new(axes, Vec::new(), Goal::Approximate(target)), truth)
}

/// Gaussians of any widths, perhaps on a background. In a plane they may be correlated.
pub fn mixture(draw: &mut Draw) -> Case {
    let dimension = draw.pick(&[1, 1, 2, 2, 2, 3, 3, 4, 6]);
    let axes = draw.axes(dimension);
    let correlated = dimension == 2 && draw.chance(0.5);
    let size = draw.unit();
    let background = if draw.chance(0.4) { size * draw.power_of_ten(-2.0, 0.5) } else { 0.0 };
    let new_peak = |draw: &mut Draw| {
        let width = draw.power_of_ten(if correlated { -1.8 } else { -3.0 }, -1.0);
        let spot = |axis: &Axis| Mark {
            at: axis.place(draw.between(0.1, 0.9)),
            width: width * draw.between(0.7, 1.4) * axis.length(),
        };
        Peak { spots: axes.iter().map(spot).collect(), height: size * draw.power_of_ten(-1.0, 0.0) }
    };
    let peaks: Vec<Peak> = (0..2 + draw.below(2)).map(|_| new_peak(draw)).collect();
    let bumps = peaks.iter().map(|peak| {
        let mut exponent = Formula::sum((0..dimension).map(|axis| peak.offset(axis).pow(2.0)));
        if correlated {
            exponent = exponent + draw.between(-1.4, 1.4) * peak.offset(0) * peak.offset(1);
        }
        peak.height * (-1.0 * exponent).exp()
    });
    let target = background + Formula::sum(bumps);

    let marks = |axis: &Axis| peaks.iter().map(|peak| peak.spots[axis.index]).collect::<Vec<_>>();
    let breaks: Vec<Vec<f64>> = axes.iter().map(|axis| graded(axis.ends, 10, &marks(axis), 2.0)).collect();
    let centres = peaks.iter().map(|peak| peak.spots.iter().map(|spot| spot.at).collect()).collect();
    case(&axes, target, &breaks, centres, |rules| {
        let mean_of_product = |factors: &[&Peak]| {
            let on_axis = |(axis, rule): (usize, &Rule)| {
                let product = Formula::product(factors.iter().map(|peak| peak.offset(axis).bump(1.0)));
                rule.mean(|at| product.along(at))
            };
            factors
                .iter()
                .map(|peak| peak.height)
                .chain(rules.iter().enumerate().map(on_axis))
                .product::<f64>()
        };
        let mean: f64 = peaks.iter().map(|peak| mean_of_product(&[peak])).sum();
        let pairs = peaks.iter().flat_map(|first| peaks.iter().map(move |second| [first, second]));
        let mean_square: f64 = pairs.map(|pair| mean_of_product(&pair)).sum();
        [background + mean, background * (background + 2.0 * mean) + mean_square]
    })
}

/// A Boltzmann weight: double wells joined in a chain or all to all, or a correlated Gaussian.
pub fn chain(draw: &mut Draw) -> Case {
    let dimension = draw.pick(&[2, 2, 2, 3, 3, 3, 4, 5, 6]);
    let axes = draw.axes(dimension);
    let is_gaussian = draw.chance(0.25);
    let all_to_all = !is_gaussian && draw.chance(0.3);
    let reach = if is_gaussian { draw.between(3.0, 5.0) } else { draw.between(1.6, 2.5) };
    // Each spin runs from −reach to reach, along its axis or against it.
    let spans: Vec<f64> = axes.iter().map(|_| 2.0 * reach * draw.sign()).collect();
    let spins: Vec<Formula> = axes.iter().map(|axis| spans[axis.index] * axis.past(0.5)).collect();
    let depth = draw.power_of_ten(0.3, 1.3);
    let tilt = draw.pick(&[0.0, 1.0]) * draw.between(-1.0, 1.0) / dimension as f64;
    let site_energy = |spin: &Formula| {
        if is_gaussian { 0.5 * spin.pow(2.0) } else { depth * (spin.pow(2.0) - 1.0).pow(2.0) + tilt * spin }
    };
    let (coupling, coupling_energy) = if all_to_all {
        let coupling = draw.between(0.5, 4.0) / dimension as f64;
        (coupling, -coupling * Formula::sum(spins.clone()).pow(2.0))
    } else {
        let coupling = if is_gaussian { draw.between(0.1, 1.0) } else { depth * draw.between(0.1, 1.0) };
        (coupling, coupling * Formula::sum(spins.windows(2).map(|pair| (&pair[0] - &pair[1]).pow(2.0))))
    };
    let target = (-1.0 * (Formula::sum(spins.iter().map(site_energy)) + coupling_energy)).exp();

    let aligned = |spin: f64| axes.iter().map(|axis| axis.place(0.5 + spin / spans[axis.index])).collect();
    let peaks = if is_gaussian { vec![aligned(0.0)] } else { vec![aligned(-1.0), aligned(1.0)] };
    // A plane's rules lie on the box; the transfer matrices take one rule for the spin.
    let sides =
        if dimension == 2 { axes.iter().map(|axis| axis.ends).collect() } else { vec![[-reach, reach]] };
    let breaks: Vec<Vec<f64>> = sides.iter().map(|&ends| graded(ends, 24, &[], 2.0)).collect();
    let energy = site_energy(&x(0));
    case(&axes, target, &breaks, peaks, |rules| {
        [1.0, 2.0].map(|power: f64| {
            let site = |spin: f64| (-power * energy.along(spin)).exp();
            if all_to_all {
                transfer::mean_field_mean(&rules[0], dimension, site, power * coupling)
            } else {
                let bond = |from: f64, to: f64| (-power * coupling * (from - to).powi(2)).exp();
                transfer::chain_mean(&rules[0], dimension, site, bond)
            }
        })
    })
}
