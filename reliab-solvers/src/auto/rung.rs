//! One choice of preconditioner, inner method and precision, set up and ready to iterate.

use reliab_core::Refreshable;
use reliab_linalg::precond::{Ic0, Ilu0, Ilut, Jacobi, Lu, Ordering};
use reliab_linalg::{Csr, Scalar, Sliced};

use super::preconditioner::BuiltIn;
use super::{InnerMethod, Method, Precision, Solver};
use crate::ft_gmres::{Review, WorkingCopy};
use crate::inner::{BuiltInMethod, SinglePrecision};
use crate::{Certifier, Error, Fgmres, FtGmres, Gmres, Stage, Status, Workspace};

/// How to build a preconditioner.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Recipe {
    None,
    Jacobi,
    Ilu0 {
        blocks: usize,
    },
    Ic0 {
        blocks: usize,
    },
    Ilut(Ilut),
    /// After a matching, a scaling and a fill-reducing order.
    OrderedIlut(Ilut),
    Lu(Lu),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Plan {
    pub(super) recipe: Recipe,
    pub(super) single: bool,
    pub(super) method: BuiltInMethod,
    pub(super) steps: usize,
}

pub(super) struct Rung<T: Scalar> {
    pub(super) plan: Plan,
    method: Method,
    blocks: usize,
    tiers: Tiers<T>,
}

type TierTwo<S> = (Refreshable<Sliced<S>>, Refreshable<BuiltIn<S>>);

enum Tiers<T: Scalar> {
    Full(TierTwo<T>),
    Single(TierTwo<T::Single>, FtGmres<SinglePrecision<BuiltInMethod>>),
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
            Self::Ilu0 { blocks } => Some(Ilu0::new().blocks(blocks).factor(a)?),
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
            Self::Ilu0 { .. } => "ILU(0)".into(),
            Self::Ic0 { .. } => "IC(0), shifted as needed".into(),
            Self::Ilut(ilut) => ilut.to_string(),
            Self::OrderedIlut(ilut) => format!("{ilut}, matched and reordered"),
            Self::Lu(_) => "sparse LU".into(),
        }
    }
}

impl<T: Scalar> Rung<T> {
    /// `ordering` is that of `a`, if it is known.
    pub(super) fn build(
        options: &Solver,
        plan: Plan,
        a: &Csr<T>,
        ordering: Option<&Ordering>,
    ) -> Result<Self, Error> {
        fn tier_two<S: Scalar>(a: &Csr<S>, m: BuiltIn<S>) -> Result<(usize, TierTwo<S>), Error> {
            Ok((m.blocks(), (Refreshable::new(Sliced::new(a)?), Refreshable::new(m))))
        }
        if plan.single {
            let (inner, copy) = SinglePrecision::new(plan.method, a)?;
            let (blocks, data) = tier_two(&copy, plan.recipe.build(&copy, None)?)?;
            Ok(Self {
                plan,
                method: options.method,
                blocks,
                tiers: Tiers::Single(data, options.ft_gmres(inner, plan.steps)),
            })
        } else {
            let (blocks, data) = tier_two(a, plan.recipe.build(a, ordering)?)?;
            Ok(Self { plan, method: options.method, blocks, tiers: Tiers::Full(data) })
        }
    }

    pub(super) fn stage(&self, reason: String, first_iteration: usize) -> Stage {
        let single = self.plan.single || size_of::<T::Real>() == 4;
        Stage {
            preconditioner: self.plan.recipe.describe(),
            blocks: self.blocks,
            inner_method: self.method.recurrence().unwrap_or(match self.plan.method {
                BuiltInMethod::Gmres => InnerMethod::Gmres,
                BuiltInMethod::Bicgstab => InnerMethod::Bicgstab,
            }),
            precision: if single { Precision::Single } else { Precision::Double },
            reason,
            first_iteration,
        }
    }

    pub(super) fn iterate(
        &mut self,
        (options, a): (&Solver, &Csr<T>),
        workspace: &mut Workspace<T>,
        certifier: &mut Certifier<'_, T>,
        persist: &mut dyn FnMut(&Review) -> bool,
    ) -> Result<Status, Error> {
        let Plan { method, steps, .. } = self.plan;
        match (&mut self.tiers, options.method) {
            (Tiers::Single((working, m), solver), Method::Refinement) => {
                let (inner, pristine) = (solver.inner_solver().clone(), a);
                let a = &mut WorkingCopy { pristine, working };
                options.refine((inner, steps), a, m, certifier, persist)
            }
            (Tiers::Full((working, m)), Method::Refinement) => {
                let pristine = a;
                let a = &mut WorkingCopy { pristine, working };
                options.refine((method, steps), a, m, certifier, persist)
            }
            (
                Tiers::Full((working, m)),
                Method::FtCg | Method::SsCg | Method::Cg | Method::Bicgstab,
            ) => {
                let pristine = a;
                options.iterate_short(&mut WorkingCopy { pristine, working }, m, certifier)
            }
            (Tiers::Single((working, m), solver), _) => solver.iterate(
                workspace,
                &mut WorkingCopy { pristine: a, working },
                m,
                certifier,
                persist,
            ),
            (Tiers::Full((working, m)), Method::FtGmres) => {
                options.ft_gmres(method, steps).iterate(
                    workspace,
                    &mut WorkingCopy { pristine: a, working },
                    m,
                    certifier,
                    persist,
                )
            }
            (Tiers::Full((working, m)), Method::Gmres) => {
                let gmres = Gmres::new().steps(steps);
                let gmres = options.outer.map_or(gmres, |cycles| gmres.cycles(cycles));
                let gmres = if options.as_published { gmres.as_published() } else { gmres };
                gmres.iterate_exposed(&mut WorkingCopy { pristine: a, working }, m, certifier)
            }
            (Tiers::Full((working, m)), Method::Fgmres) => {
                let fgmres = Fgmres::new().outer(options.outer.unwrap_or(OUTER_LIMIT));
                let fgmres = options.basis_bytes.map_or(fgmres, |bytes| fgmres.basis_bytes(bytes));
                let schedule = |k: usize| {
                    if options.shrink { steps.saturating_sub(k).max(1) } else { steps }
                };
                fgmres.iterate_nested(
                    a,
                    (&**working.get(), &**m.get()),
                    schedule,
                    !options.as_published,
                    certifier,
                )
            }
        }
    }
}

const OUTER_LIMIT: usize = 1000;

impl Solver {
    fn ft_gmres<I>(&self, inner: I, steps: usize) -> FtGmres<I> {
        let solver = FtGmres::new().outer(self.outer.unwrap_or(OUTER_LIMIT)).steps(steps);
        let solver = solver.shrink_inner(self.shrink).seed(self.seed).inner(inner);
        let solver = if self.as_published { solver.as_published() } else { solver };
        match self.basis_bytes {
            Some(bytes) => solver.basis_bytes(bytes),
            None => solver,
        }
    }
}
