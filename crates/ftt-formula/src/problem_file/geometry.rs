//! The keys `domain` and `boxes`, and the dimension that they imply.

use ftt_core::{Axes, Cuboid, Domain, Interval, limits};

use crate::diagnostic::{Diagnostic, Result};
use crate::document::Item;
use crate::scope::{Scope, infinity};
use crate::syntax::{Expression, Names};

type Ends<'a> = (Item<'a>, [Expression; 2]);
type WrittenBox<'a> = (Item<'a>, Vec<Ends<'a>>);

enum Sides<'a> {
    Missing,
    Every(Ends<'a>),
    Each(Item<'a>, Vec<Ends<'a>>),
}

pub struct Geometry<'a> {
    sides: Sides<'a>,
    boxes: Option<(Item<'a>, Vec<WrittenBox<'a>>)>,
}

fn read_ends(item: Item) -> Result<Ends> {
    match item.as_list().as_deref() {
        Some([lower, upper]) => Ok((item, [lower.formula()?, upper.formula()?])),
        _ => Err(item.error("expected an interval: two ends, as in [0, 1] or [\"-pi\", \"pi\"]")),
    }
}

fn read_sides(item: Item) -> Result<Vec<Ends>> {
    item.list("a list of intervals")?.into_iter().map(read_ends).collect()
}

fn interval<'a>(scope: &mut Scope<'a>, (item, [lower, upper]): &'a Ends) -> Result<[f64; 2]> {
    let ends = [end(scope, lower)?, end(scope, upper)?];
    match ends.map(f64::is_infinite) {
        [false, false] => Interval::new(ends[0], ends[1]).map(|_| ends).map_err(|cause| item.error(cause)),
        _ if ends[0] < ends[1] => Ok(ends),
        _ => Err(item.error("the lower end comes first, as in [0, inf] or [-inf, inf]")),
    }
}

/// A number, or an infinity with its sign.
fn end<'a>(scope: &mut Scope<'a>, written: &'a Expression) -> Result<f64> {
    scope.infinity(written).map_or_else(|| scope.number(written), Ok)
}

impl<'a> Geometry<'a> {
    pub fn read(domain: Option<Item<'a>>, boxes: Option<Item<'a>>) -> Result<Self> {
        let sides = match domain {
            None if boxes.is_none() => {
                return Err(
                    Diagnostic::new("the file has no `domain`").help("add a line such as domain = [0, 1]")
                );
            }
            None => Sides::Missing,
            Some(item)
                if item.list("an interval, or a list of them")?.iter().any(|own| own.as_list().is_some()) =>
            {
                Sides::Each(item, read_sides(item)?)
            }
            Some(item) => Sides::Every(read_ends(item)?),
        };
        let read_boxes = |item: Item<'a>| {
            let boxes = item
                .list("a list of boxes, each a list of intervals")?
                .into_iter()
                .map(|own| Ok((own, read_sides(own)?)));
            Ok((item, boxes.collect::<Result<Vec<_>>>()?))
        };
        Ok(Self { sides, boxes: boxes.map(read_boxes).transpose()? })
    }

    pub fn is_unbounded(&self, names: &Names) -> bool {
        let sides = match &self.sides {
            Sides::Missing => &[],
            Sides::Every(ends) => std::slice::from_ref(ends),
            Sides::Each(_, sides) => sides,
        };
        sides.iter().flat_map(|(_, ends)| ends).any(|end| infinity(end, names).is_some())
    }

    /// `variables` is that key, and its length.
    pub fn dimension(&self, stated: Option<usize>, variables: Option<(Item, usize)>) -> Result<usize> {
        let listed =
            if let Sides::Each(item, sides) = &self.sides { Some((*item, sides.len())) } else { None };
        let longest = self.boxes.iter().flat_map(|boxes| &boxes.1).map(|own| own.1.len()).max();
        let dimension = stated.or(variables.or(listed).map(|own| own.1)).or(longest);
        let dimension = dimension.ok_or_else(|| {
            Diagnostic::new("the file has no `dimension`").help(
                "add dimension = 2, say, or give each axis its own interval, as in domain = [[0, 1], [0, 2]]",
            )
        })?;
        if let Some((item, length)) = variables.into_iter().chain(listed).find(|own| own.1 != dimension) {
            return Err(
                item.error(format!("`{}` has {length} entries, but the dimension is {dimension}", item.key))
            );
        }
        if dimension == 0 {
            return Err(Diagnostic::new("the dimension must be at least 1"));
        }
        limits::check("the dimension", dimension as f64, limits::DIMENSION)
            .map_err(Diagnostic::new)
            .map(|()| dimension)
    }

    pub fn axes<'b>(&'b self, scope: &mut Scope<'b>) -> Result<Axes> {
        let dimension = scope.dimension;
        let sides = match &self.sides {
            Sides::Missing => Vec::new(),
            Sides::Every(ends) => vec![interval(scope, ends)?; dimension],
            Sides::Each(_, sides) => sides.iter().map(|ends| interval(scope, ends)).collect::<Result<_>>()?,
        };
        let Some((item, boxes)) = &self.boxes else { return Axes::new(&sides).map_err(Diagnostic::new) };
        limits::check("the number of boxes", boxes.len() as f64, limits::BOXES)
            .map_err(|cause| item.error(cause))?;
        let (mut cuboids, mut edges) = (Vec::new(), vec![Vec::new(); dimension]);
        for (item, given) in boxes {
            let mut own = given.iter().map(|ends| interval(scope, ends)).collect::<Result<Vec<_>>>()?;
            own.extend(sides.iter().skip(own.len()));
            if own.len() != dimension {
                let message =
                    format!("this box has {} intervals, but the dimension is {dimension}", given.len());
                return Err(item.error(message).help("a box with fewer takes the other axes from `domain`"));
            }
            if own.iter().flatten().any(|end| end.is_infinite()) {
                return Err(item
                    .error("a union of boxes cannot run to infinity yet")
                    .help("give its boxes finite ends"));
            }
            // Ends that differ only by rounding, as 0.3 and "0.1*3" do, would leave a crack between two boxes.
            for (ends, edges) in own.iter_mut().zip(&mut edges) {
                let gap = 1e-13 * ends[0].abs().max(ends[1].abs());
                for end in ends {
                    *end =
                        edges.iter().copied().find(|edge: &f64| (edge - *end).abs() <= gap).unwrap_or(*end);
                    edges.push(*end);
                }
            }
            cuboids.push(Cuboid::new(&own).map_err(|cause| item.error(cause))?);
        }
        Domain::union(&cuboids).map(Axes::from).map_err(|cause| item.error(cause))
    }
}
