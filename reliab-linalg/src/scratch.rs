//! Work vectors for operators, which get only a shared reference to themselves.

use std::any::Any;
use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use reliab_core::{At, Level, Number, OutOfMemory, Vector};

/// Lends an [`Operator`](crate::Operator) work vectors at the level of its product.
///
/// It allocates only when it has no idle vector of that level, type and size. Calls may nest, and
/// come from several threads. A clone starts with no vectors.
///
/// ```
/// use reliab_core::{At, Failable, Level, Reliable};
/// use reliab_linalg::{Apply, Csr, Operator, Scratch};
///
/// /// A², which is never formed.
/// #[derive(Failable)]
/// struct Square {
///     a: Csr<f64>,
///     #[failable(structure)]
///     scratch: Scratch,
/// }
///
/// impl Operator<f64> for Square {
///     fn dimensions<L: Level>(square: &At<L, Self>) -> (usize, usize) {
///         square.fields().a.shape()
///     }
///
///     fn multiply<L: Level>(square: &At<L, Self>, x: &At<L, [f64]>, y: &mut At<L, [f64]>) {
///         let parts = square.fields();
///         parts.scratch.with(x.len(), |ax| {
///             Csr::multiply(parts.a, x, ax);
///             Csr::multiply(parts.a, ax, y);
///         });
///     }
/// }
///
/// let square = Square { a: Csr::from_diagonal(&[2.0, 3.0])?, scratch: Scratch::new() };
/// let mut y = Reliable::new([0.0; 2]);
/// Reliable::new(square).apply(&Reliable::new([1.0; 2]), &mut y);
/// assert_eq!(*y, [4.0, 9.0]);
/// # Ok::<(), reliab_linalg::Error>(())
/// ```
#[derive(Default)]
pub struct Scratch {
    /// Each is an `At<L, Vector<T>>` or a bare `Vector<T>`, so none ever changes its level.
    idle: Mutex<Vec<Box<dyn Any + Send>>>,
}

impl Scratch {
    /// Scratch that has no memory yet.
    pub const fn new() -> Self {
        Self { idle: Mutex::new(Vec::new()) }
    }

    /// Runs `work` on `len` zeros.
    ///
    /// # Panics
    ///
    /// If the memory is refused.
    pub fn with<L: Level, T: Number, R>(
        &self,
        len: usize,
        work: impl FnOnce(&mut At<L, [T]>) -> R,
    ) -> R {
        let mut vector = self.take::<At<L, Vector<T>>>().unwrap_or_default();
        if vector.len() < len {
            *vector = At::from(Vector::zeros(len));
        } else {
            vector[..len].fill(T::zero());
        }
        let result = work(&mut vector[..len]);
        self.idle().push(vector);
        result
    }

    /// Scratch whose first call of [`unzeroed`](Self::unzeroed) needs no more memory.
    pub fn with_room<T: Number>(len: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { idle: Mutex::new(vec![Box::new(Vector::<T>::try_zeros(len)?)]) })
    }

    /// For a kernel, which writes each entry before it reads it. These vectors have no level, so
    /// [`with`](Self::with) never lends them.
    pub fn unzeroed<T: Number>(&self, len: usize, work: impl FnOnce(&mut [T])) {
        let mut vector = self.take::<Vector<T>>().unwrap_or_default();
        if vector.len() < len {
            *vector = Vector::zeros(len);
        }
        work(&mut vector[..len]);
        self.idle().push(vector);
    }

    fn take<V: Any>(&self) -> Option<Box<V>> {
        let mut idle = self.idle();
        let latest = idle.iter().rposition(|vector| vector.is::<V>())?;
        idle.remove(latest).downcast().ok()
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Box<dyn Any + Send>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Scratch {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl fmt::Debug for Scratch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Scratch(..)")
    }
}
