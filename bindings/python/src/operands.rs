//! Python's arrays and callables as the library's. Arrays are copied, because other threads may
//! write to them while the solve runs.

use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use reliab_bindings::{Error, Origin, Product, copy};
use reliab_core::Vector;
use reliab_linalg::{Csr, Scalar, SparseIndex, SparseView};

use crate::buffer::items;
use crate::{CorruptedError, raised};

/// A sealed argument: a function that converts it, and one that mends it.
#[derive(FromPyObject)]
pub(crate) struct Argument<'py>(Bound<'py, PyAny>, Bound<'py, PyAny>);

impl Argument<'_> {
    fn mend(&self) -> Result<bool, Error> {
        self.1.call0().and_then(|mended| mended.is_truthy()).map_err(|error| {
            let lost = error.is_instance_of::<CorruptedError>(self.1.py());
            if lost { Error::Corrupted } else { raised(error) }
        })
    }
}

impl<T: Scalar> Origin<Vector<T>> for Argument<'_> {
    fn read(&mut self) -> Result<Vector<T>, Error> {
        let doubles = self.0.call0().and_then(|array| PyBuffer::get(&array)).map_err(raised)?;
        scalars(self.0.py(), &doubles)
    }

    fn mend(&mut self) -> Result<bool, Error> {
        Argument::mend(self)
    }
}

/// The argument that is a square matrix of so many rows.
pub(crate) struct Square<'py>(pub(crate) usize, pub(crate) Argument<'py>);

/// SciPy's name for a layout, and its two arrays of indices and its values.
#[derive(FromPyObject)]
enum Entries {
    Narrow(String, PyBuffer<i32>, PyBuffer<i32>, PyBuffer<f64>),
    Wide(String, PyBuffer<i64>, PyBuffer<i64>, PyBuffer<f64>),
}

impl<T: Scalar> Origin<Csr<T>> for Square<'_> {
    fn read(&mut self) -> Result<Csr<T>, Error> {
        let Self(rows, Argument(convert, _)) = self;
        let py = convert.py();
        match convert.call0().and_then(|entries| entries.extract()).map_err(raised)? {
            Entries::Narrow(layout, i, j, values) => matrix(py, *rows, &layout, [i, j], values),
            Entries::Wide(layout, i, j, values) => matrix(py, *rows, &layout, [i, j], values),
        }
    }

    fn mend(&mut self) -> Result<bool, Error> {
        self.1.mend()
    }
}

fn matrix<T: Scalar, I: SparseIndex + Element>(
    py: Python<'_>,
    rows: usize,
    layout: &str,
    [first, second]: [PyBuffer<I>; 2],
    values: PyBuffer<f64>,
) -> Result<Csr<T>, Error> {
    let (first, second) = (items(py, &first).map_err(raised)?, items(py, &second).map_err(raised)?);
    let values = as_scalars(items(py, &values).map_err(raised)?);
    Ok(match layout {
        "csr" => Csr::try_from(SparseView::by_rows(rows, rows, first, second, values)?)?,
        "csc" => Csr::try_from(SparseView::by_columns(rows, rows, first, second, values)?)?,
        _ => Csr::from_triplets(rows, rows, &triplets(first, second, values)?)?,
    })
}

fn triplets<T: Scalar, I: SparseIndex>(
    rows: &[I],
    columns: &[I],
    values: &[T],
) -> Result<Vec<(usize, usize, T)>, Error> {
    let count = values.len();
    if (rows.len(), columns.len()) != (count, count) {
        let cause = format!("{} rows and {} columns for {count} values", rows.len(), columns.len());
        return Err(reliab_linalg::Error::Malformed(cause).into());
    }
    let mut triplets = Vec::new();
    let refused = |error| raised(PyMemoryError::new_err(format!("{count} triplets: {error}")));
    triplets.try_reserve_exact(count).map_err(refused)?;
    let position = |index: I| index.try_into().unwrap_or(usize::MAX);
    triplets.extend((0..count).map(|k| (position(rows[k]), position(columns[k]), values[k])));
    Ok(triplets)
}

/// The product for which `function` takes the bytes of `x` and gives `A x`.
pub(crate) fn product<T: Scalar>(function: Py<PyAny>) -> Product<T> {
    Box::new(move |x, y| {
        Ok(Python::attach(|py| {
            let result = function.bind(py).call1((bytes(py, x),))?;
            PyBuffer::<f64>::get(&result)?.copy_to_slice(py, bytemuck::cast_slice_mut(y))
        })?)
    })
}

fn as_scalars<T: Scalar>(doubles: &[f64]) -> &[T] {
    bytemuck::cast_slice(doubles)
}

pub(crate) fn scalars<T: Scalar>(
    py: Python<'_>,
    doubles: &PyBuffer<f64>,
) -> Result<Vector<T>, Error> {
    copy(as_scalars(items(py, doubles).map_err(raised)?))
}

pub(crate) fn bytes<'py, T: Scalar>(py: Python<'py>, x: &[T]) -> Bound<'py, PyByteArray> {
    PyByteArray::new(py, bytemuck::cast_slice(x))
}
