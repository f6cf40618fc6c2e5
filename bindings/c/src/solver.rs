//! Making and freeing a solver.

use std::ffi::{CString, c_int, c_void};
use std::sync::{Mutex, TryLockError};

use reliab_bindings::{Source, System};
use reliab_linalg::{Csr, SparseIndex, SparseView, Sparsity};

use crate::boundary::{Context, RELIAB_ERROR_INTERNAL, Refusal, array, create, guard, pointer};
use crate::solve::{reliab_monitor, reliab_report};

/// Sets all of `y` to the operator times `x`, and returns 0. Any other result ends the solve. It
/// runs on the thread that called `reliab_solve`. The arrays do not overlap, and may be failable
/// memory, so give MPI and system calls a copy.
pub type reliab_apply =
    Option<unsafe extern "C" fn(x: *const f64, y: *mut f64, context: *mut c_void) -> c_int>;

/// A matrix, the settings for it, and the preconditioner and the memory that its solves reuse. One
/// call at a time may use it; another meanwhile is refused.
pub struct reliab_solver(Mutex<State>);

pub(crate) struct State {
    pub(crate) system: System<f64>,
    pub(crate) tolerances: Option<(f64, f64)>,
    pub(crate) monitor: (reliab_monitor, *mut c_void),
    /// The last solve's report, and the status and the history that it points to.
    pub(crate) report: Option<(reliab_report, CString, Vec<f64>)>,
}

impl reliab_solver {
    fn new(a: Source<f64>) -> Result<Self, Refusal> {
        let (system, monitor) = (System::new(a)?, (None, std::ptr::null_mut()));
        Ok(Self(Mutex::new(State { system, tolerances: None, monitor, report: None })))
    }
}

/// Runs the body of an exported function on its solver.
///
/// # Safety
///
/// `solver` is null or live.
pub(crate) unsafe fn with(
    solver: *const reliab_solver,
    body: impl FnOnce(&mut State) -> Result<(), Refusal>,
) -> c_int {
    // SAFETY: it is not null, and the caller answers for the rest.
    guard(|| match unsafe { pointer("solver", solver)?.as_ref() }.0.try_lock() {
        Ok(mut state) => body(&mut state),
        Err(TryLockError::WouldBlock) => Err(in_use()),
        Err(TryLockError::Poisoned(_)) => {
            Err(Refusal(RELIAB_ERROR_INTERNAL, "the solver has had an internal error".into()))
        }
    })
}

fn in_use() -> Refusal {
    Refusal::argument("the solver is in use by another call")
}

/// The operator `name`, unless its callback is null.
pub(crate) fn operator(
    name: &'static str,
    rows: usize,
    apply: reliab_apply,
    context: *mut c_void,
) -> Option<Source<f64>> {
    let (apply, context) = (apply?, Context::new(context));
    let product = move |x: &[f64], y: &mut [f64]| {
        // SAFETY: the application gave this callback for arrays of this length, and its context.
        match unsafe { apply(x.as_ptr(), y.as_mut_ptr(), context.get()) } {
            0 => Ok(()),
            code => Err(format!("the callback of the {name} returned {code}").into()),
        }
    };
    Some(Source::Callback(rows, Box::new(product)))
}

fn check_rows(rows: usize) -> Result<(), Refusal> {
    let limit = Sparsity::MAX_DIMENSION;
    Refusal::unless(rows <= limit, &format!("{rows} rows are past the limit of {limit}"))
}

/// # Safety
///
/// Each pointer is null or has the length that the header gives it.
unsafe fn from_csr<I: SparseIndex>(
    (rows, nonzeros): (usize, usize),
    (offsets, indices, values): (*const I, *const I, *const f64),
    solver: *mut *mut reliab_solver,
) -> c_int {
    let make = || {
        check_rows(rows)?;
        let offsets = array("offsets", offsets, rows + 1)?;
        let indices = array("indices", indices, nonzeros)?;
        let values = array("values", values, nonzeros)?;
        // SAFETY: none is null, and the caller answers for the rest.
        let arrays = unsafe { (offsets.as_ref(), indices.as_ref(), values.as_ref()) };
        let view = SparseView::by_rows(rows, rows, arrays.0, arrays.1, arrays.2)?;
        reliab_solver::new(Source::Matrix(Csr::try_from(view)?))
    };
    // SAFETY: the caller answers for it.
    unsafe { create("solver", solver, make) }
}

/// Sets `*solver` to a solver for a copy of a square matrix in compressed rows, counted from 0.
/// There are `rows + 1` offsets, and `nonzeros` indices and values. Repeated entries add up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_csr(
    rows: usize,
    nonzeros: usize,
    offsets: *const i32,
    indices: *const i32,
    values: *const f64,
    solver: *mut *mut reliab_solver,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { from_csr((rows, nonzeros), (offsets, indices, values), solver) }
}

/// `reliab_solver_from_csr` for 64-bit offsets and indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_csr64(
    rows: usize,
    nonzeros: usize,
    offsets: *const i64,
    indices: *const i64,
    values: *const f64,
    solver: *mut *mut reliab_solver,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { from_csr((rows, nonzeros), (offsets, indices, values), solver) }
}

/// Sets `*solver` to a solver for the square matrix that `product` applies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_callback(
    rows: usize,
    product: reliab_apply,
    context: *mut c_void,
    solver: *mut *mut reliab_solver,
) -> c_int {
    let make = || {
        check_rows(rows)?;
        let a = operator("matrix", rows, product, context);
        reliab_solver::new(a.ok_or_else(|| Refusal::argument("product is null"))?)
    };
    // SAFETY: by the header's contract.
    unsafe { create("solver", solver, make) }
}

/// Frees a solver. Null is ignored; a call from the solver's own callback only sets the message.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_free(solver: *mut reliab_solver) {
    // SAFETY: by the header's contract.
    let Some(reliab_solver(state)) = (unsafe { solver.as_ref() }) else { return };
    let busy = matches!(state.try_lock(), Err(TryLockError::WouldBlock));
    guard(|| {
        if busy {
            return Err(in_use());
        }
        // SAFETY: it came from `create`, and no call is using it.
        drop(unsafe { Box::from_raw(solver) });
        Ok(())
    });
}
