//! What the sweeps are told of an operator, and what they learn of it.

/// Rough sizes of an operator's parts. They choose a preconditioner, and say what is small.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    /// About the lowest eigenvalue of the definite part, which is a sum over the axes.
    pub diffusion: f64,
    /// The least of that sum's terms: about the gap between the lowest eigenvalues.
    pub slowest: f64,
    /// About what the operator multiplies a smooth function by, where it is weakest and but for its negative part.
    pub firmness: f64,
    /// The size of the negative part, which can cancel the diffusion.
    pub softening: f64,
    /// The most by which the skew part outweighs the diffusion along an axis.
    pub peclet: f64,
    /// The operator is singular but for a term of rank one, which preconditioners do not see.
    pub floating: bool,
    /// Many of its terms may be small, as those of a random field are.
    pub has_minor_terms: bool,
}

/// What the sweeps know of their own error, and of the operator.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quality {
    /// What the iteration and the last truncation leave undone, relative to the solution.
    pub remainder: f64,
    /// The error that the true residual suggested before the last sweep, in the same terms. No preconditioner has
    /// a part in it, so it can be far too large but does not hide a stall.
    pub residual: f64,
    pub rank_limited: bool,
    /// The next sweep would not have fitted in the memory.
    pub out_of_room: bool,
    /// About the operator's least singular value.
    pub softest: f64,
    /// The operator has a null space, and this share of the load lies in it.
    pub null_load: Option<f64>,
}
