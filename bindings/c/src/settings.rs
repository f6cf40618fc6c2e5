//! A solver's settings. Each holds for all later solves.

use std::ffi::{c_char, c_int, c_void};

use reliab_bindings::{Source, checkpoint, copy};
use reliab_solvers::Solver;

use crate::boundary::{Refusal, text, vectors};
use crate::scalar::{RELIAB_DOUBLE, each, reliab_scalar};
use crate::solve::reliab_monitor;
use crate::solver::{
    Apply, State, operator, reliab_apply, reliab_apply_typed, reliab_solver, with,
};

fn change(state: &mut State, change: impl FnOnce(Solver) -> Solver) -> Result<(), Refusal> {
    each!(&mut state.system, system => system.change_options(change));
    Ok(())
}

/// Stops at `|b - A x| <= max(rtol |b|, atol)` in the 2-norm. The defaults are 1e-8, or 1e-5
/// in single precision, and 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_tolerances(
    solver: *mut reliab_solver,
    rtol: f64,
    atol: f64,
) -> c_int {
    let set = |state: &mut State| {
        let valid = [rtol, atol].iter().all(|tolerance| (0.0..=f64::MAX).contains(tolerance));
        Refusal::unless(valid, "a tolerance must be finite and not negative")?;
        state.tolerances = (Some(rtol), Some(atol));
        Ok(())
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// The error that a converged `x` may have, as a share of each field's own size. With `INFINITY` it
/// is judged by its residual alone. The default is the root of the relative tolerance, or `INFINITY`
/// if the matrix or the preconditioner is a callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_accuracy(
    solver: *mut reliab_solver,
    accuracy: f64,
) -> c_int {
    let set = |state: &mut State| {
        Refusal::unless(accuracy > 0.0, "the accuracy must be above 0")?;
        state.accuracy = Some(accuracy);
        Ok(())
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Has later solves take the matrix as it is ('N', the default), transposed ('T'), or transposed
/// and conjugated ('H'), on the same set-up. The last two need CSR arrays, and no callback for the
/// preconditioner.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_transpose(
    solver: *mut reliab_solver,
    transpose: c_char,
) -> c_int {
    let set = |state: &mut State| {
        let letter = char::from(transpose.to_ne_bytes()[0]);
        state.transpose = letter.encode_utf8(&mut [0; 4]).parse()?;
        Ok(())
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Stops after this many outer iterations. By default the solver chooses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_outer(
    solver: *mut reliab_solver,
    iterations: usize,
) -> c_int {
    let set = |state: &mut State| change(state, |options| options.outer(iterations));
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Allows an inner solve this many steps, at least 1. By default the solver chooses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_inner(
    solver: *mut reliab_solver,
    steps: usize,
) -> c_int {
    let set = |state: &mut State| {
        Refusal::unless(steps > 0, "the number of steps must be at least 1")?;
        change(state, |options| options.steps(steps))
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Names the preconditioner that the library builds from CSR arrays: "auto" (the default), "none",
/// "jacobi", "ilu0", "ilut", "lu", "amg" or "cholesky".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_precond(
    solver: *mut reliab_solver,
    name: *const c_char,
) -> c_int {
    let set = |state: &mut State| {
        // SAFETY: by the header's contract.
        let preconditioner = unsafe { text("name", name) }?.parse()?;
        change(state, |options| options.preconditioner(preconditioner))
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

fn set_callback<P: 'static>(
    state: &mut State,
    scalar: reliab_scalar,
    apply: Apply<P>,
    context: *mut c_void,
) -> Result<(), Refusal> {
    state.system.expect_scalar(scalar)?;
    each!(&mut state.system, system => {
        let m = operator("preconditioner", apply, context);
        Ok(system.set_preconditioner(m.map(|m| Source::Callback(system.rows(), m)))?)
    })
}

/// Has `apply` approximate the inverse of the matrix, in place of the library's preconditioner. It
/// need not be linear, or the same from call to call. Null removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_precond_callback(
    solver: *mut reliab_solver,
    apply: reliab_apply,
    context: *mut c_void,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { with(solver, |state| set_callback(state, RELIAB_DOUBLE, apply, context)) }
}

/// `reliab_solver_set_precond_callback` for any scalar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_precond_callback_typed(
    solver: *mut reliab_solver,
    scalar: reliab_scalar,
    apply: reliab_apply_typed,
    context: *mut c_void,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { with(solver, |state| set_callback(state, scalar, apply, context)) }
}

/// Has `monitor` called after each outer iteration. Null removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_monitor(
    solver: *mut reliab_solver,
    monitor: reliab_monitor,
    context: *mut c_void,
) -> c_int {
    let set = |state: &mut State| {
        state.monitor = (monitor, context);
        Ok(())
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Injects faults into the inner solves. `model` is written as on the command line, such as
/// "flips:0.1" or "none". The stream starts from `seed`, and runs on from one solve to the next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_faults(
    solver: *mut reliab_solver,
    model: *const c_char,
    seed: u64,
) -> c_int {
    let set = |state: &mut State| {
        // SAFETY: by the header's contract.
        let model = unsafe { text("model", model) }?;
        Ok(each!(&mut state.system, system => system.set_faults(model, seed))?)
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Turns off, with 0, or on again the checksums that guard the matrix, `b` and `x` against flips.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_protect(solver: *mut reliab_solver, on: c_int) -> c_int {
    let set = |state: &mut State| change(state, |options| options.protect(on != 0));
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Unless `on` is 0, makes the report's `error_estimate` a close one, for the price of one more solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_estimate_error(
    solver: *mut reliab_solver,
    on: c_int,
) -> c_int {
    let set = |state: &mut State| change(state, |options| options.estimate_error(on != 0));
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Saves progress to the file `path` every so many `seconds`, and when a solve ends unconverged. A
/// solve resumes from that file if it exists, and refuses another system's. Null removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_checkpoint(
    solver: *mut reliab_solver,
    path: *const c_char,
    seconds: f64,
) -> c_int {
    let set = |state: &mut State| {
        // SAFETY: by the header's contract.
        let path = (!path.is_null()).then(|| unsafe { text("path", path) }).transpose()?;
        state.checkpoint = path.map(|path| checkpoint(path.into(), seconds)).transpose()?;
        Ok(())
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}

/// Copies `count` null vectors of a singular matrix, which lie end to end and have `rows` entries
/// each. A count of 0 removes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_null_space(
    solver: *mut reliab_solver,
    rows: usize,
    count: usize,
    null_space: *const f64,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe {
        reliab_solver_set_null_space_typed(solver, RELIAB_DOUBLE, rows, count, null_space.cast())
    }
}

/// `reliab_solver_set_null_space` for any scalar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_set_null_space_typed(
    solver: *mut reliab_solver,
    scalar: reliab_scalar,
    rows: usize,
    count: usize,
    null_space: *const c_void,
) -> c_int {
    let set = |state: &mut State| {
        state.system.expect(scalar, rows)?;
        each!(&mut state.system, system => {
            // SAFETY: by the header's contract.
            let values = unsafe { vectors("null_space", null_space, rows, count)?.as_ref() };
            system.set_null_space(count, copy(values)?);
        });
        Ok(())
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, set) }
}
