//! Making and freeing a solver.

use std::ffi::{c_int, c_void};
use std::sync::{Mutex, TryLockError};

use reliab_bindings::{Product, System};
use reliab_linalg::{Scalar, Sparsity};
use reliab_solvers::{Checkpoint, Solver, Transpose};

use crate::boundary::{Context, RELIAB_ERROR_INTERNAL, Refusal, create, guard, pointer};
use crate::report::Reports;
use crate::scalar::{RELIAB_DOUBLE, Typed, reliab_scalar, typed};
use crate::solve::reliab_monitor;

/// Sets all of `y` to the operator times `x`, and returns 0. Any other result ends the solve. It
/// runs on the thread that called `reliab_solve`. The arrays do not overlap, and may be failable
/// memory, so give MPI and system calls a copy.
pub type reliab_apply =
    Option<unsafe extern "C" fn(x: *const f64, y: *mut f64, context: *mut c_void) -> c_int>;

/// `reliab_apply` for arrays of the solver's scalar.
pub type reliab_apply_typed =
    Option<unsafe extern "C" fn(x: *const c_void, y: *mut c_void, context: *mut c_void) -> c_int>;

/// Either of the two.
pub(crate) type Apply<P> = Option<unsafe extern "C" fn(*const P, *mut P, *mut c_void) -> c_int>;

/// The default `rtol` in single precision, whose x cannot reach that of double.
const SINGLE_RTOL: f64 = 1e-5;

/// A matrix, the settings for it, and the preconditioner and the memory that its solves reuse. One
/// call at a time may use it; another meanwhile is refused.
pub struct reliab_solver(Mutex<State>);

pub(crate) struct State {
    pub(crate) system: Typed,
    pub(crate) transpose: Transpose,
    pub(crate) tolerances: (Option<f64>, Option<f64>),
    pub(crate) accuracy: Option<f64>,
    pub(crate) monitor: (reliab_monitor, *mut c_void),
    pub(crate) checkpoint: Option<Checkpoint>,
    /// What the next report is to say of the caller's matrix.
    pub(crate) warning: Option<String>,
    /// Those of the last solve.
    pub(crate) reports: Reports,
}

impl reliab_solver {
    pub(crate) fn new(system: Typed, warning: Option<String>) -> Self {
        let (monitor, reports) = ((None, std::ptr::null_mut()), Reports::default());
        let single = matches!(system, Typed::Float(_) | Typed::ComplexFloat(_));
        let (tolerances, accuracy, checkpoint) =
            ((single.then_some(SINGLE_RTOL), None), None, None);
        Self(Mutex::new(State {
            system,
            transpose: Transpose::None,
            tolerances,
            accuracy,
            monitor,
            checkpoint,
            warning,
            reports,
        }))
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
pub(crate) fn operator<T: Scalar, P: 'static>(
    name: &'static str,
    apply: Apply<P>,
    context: *mut c_void,
) -> Option<Product<T>> {
    let (apply, context) = (apply?, Context::new(context));
    let product = move |x: &[T], y: &mut [T]| {
        // SAFETY: the application gave this callback for arrays of this length, and its context.
        match unsafe { apply(x.as_ptr().cast(), y.as_mut_ptr().cast(), context.get()) } {
            0 => Ok(()),
            code => Err(format!("the callback of the {name} returned {code}").into()),
        }
    };
    Some(Box::new(product))
}

pub(crate) fn check_rows(rows: usize) -> Result<(), Refusal> {
    let limit = Sparsity::MAX_DIMENSION;
    let past = || Refusal::argument(format!("{rows} rows are past the limit of {limit}"));
    (rows <= limit).then_some(()).ok_or_else(past)
}

fn from_callback<P: 'static>(
    scalar: reliab_scalar,
    rows: usize,
    product: Apply<P>,
    context: *mut c_void,
) -> Result<reliab_solver, Refusal> {
    check_rows(rows)?;
    let null = || Refusal::argument("product is null");
    let system = typed!(scalar, {
        let a = operator("matrix", product, context).ok_or_else(null)?;
        System::from_callback(rows, a, Solver::new())
    });
    Ok(reliab_solver::new(system, None))
}

/// Sets `*solver` to a solver for the square matrix that `product` applies.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_callback(
    rows: usize,
    product: reliab_apply,
    context: *mut c_void,
    solver: *mut *mut reliab_solver,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { create("solver", solver, || from_callback(RELIAB_DOUBLE, rows, product, context)) }
}

/// `reliab_solver_from_callback` for any scalar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_from_callback_typed(
    scalar: reliab_scalar,
    rows: usize,
    product: reliab_apply_typed,
    context: *mut c_void,
    solver: *mut *mut reliab_solver,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { create("solver", solver, || from_callback(scalar, rows, product, context)) }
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
