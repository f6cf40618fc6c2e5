//! Makes entries from the arrays of a sparse matrix.

use std::io::Read;
use std::iter::repeat_n;
use std::mem::replace;

use reliab_linalg::{Scalar, Vector};

use super::drain;
use super::numbers::{BATCH, Encoding};
use crate::entries::{AnyEntries, Body, Entries};
use crate::error::Problem;
use crate::header::{Header, Symmetry};
use crate::list::Triplets;
use crate::memory;
use crate::request::Request;

/// Bytes that hold numbers.
pub(super) type Numbers<'a> = (Encoding, &'a mut (dyn Read + Send));

pub(super) fn not_finite<T: Scalar>(row: usize, column: usize, value: T) -> Problem {
    let (row, column) = (row + 1, column + 1);
    Problem::new(format!("the value at ({row}, {column}) is {value}; every value must be finite"))
}

/// A search that cannot stop early is the faster one.
pub(super) fn all_finite<T: Scalar>(values: &[T]) -> bool {
    values.iter().fold(true, |all, value| all & value.is_finite())
}

/// Real compressed columns whose `indices` are in range. Each value goes to its row as it is read.
pub(super) fn by_columns(
    header: Header,
    starts: &[usize],
    mut indices: Vec<u32>,
    (encoding, bytes): (Encoding, &mut dyn Read),
    request: &Request,
) -> Result<Entries<f64>, Problem> {
    indices.truncate(starts[starts.len() - 1]);
    // Rows that the entries cannot fill take no memory before their limit is checked.
    if header.rows as usize > indices.len() {
        let values = encoding.value_list(bytes, indices.len() as u64)?;
        return listed(
            header,
            Triplets { rows: indices, columns: expand(starts)?, values },
            request,
        );
    }
    let rows = request.rows(header.rows);
    let mut offsets = memory::zeros::<usize>(rows.len() + 1)?;
    // `next[i]` moves from the start of row i to its end, which is `offsets[i + 1]`.
    let (next, own) = (&mut offsets[1..], |row: u32| row.wrapping_sub(rows.start) as usize);
    for &row in &indices {
        next.get_mut(own(row)).into_iter().for_each(|count| *count += 1);
    }
    let total = next.iter_mut().fold(0, |total, slot| total + replace(slot, total));
    let (mut next_column, mut columns) = (memory::collect(next.iter().copied())?, Ok(Vec::new()));
    let mut place_columns = || {
        columns = memory::with_capacity(total).map(|mut columns| {
            columns.resize(total, 0);
            for (column, ends) in (0..).zip(starts.windows(2)) {
                let entries = indices[ends[0]..ends[1]].iter().map(|&row| (own(row), column));
                scatter(entries, &mut next_column, &mut columns);
            }
            columns
        });
    };
    let mut place_values = || {
        let (mut values, mut batch) = (Vector::<f64>::try_zeros(total)?, memory::zeros(BATCH)?);
        for (first, indices) in (0..).step_by(BATCH).zip(indices.chunks(BATCH)) {
            let batch = &mut batch[..indices.len()];
            encoding.values::<f64>(bytes, batch)?;
            if !all_finite(batch) {
                let k = batch.iter().take_while(|value| value.is_finite()).count();
                let column = starts.partition_point(|&start| start <= first + k) - 1;
                return Err(not_finite(indices[k] as usize, column, batch[k]));
            }
            let entries = indices.iter().map(|&row| own(row)).zip(batch.iter().copied());
            scatter(entries, next, &mut values);
        }
        Ok(values)
    };
    let values = if total < memory::PARALLEL {
        place_columns();
        place_values()
    } else {
        // The bytes can be read only on this thread.
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| place_columns());
            place_values()
        })
    };
    Ok(Entries::new(header, rows, Body::Rows { offsets, values: values?, indices: columns? }))
}

/// Puts each item in the `next` slot of its row, if that row is wanted.
#[inline]
fn scatter<T>(items: impl Iterator<Item = (usize, T)>, next: &mut [usize], slots: &mut [T]) {
    for (row, item) in items {
        if let Some(slot) = next.get_mut(row) {
            slots[*slot] = item;
            *slot += 1;
        }
    }
}

