//! Building what the policy proposes. All ranks call these together.

use reliab_linalg::Error::{Interrupted, OverBudget};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Activity, Operator, Scalar};

use super::memory::entry_budget;
use super::subdomains::Analysis;
use super::tiers::Tiers;
use crate::policy::{Domain, Escalation, Facts, Fill, Proposal, Start};
use crate::{Error, Solver};

pub(super) fn first<T: Scalar>(
    options: &Solver,
    a: RowBlock<'_, T>,
    analysis: &mut Option<Analysis>,
    (start, solves_to_come): (Start, f64),
    why: &mut String,
) -> Result<(Tiers<T>, Escalation), Error> {
    let mut facts = Facts { solves_to_come, ..Facts::of(a) };
    if options.preconditioner.fills_in() {
        facts.entry_budget =
            entry_budget::<T>(options.factor_bytes, (facts.all_rows as f64).powi(2), &a.space());
    }
    let start = start.position_for(&facts);
    let mut escalation = Escalation::new(options, facts, start);
    why.clear();
    let built = match (next(options, a, analysis, &mut escalation, why), escalation.last_resort()) {
        (Err(error), Some(plan)) if !is_final(a, &error) => {
            *why = "no factorisation could be built".into();
            Tiers::new(options, plan, a, None)?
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
pub(super) fn next<T: Scalar>(
    options: &Solver,
    a: RowBlock<'_, T>,
    analysis: &mut Option<Analysis>,
    escalation: &mut Escalation,
    why: &mut String,
) -> Result<Tiers<T>, Error> {
    let mut failure: Option<(String, Error)> = None;
    loop {
        let plan = match escalation.propose() {
            Proposal::Build(plan) => plan,
            Proposal::Analyse => match analyse(options, a, analysis, escalation) {
                Err(error) if is_final(a, &error) => return Err(error),
                analysed => {
                    failure = analysed.err().map(|error| ("ordering".into(), error)).or(failure);
                    continue;
                }
            },
            Proposal::Nothing => {
                let none = || Error::Parameter("no stronger preconditioner is left".into());
                return Err(failure.map_or_else(none, |failure| failure.1));
            }
        };
        let fits = |it: &&Analysis| it.asked == plan.domain && escalation.is_ordered(it.asked);
        let analysis = analysis.as_ref().filter(fits);
        let build = || Tiers::new(options, plan, a, analysis);
        match Activity::during(plan.recipe.activity(), build) {
            Ok(built) => {
                match (failure, escalation.adopt(plan)) {
                    (Some((name, error)), None) => *why = format!("{name} failed: {error}"),
                    (Some((name, error)), _) => *why += &format!("; {name} failed: {error}"),
                    (None, _) => {}
                }
                return Ok(built);
            }
            Err(error) if is_final(a, &error) => return Err(error),
            Err(error) => {
                if a.space().any(matches!(error, Error::Matrix(OverBudget(_)))) {
                    escalation.skip_fuller(plan);
                }
                failure = Some((plan.domain.describe(plan.recipe.describe()), error));
            }
        }
    }
}

/// Orders each rank's subdomain, and tells the policy what its factors would take.
pub(super) fn analyse<T: Scalar>(
    options: &Solver,
    a: RowBlock<'_, T>,
    kept: &mut Option<Analysis>,
    escalation: &mut Escalation,
) -> Result<(), Error> {
    let (space, domain) = (a.space(), escalation.awaited());
    let budget = |about: f64| entry_budget::<T>(options.factor_bytes, about, &space);
    let room = (domain == Domain::Gathered).then(|| budget(f64::INFINITY));
    let analysis = match room.filter(|&room| room < escalation.facts().all_nonzeros) {
        Some(room) => Err(OverBudget(format!("{room} entries on one rank"))),
        None => Activity::during("ordering", || Analysis::new(options, a, domain, kept.as_ref())),
    };
    let analysis = analysis.inspect_err(|_| escalation.ordered(domain, None))?;
    let ordering = &analysis.ordering;
    let [entries, multiply_adds, unsymmetric, heavy] = space.largest([
        ordering.entries(),
        ordering.multiply_adds(),
        f64::from(!ordering.is_symmetric()),
        f64::from(!ordering.is_light()),
    ]);
    let fill = Fill { entries, multiply_adds, symmetric: unsymmetric == 0.0, light: heavy == 0.0 };
    escalation.ordered(domain, Some((fill, budget(entries))));
    *kept = Some(analysis);
    Ok(())
}

/// No other plan would cure that. Only one rank has the error itself.
pub(super) fn is_final<T: Scalar>(a: RowBlock<'_, T>, error: &Error) -> bool {
    a.space().any(matches!(error, Error::Store(_) | Error::Matrix(Interrupted)))
}
