//! Galerkin's method on an interval, with graded elements of high degree.
//!
//! The system for the values at the breaks is eliminated through its row sums and not its diagonal (Grassmann,
//! Taksar and Heyman 1985). So tiny elements, high contrast and long exit times cost no digits.
//! Eigenvalues come by bisection on the count of negative pivots (Sylvester's law), which cannot skip one.

use super::element::{self, BUBBLES, Block, DEGREE, EMPTY, LEFT, LOAD, ONE, RIGHT};
use super::quadrature::{Mark, Rule, graded};
use crate::formula::Formula;

/// Away from the marks, the coarsest mesh has this many cells.
const CELLS: usize = 16;
/// A few more than polynomial coefficients of low degree need.
const NODES: usize = DEGREE + 4;

#[derive(Clone, Copy)]
pub enum End {
    Value(f64),
    /// `dn(u) + reaction · u = flux`
    Flux {
        reaction: f64,
        flux: f64,
    },
}

impl End {
    pub const INSULATED: End = End::Flux { reaction: 0.0, flux: 0.0 };
}

/// `−(diffusion · u′)′ + drift · u′ + reaction · u`, which equals `source` or `λ · weight · u`.
#[derive(Clone)]
pub struct Line {
    pub ends: [f64; 2],
    pub conditions: [End; 2],
    pub diffusion: Formula,
    pub drift: Formula,
    pub reaction: Formula,
    pub source: Formula,
    pub weight: Formula,
    pub marks: Vec<Mark>,
}

/// The equation for the value at one break.
#[derive(Clone, Copy, Default)]
struct Row {
    lower: f64,
    upper: f64,
    sum: f64,
    load: f64,
}

impl Row {
    /// The diagonal entry, once the lower one is eliminated.
    fn pivot(&self) -> f64 {
        self.sum - self.upper
    }
}

impl Line {
    /// `−u″ = 0`, with `u = 0` at both ends.
    pub fn plain(ends: [f64; 2]) -> Line {
        Line {
            ends,
            conditions: [End::Value(0.0); 2],
            diffusion: 1.0.into(),
            drift: 0.0.into(),
            reaction: 0.0.into(),
            source: 0.0.into(),
            weight: 1.0.into(),
            marks: Vec::new(),
        }
    }

    pub fn mark(&mut self, at: f64, width: f64) {
        self.marks.push(Mark { at, width });
    }

    pub fn mark_ends(&mut self, width: f64) {
        self.marks.extend(self.ends.map(|at| Mark { at, width }));
    }

    /// The same equation in this form, if its diffusion stood outside both derivatives.
    pub fn divided_by_diffusion(self) -> Line {
        let [drift, reaction, source] =
            [&self.drift, &self.reaction, &self.source].map(|term| term / &self.diffusion);
        Line { diffusion: 1.0.into(), drift, reaction, source, ..self }
    }

    /// The coarsest mesh, with each cell cut into `parts`.
    pub fn breaks(&self, parts: usize) -> Vec<f64> {
        let mut breaks = Vec::new();
        for cell in graded(self.ends, CELLS, &self.marks, 2.0).windows(2) {
            breaks.extend((0..parts).map(|part| cell[0] + (cell[1] - cell[0]) * part as f64 / parts as f64));
        }
        breaks.push(self.ends[1]);
        breaks.dedup();
        breaks
    }

    /// Each element's blocks for the operator and for the weight.
    fn assemble(&self, breaks: &[f64]) -> Vec<(Block, Block)> {
        let nodes: Vec<_> =
            Rule::gauss(NODES).0.into_iter().map(|(s, weight)| (s, weight, element::shapes(s))).collect();
        let on_cell = |cell: &[f64]| {
            let half = (cell[1] - cell[0]) / 2.0;
            let mut operator = EMPTY;
            let mut mass = EMPTY;
            for (s, node_weight, shapes) in &nodes {
                let [diffusion, drift, reaction, source, weight] =
                    [&self.diffusion, &self.drift, &self.reaction, &self.source, &self.weight]
                        .map(|formula| node_weight * formula.along(cell[0] + half * (1.0 + s)));
                for (row, (test, test_slope)) in shapes[..=RIGHT].iter().enumerate() {
                    let on_slope = diffusion * test_slope / half + drift * test;
                    for (column, (value, slope)) in shapes.iter().enumerate() {
                        operator[row][column] += on_slope * slope + half * reaction * test * value;
                        mass[row][column] += half * weight * test * value;
                    }
                    operator[row][LOAD] += half * source * test;
                }
            }
            (operator, mass)
        };
        breaks.windows(2).map(on_cell).collect()
    }

