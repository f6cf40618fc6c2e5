//! Another process as the inner solver.

use reliab_core::worker::Worker;
use reliab_core::{Exposed, Failable, Unreliable, phase};
use reliab_linalg::Scalar;

use super::{InnerSolver, Request};
use crate::Error;

/// The worker is given `q` and answers with `z ≈ A⁻¹q`, from a matrix of its own. Each call counts as
/// one step, and one that fails gives `z = 0`, from which the outer iteration recovers.
impl<T: Scalar, A: Failable, M: Failable> InnerSolver<T, A, M> for &Worker<T> {
    type Scratch = ();

    fn scratch(&self, _: usize, _: usize) -> Result<(), Error> {
        Ok(())
    }

    fn solve(
        &self,
        _: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        _: &Request<'_>,
        (): &mut (),
    ) -> Unreliable<f64> {
        phase::step(&mut *z);
        if self.call(q, z).is_err() {
            z.fill(T::zero());
        }
        phase::computed(phase::Operation::Kernel, z);
        Unreliable::new(f64::NAN)
    }
}
