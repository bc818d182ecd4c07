//! Sine networks, `Linear → sin → Linear → sin → Linear`: their values and derivatives at a batch of
//! points, and the pull-back to their parameters. Every loss in the workspace is written on [`Batch`].
//!
//! This crate serves the workspace, and may change in any release.

mod native;
#[cfg(any(feature = "cuda", test))]
mod resident;
mod shape;
mod typed;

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

/// An engine that is unknown or cannot run here.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct EngineError(String);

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

/// Points at which a network is computed again and again.
///
/// *Jets* are the outputs and their derivatives, indexed `[point][stream][output]`; [`Order`] lists the
/// streams. A slice of the wrong length is a bug in the caller, and panics.
pub trait Batch {
    /// `points` is `[point][input]`. So is `curvature`, the weights of [`Order::Second`]; without it they are 1.
    fn set_points(&mut self, points: &[f64], curvature: Option<&[f64]>);

    fn forward(&mut self, parameters: &[f64], jets: &mut [f64]);

    /// Overwrites `gradient` with that of `⟨adjoint, jets⟩`.
    fn pull_back(&mut self, parameters: &[f64], adjoint: &[f64], gradient: &mut [f64]);

    /// After the points: the residual at point `p` is to be `⟨rows_p, jets_p⟩ − targets_p`.
    fn set_residuals(&mut self, rows: &[f64], targets: &[f64]);

    /// Returns the sum of the squared residuals and overwrites `gradient` with its gradient, in one pass.
    fn least_squares(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64;
}
