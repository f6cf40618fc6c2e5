//! The built-in preconditioners of one rank's matrix.

use reliab_distributed::Share;
use reliab_linalg::precond::{Amg, Ic0, Ilu0, Ilut, Jacobi, Lu, Multifrontal, Ordering};
use reliab_linalg::{Csr, Error, Scalar};

use super::preconditioner::BuiltIn;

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
    Supernodal(Multifrontal),
}

impl Recipe {
    /// Whether it chooses its own pivots among the rows.
    pub(super) fn pivots(self) -> bool {
        matches!(self, Self::OrderedIlut(_) | Self::Lu(_))
    }

    /// Multigrid is that of the `whole` matrix, and the others are those of this rank's part `a`.
    pub(super) fn build<S: Scalar>(
        self,
        (whole, a): (Share<'_, S>, &Csr<S>),
        amg: &Amg,
        ordering: Option<&Ordering>,
    ) -> Result<BuiltIn<S>, Error> {
        let mut m = BuiltIn::identity(a.rows());
        match self {
            Self::None => {}
            Self::Jacobi => m.jacobi.push(Jacobi::new(a)?),
            Self::Ilu0 { blocks, relaxation } => {
                m.factors.push(
                    Ilu0::new().blocks(blocks).relaxation(relaxation).dense_last(true).factor(a)?,
                );
            }
            Self::Ic0 { blocks } => m.factors.push(Ic0::new().blocks(blocks).factor(a)?),
            Self::Ilut(ilut) => m.factors.push(ilut.factor(a)?),
            Self::OrderedIlut(ilut) => m.factors.push(match ordering {
                Some(matched) if !matched.is_symmetric() => ilut.factor_ordered(a, matched)?,
                _ => ilut.factor_ordered(a, &Ordering::new(a)?)?,
            }),
            Self::Lu(lu) => m.factors.push(lu.factor(a)?),
            Self::Multigrid => m.multigrid.push(whole.multigrid(amg)?),
            Self::Supernodal(method) => m.supernodal.push(match ordering {
                Some(ordering) => method.factor_ordered(a, ordering)?,
                None => method.factor(a)?,
            }),
        }
        Ok(m)
    }

    /// The name of the [`Activity`](reliab_linalg::Activity) of building it.
    pub(super) fn activity(self) -> &'static str {
        match self {
            Self::None | Self::Jacobi => "setting up",
            Self::Ilu0 { .. } => "building ILU(0)",
            Self::Ic0 { .. } => "building IC(0)",
            Self::Ilut(_) => "building ILUT",
            Self::OrderedIlut(_) => "building a reordered ILUT",
            Self::Lu(_) => "building a sparse LU",
            Self::Multigrid => "building multigrid",
            Self::Supernodal(_) => "building supernodal factors",
        }
    }

    pub(super) fn describe(self) -> String {
        match self {
            Self::None => "none".into(),
            Self::Jacobi => "Jacobi".into(),
            Self::Ilu0 { relaxation: 0.0, .. } => "ILU(0)".into(),
            Self::Ilu0 { .. } => "ILU(0), relaxed".into(),
            Self::Ic0 { .. } => "IC(0), shifted as needed".into(),
            Self::Ilut(ilut) => ilut.to_string(),
            Self::OrderedIlut(ilut) => format!("{ilut}, matched and reordered"),
            Self::Lu(_) => "sparse LU".into(),
            Self::Multigrid => "algebraic multigrid".into(),
            Self::Supernodal(_) => "supernodal factors".into(),
        }
    }
}
