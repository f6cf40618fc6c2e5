//! Operators that are closures.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use reliab_core::{At, Complex, Failable, Level};

use crate::kernel::{bare, bare_mut};
use crate::{Operator, Scalar};

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// A square operator that is a closure over plain slices.
///
/// The closure sees bare values, also in an unreliable phase, so making one is an endorsement,
/// which the audit lists with its reason. To avoid that, implement [`Operator`].
#[derive(Clone, Failable)]
pub struct MatrixFree<F> {
    #[failable(structure)]
    size: usize,
    #[failable(structure)]
    product: F,
    /// The first error of a closure that can fail. Clones share it.
    #[failable(structure)]
    failure: Option<Arc<Mutex<Option<Failure>>>>,
}

fn lock(failure: &Mutex<Option<Failure>>) -> MutexGuard<'_, Option<Failure>> {
    failure.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<F> MatrixFree<F> {
    /// The `size` by `size` operator for which `product(x, y)` sets `y = A x`.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    pub fn new<T: Scalar>(reason: &'static str, size: usize, product: F) -> Self
    where
        F: Fn(&[T], &mut [T]) + Send + Sync,
    {
        let _ = reason;
        Self { size, product, failure: None }
    }

    /// [`new`](Self::new) for a closure that can fail. A failed product is all NaN, and so is each
    /// later one, with no call of the closure, until [`take_failure`](Operator::take_failure) has
    /// given out the error.
    ///
    /// ```
    /// use reliab_core::Reliable;
    /// use reliab_linalg::{Apply, MatrixFree, Operator};
    ///
    /// let offline = |_: &[f64], _: &mut [f64]| Err("the device is offline");
    /// let a = Reliable::new(MatrixFree::fallible("a device's product", 1, offline));
    /// let mut y = Reliable::new([0.0]);
    /// a.apply(&Reliable::new([1.0]), &mut y);
    /// assert!(y[0].is_nan());
    /// assert_eq!(a.take_failure().unwrap().to_string(), "the device is offline");
    /// ```
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:endorse"))]
    pub fn fallible<T: Scalar, E: Into<Failure>>(
        reason: &'static str,
        size: usize,
        product: F,
    ) -> MatrixFree<impl Fn(&[T], &mut [T]) + Clone + Send + Sync + use<F, T, E>>
    where
        F: Fn(&[T], &mut [T]) -> Result<(), E> + Send + Sync,
    {
        let _ = reason;
        let (product, failure) = (Arc::new(product), Arc::new(Mutex::new(None)));
        let kept = Arc::clone(&failure);
        let product = move |x: &[T], y: &mut [T]| {
            if lock(&kept).is_none() {
                let Err(error) = product(x, y) else { return };
                lock(&kept).get_or_insert_with(|| error.into());
            }
            y.fill(T::narrow(Complex::new(f64::NAN, f64::NAN)));
        };
        MatrixFree { size, product, failure: Some(failure) }
    }
}

impl<T: Scalar, F: Fn(&[T], &mut [T]) + Send + Sync> Operator<T> for MatrixFree<F> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        (*a.fields().size, *a.fields().size)
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        (a.fields().product)(bare(x), bare_mut(y));
    }

    fn take_failure(&self) -> Option<Failure> {
        lock(self.failure.as_ref()?).take()
    }
}

impl<F> fmt::Debug for MatrixFree<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MatrixFree").field("size", &self.size).finish_non_exhaustive()
    }
}
