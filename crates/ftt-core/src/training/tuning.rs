use ftt_engine::Shape;

/// Beyond this many inputs or units, the eigenvectors of a layer would cost more than the loss.
const WIDEST_FOLLOWED: usize = 500;

/// How the optimisers are to treat a loss.
#[derive(Clone, Debug)]
pub struct Tuning {
    /// Of Adam's running means: the gradient's and its square's.
    pub(super) decays: [f64; 2],
    /// The shapes of the weight matrices whose curvature is followed.
    pub(super) layers: Vec<[usize; 2]>,
    /// The steps that L-BFGS remembers.
    pub(super) history: usize,
    /// How much of its first slope a line search may leave.
    pub(super) flatness: f64,
    /// The multiple of the usual step in directions that the history has not seen.
    pub(super) boldness: f64,
    /// L-BFGS gets a fresh sample this often, and its last iterates are then averaged.
    pub(super) epochs_per_sample: Option<usize>,
}

impl Default for Tuning {
    /// Adam's usual constants. These losses are so ill-conditioned that a longer history always helps.
    fn default() -> Self {
        Self {
            decays: [0.9, 0.999],
            layers: Vec::new(),
            history: 200,
            flatness: 0.9,
            boldness: 1.0,
            epochs_per_sample: None,
        }
    }
}

impl Tuning {
    /// For one network's residual on a random sample. It is so costly that the optimisers' own time does
    /// not count, and on a fixed sample they would learn the sample.
    pub fn sampled(shape: Shape) -> Self {
        let layers = shape.layer_sizes().map(|(inputs, outputs)| [inputs + 1, outputs]);
        let layers =
            if shape.inputs.max(shape.width) <= WIDEST_FOLLOWED { layers.into() } else { Vec::new() };
        Self {
            decays: [0.98, 0.99],
            layers,
            history: 1000,
            flatness: 0.3,
            boldness: 5.0,
            epochs_per_sample: Some(10),
        }
    }
}
