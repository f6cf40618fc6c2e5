//! A system that Python keeps from one solve to the next.

use std::sync::{Mutex, MutexGuard, TryLockError};

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyRuntimeError, PyTypeError};
use pyo3::prelude::*;
use reliab_bindings::{self as bindings, Error, Origin, Source};
use reliab_linalg::{Complex, Csr, Scalar};
use reliab_solvers::Solver;

use crate::operands::{Argument, Square, product, scalars};
use crate::{guarded, raised};

/// The `Options` of `_native.pyi`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    outer: Option<usize>,
    inner: Option<usize>,
    solver: String,
    precond: String,
    inner_precision: String,
    faults: String,
    seed: u64,
    protect: bool,
    estimate_error: bool,
}

impl Options {
    fn parse(&self) -> Result<Solver, Error> {
        let solver =
            Solver::new().method(self.solver.parse()?).preconditioner(self.precond.parse()?);
        let solver = solver.inner_precision(self.inner_precision.parse()?).protect(self.protect);
        let solver = self.outer.into_iter().fold(solver, Solver::outer);
        let solver = self.inner.into_iter().fold(solver, Solver::steps);
        Ok(solver.estimate_error(self.estimate_error))
    }
}

/// The `Parts` of `_native.pyi`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Parts<'py> {
    complex: bool,
    rows: usize,
    a: Bound<'py, PyAny>,
    m: Option<Bound<'py, PyAny>>,
    null_space: (usize, PyBuffer<f64>),
    options: Options,
}

impl<'py> Parts<'py> {
    fn square(&self, matrix: &Bound<'py, PyAny>) -> Result<Square<'py>, Error> {
        Ok(Square(self.rows, matrix.extract().map_err(raised)?))
    }

    fn system<T: Scalar>(&self) -> Result<bindings::System<T>, Error> {
        let Self { rows, a, .. } = self;
        let options = self.options.parse()?;
        let mut system = if a.is_callable() {
            bindings::System::from_callback(*rows, product(a.clone().unbind()), options)
        } else if let Ok(real) = a.cast::<System>() {
            let mut real = real.get().lock().map_err(raised)?;
            let matrix = real.real_matrix().map_err(raised)?;
            bindings::System::from_matrix(*rows, &mut Widened(matrix), options)?
        } else {
            bindings::System::from_matrix(*rows, &mut self.square(a)?, options)?
        };
        system.set_preconditioner(match &self.m {
            Some(m) if m.is_callable() => {
                Some(Source::Callback(*rows, product(m.clone().unbind())))
            }
            Some(m) => Some(Source::Matrix(self.square(m)?.read()?)),
            None => None,
        })?;
        system.set_null_space(self.null_space.0, scalars(a.py(), &self.null_space.1)?);
        system.set_faults(&self.options.faults, self.options.seed)?;
        Ok(system)
    }
}

/// A real matrix, read as one of any scalar.
struct Widened<'a>(&'a mut dyn Origin<Csr<f64>>);

impl<T: Scalar> Origin<Csr<T>> for Widened<'_> {
    fn read(&mut self) -> Result<Csr<T>, Error> {
        Ok(self.0.read()?.map(|_, _, value| T::from_f64(value))?)
    }

    fn mend(&mut self) -> Result<bool, Error> {
        self.0.mend()
    }
}

pub(crate) enum Typed {
    Real(bindings::System<f64>),
    Complex(bindings::System<Complex<f64>>),
}

impl Typed {
    fn real_matrix(&mut self) -> PyResult<&mut dyn Origin<Csr<f64>>> {
        let matrix = if let Self::Real(system) = self { system.matrix() } else { None };
        matrix.ok_or_else(|| PyTypeError::new_err("the system has no real entries"))
    }
}

#[pyclass(frozen, module = "reliab")]
pub(crate) struct System(Mutex<Typed>);

impl System {
    pub(crate) fn lock(&self) -> PyResult<MutexGuard<'_, Typed>> {
        self.0.try_lock().map_err(|error| {
            PyRuntimeError::new_err(match error {
                TryLockError::WouldBlock => "the solver is in use by another call",
                TryLockError::Poisoned(_) => "the solver has had an internal error",
            })
        })
    }
}

#[pymethods]
impl System {
    #[new]
    fn new(parts: Parts<'_>) -> PyResult<Self> {
        let typed = guarded(|| match parts.complex {
            true => parts.system().map(Typed::Complex),
            false => parts.system().map(Typed::Real),
        });
        Ok(Self(Mutex::new(typed?)))
    }

    /// Takes a matrix with the same pattern.
    fn set_matrix(&self, a: Argument<'_>) -> PyResult<()> {
        guarded(|| match &mut *self.lock().map_err(raised)? {
            Typed::Real(system) => system.set_matrix(&mut Square(system.rows(), a)),
            Typed::Complex(system) => system.set_matrix(&mut Square(system.rows(), a)),
        })
    }

    /// Whether `a` is the system's matrix however it is stored, within `slack` of each row's largest.
    fn has_matrix(&self, a: Argument<'_>, slack: f64) -> PyResult<bool> {
        guarded(|| match &mut *self.lock().map_err(raised)? {
            Typed::Real(system) => has_matrix(system, a, slack),
            Typed::Complex(system) => has_matrix(system, a, slack),
        })
    }
}

fn has_matrix<T: Scalar>(
    system: &mut bindings::System<T>,
    a: Argument<'_>,
    slack: f64,
) -> Result<bool, Error> {
    let theirs: Csr<T> = Square(system.rows(), a).read()?;
    let Some(ours) = system.matrix() else { return Ok(false) };
    let ours = ours.read()?;
    let agree = |i| {
        let largest = ours.row(i).1.iter().map(|value| value.magnitude()).fold(0.0, f64::max);
        let mut columns = ours.row(i).0.iter().chain(theirs.row(i).0).map(|&j| j as usize);
        columns.all(|j| (ours.get(i, j) - theirs.get(i, j)).magnitude() <= slack * largest)
    };
    Ok((0..ours.rows()).all(agree))
}
