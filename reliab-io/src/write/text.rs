//! Matrix Market and CSV. Each value has the fewest digits that read back to the same `f64`.

use std::io::{self, Write};

use num_complex::Complex;

use super::{Cells, Matrix, TRIPLET_HEADERS};

fn field(complex: bool) -> &'static str {
    if complex { "complex" } else { "real" }
}

/// Ends a line with a value's one or two parts.
fn parts(out: &mut dyn Write, value: Complex<f64>, complex: bool, gap: char) -> io::Result<()> {
    if complex {
        writeln!(out, "{:?}{gap}{:?}", value.re, value.im)
    } else {
        writeln!(out, "{:?}", value.re)
    }
}

pub(super) fn array(out: &mut dyn Write, cells: Cells) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix array {} general", field(cells.complex))?;
    writeln!(out, "{} {}", cells.rows, cells.columns)?;
    for value in cells.values {
        parts(out, value?, cells.complex, ' ')?;
    }
    Ok(())
}

pub(super) fn coordinates(out: &mut dyn Write, a: &Matrix) -> io::Result<()> {
    writeln!(out, "%%MatrixMarket matrix coordinate {} general", field(a.complex))?;
    writeln!(out, "{} {} {}", a.rows(), a.columns, a.indices.len())?;
    for i in 0..a.rows() {
        for (j, value) in a.row(i) {
            write!(out, "{} {} ", i + 1, j + 1)?;
            parts(out, value, a.complex, ' ')?;
        }
    }
    Ok(())
}

/// A complex value is one cell, as NumPy writes it.
pub(super) fn table(out: &mut dyn Write, cells: Cells) -> io::Result<()> {
    for (k, value) in cells.values.enumerate() {
        let (Complex { re, im }, end) =
            (value?, if (k + 1) % cells.columns == 0 { '\n' } else { ',' });
        if cells.complex {
            write!(out, "({re:?}{im:+?}j){end}")
        } else {
            write!(out, "{re:?}{end}")
        }?;
    }
    Ok(())
}

/// Triplets have no other way to tell their base and their shape, so a zero is listed in the first
/// or the last corner if no entry does.
pub(super) fn triplets(out: &mut dyn Write, a: &Matrix) -> io::Result<()> {
    let (Some(last_row), Some(last_column)) = (a.rows().checked_sub(1), a.columns.checked_sub(1))
    else {
        return Err(io::Error::other("triplets cannot hold a matrix with no rows or no columns"));
    };
    writeln!(out, "{}", TRIPLET_HEADERS[usize::from(a.complex)])?;
    let mut entry = |i: usize, j: usize, value| {
        write!(out, "{i},{j},")?;
        parts(out, value, a.complex, ',')
    };
    let has_row = |i| a.row(i).next().is_some();
    let has_column = |j: usize| a.indices.contains(&(j as u32));
    if !has_row(0) && !has_column(0) {
        entry(0, 0, Complex::ZERO)?;
    }
    (0..a.rows()).try_for_each(|i| a.row(i).try_for_each(|(j, value)| entry(i, j, value)))?;
    if !has_row(last_row) || !has_column(last_column) {
        entry(last_row, last_column, Complex::ZERO)?;
    }
    Ok(())
}
