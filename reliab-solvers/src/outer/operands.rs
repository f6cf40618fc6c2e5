//! The matrix of the outer iteration, and the one that the inner solves see.

use reliab_core::store::StoreError;
use reliab_core::{Failable, Refreshable, Reliable};
use reliab_linalg::{Operator, Scalar};

/// Whether tier 2 can be read after a phase and its stores are sound, and its [bytes](Refreshable::bytes).
pub(crate) type Account = (Result<(), StoreError>, [usize; 3]);

pub(crate) trait Operands<T: Scalar> {
    type Pristine: Operator<T>;
    type Working: Failable;

    /// Whether A itself is tier-2 data.
    const IS_EXPOSED: bool = false;

    /// A, for the outer iteration.
    fn get(&self) -> &Reliable<Self::Pristine>;

    /// [`get`](Self::get), unless A's store has failed.
    fn try_get(&self) -> Result<&Reliable<Self::Pristine>, StoreError> {
        Ok(self.get())
    }

    /// Restores a damaged A from its store, and says whether it could.
    fn restore(&mut self) -> bool {
        false
    }

    /// The tier-2 matrix of the inner solves.
    fn working(&mut self) -> &mut Refreshable<Self::Working>;

    /// That of A and of `m`.
    fn account<M: Failable>(&mut self, m: &Refreshable<M>) -> Account {
        let (caught_up, a) = (self.catch_up(), self.working());
        let stores = a.store_error().or_else(|| m.store_error()).map_or(Ok(()), Err);
        let [of_a, of_m] = [a.bytes(), m.bytes()];
        (caught_up.and(stores), std::array::from_fn(|k| of_a[k] + of_m[k]))
    }

    /// Does any refresh that [`get`](Self::get) would do.
    fn catch_up(&self) -> Result<(), StoreError> {
        Ok(())
    }
}

/// One matrix serves both, as in the paper.
impl<T: Scalar, A: Operator<T>> Operands<T> for &mut Refreshable<A> {
    type Pristine = A;
    type Working = A;
    const IS_EXPOSED: bool = true;

    fn try_get(&self) -> Result<&Reliable<A>, StoreError> {
        Refreshable::try_get(self)
    }

    fn restore(&mut self) -> bool {
        self.check().is_ok()
    }

    fn get(&self) -> &Reliable<A> {
        Refreshable::get(self)
    }

    fn working(&mut self) -> &mut Refreshable<A> {
        self
    }

    fn catch_up(&self) -> Result<(), StoreError> {
        self.unchecked().map(|_| ())
    }
}

/// The inner solves have a copy in a faster format or precision.
pub(crate) struct WorkingCopy<'a, A, W> {
    pub(crate) pristine: &'a A,
    pub(crate) working: &'a mut Refreshable<W>,
}

impl<T: Scalar, A: Operator<T>, W: Failable> Operands<T> for WorkingCopy<'_, A, W> {
    type Pristine = A;
    type Working = W;

    fn get(&self) -> &Reliable<A> {
        Reliable::from_ref(self.pristine)
    }

    fn working(&mut self) -> &mut Refreshable<W> {
        self.working
    }
}
