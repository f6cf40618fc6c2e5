//! A [`Plan`] that has been built: tier 2, and the method that runs on it.

use reliab_core::store::{InFile, Parity, Refresh};
use reliab_core::{Failable, Refreshable};
use reliab_linalg::Error::ZeroPivot;
use reliab_linalg::distributed::{Coupled, RowBlock};
use reliab_linalg::{Operator, Scalar, Sliced};
use reliab_precond::Schwarz;

use super::preconditioner::BuiltIn;
use super::subdomains::{Analysis, Subdomains};
use crate::ft_gmres::RESTARTS;
use crate::inner::{BuiltInMethod, InnerSolver, SinglePrecision};
use crate::outer::{Outer, WorkingCopy};
use crate::plain::Plain;
use crate::policy::{Domain, Plan, Policy, Recipe};
use crate::substitution::{self, Substitution};
use crate::{
    Bicgstab, Certifier, Cg, Error, Fgmres, FtCg, FtGmres, Gmres, InnerMethod, Method, Precision,
    Refinement, Solver, SsCg, Stage, Status, Workspace, refinement,
};

pub(super) const OUTER_LIMIT: usize = 1000;

pub(super) struct Tiers<T: Scalar> {
    plan: Plan,
    summary: Summary,
    data: InPrecision<T>,
    /// If it solves by substitution before it tries a Krylov method.
    substitution: Option<substitution::Scratch<T>>,
}

/// The preconditioner in words, and its diagonal blocks on all ranks.
type Summary = (String, usize);

/// On one rank the wrappers pass straight through, so one compiled solver serves any number.
type Working<S> = Coupled<S, Sliced<S>>;
type Local<S> = Schwarz<S, BuiltIn<S>>;
/// Complete factors get a working copy only when a Krylov method needs one.
type TierTwo<S> = (Option<Refreshable<Working<S>>>, Refreshable<Local<S>>);

enum InPrecision<T: Scalar> {
    Full(TierTwo<T>, FtGmres<BuiltInMethod>),
    Single(TierTwo<T::Single>, FtGmres<SinglePrecision<BuiltInMethod>>),
}

impl Plan {
    /// Whether scales for single rows would spoil the symmetry or the near null space that it uses.
    fn needs_one_scale(self) -> bool {
        self.method == BuiltInMethod::Cg
            || self.recipe == Recipe::Multigrid
            || self.recipe.is_complete()
    }

    /// The working copy of `a` and its preconditioner.
    fn tier_two<S: Scalar>(
        self,
        options: &Solver,
        a: RowBlock<'_, S>,
        analysis: Option<&Analysis>,
    ) -> Result<(Summary, TierTwo<S>), Error> {
        let mut subdomains = match analysis {
            Some(analysis) => analysis.subdomains.clone(),
            None => Subdomains::new(options, a, self.domain, self.recipe.pivots())?,
        };
        // Only complete factors keep their order in single precision, and that needs new scales.
        let keeps_order = !self.single || self.recipe.is_complete();
        let mut ordering = analysis.filter(|_| keeps_order).map(|analysis| &analysis.ordering);
        let (subdomain, local) = loop {
            let subdomain = subdomains.of(a)?;
            let (kept, matrices) = (ordering.take(), (a, subdomain.matrix()));
            let rescaled = kept.filter(|_| self.single).map(|kept| kept.rescaled(matrices.1));
            let local = (rescaled.transpose()).and_then(|new| {
                BuiltIn::new(self.recipe, matrices, &options.amg, new.as_ref().or(kept))
            });
            if !subdomains.cure(a, matches!(local, Err(ZeroPivot { .. })))? {
                break (subdomain, local);
            }
        };
        let space = a.space();
        let local = local.map_err(|error| error.renumbered(|i| subdomain.whole_row(i)));
        let m = space.agree(local)?;
        let blocks = match self.domain {
            Domain::Overlap(_) => {
                space.total([m.blocks().min(a.row_range().len()) as f64])[0] as usize
            }
            _ => m.blocks(),
        };
        let summary = (subdomains.describe(self.recipe.describe()), blocks);
        let working = (!self.is_direct()).then(|| options.working_copy(a)).transpose()?;
        let (m, has_parity) =
            (subdomain.preconditioner(m), self.recipe.is_complete() && !options.copies_factors);
        Ok((summary, (working, space.agree(options.refreshable(m, has_parity))?)))
    }
}

