//! Terms, and the one-axis atoms that they are made of.

use crate::field::{Field, Key, Kind};

/// What an atom does along its axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Action {
    /// The order of the derivative on the unknown.
    pub trial: u8,
    /// The order of the derivative on the test function.
    pub test: u8,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Place {
    /// Integrated along the axis.
    #[default]
    Along,
    /// Taken at one position, given by its bits.
    At(u64),
    /// The unknown at the lower end, and the test function at the upper.
    Across,
    /// The product of the unknown's mean and the test function's.
    Means,
    /// Boundary data with their values on this axis's Dirichlet faces left out.
    Interior,
}

impl Action {
    pub fn orders(trial: u8, test: u8) -> Self {
        Self { trial, test, place: Place::Along }
    }

    pub fn on(place: Place) -> Self {
        Self { place, ..Self::default() }
    }

    pub fn at(position: f64) -> Self {
        Self::on(Place::At(position.to_bits()))
    }

    pub(super) fn and(self, other: Self) -> Self {
        let place = if self.place == Place::Along { other.place } else { self.place };
        Self { trial: self.trial + other.trial, test: self.test + other.test, place }
    }
}

/// A coefficient, with actions on some axes. An operator or a load is a sum of these.
#[derive(Clone, Debug)]
pub struct Term {
    pub coefficient: Field,
    pub actions: Vec<(usize, Action)>,
}

impl Term {
    pub fn plain(coefficient: Field) -> Self {
        Self { coefficient, actions: Vec::new() }
    }

    pub fn times(&self, other: &Term) -> Self {
        Self {
            coefficient: &self.coefficient * &other.coefficient,
            actions: [&self.actions[..], &other.actions].concat(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Atom {
    /// Written on axis 0 whatever its axis, so that like axes share their work.
    pub function: Field,
    pub action: Action,
}

impl Atom {
    pub(super) fn plain(function: Field) -> Self {
        Self { function, action: Action::default() }
    }

    pub fn key(&self) -> (Key, Action) {
        (self.function.key(), self.action)
    }
}

/// A product in which a factor that is switched off hides the others, which may not be finite there.
pub(super) fn masked_product(mut factors: Vec<(Field, f64)>) -> Field {
    let is_mask = |(field, exponent): &(Field, f64)| {
        *exponent == 1.0 && matches!(field.kind(), Kind::Choice([_, a, b]) if a.is_zero() || b.is_zero())
    };
    let Some(mask) = factors.iter().position(is_mask).map(|at| factors.remove(at).0) else {
        return Field::powers(factors);
    };
    let Kind::Choice([test, then, otherwise]) = mask.kind() else { return mask };
    let branch = |kept: &Field| {
        if kept.is_zero() {
            kept.clone()
        } else {
            masked_product([&factors[..], &[(kept.clone(), 1.0)]].concat())
        }
    };
    test.if_negative(branch(then), branch(otherwise))
}
