//! Making and freeing a solver.

use std::ffi::{c_int, c_void};
use std::sync::{Mutex, TryLockError};

use reliab_bindings::{Options, Product, System};
use reliab_linalg::Sparsity;
use reliab_solvers::Checkpoint;

use crate::boundary::{Context, RELIAB_ERROR_INTERNAL, Refusal, create, guard, pointer};
use crate::report::Reports;
use crate::solve::reliab_monitor;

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
    pub(crate) checkpoint: Option<Checkpoint>,
    /// What the next report is to say of the caller's matrix.
    pub(crate) warning: Option<String>,
    /// Those of the last solve.
    pub(crate) reports: Reports,
}

impl State {
    pub(crate) fn expect_rows(&self, rows: usize) -> Result<(), Refusal> {
        let expected = self.system.rows();
        let wrong = || Refusal::argument(format!("rows is {rows}, but the matrix has {expected}"));
        (rows == expected).then_some(()).ok_or_else(wrong)
    }
}

impl reliab_solver {
    pub(crate) fn new(system: System<f64>, warning: Option<String>) -> Self {
        let (monitor, reports) = ((None, std::ptr::null_mut()), Reports::default());
        let (tolerances, checkpoint) = (None, None);
        Self(Mutex::new(State { system, tolerances, monitor, checkpoint, warning, reports }))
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
    apply: reliab_apply,
    context: *mut c_void,
) -> Option<Product<f64>> {
    let (apply, context) = (apply?, Context::new(context));
    let product = move |x: &[f64], y: &mut [f64]| {
        // SAFETY: the application gave this callback for arrays of this length, and its context.
        match unsafe { apply(x.as_ptr(), y.as_mut_ptr(), context.get()) } {
            0 => Ok(()),
            code => Err(format!("the callback of the {name} returned {code}").into()),
        }
    };
    Some(Box::new(product))
}

pub(crate) fn check_rows(rows: usize) -> Result<(), Refusal> {
    let limit = Sparsity::MAX_DIMENSION;
    Refusal::unless(rows <= limit, &format!("{rows} rows are past the limit of {limit}"))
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
        let a = operator("matrix", product, context);
        let a = a.ok_or_else(|| Refusal::argument("product is null"))?;
        Ok(reliab_solver::new(System::from_callback(rows, a, Options::default()), None))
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
