//! Marking the part of a program that `reliab strike --marked` strikes.

/// Runs `work` as the window of `reliab strike --marked`, which is the first such call in a program.
///
/// Each end is marked by raising `SIGWINCH`, which a program ignores unless it handles that signal.
/// On other systems than Linux this only runs `work`.
///
/// ```
/// let sum = reliab_core::strike::window(|| (1..=100).sum::<u32>());
/// assert_eq!(sum, 5050);
/// ```
pub fn window<R>(work: impl FnOnce() -> R) -> R {
    mark();
    // The barrier keeps the optimiser from moving the work out.
    let result = std::hint::black_box(std::hint::black_box(work)());
    mark();
    result
}

fn mark() {
    #[cfg(target_os = "linux")]
    let _ = nix::sys::signal::raise(nix::sys::signal::Signal::SIGWINCH);
}
