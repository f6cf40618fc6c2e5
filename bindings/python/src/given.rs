//! An argument whose arrays are sealed before anything else is done with it.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use reliab_bindings::{Error, Origin, damage_warning};
use reliab_core::protect::Digest;
use reliab_core::{Protected, Vector};
use reliab_linalg::{Complex, Csr, Scalar};

use crate::buffer::{Lent, to_array};
use crate::operands::Usual;
use crate::{exception, guarded, raised};

/// A matrix or some vectors as the caller gave them, whatever strikes their memory later. Their
/// arrays are never written.
///
/// It holds the interpreter while it seals, so no other Python thread comes between two arrays.
#[pyclass(module = "reliab")]
pub(crate) struct Given {
    arrays: Protected<Vec<Lent>>,
    form: Form,
    /// The caller's object.
    #[pyo3(get)]
    value: Py<PyAny>,
    #[pyo3(get)]
    pub(crate) rows: usize,
    #[pyo3(get)]
    pub(crate) columns: usize,
    #[pyo3(get)]
    pub(crate) is_complex: bool,
    /// Whether single precision holds every value of its type.
    #[pyo3(get)]
    is_single: bool,
}

enum Form {
    Usual(Usual),
    /// The `Unusual` of `_given.py`, which converts the arrays.
    Unusual(Py<PyAny>),
}

