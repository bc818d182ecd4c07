use ftt_field::Field;
use quad::Side;

/// `u = value` on the part of a face where a drift carries data in, which is where `speed` is not zero.
#[derive(Clone, Debug)]
pub(crate) struct Inflow {
    pub axis: usize,
    pub side: Side,
    pub speed: Field,
    pub value: Field,
}

/// What holds on a face. `dn` is the derivative along the outward normal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// `u = g`
    Dirichlet(Field),
    /// `dn(u) + reaction · u = flux`; Neumann's condition has no reaction.
    Robin { reaction: Field, flux: Field },
    /// Set by [`Problem::periodic`](crate::Problem::periodic), on both faces of an axis.
    Periodic,
}

impl Condition {
    pub fn dirichlet(value: impl Into<Field>) -> Self {
        Self::Dirichlet(value.into())
    }

    pub fn neumann(flux: impl Into<Field>) -> Self {
        Self::robin(0.0, flux)
    }

    pub fn robin(reaction: impl Into<Field>, flux: impl Into<Field>) -> Self {
        Self::Robin { reaction: reaction.into(), flux: flux.into() }
    }

    pub(crate) fn fields(&self) -> Vec<&Field> {
        match self {
            Self::Dirichlet(value) => vec![value],
            Self::Robin { reaction, flux } => vec![reaction, flux],
            Self::Periodic => Vec::new(),
        }
    }

    pub(crate) fn mapped(&self, map: impl Fn(&Field) -> Field) -> Self {
        match self {
            Self::Dirichlet(value) => Self::Dirichlet(map(value)),
            Self::Robin { reaction, flux } => Self::robin(map(reaction), map(flux)),
            Self::Periodic => Self::Periodic,
        }
    }

    pub(crate) fn without_data(&self) -> Self {
        match self {
            Self::Dirichlet(_) => Self::dirichlet(0.0),
            Self::Robin { reaction, .. } => Self::robin(reaction, 0.0),
            Self::Periodic => Self::Periodic,
        }
    }

    /// Whether `u = 0` satisfies it.
    pub(crate) fn is_homogeneous(&self) -> bool {
        self.fields().last().is_none_or(|data| data.is_zero())
    }
}
