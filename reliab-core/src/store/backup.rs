//! All that refreshable data is restored from: a store or parity for its values, and a seal for its
//! structure.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use super::stored::Stored;
use super::{Medium, Store, StoreError};
use crate::failable::Failable;
use crate::memory::{self, OutOfMemory};
use crate::meter;
use crate::protect::{Scope, Seal, Target};
use crate::structure::Patch;

pub(super) struct Backup {
    structure: Seal,
    /// The parity of the values, if there is no store. The handler for memory errors cannot read a
    /// store, so they have parity as well once it is installed.
    values: Seal,
    stored: Option<Stored>,
}

impl Backup {
    pub(super) fn new(mut store: impl Store) -> Self {
        let is_parity = matches!(store.medium(), Medium::Parity);
        let stored = (!is_parity).then(|| Stored::new(Box::new(store)));
        Self { structure: Seal::default(), values: Seal::default(), stored }
    }

    pub(super) fn save(&mut self, data: &dyn Failable) -> Result<(), StoreError> {
        let refused = |cause: OutOfMemory| io::Error::new(io::ErrorKind::OutOfMemory, cause);
        let saved = self.structure.renew(Scope::Structure, data).map_err(refused);
        let saved = saved.and_then(|()| match &mut self.stored {
            Some(stored) => {
                self.values = Seal::default();
                stored.save(data)
            }
            None => self.values.renew(Scope::Values, data).map_err(refused),
        });
        saved.map_err(|error| StoreError::Save(Arc::new(error)))?;
        self.prepare_for_errors(data);
        Ok(())
    }

    /// Gives the handler for memory errors what it needs of a store. The values must be pristine.
    pub(super) fn prepare_for_errors(&mut self, data: &dyn Failable) {
        if let Some(stored) = self.stored.as_mut().filter(|_| memory::handler_is_installed()) {
            stored.watch();
            if self.values.take_losses() || self.values.size() == 0 {
                // Without the memory for this, only the loss of a page of values is fatal.
                let _ = self.values.renew(Scope::Values, data);
            }
            self.watch_values(data);
        }
    }

    /// The values are reliable, so the handler may rebuild them.
    pub(super) fn watch_values(&mut self, data: &dyn Failable) {
        self.values.watch(Scope::Values, data);
    }

    /// The same for all the data.
    pub(super) fn watch(&mut self, data: &dyn Failable) {
        self.watch_values(data);
        self.structure.watch(Scope::Structure, data);
    }

    /// Whether the data is as it was saved.
    pub(super) fn fits(&mut self, data: &dyn Failable) -> bool {
        self.structure.fits(Scope::Structure, data)
            && match &mut self.stored {
                Some(stored) => stored.find_damage(data).is_ok_and(|blocks| blocks == 0),
                None => self.values.fits(Scope::Values, data),
            }
    }

    /// The values are about to be failable.
    pub(super) fn release_values(&mut self) {
        self.values.release();
    }

    /// The data is about to change.
    pub(super) fn release(&mut self) {
        self.values.release();
        self.structure.release();
    }

    /// Mends the structure, and restores each block of values that does not match its checksum.
    pub(super) fn restore(&mut self, data: &mut dyn Failable) -> Result<(), StoreError> {
        self.structure.repair(Scope::Structure, data)?;
        let Some(stored) = &mut self.stored else {
            let mended = self.values.check(Scope::Values, data);
            count_damage(data, mended.unwrap_or(1));
            return Ok(mended.map(drop)?);
        };
        let damaged = stored.find_damage(data)?;
        if damaged > 0 {
            count_damage(data, damaged);
            self.values.release();
            // This runs as a phase is left, perhaps by a panic, when a second one would abort.
            panic::catch_unwind(AssertUnwindSafe(|| stored.restore(data))).unwrap_or_else(
                |_| Err(StoreError::Load(Arc::new(io::Error::other("it panicked")))),
            )?;
        }
        stored.scrub(data);
        self.prepare_for_errors(data);
        Ok(())
    }

    /// The bytes that it has in memory.
    pub(super) fn size(&mut self) -> usize {
        self.structure.size() + self.values.size() + self.stored.as_mut().map_or(0, Stored::size)
    }

    pub(super) fn damage(
        &mut self,
        data: &mut dyn Failable,
        target: Target,
        at: usize,
        flips: &[u8],
    ) {
        self.release();
        let patch = &mut Patch::new(at, flips);
        match (target, &mut self.stored) {
            (Target::Values, _) => Scope::Values.flip(data, at, flips),
            (Target::Structure, _) => Scope::Structure.flip(data, at, flips),
            (Target::Backup, Some(stored)) => stored.damage_copy(patch),
            (Target::Backup, None) => self.values.damage(patch),
            (Target::Seal, stored) => {
                stored.iter_mut().for_each(|stored| stored.damage_checksums(patch));
                self.structure.damage(patch);
            }
        }
    }
}

/// Counts each damaged block as a detected fault, unless the system has already reported one.
fn count_damage(data: &dyn Failable, blocks: usize) {
    if blocks > 0 && !memory::reported(data) {
        meter::update(|tally| tally.faults_detected += blocks as u64);
    }
}
