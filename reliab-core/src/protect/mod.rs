//! Reliable data in memory that is not: checksums find damage, and parity mends it.
//!
//! ```
//! use reliab_core::Protected;
//!
//! let mut table = Protected::new(vec![1.0; 100_000]);
//! table.update(|table| table[7] = 2.0)?;
//! assert_eq!(table.check()?[7], 2.0); // verified, and mended if need be
//! assert!(table.overhead_bytes() < table.bytes() / 25);
//! # Ok::<(), reliab_core::protect::Corrupted>(())
//! ```

pub(crate) mod checksum;
pub(crate) mod code;
mod mend;
pub(crate) mod scatter;
mod seal;

use std::fmt;

pub use checksum::Digest;
pub(crate) use seal::{Scope, Seal};

use crate::failable::Failable;
use crate::memory::OutOfMemory;
use crate::structure::Patch;
use crate::value::{At, Reliable};

/// Data has been damaged beyond repair.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("protected data is damaged beyond repair: {0}")]
#[non_exhaustive]
pub struct Corrupted(Cause);

impl Corrupted {
    pub(crate) const LENGTH: Self = Self(Cause::Length);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
enum Cause {
    #[error("it does not match its checksums, and parity cannot restore it")]
    Bytes,
    #[error("its size is not what it was when it was sealed")]
    Length,
}

/// Data whose values and [structure](trait@crate::Structure) are sealed with checksums and parity.
///
/// A check gives the data as it was sealed, or an error. It mends any single flip, any lost page, any
/// burst of up to about 3% of the data, and scattered flips unless a great many fall close together.
/// The seal takes 3 to 4% more memory, and at least a page or the data's own size.
///
/// `Protected<Cow<_>>` guards borrowed data, and makes a copy only when it has to mend it.
///
/// After [`install_handler`](crate::memory::install_handler), an error that the hardware reports in
/// a page that it owns is survived too.
///
/// The pointers and the lengths of containers are not sealed. A damaged length is an error, and a
/// damaged pointer may end the process.
pub struct Protected<T> {
    seal: Seal,
    value: T,
}

impl<T: Failable> Protected<T> {
    /// Seals `value`.
    ///
    /// # Panics
    ///
    /// If the memory is refused; [`try_new`](Self::try_new) returns that as an error.
    pub fn new(value: T) -> Self {
        Self::try_new(value).unwrap_or_else(|refused| panic!("{refused}"))
    }

    /// Seals `value`.
    pub fn try_new(value: T) -> Result<Self, OutOfMemory> {
        let mut sealed = Self { seal: Seal::default(), value };
        sealed.seal.renew(Scope::Both, &sealed.value)?;
        Ok(sealed)
    }

    /// The data as it was sealed. This reads it once, and mends it, its checksums and its parity.
    ///
    /// A fault may strike while the result is in use. To trust what was computed from it, check
    /// again afterwards, and compute again if [`Tally::repairs`](crate::meter::Tally) has grown.
    pub fn check(&mut self) -> Result<&Reliable<T>, Corrupted> {
        self.seal.repair(Scope::Both, &mut self.value)?;
        Ok(At::wrap_ref(&self.value))
    }

    /// The data as it is now, damaged or not.
    #[inline]
    pub fn unchecked(&self) -> &T {
        &self.value
    }

    /// Checks the data, changes it, and seals it again. If `change` panics, the old seal stays.
    ///
    /// # Panics
    ///
    /// If the data changes its size, and the memory for the new seal is refused.
    pub fn update<R>(&mut self, change: impl FnOnce(&mut T) -> R) -> Result<R, Corrupted> {
        self.check()?;
        Ok(self.change(change))
    }

    /// [`update`](Self::update) with no check, for a change that writes all of the data.
    pub fn overwrite(&mut self, change: impl FnOnce(&mut T)) {
        self.change(change);
    }

    fn change<R>(&mut self, change: impl FnOnce(&mut T) -> R) -> R {
        self.seal.release();
        let result = change(&mut self.value);
        self.seal.renew(Scope::Both, &self.value).unwrap_or_else(|refused| panic!("{refused}"));
        result
    }

    /// The data, after a check.
    pub fn into_inner(mut self) -> Result<T, Corrupted> {
        self.check()?;
        Ok(self.value)
    }

    /// The data as it is now, damaged or not.
    pub fn into_unchecked(self) -> T {
        self.value
    }

    /// The digest of the data as it was sealed. This does not read the data.
    pub fn digest(&self) -> Digest {
        self.seal.digest()
    }

    /// The bytes of values and of structure that are sealed.
    pub fn bytes(&self) -> usize {
        self.digest().len()
    }

    /// The bytes of checksums and parity.
    pub fn overhead_bytes(&self) -> usize {
        self.seal.size()
    }

    /// For tests: flips the bits of `flips` from `offset` on. Borrowed data is copied first.
    ///
    /// # Safety
    ///
    /// Until it is mended, no code that needs the structure to be valid may use the data.
    #[doc(hidden)]
    pub unsafe fn damage(&mut self, target: Target, offset: usize, flips: &[u8]) {
        self.seal.release();
        match target {
            Target::Values => Scope::Values.flip(&mut self.value, offset, flips),
            Target::Structure => Scope::Structure.flip(&mut self.value, offset, flips),
            Target::Seal => self.seal.damage(&mut Patch::new(offset, flips)),
            Target::Backup => {}
        }
    }
}

/// What a test damages. Bytes past its end are left out.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Values,
    Structure,
    /// The checksums, the parity, and the 48 bytes of the digest's copies.
    Seal,
    /// The copy that a `Refreshable` has in memory.
    Backup,
}

impl<T: fmt::Debug> fmt::Debug for Protected<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Protected").field(&self.value).finish()
    }
}
