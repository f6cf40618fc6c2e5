//! A system that Python keeps from one solve to the next.

use std::sync::{Mutex, MutexGuard, TryLockError};

use pyo3::exceptions::{PyRuntimeError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use reliab_bindings::{self as bindings, Error, Origin, Source};
use reliab_linalg::{Complex, Csr, Scalar};

use crate::buffer::to_array;
use crate::given::Given;
use crate::operands::{product, widened};
use crate::options::Options;
use crate::{guarded, raised};

/// The `_Parts` of `_native.pyi`: the rows, A, M, the null space and the near null space.
#[derive(FromPyObject)]
struct Parts<'py>(
    usize,
    Bound<'py, PyAny>,
    Option<Bound<'py, PyAny>>,
    Option<PyRef<'py, Given>>,
    Option<PyRef<'py, Given>>,
);

impl Parts<'_> {
    fn system<T: Scalar>(self, options: Options) -> Result<bindings::System<T>, Error> {
        let (Self(rows, a, m, null_space, near), Options { mut solver, faults, seed }) =
            (self, options);
        if let Some(near) = near {
            near.expect_rows("near_null_space", rows)?;
            let amg = solver.amg_settings().clone();
            solver = solver.amg(amg.near_null_space(near.copy::<T>()?.chunks(rows.max(1))));
        }
        solver.amg_settings().check(rows, rows)?;
        let mut system = if let Ok(given) = a.cast::<Given>() {
            let mut given = given.try_borrow_mut().map_err(|error| raised(error.into()))?;
            bindings::System::from_matrix(rows, &mut *given, solver)?
        } else if let Ok(real) = a.cast::<System>() {
            let mut real = real.get().lock().map_err(raised)?;
            let matrix = real.real_matrix().map_err(raised)?;
            bindings::System::from_matrix(rows, &mut Widened(matrix), solver)?
        } else {
            bindings::System::from_callback(rows, product(a.unbind()), solver)
        };
        if let Some(m) = m {
            system.set_preconditioner(Some(match m.cast::<Given>() {
                Ok(given) => Source::Matrix(given.borrow().entries()?),
                Err(_) => Source::Callback(rows, product(m.unbind())),
            }))?;
        }
        if let Some(vectors) = null_space {
            vectors.expect_rows("null_space", rows)?;
            system.set_null_space(vectors.columns, vectors.copy()?);
        }
        if let Some(faults) = faults {
            system.set_faults(&faults, seed)?;
        }
        Ok(system)
    }
}

/// A real matrix, read as one of any scalar.
struct Widened<'a>(&'a mut dyn Origin<Csr<f64>>);

impl<T: Scalar> Origin<Csr<T>> for Widened<'_> {
    fn read(&mut self) -> Result<Csr<T>, Error> {
        widened(&self.0.read()?)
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
    fn new(is_complex: bool, parts: Parts<'_>, options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let options = Options::parse(options)?;
        let typed = guarded(|| match is_complex {
            true => parts.system(options).map(Typed::Complex),
            false => parts.system(options).map(Typed::Real),
        });
        Ok(Self(Mutex::new(typed?)))
    }

    /// Takes another matrix.
    fn set_matrix(&self, a: &mut Given) -> PyResult<()> {
        guarded(|| match &mut *self.lock().map_err(raised)? {
            Typed::Real(system) => system.set_matrix(a.rows, a),
            Typed::Complex(system) => system.set_matrix(a.rows, a),
        })
    }

    /// Whether `a` is the system's matrix however it is stored, within `slack` of each row's largest.
    fn has_matrix(&self, a: &Given, slack: f64) -> PyResult<bool> {
        guarded(|| match &mut *self.lock().map_err(raised)? {
            Typed::Real(system) => has_matrix(system, a, slack),
            Typed::Complex(system) => has_matrix(system, a, slack),
        })
    }

    /// The matrix in compressed rows, unless it is a callback.
    fn entries<'py>(&self, py: Python<'py>) -> PyResult<Option<Entries<'py>>> {
        guarded(|| match &mut *self.lock().map_err(raised)? {
            Typed::Real(system) => entries(py, system),
            Typed::Complex(system) => entries(py, system),
        })
    }
}

/// The values, and the bytes of the indices and of the offsets.
type Entries<'py> = (Bound<'py, PyAny>, Bound<'py, PyBytes>, Bound<'py, PyBytes>);

fn entries<'py, T: Scalar>(
    py: Python<'py>,
    system: &mut bindings::System<T>,
) -> Result<Option<Entries<'py>>, Error> {
    let Some(a) = system.matrix().map(|matrix| matrix.read()).transpose()? else { return Ok(None) };
    let indices = PyBytes::new(py, bytemuck::cast_slice(a.indices()));
    let offsets = PyBytes::new(py, bytemuck::cast_slice(a.offsets()));
    Ok(Some((to_array(py, a.values(), 1).map_err(raised)?, indices, offsets)))
}

fn has_matrix<T: Scalar>(
    system: &mut bindings::System<T>,
    a: &Given,
    slack: f64,
) -> Result<bool, Error> {
    let theirs: Csr<T> = a.entries()?;
    let Some(ours) = system.matrix() else { return Ok(false) };
    let ours = ours.read()?;
    let agree = |i| {
        let largest = ours.row(i).1.iter().map(|value| value.magnitude()).fold(0.0, f64::max);
        let mut columns = ours.row(i).0.iter().chain(theirs.row(i).0).map(|&j| j as usize);
        columns.all(|j| (ours.get(i, j) - theirs.get(i, j)).magnitude() <= slack * largest)
    };
    Ok(ours.rows() == theirs.rows() && (0..ours.rows()).all(agree))
}
