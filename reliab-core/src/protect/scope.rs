//! The values or the structure of some data, or both, as runs of bytes.

use super::mend::Bytes;
use crate::failable::{Failable, value_bytes};
use crate::structure::{Patch, shown};

/// The bytes of some data that a seal covers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    Values,
    Structure,
    Both,
}

impl Scope {
    pub(crate) fn runs(self, data: &dyn Failable, visitor: &mut dyn FnMut(&[u8])) {
        if self != Self::Structure {
            data.visit(&mut |_, run| visitor(run));
        }
        if self != Self::Values {
            data.visit_structure(visitor);
        }
    }

    pub(crate) fn len(self, data: &dyn Failable) -> usize {
        shown(|visitor| self.runs(data, visitor))
    }

    /// Borrowed or shared memory is copied only if it is to change.
    pub(crate) fn flip(self, data: &mut dyn Failable, offset: usize, flips: &[u8]) {
        let mut patch = Patch::new(offset, flips);
        if self != Self::Structure && patch.stops_in(value_bytes(data)) {
            data.visit_mut(&mut |_, run| patch.apply(run));
        }
        if self != Self::Values {
            data.mend_structure(&mut patch);
        }
    }
}

impl Bytes for (Scope, &mut (dyn Failable + '_)) {
    fn runs(&self, visitor: &mut dyn FnMut(&[u8])) {
        self.0.runs(self.1, visitor);
    }

    fn flip(&mut self, offset: usize, flips: &[u8]) {
        self.0.flip(self.1, offset, flips);
    }
}
