use crate::interval::LONGEST_HULL;
use crate::{Cuboid, Error, Interval, Side};

/// The most boxes that a union, its complement or its maximal cover may have.
const MAX_BOXES: usize = 512;

/// A union of boxes, which may touch or overlap.
#[derive(Clone, Debug, PartialEq)]
pub struct Domain {
    bounds: Cuboid,
    cells: Vec<Cuboid>,
    maximal: Vec<Cuboid>,
}

/// A flat piece of the boundary: one side of `cell`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Face {
    pub cell: Cuboid,
    pub axis: usize,
    pub side: Side,
}

impl Face {
    /// Where the face lies along its axis.
    pub fn position(&self) -> f64 {
        self.cell.sides[self.axis].end(self.side)
    }
}

impl Domain {
    /// The same interval on each of `dimension` axes.
    pub fn cube(dimension: usize, lower: f64, upper: f64) -> Result<Self, Error> {
        Self::cuboid(&vec![[lower, upper]; dimension])
    }

    /// One box, from each axis's two ends.
    pub fn cuboid(ends: &[[f64; 2]]) -> Result<Self, Error> {
        Self::union(&[Cuboid::new(ends)?])
    }

    /// One box, whose sides keep their densities.
    #[doc(hidden)]
    pub fn of_sides(sides: impl IntoIterator<Item = Interval>) -> Result<Self, Error> {
        let sides = Vec::from_iter(sides);
        if sides.is_empty() { Err(Error::Empty) } else { Self::union(&[Cuboid { sides }]) }
    }

    /// From the ends of another domain's [`cells`](Self::cells). Where two boxes nearly line up, a cell is thinner
    /// than any box may be.
    #[doc(hidden)]
    pub fn of_cells(cells: &[Vec<[f64; 2]>]) -> Result<Self, Error> {
        let cuboid = |ends: &Vec<[f64; 2]>| {
            let sides = ends.iter().map(|&[lower, upper]| Interval::of_any_length(lower, upper));
            if ends.is_empty() {
                Err(Error::Empty)
            } else {
                Ok(Cuboid { sides: sides.collect::<Result<_, _>>()? })
            }
        };
        let domain = Self::union(&cells.iter().map(cuboid).collect::<Result<Vec<_>, _>>()?)?;
        domain.sides().iter().try_for_each(|side| side.well_scaled(LONGEST_HULL).map(drop))?;
        Ok(domain)
    }

    pub fn union(boxes: &[Cuboid]) -> Result<Self, Error> {
        let mut bounds = boxes.first().ok_or(Error::Empty)?.clone();
        for (index, cuboid) in boxes.iter().enumerate() {
            let (found, expected) = (cuboid.sides.len(), bounds.sides.len());
            if found != expected {
                return Err(Error::MixedDimensions { index: index + 1, found, expected });
            }
            bounds.sides.iter_mut().zip(&cuboid.sides).for_each(|(hull, side)| *hull = hull.hull(*side));
        }
        let mut cells = Vec::new();
        for cuboid in boxes {
            cells.extend(subtract(cuboid, &cells)?);
            within_limit(&cells)?;
        }
        let mut maximal = vec![bounds.clone()];
        for hole in subtract(&bounds, &cells)? {
            let candidates: Vec<_> = maximal.iter().flat_map(|part| part.maximal_without(&hole)).collect();
            maximal.clear();
            for candidate in candidates {
                if !maximal.iter().any(|kept| kept.covers(&candidate)) {
                    maximal.retain(|kept| !candidate.covers(kept));
                    maximal.push(candidate);
                    within_limit(&maximal)?;
                }
            }
        }
        if maximal.len() == 1 {
            cells.clone_from(&maximal);
        }
        Ok(Self { bounds, cells, maximal })
    }

    pub fn dimension(&self) -> usize {
        self.bounds.sides.len()
    }

    /// The sides of the smallest box round the domain.
    pub fn sides(&self) -> &[Interval] {
        &self.bounds.sides
    }

    /// The smallest box round the domain.
    pub fn bounds(&self) -> &Cuboid {
        &self.bounds
    }

    pub fn is_box(&self) -> bool {
        self.cells.len() == 1
    }

    /// Disjoint boxes whose union is the domain.
    #[doc(hidden)]
    pub fn cells(&self) -> &[Cuboid] {
        &self.cells
    }

    /// The boxes inside the domain that no larger one covers. They overlap.
    #[doc(hidden)]
    pub fn maximal_boxes(&self) -> &[Cuboid] {
        &self.maximal
    }

