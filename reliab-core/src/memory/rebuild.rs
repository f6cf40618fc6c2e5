//! Rebuilding lost pages of sealed data, inside the handler.
//!
//! Zeros would be read as reliable data until the next check, also by whoever shares them. So the
//! pages are computed from parity and verified before they take the place of the lost ones.

use std::ops::Range;

use super::record::overlap;
use super::{addresses, system};
use crate::failable::Failable;
use crate::protect::Scope;
use crate::protect::code::{Code, xor};

/// A run that is shorter than this may be a temporary, and a copy of it costs little.
const SHORT: usize = 256;

/// Where the bytes of some sealed data are. The handler cannot call the data's own methods.
#[derive(Default)]
pub(super) struct Plan {
    code: Code,
    page_size: usize,
    seal: usize,
    runs: Vec<Run>,
    /// The allocations of a page or more that the data owns, in order. No others may be replaced: a
    /// borrow can end before the borrower is dropped.
    owned: Vec<Range<usize>>,
    /// The runs that lie in the data's own struct, which may move, and the short ones.
    copies: Vec<u8>,
}

struct Run {
    /// Its place among the data's bytes.
    span: Range<usize>,
    /// Its address, or else its offset in `copies`.
    start: usize,
    is_copy: bool,
}

impl Plan {
    pub(super) fn draw(&mut self, scope: Scope, data: &dyn Failable, code: Code, seal: &[u8]) {
        (self.code, self.page_size) = (code, super::page_size());
        self.seal = seal.as_ptr().expose_provenance();
        self.runs.clear();
        self.copies.clear();
        self.owned.clear();
        data.__visit_owned(&mut |allocation| {
            self.owned.extend(Some(allocation).filter(|bytes| bytes.len() >= self.page_size));
        });
        if self.owned.is_empty() {
            return;
        }
        self.owned.sort_unstable_by_key(|allocation| allocation.start);
        let inline = std::ptr::from_ref(data).addr();
        let inline = inline..inline + size_of_val(data);
        scope.runs(data, &mut |run| {
            let (address, at) = (run.as_ptr().expose_provenance(), self.len());
            let may_move = run.len() < SHORT || inline.contains(&address);
            let is_copy = may_move && !self.owns(&addresses(run));
            let start = if is_copy { self.copies.len() } else { address };
            if is_copy {
                self.copies.extend_from_slice(run);
            }
            match self.runs.last_mut() {
                Some(last) if (last.is_copy, last.start + last.span.len()) == (is_copy, start) => {
                    last.span.end += run.len();
                }
                _ => self.runs.push(Run { span: at..at + run.len(), start, is_copy }),
            }
        });
    }

    fn len(&self) -> usize {
        self.runs.last().map_or(0, |run| run.span.end)
    }

    fn owns(&self, bytes: &Range<usize>) -> bool {
        let next = self.owned.partition_point(|allocation| allocation.end <= bytes.start);
        self.owned.get(next).is_some_and(|allocation| overlap(allocation, bytes) == *bytes)
    }

    /// The place among the data's bytes of the memory `lost`, if that can be rebuilt.
    pub(super) fn offset_of(&self, lost: &Range<usize>) -> Option<usize> {
        if !self.owns(lost) || lost.len() > self.code.period() {
            return None;
        }
        let mut runs = self.runs.iter().filter(|run| !run.is_copy);
        let run =
            runs.find(|run| run.start <= lost.start && lost.end <= run.start + run.span.len())?;
        Some(run.span.start + (lost.start - run.start))
    }

    /// Turns the zeros of `fresh` into the data's bytes from `offset` on. Says whether they are right.
    pub(super) fn rebuild(&self, offset: usize, fresh: &mut [u8]) -> bool {
        self.add_others(offset, fresh).and_then(|()| self.verify(offset, fresh)).is_some()
    }

    /// Each byte is the sum of its parity and of the other bytes that share it.
    fn add_others(&self, offset: usize, fresh: &mut [u8]) -> Option<()> {
        let period = self.code.period();
        let (phase, parity) = (offset % period, self.seal + self.code.parity().start);
        let (head, wrapped) = fresh.split_at_mut(fresh.len().min(period - phase));
        let second = offset + head.len();
        for (sum, phase, own) in [(head, phase, offset), (wrapped, 0, second)] {
            xor(sum, self.memory(parity + phase, sum.len())?);
            for start in (phase..self.len()).step_by(period).filter(|&start| start != own) {
                let span = start..start + sum.len();
                self.read(span, &mut |at, bytes| xor(&mut sum[at - start..], bytes))?;
            }
        }
        Some(())
    }

    /// Compares each block that `fresh` is part of with its checksum.
    fn verify(&self, offset: usize, fresh: &[u8]) -> Option<()> {
        let lost = offset..offset + fresh.len();
        for index in offset / self.code.block..lost.end.div_ceil(self.code.block) {
            let (block, stored) = (self.code.span(index), Code::checksum_of(index));
            let (inside, mut checksum) = (overlap(&block, &lost), 0);
            self.read(block.start..inside.start, &mut |_, bytes| extend(&mut checksum, bytes))?;
            extend(&mut checksum, &fresh[inside.start - offset..inside.end - offset]);
            self.read(inside.end..block.end, &mut |_, bytes| extend(&mut checksum, bytes))?;
            let stored = self.memory(self.seal + stored.start, stored.len())?;
            (checksum.to_ne_bytes() == stored).then_some(())?;
        }
        Some(())
    }

    /// Calls `visit(offset, bytes)` for each part of the data in `span`, unless one is lost too.
    fn read(&self, span: Range<usize>, visit: &mut dyn FnMut(usize, &[u8])) -> Option<()> {
        let first = self.runs.partition_point(|run| run.span.end <= span.start);
        for run in self.runs[first..].iter().take_while(|run| run.span.start < span.end) {
            let part = overlap(&run.span, &span);
            let start = run.start + (part.start - run.span.start);
            let bytes = match run.is_copy {
                true => self.copies.get(start..start + part.len())?,
                false => self.memory(start, part.len())?,
            };
            visit(part.start, bytes);
        }
        Some(())
    }

    fn memory(&self, address: usize, len: usize) -> Option<&[u8]> {
        if len == 0 {
            return Some(&[]);
        }
        let mut pages = (address - address % self.page_size..address + len).step_by(self.page_size);
        let start = std::ptr::with_exposed_provenance(address);
        // SAFETY: the kernel has just read each page, and what comes of the bytes is verified.
        pages.all(system::is_readable).then(|| unsafe { std::slice::from_raw_parts(start, len) })
    }
}

/// The blocks' CRC-32, a bit at a time. The vectorised one may need more stack than a handler has.
fn extend(checksum: &mut u32, bytes: &[u8]) {
    const POLYNOMIAL: u32 = 0xedb8_8320;
    let mut register = !*checksum;
    for &byte in bytes {
        register ^= u32::from(byte);
        for _ in 0..u8::BITS {
            register = (register >> 1) ^ (POLYNOMIAL * (register & 1));
        }
    }
    *checksum = !register;
}
