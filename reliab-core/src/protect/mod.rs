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
#[cfg(any(test, not(feature = "std")))]
mod crc;
#[cfg(not(feature = "std"))]
mod inline;
#[cfg(feature = "std")]
mod lasting;
mod mend;
mod persist;
pub(crate) mod scatter;
mod scope;
#[cfg(feature = "std")]
mod seal;

use core::fmt;
use core::hint::black_box;

pub use checksum::Digest;
#[cfg(feature = "std")]
pub use lasting::is_repeating;
pub use persist::{ATTEMPTS, Attempt, Failures, panic_message, persist};
pub(crate) use scope::Scope;
#[cfg(feature = "std")]
pub(crate) use seal::Seal;

use crate::failable::Failable;
use crate::structure::Patch;
use crate::value::{At, Reliable};
use crate::{OutOfMemory, meter};

/// Data has been damaged beyond repair.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Corrupted(Cause);

impl Corrupted {
    pub(crate) const BYTES: Self = Self(Cause::Bytes);
    pub(crate) const LENGTH: Self = Self(Cause::Length);
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Cause {
    Bytes,
    Length,
    Attempts,
}

impl fmt::Display for Corrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = match self.0 {
            Cause::Bytes => "it does not match its checksums, and parity cannot restore it",
            Cause::Length => "its size is not what it was when it was sealed",
            Cause::Attempts => "every attempt to use it met new damage",
        };
        write!(f, "protected data is damaged beyond repair: {cause}")
    }
}

impl core::error::Error for Corrupted {}

/// The `ROOM` that [`Protected`] needs without `std`, for data of `len` bytes.
pub const fn room_for(len: usize) -> usize {
    code::Code::inline(len).seal_len()
}

const USUAL_ROOM: usize = room_for(32 << 10);

#[cfg(feature = "std")]
type SealIn<const ROOM: usize> = Seal;
#[cfg(not(feature = "std"))]
type SealIn<const ROOM: usize> = inline::Seal<ROOM>;

/// Data whose values and [structure](trait@crate::Structure) are sealed with checksums and parity.
///
/// A check gives the data as it was sealed, or an error. The data is cut into blocks of 512 to 4,096
/// bytes, each with a CRC-32. Every 32 blocks, taken from all over the data, share a block of parity.
/// That is 3 to 4% more memory, and at least a page or the data's own size.
///
/// | damage | a check |
/// |---|---|
/// | one flip, in the data, a checksum or the parity | always mends it |
/// | a lost page, or a burst of up to about 3% of the data | mends it |
/// | up to 12 flips or 8 words in blocks that share parity | mends them, unless two are at the same place in their blocks |
/// | more than that | gives [`Corrupted`]; a damaged block passes about once in 2³² times |
///
/// `Protected<Cow<_>>` guards borrowed data, and makes a copy only when it has to mend it.
///
/// After [`install_handler`](crate::memory::install_handler), an error that the hardware reports in
/// a page that it owns is survived too.
///
/// The pointers and the lengths of containers are not sealed. A damaged length is an error, and a
/// damaged pointer may end the process.
///
/// Without `std` the seal is `ROOM` bytes inside this struct, by default 1,288, which serve up to
/// 32 KiB of data. It mends a burst of 512 bytes or more. Up to 512 bytes are checked by comparing them
/// with their parity, which is a copy, so the same flip in both passes. With `std`, `ROOM` takes no memory.
pub struct Protected<T, const ROOM: usize = USUAL_ROOM> {
    seal: SealIn<ROOM>,
    value: T,
    /// [`UNSEALED`] if protection is off.
    mode: u8,
}

/// These differ in every bit, so that no flip turns protection off.
const SEALED: u8 = 0;
const UNSEALED: u8 = !SEALED;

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
        Self::seal(value)
    }

    /// Seals `value` if `protect`. If not, it is only held: every check passes, and costs nothing.
    pub fn sealed_if(protect: bool, value: T) -> Result<Self, OutOfMemory> {
        if protect { Self::seal(value) } else { Ok(Self::holding(UNSEALED, value)) }
    }
}

