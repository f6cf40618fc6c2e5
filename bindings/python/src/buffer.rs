//! Python's memory, read where it lies: a copy would be bare for longer than sealing takes.

#![allow(unsafe_code)]

use bytemuck::Pod;
use pyo3::buffer::PyUntypedBuffer;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyComplex, PyFloat};
use pyo3::{IntoPyObjectExt, intern};
use reliab_core::failable::{Format, Visitor, VisitorMut};
use reliab_core::{Failable, Vector};
use reliab_linalg::Scalar;

/// The types of item that need no conversion.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Item {
    Real,
    Complex,
    Index32,
    Index64,
    Byte,
}

/// A caller's array, or a copy of it once it has had to be mended.
pub(crate) struct Lent {
    buffer: PyUntypedBuffer,
    pub(crate) item: Item,
    pub(crate) copy: Option<Vector<u8>>,
}

impl Lent {
    /// Unless `array` has gaps, or items that are misaligned or of another type.
    pub(crate) fn of(array: &Bound<'_, PyAny>) -> Option<Self> {
        let buffer = PyUntypedBuffer::get(array).ok()?;
        let item = match (buffer.format().to_bytes(), buffer.item_size()) {
            (b"d", 8) => Item::Real,
            (b"Zd", 16) => Item::Complex,
            (b"i" | b"l", 4) => Item::Index32,
            (b"l" | b"q", 8) => Item::Index64,
            (b"B", 1) => Item::Byte,
            _ => return None,
        };
        let is_aligned = buffer.buf_ptr().addr().is_multiple_of(buffer.item_size().min(8));
        let is_whole = buffer.is_fortran_contiguous() || buffer.is_c_contiguous();
        (is_aligned && is_whole).then_some(Self { buffer, item, copy: None })
    }

    pub(crate) fn shape(&self) -> &[usize] {
        self.buffer.shape()
    }

    /// Whether each column's items lie side by side.
    pub(crate) fn is_by_columns(&self) -> bool {
        self.buffer.is_fortran_contiguous()
    }

    /// `T` is the type that `item` names, or bytes.
    pub(crate) fn items<T: Pod>(&self) -> &[T] {
        let (start, len) = (self.buffer.buf_ptr().cast(), self.buffer.len_bytes());
        if len == 0 {
            return &[];
        }
        // SAFETY: the buffer has no gaps, and keeps its memory. A thread that writes to it
        // meanwhile is a fault like any flip: each index is checked where it is used.
        let lent = || unsafe { std::slice::from_raw_parts(start, len) };
        bytemuck::cast_slice(self.copy.as_deref().unwrap_or_else(lent))
    }
}

// SAFETY: both visits report the one run, which is read for nothing else.
unsafe impl Failable for Lent {
    fn visit(&self, visitor: &mut Visitor<'_>) {
        visitor(Format::Integer(1), self.items());
    }

    fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
        let copy = self.copy.take().unwrap_or_else(|| Vector::from(self.items::<u8>()));
        visitor(Format::Integer(1), self.copy.insert(copy));
    }
}

/// A new NumPy array, whose bytes `fill` sets column by column. One column has one dimension.
pub(crate) fn new_array<'py, T: Scalar>(
    py: Python<'py>,
    (rows, columns): (usize, usize),
    fill: impl FnOnce(&mut [u8]),
) -> PyResult<Bound<'py, PyAny>> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let shape = match columns {
        1 => rows.into_bound_py_any(py)?,
        _ => (rows, columns).into_bound_py_any(py)?,
    };
    let dtype = if T::COMPLEX { py.get_type::<PyComplex>() } else { py.get_type::<PyFloat>() };
    let array = EMPTY.import(py, "numpy", "empty")?.call1((shape, dtype, intern!(py, "F")))?;
    let buffer = PyUntypedBuffer::get(&array)?;
    // SAFETY: the array is new and has no gaps, and nothing else refers to it. NumPy allocates
    // memory for an empty one too.
    fill(unsafe { std::slice::from_raw_parts_mut(buffer.buf_ptr().cast(), buffer.len_bytes()) });
    buffer.release(py);
    Ok(array)
}

/// A copy of `values`, which are so many `columns`, as a NumPy array.
pub(crate) fn to_array<'py, T: Scalar>(
    py: Python<'py>,
    values: &[T],
    columns: usize,
) -> PyResult<Bound<'py, PyAny>> {
    let fill = |bytes: &mut [u8]| bytes.copy_from_slice(bytemuck::cast_slice(values));
    new_array::<T>(py, (values.len() / columns, columns), fill)
}
