//! Pointers on the way in, and codes and messages on the way out.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;

use reliab_bindings::Error;
use reliab_core::protect::panic_message;

/// Success. From `reliab_solve` it means that the recomputed residual meets the tolerance.
pub const RELIAB_OK: c_int = 0;
/// The solve ended without converging, and `x` is its best iterate.
pub const RELIAB_NOT_CONVERGED: c_int = 1;
/// An argument is null or inconsistent, the preconditioner that was named cannot be built, or the
/// checkpoint cannot be used.
pub const RELIAB_ERROR_ARGUMENT: c_int = -1;
/// The system refused memory.
pub const RELIAB_ERROR_MEMORY: c_int = -2;
/// A `reliab_apply` callback failed.
pub const RELIAB_ERROR_CALLBACK: c_int = -3;
/// A bug in the library. A solver that gave this can only be freed.
pub const RELIAB_ERROR_INTERNAL: c_int = -4;
/// Faults in memory have damaged data beyond repair.
pub const RELIAB_ERROR_CORRUPTED: c_int = -5;

/// A code other than success, and its message.
pub(crate) struct Refusal(pub(crate) c_int, pub(crate) String);

impl Refusal {
    pub(crate) fn argument(cause: impl ToString) -> Self {
        Self(RELIAB_ERROR_ARGUMENT, cause.to_string())
    }

    pub(crate) fn unless(condition: bool, cause: &str) -> Result<(), Self> {
        if condition { Ok(()) } else { Err(Self::argument(cause)) }
    }
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        let error = error.into();
        let code = match error {
            Error::Callback(_) => RELIAB_ERROR_CALLBACK,
            Error::Corrupted => RELIAB_ERROR_CORRUPTED,
            _ if error.is_out_of_memory() => RELIAB_ERROR_MEMORY,
            _ => RELIAB_ERROR_ARGUMENT,
        };
        Self(code, error.to_string())
    }
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

/// Why the last call on this thread that did not succeed failed; empty if none has. The text is
/// valid until the thread's next such call.
#[unsafe(no_mangle)]
pub extern "C" fn reliab_last_error() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// Runs the body of an exported function. No panic gets past it.
pub(crate) fn catch<R>(body: impl FnOnce() -> Result<R, Refusal>) -> Result<R, c_int> {
    let result = panic::catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| {
        let cause = panic_message(&*payload);
        let cause = if cause.is_empty() { "a panic" } else { cause };
        Err(Refusal(RELIAB_ERROR_INTERNAL, format!("internal error: {cause}")))
    });
    result.map_err(|Refusal(code, cause)| {
        let cause = CString::new(cause.replace('\0', " ")).unwrap_or_default();
        // In an exit handler the thread's message may be gone already.
        _ = MESSAGE.try_with(|message| message.replace(cause));
        code
    })
}

/// [`catch`] for a function that returns only a code.
pub(crate) fn guard(body: impl FnOnce() -> Result<(), Refusal>) -> c_int {
    catch(body).err().unwrap_or(RELIAB_OK)
}

/// The argument `name`, unless it is null or misaligned.
pub(crate) fn pointer<T>(name: &str, pointer: *const T) -> Result<NonNull<T>, Refusal> {
    let refuse = |fault| Refusal::argument(format!("{name} is {fault}"));
    let pointer = NonNull::new(pointer.cast_mut()).ok_or_else(|| refuse("null"))?;
    if pointer.is_aligned() { Ok(pointer) } else { Err(refuse("misaligned")) }
}

/// The array `name`, which may be null if it is empty.
pub(crate) fn array<T>(name: &str, start: *const T, len: usize) -> Result<NonNull<[T]>, Refusal> {
    if len > isize::MAX as usize / size_of::<T>() {
        return Err(Refusal::argument(format!("{name} cannot have {len} entries")));
    }
    let start = if len == 0 { NonNull::dangling() } else { pointer(name, start)? };
    Ok(NonNull::slice_from_raw_parts(start, len))
}

/// The array `name`, of `count` vectors that lie end to end.
pub(crate) fn vectors<T>(
    name: &str,
    start: *const c_void,
    rows: usize,
    count: usize,
) -> Result<NonNull<[T]>, Refusal> {
    let too_many = || Refusal::argument(format!("{name} cannot have {count} columns"));
    array(name, start.cast(), rows.checked_mul(count).ok_or_else(too_many)?)
}

/// The string `name`.
///
/// # Safety
///
/// `start` is null or a C string that lasts for `'a`.
pub(crate) unsafe fn text<'a>(name: &str, start: *const c_char) -> Result<&'a str, Refusal> {
    // SAFETY: it is not null, and the caller answers for the rest.
    let text = unsafe { CStr::from_ptr(pointer(name, start)?.as_ptr()) };
    text.to_str().map_err(|_| Refusal::argument(format!("{name} is not UTF-8")))
}

/// Sets the argument `name` to a new object, or to null if `make` fails.
///
/// # Safety
///
/// `place` is null or writable.
pub(crate) unsafe fn create<T>(
    name: &str,
    place: *mut *mut T,
    make: impl FnOnce() -> Result<T, Refusal>,
) -> c_int {
    guard(|| {
        let place = pointer(name, place)?;
        // SAFETY: it is not null, and the caller answers for the rest.
        let set = |value| unsafe { place.write(value) };
        set(std::ptr::null_mut());
        set(Box::into_raw(Box::new(make()?)));
        Ok(())
    })
}

/// A callback's opaque argument.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Context(*mut c_void);

// SAFETY: it is never dereferenced here, and the header says on which thread each callback gets it.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    pub(crate) fn new(pointer: *mut c_void) -> Self {
        Self(pointer)
    }

    pub(crate) fn get(self) -> *mut c_void {
        self.0
    }
}
