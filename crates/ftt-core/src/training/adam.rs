//! Adam (Kingma and Ba), with its usual constants.

const DECAYS: [f64; 2] = [0.9, 0.999];
const FLOOR: f64 = 1e-8;

pub struct Adam {
    learning_rate: f64,
    /// Running means of each gradient entry and of its square.
    moments: Vec<[f64; 2]>,
    /// Each decay to the power of the steps taken.
    biases: [f64; 2],
}

impl Adam {
    pub fn new(size: usize, learning_rate: f64) -> Self {
        Self { learning_rate, moments: vec![[0.0; 2]; size], biases: [1.0; 2] }
    }

    pub fn step(&mut self, parameters: &mut [f64], gradient: &[f64]) {
        self.biases = [self.biases[0] * DECAYS[0], self.biases[1] * DECAYS[1]];
        let (rate, unbias) = (self.learning_rate / (1.0 - self.biases[0]), 1.0 / (1.0 - self.biases[1]));
        for ((parameter, [mean, square]), slope) in parameters.iter_mut().zip(&mut self.moments).zip(gradient)
        {
            *mean += (1.0 - DECAYS[0]) * (slope - *mean);
            *square += (1.0 - DECAYS[1]) * (slope * slope - *square);
            *parameter -= rate * *mean / ((*square * unbias).sqrt() + FLOOR);
        }
    }
}
