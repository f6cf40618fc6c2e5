//! Reliable data that is sealed unless protection is off.

use reliab_core::protect::{Corrupted, Digest};
use reliab_core::{Failable, OutOfMemory, Protected, meter};

pub(crate) enum Kept<D> {
    Sealed(Protected<D>),
    Plain(D),
}

impl<D: Failable> Kept<D> {
    pub(crate) fn new(data: D, protect: bool) -> Result<Self, OutOfMemory> {
        if protect { Protected::try_new(data).map(Self::Sealed) } else { Ok(Self::Plain(data)) }
    }

    /// The data as it is now. What is computed from it counts after a [`mend`](Self::mend) that
    /// finds nothing.
    pub(crate) fn get(&self) -> &D {
        match self {
            Self::Sealed(sealed) => sealed.unchecked(),
            Self::Plain(data) => data,
        }
    }

    /// Checks the data, and says whether anything had to be mended.
    pub(crate) fn mend(&mut self) -> Result<bool, Corrupted> {
        let Self::Sealed(sealed) = self else { return Ok(false) };
        let before = meter::read().repairs;
        sealed.check()?;
        Ok(meter::read().repairs > before)
    }

    /// `change` must write all of the data.
    pub(crate) fn overwrite(&mut self, change: impl FnOnce(&mut D)) {
        match self {
            Self::Sealed(sealed) => sealed.overwrite(change),
            Self::Plain(data) => change(data),
        }
    }

    pub(crate) fn into_inner(self) -> D {
        match self {
            Self::Sealed(sealed) => sealed.into_unchecked(),
            Self::Plain(data) => data,
        }
    }

    pub(crate) fn digest(&self) -> Option<Digest> {
        match self {
            Self::Sealed(sealed) => Some(sealed.digest()),
            Self::Plain(_) => None,
        }
    }

    /// The bytes of the checksums and the parity.
    pub(crate) fn overhead_bytes(&self) -> usize {
        match self {
            Self::Sealed(sealed) => sealed.overhead_bytes(),
            Self::Plain(_) => 0,
        }
    }
}
