//! The native half of the package. `reliab/_operands.py` has made every array contiguous, and
//! passes complex numbers as pairs of doubles.

mod operands;
mod report;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};
use reliab_bindings::{Error, Monitor, Options, System};
use reliab_linalg::{Complex, Scalar};
use reliab_solvers::{Goal, Progress};

use operands::{Operand, bytes, scalars};

/// Taking the interpreter from a busy thread costs 5 ms, so signals are looked for only so often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// The `Request` of `_native.pyi`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Request {
    complex: bool,
    a: Operand,
    m: Option<Operand>,
    b: PyBuffer<f64>,
    x0: Option<PyBuffer<f64>>,
    rtol: f64,
    atol: f64,
    outer: Option<usize>,
    inner: Option<usize>,
    time_limit: Option<f64>,
    solver: String,
    precond: String,
    inner_precision: String,
    faults: String,
    seed: u64,
    monitor: Option<Py<PyAny>>,
    shows_x: bool,
}

fn exception(error: impl Into<Error>) -> PyErr {
    match error.into() {
        Error::Callback(failure) => match failure.downcast::<PyErr>() {
            Ok(raised) => *raised,
            Err(other) => PyValueError::new_err(other.to_string()),
        },
        error if error.is_out_of_memory() => PyMemoryError::new_err(error.to_string()),
        error => PyValueError::new_err(error.to_string()),
    }
}

impl Request {
    fn options(&self) -> Result<Options, Error> {
        Ok(Options {
            method: self.solver.parse()?,
            preconditioner: self.precond.parse()?,
            precision: self.inner_precision.parse()?,
            outer: self.outer,
            steps: self.inner,
        })
    }

    fn solve<'py, T: Scalar>(&self, py: Python<'py>) -> PyResult<Answer<'py>> {
        let options = self.options().map_err(exception)?;
        let time_limit = self.time_limit.map(Duration::try_from_secs_f64).transpose();
        let time_limit = time_limit
            .map_err(|_| PyValueError::new_err("time_limit must be from 0 to 1e19 seconds"))?;
        let a = self.a.source::<T>(py)?;
        let m = self.m.as_ref().map(|m| m.source(py)).transpose()?;
        let b = scalars::<T>(py, &self.b)?;
        let x0 = self.x0.as_ref().map(|x0| scalars::<T>(py, x0)).transpose()?;

        let solution = py.detach(|| {
            let mut system = System::new(a)?;
            system.set_preconditioner(m)?;
            system.set_faults(&self.faults, self.seed)?;
            *system.options_mut() = options;
            let goal = Goal::new(&b).rtol(self.rtol).atol(self.atol);
            let goal = x0.as_deref().into_iter().fold(goal, Goal::guess);
            let goal = time_limit.into_iter().fold(goal, Goal::time_limit);
            let mut looked = Instant::now();
            let call = &mut |progress: &Progress, x: &[T]| {
                if self.monitor.is_some() || looked.elapsed() > SIGNAL_INTERVAL {
                    Python::attach(|py| self.observe(py, progress, x))?;
                    looked = Instant::now();
                }
                Ok(ControlFlow::Continue(()))
            };
            system.solve(goal, Monitor { shows_x: self.shows_x, call })
        });
        let solution = solution.map_err(exception)?;
        Ok((bytes(py, &solution.x), report::fields(py, &solution.report)?))
    }

    fn observe<T: Scalar>(&self, py: Python<'_>, progress: &Progress, x: &[T]) -> PyResult<()> {
        py.check_signals()?;
        if let Some(monitor) = &self.monitor {
            monitor.call1(py, (progress.relative_residual, bytes(py, x)))?;
        }
        Ok(())
    }
}

type Answer<'py> = (Bound<'py, PyByteArray>, Bound<'py, PyDict>);

/// Gives the bytes of `x`, and the other fields of a `Result`.
#[pyfunction]
fn solve(py: Python<'_>, request: Request) -> PyResult<Answer<'_>> {
    if request.complex { request.solve::<Complex<f64>>(py) } else { request.solve::<f64>(py) }
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", reliab_bindings::VERSION)?;
    module.add_function(wrap_pyfunction!(solve, module)?)
}
