//! When an outer iteration should end.

use reliab_linalg::Scalar;

use crate::{Certifier, Status};

/// A new best residual is progress if it is below this share of the last that was.
const BETTER: f64 = 0.999;

/// A step is progress if its length in the energy norm is this share of that of all steps. The
/// residual of CG can stay above the first one for thousands of steps.
const LONG: f64 = 0.01;

pub(crate) struct Watch {
    limit: usize,
    patience: usize,
    first: usize,
    /// The iteration of the last progress, and the residual to beat.
    mark: (usize, f64),
    distance: f64,
    advanced: bool,
}

impl Watch {
    /// A solve has stagnated after `patience` iterations with no progress, or as many as came
    /// before them if that is more.
    pub(crate) fn new<T: Scalar>(
        certifier: &Certifier<'_, T>,
        limit: usize,
        patience: usize,
    ) -> Self {
        let first = certifier.outer_iterations();
        Self {
            limit,
            patience,
            first,
            mark: (first, certifier.best_norm()),
            distance: 0.0,
            advanced: false,
        }
    }

    /// Notes a step of this length in the energy norm.
    pub(crate) fn moved(&mut self, length: f64) {
        self.distance = self.distance.hypot(length);
        self.advanced |= length > LONG * self.distance;
    }

    /// A reason not to begin another iteration.
    pub(crate) fn verdict<T: Scalar>(&mut self, certifier: &Certifier<'_, T>) -> Option<Status> {
        let (now, best) = (certifier.outer_iterations(), certifier.best_norm());
        if certifier.converged() || now >= self.limit {
            return Some(Status::IterationLimit);
        }
        if std::mem::take(&mut self.advanced) || best < BETTER * self.mark.1 {
            self.mark = (now, best);
        }
        let allowed = self.patience.max(self.mark.0 - self.first);
        (now - self.mark.0 >= allowed && certifier.target() > 0.0).then_some(Status::Stagnated)
    }
}
