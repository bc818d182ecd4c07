//! Sine networks, `Linear → sin → Linear → sin → Linear`: their values and derivatives at a batch of
//! points, and the pull-back to their parameters. Every loss in the workspace is written on [`Batch`].
//!
//! This crate serves the workspace, and may change in any release.

mod batch;
mod native;
#[cfg(any(feature = "cuda", test))]
mod resident;
mod shape;
pub mod typed;

pub use batch::{Batch, EngineError};
pub use shape::{Layers, Order, Shape};

/// What computes a network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Fused SIMD kernels on rayon's threads. The bits do not depend on the number of threads.
    #[default]
    Native,
    /// dfdx's tensors and automatic differentiation, on the CPU.
    Dfdx,
    /// The same code on dfdx's CUDA device. It needs the `cuda` feature.
    Cuda,
}

impl Engine {
    pub fn name(self) -> &'static str {
        match self {
            Engine::Native => "native",
            Engine::Dfdx => "dfdx",
            Engine::Cuda => "cuda",
        }
    }

    /// An empty batch for networks of one shape.
    #[doc(hidden)]
    pub fn batch(self, shape: Shape, order: Order) -> Result<Box<dyn Batch + Send>, EngineError> {
        match self {
            Engine::Native => Ok(native_batch(shape, order)),
            Engine::Dfdx => Ok(typed::on_cpu(shape, order)),
            Engine::Cuda => typed::on_cuda(shape, order),
        }
    }
}

impl std::str::FromStr for Engine {
    type Err = EngineError;

    /// Also checks that the engine can run here.
    fn from_str(name: &str) -> Result<Self, EngineError> {
        let engine = [Engine::Native, Engine::Dfdx, Engine::Cuda].into_iter().find(|e| e.name() == name);
        let engine = engine.ok_or_else(|| EngineError("the engines are native, dfdx and cuda".into()))?;
        engine.batch(Shape::new(1, 1, 1), Order::Value).map(|_| engine)
    }
}

/// An empty batch on the engine that is always there.
pub fn native_batch(shape: Shape, order: Order) -> Box<dyn Batch + Send> {
    Box::new(native::NativeBatch::new(shape, order, pulp::Arch::new()))
}
