//! The built-in preconditioners of one rank's matrix.

use reliab_linalg::precond::{Ic0, Ilu0, Ilut, Jacobi, Lu, Ordering};
use reliab_linalg::{Csr, Error, Scalar};

use super::preconditioner::BuiltIn;

/// More saves further steps with one block, and loses them again with several.
const RELAXATION: f64 = 0.8;

/// How to build a preconditioner.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Recipe {
    None,
    Jacobi,
    Ilu0 {
        blocks: usize,
        relaxed: bool,
    },
    Ic0 {
        blocks: usize,
    },
    Ilut(Ilut),
    /// After a matching, a scaling and a fill-reducing order.
    OrderedIlut(Ilut),
    Lu(Lu),
}

impl Recipe {
    pub(super) fn build<S: Scalar>(
        self,
        a: &Csr<S>,
        ordering: Option<&Ordering>,
    ) -> Result<BuiltIn<S>, Error> {
        let factors = match self {
            Self::None => None,
            Self::Jacobi => return Ok(BuiltIn::new(a.rows(), Some(Jacobi::new(a)?), None)),
            Self::Ilu0 { blocks, relaxed } => {
                let share = if relaxed { RELAXATION } else { 0.0 };
                Some(Ilu0::new().blocks(blocks).relaxation(share).dense_last(true).factor(a)?)
            }
            Self::Ic0 { blocks } => Some(Ic0::new().blocks(blocks).factor(a)?),
            Self::Ilut(ilut) => Some(ilut.factor(a)?),
            Self::OrderedIlut(ilut) => Some(match ordering {
                Some(ordering) => ilut.factor_ordered(a, ordering)?,
                None => ilut.factor_ordered(a, &Ordering::new(a)?)?,
            }),
            Self::Lu(lu) => Some(lu.factor(a)?),
        };
        Ok(BuiltIn::new(a.rows(), None, factors))
    }

    pub(super) fn describe(self) -> String {
        match self {
            Self::None => "none".into(),
            Self::Jacobi => "Jacobi".into(),
            Self::Ilu0 { relaxed: false, .. } => "ILU(0)".into(),
            Self::Ilu0 { relaxed: true, .. } => "ILU(0), relaxed".into(),
            Self::Ic0 { .. } => "IC(0), shifted as needed".into(),
            Self::Ilut(ilut) => ilut.to_string(),
            Self::OrderedIlut(ilut) => format!("{ilut}, matched and reordered"),
            Self::Lu(_) => "sparse LU".into(),
        }
    }
}
