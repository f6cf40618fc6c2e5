//! What the solvers add to the published algorithms.

mod repair;

pub use repair::Repair;
pub(crate) use repair::RepairWith;

/// What to do when an inner result would make H singular.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recovery {
    /// Run the inner solve again.
    Retry,
    /// Take `z = q`, which is a step of plain GMRES.
    Identity,
    /// Take a random `z`, scaled by the best estimate of `‖A⁻¹‖`.
    Random,
}

/// How often classical Gram-Schmidt is applied to each new vector.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GramSchmidt {
    /// Two vectors share each pass over the basis while that is accurate, which halves the memory
    /// traffic. A vector gets a second pass when rounding calls for it.
    #[default]
    Adaptive,
    /// Once, unless nearly all of the vector cancels.
    Once,
    /// Always twice, which keeps the basis orthogonal to working precision.
    Twice,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Safeguards {
    /// Inner solves detect faults, stop when they have done enough, and carry on from the last.
    pub(crate) adaptive_inner: bool,
    /// Any useless inner solve is tried again, and not only the first.
    pub(crate) retries: bool,
    /// A very large or small `z` is scaled, and the rank of H is tested at each column.
    pub(crate) guards_columns: bool,
    pub(crate) recovery: &'static [Recovery],
    /// When recovery fails, the solve restarts from the last good `x` before it gives up.
    pub(crate) restarts: bool,
    /// A worse iterate never replaces a better one.
    pub(crate) keeps_best: bool,
    pub(crate) repair: Repair,
    /// How plain GMRES keeps its basis orthogonal.
    pub(crate) gram_schmidt: GramSchmidt,
    /// A [`Solver`](crate::Solver) looks beyond the residual: at the matrix's scale and partition, at
    /// rounding and singularity, and at the error.
    pub(crate) examines: bool,
}

impl Default for Safeguards {
    fn default() -> Self {
        Self::ALL
    }
}

impl Safeguards {
    pub(crate) const ALL: Self = Self {
        adaptive_inner: true,
        retries: true,
        guards_columns: true,
        recovery: &[Recovery::Retry, Recovery::Identity, Recovery::Random],
        restarts: true,
        keeps_best: true,
        repair: Repair::Window(Repair::RADIUS),
        gram_schmidt: GramSchmidt::Adaptive,
        examines: true,
    };

    pub(crate) const PUBLISHED: Self = Self {
        adaptive_inner: false,
        retries: false,
        guards_columns: false,
        recovery: &[Recovery::Retry, Recovery::Random],
        restarts: false,
        keeps_best: false,
        repair: Repair::Random,
        gram_schmidt: GramSchmidt::Twice,
        examines: false,
    };
}