impl<T: Failable, const ROOM: usize> Protected<T, ROOM> {
    /// Seals `value` in a room of another size. One that is too small for `T` does not compile.
    ///
    /// ```
    /// use reliab_core::protect::{Protected, room_for};
    ///
    /// let mut gains = Protected::<_, { room_for(24) }>::with_room([1.0, 0.5, 0.1])?;
    /// assert_eq!(gains.check()?[1], 0.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_room(value: T) -> Result<Self, OutOfMemory> {
        const { assert!(room_for(size_of::<T>()) <= ROOM, "the room is too small: see `room_for`") };
        Self::seal(value)
    }

    fn holding(mode: u8, value: T) -> Self {
        Self { seal: SealIn::<ROOM>::default(), value, mode }
    }

    fn is_sealed(&self) -> bool {
        self.mode != UNSEALED
    }

    fn seal(value: T) -> Result<Self, OutOfMemory> {
        let mut sealed = Self::holding(SEALED, value);
        sealed.seal.renew(Scope::Both, &sealed.value)?;
        Ok(sealed)
    }

    /// The data as it was sealed. This reads it once, and mends it, its checksums and its parity.
    ///
    /// A fault may strike while the result is in use, which [`compute`](Self::compute) allows for.
    pub fn check(&mut self) -> Result<&Reliable<T>, Corrupted> {
        if self.is_sealed() {
            self.seal.repair(Scope::Both, &mut self.value)?;
        }
        Ok(At::wrap_ref(&self.value))
    }

    /// [`check`](Self::check), which says whether it mended the data or its seal. If not, what was
    /// computed from the data since the last check stands.
    pub fn mend(&mut self) -> Result<bool, Corrupted> {
        let before = meter::read().repairs;
        self.check()?;
        Ok(meter::read().repairs > before)
    }

    /// Checks the data, computes from it, and checks it again. If the second check has to mend
    /// anything, the result is dropped and `compute` runs again, up to [`ATTEMPTS`] times. With `std`,
    /// so it does after a panic that damage explains.
    ///
    /// ```
    /// let mut weights = reliab_core::Protected::new([0.5, 1.5]);
    /// assert_eq!(weights.compute(|weights| weights[0] * weights[1])?, 0.75);
    /// # Ok::<(), reliab_core::protect::Corrupted>(())
    /// ```
    pub fn compute<R>(&mut self, mut compute: impl FnMut(&T) -> R) -> Result<R, Corrupted> {
        self.check()?;
        persist(|| {
            // The barriers keep every read of the data between the two checks.
            let mut run = || black_box(compute(black_box(&self.value)));
            #[cfg(feature = "std")]
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(&mut run));
            #[cfg(not(feature = "std"))]
            let result = run();
            match self.mend() {
                Ok(true) => Attempt::Spoilt,
                Ok(false) => {
                    #[cfg(feature = "std")]
                    let result = result.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                    Attempt::Stands(Ok(result))
                }
                Err(corrupted) => Attempt::Stands(Err(corrupted)),
            }
        })?
    }

    /// Whether `data` differs from what was sealed. It may be a copy, or memory that was lent.
    pub fn differs_from<D: Failable + ?Sized>(&self, data: &D) -> bool {
        self.sealed_digest().is_some_and(|sealed| sealed != Digest::of(data))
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
        #[cfg(feature = "std")]
        self.seal.release();
        let result = change(&mut self.value);
        if self.is_sealed() {
            self.seal.renew(Scope::Both, &self.value).unwrap_or_else(|refused| panic!("{refused}"));
        }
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

    /// The digest of the data as it was sealed. This reads the data only if it has no seal.
    pub fn digest(&self) -> Digest {
        self.sealed_digest().unwrap_or_else(|| Digest::of(&self.value))
    }

    /// The digest of the data as it was sealed, [if it was](Self::sealed_if).
    pub fn sealed_digest(&self) -> Option<Digest> {
        self.is_sealed().then(|| self.seal.digest())
    }

    /// The bytes of values and of structure that are sealed.
    pub fn bytes(&self) -> usize {
        self.seal.digest().len()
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
    pub unsafe fn damage(&mut self, target: Target, offset: usize, flips: &[u8]) {
        #[cfg(feature = "std")]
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
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// The numbers.
    Values,
    /// Indices and the like.
    Structure,
    /// The checksums, the parity, and the 48 bytes of the digest's copies.
    Seal,
    /// The copy that a `Refreshable` has in memory.
    Backup,
}

impl<T: fmt::Debug, const ROOM: usize> fmt::Debug for Protected<T, ROOM> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Protected").field(&self.value).finish()
    }
}
