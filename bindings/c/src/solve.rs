//! A solve, its monitor and its report.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ops::ControlFlow;

use reliab_bindings::Monitor;
use reliab_solvers::{Goal, Progress, Report, Solution};

use crate::boundary::{RELIAB_NOT_CONVERGED, Refusal, array, pointer};
use crate::solver::{State, reliab_solver, with};

/// What a monitor is told. Later versions may add fields at the end.
#[repr(C)]
pub struct reliab_progress {
    /// Outer iterations so far.
    pub outer_iterations: usize,
    /// Inner steps so far.
    pub inner_iterations: usize,
    /// The estimate of `|b - A x| / |b|`.
    pub relative_residual: f64,
    /// Faults injected so far, on this process.
    pub faults_injected: u64,
    /// The current iterate, until the monitor returns.
    pub x: *const f64,
}

/// Returns 0 to go on, and anything else to stop the solve with its best iterate. It runs on the
/// thread that called `reliab_solve`.
pub type reliab_monitor =
    Option<unsafe extern "C" fn(progress: *const reliab_progress, context: *mut c_void) -> c_int>;

/// The account of a solve, with the names of the command line's JSON. Later versions may add fields
/// at the end.
#[repr(C)]
pub struct reliab_report {
    /// "converged", or the reason, such as "iteration-limit", "stagnated" or "stopped".
    pub status: *const c_char,
    /// `|b - A x| / |b|` for the `x` that was returned, recomputed reliably.
    pub relative_residual: f64,
    /// Outer iterations.
    pub outer_iterations: usize,
    /// Inner steps.
    pub inner_iterations: usize,
    /// The `outer_iterations + 1` relative residuals, from that of the first guess.
    pub residual_history: *const f64,
    /// Faults that the model injected, on all processes.
    pub faults_injected: u64,
    /// Times that a check saw something wrong.
    pub faults_detected: u64,
    /// The unreliable share of the library's own flops, from 0 to 1.
    pub unreliable_flop_share: f64,
    /// The same for the bytes that it moved.
    pub unreliable_byte_share: f64,
    /// Time spent building preconditioners and working copies.
    pub setup_seconds: f64,
    /// All other time.
    pub solve_seconds: f64,
}

fn keep(report: Report) -> (reliab_report, CString, Vec<f64>) {
    let status = CString::new(report.status.name()).unwrap_or_default();
    let kept = reliab_report {
        status: std::ptr::null(),
        relative_residual: report.relative_residual,
        outer_iterations: report.outer_iterations,
        inner_iterations: report.inner_iterations,
        residual_history: std::ptr::null(),
        faults_injected: report.tally.faults_injected,
        faults_detected: report.tally.faults_detected,
        unreliable_flop_share: report.tally.unreliable_flop_share(),
        unreliable_byte_share: report.tally.unreliable_byte_share(),
        setup_seconds: report.setup_seconds,
        solve_seconds: report.solve_seconds,
    };
    (kept, status, report.residual_history)
}

fn solve(state: &mut State, b: &[f64], x0: Option<&[f64]>) -> Result<Solution<f64>, Refusal> {
    let goal = x0.into_iter().fold(Goal::new(b), Goal::guess);
    let goal = match state.tolerances {
        Some((rtol, atol)) => goal.rtol(rtol).atol(atol),
        None => goal,
    };
    let (monitor, context) = state.monitor;
    let call = &mut |progress: &Progress, x: &[f64]| {
        let progress = reliab_progress {
            outer_iterations: progress.outer_iterations,
            inner_iterations: progress.inner_iterations,
            relative_residual: progress.relative_residual,
            faults_injected: progress.faults_injected,
            x: x.as_ptr(),
        };
        // SAFETY: the application gave this callback and its context.
        let stop = monitor.is_some_and(|monitor| unsafe { monitor(&progress, context) } != 0);
        Ok(if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    };
    Ok(state.system.solve(goal, Monitor { shows_x: monitor.is_some(), call })?)
}

/// Solves `A x = b` by FT-GMRES, from `x0`, or from zero if that is null. Each array has `rows`
/// entries, and `x` may be the same as either of the others. Returns `RELIAB_OK` or
/// `RELIAB_NOT_CONVERGED`, or else an error, and then `x` is unchanged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solve(
    solver: *mut reliab_solver,
    rows: usize,
    b: *const f64,
    x0: *const f64,
    x: *mut f64,
) -> c_int {
    let body = |state: &mut State| {
        state.report = None;
        let expected = state.system.rows();
        Refusal::unless(
            rows == expected,
            &format!("rows is {rows}, but the matrix has {expected}"),
        )?;
        let x0 = (!x0.is_null()).then(|| array("x0", x0, rows)).transpose()?;
        let (b, mut x) = (array("b", b, rows)?, array("x", x, rows)?);
        // SAFETY: by the header's contract. These borrows end before that of `x` begins.
        let solution = unsafe { solve(state, b.as_ref(), x0.map(|x0| x0.as_ref())) }?;
        // SAFETY: as above.
        unsafe { x.as_mut() }.copy_from_slice(&solution.x);
        let (converged, status) = (solution.report.converged(), solution.report.status);
        state.report = Some(keep(solution.report));
        match converged {
            true => Ok(()),
            false => Err(Refusal(RELIAB_NOT_CONVERGED, format!("not converged: {status}"))),
        }
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, body) }
}

/// Sets `*report` to that of the last solve, which lasts until the next or `reliab_solver_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_report(
    solver: *mut reliab_solver,
    report: *mut *const reliab_report,
) -> c_int {
    let body = |state: &mut State| {
        let place = pointer("report", report)?;
        let last = state.report.as_mut().ok_or_else(|| Refusal::argument("no solve has a report"));
        let (last, status, history) = last?;
        (last.status, last.residual_history) = (status.as_ptr(), history.as_ptr());
        // SAFETY: by the header's contract.
        unsafe { place.write(last) };
        Ok(())
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, body) }
}
