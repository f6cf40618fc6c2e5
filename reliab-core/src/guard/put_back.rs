//! Undoing a flip in borrowed memory.
//!
//! # Why this is sound
//!
//! Rust forbids writing through a shared borrow, and a flip breaks that rule from outside: in the
//! abstract machine the bytes have never changed. Only bytes that differ from what the abstract
//! machine holds are written here, and they get that value. They are written by the kernel, through
//! `/proc/self/mem`, so no access takes place in the abstract machine either. Whatever the compiler
//! has assumed of the borrow is then true again, and a thread that reads it at the same moment sees
//! the damaged byte or the right one. A page that cannot be written gives an error, and no signal.
//!
//! The caller must know that the data has not been changed by any legal write since it was sealed.
//! A damaged value may have been read by then, which is the business of [`call`](super::call).

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::memory::retirement;
use crate::protect::checksum::Runs;

/// The addresses that have been put back in this process, in order.
///
/// Two threads may each seal the same data. When one mends it, the other must learn that it may have
/// read the damage, and that its seal may be of the damaged bits.
pub(crate) struct Journal(MutexGuard<'static, Vec<Range<usize>>>);

impl Journal {
    pub(crate) fn lock() -> Self {
        static MENDED: Mutex<Vec<Range<usize>>> = Mutex::new(Vec::new());
        Self(MENDED.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// The parts of the runs, laid end to end, that entries from number `first` on have touched.
    pub(super) fn within(&self, first: usize, runs: Runs<'_>) -> Vec<Range<usize>> {
        let (mut found, mut offset) = (Vec::new(), 0);
        runs(&mut |run| {
            let start = run.as_ptr().addr();
            for mended in &self.0[first..] {
                let (from, to) = (mended.start.max(start), mended.end.min(start + run.len()));
                found.extend((from < to).then(|| offset + from - start..offset + to - start));
            }
            offset += run.len();
        });
        found
    }

    /// Makes the runs hold `right` from `offset` on, and says whether they then do.
    ///
    /// # Safety
    ///
    /// `right` is what they hold in the abstract machine.
    pub(crate) unsafe fn put_back(&mut self, runs: Runs<'_>, offset: usize, right: &[u8]) -> bool {
        let (mut start, mut done) = (0, true);
        runs(&mut |run| {
            let (from, to) = (offset.max(start), (offset + right.len()).min(start + run.len()));
            if from < to {
                done &= self.mend(&run[from - start..to - start], &right[from - offset..]);
            }
            start += run.len();
        });
        done
    }

    fn mend(&mut self, run: &[u8], right: &[u8]) -> bool {
        // SAFETY: the byte is borrowed. A plain read could be answered from an earlier one.
        let differs = |&i: &usize| unsafe { std::ptr::read_volatile(&run[i]) } != right[i];
        let mut next = 0;
        while let Some(first) = (next..run.len()).find(differs) {
            let address = run.as_ptr().addr() + first;
            if next == 0 {
                retirement::retire_if_repeated(address);
                retirement::note_damage(address);
            }
            next = (first..run.len()).find(|i| !differs(i)).unwrap_or(run.len());
            self.0.push(address..address + next - first);
            let holds = || {
                write(address, &right[first..next]).is_ok() && !(first..next).any(|i| differs(&i))
            };
            if !(holds() || (retirement::retire(address) && holds())) {
                return false;
            }
        }
        true
    }
}

#[cfg(target_os = "linux")]
fn write(address: usize, bytes: &[u8]) -> std::io::Result<()> {
    use std::os::unix::fs::FileExt;

    let memory = std::fs::File::options().write(true).open("/proc/self/mem")?;
    memory.write_all_at(bytes, address as u64)
}

#[cfg(not(target_os = "linux"))]
fn write(_: usize, _: &[u8]) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}
