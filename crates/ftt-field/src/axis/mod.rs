//! One coordinate, and piecewise polynomials of it.

mod chart;
mod law;
mod mesh;
pub mod normal;
mod role;

pub use chart::{Chart, Stretch};
pub use law::Law;
pub use mesh::{Element, Mesh, Quadrature, legendre};
pub use role::{Axis, End, Role};
