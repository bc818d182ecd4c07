use quad::Domain;

/// What a compaction may cost. Errors are relative, in L² on the domain.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    pub domain: &'a Domain,
    /// The error that the compaction may add.
    pub added_error: f64,
    /// The error that the function has already.
    pub error: f64,
    /// The one by which its point values are judged.
    pub tolerance: f64,
    /// Points that must keep their values however little volume is round them, as `[point][axis]`.
    pub landmarks: &'a [f64],
    /// The function meets boundary conditions, so its values and slopes on the faces matter.
    pub has_conditions: bool,
}
