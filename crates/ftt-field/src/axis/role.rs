//! What a coordinate is.

use quad::Interval;

/// One coordinate of a problem: where it runs, and what holds along it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    pub interval: Interval,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A position in space, with its lower and upper end.
    Position([End; 2]),
    /// An uncertain input. Nothing differentiates along it.
    Parameter,
}

/// What the functions of an axis must do at one of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    /// Take given values: Dirichlet's condition.
    Essential,
    /// Nothing, since the condition is part of the weak form: Neumann's or Robin's.
    Natural,
    /// Join the other end.
    Periodic,
    /// Nothing, and they may jump inside too: the function is only approximated.
    Free,
}

impl Axis {
    pub fn ends(self) -> [End; 2] {
        match self.role {
            Role::Position(ends) => ends,
            Role::Parameter => [End::Free; 2],
        }
    }

    /// Whether an equation differentiates along it, so that its functions must be continuous.
    pub fn is_continuous(self) -> bool {
        self.ends()[0] != End::Free
    }

    pub fn is_periodic(self) -> bool {
        self.ends()[0] == End::Periodic
    }

    /// The positions of the essential ends.
    pub fn walls(self) -> impl Iterator<Item = f64> {
        let positions = [self.interval.lower(), self.interval.upper()];
        positions.into_iter().zip(self.ends()).filter(|(_, end)| *end == End::Essential).map(|(at, _)| at)
    }
}
