//! A solve, during which the interpreter is free and signals are heard.

use std::ops::ControlFlow;
use std::time::Duration;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyString};
use reliab_bindings::{self as bindings, Answer, Error, Monitor, Request};
use reliab_linalg::Scalar;
use reliab_solvers::{Checkpoint, Progress};

use crate::answers::Answers;
use crate::buffer::to_array;
use crate::given::Given;
use crate::options::{choice, refuse};
use crate::progress::ProgressPrinter;
use crate::system::{System, Typed};
use crate::{exception, guarded, raised, signals};

type Argument<'py> = Bound<'py, PyAny>;

/// The `_Goal` of `_native.pyi`, as the caller gave it.
#[derive(FromPyObject)]
pub(crate) struct Arguments<'py>(
    Argument<'py>,
    Option<Argument<'py>>,
    Argument<'py>,
    Argument<'py>,
    Option<Argument<'py>>,
    Option<Argument<'py>>,
    Option<Argument<'py>>,
    Option<Argument<'py>>,
    Argument<'py>,
    Argument<'py>,
);

/// What is asked for each right-hand side, and who is told of the progress.
struct Goal<'a, T> {
    request: Request<'a, T>,
    callback: Option<Py<PyAny>>,
    shows_x: bool,
    is_verbose: bool,
}

impl Arguments<'_> {
    fn check<T>(self, guesses: Option<&[T]>) -> PyResult<Goal<'_, T>> {
        let Self(trans, rtol, atol, accuracy, callback, kind, limit, path, every, verbose) = self;
        let shows_x = match kind {
            Some(kind) if kind.eq("x")? => callback.is_some(),
            Some(kind) if !kind.eq("pr_norm")? && !kind.eq("legacy")? => {
                return refuse("callback_type must be 'x', 'pr_norm' or 'legacy'", &kind);
            }
            _ => false,
        };
        if let Some(other) = callback.as_ref().filter(|callback| !callback.is_callable()) {
            let kind = other.get_type().name()?;
            return Err(PyTypeError::new_err(format!("callback must be callable, not {kind}")));
        }
        let rtol = rtol.map(|rtol| tolerance("rtol", &rtol)).transpose()?;
        let request = Request {
            guesses,
            transpose: choice(&trans)?,
            tolerances: (rtol, Some(tolerance("atol", &atol)?).filter(|&atol| atol != 0.0)),
            accuracy: allowed_error(&accuracy)?,
            time_limit: limit.as_ref().map(time_limit).transpose()?,
            checkpoint: path.map(|path| checkpoint(&path, &every)).transpose()?,
        };
        let (callback, is_verbose) = (callback.map(Bound::unbind), verbose.is_truthy()?);
        Ok(Goal { request, callback, shows_x, is_verbose })
    }
}

/// The largest number stands for infinity, which any residual meets.
fn tolerance(name: &str, value: &Argument<'_>) -> PyResult<f64> {
    match value.extract::<f64>() {
        Ok(number) => Ok(if number > f64::MAX { f64::MAX } else { number }),
        Err(_) => refuse(&format!("the tolerance {name} must be a real number"), value),
    }
}

/// The accuracy as a number, unless it is the default.
#[pyfunction]
pub(crate) fn allowed_error(accuracy: &Argument<'_>) -> PyResult<Option<f64>> {
    if accuracy.is_none() {
        return Ok(None);
    }
    match accuracy.extract() {
        Ok(number) if !accuracy.is_instance_of::<PyBool>() => Ok(Some(number)),
        _ if accuracy.cast::<PyString>().is_ok_and(|word| word == "off") => Ok(Some(f64::INFINITY)),
        _ => refuse("the accuracy must be a number or \"off\"", accuracy),
    }
}

fn time_limit(seconds: &Argument<'_>) -> PyResult<Duration> {
    let limit = seconds.extract().ok().and_then(|it| Duration::try_from_secs_f64(it).ok());
    limit.map_or_else(|| refuse("time_limit must be from 0 to 1e19 seconds", seconds), Ok)
}

fn checkpoint(path: &Argument<'_>, every: &Argument<'_>) -> PyResult<Checkpoint> {
    let path = path.py().import("os")?.call_method1("fsdecode", (path,))?;
    bindings::checkpoint(path.extract()?, every.extract()?).map_err(exception)
}

fn solve_as<T: Scalar>(
    py: Python<'_>,
    system: &mut bindings::System<T>,
    (b, x0): (&mut Given, Option<&Given>),
    arguments: Arguments<'_>,
) -> Result<Vec<Answer<T>>, Error> {
    b.expect_rows("b", system.rows())?;
    if let Some(x0) = x0.filter(|x0| (x0.rows, x0.columns) != (b.rows, b.columns)) {
        let cause = format!("x0 has the shape {}, but b has {}", x0.shape(), b.shape());
        return Err(raised(PyValueError::new_err(cause)));
    }
    let x0 = x0.map(Given::copy::<T>).transpose()?;
    let Goal { request, callback, shows_x, is_verbose } =
        arguments.check(x0.as_deref()).map_err(raised)?;
    // Once the interpreter is free, other threads may write to the caller's arrays.
    let b = system.take_right_hand_sides(b.columns, b)?;
    let callback = callback.as_ref();

    py.detach(|| {
        let printer = is_verbose.then(ProgressPrinter::new);
        let call = &mut |progress: &Progress, x: &[T]| {
            printer.iter().try_for_each(|printer| printer.say(progress))?;
            if let Some(callback) = callback {
                Python::attach(|py| match shows_x {
                    true => callback.call1(py, (to_array(py, x, 1)?,)).map(drop),
                    false => callback.call1(py, (progress.relative_residual,)).map(drop),
                })?;
            }
            Ok(ControlFlow::Continue(()))
        };
        let call = (is_verbose || callback.is_some()).then_some(call as _);
        let mut listen = signals::listener();
        let poll = &mut || Ok(listen().and_then(|()| printer.iter().try_for_each(|it| it.tick()))?);
        system.solve(b, request, Monitor { shows_x, call, poll: Some(poll) })
    })
}

/// Solves for each column of `b`.
#[pyfunction]
pub(crate) fn solve(
    py: Python<'_>,
    system: &System,
    b: &mut Given,
    x0: Option<&Given>,
    goal: Arguments<'_>,
) -> PyResult<Answers> {
    guarded(|| match &mut *system.lock().map_err(raised)? {
        Typed::Real(system) => solve_as(py, system, (b, x0), goal).map(Answers::new),
        Typed::Complex(system) => solve_as(py, system, (b, x0), goal).map(Answers::new),
    })
}
