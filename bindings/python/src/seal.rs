//! Checksums and parity for the arrays of one argument.

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use reliab_bindings::damage_warning;
use reliab_core::Protected;

use crate::buffer::Lent;
use crate::exception;

/// It holds the interpreter while it seals, so no other Python thread comes between two arrays.
#[pyclass(module = "reliab")]
pub(crate) struct Seal(Protected<Vec<Lent>>);

fn lend(py: Python<'_>, arrays: Vec<PyBuffer<u8>>) -> PyResult<Vec<Lent>> {
    arrays.into_iter().map(|array| Lent::new(py, array)).collect()
}

#[pymethods]
impl Seal {
    #[new]
    fn new(py: Python<'_>, arrays: Vec<PyBuffer<u8>>) -> PyResult<Self> {
        Protected::try_new(lend(py, arrays)?).map(Self).map_err(exception)
    }

    /// Undoes any change since the sealing, in a copy, and says whether there was one.
    fn mend(&mut self) -> PyResult<bool> {
        self.0.mend().map_err(exception)
    }

    /// The bytes of an array, if they are no longer those in the caller's memory.
    fn mended<'py>(&self, py: Python<'py>, index: usize) -> Option<Bound<'py, PyByteArray>> {
        Some(PyByteArray::new(py, self.0.unchecked().get(index)?.copy.as_ref()?))
    }

    /// What the caller is told, if `arrays` differ from those that were sealed.
    fn warning(
        &self,
        py: Python<'_>,
        name: &str,
        arrays: Vec<PyBuffer<u8>>,
    ) -> PyResult<Option<String>> {
        Ok(self.0.differs_from(&lend(py, arrays)?).then(|| damage_warning(name)))
    }
}
