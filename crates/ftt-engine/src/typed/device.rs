//! Opens dfdx's devices.

use dfdx::prelude::Cpu;

use super::batch::TypedBatch;
use crate::{Batch, EngineError, Order, Shape};

pub fn on_cpu(shape: Shape, order: Order) -> Box<dyn Batch + Send> {
    Box::new(TypedBatch::new(Cpu::default(), shape, order))
}

#[cfg(any(feature = "cuda", test))]
pub fn factory<D: dfdx::prelude::Device<f64> + dfdx::tensor::Cache + 'static>(
    device: D,
) -> crate::resident::Factory {
    Box::new(move |shape, order| Box::new(TypedBatch::new(device.clone(), shape, order)))
}

/// Every batch shares the first card.
#[cfg(feature = "cuda")]
pub fn on_cuda(shape: Shape, order: Order) -> Result<Box<dyn Batch + Send>, EngineError> {
    use crate::resident::DeviceThread;

    static THREAD: std::sync::LazyLock<Result<DeviceThread, EngineError>> = std::sync::LazyLock::new(|| {
        DeviceThread::start(|| {
            let missing = |cause: String| {
                EngineError(format!("no CUDA device can be used ({cause}); try --engine native"))
            };
            // dfdx panics when there is no device, so ask the driver first.
            cudarc::driver::result::init().map_err(|cause| missing(format!("{:?}", cause.0)))?;
            cudarc::driver::CudaDevice::new(0).map_err(|cause| missing(format!("{:?}", cause.0)))?;
            dfdx::tensor::Cuda::try_build(0, 0).map(factory).map_err(|cause| missing(format!("{cause:?}")))
        })
    });
    Ok(THREAD.as_ref().map_err(Clone::clone)?.batch(shape, order))
}

#[cfg(not(feature = "cuda"))]
pub fn on_cuda(_: Shape, _: Order) -> Result<Box<dyn Batch + Send>, EngineError> {
    Err(EngineError(
        "this build has no CUDA engine: rebuild with `--features cuda`, or use --engine native".into(),
    ))
}
