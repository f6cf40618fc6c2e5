//! Data that is sealed only if protection is on.

use reliab_core::protect::Digest;
use reliab_core::{Failable, Protected};

use crate::Error;

/// Data as it was given. A `Cow` is mended in a copy, so the lender's memory is never written.
pub struct Given<D> {
    data: Data<D>,
    damaged: bool,
}

enum Data<D> {
    Sealed(Protected<D>),
    Bare(D),
}

impl<D: Failable> Given<D> {
    /// Seals `data`, if `protect`.
    pub fn new(data: D, protect: bool) -> Result<Self, Error> {
        let data = if protect { Data::Sealed(Protected::try_new(data)?) } else { Data::Bare(data) };
        Ok(Self { data, damaged: false })
    }

    /// The data as it is now. What is computed from it stands if [`mend`](Self::mend) then finds
    /// nothing to do.
    pub fn get(&self) -> &D {
        match &self.data {
            Data::Sealed(sealed) => sealed.unchecked(),
            Data::Bare(data) => data,
        }
    }

    /// Undoes any change since the data was sealed, and says whether there was one.
    pub fn mend(&mut self) -> Result<bool, Error> {
        let Data::Sealed(sealed) = &mut self.data else { return Ok(false) };
        let changed = Digest::of(sealed.unchecked()) != sealed.digest();
        if changed {
            self.damaged = true;
            sealed.check().map_err(|_| Error::Corrupted)?;
        }
        Ok(changed)
    }

    /// Whether the data has changed at any time since it was sealed. This makes no copy.
    pub fn was_damaged(&self) -> bool {
        self.damaged || self.digest().is_some_and(|sealed| sealed != Digest::of(self.get()))
    }

    /// The digest of the data as it was sealed, if it was.
    pub fn digest(&self) -> Option<Digest> {
        match &self.data {
            Data::Sealed(sealed) => Some(sealed.digest()),
            Data::Bare(_) => None,
        }
    }
}

/// What a caller is told whose own array `name` [was damaged](Given::was_damaged).
pub fn damage_warning(name: &str) -> String {
    format!(
        "your {name} changed in memory during the call, and is still damaged; \
         the solver uses {name} as it was given"
    )
}
