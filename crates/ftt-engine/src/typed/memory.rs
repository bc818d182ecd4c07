//! Keeps a device's memory level.
//!
//! With its cache on, a dfdx device keeps the buffer of every tensor that is dropped, by size, for the next
//! tensor of that size. It frees none, not even when the device itself is dropped.

use dfdx::prelude::{Device, Tensor};
use dfdx::shapes::Shape;
use dfdx::tensor::Cache;

/// A device with its cache on. It must be dropped after its tensors, so that it can free their buffers.
pub struct Recycling<D: Cache>(D);

impl<D: Cache> Recycling<D> {
    pub fn new(device: D) -> Self {
        device.enable_cache();
        Self(device)
    }
}

impl<D: Cache> std::ops::Deref for Recycling<D> {
    type Target = D;

    fn deref(&self) -> &D {
        &self.0
    }
}

impl<D: Cache> Drop for Recycling<D> {
    fn drop(&mut self) {
        // It fails only with the device, which has then said so.
        let _ = self.0.try_empty_cache();
    }
}

/// Copies `numbers` into a buffer from the cache. The CPU device's `tensor_from_vec` brings a buffer of its own
/// instead, so each call would add one to the cache for ever.
pub fn upload<S: Shape, D: Device<f64>>(device: &D, numbers: &[f64], shape: S) -> Tensor<S, f64, D> {
    let mut tensor = device.zeros_like(&shape);
    tensor.copy_from(numbers);
    tensor
}
