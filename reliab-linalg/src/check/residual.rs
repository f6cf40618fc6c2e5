//! The test that a vector solves a system.

use reliab_core::check::{Check, Compose, Finite, Rejected};
use reliab_core::value::Sequence;
use reliab_core::{Reliable, Vector};

use super::fits;
use crate::{Apply, Operator, Scalar, VectorOps};

/// Accepts `x` if `‖b − A x‖ ≤ rtol·‖b‖`, computed reliably, and in twice the precision if the
/// operator can. With a distributed operator, every process must run it.
///
/// ```
/// use reliab_core::Unreliable;
/// use reliab_linalg::{Csr, check::Residual};
///
/// let a = Csr::from_dense(&[[2.0, 0.0], [1.0, 1.0]])?;
/// let solves = Residual::new(&a, &[2.0, 3.0], 1e-12);
/// assert!(Unreliable::new([1.0, 2.0]).promote(&solves).is_ok());
/// assert!(Unreliable::new([1.0, 2.1]).promote(&solves).is_err());
/// # Ok::<(), reliab_linalg::Error>(())
/// ```
#[derive(Debug)]
pub struct Residual<'a, A, T> {
    a: &'a A,
    b: &'a [T],
    rtol: f64,
}

impl<'a, T: Scalar, A: Operator<T>> Residual<'a, A, T> {
    /// The test against the pristine `a` and `b`.
    pub fn new(a: &'a A, b: &'a [T], rtol: f64) -> Self {
        Self { a, b, rtol }
    }
}

impl<A, T> Compose for Residual<'_, A, T> {}

impl<T: Scalar, A: Operator<T>, S: Sequence<Item = T> + ?Sized> Check<S> for Residual<'_, A, T> {
    fn check(&self, value: &mut S) -> Result<(), Rejected> {
        let (a, b) = (Reliable::from_ref(self.a), Reliable::from_ref(self.b));
        let (x, (rows, columns)) = (value.items_mut(), a.shape());
        fits("the right-hand side", b.len(), rows)?;
        fits("it", x.len(), columns)?;
        let mut r = Reliable::new(Vector::zeros(rows));
        if !self.a.precise_residual(x, self.b, &mut r) {
            a.apply(Reliable::from_ref(x), &mut r);
            r.combine(-T::one(), [(T::one(), b)]);
        }
        // The residual does not see an entry whose column is empty. Spoiling the norm, instead of
        // returning, keeps all processes to one verdict.
        let local = if Finite.check(x).is_ok() { *r.norm() } else { f64::NAN };
        let space = self.a.space();
        let residual = *space.whole_norm(Reliable::new(local));
        let bound = self.rtol * *space.norm(b);
        if residual.is_finite() && residual <= bound {
            Ok(())
        } else {
            let reason = format!("its residual is {residual:.2e}, and the bound is {bound:.2e}");
            Err(Rejected::new(reason))
        }
    }
}
