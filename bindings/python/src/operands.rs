//! Python's arrays and callables as the library's. Arrays are copied, because other threads may
//! write to them while the solve runs.

use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use reliab_bindings::Source;
use reliab_linalg::{Csr, Scalar, SparseIndex, SparseView};

use crate::exception;

/// A square operator: its size, and then its compressed rows or a function from `x` to `A x`.
#[derive(FromPyObject)]
pub(crate) enum Operand {
    Narrow(usize, PyBuffer<i32>, PyBuffer<i32>, PyBuffer<f64>),
    Wide(usize, PyBuffer<i64>, PyBuffer<i64>, PyBuffer<f64>),
    Callback(usize, Py<PyAny>),
}

impl Operand {
    pub(crate) fn source<T: Scalar>(&self, py: Python<'_>) -> PyResult<Source<T>> {
        match self {
            Self::Narrow(n, offsets, indices, values) => matrix(py, *n, offsets, indices, values),
            Self::Wide(n, offsets, indices, values) => matrix(py, *n, offsets, indices, values),
            Self::Callback(n, function) => {
                let function = function.clone_ref(py);
                let product = move |x: &[T], y: &mut [T]| {
                    Ok(Python::attach(|py| {
                        let result = function.bind(py).call1((bytes(py, x),))?;
                        PyBuffer::<f64>::get(&result)?
                            .copy_to_slice(py, bytemuck::cast_slice_mut(y))
                    })?)
                };
                Ok(Source::Callback(*n, Box::new(product)))
            }
        }
    }
}

fn matrix<T: Scalar, I: SparseIndex + Element>(
    py: Python<'_>,
    size: usize,
    offsets: &PyBuffer<I>,
    indices: &PyBuffer<I>,
    values: &PyBuffer<f64>,
) -> PyResult<Source<T>> {
    let (offsets, indices) = (offsets.to_vec(py)?, indices.to_vec(py)?);
    let values = scalars(py, values)?;
    let csr =
        py.detach(|| Csr::try_from(SparseView::by_rows(size, size, &offsets, &indices, &values)?));
    csr.map(Source::Matrix).map_err(exception)
}

pub(crate) fn scalars<T: Scalar>(py: Python<'_>, doubles: &PyBuffer<f64>) -> PyResult<Vec<T>> {
    let mut scalars = vec![T::zero(); doubles.len_bytes() / size_of::<T>()];
    doubles.copy_to_slice(py, bytemuck::cast_slice_mut(&mut scalars))?;
    Ok(scalars)
}

pub(crate) fn bytes<'py, T: Scalar>(py: Python<'py>, x: &[T]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, bytemuck::cast_slice(x))
}
