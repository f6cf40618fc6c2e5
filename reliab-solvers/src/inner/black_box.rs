//! Existing code over plain slices as the inner solver.

use std::fmt;

use reliab_core::{Exposed, Failable, Unreliable, phase};
use reliab_linalg::Scalar;

use super::{InnerSolver, Request};
use crate::Error;

/// An inner solver that is a closure over plain slices: `solve(a, m, q, z)` sets `z ≈ A⁻¹q`, where
/// `a` and `m` are the exposed operators and `z` starts as zero.
///
/// The closure sees bare unreliable values, so making one is an endorsement, which the audit lists
/// with its reason. Each call counts as one step.
#[derive(Clone, Copy)]
pub struct BlackBox<F>(F);

impl<F> BlackBox<F> {
    /// Wraps `solve`.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    pub fn new<T, A, M>(reason: &'static str, solve: F) -> Self
    where
        F: Fn(&A, &M, &[T], &mut [T]) + Sync,
    {
        let _ = reason;
        Self(solve)
    }
}

impl<T: Scalar, A: Failable, M: Failable, F: Fn(&A, &M, &[T], &mut [T]) + Sync> InnerSolver<T, A, M>
    for BlackBox<F>
{
    type Scratch = ();

    fn scratch(&self, _: usize, _: usize) -> Result<(), Error> {
        Ok(())
    }

    fn solve(
        &self,
        (a, m): (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        _: &Request<'_>,
        (): &mut (),
    ) -> Unreliable<f64> {
        z.fill(T::zero());
        phase::step((&mut *a, &mut *m, &mut *z));
        (self.0)(
            a.endorse_ref("a black box reads the plain matrix"),
            m.endorse_ref("a black box reads the plain preconditioner"),
            q.endorse_ref("a black box reads a plain slice"),
            z.endorse_mut("a black box writes a plain slice, which stays unreliable"),
        );
        phase::computed(phase::Operation::Kernel, z);
        Unreliable::new(f64::NAN)
    }
}

impl<F> fmt::Debug for BlackBox<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("BlackBox(..)")
    }
}
