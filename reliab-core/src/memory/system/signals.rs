//! The handler of SIGBUS and SIGSEGV on Linux.

use std::ffi::{c_int, c_short, c_void};
use std::{io, mem, ptr};

use libc::{SIGBUS, SIGSEGV, siginfo_t};

use super::chain::{self, Previous};
use crate::memory::HandlerError;
use crate::memory::registry::Registry;

const SIGNALS: [c_int; 2] = [SIGBUS, SIGSEGV];
const SEGV_ACCERR: c_int = 2;

/// What handled each of [`SIGNALS`] before the first installation.
static PREVIOUS: [Previous; 2] = [const { Previous::new() }; 2];

pub(super) type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

/// The start of a `siginfo_t` that describes a fault.
#[repr(C)]
struct FaultInfo {
    _header: [c_int; 3],
    address: usize,
    /// `si_addr_lsb`: log₂ of the lost extent.
    extent: c_short,
}

fn no_action() -> libc::sigaction {
    // SAFETY: all zeros is the default action, with no flags and an empty mask.
    unsafe { mem::zeroed() }
}

fn all_signals() -> libc::sigset_t {
    let mut set = no_action().sa_mask;
    // SAFETY: `set` is a valid set.
    unsafe { libc::sigfillset(&mut set) };
    set
}

/// Changes this thread's signal mask until it is dropped.
pub struct Mask(libc::sigset_t);

impl Mask {
    pub fn block_all() -> Self {
        Self::set(&all_signals())
    }

    pub(super) fn set(blocked: &libc::sigset_t) -> Self {
        let mut before = no_action().sa_mask;
        // SAFETY: both are valid sets.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, blocked, &mut before) };
        Self(before)
    }
}

impl Drop for Mask {
    fn drop(&mut self) {
        // SAFETY: the set is the one that the kernel gave out.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, ptr::null_mut()) };
    }
}

/// Has `before` and `after` run around each `fork`, the latter in both processes.
pub fn around_fork(before: extern "C" fn(), after: extern "C" fn()) {
    // SAFETY: the functions are safe to call at any time.
    unsafe { libc::pthread_atfork(Some(before), Some(after), Some(after)) };
}

fn our_action() -> libc::sigaction {
    let mut ours = no_action();
    ours.sa_sigaction = handle as Handler as usize;
    // A stack overflow can be handled only on the alternate stack.
    ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
    ours.sa_mask = all_signals();
    ours
}

/// This does not ask for early notice (`PR_MCE_KILL_EARLY`). An error is survived as well when its
/// page is touched, and a child process would inherit the request but not the handler.
pub fn install() -> Result<(), HandlerError> {
    let checked = |status| match status {
        0 => Ok(()),
        _ => Err(HandlerError::Refused {
            code: io::Error::last_os_error().raw_os_error().unwrap_or(0),
        }),
    };
    for (signal, previous) in SIGNALS.into_iter().zip(&PREVIOUS) {
        let mut current = no_action();
        // SAFETY: this only reads the action.
        checked(unsafe { libc::sigaction(signal, ptr::null(), &mut current) })?;
        previous.keep_first(current);
        // SAFETY: `handle` is async-signal-safe.
        checked(unsafe { libc::sigaction(signal, &our_action(), ptr::null_mut()) })?;
    }
    Ok(())
}

extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a whole `siginfo_t`, and every thread has an `errno`.
    let (code, fault, errno) = unsafe {
        let errno = *libc::__errno_location();
        ((*info).si_code, &*info.cast::<FaultInfo>(), errno)
    };
    let survived = match (signal, code) {
        (SIGBUS, libc::BUS_MCEERR_AR | libc::BUS_MCEERR_AO) => {
            Registry::lock().survive(fault.address, fault.extent as u32)
        }
        (SIGSEGV, SEGV_ACCERR) => Registry::lock().touched(fault.address),
        _ => false,
    };
    if !survived {
        pass_on(signal, code, info, context);
    }
    // SAFETY: as above.
    unsafe { *libc::__errno_location() = errno };
}

/// Ends the process by `signal` as soon as the handler returns.
fn stop(signal: c_int) {
    // SAFETY: both calls are async-signal-safe.
    unsafe {
        libc::sigaction(signal, &no_action(), ptr::null_mut());
        libc::raise(signal);
    }
}

fn pass_on(signal: c_int, code: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let previous = &PREVIOUS[usize::from(signal == SIGSEGV)];
    let called = previous.call(signal, info, context);
    let declined = !called || chain::is_default(signal);
    match (signal, code) {
        // Nothing has used the page, and the system raises `BUS_MCEERR_AR` if anything ever does.
        (SIGBUS, libc::BUS_MCEERR_AO) if declined => {
            // SAFETY: `handle` is async-signal-safe.
            unsafe { libc::sigaction(signal, &our_action(), ptr::null_mut()) };
        }
        (SIGBUS, libc::BUS_MCEERR_AR) if declined => stop(signal),
        // A signal that a process has sent can be ignored, and a fault cannot.
        (_, ..=0) if previous.ignores() => {}
        _ if !called => stop(signal),
        _ => {}
    }
}

/// Sends this thread the signal with which the kernel reports memory that the scrubber found bad.
/// It has been handled when this returns.
///
/// # Safety
///
/// The handler is installed, and the caller has exclusive access to the values in the extent.
pub unsafe fn raise_scrubbed(address: usize, extent: usize) -> bool {
    let mut blocked = all_signals();
    // SAFETY: zeros are a valid `siginfo_t`, which begins as `FaultInfo` does. The handler changes
    // only the extent, for which the caller answers.
    unsafe {
        libc::sigdelset(&mut blocked, SIGBUS);
        let _mask = Mask::set(&blocked);
        let mut info: siginfo_t = mem::zeroed();
        (info.si_signo, info.si_code) = (SIGBUS, libc::BUS_MCEERR_AO);
        let fault = (&raw mut info).cast::<FaultInfo>();
        ((*fault).address, (*fault).extent) = (address, extent.ilog2() as c_short);
        let (process, thread) = (libc::getpid(), libc::syscall(libc::SYS_gettid));
        libc::syscall(libc::SYS_rt_tgsigqueueinfo, process, thread, SIGBUS, &raw const info) == 0
    }
}
