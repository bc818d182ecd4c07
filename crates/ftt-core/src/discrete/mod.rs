//! From a problem to trains of matrices.
//!
//! A [`Setup`] is made once: the problem's forms as separated trains, and its axes sorted into families.
//! A [`Level`] then gives each family a mesh and a [`Space`], and integrates the forms there.

mod breaks;
mod clock;
mod conditions;
mod energy;
mod families;
mod family;
pub mod fibres;
mod first_mesh;
mod form;
mod forms;
mod guard;
mod integrator;
mod law_cut;
mod lean;
mod level;
mod noise;
pub mod nonlinear;
mod nonlinear_form;
mod profile;
mod quadrature;
mod rough;
mod setup;
mod sizes;
mod space;
mod spaces;
pub mod terms;
mod time_data;
mod time_forms;
mod unresolved;

pub use clock::{Clock, Station};
pub use conditions::{constrained, jump, jumps, value_at};
pub use energy::derivatives;
pub use family::Family;
pub use form::Form;
pub use guard::{Guard, clamped};
pub use law_cut::share_beyond_cut;
pub use level::Level;
pub use noise::Noise;
pub use nonlinear_form::NonlinearForm;
pub use profile::SharpPoint;
pub use rough::Rough;
pub use setup::Setup;
pub use sizes::Sizes;
pub use space::Space;
pub use spaces::Spaces;
pub use time_forms::TimeForms;
