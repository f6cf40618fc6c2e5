//! Block checksums over a store: finding the damage, and reading back only that.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::{Medium, Store, StoreError};
use crate::failable::{Failable, value_bytes};
use crate::memory::{Watch, retirement};
use crate::meter;
use crate::protect::checksum::{self, Digest, Voted, scan};
use crate::protect::code::xor;
use crate::protect::scatter::Scatter;
use crate::protect::{Corrupted, Scope};
use crate::structure::Patch;

/// Large enough to repay a read from a file.
const BLOCK: usize = 32 << 10;
/// A copy in memory is read through once in this many refreshes.
const SCRUB_PERIOD: usize = 16;

/// Values in a store, and the checksums that both they and the store are held to.
pub(super) struct Stored {
    watch: Watch,
    store: Box<dyn Store>,
    digest: Voted,
    checksums: Vec<u32>,
    /// The checksum that each block of the values had at the last look.
    found: Vec<u32>,
    /// Holds a block that spans runs, or one that comes from the store. A store never sees the
    /// values' own memory, which may hold unreliable bits or a poisoned page.
    staging: Vec<u8>,
    next_scrubbed: usize,
}

impl Stored {
    pub(super) fn new(store: Box<dyn Store>) -> Self {
        let (checksums, found, staging) = Default::default();
        let digest = Voted::new(Digest::EMPTY);
        Self { watch: Watch::default(), store, digest, checksums, found, staging, next_scrubbed: 0 }
    }

    pub(super) fn save(&mut self, data: &dyn Failable) -> io::Result<()> {
        self.watch.disarm();
        let Self { store, checksums, staging, .. } = self;
        let len = value_bytes(data);
        store.reset(len)?;
        checksums.clear();
        staging.clear();
        let mut result = Ok(());
        let mut write = |offset: usize, piece: &[u8]| {
            let start = offset - offset % BLOCK;
            let size = BLOCK.min(len - start);
            if piece.len() < size {
                staging.extend_from_slice(piece);
            }
            if offset + piece.len() == start + size {
                if result.is_ok() {
                    result = store.write(start, if piece.len() == size { piece } else { staging });
                }
                staging.clear();
            }
        };
        let runs = |visitor: &mut dyn FnMut(&[u8])| Scope::Values.runs(data, visitor);
        self.digest = Voted::new(scan(&runs, BLOCK, &mut write, &mut |_, sum| checksums.push(sum)));
        self.found.clone_from(&self.checksums);
        meter::refreshed(len);
        result
    }

    /// Reads the values, and gives the number of blocks that are wrong.
    pub(super) fn find_damage(&mut self, data: &dyn Failable) -> Result<usize, StoreError> {
        let digest = self.digest.mend();
        let blocks = digest.len().div_ceil(BLOCK);
        if (value_bytes(data), self.checksums.len()) != (digest.len(), blocks) {
            return Err(Corrupted::LENGTH.into());
        }
        self.found.clear();
        let runs = |visitor: &mut dyn FnMut(&[u8])| Scope::Values.runs(data, visitor);
        let found = scan(&runs, BLOCK, &mut |_, _| {}, &mut |_, sum| self.found.push(sum));
        meter::refreshed(digest.len());
        let differing = (0..blocks).filter(|&index| self.differs(index)).count();
        if found != digest {
            return Ok(differing.max(1));
        }
        retirement::rewrite(
            bytemuck::cast_slice_mut(&mut self.checksums),
            bytemuck::cast_slice(&self.found),
        );
        meter::repaired(differing);
        Ok(0)
    }

    /// Restores the blocks that [`find_damage`](Self::find_damage) found.
    pub(super) fn restore(&mut self, data: &mut dyn Failable) -> Result<(), StoreError> {
        let restored = self.read_back(data).and_then(|()| self.reconcile(data));
        self.store.rest();
        restored
    }

    /// Overwrites each damaged block of which the store has a sound copy.
    fn read_back(&mut self, data: &mut dyn Failable) -> Result<(), StoreError> {
        let (mut at, mut sound, mut result) = (0, false, Ok(()));
        data.visit_mut(&mut |_, mut run| {
            while !run.is_empty() && result.is_ok() {
                let (index, within) = (at / BLOCK, at % BLOCK);
                let (part, rest) = run.split_at_mut(run.len().min(BLOCK - within));
                if within == 0 {
                    sound = false;
                    if self.differs(index) {
                        result = self.load(index).map(|sum| sound = sum == self.checksums[index]);
                    }
                }
                if sound {
                    if !retirement::rewrite(part, &self.staging[within..][..part.len()]) {
                        result = Err(Corrupted::BYTES.into());
                    }
                    self.found[index] = self.checksums[index];
                }
                at += part.len();
                run = rest;
            }
        });
        result
    }

