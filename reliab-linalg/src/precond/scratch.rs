//! Working memory for a preconditioner that is applied through a shared reference.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use reliab_core::failable::StructureVisitor;
use reliab_core::{Structure, Vector};

use crate::{Error, Scalar};

/// Each application writes it before reading it, so it is neither saved nor sealed. Threads that
/// apply one preconditioner at once take turns.
pub(super) struct Scratch<T>(Mutex<Vector<T>>);

impl<T: Scalar> Scratch<T> {
    pub(super) fn new(len: usize) -> Result<Self, Error> {
        Ok(Self(Mutex::new(Vector::try_zeros(len)?)))
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Vector<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T: Scalar> Clone for Scratch<T> {
    fn clone(&self) -> Self {
        Self(Mutex::new(Vector::zeros(self.lock().len())))
    }
}

impl<T> fmt::Debug for Scratch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Scratch")
    }
}

// SAFETY: it shows no bytes, so none is ever written.
unsafe impl<T> Structure for Scratch<T> {
    fn show_bytes(&self, _: &mut StructureVisitor<'_>) {}
}
