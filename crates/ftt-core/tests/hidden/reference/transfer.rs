//! Means of densities in which every axis has the same factor, and a coupling joins the axes.

use std::f64::consts::PI;

use super::Rule;

/// The mean of `Π site(x_i) · Π bond(x_i, x_{i+1})`, by powers of the transfer matrix.
pub fn chain_mean(
    rule: &Rule,
    dimension: usize,
    site: impl Fn(f64) -> f64,
    bond: impl Fn(f64, f64) -> f64,
) -> f64 {
    let length: f64 = rule.0.iter().map(|(_, weight)| weight).sum();
    let sites: Vec<f64> = rule.0.iter().map(|&(node, weight)| weight / length * site(node)).collect();
    let bonds: Vec<Vec<f64>> =
        rule.0.iter().map(|&(to, _)| rule.0.iter().map(|&(from, _)| bond(from, to)).collect()).collect();
    let mut carried = sites.clone();
    for _ in 1..dimension {
        let arriving = |row: &[f64]| row.iter().zip(&carried).map(|(bond, mass)| bond * mass).sum::<f64>();
        carried = bonds.iter().zip(&sites).map(|(row, site)| site * arriving(row)).collect();
    }
    carried.iter().sum()
}

/// The mean of `Π site(x_i) · exp(coupling · (Σ x_i)²)`. The last factor is a Gaussian integral of
/// exponentials of the sum (Hubbard and Stratonovich), which split.
pub fn mean_field_mean(rule: &Rule, dimension: usize, site: impl Fn(f64) -> f64, coupling: f64) -> f64 {
    // The trapezoid rule's error on a unit Gaussian is exp(−π² / STEP²), and exp(−7²) is lost in rounding.
    const STEP: f64 = 0.4;
    let farthest = rule.0.iter().map(|(node, _)| node.abs()).fold(0.0, f64::max);
    let steps = ((coupling.sqrt() * dimension as f64 * farthest + 7.0) / STEP) as i32;
    let term = |z: f64| {
        let share = z * z / dimension as f64;
        rule.mean(|at| site(at) * (2.0 * coupling.sqrt() * z * at - share).exp()).powi(dimension as i32)
    };
    (-steps..=steps).map(|index| term(STEP * f64::from(index))).sum::<f64>() * STEP / PI.sqrt()
}
