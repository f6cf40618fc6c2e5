//! The paper's interface to failable memory.

use std::collections::BTreeMap;
use std::ffi::c_void;
use std::ptr;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use reliab_core::memory::{self, Failure, Subscription};
use reliab_core::{Unreliable, Vector};

use crate::boundary::{Context, RELIAB_ERROR_MEMORY, Refusal, catch, guard};

/// Told that `len` bytes at `offset` in `allocation` were lost. Lost pages read as zeros.
pub type memfail_callback_t = Option<
    unsafe extern "C" fn(allocation: *mut c_void, offset: usize, len: usize, arg: *mut c_void),
>;

struct State {
    allocations: BTreeMap<usize, Unreliable<Vector<u8>>>,
    callback: memfail_callback_t,
    arg: Option<Context>,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> =
        Mutex::new(State { allocations: BTreeMap::new(), callback: None, arg: None });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Passes on a failure in one of the application's allocations. A solver repairs its own.
fn tell(failure: Failure) {
    let state = state();
    if !state.allocations.contains_key(&failure.allocation) {
        return;
    }
    failure.acknowledge();
    let listener = state.callback.zip(state.arg);
    drop(state);
    if let Some((callback, arg)) = listener {
        let allocation = ptr::with_exposed_provenance_mut(failure.allocation);
        // SAFETY: the application registered the callback with this argument.
        unsafe { callback(allocation, failure.offset, failure.len, arg.get()) };
    }
}

/// Unregisters the callback if its argument is `arg`.
pub(crate) fn unregister(arg: *mut c_void) {
    state().arg.take_if(|registered| registered.get() == arg);
}

/// Registers the process's one callback for failures in failable memory; null removes it. It never
/// runs in the signal handler, but in `memfail_dispatch`, on whichever thread calls that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn memfail_recover_init(cb: memfail_callback_t, arg: *mut c_void) {
    let mut state = state();
    (state.callback, state.arg) = (cb, Some(Context::new(arg)));
}

/// Allocates `len` zero bytes, aligned to 64, in which an uncorrectable error costs a page and not
/// the process. Installs the handler for SIGBUS. Returns null if it fails, with a message.
#[unsafe(no_mangle)]
pub extern "C" fn malloc_failable(len: usize) -> *mut c_void {
    static SUBSCRIPTION: OnceLock<Subscription> = OnceLock::new();
    let allocation = catch(|| {
        memory::install_handler().map_err(Refusal::argument)?;
        SUBSCRIPTION.get_or_init(|| memory::on_failure(tell));
        let refused = || Refusal(RELIAB_ERROR_MEMORY, format!("cannot allocate {len} bytes"));
        let mut bytes =
            Unreliable::new(Vector::<u8>::try_zeros(len.max(1)).map_err(|_| refused())?);
        if memory::status(&bytes).failable_bytes == 0 {
            return Err(refused());
        }
        let start =
            bytes.endorse_mut("C has no levels, so its caller keeps them apart").as_mut_ptr();
        state().allocations.insert(start.expose_provenance(), bytes);
        Ok(start.cast())
    });
    allocation.unwrap_or(ptr::null_mut())
}

/// Frees memory from `malloc_failable`. Null is ignored; any other address only sets the message.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn free_failable(addr: *mut c_void) {
    guard(|| {
        let known = state().allocations.remove(&addr.addr()).is_some();
        Refusal::unless(known || addr.is_null(), "addr is not a live result of malloc_failable")
    });
}

/// Runs the callback for each failure since the last call. `memfail_ring_pop` does this too, and so
/// does each step of a solve.
#[unsafe(no_mangle)]
pub extern "C" fn memfail_dispatch() {
    guard(|| {
        memory::dispatch();
        Ok(())
    });
}
