//! The seals of one variable. It is cut into segments, so that a write costs only those it touches.

use std::borrow::Cow;
use std::ops::Range;

use super::put_back::Journal;
use crate::meter;
use crate::protect::checksum::Runs;
use crate::protect::{Scope, Seal};

/// Sealing this takes some microseconds, and its parity is 3% of it.
const SEGMENT: usize = 256 << 10;
/// A last segment below this is sealed anew together with what is appended.
const SHORT: usize = 8 << 10;

/// What a check found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Damage {
    None,
    Mended,
    Lost,
}

struct Segment {
    span: Range<usize>,
    /// `None` while it may be written.
    seal: Option<Seal>,
}

pub(super) struct Segments {
    /// They follow each other from the first byte on.
    all: Vec<Segment>,
    /// The entries of the journal that have been heeded.
    heeded: usize,
}

impl Segments {
    pub(super) fn new() -> Self {
        Self { all: Vec::new(), heeded: Journal::lock().len() }
    }

    fn len(&self) -> usize {
        self.all.last().map_or(0, |last| last.span.end)
    }

    /// The numbers of the segments that hold any of `bytes`.
    fn holding(&self, bytes: &Range<usize>) -> Range<usize> {
        let first = self.all.partition_point(|segment| segment.span.end <= bytes.start);
        first..first.max(self.all.partition_point(|segment| segment.span.start < bytes.end))
    }

    /// Seals what is not sealed of data that has `len` bytes, and gives the number that were not.
    ///
    /// # Safety
    ///
    /// As for [`check`](Self::check).
    pub(super) unsafe fn close(&mut self, runs: Runs<'_>, len: usize) -> (usize, Damage) {
        let short = self.all.pop_if(|last| last.span.len() < SHORT && last.span.end < len);
        for start in (self.len()..len).step_by(SEGMENT) {
            self.all.push(Segment { span: start..len.min(start + SEGMENT), seal: None });
        }
        let mut open = Vec::from_iter(self.all.iter_mut().filter(|it| it.seal.is_none()));
        let sealed = open.iter().map(|segment| segment.span.len()).sum();
        each(runs, &mut open, |segment, bytes| {
            let mut seal = Seal::coarse();
            // Without the memory for a seal, the data is as safe as it would be with no guard.
            segment.seal = seal.renew(Scope::Values, &Cow::Borrowed(bytes)).ok().map(|()| seal);
        });
        // The old seal is checked after the new one is made, which leaves no moment between them.
        let mut old = Self { all: Vec::from_iter(short), heeded: self.heeded };
        // SAFETY: the caller's promise.
        let damage = unsafe { old.check(runs, 0..usize::MAX) };
        if damage == Damage::Mended {
            old.all.iter().for_each(|segment| self.forget(&segment.span));
            // SAFETY: the caller's promise.
            unsafe { self.close(runs, len) };
        }
        (sealed, damage)
    }

    /// Drops the seals of `bytes`, and gives a range around them that has none.
    pub(super) fn open(&mut self, bytes: &Range<usize>) -> Range<usize> {
        self.forget(bytes);
        let holding = self.holding(bytes);
        let before = self.all[..holding.start].last().map_or(0, |segment| segment.span.end);
        before..self.all.get(holding.end).map_or(usize::MAX, |segment| segment.span.start)
    }

    fn forget(&mut self, bytes: &Range<usize>) {
        let holding = self.holding(bytes);
        self.all[holding].iter_mut().for_each(|segment| segment.seal = None);
    }

    /// Verifies and mends the sealed segments that hold any of `bytes`.
    ///
    /// # Safety
    ///
    /// Nothing has written the sealed segments since they were sealed.
    pub(super) unsafe fn check(&mut self, runs: Runs<'_>, bytes: Range<usize>) -> Damage {
        let holding = self.holding(&bytes);
        let mut sealed =
            Vec::from_iter(self.all[holding].iter_mut().filter(|it| it.seal.is_some()));
        if sealed.is_empty() {
            return Damage::None;
        }
        let mut damaged = Vec::new();
        let whole = each(runs, &mut sealed, |segment, bytes| {
            let Some(seal) = &mut segment.seal else { return };
            let mut bytes = Cow::Borrowed(bytes);
            let mended = seal.check(Scope::Values, &mut bytes);
            seal.release();
            if mended != Ok(0) {
                damaged.push((segment.span.clone(), mended.ok().map(|_| bytes.into_owned())));
            }
        });
        let mut journal = Journal::lock();
        let mut damage = if whole { Damage::None } else { Damage::Lost };
        if journal.len() > self.heeded {
            for mended in journal.within(self.heeded, runs) {
                damaged.retain(|(span, _)| mended.end <= span.start || span.end <= mended.start);
                self.forget(&mended);
                damage = damage.max(Damage::Mended);
            }
        }
        for (span, right) in damaged {
            // SAFETY: the bytes have the digest that they were sealed with; and the caller's promise.
            let done = right.is_some_and(|it| unsafe { journal.put_back(runs, span.start, &it) });
            if done {
                meter::repaired(1)
            } else {
                meter::fault_detected()
            }
            damage = damage.max(if done { Damage::Mended } else { Damage::Lost });
        }
        self.heeded = journal.len();
        damage
    }
}

/// Shows each segment its bytes, in one pass that the meter does not count: whether there is time
/// for it must not change a run's figures. Says whether the runs reached the last one's end.
fn each(
    runs: Runs<'_>,
    segments: &mut [&mut Segment],
    mut visit: impl FnMut(&mut Segment, &[u8]),
) -> bool {
    let (mut next, mut start, mut staged) = (0, 0, Vec::new());
    meter::uncounted(|| {
        runs(&mut |run| {
            let end = start + run.len();
            while let Some(segment) = segments.get_mut(next).filter(|it| it.span.start < end) {
                let span = segment.span.clone();
                let piece = &run[span.start.max(start) - start..span.end.min(end) - start];
                if piece.len() < span.len() {
                    staged.extend_from_slice(piece);
                }
                if end < span.end {
                    break;
                }
                visit(segment, if staged.is_empty() { piece } else { &staged });
                staged.clear();
                next += 1;
            }
            start = end;
        });
    });
    next == segments.len()
}
