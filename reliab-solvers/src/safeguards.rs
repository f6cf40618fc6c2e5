//! What the solvers add to the published algorithms.

use crate::{GramSchmidt, Recovery, Repair};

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