impl<T: Scalar> Tiers<T> {
    /// Fails on all ranks, or on none. An `analysis` must be that of the plan's domain.
    pub(super) fn new(
        options: &Solver,
        plan: Plan,
        a: RowBlock<'_, T>,
        analysis: Option<&Analysis>,
    ) -> Result<Self, Error> {
        let (summary, data) = if plan.single {
            let (mut inner, copy) =
                SinglePrecision::scaled(plan.method, a, plan.needs_one_scale())?;
            let may_move = plan.may_renumber && options.amg.vectors().is_empty();
            let moved =
                if may_move { inner.renumber(copy.share().block(), &options.amg)? } else { None };
            let built =
                plan.tier_two(options, moved.as_ref().map_or(copy.share(), Into::into), analysis);
            let (summary, data) = built.map_err(|error| match error {
                Error::Matrix(error) => error.renumbered(|row| inner.given_row(row)).into(),
                other => other,
            })?;
            (summary, InPrecision::Single(data, options.ft_gmres(inner, plan.steps)))
        } else {
            let (summary, data) = plan.tier_two(options, a, analysis)?;
            (summary, InPrecision::Full(data, options.ft_gmres(plan.method, plan.steps)))
        };
        let is_open = matches!(options.inner_method, InnerMethod::Auto | InnerMethod::Substitution);
        let substitutes = plan.is_direct() && options.method.is_nested() && is_open;
        let scratch = substitutes.then(|| substitution::Scratch::new(a.block().rows()));
        Ok(Self { plan, summary, data, substitution: a.space().agree(scratch.transpose())? })
    }

    pub(super) fn is_direct(&self) -> bool {
        self.plan.is_direct()
    }

    pub(super) fn substitutes(&self) -> bool {
        self.substitution.is_some()
    }

    pub(super) fn has_complete_factors(&self) -> bool {
        self.plan.recipe.is_complete()
    }

    /// Makes one process's complete factors those of the matrix that is `[transposed, conjugated]`.
    pub(super) fn mirror(&mut self, [transposed, conjugated]: [bool; 2]) -> Option<()> {
        let InPrecision::Full((working, m), _) = &mut self.data else { return None };
        if self.plan.domain != Domain::Whole || m.check().is_err() {
            return None;
        }
        let BuiltIn::Factors(factors) = m.get_mut().local_mut() else { return None };
        *working = None;
        factors.mirror(transposed, conjugated).ok()
    }

    /// The iteration that only substitutes, if this has one.
    pub(super) fn substitution<'a>(&'a mut self, a: RowBlock<'a, T>) -> Option<impl Outer<T>> {
        let InPrecision::Full((_, factors), _) = &mut self.data else { return None };
        let scratch = self.substitution.as_mut()?;
        factors.set_refresh(Refresh::IfDetected);
        Some(Substitution { a, factors, scratch, retries: 0 })
    }

    /// Makes what a Krylov method needs.
    pub(super) fn prepare(
        &mut self,
        options: &Solver,
        a: RowBlock<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        if let InPrecision::Full((working, m), _) = &mut self.data {
            m.set_refresh(options.refresh);
            if working.is_none() {
                *working = Some(certifier.set_up(|| options.working_copy(a))?);
            }
        }
        Ok(())
    }

    /// Adds it to the report's stages, with the words for the matrix's `form`, unless it is the last.
    pub(super) fn report(
        &self,
        (method, substitutes): (Method, bool),
        (form, reason): (String, String),
        certifier: &mut Certifier<'_, T>,
    ) {
        let single = self.plan.single || size_of::<T::Real>() == 4;
        let stage = Stage {
            preconditioner: self.summary.0.clone() + &form,
            blocks: self.summary.1,
            inner_method: match (method, self.plan.method) {
                _ if substitutes => InnerMethod::Substitution,
                _ if method.needs_definite() => InnerMethod::Cg,
                (Method::Bicgstab, _) | (_, BuiltInMethod::Bicgstab) => InnerMethod::Bicgstab,
                (_, BuiltInMethod::Cg) => InnerMethod::Cg,
                (_, BuiltInMethod::Gmres) => InnerMethod::Gmres,
            },
            inner_precision: if single { Precision::Single } else { Precision::Double },
            reason,
            first_iteration: certifier.monitor.iterations(),
        };
        let is_same = |it: &Stage| {
            (&it.preconditioner, it.inner_method, it.inner_precision)
                == (&stage.preconditioner, stage.inner_method, stage.inner_precision)
        };
        if !certifier.findings.stages.last().is_some_and(is_same) {
            certifier.findings.stages.push(stage);
        }
    }

    /// The outer iteration of FT-GMRES or of refinement, and the policy that ends it. It has been
    /// [prepared](Self::prepare).
    pub(super) fn start<'a, 'p>(
        &'a mut self,
        (method, limit, a): (Method, Option<usize>, &'a RowBlock<'_, T>),
        workspace: &'a mut Workspace<T>,
        certifier: &Certifier<'_, T>,
    ) -> Result<(Box<dyn Outer<T> + 'a>, Policy<'p>), Error> {
        let method = (method, limit.unwrap_or(OUTER_LIMIT));
        match &mut self.data {
            InPrecision::Full(data, solver) => {
                start(solver, method, (a, data), workspace, certifier)
            }
            InPrecision::Single(data, solver) => {
                start(solver, method, (a, data), workspace, certifier)
            }
        }
    }

    /// Runs a method that has no choice of inner solver.
    pub(super) fn run(
        &mut self,
        options: &Solver,
        a: &RowBlock<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let InPrecision::Full((Some(working), m), solver) = &mut self.data else {
            return Err(Error::Parameter("this method cannot run in single precision".into()));
        };
        let (outer, steps, settings) = (options.outer, options.steps, &solver.settings);
        let plain = |plain: Plain| Plain {
            steps: steps.unwrap_or(plain.steps),
            outer: outer.unwrap_or(plain.outer),
            ..plain
        };
        let operands = WorkingCopy { pristine: a, working };
        let plain = match options.method {
            Method::FtCg => {
                let solver = with(FtCg::new(), options.basis_bytes, FtCg::basis_bytes);
                let solver = with(with(solver, outer, FtCg::outer), steps, FtCg::steps);
                return solver.iterate(operands, m, certifier);
            }
            Method::SsCg => {
                let solver = with(with(SsCg::new(), outer, SsCg::outer), steps, SsCg::steps);
                return solver.iterate(operands, m, certifier);
            }
            Method::Fgmres => {
                let solver =
                    with(Fgmres::new(), outer, Fgmres::outer).basis_bytes(settings.basis_bytes);
                let inner = (&**operands.working.get(), &**m.get());
                return solver.iterate_nested(a, inner, settings, certifier);
            }
            Method::Cg => plain(Cg::new().driver()),
            Method::Bicgstab => plain(Bicgstab::new().driver()),
            _ => plain(Plain { safeguards: options.safeguards, ..Gmres::new().driver() }),
        };
        plain.iterate_exposed(operands, m, certifier)
    }
}

