//! The methods beside the GMRES family, on a rung's matrix and preconditioner.

use reliab_core::{Failable, Refreshable};
use reliab_linalg::{Operator, Scalar};

use super::{InnerMethod, Method, Solver};
use crate::ft_gmres::{Operands, Review};
use crate::inner::InnerSolver;
use crate::{Bicgstab, Certifier, Cg, Error, FtCg, Refinement, SsCg, Status};

impl Method {
    /// Whether it is a form of CG, which needs a Hermitian positive definite matrix.
    #[doc(hidden)]
    pub const fn needs_definite(self) -> bool {
        matches!(self, Self::FtCg | Self::SsCg | Self::Cg)
    }

    pub(super) const fn has_short_recurrence(self) -> bool {
        self.needs_definite() || matches!(self, Self::Bicgstab)
    }

    /// What a report names as the inner method, if the method itself settles that.
    pub(super) fn recurrence(self) -> Option<InnerMethod> {
        match self {
            Self::Bicgstab => Some(InnerMethod::Bicgstab),
            _ => self.needs_definite().then_some(InnerMethod::Cg),
        }
    }

    /// Whether it runs any inner solver, and can ask for a stronger preconditioner.
    pub(super) const fn is_nested(self) -> bool {
        matches!(self, Self::FtGmres | Self::Refinement)
    }
}

/// Applies `set` if there is a value.
fn with<B>(builder: B, value: Option<usize>, set: fn(B, usize) -> B) -> B {
    value.into_iter().fold(builder, set)
}

impl Solver {
    /// Runs BiCGStab or a form of CG.
    pub(super) fn iterate_short<T: Scalar, A: Operands<T, Working: Operator<T>>, M: Operator<T>>(
        &self,
        a: &mut A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let (outer, steps) = (self.outer, self.steps);
        match self.method {
            Method::FtCg => {
                let solver = with(FtCg::new(), self.basis_bytes, FtCg::basis_bytes);
                with(with(solver, outer, FtCg::outer), steps, FtCg::steps).iterate(a, m, certifier)
            }
            Method::SsCg => with(with(SsCg::new(), outer, SsCg::outer), steps, SsCg::steps)
                .iterate(a, m, certifier),
            Method::Cg => with(with(Cg::new(), outer, Cg::outer), steps, Cg::steps)
                .driver()
                .iterate_exposed(a, m, certifier),
            _ => {
                let solver = with(Bicgstab::new(), outer, Bicgstab::outer);
                with(solver, steps, Bicgstab::steps).driver().iterate_exposed(a, m, certifier)
            }
        }
    }

    pub(super) fn refine<T: Scalar, A: Operands<T>, M: Failable>(
        &self,
        (inner, steps): (impl InnerSolver<T, A::Working, M>, usize),
        a: &mut A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
        persist: &mut dyn FnMut(&Review) -> bool,
    ) -> Result<Status, Error> {
        with(Refinement::new(), self.outer, Refinement::outer)
            .steps(steps)
            .guarded(!self.as_published)
            .inner(inner)
            .iterate(a, m, certifier, persist)
    }
}