/// Compressed rows, of which only the wanted ones take memory.
pub(super) fn by_rows(
    header: Header,
    offsets: Vec<usize>,
    indices: Numbers,
    values: Numbers,
    request: &Request,
) -> Result<AnyEntries, Problem> {
    if values.0.complex {
        typed_rows(header, offsets, indices, values, request).map(AnyEntries::Complex)
    } else {
        typed_rows(header, offsets, indices, values, request).map(AnyEntries::Real)
    }
}

fn typed_rows<T: Scalar>(
    header: Header,
    mut offsets: Vec<usize>,
    indices: Numbers,
    values: Numbers,
    request: &Request,
) -> Result<Entries<T>, Problem> {
    let rows = request.rows(header.rows);
    offsets.truncate(rows.end as usize + 1);
    offsets.drain(..rows.start as usize);
    offsets.shrink_to_fit();
    let skipped = offsets[0];
    offsets.iter_mut().for_each(|offset| *offset -= skipped);
    let count = offsets[rows.len()];
    let skip = |encoding: Encoding, bytes: &mut dyn Read| {
        drain(bytes.take(encoding.bytes(skipped as u64) as u64))
    };
    let read_indices = || {
        let (encoding, bytes) = indices;
        skip(encoding, bytes)?;
        let indices = encoding.indices(bytes, count as u64, header.columns, "column index")?;
        drain(bytes).map(|()| indices)
    };
    let read_values = || {
        let (encoding, bytes) = values;
        skip(encoding, bytes)?;
        let mut values = Vector::<T>::try_zeros(count)?;
        let mut is_finite = true;
        for batch in values.chunks_mut(BATCH) {
            encoding.values(bytes, batch)?;
            is_finite &= all_finite(batch);
        }
        let bad = if is_finite { None } else { values.iter().position(|value| !value.is_finite()) };
        drain(bytes).map(|()| (bad, values))
    };
    let (indices, values) = both(count as u64, read_indices, read_values);
    let with_need = |problem| header.with_need::<T>(problem, rows.len());
    let (indices, (bad, values)) = (indices.map_err(with_need)?, values.map_err(with_need)?);
    if let Some(k) = bad {
        let row = rows.start as usize + offsets.partition_point(|&offset| offset <= k) - 1;
        return Err(not_finite(row, indices[k] as usize, values[k]));
    }
    Ok(Entries::new(header, rows, Body::Rows { offsets, indices, values }))
}

/// Runs two tasks of `count` numbers each, side by side if that is worth waking a thread for.
pub(super) fn both<A: Send, B: Send>(
    count: u64,
    one: impl FnOnce() -> A + Send,
    other: impl FnOnce() -> B + Send,
) -> (A, B) {
    if count < memory::PARALLEL as u64 { (one(), other()) } else { rayon::join(one, other) }
}

/// The number of the row or column that each entry lies in.
pub(crate) fn expand(offsets: &[usize]) -> Result<Vec<u32>, Problem> {
    let mut lines = memory::with_capacity(offsets.last().copied().unwrap_or_default())?;
    for (line, ends) in offsets.windows(2).enumerate() {
        lines.extend(repeat_n(line as u32, ends[1] - ends[0]));
    }
    Ok(lines)
}

/// Entries in any order, whose indices are in range.
pub(crate) fn listed<T: Scalar>(
    header: Header,
    mut triplets: Triplets<T>,
    request: &Request,
) -> Result<Entries<T>, Problem> {
    if let Some((i, j, value)) = triplets.iter().find(|entry| !entry.2.is_finite()) {
        return Err(not_finite(i as usize, j as usize, value));
    }
    let rows = request.rows(header.rows);
    if header.symmetry == Symmetry::General && rows != (0..header.rows) {
        triplets.rearrange(|i, j| rows.contains(&i).then_some((i, j)));
    }
    Ok(Entries::listed(header, rows, triplets))
}
