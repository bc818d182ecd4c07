//! Collocation with sines and cosines, for a line whose ends are joined.

use std::f64::consts::TAU;

use ftt_dense::Matrix;

use super::Line;

/// Solves with the wave numbers up to `highest`. The diffusion must be constant.
pub fn solve(line: &Line, highest: usize) -> impl Fn(f64) -> f64 + use<> {
    let count = 2 * highest + 1;
    let [lower, upper] = line.ends;
    // Function `index` is cos(rate · (x − lower) − phase).
    let wave = move |index: usize, at: f64| {
        let rate = TAU * index.div_ceil(2) as f64 / (upper - lower);
        (rate, rate * (at - lower) - (index % 2) as f64 * TAU / 4.0)
    };
    let nodes: Vec<f64> =
        (0..count).map(|node| lower + (upper - lower) * node as f64 / count as f64).collect();
    let coefficients: Vec<[f64; 3]> = nodes
        .iter()
        .map(|&at| [&line.diffusion, &line.drift, &line.reaction].map(|term| term.along(at)))
        .collect();
    let matrix = Matrix::from_fn(count, count, |node, index| {
        let [diffusion, drift, reaction] = coefficients[node];
        let (rate, angle) = wave(index, nodes[node]);
        (diffusion * rate * rate + reaction) * angle.cos() - drift * rate * angle.sin()
    });
    let load = Matrix::from_fn(count, 1, |node, _| line.source.along(nodes[node]));
    let amplitudes = ftt_dense::solve(matrix.view(), load.view());
    move |at| (0..count).map(|index| amplitudes[(index, 0)] * wave(index, at).1.cos()).sum()
}
