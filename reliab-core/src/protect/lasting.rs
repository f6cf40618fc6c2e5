//! Faults that last: data that is damaged again in the same place moves to fresh memory.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Scope;
use super::mend::Bytes;
use crate::failable::Failable;
use crate::memory::retirement;

static REPEATS: AtomicUsize = AtomicUsize::new(0);

/// Whether some thread is doing work again in [`persist`](super::persist).
///
/// A stuck cell would spoil each attempt in the same way. So an allocator may then
/// [test](crate::memory::retire_faulty) the memory that it hands out, as the command line's does.
#[inline]
pub fn is_repeating() -> bool {
    REPEATS.load(Relaxed) > 0
}

/// An attempt that is not the first.
pub(super) struct Repeat(());

impl Repeat {
    pub(super) fn begin() -> Self {
        REPEATS.fetch_add(1, Relaxed);
        Self(())
    }
}

impl Drop for Repeat {
    fn drop(&mut self) {
        REPEATS.fetch_sub(1, Relaxed);
    }
}

/// Data that is being mended. A stuck cell undoes the first pass, so the second finds it again.
pub(super) struct Mending<'a> {
    scope: Scope,
    data: &'a mut dyn Failable,
    /// Whether its memory may be the cause. That of a copy which the mending has made is not.
    suspect: bool,
}

impl<'a> Mending<'a> {
    pub(super) fn new(scope: Scope, data: &'a mut dyn Failable) -> Self {
        Self { scope, data, suspect: scope != Scope::Values || !retirement::may_be_injected() }
    }

    fn address(&self, offset: usize) -> Option<usize> {
        let (mut start, mut found) = (0, None);
        self.runs(&mut |run| {
            if (start..start + run.len()).contains(&offset) {
                found = Some(run.as_ptr().addr() + offset - start);
            }
            start += run.len();
        });
        found
    }
}

impl Bytes for Mending<'_> {
    fn runs(&self, visitor: &mut dyn FnMut(&[u8])) {
        self.scope.runs(self.data, visitor);
    }

    fn flip(&mut self, offset: usize, flips: &[u8]) {
        let first = offset + flips.iter().take_while(|&&byte| byte == 0).count();
        let address = self.suspect.then(|| self.address(first)).flatten();
        address.into_iter().for_each(retirement::retire_if_repeated);
        self.scope.flip(self.data, offset, flips);
        self.suspect &= address == self.address(first);
        address.into_iter().filter(|_| self.suspect).for_each(retirement::note_damage);
    }
}