fn start<'a, 'p, T: Scalar, S: Scalar, I: InnerSolver<T, Working<S>, Local<S>>>(
    solver: &'a mut FtGmres<I>,
    (method, limit): (Method, usize),
    (pristine, (working, m)): (&'a RowBlock<'_, T>, &'a mut TierTwo<S>),
    workspace: &'a mut Workspace<T>,
    certifier: &Certifier<'_, T>,
) -> Result<(Box<dyn Outer<T> + 'a>, Policy<'p>), Error> {
    solver.settings.outer = limit;
    let working = working.as_mut().expect("it has been prepared");
    let (operands, settings) = ((WorkingCopy { pristine, working }, m), &solver.settings);
    if method != Method::Refinement {
        let outer = solver.start(workspace, operands, certifier)?;
        return Ok((outer, Policy::new(settings.outer, RESTARTS)));
    }
    let inner = (&solver.inner, settings.steps, settings.safeguards.keeps_best);
    let outer = Refinement::start(inner, operands, &mut workspace.phases, certifier)?;
    Ok((outer, Policy::new(settings.outer, refinement::WINDOW)))
}

/// Applies `set` if there is a value.
fn with<B>(builder: B, value: Option<usize>, set: fn(B, usize) -> B) -> B {
    value.into_iter().fold(builder, set)
}

impl Solver {
    /// All ranks call this together.
    fn working_copy<S: Scalar>(
        &self,
        a: RowBlock<'_, S>,
    ) -> Result<Refreshable<Working<S>>, Error> {
        let block = Sliced::new(a.block()).map_err(Error::from);
        a.space().agree(block.and_then(|block| self.refreshable(a.with_block(block), false)))
    }

    /// With `parity` it keeps no second copy in memory.
    fn refreshable<D: Failable>(&self, data: D, parity: bool) -> Result<Refreshable<D>, Error> {
        let stored = match &self.store_folder {
            Some(folder) => Refreshable::with_store(data, InFile::in_folder(folder)?)?,
            None if parity => Refreshable::with_store(data, Parity::new())?,
            None => Refreshable::new(data),
        };
        Ok(stored.refresh(self.refresh))
    }

    fn ft_gmres<I>(&self, inner: I, steps: usize) -> FtGmres<I> {
        let solver = FtGmres::new().with_safeguards(self.safeguards).steps(steps);
        let solver = solver.shrink_inner(self.shrink).seed(self.seed).inner(inner);
        with(solver, self.basis_bytes, FtGmres::basis_bytes)
    }
}
