//! Adam (Kingma and Ba). Given a loss's layers, it scales its steps along the
//! eigenvectors of their [`Curvature`] and not along single parameters, which is known as SOAP.

use ftt_dense::vectorised;

use super::Tuning;
use super::curvature::{Curvature, Preconditioner};

const FLOOR: f64 = 1e-8;

pub struct Adam {
    learning_rate: f64,
    decays: [f64; 2],
    curvature: Curvature,
    is_turned: bool,
    /// Running means of the gradient, and of its square in the curvature's basis.
    means: Vec<f64>,
    squares: Vec<f64>,
    /// Each decay to the power of the steps taken.
    biases: [f64; 2],
    scratch: Vec<f64>,
}

impl Adam {
    pub fn new(size: usize, learning_rate: f64, tuning: &Tuning) -> Self {
        let [means, squares, scratch] = [(); 3].map(|()| vec![0.0; size]);
        let (curvature, is_turned) = (Curvature::new(&tuning.layers), !tuning.layers.is_empty());
        Self {
            learning_rate,
            decays: tuning.decays,
            curvature,
            is_turned,
            means,
            squares,
            biases: [1.0; 2],
            scratch,
        }
    }

    pub fn step(&mut self, parameters: &mut [f64], gradient: &[f64]) {
        let decays = self.decays;
        self.biases = [self.biases[0] * decays[0], self.biases[1] * decays[1]];
        let (rate, unbias) = (self.learning_rate / (1.0 - self.biases[0]), 1.0 / (1.0 - self.biases[1]));
        let Self { curvature, means, squares, scratch, .. } = self;
        curvature.observe(gradient, squares);
        scratch.copy_from_slice(gradient);
        curvature.turn(scratch, false);
        vectorised(
            #[inline(always)]
            || {
                let moments = means.iter_mut().zip(squares.iter_mut());
                for ((mean, square), (slope, turned)) in moments.zip(gradient.iter().zip(scratch.iter_mut()))
                {
                    *mean += (1.0 - decays[0]) * (slope - *mean);
                    *square += (1.0 - decays[1]) * (*turned * *turned - *square);
                    *turned = *mean;
                }
            },
        );
        curvature.turn(scratch, false);
        vectorised(
            #[inline(always)]
            || {
                for (step, square) in scratch.iter_mut().zip(squares) {
                    *step = rate * *step / ((*square * unbias).sqrt() + FLOOR);
                }
            },
        );
        curvature.turn(scratch, true);
        parameters.iter_mut().zip(scratch).for_each(|(parameter, step)| *parameter -= *step);
    }

    /// For L-BFGS to start from; the identity if there are no layers. It is the root of the scaling of the
    /// steps: with all of that, L-BFGS would learn each sample within a few epochs.
    pub fn preconditioner(&mut self) -> Preconditioner {
        let mean = self.squares.iter().sum::<f64>() / self.squares.len() as f64;
        let squares = self.squares.iter().filter(|_| self.is_turned && mean.is_normal());
        let factors = squares.map(|square| (square / mean + 1e-6).powf(-0.25)).collect();
        Preconditioner { curvature: std::mem::replace(&mut self.curvature, Curvature::new(&[])), factors }
    }
}
