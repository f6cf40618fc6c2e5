//! When to give up a preconditioner or a precision, and for which.

use std::fmt;

use super::candidates::{CANDIDATES, Candidate, FIRST_GATHERED};
use super::history::{History, WINDOW};
use super::{Domain, Facts, Fill, Next, Plan, Recipe, Step, costs};
use crate::inner::BuiltInMethod;
use crate::{Precision, Solver, Status};

/// As in renting skis, stronger factors are built once this share of their cost has been spent
/// without them, and this many times their cost is still to come. Forecasts err on the low side, so
/// once that many times has been spent, any gain is enough.
const SPENT_SHARE: f64 = 0.3;
const TO_COME: f64 = 2.0;

/// An inner solver that overclaims this often in a row, with no fault to explain it, has rounding
/// errors that are too large. It is also the fewest iterations to take a rate from.
const EVIDENCE: usize = 3;

/// With more iterations than this to go, single precision costs BiCGStab more steps than it saves
/// in each: its loss of biorthogonality grows with the condition number, as the steps do.
const MOST_SINGLE_ITERATIONS: f64 = 8.0;

/// Why a plan is left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reason {
    Precision,
    Instability,
    Pace,
    Reuse,
    /// It is slower than the diagonal was.
    Worse,
    /// Substitution with complete factors was not enough.
    Inexact,
    /// It can get no further.
    Ended(Status),
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Precision => f.write_str("single precision did not help"),
            Self::Instability => f.write_str("rounding spoilt the inner solves"),
            Self::Pace => f.write_str("convergence was slow enough for this to cost less"),
            Self::Reuse => {
                f.write_str("the right-hand sides are many enough for this to cost less")
            }
            Self::Worse => f.write_str("the last one was slower than this had been"),
            Self::Inexact => f.write_str("substitution alone was not enough"),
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

/// The place of the candidate to begin with, and the facts of the values that needed it unless any will.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Start(pub(crate) usize, pub(crate) Option<Facts>);

