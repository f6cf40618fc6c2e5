//! Cuts rows into slices, and chooses how to store each.

use std::ops::Range;

use reliab_core::Vector;

use crate::kernel::Dimension;
use crate::kernel::{LANES, LONG_ROW, Layout, Slice, SliceKind};
use crate::team::{Chunks, Split};
use crate::{Error, Scalar, fallible, interrupt};

/// A slice is stored by diagonals if that takes at most this many values for each entry.
const MOST_PADDING: usize = 2;

/// The end of a row costs as much as this many entries, so rows are padded by up to as many, or by half.
const MISPREDICTION: usize = 16;

/// Listing a slice's diagonals may move each this many times. Dense rows that interleave would take
/// quadratic time, and are stored as rows.
const MOST_MOVES: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Fault logs name the values of such a matrix by their places, so its layout must not change.
    Product,
    /// The same, with rows of about one length padded to it.
    PaddedProduct,
    /// No diagonal may reach into its own slice, but for the one next to the main diagonal.
    Forward,
    /// The same, and slices of rows are stored in reverse, so that the newest unknown comes last.
    Backward,
}

/// The sorted columns and the values of a row.
pub(super) type Row<'a, T> = (&'a [u32], &'a [T]);

/// Sets the rows of the slice that begins at a row. Those past the end are empty.
type Slices<'s, 'a, T> = &'s (dyn Fn(usize, &mut [Row<'a, T>; LANES]) + Sync);

/// A matrix, or a block of one, that is to be cut into slices.
#[derive(Clone, Copy)]
pub(super) struct Slicing {
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// What to subtract from the columns that are given.
    pub(super) first_column: usize,
    pub(super) purpose: Purpose,
}

/// The slices of a chunk, with places that count from its start.
#[derive(Default)]
struct Plan {
    slices: Vec<Slice>,
    /// The indices of the slices of diagonals.
    firsts: Vec<u32>,
    indices: usize,
    values: usize,
    entries: usize,
}

