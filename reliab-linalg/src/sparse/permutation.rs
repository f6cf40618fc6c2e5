//! A matrix with its unknowns in another order.

use reliab_core::Vector;

use crate::kernel::prefetch;
use crate::team::{Chunks, Split};
use crate::{Csr, Error, Scalar, fallible, interrupt};

/// Rows are fetched so far ahead of their use, so that their misses of the cache overlap.
const AHEAD: usize = 8;

impl<T: Scalar> Csr<T> {
    /// The square matrix whose row and column `k` are row and column `order[k]` of this one.
    ///
    /// # Panics
    ///
    /// If `order` is no permutation of the rows.
    pub fn permuted(&self, order: &[u32]) -> Result<Self, Error> {
        let size = self.square_size()?;
        let (mut places, mut offsets) =
            (fallible::filled(size, u32::MAX)?, fallible::zeros(size + 1)?);
        for (k, &i) in order.iter().enumerate() {
            places[i as usize] = k as u32;
            offsets[k + 1] = offsets[k] + self.row(i as usize).0.len();
        }
        assert!(!places.contains(&u32::MAX), "the order leaves out a row");
        let (mut indices, mut values) =
            (fallible::zeros(self.nonzeros())?, Vector::try_zeros(self.nonzeros())?);
        let parts = (Split::new(&mut indices), Split::new(&mut values));
        let ahead = |k: usize| order[k.min(size - 1)] as usize;
        let done = Chunks::of(size).map(|rows| {
            let mut keys = Vec::new();
            for k in rows {
                prefetch(&self.offsets()[ahead(k + 4 * AHEAD)..][..1]);
                prefetch(self.row(ahead(k + AHEAD)).0);
                prefetch(self.row(ahead(k + AHEAD)).1);
                let ((columns, entries), span) = (self.row(ahead(k)), offsets[k]..offsets[k + 1]);
                fallible::reserve(&mut keys, columns.len())?;
                // The new column and the old position, as one number.
                let key = |(&j, at): (&u32, u64)| u64::from(places[j as usize]) << 32 | at;
                keys.extend(columns.iter().zip(0..).map(key));
                keys.sort_unstable();
                // SAFETY: the rows follow one another, and each is in one chunk.
                let (indices, values) = unsafe { (parts.0.part(span.clone()), parts.1.part(span)) };
                for ((index, value), key) in indices.iter_mut().zip(values).zip(keys.drain(..)) {
                    (*index, *value) = ((key >> 32) as u32, entries[key as u32 as usize]);
                }
            }
            Ok(())
        });
        done.into_iter().collect::<Result<(), Error>>().and_then(|()| interrupt::poll())?;
        Self::from_storage(size, size, offsets, indices, values)
    }
}
