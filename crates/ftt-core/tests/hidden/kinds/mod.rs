//! The kinds of problem, and how often each is drawn.

mod boxes;
mod densities;
mod diagonal;
mod extrude;
mod layers;
mod radial;
mod spectra;
mod unions;

use crate::draw::Draw;
use crate::statement::Statement;
use crate::truth::Truth;

pub type Case = (Statement, Truth);

pub struct Kind {
    pub name: &'static str,
    /// How many of the lots are this kind's. The costly kinds have few.
    lots: usize,
    /// The tightest tolerance that a user would ask of it, in digits.
    digits: f64,
    pub draw: fn(&mut Draw) -> Case,
}

const fn kind(name: &'static str, lots: usize, digits: f64, draw: fn(&mut Draw) -> Case) -> Kind {
    Kind { name, lots, digits, draw }
}

pub const KINDS: &[Kind] = &[
    kind("reaction-layer", 8, 9.0, layers::reaction),
    kind("absorber", 6, 9.0, layers::absorber),
    kind("convection-layer", 7, 9.0, layers::convection),
    kind("nondivergence", 6, 9.0, layers::nondivergence),
    kind("contrast", 6, 9.0, layers::contrast),
    kind("robin", 4, 9.0, layers::robin),
    kind("exit-time", 4, 9.0, layers::exit_time),
    kind("periodic-drift", 4, 9.0, layers::periodic_drift),
    kind("cusp", 5, 6.0, radial::cusp),
    kind("radial", 4, 9.0, radial::shell),
    kind("polar", 3, 8.0, radial::polar),
    kind("hot-faces", 2, 6.0, boxes::hot_faces),
    kind("box-load", 2, 8.0, boxes::load),
    kind("robin-patch", 3, 8.0, boxes::robin_patch),
    kind("high-walls", 5, 9.0, spectra::high_walls),
    kind("wells", 6, 9.0, spectra::wells),
    kind("weights", 6, 9.0, spectra::weights),
    kind("gradient-drift", 3, 9.0, spectra::gradient_drift),
    kind("radial-modes", 3, 9.0, radial::modes),
    kind("rotated-wells", 2, 7.0, diagonal::rotated_wells),
    kind("distant-wells", 1, 6.0, diagonal::distant_wells),
    kind("mixture", 5, 9.0, densities::mixture),
    kind("chain", 3, 6.0, densities::chain),
    kind("union-modes", 1, 6.0, unions::modes),
    kind("union-source", 1, 6.0, unions::source),
];

impl Kind {
    pub fn named(name: &str) -> &'static Kind {
        KINDS.iter().find(|kind| kind.name == name).unwrap_or_else(|| {
            let names: Vec<&str> = KINDS.iter().map(|kind| kind.name).collect();
            panic!("FTT_KIND is {name:?}, and must be one of {}", names.join(", "))
        })
    }

    pub fn of_seed(seed: u64) -> &'static Kind {
        let lots: Vec<&Kind> = KINDS.iter().flat_map(|kind| std::iter::repeat_n(kind, kind.lots)).collect();
        // Another stream than the problem's, so that the kind says nothing about the first choice there.
        Draw::new(!seed).pick(&lots)
    }

    /// A tolerance from 1e-3 down, which is looser where more dimensions make digits costly.
    pub fn tolerance(&self, dimension: usize, draw: &mut Draw) -> f64 {
        let affordable_digits = match dimension {
            1 | 2 => 9.0,
            3 => 7.0,
            _ => 5.0,
        };
        draw.power_of_ten(-self.digits.min(affordable_digits), -3.0)
    }
}
