//! An inner solver with its operands, as an outer iteration calls it.

use std::time::Duration;

use reliab_core::check::RepairWindow;
use reliab_core::phase::Sandbox;
use reliab_core::{Failable, Refreshable, Reliable, Vector};
use reliab_linalg::{Scalar, Space, VectorOps};

use super::{Attempt, InnerPhase, Operands, Phases};
use crate::inner::{InnerSolver, Request};
use crate::safeguards::Safeguards;
use crate::{Certifier, Error, Repair, breakdown};

/// An inner solve aims at this share of the target, so that rounding does not call for another.
const AIM: f64 = 0.85;

pub(crate) struct Inner<
    'a,
    T: Scalar,
    I: InnerSolver<T, A::Working, M>,
    A: Operands<T>,
    M: Failable,
> {
    pub(crate) solver: &'a I,
    pub(crate) a: A,
    pub(crate) m: &'a mut Refreshable<M>,
    pub(crate) phase: &'a mut InnerPhase<T, I::Scratch>,
    pub(crate) steps: usize,
    pub(crate) deadline: Option<Duration>,
    adaptive: bool,
    first: bool,
    norm_bound: Option<f64>,
    /// The residual norm that the last correction began with, and how it went.
    last: (f64, Attempt),
}

impl<'a, T: Scalar, I: InnerSolver<T, A::Working, M>, A: Operands<T>, M: Failable>
    Inner<'a, T, I, A, M>
{
    pub(crate) fn new(
        (solver, steps, safeguards): (&'a I, usize, Safeguards),
        (mut a, m): (A, &'a mut Refreshable<M>),
        phases: &'a mut Phases,
        certifier: &Certifier<'_, T>,
    ) -> Result<Self, Error> {
        let rows = certifier.x().len();
        certifier.agree(|| solver.check(a.working().unchecked()?, m.unchecked()?, rows))?;
        let columns = certifier.basis_columns(steps)?;
        let adaptive = safeguards.adaptive_inner;
        let exposed = a.working().unchecked().ok().zip(m.unchecked().ok()).filter(|_| adaptive);
        let norm_bound = exposed.and_then(|(a, m)| solver.norm_bound(a, m));
        let phase =
            certifier.agree(|| phases.get((rows, columns), || solver.scratch(rows, columns)))?;
        let (first, deadline, last) = (true, None, Default::default());
        Ok(Self { solver, a, m, phase, steps, deadline, adaptive, first, norm_bound, last })
    }

    pub(crate) fn carries_on(&self) -> bool {
        self.adaptive && self.solver.carries_on()
    }

    /// What to ask of the next solve `z ≈ A⁻¹q`, after which the outer residual is at most
    /// `factor · ‖q − Az‖`, and the limits of its phase.
    pub(crate) fn request<'s>(
        &mut self,
        space: &'s Space,
        (factor, carry_on): (f64, Option<f64>),
        certifier: &Certifier<'_, T>,
    ) -> (Request<'s>, Sandbox) {
        let enough = AIM * certifier.target() / factor;
        let stops_early = self.adaptive && enough > 0.0;
        let request = Request {
            steps: self.steps,
            reduction: if stops_early { enough.max(self.solver.attainable()) } else { 0.0 },
            first: std::mem::take(&mut self.first),
            carry_on,
            hardened: self.adaptive,
            norm_bound: self.norm_bound,
            space,
            deadline: None,
        };
        (request, certifier.monitor.sandbox(self.steps, self.deadline))
    }

    /// Enters a solve in the records, and fails if the caller's operators have.
    pub(crate) fn note(
        &mut self,
        attempt: Attempt,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        certifier.count_steps(attempt.steps);
        let rows = certifier.x().len();
        let bytes = rows * size_of::<T>() + self.solver.scratch_bytes(rows, attempt.steps);
        certifier
            .monitor
            .note_memory(|footprint| footprint.unreliable = footprint.unreliable.max(bytes));

        // A failed product is all NaN, so only a solve that raised an alarm can have met one.
        if attempt.alarmed || attempt.claim.is_none() {
            certifier.monitor.check_operator(self.a.get())?;
            certifier.agree(|| self.solver.take_failure(self.m.unchecked()?))?;
        }
        Ok(())
    }

    /// Sets `d ≈ A⁻¹r / ‖r‖` for the certifier's residual. It is finite, and nothing else is known
    /// of it. The solve may stop at the reduction `enough`, or at one that meets the tolerance.
    pub(crate) fn correct(
        &mut self,
        certifier: &mut Certifier<'_, T>,
        enough: f64,
        d: &mut Reliable<Vector<T>>,
    ) -> Result<Attempt, Error> {
        let norm = certifier.residual_norm();
        d.copy_from(certifier.residual());
        d.divide(norm); // q = r / ‖r‖
        let truth = norm / self.last.0;
        let carry_on = (self.carries_on() && self.last.1.is_in_step(truth)).then_some(truth);
        let (space, factor) = (certifier.space().clone(), norm.min(certifier.target() / enough));
        let (request, limits) = self.request(&space, (factor, carry_on), certifier);
        let (solver, q) = (self.solver, &d[..]);
        let attempt = certifier.monitor.inner_solve(|monitor| {
            self.phase.run((&mut self.a, self.m), limits, monitor, |a, z, scratch| {
                solver.solve(a, q.as_level(), z, &request, scratch)
            })
        })?;
        self.note(attempt, certifier)?;
        self.last = (norm, attempt);
        let repair = RepairWindow::new(Repair::RADIUS);
        breakdown::after(self.last.1.broke_down, || self.phase.z.promote_into(d, repair))?; // no NaN or Inf passes
        Ok(self.last.1)
    }
}
