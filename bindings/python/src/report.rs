//! A report as a dictionary, with the names of the command line's JSON.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use reliab_solvers::{Report, Stage};

macro_rules! dictionary {
    ($py:expr, { $($name:ident: $value:expr,)* }) => {{
        let dictionary = PyDict::new($py);
        $(dictionary.set_item(intern!($py, stringify!($name)), $value)?;)*
        PyResult::Ok(dictionary)
    }};
}

/// Those that are set before anyone asks, for a solve with so many `columns`.
pub(crate) fn chief_fields<'py>(
    x: Bound<'py, PyAny>,
    report: &Report,
    columns: usize,
) -> PyResult<Bound<'py, PyDict>> {
    let py = x.py();
    let fields = dictionary!(py, {
        x: x,
        status: report.status.name(),
        cause: report.cause.map(|cause| cause.name()),
        relative_residual: report.relative_residual,
    })?;
    if columns == 1 {
        fields.set_item(intern!(py, "columns"), PyList::empty(py))?;
    }
    Ok(fields)
}

pub(crate) fn fields<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyDict>> {
    let stages: PyResult<Vec<_>> = report.stages.iter().map(|each| stage(py, each)).collect();
    dictionary!(py, {
        status: report.status.name(),
        relative_residual: report.relative_residual,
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
        cause: report.cause.map(|cause| cause.name()),
        explanation: &report.explanation,
        warnings: &report.warnings,
        backward_error: report.backward_error,
        accuracy: report.accuracy,
        error_estimate: report.error_estimate,
        repairs: report.tally.repairs,
        resumed: report.resumed,
    })
}

fn stage<'py>(py: Python<'py>, stage: &Stage) -> PyResult<Bound<'py, PyDict>> {
    dictionary!(py, {
        preconditioner: &stage.preconditioner,
        blocks: stage.blocks,
        inner_solver: stage.inner_method.to_string(),
        inner_precision: stage.inner_precision.to_string(),
        reason: &stage.reason,
        first_iteration: stage.first_iteration,
    })
}
