//! Matrix Market writers. Each value has the fewest digits that read back to the same `f64`.

use std::io::{self, Write};
use std::path::Path;

use super::atomic::write_atomically;
use super::error::{Error, Problem};
use super::verify::Array;
use crate::{Csr, Scalar};

/// Writes `x` as an array of one column, through [`write_atomically`]. NaN and Inf are refused.
pub fn write_vector<T: Scalar>(path: impl AsRef<Path>, x: &[T]) -> Result<(), Error> {
    write_columns(path, &[x])
}

/// [`write_vector`] for several vectors of one length, as the columns of an array.
pub fn write_columns<T: Scalar>(path: impl AsRef<Path>, columns: &[&[T]]) -> Result<(), Error> {
    let (path, rows) = (path.as_ref(), columns.first().map_or(0, |x| x.len()));
    if columns.iter().any(|x| x.len() != rows) {
        let cause = "cannot write: the columns differ in length";
        return Err(Problem::of_kind(io::ErrorKind::InvalidInput, cause).in_file(path.display()));
    }
    let array = Array { path, rows, columns: columns.len() };
    if array.is_by_rows() {
        array.write((0..rows).flat_map(|i| columns.iter().map(move |x| x[i])))
    } else {
        array.write(columns.iter().flat_map(|x| x.iter().copied()))
    }
}

pub(super) fn array<T: Scalar>(
    out: &mut dyn Write,
    &Array { rows, columns, .. }: &Array,
    entries: &mut dyn Iterator<Item = T>,
) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix array {} general", field::<T>())?;
    writeln!(out, "{rows} {columns}")?;
    (0..columns).flat_map(|_| 0..rows).try_for_each(|i| {
        let missing = || io::Error::other(format!("a vector ends after {i} of {rows} rows"));
        write_value(out, i, entries.next().ok_or_else(missing)?)
    })
}

/// Writes `a` in coordinate format, through [`write_atomically`]. NaN and Inf are refused.
pub fn write_matrix<T: Scalar>(path: impl AsRef<Path>, a: &Csr<T>) -> Result<(), Error> {
    write_atomically(path, |out| {
        writeln!(out, "%%MatrixMarket matrix coordinate {} general", field::<T>())?;
        writeln!(out, "{} {} {}", a.rows(), a.columns(), a.nonzeros())?;
        for i in 0..a.rows() {
            let (columns, values) = a.row(i);
            for (&j, &value) in columns.iter().zip(values) {
                write!(out, "{} {} ", i + 1, u64::from(j) + 1)?;
                write_value(out, i, value)?;
            }
        }
        Ok(())
    })
}

fn field<T: Scalar>() -> &'static str {
    if T::COMPLEX { "complex" } else { "real" }
}

fn write_value<T: Scalar>(out: &mut dyn Write, row: usize, value: T) -> io::Result<()> {
    if !value.is_finite() {
        let cause = format!("row {} holds {value}; every value must be finite", row + 1);
        return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
    }
    let wide = value.widen();
    if T::COMPLEX {
        writeln!(out, "{:?} {:?}", wide.re, wide.im)
    } else {
        writeln!(out, "{:?}", wide.re)
    }
}
