//! Failable memory: arrays of values whose pages can be lost without ending the process.
//!
//! A [`Vector`] is *marked* while it is unreliable or exposed. After [`install_handler`], an
//! uncorrectable error in a marked vector costs its page, which comes back as zeros and is repaired
//! from its neighbours at the next strike point. A page of [`Protected`](crate::Protected) or
//! [`Refreshable`](struct@crate::Refreshable) data is rebuilt from parity. Using a lost page anywhere
//! else ends the process.
//!
//! # Marking
//!
//! Demotion and exposure mark a vector, and promotion and refreshing unmark it. Each is an atomic
//! operation on the vector's record, with no allocation or system call unless a page was lost. A struct
//! with `#[derive(Failable)]` marks its values and never its structure.
//!
//! ```
//! use reliab_core::{Unreliable, Vector, check::Finite, memory};
//!
//! # #[cfg(target_os = "linux")] {
//! memory::install_handler()?;
//! let x = Unreliable::new(Vector::<f64>::zeros(1000));
//! assert_eq!(memory::status(&x).failable_bytes, 8000);
//!
//! let x = x.promote(Finite)?;
//! assert_eq!(memory::status(&x).failable_bytes, 0);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Once unmarking returns, no signal can change the vector and none of its pages is protected. A signal
//! that loses the race finds reliable memory.
//!
//! # The signal
//!
//! The handler takes `BUS_MCEERR_AR` (a thread used the data) and `BUS_MCEERR_AO` (the scrubber found
//! it), whose `si_addr_lsb` gives the extent. The pages of that extent that lie in marked vectors are
//! replaced, and the rest of a huge page is left alone. If several threads are signalled for one page,
//! it is replaced once.
//!
//! The event then waits for [`dispatch`] in a ring of [`RING_CAPACITY`] events. The handler never waits
//! for room in it. If it overflows, everything is suspect: every marked allocation is reported whole,
//! with [`Failure::overflow`] set, and its [`Status::reported`] is true.
//!
//! # Faults that last
//!
//! When sealed or refreshable data has to be mended again at the same address, its page is *retired*:
//! the data keeps its address and gets fresh memory, and the old memory stays out of use until the
//! process ends. [`retire_faulty`] tests other data. This needs Linux 5.14 and no handler. Each page
//! costs a `fork` whose child exits at once, and the process retires at most 1 MiB.
//! [`Tally::retired_pages`](crate::meter::Tally::retired_pages) counts them.
//!
//! # The paper's interface
//!
//! | Bridges, Ferreira, Heroux and Hoemmen | here |
//! |---|---|
//! | `malloc_failable(len)` | [`install_handler`], then `Unreliable::new(Vector::<u8>::try_zeros(len)?)`, whose address is fixed from then on |
//! | `free_failable(addr)` | dropping it |
//! | `memfail_recover_init(cb, arg)` | [`on_failure`], with [`dispatch`] |

mod allocation;
mod callbacks;
mod huge;
mod mapping;
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod pages;
mod rebuild;
mod record;
mod recycling;
mod registry;
pub(crate) mod retirement;
mod ring;
mod simulation;
mod system;
mod vector;
mod watch;

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

pub use allocation::OutOfMemory;
pub use callbacks::{Failure, Subscription, dispatch, on_failure};
pub use huge::prefer_huge_pages;
pub(crate) use record::any_lost;
pub use recycling::recycling;
pub use retirement::retire_faulty;
pub use ring::RING_CAPACITY;
pub(crate) use simulation::Loss;
pub use vector::Vector;
pub(crate) use watch::Watch;

use crate::failable::Failable;
use crate::level::Level;
use crate::meter;
pub(crate) use crate::structure::addresses;
use crate::value::At;
use record::Record;
use registry::Registry;

/// The handler for memory errors cannot be installed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HandlerError {
    /// This is not Linux.
    #[error("memory errors can be handled on Linux only")]
    Unsupported,
    /// `sigaction` failed.
    #[error("cannot install the handler for memory errors: {}", std::io::Error::from_raw_os_error(*code))]
    Refused {
        /// The value of `errno`.
        code: i32,
    },
}

static INSTALLED: AtomicBool = AtomicBool::new(false);

/// Installs the process's handler for SIGBUS and SIGSEGV, for good.
///
/// Signals that it cannot deal with go on to the handler that was there before. A further
/// call takes the signals back from any handler that has displaced this one.
pub fn install_handler() -> Result<(), HandlerError> {
    // The handler must find this known.
    page_size();
    registry::prepare_for_forks();
    system::install()?;
    INSTALLED.store(true, SeqCst);
    Ok(())
}

/// Whether [`install_handler`] has succeeded.
#[inline]
pub fn handler_is_installed() -> bool {
    INSTALLED.load(SeqCst)
}

/// The least that a memory error takes away.
pub(crate) fn page_size() -> usize {
    const USUAL: usize = 4096;
    static KNOWN: AtomicUsize = AtomicUsize::new(0);
    if KNOWN.load(SeqCst) == 0 {
        KNOWN.store(system::page_size().unwrap_or(USUAL), SeqCst);
    }
    KNOWN.load(SeqCst)
}

/// What the registry knows about the values of some data.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The bytes that are marked and have pages of their own: those whose loss the handler survives.
    pub failable_bytes: usize,
    /// Since the values were last marked, a fault was reported in them or the ring overflowed.
    /// Unmarking does not reset this.
    pub reported: bool,
}

/// Looks up the values of `data`, without reading them.
pub fn status<L: Level, T: Failable + ?Sized>(data: &At<L, T>) -> Status {
    let mut status = Status::default();
    data.value.visit(&mut |_, run| {
        if let Some(record) = record_of(run) {
            status.failable_bytes += if record.is_marked() { run.len() } else { 0 };
            status.reported |= record.is_suspect();
        }
    });
    status
}

/// [`Status::reported`] for bare data. Ask after unmarking, when the answer is final.
pub(crate) fn reported<T: Failable + ?Sized>(data: &T) -> bool {
    record::any_is_suspect() && status(crate::Reliable::from_ref(data)).reported
}

/// The offsets of the lost stretches in `run`, which the caller now has to repair.
pub(crate) fn take_lost(run: &[u8]) -> Vec<Range<usize>> {
    let record = record_of(run).filter(|record| record.was_hit());
    let run = addresses(run);
    let lost = record.into_iter().flat_map(|record| record.take_lost(&run));
    lost.map(|lost| lost.start - run.start..lost.end - run.start).collect()
}

fn record_of(run: &[u8]) -> Option<std::sync::Arc<Record>> {
    Registry::find(std::ptr::from_ref(run.first()?).addr())
}

thread_local! {
    static UNREPAIRED: Cell<usize> = const { Cell::new(0) };
}

/// Counts losses that no strike point saw before their memory was unmarked.
pub(crate) fn count_unrepaired(losses: usize) {
    UNREPAIRED.set(UNREPAIRED.get().saturating_add(losses));
    meter::update(|tally| tally.faults_detected += losses as u64);
}

/// What [`count_unrepaired`] has counted on this thread since the last call.
pub(crate) fn take_unrepaired() -> usize {
    UNREPAIRED.take()
}
