//! Changing the memory behind a page, while other threads go on using it.
//!
//! A page of the heap holds other data too, and a copy that we made would miss a write to that. The
//! kernel's copy on write misses none. A pipe takes a reference to the page's memory, and keeps it until
//! the process ends. A fork then makes the page copy-on-write, and the next write finds the memory still
//! shared with the pipe. No address and no byte changes, so nothing does in Rust's model.

use std::io::{self, PipeReader, PipeWriter};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::ptr;
use std::sync::OnceLock;

use super::Mask;

/// The size of the pipe, which is the most that Linux gives any user by default. Once it is full, no
/// more pages are retired.
const MOST_BYTES: libc::c_int = 1 << 20;

/// Moves a private, writable page to other memory, and keeps its own out of use. It needs Linux 5.14.
pub fn retire(page: Range<usize>) -> bool {
    let start = ptr::without_provenance_mut(page.start);
    // SAFETY: the advice faults the page in as a write would, and changes no byte.
    let touch = || unsafe { libc::madvise(start, page.len(), libc::MADV_POPULATE_WRITE) == 0 };
    touch() && hold(start) && fork_and_reap() && touch()
}

fn hold(page: *mut libc::c_void) -> bool {
    static PIPE: OnceLock<Option<(PipeReader, PipeWriter)>> = OnceLock::new();
    let open = || {
        let (reader, writer) = io::pipe().ok()?;
        // SAFETY: the call takes no pointer. If it is refused, the pipe holds fewer pages.
        unsafe { libc::fcntl(writer.as_raw_fd(), libc::F_SETPIPE_SZ, MOST_BYTES) };
        Some((reader, writer))
    };
    let Some((_, pipe)) = PIPE.get_or_init(open) else { return false };
    let byte = libc::iovec { iov_base: page, iov_len: 1 };
    // SAFETY: the kernel checks the address, and nothing ever reads the pipe.
    unsafe { libc::vmsplice(pipe.as_raw_fd(), &raw const byte, 1, libc::SPLICE_F_NONBLOCK) == 1 }
}

/// A bare `clone` runs no handler of `pthread_atfork`, and its end raises no SIGCHLD.
fn fork_and_reap() -> bool {
    let _blocked = Mask::block_all();
    // SAFETY: the child only exits, and the wait writes nothing.
    unsafe {
        match libc::syscall(libc::SYS_clone, 0_usize, 0_usize, 0_usize, 0_usize, 0_usize) {
            -1 => false,
            0 => libc::_exit(0),
            child => {
                libc::waitpid(child as libc::pid_t, ptr::null_mut(), libc::__WALL);
                true
            }
        }
    }
}
