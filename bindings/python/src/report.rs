//! A report as a dictionary, with the names of the command line's JSON.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use reliab_solvers::{Report, Stage};

macro_rules! set {
    ($dictionary:expr, { $($name:ident: $value:expr,)* }) => {
        $($dictionary.set_item(intern!($dictionary.py(), stringify!($name)), $value)?;)*
    };
}

/// Sets the fields that say how a solve has ended.
pub(crate) fn set_verdict(fields: &Bound<'_, PyDict>, report: &Report) -> PyResult<()> {
    set!(fields, {
        status: report.status.name(),
        cause: report.cause.map(|cause| cause.name()),
        relative_residual: report.relative_residual,
    });
    Ok(())
}

pub(crate) fn fields<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyDict>> {
    let stages: PyResult<Vec<_>> = report.stages.iter().map(|each| stage(py, each)).collect();
    let fields = PyDict::new(py);
    set_verdict(&fields, report)?;
    set!(fields, {
        outer_iterations: report.outer_iterations,
        inner_iterations: report.inner_iterations,
        residual_history: &report.residual_history,
        faults_injected: report.tally.faults_injected,
        faults_detected: report.tally.faults_detected,
        unreliable_flop_share: report.tally.unreliable_flop_share(),
        unreliable_byte_share: report.tally.unreliable_byte_share(),
        setup_seconds: report.setup_seconds,
        solve_seconds: report.solve_seconds,
        stages: stages?,
        explanation: &report.explanation,
        warnings: &report.warnings,
        backward_error: report.backward_error,
        accuracy: report.accuracy,
        error_estimate: report.error_estimate,
        repairs: report.tally.repairs,
        resumed: report.resumed,
    });
    Ok(fields)
}

fn stage<'py>(py: Python<'py>, stage: &Stage) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    set!(fields, {
        preconditioner: &stage.preconditioner,
        blocks: stage.blocks,
        inner_solver: stage.inner_method.to_string(),
        inner_precision: stage.inner_precision.to_string(),
        reason: &stage.reason,
        first_iteration: stage.first_iteration,
    });
    Ok(fields)
}
