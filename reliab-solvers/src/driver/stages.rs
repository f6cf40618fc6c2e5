//! The stages of a solve with one matrix: steps, and a new preconditioner when the policy asks for one.

use reliab_core::store::StoreError;
use reliab_core::{Reliable, Vector};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::team::Alone;
use reliab_linalg::{Operator, Scalar, fallible};

use super::copy::MatrixCopy;
use super::setup::{analyse, first, is_final, next};
use super::subdomains::Analysis;
use super::tiers::{OUTER_LIMIT, Tiers};
use crate::accuracy::{Reach, Task};
use crate::certifier::{Correction, Terms};
use crate::outer::{Outer, drive};
use crate::policy::{Escalation, Next, Policy, Reason, Start, Step, at_rounding_floor};
use crate::{Certifier, Error, InnerMethod, Method, Preconditioner, Solver, Status, Workspace};

/// A is compared with its digest after this many outer iterations, which take a few hundred times as
/// long. Damage then wastes little work, and does not pile up beyond what parity mends.
const SCRUB_INTERVAL: usize = 16;

/// What is kept from one solve with a matrix to the next. All ranks call its methods together.
pub(super) struct Stages<T: Scalar> {
    pub(super) options: Solver,
    pub(super) copy: MatrixCopy<T>,
    workspace: Workspace<T>,
    /// What the stronger preconditioners share.
    analysis: Option<Analysis>,
    start: Start,
    /// The right-hand sides that are expected after the present one.
    to_come: f64,
    current: Option<(Tiers<T>, Escalation)>,
    /// Whether the last solve ended at the limit of [`Reach::Direct`].
    pub(super) has_paused: bool,
}

impl<T: Scalar> Stages<T> {
    pub(super) fn new(options: Solver) -> Self {
        let (copy, workspace) = (MatrixCopy::default(), Workspace::new());
        Self {
            options,
            copy,
            workspace,
            analysis: None,
            start: Start::default(),
            to_come: 0.0,
            current: None,
            has_paused: false,
        }
    }

    /// Drops what was built from the matrix's values, and keeps its ordering and the choice of
    /// preconditioner.
    pub(super) fn forget_values(&mut self) {
        if let Some((_, escalation)) = self.current.take() {
            self.start = Start(escalation.position(), Some(*escalation.facts()));
        }
    }

    /// Notes that another solve begins, after which so many more are expected.
    pub(super) fn next_solve(&mut self, to_come: f64) {
        self.to_come = to_come;
        self.current.iter_mut().for_each(|(_, escalation)| escalation.next_solve(to_come));
    }

    /// Gives its complete factors `to` the stages of the matrix that is `[transposed, conjugated]`, if it can.
    pub(super) fn lend_factors(&mut self, to: &mut Self, mirror: [bool; 2]) {
        if self.current.as_mut().and_then(|(tiers, _)| tiers.mirror(mirror)).is_some() {
            to.current = self.current.take();
            let start = to.current.as_ref().map_or(0, |(_, escalation)| escalation.position());
            (self.start, to.start) = (Start(start, None), Start(start, None));
        }
    }

    /// For a copy in the same partition, which is not protected and need not be symmetric.
    pub(super) fn sibling(&self) -> Self {
        let mut options = Solver { unprotected: true, ..self.options.clone() };
        if !options.method.is_nested() {
            (options.method, options.inner_method) = (Method::FtGmres, InnerMethod::Auto);
        }
        if options.preconditioner == Preconditioner::Cholesky {
            options.preconditioner = Preconditioner::Lu;
        }
        let start =
            self.current.as_ref().filter(|_| self.is_direct()).map_or(0, |it| it.1.position());
        let mut sibling = Self { start: Start(start, None), ..Self::new(options) };
        sibling.copy.partition.clone_from(&self.copy.partition);
        sibling
    }

