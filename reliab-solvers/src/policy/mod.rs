//! The decisions of a solve. An outer iteration takes a [`Step`] and says what happened, and the
//! [`Policy`] says what comes [`Next`]. It sees only numbers that are the same on all ranks.

mod candidates;
mod costs;
mod escalation;
mod facts;
mod history;
mod safeguards;
mod stagnation;

use reliab_linalg::Scalar;

pub(crate) use candidates::Plan;
pub(crate) use escalation::{Escalation, Proposal, Reason};
pub(crate) use facts::{Facts, Fill};
pub(crate) use safeguards::Safeguards;
use stagnation::Stagnation;

use crate::krylov::Column;
use crate::{Certifier, Error, Status};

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

impl Step {
    /// A step that has left the certifier as it is now.
    pub(crate) fn of<T: Scalar>(certifier: &Certifier<'_, T>, end: Option<Status>) -> Self {
        Self {
            iterations: certifier.outer_iterations(),
            target: certifier.target(),
            estimate: certifier.residual_norm(),
            certified: Some(certifier.best_norm()),
            end: certifier.converged().then_some(Status::Converged).or(end),
            ..Self::default()
        }
    }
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

/// An outer iteration. A closure is one that certifies each of its steps.
pub(crate) trait Outer<T: Scalar> {
    fn step(&mut self, certifier: &mut Certifier<'_, T>) -> Result<Step, Error>;

    /// Brings the certifier up to date with the steps so far.
    fn certify(&mut self, certifier: &mut Certifier<'_, T>) -> Step {
        Step::of(certifier, None)
    }
}

impl<T: Scalar, F: FnMut(&mut Certifier<'_, T>) -> Result<Step, Error>> Outer<T> for F {
    fn step(&mut self, certifier: &mut Certifier<'_, T>) -> Result<Step, Error> {
        self(certifier)
    }
}

#[derive(Debug)]
pub(crate) struct Policy<'a> {
    limit: usize,
    certified: Stagnation,
    /// Without it, the inner solver stays as it is.
    pub(crate) escalation: Option<&'a mut Escalation>,
}

impl Policy<'_> {
    /// Allows `limit` outer iterations, and `window` certificates in a row with no progress.
    pub(crate) fn new(limit: usize, window: usize) -> Self {
        Self { limit, certified: Stagnation::after(window), escalation: None }
    }

    /// What to do before the first step.
    pub(crate) fn first(&mut self, start: &Step) -> Next {
        self.certified.begin(start.certified.unwrap_or(start.estimate));
        self.escalation.iter_mut().for_each(|escalation| escalation.begin(start));
        self.unconditional(start).map_or(Next::Continue, Next::Stop)
    }

    pub(crate) fn after(&mut self, step: &Step) -> Next {
        let end = self.unconditional(step).or_else(|| self.stalled(step));
        match &mut self.escalation {
            Some(escalation) => escalation.after(step, end),
            None => end.map_or(Next::Continue, Next::Stop),
        }
    }

    fn unconditional(&self, step: &Step) -> Option<Status> {
        step.end.or((step.iterations >= self.limit).then_some(Status::IterationLimit))
    }

    fn stalled(&mut self, step: &Step) -> Option<Status> {
        let stagnant = self.certified.note(step.certified?, step.energy);
        match step.column {
            Column::RankDeficient if self.certified.idle() > 0 => Some(Status::RankDeficient),
            Column::InvariantSubspace if stagnant => Some(Status::InvariantSubspace),
            _ => (stagnant && step.target > 0.0).then_some(Status::Stagnated),
        }
    }

    /// Runs `outer` to its end, with no change of inner solver.
    pub(crate) fn run<T: Scalar>(
        mut self,
        certifier: &mut Certifier<'_, T>,
        outer: &mut dyn Outer<T>,
    ) -> Result<Status, Error> {
        let mut next = self.first(&Step::of(certifier, None));
        loop {
            if let Next::Stop(status) = next {
                outer.certify(certifier);
                return Ok(status);
            }
            next = self.after(&outer.step(certifier)?);
        }
    }
}
