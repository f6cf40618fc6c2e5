//! Matrix Market writers. Each value has the fewest digits that read back to the same `f64`.

use std::io::{self, Write};
use std::path::Path;

use super::atomic::write_atomically;
use super::error::Error;
use crate::{Csr, Scalar};

/// Writes `x` as an array of one column, through [`write_atomically`]. NaN and Inf are refused.
pub fn write_vector<T: Scalar>(path: impl AsRef<Path>, x: &[T]) -> Result<(), Error> {
    write_vector_from(path, x.len(), x.iter().copied())
}

/// [`write_vector`] for `len` entries that are never in memory at once. Fewer are refused.
#[doc(hidden)]
pub fn write_vector_from<T: Scalar>(
    path: impl AsRef<Path>,
    len: usize,
    mut entries: impl Iterator<Item = T>,
) -> Result<(), Error> {
    write_atomically(path, |out| {
        writeln!(out, "%%MatrixMarket matrix array {} general", field::<T>())?;
        writeln!(out, "{len} 1")?;
        (0..len).try_for_each(|i| {
            let missing = || io::Error::other(format!("the vector ends after {i} of {len} rows"));
            write_value(out, i, entries.next().ok_or_else(missing)?)
        })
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