    /// Mends the blocks that are left, whose copy or whose checksum has been struck too.
    fn reconcile(&mut self, data: &mut dyn Failable) -> Result<(), StoreError> {
        let checksums_are_sound = self.checksums_are_sound();
        let mut first = None;
        for index in 0..self.checksums.len() {
            if !self.differs(index) {
                continue;
            }
            let span = self.span(index);
            first.get_or_insert(span.start);
            self.load(index)?;
            pieces(data, &span, &mut |at, piece| xor(&mut self.staging[at..], piece));
            let change = self.found[index] ^ self.checksums[index];
            let scatter = Scatter::of(&self.staging);
            match scatter.and_then(|scatter| Some((scatter.explain(span.len(), change)?, scatter)))
            {
                Some((ours, scatter)) => {
                    for (offset, flips) in scatter.flips(ours) {
                        Scope::Values.flip(data, span.start + offset, flips);
                    }
                    meter::repaired(1);
                }
                None if checksums_are_sound => {
                    return Err(StoreError::Corrupt { offset: span.start });
                }
                // The store's block is taken on trust, until the digest is compared below.
                None => Scope::Values.flip(data, span.start, &self.staging),
            }
        }
        if first.is_none() && checksums_are_sound {
            return Ok(());
        }
        if self.find_damage(data)? > 0 {
            return Err(StoreError::Corrupt { offset: first.unwrap_or(0) });
        }
        // The values are right. If the store cannot take them again, a later read will say so.
        let (digest, checksums) = (self.digest, self.checksums.clone());
        let _ = self.save(data);
        (self.digest, self.checksums) = (digest, checksums);
        Ok(())
    }

    /// Compares the next few blocks of a copy in memory with their checksums, and mends them from
    /// the values, which must be pristine. After the loss of a page it compares them all.
    pub(super) fn scrub(&mut self, data: &dyn Failable) {
        let blocks = self.checksums.len();
        let period = if self.watch.take_losses() > 0 { 1 } else { SCRUB_PERIOD };
        for _ in 0..blocks.div_ceil(period) {
            let index = self.next_scrubbed % blocks;
            let span = self.span(index);
            let Medium::Memory(copy) = self.store.medium() else { return };
            let Some(block) = copy.get_mut(span.clone()) else { return };
            meter::refreshed(block.len());
            if checksum::extend(0, block) != self.checksums[index] {
                pieces(data, &span, &mut |at, piece| {
                    retirement::rewrite(&mut block[at..][..piece.len()], piece);
                });
                meter::repaired(1);
            }
            self.next_scrubbed = index + 1;
        }
    }

    /// Lets the handler for memory errors, if there is one, zero a lost page of a copy in memory.
    pub(super) fn watch(&mut self) {
        if let Medium::Memory(copy) = self.store.medium() {
            self.watch.arm_redundant(copy);
        }
    }

    /// The bytes that it has in memory.
    pub(super) fn size(&mut self) -> usize {
        let copy = if let Medium::Memory(copy) = self.store.medium() { copy.len() } else { 0 };
        copy + size_of_val(&*self.checksums)
    }

    pub(super) fn damage_checksums(&mut self, patch: &mut Patch<'_>) {
        patch.apply(bytemuck::cast_slice_mut(&mut self.checksums));
        patch.apply(self.digest.bytes_mut());
    }

    pub(super) fn damage_copy(&mut self, patch: &mut Patch<'_>) {
        if let Medium::Memory(copy) = self.store.medium() {
            patch.apply(copy);
        }
    }

    fn differs(&self, index: usize) -> bool {
        self.found.get(index) != self.checksums.get(index)
    }

    fn span(&self, index: usize) -> Range<usize> {
        index * BLOCK..self.digest.get().len().min((index + 1) * BLOCK)
    }

    fn checksums_are_sound(&self) -> bool {
        let mut digest = Digest::EMPTY;
        for (index, &checksum) in self.checksums.iter().enumerate() {
            digest.push(checksum, self.span(index).len());
        }
        digest == self.digest.get()
    }

    /// Reads a block from the store into `staging`, and gives its checksum.
    fn load(&mut self, index: usize) -> Result<u32, StoreError> {
        let span = self.span(index);
        self.staging.clear();
        self.staging.resize(span.len(), 0);
        let read = self.store.read(span.start, &mut self.staging);
        read.map_err(|error| StoreError::Load(Arc::new(error)))?;
        meter::refreshed(span.len());
        Ok(checksum::extend(0, &self.staging))
    }
}

/// Calls `visit(offset in span, bytes)` for each part of the values that lies in `span`.
fn pieces(data: &dyn Failable, span: &Range<usize>, visit: &mut dyn FnMut(usize, &[u8])) {
    let mut start = 0;
    data.visit(&mut |_, run| {
        let (from, to) = (span.start.max(start), span.end.min(start + run.len()));
        if from < to {
            visit(from - span.start, &run[from - start..to - start]);
        }
        start += run.len();
    });
}