impl Slicing {
    /// The layout and the values of the matrix with these rows. A triangle's values
    /// are negated, and those for a backward sweep take their row's `scale` too.
    pub(super) fn slice<'a, T: Scalar>(
        self,
        row: impl Fn(usize) -> Row<'a, T> + Sync,
        scale: &[T],
    ) -> Result<(Layout, Vector<T>), Error> {
        let slices = |top: usize, slice: &mut [Row<'a, T>; LANES]| {
            for (i, slot) in (top..).zip(slice) {
                *slot = if i < self.rows { row(i) } else { Row::default() };
            }
        };
        self.cut(&slices, scale)
    }

    #[inline(never)]
    fn cut<T: Scalar>(
        self,
        slices: Slices<'_, '_, T>,
        scale: &[T],
    ) -> Result<(Layout, Vector<T>), Error> {
        let chunks = Chunks::of(self.rows);
        let plans = chunks.map(|rows| self.plan(rows, slices));
        let plans: Vec<Plan> = plans.into_iter().collect::<Result<_, _>>()?;
        let mut whole = Plan::for_rows(self.rows)?;
        self.poll()?;
        for plan in &plans {
            whole.slices.extend(plan.slices.iter().map(|slice| Slice {
                kind: slice.kind,
                first_index: slice.first_index + whole.indices,
                first_value: slice.first_value + whole.values,
            }));
            whole.indices += plan.indices;
            whole.values += plan.values;
            whole.entries += plan.entries;
        }
        whole.add(SliceKind::ROWS, 0);

        let (mut indices, mut values) =
            (Vector::try_zeros(whole.indices)?, Vector::try_zeros(whole.values)?);
        let parts = (Split::new(&mut indices), Split::new(&mut values));
        chunks.for_each(|chunk, rows| {
            let (mut firsts, mut rows_of_slice) =
                (&plans[chunk].firsts[..], [Row::default(); LANES]);
            for top in rows.step_by(LANES) {
                let [this, next] = [0, 1].map(|k| whole.slices[top / LANES + k]);
                // SAFETY: the slices follow one another, and each is in one chunk.
                let (indices, values) = unsafe {
                    let indices = parts.0.part(this.first_index..next.first_index);
                    (indices, parts.1.part(this.first_value..next.first_value))
                };
                slices(top, &mut rows_of_slice);
                if this.kind == SliceKind::DIAGONALS {
                    indices.copy_from_slice(firsts.split_off(..indices.len()).unwrap_or_default());
                }
                self.fill(this.kind, &rows_of_slice, indices, values);
                self.adapt(this.kind, &scale[top.min(scale.len())..], indices, values);
            }
        });
        let [rows, columns] = [self.rows, self.columns].map(Dimension::new);
        self.poll()?;
        Ok((
            Layout { rows, columns, entries: whole.entries, slices: whole.slices, indices },
            values,
        ))
    }

    /// One chunk is done in no time.
    fn poll(self) -> Result<(), Error> {
        if Chunks::of(self.rows).count() > 1 { interrupt::poll() } else { Ok(()) }
    }

    fn plan<T>(self, rows: Range<usize>, slices: Slices<'_, '_, T>) -> Result<Plan, Error> {
        let (mut plan, mut firsts) = (Plan::for_rows(rows.len())?, Vec::new());
        let mut slice = [Row::default(); LANES];
        for top in rows.clone().step_by(LANES) {
            slices(top, &mut slice);
            let entries: usize = slice.iter().map(|row| row.0.len()).sum();
            let longest = slice.iter().map(|row| row.0.len()).max().unwrap_or(0);
            let (most, is_whole) = (entries * MOST_PADDING / LANES, top + LANES <= rows.end);
            plan.entries += entries;
            firsts.clear();
            fallible::reserve(&mut firsts, most)?;
            let usable = |&first: &i64| {
                let distance = first.abs_diff(top as i64);
                let in_range = first >= 0 && first as usize + LANES <= self.columns;
                in_range
                    && (matches!(self.purpose, Purpose::Product | Purpose::PaddedProduct)
                        || distance == 1
                        || distance >= LANES as u64)
            };
            if is_whole && self.diagonals(&slice, most, &mut firsts) && firsts.iter().all(usable) {
                plan.add(SliceKind::DIAGONALS, firsts.len());
                fallible::reserve(&mut plan.firsts, firsts.len())?;
                plan.firsts.extend(firsts.iter().map(|&first| first as u32));
            } else if self.purpose == Purpose::PaddedProduct
                && is_whole
                && longest < LONG_ROW
                && LANES * longest
                    <= entries + (MISPREDICTION * LANES).max(entries / 2).min(entries)
            {
                plan.add(SliceKind::PADDED, LANES * longest);
            } else {
                plan.add(SliceKind::ROWS, LANES + entries);
            }
        }
        Ok(plan)
    }

    /// Lists the first column of each diagonal that the slice touches, unless there are too many.
    fn diagonals<T>(self, slice: &[Row<'_, T>; LANES], most: usize, firsts: &mut Vec<i64>) -> bool {
        let (mut moves, mut last) = (0, &[][..]);
        for (lane, &(row, _)) in slice.iter().enumerate() {
            let above = std::mem::replace(&mut last, row);
            if row.len() == above.len() && row.iter().zip(above).all(|(&j, &k)| j == k + 1) {
                continue;
            }
            let mut k = 0;
            for &j in row {
                let first = i64::from(j) - (self.first_column + lane) as i64;
                while firsts.get(k).is_some_and(|&known| known < first) {
                    k += 1;
                }
                if firsts.get(k) != Some(&first) {
                    moves += firsts.len() - k;
                    if firsts.len() == most || moves > MOST_MOVES * most {
                        return false;
                    }
                    firsts.insert(k, first);
                }
                k += 1;
            }
        }
        true
    }

    /// Stores a slice's entries. One of diagonals has its `indices` already.
    fn fill<T: Scalar>(
        self,
        kind: SliceKind,
        slice: &[Row<'_, T>; LANES],
        indices: &mut [u32],
        values: &mut [T],
    ) {
        let first_column = self.first_column as u32;
        if kind == SliceKind::DIAGONALS {
            let diagonals = values.as_chunks_mut::<LANES>().0;
            for (lane, &(columns, entries)) in slice.iter().enumerate() {
                let (mut k, is_full) = (0, columns.len() == indices.len());
                for (&j, &entry) in columns.iter().zip(entries) {
                    while !is_full && indices[k] + lane as u32 + first_column != j {
                        k += 1;
                    }
                    diagonals[k][lane] = entry;
                    k += 1;
                }
            }
            return;
        }
        let stored = if kind == SliceKind::PADDED {
            let steps = (indices.as_chunks_mut::<LANES>().0, values.as_chunks_mut::<LANES>().0);
            for (lane, &(columns, entries)) in slice.iter().enumerate() {
                let Some(last) = columns.len().min(entries.len()).checked_sub(1) else { continue };
                // No branch depends on the length of the row.
                for (k, (indices, values)) in steps.0.iter_mut().zip(&mut *steps.1).enumerate() {
                    indices[lane] = columns[k.min(last)];
                    values[lane] = [entries[k.min(last)], T::zero()][usize::from(k > last)];
                }
            }
            indices
        } else {
            let ((lengths, stored), mut at) = (indices.split_at_mut(LANES), 0);
            for (length, &(columns, entries)) in lengths.iter_mut().zip(slice) {
                let slots = stored[at..].iter_mut().zip(&mut values[at..]);
                for ((index, value), (&j, &entry)) in slots.zip(columns.iter().zip(entries)) {
                    (*index, *value) = (j.wrapping_sub(first_column), entry);
                }
                *length = columns.len() as u32;
                at += columns.len();
            }
            stored
        };
        let in_range = stored.iter().copied().max().is_none_or(|j| (j as usize) < self.columns);
        assert!(in_range, "a column is outside the matrix");
    }

    /// Brings a triangle's slice into the form that its sweep takes.
    fn adapt<T: Scalar>(self, kind: SliceKind, scale: &[T], indices: &mut [u32], values: &mut [T]) {
        match (self.purpose, kind) {
            (Purpose::Forward, _) => {
                values.iter_mut().for_each(|value| *value = T::zero() - *value)
            }
            (Purpose::Backward, SliceKind::DIAGONALS) => {
                for diagonal in values.as_chunks_mut::<LANES>().0 {
                    diagonal
                        .iter_mut()
                        .zip(scale)
                        .for_each(|(value, &by)| *value = T::zero() - *value * by);
                }
            }
            (Purpose::Backward, _) => {
                let ((lengths, columns), mut entries) =
                    (indices.split_at_mut(LANES), values.iter_mut());
                for (&len, &by) in lengths.iter().zip(scale) {
                    entries.by_ref().take(len as usize).for_each(|value| *value = -*value * by);
                }
                columns.reverse();
                values.reverse();
            }
            _ => {}
        }
    }
}

impl Plan {
    /// With room for the slices of these rows, and for one that marks their end.
    fn for_rows(rows: usize) -> Result<Self, Error> {
        Ok(Self { slices: fallible::with_capacity(rows.div_ceil(LANES) + 1)?, ..Self::default() })
    }

    fn add(&mut self, kind: SliceKind, indices: usize) {
        self.slices.push(Slice { kind, first_index: self.indices, first_value: self.values });
        self.indices += indices;
        self.values += kind.values(indices);
    }
}
