//! Piecewise polynomials on one axis, and how data choose them.

mod landmarks;
mod mesh;
mod resolve;

pub use landmarks::Landmarks;
pub(crate) use landmarks::sensitive_arguments;
pub use mesh::{Element, Mesh, Quadrature};
pub use resolve::resolve;
