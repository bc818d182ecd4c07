//! The part of the data that no mesh resolves: noise, or the last sliver beside a singularity.

use ftt_field::axis::{Element, End};
use ftt_field::separate::{Action, Atom, Landmarks, Leftover, Place, resolve};
use ftt_field::{Field, Result, require, x};
use quad::Side;

use super::family::Family;
use super::forms::Forms;

/// The mesh for quadrature resolves the data to a few ulps.
pub const TO_ROUNDING: f64 = 1e-15;

/// With more than this share of the data unresolved, no answer would have a right digit.
pub const HOPELESS_SHARE: f64 = 0.1;

/// A pole is read from these distances, as shares of the axis.
const NEAR: [f64; 2] = [1e-6, 1e-9];

/// Between them, `distance · f` of a pole that is just not integrable stays within this factor.
const LEVEL: f64 = 0.9;

/// On the worst axis.
#[derive(Default)]
pub struct Unresolved {
    pub share: f64,
    /// Where most of it is, as in "x1 = 0.5".
    pub place: String,
}

impl Unresolved {
    /// Takes in the leftovers of axis `number`, and refuses data that are mostly such.
    pub fn add(
        &mut self,
        number: usize,
        family: &Family,
        forms: &Forms,
        mut leftovers: Vec<Leftover>,
    ) -> Result<()> {
        let interval = family.axis.interval;
        let is_at_face = |leftover: &Leftover| {
            leftover.element.lower == interval.lower() || leftover.element.upper == interval.upper()
        };
        if family.axis.is_continuous() && leftovers.iter().any(is_at_face) {
            let integrands = integrands(number, family, forms);
            let landmarks = Landmarks::find(&integrands, interval);
            leftovers =
                resolve(&integrands, (number, interval), &landmarks, &family.edges, TO_ROUNDING)?.leftovers;
        }
        // An approximation errs in L². An equation sees only the integral.
        let power = if family.axis.is_continuous() { 1.0 } else { 0.5 };
        let weighed = |leftover: &Leftover| {
            let mass = |lower: f64, upper: f64| {
                Element { is_normal: interval.is_normal(), ..Element::new(lower, upper, 0) }.mass()
            };
            leftover.error
                * (mass(leftover.element.lower, leftover.element.upper)
                    / mass(interval.lower(), interval.upper()))
                .powf(power)
        };
        let total: f64 = leftovers.iter().map(weighed).sum();
        let worst = leftovers.iter().max_by(|a, b| weighed(a).total_cmp(&weighed(b)));
        if let Some(worst) = worst.filter(|_| total > self.share || total.is_nan()) {
            *self = Self { share: total, place: format!("x{} = {:.6}", number + 1, worst.element.lower) };
        }
        require!(
            self.share < HOPELESS_SHARE,
            "a formula is singular, or too rough to integrate, near {}",
            self.place
        );
        Ok(())
    }
}

/// Each atom times the distance from a face, once for each function that it multiplies and that vanishes there.
/// So `1/r²` is harmless between two functions that are zero at `r = 0`.
fn integrands(number: usize, family: &Family, forms: &Forms) -> Vec<Field> {
    let interval = family.axis.interval;
    let tamed = |atom: &Atom, has_trial: bool| {
        let factor = |(side, end): (Side, End)| {
            let distance = side.normal() * (interval.end(side) - x(0)) / interval.length();
            let vanishing = match end {
                End::Essential => {
                    let trial = has_trial && atom.action.trial == 0 && family.vanishing[side as usize];
                    u8::from(atom.action.test == 0) + u8::from(trial)
                }
                _ if has_trial && holds_down(atom, family, side) => 2,
                _ => 0,
            };
            distance.pow(f64::from(vanishing))
        };
        &atom.function * Field::product(Side::BOTH.into_iter().zip(family.axis.ends()).map(factor))
    };
    let bilinear = [&forms.operator].into_iter().chain(&forms.mass).map(|form| (form, true));
    let linear = forms.linear().map(|form| (form, false));
    let atoms = bilinear.chain(linear).flat_map(|(form, has_trial)| {
        form.separated.sites[number].atoms.iter().map(move |atom| (atom, has_trial))
    });
    atoms
        .filter(|(atom, _)| !matches!(atom.action.place, Place::At(_)))
        .map(|(atom, has_trial)| tamed(atom, has_trial))
        .collect()
}

/// Whether an atom is a pole that is not integrable, at a face where the diffusion vanishes, as `1/r` is in polar
/// coordinates. Finite energy then makes what it multiplies vanish, and the cut-off quadrature enforces that.
fn holds_down(atom: &Atom, family: &Family, side: Side) -> bool {
    let (position, length) = (family.axis.interval.end(side), family.length());
    let [far, near] =
        NEAR.map(|share| (share * atom.function.at(&[position - side.normal() * share * length])).abs());
    atom.action == Action::default()
        && near > LEVEL * far
        && family.sharp_points.iter().any(|point| point.position == position && point.diffusion_vanishes)
}
