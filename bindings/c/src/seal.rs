//! Checksums and parity for the application's own arrays, which are mended in place.

use std::ffi::{c_int, c_void};
use std::ptr::NonNull;

use reliab_core::failable::{Format, Visitor, VisitorMut};
use reliab_core::{Failable, Protected};

use crate::boundary::{array, catch, create, pointer};

/// Checksums and parity for an array of the application's, in about 3% of its size.
pub struct reliab_seal(Protected<Bytes>);

struct Bytes(NonNull<[u8]>);

// SAFETY: the header lets one call at a time use the array.
unsafe impl Send for Bytes {}
// SAFETY: as above.
unsafe impl Sync for Bytes {}

// SAFETY: both visits report the one run, which is read for nothing else.
unsafe impl Failable for Bytes {
    fn visit(&self, visitor: &mut Visitor<'_>) {
        // SAFETY: the header has the array outlast the seal.
        visitor(Format::Integer(1), unsafe { self.0.as_ref() });
    }

    fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
        // SAFETY: as above, and nothing else uses it during a check.
        visitor(Format::Integer(1), unsafe { self.0.as_mut() });
    }
}

/// Sets `*seal` to a seal on the `len` bytes at `data`, which must be writable and outlast it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_seal_new(
    data: *mut c_void,
    len: usize,
    seal: *mut *mut reliab_seal,
) -> c_int {
    let make = || Ok(reliab_seal(Protected::try_new(Bytes(array("data", data.cast(), len)?))?));
    // SAFETY: by the header's contract.
    unsafe { create("seal", seal, make) }
}

/// Undoes any change of the sealed bytes. Returns 0 if there was none, 1 if they have been mended,
/// or else `RELIAB_ERROR_CORRUPTED`. No other thread may use them or the seal meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_seal_check(seal: *mut reliab_seal) -> c_int {
    let mended = catch(|| {
        // SAFETY: by the header's contract.
        let sealed = &mut unsafe { pointer("seal", seal)?.as_mut() }.0;
        // Damage to the seal alone is no change of the bytes.
        Ok(sealed.differs_from(sealed.unchecked()) && sealed.mend()?)
    });
    mended.map_or_else(|code| code, c_int::from)
}

/// Frees a seal, and leaves its bytes as they are. Null is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_seal_free(seal: *mut reliab_seal) {
    if !seal.is_null() {
        // SAFETY: it came from `create`.
        drop(unsafe { Box::from_raw(seal) });
    }
}
