//! The one loop of every method: a step, and then what the policy says.

use reliab_core::meter;
use reliab_linalg::Scalar;

use crate::policy::{Escalation, Next, Policy, Step};
use crate::{Certifier, Error, Status};

/// An outer iteration. A closure is one that certifies each of its steps.
pub(crate) trait Outer<T: Scalar> {
    /// `None` if an inner result was turned down, and the step is to be tried again.
    fn step(&mut self, certifier: &mut Certifier<'_, T>) -> Result<Option<Step>, Error>;

    /// Brings the certifier up to date with the steps so far.
    fn certify(&mut self, certifier: &mut Certifier<'_, T>) -> Step {
        certifier.step(None)
    }

    /// Adds to a step what the matrix's entries say of it.
    fn review(&mut self, _: &mut Step, _: &mut Certifier<'_, T>) -> Result<(), Error> {
        Ok(())
    }

    /// Orders the matrix, which tells the cost of stronger factors.
    fn analyse(&mut self, _: &mut Escalation, _: &mut Certifier<'_, T>) {}
}

impl<T: Scalar, F: FnMut(&mut Certifier<'_, T>) -> Result<Step, Error>> Outer<T> for F {
    fn step(&mut self, certifier: &mut Certifier<'_, T>) -> Result<Option<Step>, Error> {
        self(certifier).map(Some)
    }
}

/// Steps until the policy says to stop, or to switch to another preconditioner.
pub(crate) fn drive<T: Scalar>(
    outer: &mut dyn Outer<T>,
    policy: &mut Policy<'_>,
    certifier: &mut Certifier<'_, T>,
) -> Result<Next, Error> {
    let (mut next, mut before) = (policy.first(&certifier.step(None)), meter::read());
    loop {
        let step = match next {
            Next::Continue => outer.step(certifier)?,
            Next::Certify => Some(outer.certify(certifier)),
            Next::Analyse => {
                policy.escalation.iter_mut().for_each(|it| outer.analyse(it, certifier));
                next = certifier.monitor.halted.map_or_else(|| policy.resume(), Next::Stop);
                before = meter::read();
                None
            }
            Next::Switch(_) | Next::Stop(_) => {
                outer.certify(certifier);
                return Ok(next);
            }
        };
        if let Some(mut step) = step {
            let tally = meter::read().since(before);
            step.cost = (tally.reliable_bytes + tally.unreliable_bytes) as f64;
            outer.review(&mut step, certifier)?;
            (next, before) = (policy.after(&step), meter::read());
        }
    }
}

/// [`drive`] for a method that has no other preconditioner.
pub(crate) fn run<T: Scalar>(
    outer: &mut dyn Outer<T>,
    mut policy: Policy<'_>,
    certifier: &mut Certifier<'_, T>,
) -> Result<Status, Error> {
    match drive(outer, &mut policy, certifier)? {
        Next::Stop(status) => Ok(status),
        other => unreachable!("{other:?} needs an escalation"),
    }
}

impl<T: Scalar> Certifier<'_, T> {
    /// A step that has left the certifier as it is now, and may have found an `end`.
    pub(crate) fn step(&self, end: Option<Status>) -> Step {
        let forced = self.converged().then_some(Status::Converged).or(self.monitor.halted);
        Step {
            iterations: self.outer_iterations(),
            target: self.target(),
            estimate: self.residual_norm(),
            certified: Some(self.best_norm()),
            end: forced.or(end).or(self.is_spent().then_some(Status::IterationLimit)),
            ..Step::default()
        }
    }
}
