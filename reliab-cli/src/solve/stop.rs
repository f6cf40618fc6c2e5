//! SIGTERM and Ctrl-C, for a solve that has a checkpoint to save.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

/// Signals this close together are one request: `timeout` signals its child and then the whole group.
const ECHO: Duration = Duration::from_millis(100);

const NEVER: u64 = u64::MAX;

/// The microseconds from the catching of the signals to the first.
static FIRST: AtomicU64 = AtomicU64::new(NEVER);

/// From now on the first signal is a request to stop, and a second ends the process.
pub fn catch_signals() -> io::Result<()> {
    static CAUGHT: AtomicBool = AtomicBool::new(false);
    if CAUGHT.swap(true, SeqCst) {
        return Ok(());
    }
    let start = Instant::now();
    for signal in [SIGINT, SIGTERM] {
        let action = move || {
            let now = start.elapsed().as_micros() as u64;
            let first = FIRST.fetch_min(now, SeqCst);
            if Duration::from_micros(now.saturating_sub(first)) > ECHO {
                let _ = low_level::emulate_default_handler(signal);
            }
        };
        // SAFETY: the clock, an atomic and the default handler are async-signal-safe.
        unsafe { low_level::register(signal, action) }?;
    }
    Ok(())
}

pub fn is_requested() -> bool {
    FIRST.load(SeqCst) != NEVER
}
