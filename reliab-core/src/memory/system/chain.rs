//! Passing a signal on to the handler that was there first, as the kernel would have delivered it.

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{mem, ptr};

use libc::siginfo_t;

use super::signals::{Handler, Mask};

/// What handled a signal before the first installation.
pub(super) struct Previous {
    action: OnceLock<libc::sigaction>,
    /// It had `SA_RESETHAND`, and has been called.
    spent: AtomicBool,
}

impl Previous {
    pub(super) const fn new() -> Self {
        Self { action: OnceLock::new(), spent: AtomicBool::new(false) }
    }

    /// A later handler may chain to ours, so chaining to it could go round for ever.
    pub(super) fn keep_first(&self, action: libc::sigaction) {
        self.action.get_or_init(|| action);
    }

    pub(super) fn ignores(&self) -> bool {
        self.action.get().is_some_and(|action| action.sa_sigaction == libc::SIG_IGN)
    }

    /// Runs the handler with its own mask and flags. Says whether there was one.
    pub(super) fn call(&self, signal: c_int, info: *mut siginfo_t, context: *mut c_void) -> bool {
        let Some(action) = self.action.get() else { return false };
        let has = |flag| action.sa_flags & flag != 0;
        if [libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction)
            || (has(libc::SA_RESETHAND) && self.spent.swap(true, SeqCst))
        {
            return false;
        }
        // SAFETY: a context is the kernel's, and the sets are valid. The address is that of a
        // handler, and the flag says which of the two types it has.
        unsafe {
            let mut blocked = action.sa_mask;
            if let Some(context) = context.cast::<libc::ucontext_t>().as_ref() {
                for other in 1..=libc::SIGRTMAX() {
                    if libc::sigismember(&context.uc_sigmask, other) == 1 {
                        libc::sigaddset(&mut blocked, other);
                    }
                }
            }
            if !has(libc::SA_NODEFER) {
                libc::sigaddset(&mut blocked, signal);
            }
            let _mask = Mask::set(&blocked);
            if has(libc::SA_SIGINFO) {
                mem::transmute::<usize, Handler>(action.sa_sigaction)(signal, info, context);
            } else {
                mem::transmute::<usize, extern "C" fn(c_int)>(action.sa_sigaction)(signal);
            }
        }
        true
    }
}

/// Whether `signal` now has its default action. That is how a handler, the standard library's for
/// one, says that the signal is not its own.
pub(super) fn is_default(signal: c_int) -> bool {
    // SAFETY: zeros are a valid action, and this only reads the current one.
    unsafe {
        let mut current: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut current);
        current.sa_sigaction == libc::SIG_DFL
    }
}
