//! The usual kinds of argument, and their copies as the library's. The package converts all other
//! kinds to these.

use pyo3::exceptions::{PyMemoryError, PyTypeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyString;
use reliab_bindings::{Compressed, Error, Product, copy};
use reliab_core::Vector;
use reliab_linalg::{Csr, Scalar, SparseIndex, Sparsity};

use crate::buffer::{Item, Lent, to_array};
use crate::raised;

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Csr,
    Csc,
    Coo,
    Dense,
}

/// What some arrays stand for. The values come first, and then any indices.
#[derive(Clone, Copy)]
pub(crate) struct Usual {
    layout: Layout,
    pub(crate) shape: (usize, usize),
    pub(crate) is_complex: bool,
}

impl Usual {
    /// A square SciPy matrix in CSR, CSC or COO, with doubles, and indices of one width.
    pub(crate) fn matrix(value: &Bound<'_, PyAny>) -> Option<(Self, Vec<Lent>)> {
        let py = value.py();
        let format = value.getattr(intern!(py, "format")).ok()?;
        let compressed = [intern!(py, "indptr"), intern!(py, "indices")];
        let (layout, [first, second]) = match format.cast::<PyString>().ok()?.to_str().ok()? {
            "csr" => (Layout::Csr, compressed),
            "csc" => (Layout::Csc, compressed),
            "coo" => (Layout::Coo, [intern!(py, "row"), intern!(py, "col")]),
            _ => return None,
        };
        let shape: (usize, usize) = value.getattr(intern!(py, "shape")).ok()?.extract().ok()?;
        let array = |name| Lent::of(&value.getattr(name).ok()?);
        let arrays = vec![array(intern!(py, "data"))?, array(first)?, array(second)?];
        let is_index = matches!(arrays[1].item, Item::Index32 | Item::Index64);
        let is_square = shape.0 == shape.1 && shape.0 <= Sparsity::MAX_DIMENSION;
        (is_square && is_index && arrays[1].item == arrays[2].item).then_some(())?;
        Self::new(layout, shape, arrays)
    }

    /// An array of doubles that is one vector, or some columns.
    pub(crate) fn vectors(value: &Bound<'_, PyAny>) -> Option<(Self, Vec<Lent>)> {
        let array = Lent::of(value)?;
        let shape = match *array.shape() {
            [rows] => (rows, 1),
            [rows, columns] if columns > 0 => (rows, columns),
            _ => return None,
        };
        Self::new(Layout::Dense, shape, vec![array])
    }

    fn new(layout: Layout, shape: (usize, usize), arrays: Vec<Lent>) -> Option<(Self, Vec<Lent>)> {
        let is_complex = arrays[0].item == Item::Complex;
        (is_complex || arrays[0].item == Item::Real)
            .then_some((Self { layout, shape, is_complex }, arrays))
    }

    /// Whether the arrays hold values of the type `T`. If not they are real, and `T` is complex.
    fn holds<T: Scalar>(self) -> Result<bool, Error> {
        if self.is_complex && !T::COMPLEX {
            return Err(raised(PyTypeError::new_err(
                "the values are complex, but the solver is real",
            )));
        }
        Ok(self.is_complex == T::COMPLEX)
    }

    pub(crate) fn read_matrix<T: Scalar>(self, arrays: &[Lent]) -> Result<Csr<T>, Error> {
        if !self.holds::<T>()? {
            return widened(&self.read_matrix(arrays)?);
        }
        match (self.layout, arrays[1].item) {
            (Layout::Coo, Item::Index32) => from_triplets::<i32, T>(self.shape.0, arrays),
            (Layout::Coo, _) => from_triplets::<i64, T>(self.shape.0, arrays),
            (_, Item::Index32) => self.compressed::<i32, T>(arrays).read(),
            _ => self.compressed::<i64, T>(arrays).read(),
        }
    }

    /// As [`Compressed::is_stored_as`].
    pub(crate) fn is_stored_as<T: Scalar>(self, arrays: &[Lent], copy: &Csr<T>) -> bool {
        (self.layout == Layout::Csr && self.is_complex == T::COMPLEX)
            && match arrays[1].item {
                Item::Index32 => self.compressed::<i32, T>(arrays).is_stored_as(copy),
                _ => self.compressed::<i64, T>(arrays).is_stored_as(copy),
            }
    }

    /// SciPy's arrays may have room after the last entry.
    fn compressed<I: SparseIndex, T: Scalar>(self, arrays: &[Lent]) -> Compressed<'_, I, T> {
        let (values, offsets, indices) =
            (arrays[0].items::<T>(), arrays[1].items::<I>(), arrays[2].items::<I>());
        let count = offsets.last().map_or(0, |&end| end.position());
        let (values, indices) =
            values.get(..count).zip(indices.get(..count)).unwrap_or((values, indices));
        let (rows, by_rows) = (self.shape.0, self.layout == Layout::Csr);
        Compressed { rows, by_rows, offsets, indices, values }
    }

    /// The columns, end to end.
    pub(crate) fn read_vectors<T: Scalar>(self, arrays: &[Lent]) -> Result<Vector<T>, Error> {
        let (array, (rows, columns)) = (&arrays[0], self.shape);
        let is_by_columns = array.is_by_columns();
        if self.holds::<T>()? && is_by_columns {
            return copy(array.items());
        }
        let mut values = Vector::try_zeros(rows * columns)?;
        let (down, across) = if is_by_columns { (1, rows) } else { (columns, 1) };
        let (doubles, own) = (array.items::<f64>(), self.holds::<T>()?.then(|| array.items::<T>()));
        for i in 0..rows {
            for j in 0..columns {
                let k = i * down + j * across;
                values[j * rows + i] = own.map_or_else(|| T::from_f64(doubles[k]), |own| own[k]);
            }
        }
        Ok(values)
    }
}

/// A real matrix as one of any scalar.
pub(crate) fn widened<T: Scalar>(a: &Csr<f64>) -> Result<Csr<T>, Error> {
    Ok(a.map(|_, _, value| T::from_f64(value))?)
}

fn from_triplets<I: SparseIndex, T: Scalar>(size: usize, arrays: &[Lent]) -> Result<Csr<T>, Error> {
    let (values, rows, columns) =
        (arrays[0].items::<T>(), arrays[1].items::<I>(), arrays[2].items::<I>());
    let count = values.len();
    if (rows.len(), columns.len()) != (count, count) {
        let cause = format!("{} rows and {} columns for {count} values", rows.len(), columns.len());
        return Err(reliab_linalg::Error::Malformed(cause).into());
    }
    let mut triplets = Vec::new();
    let refused = |error| raised(PyMemoryError::new_err(format!("{count} triplets: {error}")));
    triplets.try_reserve_exact(count).map_err(refused)?;
    triplets.extend((0..count).map(|k| (rows[k].position(), columns[k].position(), values[k])));
    Ok(Csr::from_triplets(size, size, &triplets)?)
}

/// The product for which `function` takes `x`, and gives `A x` as a usual vector of the same type.
pub(crate) fn product<T: Scalar>(function: Py<PyAny>) -> Product<T> {
    Box::new(move |x, y| {
        Python::attach(|py| {
            let result = Lent::of(&function.bind(py).call1((to_array(py, x, 1)?,))?);
            let y = bytemuck::cast_slice_mut::<T, u8>(y);
            let result = result.as_ref().map(Lent::items).filter(|result| result.len() == y.len());
            y.copy_from_slice(result.ok_or("a product does not fit the matrix")?);
            Ok(())
        })
    })
}