impl Start {
    /// Other values may need less.
    pub(crate) fn position_for(self, facts: &Facts) -> usize {
        if self.1.is_none_or(|old| facts.resembles(&old)) { self.0 } else { 0 }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Escalation {
    options: Solver,
    /// Those of the matrix as it is shared, and as one rank would hold it.
    facts: [Facts; 2],
    /// The candidates that have not been tried.
    left: std::ops::Range<usize>,
    /// Whether an ordering has been tried in vain, for each of the `facts`.
    unordered: [bool; 2],
    /// The plan in use.
    pub(crate) plan: Option<Plan>,
    /// Why the first was chosen.
    reason: Option<&'static str>,
    /// What the diagonal was forecast to cost yet, when it was left for its pace, and its plan.
    retreat: Option<(f64, Plan)>,
    /// A plan that comes before any candidate.
    resumed: Option<Plan>,
    history: History,
    /// What that plan has cost before this history, and the solves that it has begun.
    spent: f64,
    solves: f64,
}

impl Escalation {
    /// Begins with the candidate at the [`position`](Self::position) `start`.
    pub(crate) fn new(options: &Solver, facts: Facts, start: usize) -> Self {
        let cheap = CANDIDATES.iter().take_while(|candidate| candidate.cost.is_none()).count();
        let again = if facts.shared { CANDIDATES.len() - FIRST_GATHERED } else { 0 };
        let left = if options.escalates() { start..CANDIDATES.len() + again } else { 0..cheap };
        Self {
            options: options.clone(),
            facts: [facts, facts.gathered()],
            left,
            unordered: [false; 2],
            plan: None,
            reason: None,
            retreat: None,
            resumed: None,
            history: History::default(),
            spent: 0.0,
            solves: 1.0,
        }
    }

    /// The place of the last candidate that was tried.
    pub(crate) fn position(&self) -> usize {
        self.plan.map_or(0, |_| self.left.start.saturating_sub(1))
    }

    /// Whether the plan in use iterates fastest on one thread.
    pub(crate) fn is_best_alone(&self) -> bool {
        self.plan.is_some_and(|plan| plan.is_best_alone(self.facts()))
    }

    /// Why a solve begins with the plan in use.
    pub(crate) fn first_reason(&self) -> &'static str {
        self.reason.unwrap_or_default()
    }

    /// Makes `plan` the one in use, and gives the last. Nothing weaker follows complete factors.
    pub(crate) fn adopt(&mut self, plan: Plan) -> Option<Plan> {
        self.reason = self.reason.or(Some(self.candidate(self.left.start - 1).0.reason));
        let is_early = self.left.start == 1 && self.options.escalates();
        if let Some(position) =
            self.left.clone().find(|&at| is_early && self.plan_of(at) == Some(plan))
        {
            self.left.start = position + 1;
        }
        (self.history, self.spent, self.solves) = (History::default(), 0.0, 1.0);
        self.retreat = self.retreat.filter(|_| !plan.recipe.is_complete());
        self.plan.replace(plan)
    }

    /// Notes that another solve begins, after which so many more are expected.
    pub(crate) fn next_solve(&mut self, to_come: f64) {
        self.spent += std::mem::take(&mut self.history).spent;
        self.solves += 1.0;
        self.facts.iter_mut().for_each(|facts| facts.solves_to_come = to_come);
    }

    pub(crate) fn facts(&self) -> &Facts {
        &self.facts[0]
    }

    fn candidate(&self, position: usize) -> (&'static Candidate, &Facts) {
        match position.checked_sub(CANDIDATES.len()) {
            None if CANDIDATES[position].gathers && self.facts().shared => {
                (&CANDIDATES[position], &self.facts[1])
            }
            None => (&CANDIDATES[position], &self.facts[0]),
            Some(again) => (&CANDIDATES[FIRST_GATHERED + again], &self.facts[1]),
        }
    }

    fn awaits_fill(&self, position: usize) -> bool {
        let (candidate, facts) = self.candidate(position);
        !self.unordered[usize::from(facts.gathered)]
            && facts.fill.is_none()
            && (candidate.needs_fill)(&self.options, facts)
    }

    /// What a candidate would build, unless that is in use already.
    fn plan_of(&self, position: usize) -> Option<Plan> {
        let (candidate, facts) = self.candidate(position);
        let unordered = self.unordered[usize::from(facts.gathered)];
        let possible = !(unordered && (candidate.needs_fill)(&self.options, facts));
        (candidate.plan)(&self.options, facts).filter(|&plan| possible && Some(plan) != self.plan)
    }

    /// Whether a candidate would only change the precision of a preconditioner that is not complete.
    fn repeats(&self, position: usize) -> bool {
        let both = self.plan_of(position).zip(self.plan);
        both.is_some_and(|(next, plan)| next.recipe == plan.recipe && !plan.recipe.is_complete())
    }

    /// The next plan to try. Each is proposed once.
    pub(crate) fn propose(&mut self) -> Proposal {
        if let Some(plan) = self.resumed.take() {
            return Proposal::Build(plan);
        }
        for position in self.left.clone() {
            if self.awaits_fill(position) {
                return Proposal::Analyse;
            }
            self.left.start += 1;
            if let Some(plan) = self.plan_of(position) {
                return Proposal::Build(plan);
            }
        }
        Proposal::Nothing
    }

    /// After an ILUT has passed its budget, one with more fill would too.
    pub(crate) fn skip_fuller(&mut self, refused: Plan) {
        let is_ilut = |plan: Plan| matches!(plan.recipe, Recipe::OrderedIlut(_));
        let next = self.left.clone().next().and_then(|position| self.plan_of(position));
        self.left.start += usize::from(is_ilut(refused) && next.is_some_and(is_ilut));
    }

    /// What is to be ordered next.
    pub(crate) fn awaited(&self) -> Domain {
        let position = self.left.clone().find(|&position| self.awaits_fill(position));
        self.options.strong_domain(position.map_or(self.facts(), |at| self.candidate(at).1))
    }

    /// Takes the fill of a `domain`'s factors and the entries that they may have. Without them it gives
    /// up the candidates that need an ordering of it.
    pub(crate) fn ordered(&mut self, domain: Domain, found: Option<(Fill, usize)>) {
        let which = usize::from(domain == Domain::Gathered);
        match found {
            Some((fill, entry_budget)) => {
                self.facts[which] = Facts { fill: Some(fill), entry_budget, ..self.facts[which] };
            }
            None => self.unordered[which] = true,
        }
    }

    /// Whether the present values have been ordered for this `domain`.
    pub(crate) fn is_ordered(&self, domain: Domain) -> bool {
        self.facts[usize::from(domain == Domain::Gathered)].fill.is_some()
    }

    /// What to use when nothing could be built.
    pub(crate) fn last_resort(&self) -> Option<Plan> {
        self.options.escalates().then(|| self.options.unpreconditioned(self.facts()))
    }

    pub(super) fn begin(&mut self, start: &Step) {
        self.spent += std::mem::replace(&mut self.history, History::new(start)).spent;
    }

    /// Whether complete factors would repay the solves that are to come, if those cost what the earlier ones did.
    pub(super) fn weigh_reuse(&mut self) -> Next {
        let facts = *self.facts();
        let saving = self.spent / self.solves * facts.solves_to_come - costs::substituting(&facts);
        if facts.shared || self.plan.is_none_or(Plan::is_direct) || saving <= costs::least(&facts) {
            return Next::Continue;
        }
        if self.left.clone().any(|position| self.awaits_fill(position)) {
            return Next::Analyse;
        }
        let is_direct = |&position: &usize| self.plan_of(position).is_some_and(Plan::is_direct);
        let Some(next) =
            self.left.clone().find(is_direct).filter(|_| saving > costs::complete(&facts))
        else {
            return Next::Continue;
        };
        self.left.start = next;
        Next::Switch(Reason::Reuse)
    }

    /// What follows a step, which would be the `end` if nothing better could be had.
    pub(super) fn after(&mut self, step: &Step, end: Option<Status>) -> Next {
        self.history.note(step);
        let History { overclaims_in_a_row, stagnant, .. } = self.history;
        let stagnant = (stagnant && self.options.safeguards.examines).then_some(Status::Stagnated);
        let (seen, to_go) = self.history.iterations();
        let remaining =
            if end.is_none() && seen >= EVIDENCE { self.history.remaining() } else { 0.0 };
        if let Some((_, plan)) = self.retreat.take_if(|(cost, _)| remaining > TO_COME * *cost) {
            self.resumed = Some(Plan { single: false, ..plan });
            self.left.start =
                self.left.clone().find(|&at| !self.repeats(at)).unwrap_or(self.left.end);
            return Next::Switch(Reason::Worse);
        }
        let can_switch = self.left.clone().any(|position| self.plan_of(position).is_some());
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
        // More precision is no cure for a weak preconditioner, and nor is a cheaper one.
        let priced = |position| Some((position, self.candidate(position).0.cost?));
        let differs =
            |&position: &usize| self.plan_of(position).is_some() && !self.repeats(position);
        if let Some((next, cost)) = self.left.clone().filter(differs).find_map(priced) {
            let (facts, awaits_fill) = (self.candidate(next).1, self.awaits_fill(next));
            if awaits_fill && self.worth(costs::stronger(facts)) {
                return Next::Analyse;
            } else if !awaits_fill && self.worth(cost(facts)) {
                let diagonal = self.plan.filter(|plan| plan.recipe == Recipe::Jacobi);
                self.retreat = diagonal.map(|plan| (self.history.remaining(), plan));
                self.left.start = next;
                return Next::Switch(Reason::Pace);
            }
        }
        if single.is_some_and(|plan| plan.method == BuiltInMethod::Bicgstab)
            && self.options.precision == Precision::Auto
            && seen >= EVIDENCE
            && to_go > MOST_SINGLE_ITERATIONS
        {
            return Next::Switch(Reason::Precision);
        }
        Next::Continue
    }

    fn worth(&self, cost: f64) -> bool {
        // Measuring the error is like one more solve.
        let again = self.facts().solves_to_come
            + f64::from(self.spent == 0.0 && self.facts().dominance >= 1.0);
        let (spent, rest) = (self.history.spent / cost, self.history.remaining() / cost);
        let (spent, to_come) =
            (spent * (1.0 + again), if again > 0.0 { rest + again * (spent + rest) } else { rest });
        (spent >= SPENT_SHARE && to_come > TO_COME) || (spent >= TO_COME && to_come > 1.0)
    }
}
