//! The threads that kernels may use.

use std::error::Error as _;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::{ThreadPoolBuildError, ThreadPoolBuilder};

/// Rayon tries only once to start its global pool, and after a refusal any use of that panics.
static REFUSED: AtomicBool = AtomicBool::new(false);

/// Starts the global pool with `count` threads, or with rayon's default if that is 0.
pub fn start_threads(count: usize) -> Result<(), ThreadPoolBuildError> {
    let started = ThreadPoolBuilder::new().num_threads(count).build_global();
    // An error with no source says that the pool has been started before.
    started.inspect_err(|error| _ = REFUSED.fetch_or(error.source().is_some(), Relaxed))
}

/// The threads of the current pool. If the system refuses to start them, the caller works alone.
pub fn threads() -> usize {
    static GLOBAL: Once = Once::new();
    if rayon::current_thread_index().is_none() {
        GLOBAL.call_once(|| _ = start_threads(0));
        if REFUSED.load(Relaxed) {
            return 1;
        }
    }
    rayon::current_num_threads()
}
