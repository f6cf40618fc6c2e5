//! The decisions of a solve. An outer iteration takes a [`Step`] and says what happened, and the
//! [`Policy`] says what comes [`Next`]. It sees only numbers that are the same on all ranks.

mod candidates;
mod costs;
mod escalation;
mod facts;
mod history;
mod plans;
mod recipe;
mod separator;
mod stagnation;
#[cfg(test)]
mod tests;

pub(crate) use escalation::{Escalation, Proposal, Reason, Start};
pub(crate) use facts::{Facts, Fill, Kind};
pub(crate) use plans::{Domain, Plan};
pub(crate) use recipe::Recipe;
use stagnation::Stagnation;

use crate::Status;
use crate::krylov::Column;

/// Below the rounding floor, a restart that leaves this share of the residual is the last.
const FLOOR_PROGRESS: f64 = 0.9;

/// Even the correctly rounded solution leaves several times this share of the floor.
const OUT_OF_REACH: f64 = 0.01;

/// A floor above this share of `‖b‖` speaks of an `x` that has blown up, and not of the solution.
const HIGHEST_FLOOR: f64 = 1e-3;

/// Whether rounding explains a `residual`, given the `floor` `ε ‖|A||x| + |b|‖`.
pub(crate) fn at_rounding_floor(residual: f64, floor: f64, b_norm: f64) -> bool {
    residual <= floor && floor <= HIGHEST_FLOOR * b_norm
}

/// What an outer iteration did.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Step {
    /// The outer iterations so far.
    pub(crate) iterations: usize,
    /// The residual norm that is asked for, and the iteration's estimate of the present one.
    pub(crate) target: f64,
    pub(crate) estimate: f64,
    /// The least certified residual norm, if the step ended with a certificate.
    pub(crate) certified: Option<f64>,
    /// Whether that is all that rounding allows, and `ε ‖|A||x| + |b|‖`, where they are known.
    pub(crate) at_floor: bool,
    pub(crate) floor: f64,
    /// An end that the iteration has found by itself.
    pub(crate) end: Option<Status>,
    pub(crate) column: Column,
    /// For the forms of CG, the length of the step in the energy norm.
    pub(crate) energy: f64,
    /// The bytes that the kernels moved, on the busiest rank.
    pub(crate) cost: f64,
    /// Whether something went wrong that a fault explains.
    pub(crate) faulty: bool,
    /// Whether the inner solver believed in progress that it had not made.
    pub(crate) overclaimed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Next {
    Continue,
    /// Recompute the residual, since the estimate may be rounding error.
    Certify,
    /// Order the matrix, which tells the cost of stronger factors, and continue.
    Analyse,
    Switch(Reason),
    Stop(Status),
}

#[derive(Debug)]
pub(crate) struct Policy<'a> {
    limit: usize,
    certified: Stagnation,
    /// The certified residual before the last one.
    previous: f64,
    /// Without it, the inner solver stays as it is.
    pub(crate) escalation: Option<&'a mut Escalation>,
    /// Whether a stall that rounding does not explain calls for another inner solver.
    pub(crate) falls_back: bool,
}

impl Policy<'_> {
    /// Allows `limit` outer iterations, and `window` certificates in a row with no progress.
    pub(crate) fn new(limit: usize, window: usize) -> Self {
        Self {
            limit,
            certified: Stagnation::after(window),
            previous: f64::INFINITY,
            escalation: None,
            falls_back: false,
        }
    }

    /// What to do before the first step.
    pub(crate) fn first(&mut self, start: &Step) -> Next {
        self.certified.begin(start.certified.unwrap_or(start.estimate));
        self.escalation.iter_mut().for_each(|escalation| escalation.begin(start));
        self.unconditional(start).map_or_else(|| self.resume(), Next::Stop)
    }

    /// What to do when no step has been taken since the last decision.
    pub(crate) fn resume(&mut self) -> Next {
        self.escalation.as_mut().map_or(Next::Continue, |escalation| escalation.weigh_reuse())
    }

    pub(crate) fn after(&mut self, step: &Step) -> Next {
        if let Some(status) = self.limited_by_rounding(step) {
            return Next::Stop(status);
        }
        let end = self.unconditional(step).or_else(|| self.stalled(step));
        match &mut self.escalation {
            Some(escalation) => escalation.after(step, end),
            None if self.falls_back && end.is_some_and(Status::is_stall) => {
                Next::Switch(Reason::Inexact)
            }
            None => end.map_or(Next::Continue, Next::Stop),
        }
    }

    fn unconditional(&self, step: &Step) -> Option<Status> {
        step.end.or((step.iterations >= self.limit).then_some(Status::IterationLimit))
    }

    /// No preconditioner helps once rounding is the limit.
    fn limited_by_rounding(&mut self, step: &Step) -> Option<Status> {
        let now = step.certified?;
        let before = std::mem::replace(&mut self.previous, now);
        let hopeless = now > FLOOR_PROGRESS * before || step.target < OUT_OF_REACH * step.floor;
        let invariant = step.column == Column::InvariantSubspace;
        (step.at_floor && hopeless && step.target > 0.0 && step.end.is_none_or(Status::is_stall))
            .then_some(if invariant { Status::InvariantSubspace } else { Status::Stagnated })
    }

    fn stalled(&mut self, step: &Step) -> Option<Status> {
        let stagnant = self.certified.note(step.certified?, step.energy);
        match step.column {
            Column::RankDeficient if self.certified.idle() > 0 => Some(Status::RankDeficient),
            Column::InvariantSubspace if stagnant => Some(Status::InvariantSubspace),
            _ => (stagnant && step.target > 0.0).then_some(Status::Stagnated),
        }
    }
}
