//! NumPy's `.npy` and `.npz`, without compression.

use std::io::{self, BufWriter, Write};

use num_complex::Complex;
use rawzip::ZipArchiveWriter;

use super::{Cells, Matrix, binary};
use crate::binary::npy::MAGIC;

/// The most cells of a sparse matrix that is written as a dense one: 8 GB of real values.
const MAX_CELLS: usize = 1_000_000_000;

/// NumPy starts the data at a multiple of this.
const ALIGNMENT: usize = 64;

fn header(
    out: &mut dyn Write,
    dtype: &str,
    fortran_order: bool,
    shape: &[usize],
) -> io::Result<()> {
    let order = if fortran_order { "True" } else { "False" };
    let shape: String = shape.iter().map(|size| format!("{size},")).collect();
    let text = format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape}), }}");
    let start = MAGIC.len() + 4;
    let len = (start + text.len() + 1).next_multiple_of(ALIGNMENT) - start;
    out.write_all(&[MAGIC, &[1, 0], &(len as u16).to_le_bytes()].concat())?;
    writeln!(out, "{text:<0$}", len - 1)
}

fn dtype(complex: bool) -> &'static str {
    if complex { "<c16" } else { "<f8" }
}

pub(super) fn array(out: &mut dyn Write, cells: Cells) -> io::Result<()> {
    let (shape, is_vector) = ([cells.rows, cells.columns], cells.columns == 1);
    header(out, dtype(cells.complex), !is_vector, if is_vector { &shape[..1] } else { &shape })?;
    for value in cells.values {
        binary(out, value?, cells.complex, f64::to_le_bytes)?;
    }
    Ok(())
}

pub(super) fn dense(out: &mut dyn Write, a: &Matrix) -> io::Result<()> {
    let (rows, columns) = (a.rows(), a.columns);
    if rows.saturating_mul(columns) > MAX_CELLS {
        return Err(io::Error::other(format!(
            "a dense {rows} x {columns} array is over the limit of {MAX_CELLS} cells; use .npz"
        )));
    }
    header(out, dtype(a.complex), false, &[rows, columns])?;
    for i in 0..rows {
        let mut entries = a.row(i).peekable();
        for j in 0..columns {
            let value =
                entries.next_if(|entry| entry.0 == j).map_or(Complex::ZERO, |entry| entry.1);
            binary(out, value, a.complex, f64::to_le_bytes)?;
        }
    }
    Ok(())
}

fn member(
    archive: &mut ZipArchiveWriter<&mut dyn Write>,
    name: &str,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let (mut entry, config) = archive.new_file(name).start().map_err(io::Error::other)?;
    let mut out = BufWriter::new(config.wrap(&mut entry));
    content(&mut out)?;
    let (_, descriptor) = out.into_inner()?.finish().map_err(io::Error::other)?;
    entry.finish(descriptor).map(drop).map_err(io::Error::other)
}

pub(super) fn archive(out: &mut dyn Write, cells: Cells) -> io::Result<()> {
    let mut archive = ZipArchiveWriter::new(out);
    member(&mut archive, "x.npy", |out| array(out, cells))?;
    archive.finish().map(drop).map_err(io::Error::other)
}

pub(super) fn sparse(out: &mut dyn Write, a: &Matrix) -> io::Result<()> {
    let (dtype_of_indices, width) =
        if a.indices.len() > i32::MAX as usize { ("<i8", 8) } else { ("<i4", 4) };
    let mut archive = ZipArchiveWriter::new(out);
    let mut integers = |name, list: &mut dyn ExactSizeIterator<Item = usize>| {
        member(&mut archive, name, |out| {
            header(out, dtype_of_indices, false, &[list.len()])?;
            for integer in list {
                out.write_all(&(integer as u64).to_le_bytes()[..width])?;
            }
            Ok(())
        })
    };
    integers("indices.npy", &mut a.indices.iter().map(|&j| j as usize))?;
    integers("indptr.npy", &mut a.offsets.iter().copied())?;
    integers("shape.npy", &mut [a.rows(), a.columns].into_iter())?;
    member(&mut archive, "format.npy", |out| {
        header(out, "|S3", false, &[])?;
        out.write_all(b"csr")
    })?;
    member(&mut archive, "data.npy", |out| {
        header(out, dtype(a.complex), false, &[a.indices.len()])?;
        a.values().try_for_each(|value| binary(out, value, a.complex, f64::to_le_bytes))
    })?;
    archive.finish().map(drop).map_err(io::Error::other)
}
