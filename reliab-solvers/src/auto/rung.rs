//! One choice of preconditioner, inner method and precision, set up and ready to iterate.

use reliab_core::store::InFile;
use reliab_core::{Failable, Refreshable};
use reliab_distributed::{Coupled, Schwarz, Share, Subdomain};
use reliab_linalg::{Operator, Scalar, Sliced};

use super::preconditioner::BuiltIn;
use super::recipe::Recipe;
use super::survey::Analysis;
use super::{InnerMethod, Method, Precision, Solver};
use crate::ft_gmres::{Review, WorkingCopy};
use crate::inner::{BuiltInMethod, SinglePrecision};
use crate::{Certifier, Error, Fgmres, FtGmres, Gmres, Stage, Status, Workspace};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Plan {
    pub(super) recipe: Recipe,
    /// That of the subdomains, if several ranks each factor one.
    pub(super) overlap: Option<usize>,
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

/// On one rank the wrappers pass straight through, so one compiled solver serves any number.
type TierTwo<S> = (Refreshable<Coupled<S, Sliced<S>>>, Refreshable<Schwarz<S, BuiltIn<S>>>);

enum Tiers<T: Scalar> {
    Full(TierTwo<T>),
    Single(TierTwo<T::Single>, FtGmres<SinglePrecision<BuiltInMethod>>),
}

impl Plan {
    /// The preconditioner, in words.
    pub(super) fn describe(self) -> String {
        let local = self.recipe.describe();
        match self.overlap {
            None => local,
            Some(0) => format!("{local} under block Jacobi"),
            Some(steps) => format!("{local} under Schwarz with overlap {steps}"),
        }
    }

    /// The working copy of `a` and its preconditioner, and how many blocks that has on all ranks.
    fn tier_two<S: Scalar>(
        self,
        options: &Solver,
        a: Share<'_, S>,
        analysis: Option<&Analysis<'_, S>>,
    ) -> Result<(usize, TierTwo<S>), Error> {
        let subdomain = match analysis {
            Some(analysis) => &analysis.subdomain,
            None => &Subdomain::new(a, self.overlap.unwrap_or(0))?,
        };
        let local = self
            .recipe
            .build(subdomain.matrix(), analysis.map(|analysis| &analysis.ordering))
            .map_err(|error| error.renumbered(|i| subdomain.whole_row(i)));
        let space = a.space();
        let (m, block) = space.agree(local.and_then(|m| Ok((m, Sliced::new(a.block())?))))?;
        let blocks = match self.overlap {
            Some(_) => space.total([m.blocks().min(a.row_range().len()) as f64])[0] as usize,
            None => m.blocks(),
        };
        let (working, m) = (a.with_block(block), subdomain.preconditioner(m));
        let stored =
            options.refreshable(working).and_then(|working| Ok((working, options.refreshable(m)?)));
        Ok((blocks, space.agree(stored)?))
    }
}

impl<T: Scalar> Rung<T> {
    /// Fails on all ranks, or on none. An `analysis` must have the plan's overlap.
    pub(super) fn build(
        options: &Solver,
        plan: Plan,
        a: Share<'_, T>,
        analysis: Option<&Analysis<'_, T>>,
    ) -> Result<Self, Error> {
        let (blocks, tiers) = if plan.single {
            let (inner, copy) = SinglePrecision::distributed(plan.method, a)?;
            let (blocks, data) = plan.tier_two(options, copy.share(), None)?;
            (blocks, Tiers::Single(data, options.ft_gmres(inner, plan.steps)))
        } else {
            let (blocks, data) = plan.tier_two(options, a, analysis)?;
            (blocks, Tiers::Full(data))
        };
        Ok(Self { plan, method: options.method, blocks, tiers })
    }

    pub(super) fn stage(&self, reason: String, first_iteration: usize) -> Stage {
        let single = self.plan.single || size_of::<T::Real>() == 4;
        Stage {
            preconditioner: self.plan.describe(),
            blocks: self.blocks,
            inner_method: self.method.recurrence().unwrap_or(match self.plan.method {
                BuiltInMethod::Gmres => InnerMethod::Gmres,
                BuiltInMethod::Bicgstab => InnerMethod::Bicgstab,
            }),
            inner_precision: if single { Precision::Single } else { Precision::Double },
            reason,
            first_iteration,
        }
    }

    pub(super) fn iterate(
        &mut self,
        (options, a): (&Solver, &Share<'_, T>),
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
                let gmres = options.outer.map_or(gmres, |cycles| gmres.outer(cycles));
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
    fn refreshable<D: Failable>(&self, data: D) -> Result<Refreshable<D>, Error> {
        let stored = match &self.store_folder {
            Some(folder) => Refreshable::with_store(data, InFile::in_folder(folder)?)?,
            None => Refreshable::new(data),
        };
        Ok(stored.refresh(self.refresh))
    }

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
