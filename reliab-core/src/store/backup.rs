//! Block checksums over a store: finding the damage, and reading back only that.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use super::{Store, StoreError};
use crate::failable::{Failable, value_bytes};
use crate::{memory, meter};

const BLOCK: usize = 32 << 10;

/// Calls a visitor with each run of some values.
type Runs<'a> = &'a dyn Fn(&mut dyn FnMut(&[u8]));
type RunsMut<'a> = &'a mut dyn FnMut(&mut dyn FnMut(&mut [u8]));

pub(super) struct Backup {
    store: Box<dyn Store>,
    len: usize,
    blocks: Vec<Block>,
    /// Holds a block that spans runs, or one that comes from the store. A store never sees the
    /// values' own memory, which may hold unreliable bits or a poisoned page.
    staging: Vec<u8>,
}

struct Block {
    checksum: u64,
    damaged: bool,
}

impl Backup {
    pub(super) fn new(store: impl Store) -> Self {
        Self { store: Box::new(store), len: 0, blocks: Vec::new(), staging: Vec::new() }
    }

    pub(super) fn save<T: Failable>(&mut self, data: &T) -> Result<(), StoreError> {
        self.len = value_bytes(data);
        self.write(&|visitor| data.visit(&mut |_, run| visitor(run)))
            .map_err(|error| StoreError::Save(Arc::new(error)))
    }

    /// Restores each block that does not match its checksum, and counts it as a detected fault
    /// unless the system has already reported one.
    pub(super) fn restore<T: Failable>(&mut self, data: &mut T) -> Result<(), StoreError> {
        let damaged = self.find_damage(&|visitor| data.visit(&mut |_, run| visitor(run)));
        if damaged == 0 {
            return Ok(());
        }
        if !memory::reported(data) {
            meter::update(|tally| tally.faults_detected += damaged);
        }
        // This runs as a phase is left, perhaps by a panic, when a second one would abort.
        let repair = AssertUnwindSafe(|| {
            let repaired = self.repair(&mut |visitor| data.visit_mut(&mut |_, run| visitor(run)));
            self.store.rest();
            repaired
        });
        panic::catch_unwind(repair)
            .unwrap_or_else(|_| Err(StoreError::Load(Arc::new(io::Error::other("it panicked")))))
    }

    fn write(&mut self, runs: Runs<'_>) -> io::Result<()> {
        let Self { store, len, blocks, staging } = self;
        store.reset(*len)?;
        blocks.clear();
        let mut result = Ok(());
        each_block(runs, *len, staging, &mut |index, bytes| {
            blocks.push(Block { checksum: checksum(bytes), damaged: false });
            if result.is_ok() {
                result = store.write(index * BLOCK, bytes);
            }
        });
        meter::update(|tally| tally.refreshed_bytes += *len as u64);
        result
    }

    fn find_damage(&mut self, runs: Runs<'_>) -> u64 {
        let mut damaged = 0;
        each_block(runs, self.len, &mut self.staging, &mut |index, bytes| {
            let block = &mut self.blocks[index];
            block.damaged = checksum(bytes) != block.checksum;
            damaged += u64::from(block.damaged);
        });
        meter::update(|tally| tally.refreshed_bytes += self.len as u64);
        damaged
    }

    fn repair(&mut self, runs: RunsMut<'_>) -> Result<(), StoreError> {
        let (mut at, mut result) = (0, Ok(()));
        runs(&mut |mut run| {
            while !run.is_empty() && result.is_ok() {
                let (index, within) = (at / BLOCK, at % BLOCK);
                let (part, rest) = run.split_at_mut(run.len().min(BLOCK - within));
                if self.blocks[index].damaged {
                    if within == 0 {
                        result = self.load(index);
                    }
                    if result.is_ok() {
                        part.copy_from_slice(&self.staging[within..][..part.len()]);
                    }
                }
                at += part.len();
                run = rest;
            }
        });
        result
    }

    fn load(&mut self, index: usize) -> Result<(), StoreError> {
        let offset = index * BLOCK;
        self.staging.clear();
        self.staging.resize(BLOCK.min(self.len - offset), 0);
        let read = self.store.read(offset, &mut self.staging);
        read.map_err(|error| StoreError::Load(Arc::new(error)))?;
        meter::update(|tally| tally.refreshed_bytes += self.staging.len() as u64);
        let sound = checksum(&self.staging) == self.blocks[index].checksum;
        sound.then_some(()).ok_or(StoreError::Corrupt { offset })
    }
}

/// Cuts `len` bytes of runs into numbered blocks. Only a block that spans runs is copied.
fn each_block(
    runs: Runs<'_>,
    len: usize,
    staging: &mut Vec<u8>,
    visit: &mut dyn FnMut(usize, &[u8]),
) {
    let mut index = 0;
    staging.clear();
    runs(&mut |mut run| {
        while !run.is_empty() {
            let size = BLOCK.min(len - index * BLOCK);
            let (part, rest) = run.split_at(run.len().min(size - staging.len()));
            if part.len() < size {
                staging.extend_from_slice(part);
            }
            if part.len() == size || staging.len() == size {
                visit(index, if part.len() == size { part } else { staging });
                staging.clear();
                index += 1;
            }
            run = rest;
        }
    });
}

fn checksum(bytes: &[u8]) -> u64 {
    twox_hash::XxHash3_64::oneshot(bytes)
}
