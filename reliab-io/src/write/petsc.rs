//! PETSc's binary format, with the 32-bit indices of a default build wherever they are enough.

use std::io::{self, Write};

use super::{Cells, Matrix, binary};
use crate::binary::petsc::{MAT, VEC};

/// Whether the indices need 64 bits.
pub(super) fn is_wide(a: &Matrix) -> bool {
    a.indices.len() > i32::MAX as usize
}

fn integers(
    out: &mut dyn Write,
    list: impl IntoIterator<Item = usize>,
    wide: bool,
) -> io::Result<()> {
    let skipped = if wide { 0 } else { 4 };
    list.into_iter().try_for_each(|it| out.write_all(&(it as u64).to_be_bytes()[skipped..]))
}

pub(super) fn matrix(out: &mut dyn Write, a: &Matrix) -> io::Result<()> {
    let wide = is_wide(a);
    integers(out, [MAT as usize, a.rows(), a.columns, a.indices.len()], wide)?;
    integers(out, a.offsets.windows(2).map(|ends| ends[1] - ends[0]), wide)?;
    integers(out, a.indices.iter().map(|&j| j as usize), wide)?;
    a.values().try_for_each(|value| binary(out, value, a.complex, f64::to_be_bytes))
}

pub(super) fn vectors(out: &mut dyn Write, cells: Cells, wide: bool) -> io::Result<()> {
    for _ in 0..cells.columns {
        integers(out, [VEC as usize, cells.rows], wide)?;
        for value in (&mut *cells.values).take(cells.rows) {
            binary(out, value?, cells.complex, f64::to_be_bytes)?;
        }
    }
    Ok(())
}
