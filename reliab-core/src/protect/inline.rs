//! A seal in an array of fixed size, for programs with no allocator.

use super::checksum::{Digest, Voted};
use super::code::{Code, same};
use super::{Corrupted, Scope};
use crate::failable::Failable;
use crate::structure::Patch;
use crate::{OutOfMemory, meter};

pub(crate) struct Seal<const ROOM: usize> {
    digest: Voted,
    bytes: [u8; ROOM],
}

impl<const ROOM: usize> Default for Seal<ROOM> {
    fn default() -> Self {
        Self { digest: Voted::new(Digest::EMPTY), bytes: [0; ROOM] }
    }
}

impl<const ROOM: usize> Seal<ROOM> {
    /// Seals the data as it is now.
    pub(crate) fn renew(&mut self, scope: Scope, data: &dyn Failable) -> Result<(), OutOfMemory> {
        let code = Code::inline(scope.len(data));
        let bytes =
            self.bytes.get_mut(..code.seal_len()).ok_or(OutOfMemory::new(code.seal_len()))?;
        self.digest = Voted::new(code.encode(&|visitor| scope.runs(data, visitor), bytes));
        Ok(())
    }

    /// Verifies the data and the seal, and mends both.
    pub(crate) fn repair(
        &mut self,
        scope: Scope,
        data: &mut dyn Failable,
    ) -> Result<(), Corrupted> {
        let digest = self.digest.mend();
        if self.mirrors(scope, data, digest) {
            return Ok(());
        }
        let code = Code::inline(scope.len(data));
        let bytes = self.bytes.get_mut(..code.seal_len()).filter(|_| code.len == digest.len());
        let mended = bytes.ok_or(Corrupted::LENGTH);
        let mended = mended.and_then(|bytes| code.mend(&mut (scope, data), bytes, digest));
        let counted = mended.map(|mended| meter::repaired(mended.data + mended.seal));
        counted.inspect_err(|_| meter::fault_detected())
    }

    /// Whether the data is one block, and it and the seal are intact. The parity of one block is a
    /// copy with the same checksum, and comparing is far quicker than computing that.
    fn mirrors(&self, scope: Scope, data: &dyn Failable, digest: Digest) -> bool {
        let [a, b, c, d, e, f, g, h, ref copy @ ..] = self.bytes[..] else { return false };
        let mut expected = Digest::EMPTY;
        expected.push(u32::from_ne_bytes([a, b, c, d]), digest.len());
        if expected != digest || [a, b, c, d] != [e, f, g, h] {
            return false;
        }
        let mut rest = copy.get(..digest.len());
        scope.runs(data, &mut |run| {
            let parts = rest.and_then(|rest| rest.split_at_checked(run.len()));
            rest = parts.filter(|(copy, _)| same(copy, run)).map(|(_, rest)| rest);
        });
        rest.is_some_and(<[u8]>::is_empty)
    }

    pub(crate) fn digest(&self) -> Digest {
        self.digest.get()
    }

    pub(crate) fn size(&self) -> usize {
        ROOM
    }

    pub(crate) fn damage(&mut self, patch: &mut Patch<'_>) {
        patch.apply(&mut self.bytes);
        patch.apply(self.digest.bytes_mut());
    }
}
