//! The default solver: outer steps, and a new preconditioner when the policy asks for one.

use std::fmt;

use reliab_core::{Reliable, meter};
use reliab_distributed::{Share, Subdomain};
use reliab_linalg::precond::Ordering;
use reliab_linalg::{Operator, Scalar};

use super::memory::entry_budget;
use super::stage::Built;
use super::{Preconditioner, Solver};
use crate::policy::{Escalation, Facts, Fill, Next, Proposal, Reason, Step};
use crate::{Certifier, Error, Goal, Solution, Stage, Status, Workspace};

/// A [`Solver`] and a matrix. The first solve builds a preconditioner, and later ones reuse it.
pub struct Prepared<'a, T: Scalar> {
    options: Solver,
    a: Share<'a, T>,
    workspace: Workspace<T>,
    /// That of this rank's subdomain, which the stronger preconditioners share.
    ordering: Option<Ordering>,
    built: Option<(Built<T>, Escalation)>,
}

impl<'a, T: Scalar> Prepared<'a, T> {
    pub(super) fn new(options: Solver, a: Share<'a, T>) -> Self {
        Self { options, a, workspace: Workspace::new(), ordering: None, built: None }
    }

    /// Solves `A x = b`.
    pub fn solve<'b>(&mut self, goal: impl Into<Goal<'b, T>>) -> Result<Solution<T>, Error> {
        self.options.check(&self.a.space())?;
        let mut certifier = Certifier::new(Reliable::from_ref(&self.a), goal)?;
        let (mut stages, mut status) = (Vec::new(), Status::Converged);
        if !certifier.converged() {
            status = self.iterate(&mut certifier, &mut stages)?;
        }
        let mut solution = certifier.finish(status);
        solution.report.stages = stages;
        Ok(solution)
    }

    fn iterate(
        &mut self,
        certifier: &mut Certifier<'_, T>,
        stages: &mut Vec<Stage>,
    ) -> Result<Status, Error> {
        let Self { options, a, workspace, ordering, built } = self;
        let mut setup = Setup { options, a: *a, ordering };
        let mut why = String::from("kept from the last solve");
        let (built, escalation) = match built {
            Some(kept) => kept,
            None => built.insert(certifier.set_up(|| setup.first(&mut why))?),
        };
        stages.push(built.stage(options.method, why, 0));
        if !options.method.is_nested() {
            return built.run(options, a, certifier);
        }
        loop {
            let (mut outer, mut policy) = built.start((options.method, a), workspace, certifier)?;
            policy.escalation = Some(escalation);
            let mut next = policy.first(&Step::of(certifier, None));
            let reason = loop {
                let before = meter::read();
                let mut step = match next {
                    Next::Continue => outer.step(certifier)?,
                    Next::Certify => outer.certify(certifier),
                    Next::Analyse => {
                        policy.escalation.iter_mut().for_each(|escalation| {
                            let _ = certifier.set_up(|| setup.analyse(escalation));
                        });
                        next = Next::Continue;
                        continue;
                    }
                    Next::Switch(reason) => break Ok(reason),
                    Next::Stop(status) => break Err(status),
                };
                let tally = meter::read().since(before);
                [step.cost] =
                    a.space().largest([(tally.reliable_bytes + tally.unreliable_bytes) as f64]);
                next = policy.after(&step);
            };
            outer.certify(certifier);
            drop(outer);
            let reason = match reason {
                Ok(_) if certifier.converged() => return Ok(Status::Converged),
                Ok(reason) => reason,
                Err(status) => return Ok(setup.explain(status)),
            };
            let mut why = reason.to_string();
            match (certifier.set_up(|| setup.next(escalation, &mut why)), reason) {
                (Ok(stronger), _) => {
                    *built = stronger;
                    stages.push(built.stage(options.method, why, certifier.outer_iterations()));
                }
                (Err(error), _) if setup.is_store_failure(&error) => return Err(error),
                (Err(_), Reason::Ended(status)) => return Ok(setup.explain(status)),
                // Nothing stronger can be had, so a slow preconditioner gets all the time it needs.
                (Err(_), _) => {}
            }
        }
    }
}

