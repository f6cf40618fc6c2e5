//! The unreliable inner solvers of [`FtGmres`](crate::FtGmres) and the other nested methods.

mod bicgstab;
mod black_box;
mod built_in;
mod cg;
mod fgmres;
mod gmres;
mod single;
#[cfg(target_os = "linux")]
mod worker;

use reliab_core::{Exposed, Failable, Unreliable};
use reliab_linalg::Scalar;

pub use bicgstab::InnerBicgstab;
pub use black_box::BlackBox;
pub(crate) use built_in::BuiltInMethod;
pub use cg::InnerCg;
pub use fgmres::InnerFgmres;
pub use gmres::InnerGmres;
pub(crate) use single::EVEN_SPREAD;
pub use single::SinglePrecision;

use crate::Error;
pub use crate::krylov::Request;

/// Any method that approximates `A⁻¹q`. It runs in a sandboxed unreliable phase, and it may return
/// anything or panic: that costs time, never the answer.
pub trait InnerSolver<T: Scalar, A: Failable, M: Failable>: Sync {
    /// Memory that is kept from one inner solve to the next. A [`Workspace`](crate::Workspace) may
    /// pass it on to another solver with the same type of scratch.
    type Scratch: Send + 'static;

    /// The scratch for at most `steps` steps on vectors of `rows` entries.
    fn scratch(&self, rows: usize, steps: usize) -> Result<Self::Scratch, Error>;

    /// Sets `z ≈ A⁻¹q`, calling [`step`](reliab_core::phase::step) before each of its steps.
    /// Returns the `‖q − Az‖ / ‖q‖` that it believes it has reached, or NaN if it cannot say.
    ///
    /// The built-in solvers promote norms and inner products, and branch on them. So the audit lists
    /// a call of this as a promotion.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:finite scalars"))]
    fn solve(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        request: &Request<'_>,
        scratch: &mut Self::Scratch,
    ) -> Unreliable<f64>;

    /// Refuses operators that it cannot use on vectors of `rows` entries, before any solve.
    fn check(&self, a: &A, m: &M, rows: usize) -> Result<(), Error> {
        let _ = (a, m, rows);
        Ok(())
    }

    /// The value for [`Request::norm_bound`]. It is asked for once, outside any phase, on all
    /// processes together.
    fn norm_bound(&self, a: &A, m: &M) -> Option<f64> {
        let _ = (a, m);
        None
    }

    /// Fails if a product with `m` has, after a solve that raised an alarm.
    #[doc(hidden)]
    fn take_failure(&self, m: &M) -> Result<(), Error> {
        let _ = m;
        Ok(())
    }

    /// The bytes of scratch that a solve of `steps` steps uses, for the report.
    #[doc(hidden)]
    fn scratch_bytes(&self, rows: usize, steps: usize) -> usize {
        let _ = (rows, steps);
        0
    }

    /// Whether it makes use of [`Request::carry_on`].
    fn carries_on(&self) -> bool {
        false
    }

    /// The smallest reduction that is worth asking of one solve, given its precision.
    fn attainable(&self) -> f64 {
        T::EPSILON.powf(0.65)
    }
}
