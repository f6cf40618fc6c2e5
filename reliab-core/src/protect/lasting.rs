//! Mending that moves data to fresh memory when it is damaged again in the same place.

use super::Scope;
use super::mend::Bytes;
use crate::failable::Failable;
use crate::memory::retirement;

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
