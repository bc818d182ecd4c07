use crate::{Error, Interval};

/// A box: one interval for each axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Cuboid {
    pub(crate) sides: Vec<Interval>,
}

impl Cuboid {
    /// From each axis's two ends.
    pub fn new(ends: &[[f64; 2]]) -> Result<Self, Error> {
        if ends.is_empty() {
            return Err(Error::Empty);
        }
        let sides = ends.iter().map(|&[lower, upper]| Interval::new(lower, upper));
        Ok(Self { sides: sides.collect::<Result<_, _>>()? })
    }

    pub fn sides(&self) -> &[Interval] {
        &self.sides
    }

    pub fn contains(&self, point: &[f64]) -> bool {
        point.len() == self.sides.len() && self.sides.iter().zip(point).all(|(side, &x)| side.contains(x))
    }

    /// The volume itself leaves f64's range in high dimension.
    #[doc(hidden)]
    pub fn ln_volume(&self) -> f64 {
        self.sides.iter().map(|side| side.length().ln()).sum()
    }

    pub(crate) fn covers(&self, other: &Self) -> bool {
        self.sides.iter().zip(&other.sides).all(|(own, other)| own.covers(*other))
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.sides.iter().zip(&other.sides).all(|(own, other)| own.intersection(*other).is_some())
    }

    pub(crate) fn with_side(&self, axis: usize, side: Interval) -> Self {
        let mut sides = self.sides.clone();
        sides[axis] = side;
        Self { sides }
    }

    /// The largest boxes inside this one that avoid an overlapping `hole`. With `disjoint`, each is
    /// cut back to avoid those before it.
    fn around(&self, hole: &Self, disjoint: bool) -> Vec<Self> {
        let (mut rest, mut parts) = (self.clone(), Vec::new());
        for (axis, (own, cut)) in self.sides.iter().zip(&hole.sides).enumerate() {
            for (lower, upper) in [(own.lower, cut.lower), (cut.upper, own.upper)] {
                if lower < upper {
                    parts.push(rest.with_side(axis, own.with_ends(lower, upper)));
                }
            }
            if let Some(common) = own.intersection(*cut).filter(|_| disjoint) {
                rest.sides[axis] = common;
            }
        }
        parts
    }

    /// Disjoint boxes that make up this one less `hole`.
    pub(crate) fn without(&self, hole: &Self) -> Vec<Self> {
        if self.overlaps(hole) { self.around(hole, true) } else { vec![self.clone()] }
    }

    /// The maximal boxes of this one less `hole`.
    pub(crate) fn maximal_without(&self, hole: &Self) -> Vec<Self> {
        if self.overlaps(hole) { self.around(hole, false) } else { vec![self.clone()] }
    }
}
