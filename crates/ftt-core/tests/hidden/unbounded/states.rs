//! Eigenproblems with a well along each axis.

use super::frame::{Block, Extent, Frame, resized};
use super::wells::{LEVELS, Well};
use crate::draw::Draw;
use crate::factors::product;
use crate::in_time::Drawn;
use crate::statement::{Goal, Statement, Term};
use crate::verdicts::{Run, Truth};

/// A level this close to the continuous spectrum, against the gap from the ground state, is bound too weakly to ask for.
const WEAKEST_BINDING: f64 = 1e-4;

/// The lowest sums of a level of each well that lie below the continuous spectrum.
fn bound_levels(wells: &[Well]) -> Vec<f64> {
    let gap = wells.iter().map(|well| well.threshold - well.levels[0]).fold(f64::INFINITY, f64::min);
    let mut levels = wells.iter().fold(vec![0.0], |sums: Vec<f64>, well| {
        let mut sums: Vec<f64> =
            sums.iter().flat_map(|sum| well.levels.iter().map(move |level| sum + level)).collect();
        sums.sort_by(f64::total_cmp);
        sums.truncate(LEVELS);
        sums
    });
    let ground = levels[0];
    levels.retain(|level| level - ground < gap * (1.0 - WEAKEST_BINDING));
    levels
}

fn eigenproblem(draw: &mut Draw, frames: &[Frame], wells: &[Well], count: usize) -> Drawn {
    let (unit, levels) = (draw.unit(), bound_levels(wells));
    // Levels of both signs could sum to nearly zero, which has no relative error. Then the floor is raised.
    let is_mixed = wells.iter().any(|well| (well.levels[0] < 0.0) != (wells[0].levels[0] < 0.0));
    let floor = if is_mixed { wells.iter().map(|well| -well.levels[0].min(0.0)).sum() } else { 0.0 };
    let mut terms = vec![(Term::Reaction, (unit * floor).into())];
    for (frame, well) in frames.iter().zip(wells) {
        terms.extend([frame.diffusion(unit), (Term::Reaction, unit * &well.potential)]);
    }
    let normalised =
        |well: &Well| resized(well.ground_state.clone(), 1.0 / product([well.ground_state.clone()]).norm());
    let blocks: Vec<Block> = wells.iter().map(normalised).collect();
    let truth = Truth {
        eigenvalues: levels.iter().take(count).map(|level| unit * (level + floor)).collect(),
        has_answer: count <= levels.len(),
        ..Truth::new(move |_| product(blocks.clone()))
    };
    (Statement::new(&Frame::axes(frames), terms, Goal::Modes { weight: 1.0.into(), count }), truth, 9.0)
}

pub fn bound(draw: &mut Draw, _: &Run) -> Drawn {
    let dimension = Frame::dimension(draw);
    let mut frames = Frame::several(draw, dimension);
    let wells: Vec<Well> = frames.iter_mut().map(|frame| Well::draw(draw, frame)).collect();
    let most = match dimension {
        1 => LEVELS,
        2 | 3 => 3,
        _ => 1,
    };
    let count = 1 + draw.below(most.min(bound_levels(&wells).len()));
    eigenproblem(draw, &frames, &wells, count)
}

/// One or two more than a shallow well binds. It may lie across a channel so narrow that nothing more is bound.
pub fn too_many(draw: &mut Draw, _: &Run) -> Drawn {
    let unit = draw.unit();
    let mut frames = vec![Frame::draw(draw, 0, Extent::Whole, unit)];
    let mut wells = vec![Well::shallow(draw, frames[0])];
    if draw.chance(0.2) {
        frames.push(Frame::draw(draw, 1, Extent::Bounded, unit));
        wells.push(Well::draw(draw, &mut frames[1]));
    }
    let count = wells[0].levels.len() + 1 + draw.below(2);
    eigenproblem(draw, &frames, &wells, count)
}