    /// The rows for the breaks, with the conditions imposed and the lower entries eliminated.
    fn eliminate(&self, condensed: &[Block]) -> Vec<Row> {
        let mut rows = vec![Row::default(); condensed.len() + 1];
        for (cell, block) in condensed.iter().enumerate() {
            rows[cell].upper = block[LEFT][RIGHT];
            rows[cell + 1].lower = block[RIGHT][LEFT];
            for (row, hat) in [(cell, LEFT), (cell + 1, RIGHT)] {
                rows[row].sum += block[hat][ONE];
                rows[row].load += block[hat][LOAD];
            }
        }
        for (end, row) in [0, condensed.len()].into_iter().enumerate() {
            match self.conditions[end] {
                End::Value(load) => rows[row] = Row { sum: 1.0, load, ..Row::default() },
                End::Flux { reaction, flux } => {
                    let diffusion = self.diffusion.along(self.ends[end]);
                    rows[row].sum += diffusion * reaction;
                    rows[row].load += diffusion * flux;
                }
            }
        }
        for row in 1..rows.len() {
            let above = rows[row - 1];
            let factor = rows[row].lower / above.pivot();
            rows[row].sum -= factor * above.sum;
            rows[row].load -= factor * above.load;
        }
        rows
    }

    pub fn solve(&self, parts: usize) -> impl Fn(f64) -> f64 + use<> {
        let breaks = self.breaks(parts);
        let mut blocks: Vec<Block> =
            self.assemble(&breaks).into_iter().map(|(operator, _)| operator).collect();
        blocks.iter_mut().for_each(|block| element::condense(block, true));
        let mut values = vec![0.0; breaks.len() + 1];
        for (index, row) in self.eliminate(&blocks).iter().enumerate().rev() {
            values[index] = (row.load - row.upper * values[index + 1]) / row.pivot();
        }
        let pieces: Vec<_> = blocks
            .iter()
            .zip(values.windows(2))
            .map(|(block, ends)| element::expand(block, ends[0], ends[1]))
            .collect();
        move |at| {
            let cell = breaks.partition_point(|&other| other <= at).clamp(1, pieces.len()) - 1;
            let s = 2.0 * (at - breaks[cell]) / (breaks[cell + 1] - breaks[cell]) - 1.0;
            pieces[cell]
                .iter()
                .zip(element::shapes(s))
                .map(|(coefficient, (value, _))| coefficient * value)
                .sum()
        }
    }

    fn count_below(&self, elements: &[(Block, Block)], shift: f64) -> usize {
        let mut negative = 0;
        let mut condensed = Vec::with_capacity(elements.len());
        for (operator, mass) in elements {
            let mut block = *operator;
            for (entry, weight) in block.as_flattened_mut().iter_mut().zip(mass.as_flattened()) {
                *entry -= shift * weight;
            }
            element::condense(&mut block, false);
            negative += (0..BUBBLES).filter(|&step| block[step][step] < 0.0).count();
            condensed.push(block);
        }
        negative + self.eliminate(&condensed).iter().filter(|row| row.pivot() < 0.0).count()
    }

    /// The lowest `count` eigenvalues of a line with no drift, and then `rough` more to two digits.
    pub fn eigenvalues(&self, parts: usize, count: usize, rough: usize) -> Vec<f64> {
        assert!(self.drift.is_zero(), "inertia needs a symmetric operator");
        let elements = self.assemble(&self.breaks(parts));
        // Bisection in asinh(λ / TINY) finds the sign, the exponent and the digits in one go.
        const TINY: f64 = 1e-30;
        const REACH: f64 = 120.0;
        let shift = |place: f64| TINY * place.sinh();
        let mut brackets = vec![[-REACH, REACH]; count + rough];
        for index in 0..count + rough {
            let precision = if index < count { 1e-12 } else { 1e-2 };
            while brackets[index][1] - brackets[index][0] > precision {
                let middle = brackets[index][0].midpoint(brackets[index][1]);
                let below = self.count_below(&elements, shift(middle));
                for (other, [low, high]) in brackets.iter_mut().enumerate().skip(index) {
                    if other < below {
                        *high = high.min(middle);
                    } else {
                        *low = low.max(middle);
                    }
                }
            }
        }
        brackets.iter().map(|[low, high]| shift(low.midpoint(*high))).collect()
    }
}
