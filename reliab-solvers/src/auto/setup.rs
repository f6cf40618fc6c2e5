//! Building what the policy proposes.

use reliab_distributed::Share;
use reliab_linalg::Error::{Interrupted, OverBudget};
use reliab_linalg::{Activity, Operator, Scalar};

use super::Solver;
use super::memory::entry_budget;
use super::stage::Built;
use super::subdomains::Analysis;
use crate::policy::{Domain, Escalation, Facts, Fill, Proposal};
use crate::{Error, Status};

/// All ranks call its methods together.
pub(super) struct Setup<'a, T: Scalar> {
    pub(super) options: &'a Solver,
    pub(super) a: Share<'a, T>,
    pub(super) analysis: &'a mut Option<Analysis>,
}

impl<T: Scalar> Setup<'_, T> {
    pub(super) fn first(
        &mut self,
        start: usize,
        why: &mut String,
    ) -> Result<(Built<T>, Escalation), Error> {
        let (options, mut facts) = (self.options, Facts::of(self.a));
        if options.preconditioner.fills_in() {
            facts.entry_budget = entry_budget::<T>(options.factor_bytes, &self.a.space());
        }
        let mut escalation = Escalation::new(options, facts, start);
        why.clear();
        let built = match (self.next(&mut escalation, why), escalation.last_resort()) {
            (Err(error), Some(plan)) if !self.is_final(&error) => {
                *why = "no factorisation could be built".into();
                Built::new(options, plan, self.a, None)?
            }
            (built, _) => built?,
        };
        if why.is_empty() {
            *why += match escalation.first_reason() {
                _ if !options.escalates() => "as asked",
                "" => "what the last values needed",
                reason => reason,
            };
        }
        Ok((built, escalation))
    }

    /// Builds the next plan that can be built, and adds to `why` what was wrong with the one before.
    pub(super) fn next(
        &mut self,
        escalation: &mut Escalation,
        why: &mut String,
    ) -> Result<Built<T>, Error> {
        let mut failure: Option<(String, Error)> = None;
        loop {
            let plan = match escalation.propose() {
                Proposal::Build(plan) => plan,
                Proposal::Analyse => match self.analyse(escalation) {
                    Err(error) if self.is_final(&error) => return Err(error),
                    analysed => {
                        failure =
                            analysed.err().map(|error| ("ordering".into(), error)).or(failure);
                        continue;
                    }
                },
                Proposal::Nothing => {
                    let none = || Error::Parameter("no stronger preconditioner is left".into());
                    return Err(failure.map_or_else(none, |failure| failure.1));
                }
            };
            let fits = |it: &&Analysis| it.asked == plan.domain && escalation.is_ordered(it.asked);
            let analysis = self.analysis.as_ref().filter(fits);
            let build = || Built::new(self.options, plan, self.a, analysis);
            match Activity::during(plan.recipe.activity(), build) {
                Ok(built) => {
                    match (failure, escalation.plan.replace(plan)) {
                        (Some((name, error)), None) => *why = format!("{name} failed: {error}"),
                        (Some((name, error)), _) => *why += &format!("; {name} failed: {error}"),
                        (None, _) => {}
                    }
                    return Ok(built);
                }
                Err(error) if self.is_final(&error) => return Err(error),
                Err(error) => failure = Some((plan.domain.describe(plan.recipe.describe()), error)),
            }
        }
    }

    /// Orders each rank's subdomain, and tells the policy what its factors would take.
    pub(super) fn analyse(&mut self, escalation: &mut Escalation) -> Result<(), Error> {
        let (space, domain) = (self.a.space(), escalation.awaited());
        let budget = || entry_budget::<T>(self.options.factor_bytes, &space);
        let room = (domain == Domain::Gathered).then(budget);
        let analysis = match room.filter(|&room| room < escalation.facts().all_nonzeros) {
            Some(room) => Err(OverBudget(format!("{room} entries on one rank"))),
            None => Activity::during("ordering", || {
                Analysis::new(self.options, self.a, domain, self.analysis.as_ref())
            }),
        };
        let analysis = analysis.inspect_err(|_| escalation.ordered(domain, None))?;
        let ordering = &analysis.ordering;
        let [entries, multiply_adds, unsymmetric] = space.largest([
            ordering.entries(),
            ordering.multiply_adds(),
            f64::from(!ordering.is_symmetric()),
        ]);
        let fill = Fill { entries, multiply_adds, symmetric: unsymmetric == 0.0 };
        escalation.ordered(domain, Some((fill, budget())));
        *self.analysis = Some(analysis);
        Ok(())
    }

    /// No other plan would cure that. Only one rank has the error itself.
    pub(super) fn is_final(&self, error: &Error) -> bool {
        self.a.space().any(matches!(error, Error::Store(_) | Error::Matrix(Interrupted)))
    }

    pub(super) fn explain(&self, status: Status) -> Status {
        // A singular subdomain says nothing of the whole matrix.
        let whole = self.analysis.as_ref().filter(|it| !matches!(it.asked, Domain::Overlap(_)));
        let singular =
            whole.is_some_and(|it| self.a.space().any(it.ordering.structurally_singular()));
        if singular && status == Status::Stagnated { Status::RankDeficient } else { status }
    }
}
