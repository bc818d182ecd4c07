//! Batches that live on one thread, with a device that cannot be sent to another, as CUDA's cannot.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Sender, channel};

use crate::{Batch, EngineError, Order, Shape};

/// Makes batches on a device.
pub type Factory = Box<dyn Fn(Shape, Order) -> Box<dyn Batch>>;

struct Residents {
    factory: Factory,
    batches: HashMap<usize, Box<dyn Batch>>,
}

type Job = Box<dyn FnOnce(&mut Residents) + Send>;

/// The device's thread. It ends when the last handle is dropped.
#[derive(Clone)]
pub struct DeviceThread(Sender<Job>);

impl DeviceThread {
    /// `open` runs on the new thread.
    pub fn start(open: fn() -> Result<Factory, EngineError>) -> Result<Self, EngineError> {
        let ((jobs, queue), (opened, outcome)) = (channel::<Job>(), channel());
        std::thread::spawn(move || match open() {
            Ok(factory) => {
                let (mut residents, _) =
                    (Residents { factory, batches: HashMap::new() }, opened.send(Ok(())));
                queue.into_iter().for_each(|job| job(&mut residents));
            }
            Err(cause) => drop(opened.send(Err(cause))),
        });
        outcome.recv().map_err(|_| EngineError("the device failed as it was opened".into()))??;
        Ok(Self(jobs))
    }

    pub fn batch(&self, shape: Shape, order: Order) -> Box<dyn Batch + Send> {
        static KEYS: AtomicUsize = AtomicUsize::new(0);
        let key = KEYS.fetch_add(1, Ordering::Relaxed);
        self.post(move |residents| drop(residents.batches.insert(key, (residents.factory)(shape, order))));
        Box::new(ResidentBatch { thread: self.clone(), key })
    }

    /// If the thread has failed, the next job that waits for it says so.
    fn post(&self, job: impl FnOnce(&mut Residents) + Send + 'static) {
        let _ = self.0.send(Box::new(job));
    }
}

struct ResidentBatch {
    thread: DeviceThread,
    key: usize,
}

impl ResidentBatch {
    /// Runs `job` with copies of two inputs, and fills `output` with what it writes.
    fn call<Reply: Send + 'static>(
        &self,
        inputs: [&[f64]; 2],
        output: &mut [f64],
        job: impl FnOnce(&mut dyn Batch, [&[f64]; 2], &mut [f64]) -> Reply + Send + 'static,
    ) -> Reply {
        let (key, [first, second], mut written) =
            (self.key, inputs.map(<[f64]>::to_vec), vec![0.0; output.len()]);
        let (reply, replies) = channel();
        self.thread.post(move |residents| {
            let batch = residents.batches.get_mut(&key).expect("it stays until its handle is dropped");
            let _ = reply.send((job(&mut **batch, [&first, &second], &mut written), written));
        });
        let (reply, written) = replies.recv().expect("the device failed; its message is above");
        output.copy_from_slice(&written);
        reply
    }
}

impl Batch for ResidentBatch {
    fn set_points(&mut self, points: &[f64], curvature: Option<&[f64]>) {
        self.call([points, curvature.unwrap_or_default()], &mut [], |batch, [points, curvature], _| {
            batch.set_points(points, Some(curvature).filter(|weights| !weights.is_empty()));
        });
    }

    fn forward(&mut self, parameters: &[f64], jets: &mut [f64]) {
        self.call([parameters, &[]], jets, |batch, [parameters, _], jets| batch.forward(parameters, jets));
    }

    fn pull_back(&mut self, parameters: &[f64], adjoint: &[f64], gradient: &mut [f64]) {
        self.call([parameters, adjoint], gradient, |batch, [parameters, adjoint], gradient| {
            batch.pull_back(parameters, adjoint, gradient);
        });
    }

    fn set_residuals(&mut self, rows: &[f64], targets: &[f64]) {
        self.call([rows, targets], &mut [], |batch, [rows, targets], _| batch.set_residuals(rows, targets));
    }

    fn least_squares(&mut self, parameters: &[f64], gradient: &mut [f64]) -> f64 {
        self.call([parameters, &[]], gradient, |batch, [parameters, _], gradient| {
            batch.least_squares(parameters, gradient)
        })
    }
}

impl Drop for ResidentBatch {
    fn drop(&mut self) {
        let key = self.key;
        self.thread.post(move |residents| drop(residents.batches.remove(&key)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::typed::{factory, on_cpu};

    #[test]
    fn batches_that_share_a_device_compute_what_they_would_alone() {
        let thread = DeviceThread::start(|| Ok(factory(dfdx::tensor::Cpu::default()))).unwrap();
        let wave = |length: usize| Vec::from_iter((0..length).map(|k| (1.7 * k as f64).sin() / 2.0));
        let results = |batch: &mut dyn Batch, shape: Shape| {
            let (parameters, rows) = (wave(shape.parameter_count()), wave(5 * shape.streams(Order::Second)));
            let (mut jets, mut pulled, mut fitted) = (rows.clone(), parameters.clone(), parameters.clone());
            batch.set_points(&wave(5 * shape.inputs), (shape.inputs > 1).then_some(&wave(5 * shape.inputs)));
            batch.set_residuals(&rows, &wave(5));
            batch.forward(&parameters, &mut jets);
            batch.pull_back(&parameters, &rows, &mut pulled);
            (batch.least_squares(&parameters, &mut fitted), jets, pulled, fitted)
        };
        std::thread::scope(|scope| {
            for shape in [Shape::new(1, 4, 1), Shape::new(3, 6, 1)] {
                let mut resident = thread.batch(shape, Order::Second);
                let alone = move || results(&mut *on_cpu(shape, Order::Second), shape);
                scope.spawn(move || assert_eq!(results(&mut *resident, shape), alone()));
            }
        });
    }

    #[test]
    fn a_device_that_does_not_open_gives_its_cause() {
        assert_eq!(
            DeviceThread::start(|| Err(EngineError("none".into()))).err().unwrap().to_string(),
            "none"
        );
    }
}
