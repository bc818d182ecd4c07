//! One coordinate, and piecewise polynomials of it.

mod mesh;
mod role;

pub use mesh::{Element, Mesh, Quadrature, legendre};
pub use role::{Axis, End, Role};
