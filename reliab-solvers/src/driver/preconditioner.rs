//! One type for all the built-in preconditioners, so that each solver is compiled once for them.

use reliab_core::failable::Project;
use reliab_core::{At, Failable, Level};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Csr, Error, Operator, Scalar};
use reliab_precond::{Amg, Factors, Ic0, Identity, Ilu0, Jacobi, Multigrid, Ordering, RowBlockOps};

use crate::policy::Recipe;

#[derive(Debug, Failable)]
#[allow(clippy::large_enum_variant)] // A solve has one.
pub(super) enum BuiltIn<T: Scalar> {
    Identity(Identity),
    Jacobi(Jacobi<T>),
    Factors(Factors<T>),
    Multigrid(Multigrid<T>),
}

type Variant<'a, L, T> = <BuiltIn<T> as Project>::Fields<'a, L>;

impl<T: Scalar> BuiltIn<T> {
    /// Multigrid is that of the `whole` matrix, and the others are those of this rank's part `a`.
    pub(super) fn new(
        recipe: Recipe,
        (whole, a): (RowBlock<'_, T>, &Csr<T>),
        amg: &Amg,
        ordering: Option<&Ordering>,
    ) -> Result<Self, Error> {
        Ok(match recipe {
            Recipe::None => Self::Identity(Identity::new(a.rows())),
            Recipe::Jacobi => Self::Jacobi(Jacobi::new(a)?),
            Recipe::Ilu0 { blocks, relaxation } => Self::Factors(
                Ilu0::new().blocks(blocks).relaxation(relaxation).dense_last(true).factor(a)?,
            ),
            Recipe::Ic0 { blocks } => Self::Factors(Ic0::new().blocks(blocks).factor(a)?),
            Recipe::Ilut(ilut) => Self::Factors(ilut.factor(a)?),
            Recipe::OrderedIlut(ilut) => Self::Factors(match ordering {
                Some(matched) if matched.is_matched() => ilut.factor_ordered(a, matched)?,
                _ => ilut.factor_ordered(a, &Ordering::new(a)?)?,
            }),
            Recipe::Lu(lu) => Self::Factors(match ordering {
                Some(ordering) => lu.factor_ordered(a, ordering)?,
                None => lu.factor_ordered(a, &Ordering::for_complete_factors(a)?)?,
            }),
            Recipe::Multigrid => Self::Multigrid(whole.multigrid(amg)?),
            Recipe::Cholesky(method) => Self::Factors(match ordering {
                Some(ordering) => method.factor_ordered(a, ordering)?,
                None => method.factor(a)?,
            }),
        })
    }

    pub(super) fn blocks(&self) -> usize {
        if let Self::Factors(factors) = self { factors.blocks() } else { 1 }
    }
}

/// Evaluates `$call` with `$m` as the operator that `$at` holds.
macro_rules! each {
    ($at:expr, $m:ident => $call:expr) => {
        match $at.fields() {
            Variant::<L, T>::Identity($m) => $call,
            Variant::<L, T>::Jacobi($m) => $call,
            Variant::<L, T>::Factors($m) => $call,
            Variant::<L, T>::Multigrid($m) => $call,
        }
    };
}

impl<T: Scalar> Operator<T> for BuiltIn<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        each!(m, m => Operator::<T>::dimensions(m))
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        each!(m, m => Operator::multiply(m, x, y));
    }

    fn is_identity<L: Level>(m: &At<L, Self>) -> bool {
        matches!(m.fields(), Variant::<L, T>::Identity(_))
    }

    fn norm_bound(&self) -> Option<f64> {
        match self {
            Self::Identity(_) => Some(1.0),
            Self::Jacobi(jacobi) => jacobi.norm_bound(),
            _ => None,
        }
    }
}
