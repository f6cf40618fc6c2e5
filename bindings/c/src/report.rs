//! The reports of a solve.

use std::ffi::{CString, c_char, c_int};
use std::ptr;

use reliab_solvers::Report;

use crate::boundary::{Refusal, pointer};
use crate::solver::{State, reliab_solver, with};

/// The account of a solve, with the names of the command line's JSON. Later versions may add fields
/// at the end.
#[repr(C)]
pub struct reliab_report {
    /// "converged", or the reason, such as "iteration-limit", "stagnated", "stopped" or
    /// "corrupted".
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
    /// Why it did not converge: "rounding", "inconsistent", "singular", "ill-conditioned",
    /// "weak-preconditioner" or "faults". Otherwise null.
    pub cause: *const c_char,
    /// A sentence on why it did not converge and what to do, or null.
    pub explanation: *const c_char,
    /// Sentences that the user should see, even after convergence.
    pub warnings: *const *const c_char,
    /// Their number.
    pub warning_count: usize,
    /// The componentwise backward error of `x`. NaN if the matrix is a callback.
    pub backward_error: f64,
    /// The error of `x` as a share of each field's size, on the high side. NaN if it was not measured.
    pub error_estimate: f64,
    /// Blocks of sealed data that were mended, and copies that were made again.
    pub repairs: u64,
    /// 1 if the solve went on from a checkpoint, and otherwise 0.
    pub resumed: c_int,
    /// The error that was allowed. `INFINITY` if `x` was judged by its residual alone.
    pub accuracy: f64,
}

/// A report for each right-hand side, and all that they point to.
#[derive(Default)]
pub(crate) struct Reports {
    columns: Vec<reliab_report>,
    worst: usize,
    texts: Vec<Vec<u8>>,
    lists: Vec<Vec<*const c_char>>,
    histories: Vec<Vec<f64>>,
}

impl Reports {
    pub(crate) fn new(reports: Vec<Report>, worst: usize) -> Self {
        let mut kept = Self { worst, ..Self::default() };
        reports.into_iter().for_each(|report| kept.push(report));
        kept
    }

    fn text(&mut self, text: &str) -> *const c_char {
        let text = CString::new(text.replace('\0', " ")).unwrap_or_default().into_bytes_with_nul();
        let start = text.as_ptr().cast();
        self.texts.push(text);
        start
    }

    fn push(&mut self, report: Report) {
        let warnings = Vec::from_iter(report.warnings.iter().map(|warning| self.text(warning)));
        let column = reliab_report {
            status: self.text(report.status.name()),
            relative_residual: report.relative_residual,
            outer_iterations: report.outer_iterations,
            inner_iterations: report.inner_iterations,
            residual_history: report.residual_history.as_ptr(),
            faults_injected: report.tally.faults_injected,
            faults_detected: report.tally.faults_detected,
            unreliable_flop_share: report.tally.unreliable_flop_share(),
            unreliable_byte_share: report.tally.unreliable_byte_share(),
            setup_seconds: report.setup_seconds,
            solve_seconds: report.solve_seconds,
            cause: report.cause.map_or(ptr::null(), |cause| self.text(cause.name())),
            explanation: report.explanation.map_or(ptr::null(), |sentence| self.text(&sentence)),
            warnings: warnings.as_ptr(),
            warning_count: warnings.len(),
            backward_error: report.backward_error.unwrap_or(f64::NAN),
            error_estimate: report.error_estimate.unwrap_or(f64::NAN),
            repairs: report.tally.repairs,
            resumed: report.resumed.into(),
            accuracy: report.accuracy.unwrap_or(f64::INFINITY),
        };
        self.columns.push(column);
        self.lists.push(warnings);
        self.histories.push(report.residual_history);
    }
}

/// # Safety
///
/// Each pointer is null or what the header says.
unsafe fn lend(
    solver: *mut reliab_solver,
    column: Option<usize>,
    report: *mut *const reliab_report,
) -> c_int {
    let body = |State { reports: Reports { columns, worst, .. }, .. }: &mut State| {
        let place = pointer("report", report)?;
        Refusal::unless(!columns.is_empty(), "no solve has a report")?;
        let (column, count) = (column.unwrap_or(*worst), columns.len());
        let past = || Refusal::argument(format!("column is {column}, but the solve had {count}"));
        let report = columns.get(column).ok_or_else(past)?;
        // SAFETY: the caller answers for it.
        unsafe { place.write(report) };
        Ok(())
    };
    // SAFETY: the caller answers for it.
    unsafe { with(solver, body) }
}

/// Sets `*report` to that of the last solve, which lasts until the next or `reliab_solver_free`.
/// Of several right-hand sides it is the worst one's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_report(
    solver: *mut reliab_solver,
    report: *mut *const reliab_report,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { lend(solver, None, report) }
}

/// `reliab_solver_report` for one right-hand side of `reliab_solve_columns`, counted from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reliab_solver_column_report(
    solver: *mut reliab_solver,
    column: usize,
    report: *mut *const reliab_report,
) -> c_int {
    // SAFETY: by the header's contract.
    unsafe { lend(solver, Some(column), report) }
}
