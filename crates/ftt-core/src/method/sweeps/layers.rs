//! Doubts about point values in the layers and corners that the witness saw, and L² did not need resolved.

use ftt_field::expansion::Doubt;
use ftt_train::Wide;
use quad::Domain;

use crate::adapt::Layer;

/// A layer is about this many times as high, and its effect on the polynomials as wide, as one probe shows it.
const MARGIN: f64 = 4.0;

/// A layer below this many tolerances is no worse than the error at any point near a face.
const NOTABLE_TOLERANCES: f64 = 10.0;

/// Corners are doubted between this many of the highest layers.
const CORNER_LAYERS: usize = 8;

/// For a function whose root mean square is `size`.
pub fn doubts(layers: &[Layer], domain: &Domain, size: Wide, tolerance: f64) -> Vec<Doubt> {
    let mut layers: Vec<&Layer> = layers.iter().collect();
    layers.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
    let strip = |layer: &Layer| {
        let ([lower, upper], side) = (layer.ends, domain.sides()[layer.axis]);
        let reach = (MARGIN - 1.0) * (upper - lower);
        (layer.axis, [(lower - reach).max(side.lower()), (upper + reach).min(side.upper())])
    };
    let doubt = |sides, amplitude: f64| {
        (MARGIN * amplitude > NOTABLE_TOLERANCES * tolerance)
            .then(|| Doubt::new(sides, Some((size * (MARGIN * amplitude)).to_f64())))
    };
    let mut doubts: Vec<Doubt> =
        layers.iter().filter_map(|layer| doubt(vec![strip(layer)], layer.amplitude)).collect();
    // An amplitude is a mean along its strip, and may all sit where another strip crosses it.
    let highest = &layers[..layers.len().min(CORNER_LAYERS)];
    for (k, first) in highest.iter().enumerate() {
        for second in highest[k + 1..].iter().filter(|second| second.axis != first.axis) {
            let share = |layer: &Layer| (layer.ends[1] - layer.ends[0]) / domain.sides()[layer.axis].length();
            let amplitude =
                (first.amplitude / share(second).sqrt()).min(second.amplitude / share(first).sqrt());
            doubts.extend(doubt(vec![strip(first), strip(second)], MARGIN * amplitude));
        }
    }
    doubts
}