    /// Boundary included.
    pub fn contains(&self, point: &[f64]) -> bool {
        self.cells.iter().any(|cell| cell.contains(point))
    }

    /// Each cell's share of the bounding box's volume.
    #[doc(hidden)]
    pub fn cell_shares(&self) -> Vec<f64> {
        let share = |cell: &Cuboid| {
            cell.sides.iter().zip(self.sides()).map(|(own, all)| own.length() / all.length()).product()
        };
        self.cells.iter().map(share).collect()
    }

    /// Every box edge along `axis`, in order.
    #[doc(hidden)]
    pub fn edges(&self, axis: usize) -> Vec<f64> {
        let ends = self.cells.iter().flat_map(|cell| [cell.sides[axis].lower, cell.sides[axis].upper]);
        let mut edges: Vec<f64> = ends.collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        edges
    }

    /// The boundary, in pieces that do not overlap.
    #[doc(hidden)]
    pub fn faces(&self) -> Vec<Face> {
        let mut faces = Vec::new();
        for cell in &self.cells {
            for axis in 0..self.dimension() {
                for side in Side::BOTH {
                    let position = cell.sides[axis].end(side);
                    let opposite = if side == Side::Lower { Side::Upper } else { Side::Lower };
                    let mut exposed = vec![cell.clone()];
                    for neighbour in self.cells.iter().filter(|c| c.sides[axis].end(opposite) == position) {
                        let shadow = neighbour.with_side(axis, cell.sides[axis]);
                        exposed = exposed.iter().flat_map(|part| part.without(&shadow)).collect();
                    }
                    faces.extend(exposed.into_iter().map(|cell| Face { cell, axis, side }));
                }
            }
        }
        faces
    }
}

fn subtract(cuboid: &Cuboid, holes: &[Cuboid]) -> Result<Vec<Cuboid>, Error> {
    let mut parts = vec![cuboid.clone()];
    for hole in holes {
        parts = parts.iter().flat_map(|part| part.without(hole)).collect();
        within_limit(&parts)?;
    }
    Ok(parts)
}

fn within_limit(boxes: &[Cuboid]) -> Result<(), Error> {
    if boxes.len() > MAX_BOXES { Err(Error::TooManyBoxes(MAX_BOXES)) } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn union(boxes: &[&[[f64; 2]]]) -> Domain {
        Domain::union(&boxes.iter().map(|ends| Cuboid::new(ends).unwrap()).collect::<Vec<_>>()).unwrap()
    }

    fn volume_and_area(domain: &Domain) -> (f64, f64) {
        let area = |face: &Face| face.cell.ln_volume().exp() / face.cell.sides[face.axis].length();
        (domain.cells().iter().map(|c| c.ln_volume().exp()).sum(), domain.faces().iter().map(area).sum())
    }

    #[test]
    fn the_l_shape_is_the_same_from_touching_or_overlapping_boxes() {
        for second in [[[0.0, 1.0], [0.0, 1.0]], [[-1.0, 1.0], [0.0, 1.0]]] {
            let domain = union(&[&[[-1.0, 0.0], [-1.0, 1.0]], &second]);
            let (volume, area) = volume_and_area(&domain);
            assert!((volume - 3.0).abs() < 1e-14 && (area - 8.0).abs() < 1e-14);
            assert_eq!(domain.maximal_boxes().len(), 2);
            assert!(domain.contains(&[0.5, 0.0]) && !domain.contains(&[0.5, -0.5]));
        }
    }

    #[test]
    fn a_frame_has_an_inner_boundary() {
        let (all, low, high) = ([0.0, 3.0], [0.0, 1.0], [2.0, 3.0]);
        let domain = union(&[&[all, low], &[all, high], &[low, all], &[high, all]]);
        let (volume, area) = volume_and_area(&domain);
        assert!((volume - 8.0).abs() < 1e-14 && (area - 16.0).abs() < 1e-14);
        assert_eq!(domain.maximal_boxes().len(), 4);
    }

    #[test]
    fn halves_make_a_box() {
        assert!(union(&[&[[0.0, 1.0], [0.0, 1.0]], &[[1.0, 2.0], [0.0, 1.0]]]).is_box());
    }

    #[test]
    fn bad_boxes_are_refused() {
        assert_eq!(Domain::cube(2, 1.0, 0.0), Err(Error::NotAnInterval(1.0, 0.0)));
        assert_eq!(Domain::cube(0, 0.0, 1.0), Err(Error::Empty));
    }
}
