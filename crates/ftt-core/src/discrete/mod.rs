//! From a problem to trains of matrices.
//!
//! A [`Setup`] is made once: the problem's forms as separated trains, and its axes sorted into families.
//! A [`Level`] then gives each family a mesh and a [`Space`], and integrates the forms there.

mod families;
mod family;
mod first_mesh;
mod forms;
mod integrator;
mod level;
mod setup;
mod sizes;
mod space;
mod spaces;
pub mod terms;

pub use family::Family;
pub use level::Level;
pub use setup::Setup;
pub use space::{Space, constrained, derivatives, jump, jumps, value_at};
pub use spaces::Spaces;
