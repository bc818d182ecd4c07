//! Unions of boxes.
//!
//! The functions that vanish on the boundary are sums of *pieces* that each vanish outside one maximal box.
//! Each step solves roughly for the residual in every such box, then takes the best combination of the
//! iterate, those corrections and the previous step: conjugate gradients or LOBPCG, with overlapping Schwarz
//! as preconditioner. Pieces are rounded one by one, so rounding cannot break the boundary condition.

mod modes;
mod schwarz;
mod source;

pub use modes::UnionModes;
pub use source::UnionSource;
