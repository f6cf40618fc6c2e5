//! The native half of the package, which checks, seals and copies the usual kinds of argument.

#![cfg(feature = "python")]

mod answers;
mod buffer;
mod given;
mod operands;
mod options;
mod preconditioner;
mod progress;
mod report;
mod signals;
mod solve;
mod system;

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use reliab_bindings::Error;
use reliab_core::protect::panic_message;

pyo3::create_exception!(
    reliab,
    CorruptedError,
    PyRuntimeError,
    "Faults in memory have damaged a matrix beyond repair while a Solver was copying it."
);

fn exception(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Callback(failure) => match failure.downcast::<PyErr>() {
            Ok(raised) => *raised,
            Err(other) => PyValueError::new_err(other.to_string()),
        },
        error @ Error::Corrupted => CorruptedError::new_err(error.to_string()),
        error if error.is_out_of_memory() => PyMemoryError::new_err(error.to_string()),
        error => PyValueError::new_err(error.to_string()),
    }
}

/// Runs the body of a call. PyO3 would raise a panic as what `except Exception` does not catch.
fn guarded<R>(body: impl FnOnce() -> Result<R, Error>) -> PyResult<R> {
    let result = catch_unwind(AssertUnwindSafe(body)).map_err(|panic| {
        PyRuntimeError::new_err(format!("internal error: {}", panic_message(&*panic)))
    });
    result?.map_err(exception)
}

/// An exception on its way through the library, which [`exception`] raises again.
fn raised(error: PyErr) -> Error {
    Error::Callback(Box::new(error))
}

/// Install the process's handler for SIGBUS, so that an uncorrectable error in a solver's memory
/// costs a repair and not the process. The `dram` fault model calls it too. Call it again after
/// enabling or disabling `faulthandler`, and do neither during a solve.
#[pyfunction]
fn install_handler() -> PyResult<()> {
    reliab_bindings::install_handler().map_err(|error| PyOSError::new_err(error.to_string()))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    reliab_linalg::ordinal::count_from_zero();
    module.add("VERSION", reliab_bindings::VERSION)?;
    module.add("CorruptedError", module.py().get_type::<CorruptedError>())?;
    module.add_class::<answers::Answers>()?;
    module.add_class::<preconditioner::Preconditioner>()?;
    module.add_class::<given::Given>()?;
    module.add_class::<system::System>()?;
    module.add_function(wrap_pyfunction!(solve::allowed_error, module)?)?;
    module.add_function(wrap_pyfunction!(install_handler, module)?)?;
    module.add_function(wrap_pyfunction!(solve::solve, module)?)
}