/// Builds what the policy proposes. All ranks call its methods together.
struct Setup<'a, T: Scalar> {
    options: &'a Solver,
    a: Share<'a, T>,
    ordering: &'a mut Option<Ordering>,
}

impl<T: Scalar> Setup<'_, T> {
    fn first(&mut self, why: &mut String) -> Result<(Built<T>, Escalation), Error> {
        let (options, mut facts) = (self.options, Facts::of(self.a));
        if matches!(options.preconditioner, Preconditioner::Ilut | Preconditioner::Lu) {
            facts.entry_budget = entry_budget::<T>(options.factor_bytes, &self.a.space());
        }
        let mut escalation = Escalation::new(options, facts);
        *why =
            if options.escalates() { "the cheapest that usually works" } else { "as asked" }.into();
        let built = match (self.next(&mut escalation, why), escalation.last_resort()) {
            (Err(error), Some(plan)) if !self.is_store_failure(&error) => {
                *why = "no factorisation could be built".into();
                Built::new(options, plan, self.a, None)?
            }
            (built, _) => built?,
        };
        Ok((built, escalation))
    }

    /// Builds the next plan that can be built, and adds to `why` what was wrong with the one before.
    fn next(&mut self, escalation: &mut Escalation, why: &mut String) -> Result<Built<T>, Error> {
        let mut failure: Option<(String, Error)> = None;
        loop {
            let plan = match escalation.propose() {
                Proposal::Build(plan) => plan,
                Proposal::Analyse => {
                    self.analyse(escalation)?;
                    continue;
                }
                Proposal::Nothing => {
                    let none = || Error::Parameter("no stronger preconditioner is left".into());
                    return Err(failure.map_or_else(none, |failure| failure.1));
                }
            };
            match Built::new(self.options, plan, self.a, self.ordering.as_ref()) {
                Ok(built) => {
                    match (failure, escalation.plan.replace(plan)) {
                        (Some((name, error)), None) => *why = format!("{name} failed: {error}"),
                        (Some((name, error)), _) => *why += &format!("; {name} failed: {error}"),
                        (None, _) => {}
                    }
                    return Ok(built);
                }
                Err(error) if self.is_store_failure(&error) => return Err(error),
                Err(error) => failure = Some((plan.describe(), error)),
            }
        }
    }

    /// Orders each rank's subdomain, and tells the policy what its factors would take.
    fn analyse(&mut self, escalation: &mut Escalation) -> Result<(), Error> {
        let space = self.a.space();
        let ordering = Subdomain::new(self.a, self.options.strong_overlap())
            .and_then(|subdomain| space.agree(Ordering::new(subdomain.matrix())))
            .inspect_err(|_| escalation.cannot_order())?;
        let [entries, multiply_adds] =
            space.largest([ordering.entries(), ordering.multiply_adds()]);
        escalation.facts.fill = Some(Fill { entries, multiply_adds });
        escalation.facts.entry_budget = entry_budget::<T>(self.options.factor_bytes, &space);
        *self.ordering = Some(ordering);
        Ok(())
    }

    /// No other plan would cure that. Only one rank has the error itself.
    fn is_store_failure(&self, error: &Error) -> bool {
        self.a.space().any(matches!(error, Error::Store(_)))
    }

    fn explain(&self, status: Status) -> Status {
        // A singular subdomain says nothing of the whole matrix.
        let whole = self.ordering.as_ref().filter(|_| self.a.space().communicator().size() == 1);
        let singular = whole.is_some_and(Ordering::structurally_singular);
        if singular && status == Status::Stagnated { Status::RankDeficient } else { status }
    }
}

impl<T: Scalar> fmt::Debug for Prepared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").field("options", &self.options).finish_non_exhaustive()
    }
}
