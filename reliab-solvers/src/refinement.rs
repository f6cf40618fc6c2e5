//! Iterative refinement.

use reliab_core::{Failable, Refreshable};
use reliab_linalg::{Operator, Scalar, VectorOps};

use crate::accuracy::solve_with;
use crate::builder::setters;
use crate::ft_gmres::REDUCED;
use crate::inner::{InnerGmres, InnerSolver};
use crate::outer::{Descent, Inner, Operands, Outer, Phases, run};
use crate::policy::{Policy, Step};
use crate::safeguards::Safeguards;
use crate::{Certifier, Error, Goal, Solution};

/// Iterations without progress after which a solve has stagnated.
pub(crate) const WINDOW: usize = 30;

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
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
    pub fn solve<'a, T: Scalar, A: Operator<T>, M: Failable>(
        &self,
        a: &mut Refreshable<A>,
        m: &mut Refreshable<M>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error>
    where
        I: InnerSolver<T, A, M>,
    {
        solve_with(a, goal.into(), &mut |a, certifier| {
            let (inner, phases) = ((&self.inner, self.steps, self.guarded), &mut Phases::default());
            let mut outer = Self::start(inner, (&mut **a, m), phases, certifier)?;
            run(&mut *outer, Policy::new(self.outer, WINDOW), certifier)
        })
    }

    /// The iteration from the certifier's `x`.
    pub(crate) fn start<'a, T: Scalar, A: Operands<T> + 'a, M: Failable>(
        (solver, steps, guarded): (&'a I, usize, bool),
        operands: (A, &'a mut Refreshable<M>),
        phases: &'a mut Phases,
        certifier: &Certifier<'_, T>,
    ) -> Result<Box<dyn Outer<T> + 'a>, Error>
    where
        I: InnerSolver<T, A::Working, M>,
    {
        let mut inner = Inner::new((solver, steps, Safeguards::ALL), operands, phases, certifier)?;
        let (mut descent, mut d) = (Descent::new(certifier), certifier.x().zeros_like());
        let mut missed = false;
        Ok(Box::new(move |certifier: &mut Certifier<'_, T>| {
            let norm = certifier.residual_norm();
            let attempt = inner.correct(certifier, 0.0, &mut d)?; // d ≈ A⁻¹r / ‖r‖
            let (a, mut reduction) = (inner.a.get(), 1.0);
            let stop = certifier.iteration(|certifier| {
                if guarded {
                    descent.step(a, certifier, &mut d[..]); // x += t d, if ‖b − Ax‖ falls
                } else {
                    certifier.x_mut().axpy(T::from_f64(norm), &d); // x += ‖r‖ d
                    if !certifier.certify(a).is_finite() {
                        certifier.rewind(a);
                    }
                    certifier.keep_last();
                }
                reduction = certifier.residual_norm() / norm;
                // After two misses the inner solver may be no use at all.
                if guarded && missed && reduction >= REDUCED {
                    descent.along_residual(a, certifier);
                }
            });
            missed = reduction >= REDUCED;
            let (faulty, overclaimed) = (attempt.alarmed && missed, attempt.overclaimed(reduction));
            Ok(Step { faulty, overclaimed, ..certifier.step(stop) })
        }))
    }
}
