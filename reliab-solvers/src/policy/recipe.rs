//! The built-in preconditioners of one rank's matrix, by name.

use reliab_precond::{Ilut, Lu, Multifrontal};

/// How to build a preconditioner.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Recipe {
    None,
    Jacobi,
    Ilu0 {
        blocks: usize,
        /// A number and no flag: the optimiser would branch on that in any variant, set or not.
        relaxation: f64,
    },
    Ic0 {
        blocks: usize,
    },
    Ilut(Ilut),
    /// After a matching, a scaling and a fill-reducing order.
    OrderedIlut(Ilut),
    Lu(Lu),
    Multigrid,
    Cholesky(Multifrontal),
}

impl Recipe {
    /// Whether it chooses its own pivots among the rows.
    pub(crate) fn pivots(self) -> bool {
        matches!(self, Self::OrderedIlut(_) | Self::Lu(_))
    }

    pub(crate) fn is_complete(self) -> bool {
        matches!(self, Self::Lu(_) | Self::Cholesky(_))
    }

    /// The name of the [`Activity`](reliab_linalg::Activity) of building it.
    pub(crate) fn activity(self) -> &'static str {
        match self {
            Self::None | Self::Jacobi => "setting up",
            Self::Ilu0 { .. } => "building ILU(0)",
            Self::Ic0 { .. } => "building IC(0)",
            Self::Ilut(_) => "building ILUT",
            Self::OrderedIlut(_) => "building a reordered ILUT",
            Self::Lu(_) => "building complete factors",
            Self::Multigrid => "building multigrid",
            Self::Cholesky(_) => "building Cholesky factors",
        }
    }

    pub(crate) fn describe(self) -> String {
        match self {
            Self::None => "none".into(),
            Self::Jacobi => "Jacobi".into(),
            Self::Ilu0 { relaxation: 0.0, .. } => "ILU(0)".into(),
            Self::Ilu0 { .. } => "ILU(0), relaxed".into(),
            Self::Ic0 { .. } => "IC(0), shifted as needed".into(),
            Self::Ilut(ilut) => ilut.to_string(),
            Self::OrderedIlut(ilut) => format!("{ilut}, matched and reordered"),
            Self::Lu(lu) if lu.is_approximate() => "complete factors".into(),
            Self::Lu(_) => "sparse LU".into(),
            Self::Multigrid => "algebraic multigrid".into(),
            Self::Cholesky(_) => "Cholesky factors".into(),
        }
    }
}
