use crate::Error;

/// Between these, a length's fourth power stays in f64's range.
const SHORTEST: f64 = 1e-30;
const LONGEST: f64 = 1e30;
/// The least share of its ends that a length may be, which leaves six digits to tell its points apart.
const RESOLUTION: f64 = 1e-10;
/// From the lowest interval that there can be to the highest.
pub(crate) const LONGEST_HULL: f64 = 2.0 * LONGEST / RESOLUTION;

/// One end of an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub const BOTH: [Side; 2] = [Side::Lower, Side::Upper];

    /// The outward normal: −1 or 1.
    pub fn normal(self) -> f64 {
        match self {
            Side::Lower => -1.0,
            Side::Upper => 1.0,
        }
    }
}

/// A closed interval of positive, finite length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    is_normal: bool,
}

impl Interval {
    /// Refuses lengths whose fourth power leaves f64's range, and ends that agree in ten digits.
    pub fn new(lower: f64, upper: f64) -> Result<Self, Error> {
        Self::of_any_length(lower, upper)?.well_scaled(LONGEST)
    }

    pub(crate) fn of_any_length(lower: f64, upper: f64) -> Result<Self, Error> {
        if !(lower.is_finite() && upper.is_finite() && lower < upper) {
            return Err(Error::NotAnInterval(lower, upper));
        }
        // Adding zero turns −0 into 0, so that equal ends have equal bits.
        Ok(Self { lower: lower + 0.0, upper: upper + 0.0, is_normal: false })
    }

    pub(crate) fn well_scaled(self, longest: f64) -> Result<Self, Error> {
        let Self { lower, upper, .. } = self;
        let length = upper - lower;
        if !(SHORTEST..=longest).contains(&length) || length < RESOLUTION * lower.abs().max(upper.abs()) {
            return Err(Error::BadlyScaled(lower, upper));
        }
        Ok(self)
    }

    /// The same, where means and random points follow the standard normal density, and not a flat one.
    #[doc(hidden)]
    pub fn normal(self) -> Self {
        Self { is_normal: true, ..self }
    }

    #[doc(hidden)]
    pub fn is_normal(self) -> bool {
        self.is_normal
    }

    pub(crate) fn with_ends(self, lower: f64, upper: f64) -> Self {
        Self { lower, upper, ..self }
    }

    #[inline]
    pub fn lower(self) -> f64 {
        self.lower
    }

    #[inline]
    pub fn upper(self) -> f64 {
        self.upper
    }

    pub fn end(self, side: Side) -> f64 {
        match side {
            Side::Lower => self.lower,
            Side::Upper => self.upper,
        }
    }

    #[inline]
    pub fn length(self) -> f64 {
        self.upper - self.lower
    }

    /// The point at `fraction` of the way along; exact at both ends.
    #[inline]
    pub fn at(self, fraction: f64) -> f64 {
        if fraction == 1.0 { self.upper } else { self.lower + fraction * self.length() }
    }

    #[inline]
    pub fn contains(self, x: f64) -> bool {
        self.lower <= x && x <= self.upper
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self.lower <= other.lower && other.upper <= self.upper
    }

    /// The common part, if it has a length.
    pub(crate) fn intersection(self, other: Self) -> Option<Self> {
        let (lower, upper) = (self.lower.max(other.lower), self.upper.min(other.upper));
        (lower < upper).then_some(self.with_ends(lower, upper))
    }

    /// The smallest interval that covers both.
    pub(crate) fn hull(self, other: Self) -> Self {
        self.with_ends(self.lower.min(other.lower), self.upper.max(other.upper))
    }

    /// The ends of `count` equal subintervals.
    pub fn breakpoints(self, count: usize) -> Vec<f64> {
        (0..=count).map(|k| self.at(k as f64 / count as f64)).collect()
    }
}
