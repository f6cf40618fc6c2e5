//! A solve, during which the interpreter is free and signals are heard.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use reliab_bindings::{self as bindings, Answer, Error, Monitor, Request};
use reliab_linalg::Scalar;
use reliab_solvers::Progress;

use crate::answers::Answers;
use crate::operands::{Argument, bytes, scalars};
use crate::progress::ProgressPrinter;
use crate::system::{System, Typed};
use crate::{guarded, raised, signals};

/// The `Goal` of `_native.pyi`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Goal<'py> {
    columns: usize,
    b: Argument<'py>,
    x0: Option<PyBuffer<f64>>,
    tolerances: (Option<f64>, Option<f64>),
    accuracy: Option<f64>,
    time_limit: Option<f64>,
    checkpoint: Option<(PathBuf, f64)>,
    monitor: Option<Py<PyAny>>,
    shows_x: bool,
    print: Option<Py<PyAny>>,
}

impl Goal<'_> {
    fn solve<T: Scalar>(
        self,
        py: Python<'_>,
        system: &mut bindings::System<T>,
    ) -> Result<Vec<Answer<T>>, Error> {
        let Self {
            columns,
            mut b,
            x0,
            tolerances,
            accuracy,
            time_limit,
            checkpoint,
            monitor,
            shows_x,
            print,
        } = self;
        let time_limit = time_limit.map(Duration::try_from_secs_f64).transpose().map_err(|_| {
            raised(PyValueError::new_err("time_limit must be from 0 to 1e19 seconds"))
        })?;
        let checkpoint =
            checkpoint.map(|(path, seconds)| bindings::checkpoint(path, seconds)).transpose()?;
        let b = system.take_right_hand_sides(columns, &mut b)?;
        let x0 = x0.map(|x0| scalars::<T>(py, &x0)).transpose()?;
        let guesses = x0.as_deref();
        let request = Request { guesses, tolerances, accuracy, time_limit, checkpoint };
        let monitor = monitor.as_ref();

        py.detach(|| {
            let narrator = ProgressPrinter::new(print.as_ref());
            let call = &mut |progress: &Progress, x: &[T]| {
                narrator.say(progress)?;
                if let Some(monitor) = monitor {
                    let residual = progress.relative_residual;
                    Python::attach(|py| monitor.call1(py, (residual, bytes(py, x))).map(drop))?;
                }
                Ok(ControlFlow::Continue(()))
            };
            let mut listen = signals::listener();
            let poll = &mut || Ok(listen().and_then(|()| narrator.tick())?);
            system.solve(b, request, Monitor { shows_x, call, poll: Some(poll) })
        })
    }
}

/// Solves for each right-hand side of `goal`.
#[pyfunction]
pub(crate) fn solve(py: Python<'_>, system: &System, goal: Goal<'_>) -> PyResult<Answers> {
    guarded(|| match &mut *system.lock().map_err(raised)? {
        Typed::Real(system) => goal.solve(py, system).map(Answers::new),
        Typed::Complex(system) => goal.solve(py, system).map(Answers::new),
    })
}
