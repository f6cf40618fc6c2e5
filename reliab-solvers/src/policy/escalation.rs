//! When to give up a preconditioner or a precision, and for which.

use std::fmt;

use super::candidates::{CANDIDATES, Candidate};
use super::history::{History, WINDOW};
use super::{Facts, Next, Plan, Step, costs};
use crate::inner::BuiltInMethod;
use crate::{Precision, Solver, Status};

/// As in renting skis, stronger factors are built once this share of their cost has been spent
/// without them, and this many times their cost is still to come.
const SPENT_SHARE: f64 = 0.7;
const TO_COME: f64 = 3.0;

/// An inner solver that overclaims this often in a row, with no fault to explain it, has rounding
/// errors that are too large. It is also the fewest iterations to take a rate from.
const EVIDENCE: usize = 3;

/// With more iterations than this to go, single precision costs BiCGStab more steps than it saves
/// in each: its loss of biorthogonality grows with the condition number, as the steps do.
const MOST_SINGLE_ITERATIONS: f64 = 8.0;

/// With this many iterations to go, which is a thousand steps, factors may have broken down.
const BROKEN_DOWN: f64 = 30.0;

/// Why a plan is left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reason {
    Precision,
    Instability,
    Pace,
    /// It can get no further.
    Ended(Status),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Precision => f.write_str("single precision did not help"),
            Self::Instability => f.write_str("rounding spoilt the inner solves"),
            Self::Pace => f.write_str("convergence was slow enough for this to cost less"),
            Self::Ended(status) => write!(f, "the last one ended as {status}"),
        }
    }
}

#[derive(Debug, PartialEq)]
pub(crate) enum Proposal {
    Build(Plan),
    /// The next plan depends on [`Facts::fill`].
    Analyse,
    Nothing,
}

#[derive(Debug, Clone)]
pub(crate) struct Escalation {
    options: Solver,
    pub(crate) facts: Facts,
    /// The candidates that have not been tried.
    left: std::ops::Range<usize>,
    /// The plan in use.
    pub(crate) plan: Option<Plan>,
    history: History,
}

impl Escalation {
    /// Begins with the candidate at the [`position`](Self::position) `start`.
    pub(crate) fn new(options: &Solver, facts: Facts, start: usize) -> Self {
        let cheap = CANDIDATES.iter().take_while(|candidate| candidate.cost.is_none()).count();
        let left = if options.escalates() { start..CANDIDATES.len() } else { 0..cheap };
        Self { options: options.clone(), facts, left, plan: None, history: History::default() }
    }

    /// The place of the last candidate that was tried.
    pub(crate) fn position(&self) -> usize {
        self.plan.map_or(0, |_| self.left.start.saturating_sub(1))
    }

    /// Whether only candidates that need an ordering are left.
    pub(crate) fn skips_cheap(&self) -> bool {
        self.candidates().all(|candidate| candidate.cost.is_some())
    }

    fn candidates(&self) -> impl Iterator<Item = &'static Candidate> + use<> {
        CANDIDATES[self.left.clone()].iter()
    }

    /// The next plan to try. Each is proposed once.
    pub(crate) fn propose(&mut self) -> Proposal {
        for candidate in self.candidates() {
            if candidate.cost.is_some() && self.facts.fill.is_none() {
                return Proposal::Analyse;
            }
            self.left.start += 1;
            if let Some(plan) = (candidate.plan)(&self.options, &self.facts) {
                return Proposal::Build(plan);
            }
        }
        Proposal::Nothing
    }

    /// What to use when nothing could be built.
    pub(crate) fn last_resort(&self) -> Option<Plan> {
        self.options.escalates().then(|| self.options.unpreconditioned(&self.facts))
    }

    /// Gives up the candidates that need an ordering.
    pub(crate) fn cannot_order(&mut self) {
        let cheap = self.candidates().take_while(|candidate| candidate.cost.is_none()).count();
        self.left.end = self.left.start + cheap;
    }

    pub(super) fn begin(&mut self, start: &Step) {
        self.history = History::new(start);
    }

    /// What follows a step, which would be the `end` if nothing better could be had.
    pub(super) fn after(&mut self, step: &Step, end: Option<Status>) -> Next {
        self.history.note(step);
        let History { overclaims_in_a_row, stagnant, .. } = self.history;
        let stagnant = (stagnant && !self.options.as_published).then_some(Status::Stagnated);
        let applies = |c: &&Candidate| (c.plan)(&self.options, &self.facts).is_some();
        let can_switch = self.candidates().any(|candidate| applies(&candidate));
        let single = self.plan.filter(|plan| plan.single);
        match end.or(stagnant) {
            Some(end) if can_switch && end.is_stall() => return Next::Switch(Reason::Ended(end)),
            Some(end) => return Next::Stop(end),
            None => {}
        }
        if can_switch && overclaims_in_a_row >= EVIDENCE {
            return Next::Switch(single.map_or(Reason::Instability, |_| Reason::Precision));
        }
        if self.options.escalates() && overclaims_in_a_row >= WINDOW {
            return Next::Certify;
        }
        let (seen, to_go) = self.history.iterations();
        if single.is_some_and(|plan| plan.method == BuiltInMethod::Bicgstab)
            && self.options.precision == Precision::Auto
            && seen >= EVIDENCE
            && to_go > MOST_SINGLE_ITERATIONS
        {
            return Next::Switch(Reason::Precision);
        }
        let Some(cost) = self.candidates().filter(applies).find_map(|c| c.cost) else {
            return Next::Continue;
        };
        match self.facts.fill {
            None if self.worth(costs::least(&self.facts)) => Next::Analyse,
            Some(_) if self.worth(cost(&self.facts)) => {
                // More precision is no cure for a weak preconditioner, and a shift only for one
                // that has broken down.
                let cheap = self.candidates().take_while(|c| c.cost.is_none()).count();
                let last = self.candidates().take(cheap).last();
                let shift = to_go > BROKEN_DOWN && last.is_some_and(|last| applies(&last));
                self.left.start += cheap - usize::from(shift);
                Next::Switch(Reason::Pace)
            }
            _ => Next::Continue,
        }
    }

    fn worth(&self, cost: f64) -> bool {
        self.history.spent >= SPENT_SHARE * cost && self.history.remaining() > TO_COME * cost
    }
}
