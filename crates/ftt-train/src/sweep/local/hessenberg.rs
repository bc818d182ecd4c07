//! `(H + shift) x = b` for a real Hessenberg `H`, with several complex shifts at once, one in each lane of a vector.
//!
//! Column operations, pivoted, clear the subdiagonal from the bottom up. Each finished column is used at once, so only
//! one is ever held. O(n²) a shift.

use ftt_dense::Matrix;
use num_complex::Complex64;

/// The widest vectors hold eight doubles.
pub const LANES: usize = 8;

/// A complex number in each lane.
#[derive(Clone, Copy, Default)]
pub struct Lanes {
    re: [f64; LANES],
    im: [f64; LANES],
}

impl Lanes {
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re[lane], self.im[lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, value: Complex64) {
        (self.re[lane], self.im[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    fn from_fn(entry: impl Fn(usize) -> Complex64) -> Self {
        let mut lanes = Self::default();
        for lane in 0..LANES {
            lanes.set(lane, entry(lane));
        }
        lanes
    }
}

/// A pivot below `floor` is raised to it.
#[inline(always)]
pub fn reciprocal(pivot: Complex64, floor: f64) -> Complex64 {
    let pivot = if pivot.l1_norm() < floor { floor.into() } else { pivot };
    // Scaled first, so that its square stays in range.
    let unit = pivot.l1_norm().recip();
    let scaled = pivot * unit;
    scaled.conj() * (unit / scaled.norm_sqr())
}

/// Solves in place. `columns` is the transpose of `H`.
#[inline(always)]
pub fn solve_shifted(columns: &Matrix, shifts: Lanes, floor: f64, values: &mut [Lanes]) {
    let size = columns.rows();
    let mut current: Vec<Lanes> =
        columns.row(size - 1).iter().map(|&entry| Lanes::from_fn(|_| entry.into())).collect();
    current[size - 1] = Lanes::from_fn(|lane| current[size - 1].get(lane) + shifts.get(lane));
    let mut steps = Vec::with_capacity(size);
    for k in (1..size).rev() {
        // The pivot's column is the current one, or else the plain one before it.
        let plain = columns.row(k - 1);
        let swapped: [bool; LANES] =
            std::array::from_fn(|lane| plain[k].abs() > current[k].get(lane).l1_norm());
        let either = |if_swapped: &Lanes, otherwise: &Lanes| {
            Lanes::from_fn(|lane| if swapped[lane] { if_swapped.get(lane) } else { otherwise.get(lane) })
        };
        let [zero, one, below] = [0.0, 1.0, plain[k]].map(|number| Lanes::from_fn(|_| number.into()));
        let (pivot, other) = (either(&below, &current[k]), either(&current[k], &below));
        let inverse = Lanes::from_fn(|lane| reciprocal(pivot.get(lane), floor));
        let value = Lanes::from_fn(|lane| values[k].get(lane) * inverse.get(lane));
        let factor = Lanes::from_fn(|lane| -other.get(lane) * inverse.get(lane));
        let (of_current, of_plain) = (either(&one, &factor), either(&factor, &one));
        let (less_current, less_plain) = (either(&zero, &value), either(&value, &zero));
        for ((entry, side), &plain) in current[..k].iter_mut().zip(&mut values[..k]).zip(plain) {
            // Without this the compiler vectorises across the rows, with slow gathers.
            std::hint::black_box(());
            let (old, old_side) = (*entry, *side);
            *side = Lanes::from_fn(|lane| {
                old_side.get(lane) - less_current.get(lane) * old.get(lane) - less_plain.get(lane) * plain
            });
            *entry = Lanes::from_fn(|lane| of_current.get(lane) * old.get(lane) + of_plain.get(lane) * plain);
        }
        values[k - 1] =
            Lanes::from_fn(|lane| values[k - 1].get(lane) - less_plain.get(lane) * shifts.get(lane));
        current[k - 1] =
            Lanes::from_fn(|lane| current[k - 1].get(lane) + of_plain.get(lane) * shifts.get(lane));
        values[k] = value;
        steps.push((swapped, factor));
    }
    values[0] = Lanes::from_fn(|lane| values[0].get(lane) * reciprocal(current[0].get(lane), floor));
    for (k, (swapped, factor)) in (1..).zip(steps.iter().rev()) {
        std::hint::black_box(());
        let lower = values[k - 1];
        let upper = Lanes::from_fn(|lane| values[k].get(lane) + factor.get(lane) * lower.get(lane));
        values[k - 1] = Lanes::from_fn(|lane| if swapped[lane] { upper.get(lane) } else { lower.get(lane) });
        values[k] = Lanes::from_fn(|lane| if swapped[lane] { lower.get(lane) } else { upper.get(lane) });
    }
}
