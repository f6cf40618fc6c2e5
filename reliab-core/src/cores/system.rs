//! The cores of a thread on Linux.

use std::fs::File;
use std::io::{Cursor, Read, Write};
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use super::Set;

const FOLDER: &str = "/sys/devices/system/cpu/cpu";

pub fn current() -> Option<usize> {
    // SAFETY: the call takes no pointer.
    usize::try_from(unsafe { libc::sched_getcpu() }).ok()
}

/// Whether the machine has this core.
pub fn exists(core: usize) -> bool {
    allowed().is_some_and(|allowed| allowed.contains(core))
        || Path::new(&format!("{FOLDER}{core}")).exists()
}

pub(super) fn allowed() -> Option<Set> {
    let mut set = Set::default();
    // SAFETY: the kernel writes no more than the size that it is given.
    let status = unsafe { libc::sched_getaffinity(0, size_of::<Set>(), set.0.as_mut_ptr().cast()) };
    (status == 0).then_some(set)
}

/// The thread is on one of the `cores` when this returns `true`.
pub(super) fn allow(cores: &Set) -> bool {
    // SAFETY: the kernel reads no more than the size that it is given.
    unsafe { libc::sched_setaffinity(0, size_of::<Set>(), cores.0.as_ptr().cast()) == 0 }
}

/// The lowest of the hardware threads that share arithmetic units with `core`.
pub fn first_sibling(core: usize) -> usize {
    static KNOWN: [OnceLock<u16>; Set::SIZE] = [const { OnceLock::new() }; Set::SIZE];
    let look_up = || read_first_sibling(core).unwrap_or(core as u16);
    KNOWN.get(core).map_or(core, |known| usize::from(*known.get_or_init(look_up)))
}

/// It allocates nothing, so that a warm solve does not.
fn read_first_sibling(core: usize) -> Option<u16> {
    let (mut path, mut list) = (Cursor::new([0; 80]), [0; 8]);
    write!(path, "{FOLDER}{core}/topology/thread_siblings_list").ok()?;
    let path = str::from_utf8(&path.get_ref()[..path.position() as usize]).ok()?;
    let len = File::open(path).ok()?.read(&mut list).ok()?;
    str::from_utf8(&list[..len]).ok()?.split([',', '-', '\n']).next()?.parse().ok()
}

/// A clock that takes a few nanoseconds to read, and ticks every few milliseconds.
#[inline]
pub fn coarse_time() -> Duration {
    // SAFETY: zeros are a `timespec`, and the call writes one.
    let time = unsafe {
        let mut time = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_MONOTONIC_COARSE, &raw mut time);
        time
    };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