    /// Whether the preconditioner is a complete factorisation of the whole matrix.
    pub(super) fn is_direct(&self) -> bool {
        self.current.as_ref().is_some_and(|(tiers, _)| tiers.is_direct())
    }

    /// Carries out the `task` on the copy, whatever scales that has.
    pub(super) fn correct(
        &mut self,
        a: RowBlock<'_, T>,
        task: Task<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Correction<T>, Error> {
        certifier.set_up(|| self.copy.make(a, !self.options.unprotected))?;
        let mut r = certifier.agree(|| self.copy.weighted(task.r))?;
        let terms = Terms { partition: self.copy.partition.clone(), ..task.terms(certifier) };
        if let Some(partition) = &terms.partition {
            let new = certifier.agree(|| Ok(fallible::zeros(partition.rows())?))?;
            partition.renumber(&std::mem::replace(&mut r, new), &mut r);
        }
        let iterate = &mut |it: &mut Certifier<'_, T>| self.iterate(a, task.effort.reach, it);
        let mut correction = certifier.correction((r, task.reduction), terms, iterate)?;
        if let Some(partition) = &self.copy.partition {
            let old = certifier.agree(|| Ok(Vector::try_zeros(task.r.len())?))?;
            partition.restore(&std::mem::replace(&mut correction.d, old), &mut correction.d);
        }
        Ok(Correction { rest: correction.rest.filter(|_| !self.copy.differs()), ..correction })
    }

    /// Solves from the certifier's iterate, which must be one of the copy if there is a copy.
    pub(super) fn iterate(
        &mut self,
        a: RowBlock<'_, T>,
        reach: Reach,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let end = self.go_through(a, reach, certifier);
        let has_parity = self.current.as_ref().is_some_and(|it| it.0.has_complete_factors())
            && !self.options.copies_factors;
        if has_parity
            && end.is_err()
            && a.space().any(matches!(end, Err(Error::Store(StoreError::Damaged(_)))))
        {
            self.options.copies_factors = true;
            self.forget_values();
            return self.go_through(a, reach, certifier);
        }
        end
    }

    fn go_through(
        &mut self,
        a: RowBlock<'_, T>,
        reach: Reach,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let Self { options, copy, workspace, analysis, start, to_come, current, has_paused } = self;
        *has_paused = false;
        let (a, mut why) = (copy.or(a), String::from("kept from the last solve"));
        let is_news = current.is_none() || certifier.monitor.set_aside.is_none();
        let (tiers, escalation) = match current {
            Some(kept) => kept,
            None => {
                let build = || first(options, a, analysis, (*start, *to_come), &mut why);
                match (certifier.monitor.set_up_within_limits(build), certifier.monitor.halted) {
                    (Err(_), Some(status)) => return Ok(status),
                    (built, _) => current.insert(built?),
                }
            }
        };
        if is_news {
            tiers.report((options.method, tiers.substitutes()), (copy.describe(), why), certifier);
        }
        // The caller's limit is on the solve's own iterations.
        let limit = options.outer.filter(|_| certifier.monitor.set_aside.is_none());
        if !options.method.is_nested() {
            tiers.prepare(options, a, certifier)?;
            return tiers.run(&Solver { outer: limit, ..options.clone() }, &a, certifier);
        }
        loop {
            match substitute(tiers, (options, limit), (a, analysis), certifier)? {
                Some(Next::Stop(status)) => return Ok(status),
                Some(Next::Switch(why)) if certifier.monitor.set_aside.is_none() => {
                    let words = (copy.describe(), why.to_string());
                    tiers.report((options.method, false), words, certifier);
                }
                _ => {}
            }
            tiers.prepare(options, a, certifier)?;
            let alone = escalation.is_best_alone().then(Alone::begin);
            let (mut outer, mut policy) =
                tiers.start((options.method, limit, &a), workspace, certifier)?;
            policy.escalation = (reach != Reach::Present).then_some(&mut *escalation);
            let end = drive(
                &mut Stage { outer: &mut *outer, options, a, analysis },
                &mut policy,
                certifier,
            )?;
            drop((outer, alone));
            let reason = match end {
                Next::Switch(reason) => reason,
                Next::Stop(status) => return Ok(status),
                other => unreachable!("{other:?} does not end a stage"),
            };
            // The preconditioner may not be to blame.
            certifier.scrub(Reliable::from_ref(&a));
            certifier.scrub_residual();
            if let Some(end) = certifier.step(None).end {
                return Ok(end);
            }
            if reach == Reach::Direct && tiers.is_direct() {
                *has_paused = true;
                return Ok(Status::Stagnated);
            }
            let (mut why, before) = (reason.to_string(), escalation.clone());
            let build = || next(options, a, analysis, escalation, &mut why);
            match (certifier.monitor.set_up_within_limits(build), reason) {
                (Ok(stronger), _) => {
                    *tiers = stronger;
                    tiers.report(
                        (options.method, tiers.substitutes()),
                        (copy.describe(), why),
                        certifier,
                    );
                }
                (Err(_), _) if certifier.monitor.halted.is_some() => *escalation = before,
                (Err(error), _) if is_final(a, &error) => return Err(error),
                (Err(_), Reason::Ended(status)) => return Ok(status),
                // Nothing stronger can be had, so a slow preconditioner gets all the time it needs.
                (Err(_), _) => {}
            }
        }
    }
}

/// Iterates by substitution alone, if the `tiers` have complete factors for that.
fn substitute<T: Scalar>(
    tiers: &mut Tiers<T>,
    (options, limit): (&Solver, Option<usize>),
    (a, analysis): (RowBlock<'_, T>, &mut Option<Analysis>),
    certifier: &mut Certifier<'_, T>,
) -> Result<Option<Next>, Error> {
    let Some(mut outer) = tiers.substitution(a) else { return Ok(None) };
    let mut policy = Policy::new(limit.unwrap_or(OUTER_LIMIT), usize::MAX);
    policy.falls_back = true;
    drive(&mut Stage { outer: &mut outer, options, a, analysis }, &mut policy, certifier).map(Some)
}

/// An outer iteration whose matrix has entries to look at.
struct Stage<'a, 'm, T: Scalar> {
    outer: &'a mut dyn Outer<T>,
    options: &'a Solver,
    a: RowBlock<'m, T>,
    analysis: &'a mut Option<Analysis>,
}

impl<T: Scalar> Outer<T> for Stage<'_, '_, T> {
    fn step(&mut self, certifier: &mut Certifier<'_, T>) -> Result<Option<Step>, Error> {
        self.outer.step(certifier)
    }

    fn certify(&mut self, certifier: &mut Certifier<'_, T>) -> Step {
        self.outer.certify(certifier)
    }

    fn review(&mut self, step: &mut Step, certifier: &mut Certifier<'_, T>) -> Result<(), Error> {
        let (a, unfinished) = (Reliable::from_ref(&self.a), step.end.is_none_or(Status::is_stall));
        [step.cost] = self.a.space().largest([step.cost]);
        if step.certified.is_some() && unfinished && self.options.safeguards.examines {
            step.floor = certifier.rounding_floor(a)?;
            step.at_floor =
                at_rounding_floor(certifier.best_norm(), step.floor, certifier.b_norm());
        }
        if unfinished && step.iterations.is_multiple_of(SCRUB_INTERVAL) {
            certifier.scrub(a);
            step.end = certifier.monitor.halted.or(step.end);
        }
        Ok(())
    }

    fn analyse(&mut self, escalation: &mut Escalation, certifier: &mut Certifier<'_, T>) {
        let (before, monitor) = (escalation.clone(), &mut certifier.monitor);
        let _ = monitor
            .set_up_within_limits(|| analyse(self.options, self.a, self.analysis, escalation));
        if monitor.halted.is_some() {
            *escalation = before;
        }
    }
}
