/// A derivative of the unknown. Axes count from 0, and those of `Second` are in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Derivative {
    Value,
    First(usize),
    Second(usize, usize),
}

impl Derivative {
    pub(super) fn then(self, axis: usize) -> Option<Self> {
        match self {
            Self::Value => Some(Self::First(axis)),
            Self::First(other) => Some(Self::Second(axis.min(other), axis.max(other))),
            Self::Second(..) => None,
        }
    }

    pub(crate) fn axes(self) -> Vec<usize> {
        match self {
            Self::Value => Vec::new(),
            Self::First(axis) => vec![axis],
            Self::Second(first, second) => vec![first, second],
        }
    }
}
