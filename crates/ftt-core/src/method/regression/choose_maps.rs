//! Which map each input gets: the one under which an additive model is shortest.
//!
//! The model is found by backfitting (Hastie and Tibshirani, *Generalized Additive Models*), and its degrees and
//! maps by Schwarz's criterion.

use ftt_dense::{View, add_scaled, dot, qr};

use super::map::Map;
use super::rows::{ROUNDING, legendre};
use super::table::{Spread, Table};

/// An input is offered maps from this unevenness, which a thousand normal values reach.
const UNEVEN: f64 = 0.2;

/// The additive model's degree.
const DEGREE: usize = 8;

/// What leaving the default map must gain in Schwarz's criterion: odds of about seven to one.
const LEAST_GAIN: f64 = 4.0;

/// What mapping an input that is not skewed must gain as well, as a share of the squared error.
const LEAST_SHARE: f64 = 0.05;

/// Criteria closer than this differ by rounding.
const TIE: f64 = 1e-6;

/// The choice settles within this many cycles, on this many rows.
const CYCLES: usize = 4;
const MOST_ROWS: usize = 2000;

struct Offer {
    map: Map,
    degree: usize,
    handicap: f64,
}

/// A skewed input gets the evenest map unless the rows speak against it. Any other stays plain unless they speak
/// for a map.
fn offers(plain: Map, spread: &Spread, rows: usize) -> Vec<Offer> {
    let levels = &spread.levels;
    let degree = DEGREE.min(levels.len() - 1).min(rows / 3);
    let mut maps = if spread.is_beyond(UNEVEN) { Map::candidates(plain.side, levels) } else { Vec::new() };
    maps.sort_by(|a, b| a.unevenness(levels).total_cmp(&b.unevenness(levels)));

    let mut offers = Vec::new();
    if spread.is_skewed() {
        offers.extend(maps.into_iter().map(|map| Offer { map, degree, handicap: LEAST_GAIN }));
        // Of two equal offers the first wins, so a line stays a line all through the tail.
        let limited =
            |limit: usize| Offer { map: plain.up_to(limit), degree: degree.min(limit), handicap: LEAST_GAIN };
        offers.extend((1..=plain.degree_limit).map(limited));
    } else {
        let handicap = LEAST_GAIN + LEAST_SHARE * rows as f64;
        offers.push(Offer { map: plain, degree, handicap });
        offers.extend(maps.into_iter().map(|map| Offer { map, degree, handicap }));
    }
    offers[0].handicap = 0.0;
    offers
}

/// The maps that each input may get. They depend on the inputs alone, so all folds share them.
pub struct Offers(Vec<Vec<Offer>>);

/// The polynomial in one mapped input that best explains `target`: its criterion, and its values.
fn explain(offer: &Offer, column: impl Iterator<Item = f64>, target: &[f64]) -> (f64, Vec<f64>) {
    let count = target.len() as f64;
    let basis = qr(legendre(offer.degree, &offer.map.apply(column)).t()).0.t().to_matrix();
    let shares = basis.times(View::new(target, target.len(), 1));
    let mut rest = target.to_vec();
    let mut best = (f64::INFINITY, vec![0.0; target.len()]);
    for degree in 0..basis.rows() {
        add_scaled(&mut rest, -shares[(degree, 0)], basis.row(degree));
        let variance = dot(&rest, &rest) / count + ROUNDING * ROUNDING;
        let criterion = count * variance.ln() + degree as f64 * count.ln() + offer.handicap;
        if criterion < best.0 {
            best = (criterion, target.iter().zip(&rest).map(|(whole, rest)| whole - rest).collect());
        }
    }
    best
}

impl Offers {
    pub fn new(table: &Table) -> Self {
        let rows = table.point_count().min(MOST_ROWS);
        let axes = table.plain_maps().into_iter().zip(&table.spreads);
        Self(axes.map(|(plain, spread)| offers(plain, spread, rows)).collect())
    }

    pub fn has_choice(&self) -> bool {
        self.0.iter().any(|offers| offers.len() > 1)
    }

    pub fn choose(&self, table: &Table, rows: &[usize]) -> Vec<Map> {
        let rows = &rows[..rows.len().min(MOST_ROWS)];
        let mut maps = table.plain_maps();
        if !self.has_choice() {
            return maps;
        }
        let mut residuals: Vec<f64> = rows.iter().map(|&row| table.values[row]).collect();
        let mut parts = vec![vec![0.0; rows.len()]; maps.len()];
        for axis in (0..CYCLES).flat_map(|_| 0..self.0.len()) {
            add_scaled(&mut residuals, 1.0, &parts[axis]);
            let mut least = f64::INFINITY;
            for offer in &self.0[axis] {
                let (criterion, part) = explain(offer, table.column(axis, rows), &residuals);
                if criterion < least - TIE {
                    least = criterion;
                    maps[axis] = offer.map;
                    parts[axis] = part;
                }
            }
            add_scaled(&mut residuals, -1.0, &parts[axis]);
        }
        maps
    }
}
