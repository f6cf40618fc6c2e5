//! Python's memory, read where it lies: a copy would be bare for longer than sealing takes.

#![allow(unsafe_code)]

use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use reliab_core::Failable;
use reliab_core::failable::{Format, Visitor, VisitorMut};

/// The items of `buffer`, for as long as no Python code runs.
pub(crate) fn items<'a, T: Element>(_: Python<'a>, buffer: &'a PyBuffer<T>) -> PyResult<&'a [T]> {
    if buffer.item_count() == 0 {
        return Ok(&[]);
    }
    let items = buffer.as_slice_ptr().ok_or_else(|| PyValueError::new_err("an array has gaps"))?;
    // SAFETY: the buffer keeps its memory, and no Python code can write to it meanwhile. A native
    // thread that does so is a fault like any flip: each index is checked where it is used.
    Ok(unsafe { items.as_ref() })
}

/// The bytes of a caller's array, or a copy of them once they have had to be mended.
pub(crate) struct Lent {
    buffer: PyBuffer<u8>,
    pub(crate) copy: Option<Vec<u8>>,
}

impl Lent {
    pub(crate) fn new(py: Python<'_>, buffer: PyBuffer<u8>) -> PyResult<Self> {
        items(py, &buffer)?;
        Ok(Self { buffer, copy: None })
    }

    fn read<R>(&self, reader: impl FnOnce(&[u8]) -> R) -> R {
        match &self.copy {
            Some(copy) => reader(copy),
            None => Python::attach(|py| reader(items(py, &self.buffer).unwrap_or_default())),
        }
    }
}

// SAFETY: both visits report the one run, which is read for nothing else.
unsafe impl Failable for Lent {
    fn visit(&self, visitor: &mut Visitor<'_>) {
        self.read(|bytes| visitor(Format::Integer(1), bytes));
    }

    fn visit_mut(&mut self, visitor: &mut VisitorMut<'_>) {
        let copy = self.copy.take().unwrap_or_else(|| self.read(<[u8]>::to_vec));
        visitor(Format::Integer(1), self.copy.insert(copy));
    }
}
