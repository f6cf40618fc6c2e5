//! Restarting on another right-hand side, `A d = r`, under the same limits and observers.
//!
//! Nothing in such a solve is sealed: whatever it gives is certified for `A x = b` afterwards.

use std::borrow::Cow;
use std::sync::Arc;

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Scalar, VectorOps};
use reliab_precond::Partition;

use super::hardware::test_memory;
use super::{Certifier, Iterate};
use crate::monitor::Log;
use crate::{Error, Status};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// `d` is to be added to `x`, so its iterations are the solve's own.
    Improve,
    /// They are not, and only the clock and the interrupt watch them.
    Measure,
}

/// How long a correction may take, and how it appears to those who watch the solve.
pub(crate) struct Terms {
    pub(crate) purpose: Purpose,
    pub(crate) last_iteration: Option<usize>,
    /// `‖r‖` before any scaling.
    pub(crate) norm: f64,
    /// That of `r` and `d`, if it is not that of `x`.
    pub(crate) partition: Option<Arc<Partition>>,
}

pub(crate) struct Correction<T: Scalar> {
    pub(crate) d: Vector<T>,
    /// `r − A d` in twice the precision, if that is at hand.
    pub(crate) rest: Option<Vector<T>>,
    pub(crate) status: Status,
    /// `‖r − A d‖ / ‖r‖`.
    pub(crate) reduction: f64,
}

impl<T: Scalar> Certifier<'_, T> {
    /// Has `solve` seek `d` with `‖r − A d‖ ≤ reduction · ‖r‖`, as it would seek `x`.
    pub(crate) fn correction(
        &mut self,
        (r, reduction): (Vec<T>, f64),
        terms: Terms,
        solve: &mut dyn FnMut(&mut Self) -> Result<Status, Error>,
    ) -> Result<Correction<T>, Error> {
        let mut iterate = Iterate::new(self.space(), Cow::Owned(r), [reduction, 0.0], None)?;
        iterate.r.copy_from_slice(iterate.b.unchecked());
        if terms.purpose == Purpose::Measure {
            self.monitor.set_aside = Some(std::mem::replace(&mut self.monitor.log, Log::new(1.0)));
        }
        self.suspended = Some((std::mem::replace(&mut self.iterate, iterate), terms));
        let end = self.converged().then_some(Status::Converged).or(self.monitor.halted);
        let status = end.map_or_else(|| solve(self), Ok);
        let is_protected = self.suspended.as_ref().is_some_and(|(own, _)| own.matrix.is_some());
        if is_protected && status.as_ref().is_ok_and(|status| status.is_stall()) {
            test_memory(&mut self.iterate);
        }
        let done = self.leave().expect("a correction has begun");
        let reduction = done.relative(done.best_norm);
        let is_precise = done.converged() && done.r_norm == done.best_norm;
        let rest = is_precise.then(|| done.r.into_inner());
        Ok(Correction { status: status?, reduction, rest, d: done.best.into_unchecked() })
    }

    /// Goes back to `A x = b` after a panic in a correction.
    pub(crate) fn end_correction(&mut self) {
        self.leave();
    }

    /// Whether a correction has had all its iterations.
    pub(crate) fn is_spent(&self) -> bool {
        let limit = self.suspended.as_ref().and_then(|(_, terms)| terms.last_iteration);
        limit.is_some_and(|limit| self.outer_iterations() >= limit)
    }

    fn leave(&mut self) -> Option<Iterate<'_, T>> {
        if let Some(log) = self.monitor.set_aside.take() {
            self.monitor.log = log;
        }
        let (own, _) = self.suspended.take()?;
        Some(std::mem::replace(&mut self.iterate, own))
    }

    /// What a residual of this `norm` is, as a share of `‖b‖`.
    pub(crate) fn relative(&self, norm: f64) -> f64 {
        let share = self.iterate.relative(norm);
        self.suspended.as_ref().map_or(share, |(own, terms)| own.relative(share * terms.norm))
    }

    /// [`record`](Self::record) for a method that puts off moving `x`. If the observer or the
    /// checkpoint wants the iterate, `catch_up` makes the move on a copy.
    #[must_use]
    pub(crate) fn record_ahead(
        &mut self,
        estimate: f64,
        catch_up: &mut dyn FnMut(&mut Reliable<[T]>),
    ) -> Option<Status> {
        let relative = self.relative(estimate);
        self.monitor.record(relative, &mut || {
            let mut x = self.iterate.x.to_vec();
            catch_up(Reliable::from_mut(&mut x[..]));
            let Some((own, terms)) = &self.suspended else { return x };
            if let Some(partition) = &terms.partition {
                let d = std::mem::replace(&mut x, vec![T::zero(); own.x.len()]);
                partition.restore(&d, &mut x);
            }
            Reliable::from_mut(&mut x[..]).axpy(T::one(), &own.x);
            x
        })
    }
}
