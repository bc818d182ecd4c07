//! The JSON that says what a model's tensors mean.

use ftt_field::axis::{Chart, Element, Mesh};
use ftt_field::expansion::Trust;
use serde::{Deserialize, Serialize};

use crate::solution::Report;

/// Every release reads the first format. The second adds bases, and extensions.
pub const PLAIN_FORMAT: u64 = 1;
pub const NEWEST_FORMAT: u64 = 2;

/// The extension that adds slabs.
pub const TIME: &str = "time";

/// The extension that adds unbounded axes and parameters.
pub const CHARTS: &str = "charts";
/// The extension of a solution that was wanted near one point, which has a run in time and no slabs.
pub const NEAR: &str = "near";

#[derive(Serialize, Deserialize)]
pub struct Header {
    pub format: u64,
    /// The extensions without which a reader would take the model for something else.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requires: Option<Vec<String>>,
    /// Disjoint boxes.
    pub boxes: Vec<Vec<[f64; 2]>>,
    pub margin: f64,
    /// One for each axis, or none. The boxes and the trains are in their inner coordinates.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub charts: Vec<Chart>,
    /// The functions have no integral.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub diverges: bool,
    /// One for each axis of a train; all modes share them.
    pub features: Vec<StoredFeatures>,
    pub modes: Vec<StoredMode>,
    /// In increasing time. They have the modes' features, and then one axis more.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub slabs: Vec<StoredSlab>,
    pub report: Report,
}

#[derive(Serialize, Deserialize)]
pub struct StoredSlab {
    /// Its polynomials in time.
    pub time: Element,
    pub train: StoredMode,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum StoredFeatures {
    Legendre { elements: Mesh },
    Sine { width: usize, vanishing: [bool; 2] },
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum StoredMode {
    Train {
        exponent: i64,
        trust: Option<Trust>,
        /// For each axis, the number of its basis, if it has one.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        bases: Option<Vec<Option<usize>>>,
    },
    Network {
        width: usize,
        scale: f64,
        vanishing: Vec<[bool; 2]>,
    },
}
