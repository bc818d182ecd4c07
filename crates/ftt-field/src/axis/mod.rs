//! One coordinate, and piecewise polynomials of it.

mod mesh;

pub use mesh::{Element, Mesh, Quadrature};
