//! The engine on dfdx: tensors with typed axes and reverse-mode differentiation, generic over the device.
//!
//! Sizes come at run time, but each axis has a type. A layer takes `(Points, Width<1>)` to `(Points, Width<2>)`:
//!
//! ```
//! # use dfdx::prelude::{Cpu, OnesTensor};
//! # use ftt_engine::typed::{Linear, Points, Width};
//! # let device = Cpu::default();
//! let layer = Linear::upload(&device, &[0.5; 6], (Width::<1>(2), Width::<2>(2)));
//! let input = device.ones_like(&(Points(2), Width::<1>(2)));
//! assert_eq!(layer.affine(input).as_vec(), [1.5; 4]);
//! ```
//!
//! With the input's axes swapped the sizes still fit, so no check at run time could object. The compiler does:
//!
//! ```compile_fail,E0308
//! # use dfdx::prelude::{Cpu, OnesTensor};
//! # use ftt_engine::typed::{Linear, Points, Width};
//! # let device = Cpu::default();
//! let layer = Linear::upload(&device, &[0.5; 6], (Width::<1>(2), Width::<2>(2)));
//! let input = device.ones_like(&(Width::<1>(2), Points(2)));
//! assert_eq!(layer.affine(input).as_vec(), [1.5; 4]);
//! ```

mod axes;
mod batch;
mod device;
mod layers;
mod memory;

pub use axes::{Inputs, LeftRank, Outputs, Points, RightRank, Width};
#[cfg(test)]
pub(crate) use device::factory;
pub(crate) use device::{on_cpu, on_cuda};
pub use layers::Linear;
