//! A solve and its monitor.

use std::borrow::Cow;
use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

use reliab_bindings::{Answer, Monitor, Request, System, damage_warning, worst};
use reliab_core::Protected;
use reliab_linalg::Scalar;
use reliab_solvers::{Checkpoint, Progress, Report, Transpose};

use crate::boundary::{RELIAB_NOT_CONVERGED, Refusal, vectors};
use crate::report::Reports;
use crate::scalar::{RELIAB_DOUBLE, each, reliab_scalar};
use crate::solver::{State, reliab_solver, with};

/// The most right-hand sides in one call. Each has a report, even if it has no rows.
const MAX_COLUMNS: usize = 1 << 20;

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
    /// The current iterate, until the monitor returns. Null unless the scalar is `double`.
    pub x: *const f64,
    /// The same for any scalar.
    pub x_typed: *const c_void,
}

/// Returns 0 to go on, and anything else to stop the solve with its best iterate. It runs on the
/// thread that called `reliab_solve`.
pub type reliab_monitor =
    Option<unsafe extern "C" fn(progress: *const reliab_progress, context: *mut c_void) -> c_int>;

/// What a solve takes from the [`State`], whatever the scalar.
struct Settings<'a> {
    is_double: bool,
    transpose: Transpose,
    tolerances: (Option<f64>, Option<f64>),
    accuracy: Option<f64>,
    monitor: (reliab_monitor, *mut c_void),
    checkpoint: Option<Checkpoint>,
    warning: &'a mut Option<String>,
}

fn solve<T: Scalar>(
    system: &mut System<T>,
    settings: Settings<'_>,
    columns: usize,
    (b, guesses): (&[T], Option<&[T]>),
) -> Result<Vec<Answer<T>>, Refusal> {
    let Settings {
        is_double,
        transpose,
        tolerances,
        accuracy,
        monitor: (monitor, context),
        checkpoint,
        warning,
    } = settings;
    let mut given = Protected::sealed_if(system.options().is_protected(), Cow::Borrowed(b))?;
    let copy = system.take_right_hand_sides(columns, &mut given)?;
    let call = &mut |progress: &Progress, x: &[T]| {
        let progress = reliab_progress {
            outer_iterations: progress.outer_iterations,
            inner_iterations: progress.inner_iterations,
            relative_residual: progress.relative_residual,
            faults_injected: progress.faults_injected,
            x: if is_double { x.as_ptr().cast() } else { std::ptr::null() },
            x_typed: x.as_ptr().cast(),
        };
        // SAFETY: the application gave this callback and its context.
        let stop = monitor.is_some_and(|monitor| unsafe { monitor(&progress, context) } != 0);
        Ok(if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    };
    let request =
        Request { guesses, transpose, tolerances, accuracy, time_limit: None, checkpoint };
    let monitor =
        Monitor { shows_x: monitor.is_some(), call: monitor.map(|_| call as _), poll: None };
    let mut answers = system.solve(copy, request, monitor)?;
    let warnings = [warning.take(), given.differs_from(b).then(|| damage_warning("b"))];
    for answer in &mut answers {
        answer.report.warnings.extend(warnings.iter().flatten().cloned());
    }
    Ok(answers)
}

/// # Safety
///
/// Each pointer is null, or has `columns` vectors of the system's scalar and length.
unsafe fn solve_into<T: Scalar>(
    system: &mut System<T>,
    settings: Settings<'_>,
    columns: usize,
    [b, x0, x]: [*const c_void; 3],
) -> Result<Vec<Report>, Refusal> {
    let rows = system.rows();
    let vectors = |name, start| vectors::<T>(name, start, rows, columns);
    let x0 = (!x0.is_null()).then(|| vectors("x0", x0)).transpose()?;
    let (b, mut x) = (vectors("b", b)?, vectors("x", x)?);
    // SAFETY: the caller answers for them. These borrows end before that of `x` begins.
    let given = unsafe { (b.as_ref(), x0.map(|x0| x0.as_ref())) };
    let mut answers = solve(system, settings, columns, given)?;
    // SAFETY: as above.
    let x = unsafe { x.as_mut() };
    for (column, answer) in answers.iter_mut().enumerate() {
        answer.hand_out(bytemuck::cast_slice_mut(&mut x[column * rows..][..rows]));
    }
    Ok(answers.into_iter().map(|answer| answer.report).collect())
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
    // SAFETY: by the header's contract.
    unsafe { reliab_solve_columns(solver, rows, 1, b, x0, x) }
}

/// `reliab_solve` for 1 to 1,048,576 right-hand sides, on one preconditioner. In each array the
/// columns lie end to end. Returns `RELIAB_OK` only if all have converged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solve_columns(
    solver: *mut reliab_solver,
    rows: usize,
    columns: usize,
    b: *const f64,
    x0: *const f64,
    x: *mut f64,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe {
        reliab_solve_typed(solver, RELIAB_DOUBLE, rows, columns, b.cast(), x0.cast(), x.cast())
    }
}

/// `reliab_solve_columns` for any scalar.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solve_typed(
    solver: *mut reliab_solver,
    scalar: reliab_scalar,
    rows: usize,
    columns: usize,
    b: *const c_void,
    x0: *const c_void,
    x: *mut c_void,
) -> c_int {
    let body = |state: &mut State| {
        state.reports = Reports::default();
        state.system.expect(scalar, rows)?;
        Refusal::unless((1..=MAX_COLUMNS).contains(&columns), "columns must be from 1 to 1048576")?;
        let settings = Settings {
            is_double: scalar == RELIAB_DOUBLE,
            transpose: state.transpose,
            tolerances: state.tolerances,
            accuracy: state.accuracy,
            monitor: state.monitor,
            checkpoint: state.checkpoint.clone(),
            warning: &mut state.warning,
        };
        // SAFETY: by the header's contract.
        let reports = unsafe {
            each!(&mut state.system, system => solve_into(system, settings, columns, [b, x0, x]))
        }?;
        let worst = worst(&reports);
        let outcome = outcome(&reports[worst]);
        state.reports = Reports::new(reports, worst);
        outcome
    };
    // SAFETY: by the header's contract.
    unsafe { with(solver, body) }
}

fn outcome(report: &Report) -> Result<(), Refusal> {
    if report.converged() {
        return Ok(());
    }
    let explanation = report.explanation.as_ref().map(|sentence| format!(": {sentence}"));
    let message = format!("not converged: {}{}", report.status, explanation.unwrap_or_default());
    Err(Refusal(RELIAB_NOT_CONVERGED, message))
}
