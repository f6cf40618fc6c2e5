//! Iterative refinement.

use reliab_core::{Failable, Refreshable};
use reliab_linalg::{Operator, Scalar, VectorOps};

use crate::builder::setters;
use crate::ft_gmres::{Operands, Review};
use crate::inner::{InnerGmres, InnerSolver};
use crate::outer::{Descent, Guest, Watch};
use crate::{Certifier, Error, Goal, Solution, Status};

/// Iterations without progress after which a solve has stagnated.
const PATIENCE: usize = 30;

/// An iteration that leaves this share of the residual is a miss.
const MISS: f64 = 1.0 - 1e-5;

/// Iterative refinement: unreliable solves for a correction, a reliable residual, and a reliable
/// test of each correction. One is scaled to minimise the residual, and kept only if the
/// recomputed residual has fallen.
///
/// It keeps no basis, so each inner solve has to make progress by itself. Where one may not,
/// [`FtGmres`](crate::FtGmres) is stronger.
///
/// Wilkinson, *Rounding errors in algebraic processes* (1963).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Refinement<I = InnerGmres> {
    inner: I,
    outer: usize,
    steps: usize,
    guarded: bool,
}

impl Default for Refinement {
    fn default() -> Self {
        Self::new()
    }
}

impl Refinement {
    /// At most 1,000 corrections of at most 50 GMRES steps, guarded.
    pub const fn new() -> Self {
        Self { inner: InnerGmres, outer: 1000, steps: 50, guarded: true }
    }
}

impl<I> Refinement<I> {
    /// Uses another inner solver.
    pub fn inner<J>(self, inner: J) -> Refinement<J> {
        Refinement { inner, outer: self.outer, steps: self.steps, guarded: self.guarded }
    }

    setters! {
        /// Stops after this many corrections.
        outer(iterations: usize);
        /// Allows an inner solve this many steps, from 1 to 10,000.
        steps(steps: usize);
        /// With `false` it is the textbook method, which adds every correction and returns the
        /// last iterate. One late fault can then undo all the work. The report stays true.
        guarded(guarded: bool);
    }

    /// Solves `A x = b`. The inner solves see `a` and the preconditioner `m` exposed to faults.
    pub fn solve<'a, T: Scalar, A: Operator<T>, M: Failable>(
        &self,
        a: &mut Refreshable<A>,
        m: &mut Refreshable<M>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error>
    where
        I: InnerSolver<T, A, M>,
    {
        let mut certifier = Certifier::new(a.try_get()?, goal)?;
        let status = self.iterate(a, m, &mut certifier, &mut |_| true)?;
        Ok(certifier.finish(status))
    }

    /// Iterates from the certifier's `x`, for as long as `persist` agrees after each correction.
    pub(crate) fn iterate<T: Scalar, A: Operands<T>, M: Failable>(
        &self,
        a: &mut A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
        persist: &mut dyn FnMut(&Review) -> bool,
    ) -> Result<Status, Error>
    where
        I: InnerSolver<T, A::Working, M>,
    {
        let mut guest = Guest::new(&self.inner, self.steps, certifier)?;
        guest.introduce(&self.inner, (a.working(), m), certifier)?;
        let (mut descent, mut d) = (Descent::new(certifier), certifier.x().zeros_like());
        let (mut watch, mut missed) = (Watch::new(certifier, self.outer, PATIENCE), false);
        let status = loop {
            if let Some(status) = watch.verdict(certifier) {
                break status;
            }
            let norm = certifier.residual_norm();
            let visit = guest.solve(&self.inner, (&mut *a, m), certifier, 0.0, &mut d)?; // d ≈ A⁻¹r / ‖r‖
            let (a, mut reduction) = (a.get(), 1.0);
            let stop = certifier.iteration(|certifier| {
                if self.guarded {
                    descent.step(a, certifier, &mut d[..]); // x += t d, if ‖b − Ax‖ falls
                } else {
                    certifier.x_mut().axpy(T::from_f64(norm), &d); // x += ‖r‖ d
                    if !certifier.certify(a).is_finite() {
                        certifier.rewind(a);
                    }
                }
                reduction = certifier.residual_norm() / norm;
                // After two misses the inner solver may be no use at all.
                if self.guarded && missed && reduction >= MISS {
                    descent.along_residual(a, certifier);
                }
            });
            missed = reduction >= MISS;
            let review = Review {
                estimate: certifier.residual_norm(),
                faulty: visit.alarmed && missed,
                overclaimed: reduction > f64::max(0.1, 3.0 * visit.claim),
            };
            let impatient = self.guarded && !persist(&review);
            if let Some(status) = stop.or(impatient.then_some(Status::Stagnated)) {
                break status;
            }
        };
        if !self.guarded {
            certifier.keep_last();
        }
        Ok(status)
    }
}