type Recogniser = fn(&Bound<'_, PyAny>) -> Option<(Usual, Vec<Lent>)>;

fn lend(arrays: &Bound<'_, PyAny>) -> PyResult<Vec<Lent>> {
    let gaps = || PyValueError::new_err("an array has gaps");
    arrays.try_iter()?.map(|array| Lent::of(&array?).ok_or_else(gaps)).collect()
}

impl Given {
    fn usual(value: Bound<'_, PyAny>, protect: bool, kind: Recogniser) -> PyResult<Option<Self>> {
        let Some((usual, arrays)) = kind(&value) else { return Ok(None) };
        let arrays = Protected::sealed_if(protect, arrays).map_err(exception)?;
        let (Usual { shape: (rows, columns), is_complex, .. }, value) = (usual, value.unbind());
        Ok(Some(Self {
            arrays,
            form: Form::Usual(usual),
            value,
            rows,
            columns,
            is_complex,
            is_single: false,
        }))
    }

    /// Shows `reader` the argument in a usual form, made from the arrays that the seal covers.
    fn read_as<R>(
        &self,
        kind: Recogniser,
        reader: fn(Usual, &[Lent]) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let arrays = self.arrays.unchecked();
        let unusual = match &self.form {
            Form::Usual(usual) => return reader(*usual, arrays),
            Form::Unusual(unusual) => unusual,
        };
        Python::attach(|py| {
            let mended = |array: &Lent| array.copy.as_ref().map(|copy| PyByteArray::new(py, copy));
            let mended = Vec::from_iter(arrays.iter().map(mended));
            let value = unusual.bind(py).call_method1("converted", (mended,)).map_err(raised)?;
            let converted = kind(&value).filter(|it| it.0.shape == (self.rows, self.columns));
            let changed = || raised(PyValueError::new_err("an argument has changed its shape"));
            converted.ok_or_else(changed).and_then(|(usual, arrays)| reader(usual, &arrays))
        })
    }

    /// Refuses vectors, called `name`, that do not fit a matrix of so many `rows`.
    pub(crate) fn expect_rows(&self, name: &str, rows: usize) -> Result<(), Error> {
        if self.rows == rows {
            return Ok(());
        }
        let cause = format!("{name} has the shape {}, but A has {rows} rows", self.shape());
        Err(raised(PyValueError::new_err(cause)))
    }

    pub(crate) fn shape(&self) -> String {
        let Self { rows, columns, .. } = self;
        if *columns == 1 { format!("({rows},)") } else { format!("({rows}, {columns})") }
    }

    /// A copy of the columns, end to end.
    pub(crate) fn copy<T: Scalar>(&self) -> Result<Vector<T>, Error> {
        self.read_as(Usual::vectors, Usual::read_vectors)
    }

    /// A copy of the matrix.
    pub(crate) fn entries<T: Scalar>(&self) -> Result<Csr<T>, Error> {
        self.read_as(Usual::matrix, Usual::read_matrix)
    }
}

impl<T: Scalar> Origin<Vector<T>> for Given {
    fn read(&mut self) -> Result<Vector<T>, Error> {
        self.copy()
    }

    fn mend(&mut self) -> Result<bool, Error> {
        Ok(self.arrays.mend()?)
    }

    fn vouches_for(&mut self, _: &Vector<T>, digest: Digest) -> bool {
        matches!(self.form, Form::Usual(_)) && self.arrays.sealed_digest() == Some(digest)
    }
}

impl<T: Scalar> Origin<Csr<T>> for Given {
    fn read(&mut self) -> Result<Csr<T>, Error> {
        self.entries()
    }

    fn mend(&mut self) -> Result<bool, Error> {
        Ok(self.arrays.mend()?)
    }

    fn vouches_for(&mut self, copy: &Csr<T>, _: Digest) -> bool {
        matches!(self.form, Form::Usual(usual) if usual.is_stored_as(self.arrays.unchecked(), copy))
            && self.arrays.mend() == Ok(false)
    }
}

#[pymethods]
impl Given {
    /// Seals a square matrix, unless it is of an unusual kind.
    #[staticmethod]
    fn matrix(value: Bound<'_, PyAny>, protect: bool) -> PyResult<Option<Self>> {
        Self::usual(value, protect, Usual::matrix)
    }

    /// Seals a vector or some columns, unless they are of an unusual kind.
    #[staticmethod]
    fn vectors(value: Bound<'_, PyAny>, protect: bool) -> PyResult<Option<Self>> {
        Self::usual(value, protect, Usual::vectors)
    }

    /// Seals the arrays of any other argument.
    #[staticmethod]
    fn unusual(unusual: Bound<'_, PyAny>, protect: bool) -> PyResult<Self> {
        let arrays = lend(&unusual.getattr("sealed")?)?;
        let arrays = Protected::sealed_if(protect, arrays).map_err(exception)?;
        let (rows, columns) = unusual.getattr("shape")?.extract()?;
        let is_complex = unusual.getattr("is_complex")?.is_truthy()?;
        let is_single = unusual.getattr("is_single")?.is_truthy()?;
        let (value, form) = (unusual.getattr("value")?.unbind(), Form::Unusual(unusual.unbind()));
        Ok(Self { arrays, form, value, rows, columns, is_complex, is_single })
    }

    /// The bytes that were sealed.
    #[getter]
    fn nbytes(&self) -> usize {
        self.arrays.bytes()
    }

    /// Whether the caller's arrays were found changed while they were copied.
    #[getter]
    fn was_mended(&self) -> bool {
        self.arrays.unchecked().iter().any(|array| array.copy.is_some())
    }

    /// Whether the caller's arrays are no longer as they were sealed. This reads them.
    fn has_changed(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(match &self.form {
            Form::Usual(_) => {
                self.was_mended() || self.arrays.differs_from(self.arrays.unchecked())
            }
            Form::Unusual(unusual) => {
                self.arrays.differs_from(&lend(&unusual.bind(py).call_method0("bytes")?)?)
            }
        })
    }

    /// What the caller is told if the argument `name` has changed.
    #[staticmethod]
    fn warning(name: &str) -> String {
        damage_warning(name)
    }

    /// A copy of the vectors, in doubles.
    fn to_array<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.is_complex {
            true => to_array(py, &guarded(|| self.copy::<Complex<f64>>())?, self.columns),
            false => to_array(py, &guarded(|| self.copy::<f64>())?, self.columns),
        }
    }
}
