//! A seal in memory of its own, for the values or the structure of some data, or for both.

use super::checksum::{Digest, LARGEST_BLOCK, Voted, scan};
use super::code::Code;
use super::lasting::Mending;
use super::mend::Mended;
use super::{Cause, Corrupted, Scope};
use crate::failable::Failable;
use crate::memory::{self, OutOfMemory, Vector, Watch};
use crate::meter;
use crate::structure::Patch;

/// It must be dropped before its data, and [released](Self::release) before that changes.
pub(crate) struct Seal {
    watch_data: Watch,
    watch_bytes: Watch,
    digest: Voted,
    /// Checksums and parity. Empty data needs none.
    bytes: Option<Vector<u8>>,
    coarse: bool,
}

impl Default for Seal {
    fn default() -> Self {
        let (watch_data, watch_bytes) = Default::default();
        Self {
            watch_data,
            watch_bytes,
            digest: Voted::new(Digest::EMPTY),
            bytes: None,
            coarse: false,
        }
    }
}

impl Seal {
    /// A seal with the blocks that are quickest to check. Its digest is not [`Digest::of`] its data.
    pub(crate) fn coarse() -> Self {
        Self { coarse: true, ..Self::default() }
    }

    fn code(&self, len: usize) -> Code {
        match self.coarse {
            true => Code::with_block(len, LARGEST_BLOCK, memory::page_size()),
            false => Code::new(len, memory::page_size()),
        }
    }

    /// Seals the data as it is now, in the same memory if its size is the same.
    pub(crate) fn renew(&mut self, scope: Scope, data: &dyn Failable) -> Result<(), OutOfMemory> {
        let code = self.code(scope.len(data));
        self.release();
        if self.size() != code.seal_len() {
            self.watch_bytes.disarm();
            self.bytes = None;
            self.bytes = Some(Vector::try_zeros(code.seal_len())?);
        }
        let bytes = self.bytes.as_deref_mut().unwrap_or_default();
        self.digest = Voted::new(code.encode(&|visitor| scope.runs(data, visitor), bytes));
        meter::refreshed(code.len);
        self.watch(scope, data);
        Ok(())
    }

    /// Lets the handler for memory errors, if there is one, replace pages of the data and the seal.
    pub(crate) fn watch(&mut self, scope: Scope, data: &dyn Failable) {
        let code = self.code(self.digest.get().len());
        if let Some(bytes) = &self.bytes {
            self.watch_bytes.arm_redundant(bytes);
            self.watch_data.arm_sealed(scope, data, code, bytes);
        }
    }

    /// The data is about to change or to move, so the handler must not rebuild it.
    pub(crate) fn release(&mut self) {
        self.watch_data.disarm();
    }

    /// Counts the handler's repairs of the data, and says whether it has zeroed a page of the seal.
    pub(crate) fn take_losses(&mut self) -> bool {
        meter::repaired(self.watch_data.take_losses());
        self.watch_bytes.take_losses() > 0
    }

    /// Verifies the data and the seal, and mends both. Repairs of the seal are counted here, and
    /// the result is the number of the data's blocks that were mended.
    pub(crate) fn check(
        &mut self,
        scope: Scope,
        data: &mut dyn Failable,
    ) -> Result<usize, Corrupted> {
        let digest = self.digest.mend();
        let code = self.code(digest.len());
        if scope.len(data) != digest.len() || code.seal_len() != self.size() {
            return Err(Corrupted(Cause::Length));
        }
        let bytes = self.bytes.as_deref_mut().unwrap_or_default();
        meter::refreshed(code.len);
        let mut mended = Mended::default();
        if code.compare(&|visitor| scope.runs(data, visitor), bytes, &mut |_| {}) != (digest, 0) {
            self.watch_data.disarm();
            mended = code.mend(&mut Mending::new(scope, data), bytes, digest)?;
            // A stuck cell in the seal has undone its repair.
            if mended.seal > 0 && memory::retirement::test(bytes) > 0 {
                code.mend(&mut Mending::new(scope, data), bytes, digest)?;
            }
            meter::repaired(mended.seal);
        }
        self.take_losses();
        self.watch(scope, data);
        Ok(mended.data)
    }

    /// Whether the data is as it was sealed.
    pub(crate) fn fits(&self, scope: Scope, data: &dyn Failable) -> bool {
        let (digest, runs) =
            (self.digest(), |visitor: &mut dyn FnMut(&[u8])| scope.runs(data, visitor));
        scan(&runs, self.code(digest.len()).block, &mut |_, _| {}, &mut |_, _| {}) == digest
    }

    /// [`check`](Self::check) for reliable data, all damage to which is news.
    pub(crate) fn repair(
        &mut self,
        scope: Scope,
        data: &mut dyn Failable,
    ) -> Result<(), Corrupted> {
        self.check(scope, data).map(meter::repaired).inspect_err(|_| meter::fault_detected())
    }

    pub(crate) fn digest(&self) -> Digest {
        self.digest.get()
    }

    /// The bytes of checksums and parity.
    pub(crate) fn size(&self) -> usize {
        self.bytes.as_ref().map_or(0, |bytes| bytes.len())
    }

    /// Passes the checksums, the parity and the copies of the digest to `patch`.
    pub(crate) fn damage(&mut self, patch: &mut Patch<'_>) {
        patch.apply(self.bytes.as_deref_mut().unwrap_or_default());
        patch.apply(self.digest.bytes_mut());
    }
}
