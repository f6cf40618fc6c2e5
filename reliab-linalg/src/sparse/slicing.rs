//! Cuts rows into slices, and chooses how to store each.

use std::array;
use std::ops::Range;

use reliab_core::Vector;

use crate::kernel::Dimension;
use crate::kernel::{LANES, Layout, Slice, SliceKind};
use crate::team::{self, Chunks};
use crate::{Error, Scalar, fallible, interrupt};

/// A slice is stored by diagonals if that takes at most this many values for each entry.
const MOST_PADDING: usize = 2;

/// The end of a row costs as much as this many entries, so rows are padded by up to as many.
const MISPREDICTION: usize = 8;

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

/// The rows, or their columns, of the slice that begins at a row. Those past the end are empty.
type Slices<'s, R> = &'s (dyn Fn(usize) -> [R; LANES] + Sync);

/// A matrix, or a block of one, that is to be cut into slices.
#[derive(Clone, Copy)]
pub(super) struct Slicing {
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// What to subtract from the columns that are given.
    pub(super) first_column: usize,
    pub(super) purpose: Purpose,
}

#[derive(Default)]
struct Plan {
    slices: Vec<Slice>,
    /// The indices of the slices of diagonals.
    firsts: Vec<u32>,
    indices: usize,
    values: usize,
}

impl Slicing {
    /// The layout and the values of the matrix with these rows. A triangle's values are negated, and
    /// those for a backward sweep take their row's `scale` too.
    pub(super) fn slice<'a, T: Scalar>(
        self,
        row: impl Fn(usize) -> Row<'a, T> + Sync,
        scale: &[T],
    ) -> Result<(Layout, Vector<T>), Error> {
        let or_empty = |i| if i < self.rows { row(i) } else { Row::default() };
        self.cut(&|top| array::from_fn(|lane| or_empty(top + lane)), scale)
    }

    #[inline(never)]
    fn cut<T: Scalar>(
        self,
        slices: Slices<'_, Row<'_, T>>,
        scale: &[T],
    ) -> Result<(Layout, Vector<T>), Error> {
        let layout = self.layout(&|top| slices(top).map(|row| row.0))?;
        let (chunks, len) =
            (Chunks::of(self.rows), layout.slices.last().map_or(0, |end| end.first_value));
        let mut values = Vector::try_zeros(len)?;
        let end = |chunk| layout.slices[chunks.range(chunk).end.div_ceil(LANES)].first_value;
        team::for_each_part(&mut values, chunks.count(), chunks.threads(), end, |chunk, part| {
            self.fill(&layout, chunks.range(chunk), (slices, scale), part);
        });
        self.poll().map(|()| (layout, values))
    }

    /// One chunk is done in no time.
    fn poll(self) -> Result<(), Error> {
        if Chunks::of(self.rows).count() > 1 { interrupt::poll() } else { Ok(()) }
    }

    fn layout(self, slices: Slices<'_, &[u32]>) -> Result<Layout, Error> {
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
        }
        whole.begin(SliceKind::ROWS);

        let mut indices = Vector::try_zeros(whole.indices)?;
        let end = |chunk| whole.slices[chunks.range(chunk).end.div_ceil(LANES)].first_index;
        team::for_each_part(&mut indices, chunks.count(), chunks.threads(), end, |chunk, part| {
            self.index(&plans[chunk], chunks.range(chunk), slices, part);
        });
        let [rows, columns] = [self.rows, self.columns].map(Dimension::new);
        self.poll().map(|()| Layout { rows, columns, slices: whole.slices, indices })
    }

    fn plan(self, rows: Range<usize>, slices: Slices<'_, &[u32]>) -> Result<Plan, Error> {
        let (mut plan, mut firsts) = (Plan::for_rows(rows.len())?, Vec::new());
        for top in rows.clone().step_by(LANES) {
            let slice = slices(top);
            let entries: usize = slice.iter().map(|row| row.len()).sum();
            let padded = LANES * slice.iter().map(|row| row.len()).max().unwrap_or(0);
            let most = entries * MOST_PADDING / LANES;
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
            if top + LANES <= rows.end
                && self.diagonals(&slice, most, &mut firsts)
                && firsts.iter().all(usable)
            {
                plan.begin(SliceKind::DIAGONALS);
                fallible::reserve(&mut plan.firsts, firsts.len())?;
                plan.firsts.extend(firsts.iter().map(|&first| first as u32));
                plan.indices += firsts.len();
                plan.values += firsts.len() * LANES;
            } else if self.purpose == Purpose::PaddedProduct
                && top + LANES <= rows.end
                && padded <= entries + (MISPREDICTION * LANES).min(entries)
            {
                plan.begin(SliceKind::PADDED);
                plan.indices += padded;
                plan.values += padded;
            } else {
                plan.begin(SliceKind::ROWS);
                plan.indices += LANES + entries;
                plan.values += entries;
            }
        }
        Ok(plan)
    }

    /// Lists the first column of each diagonal that the slice touches, unless there are too many.
    fn diagonals(&self, slice: &[&[u32]; LANES], most: usize, firsts: &mut Vec<i64>) -> bool {
        let mut moves = 0;
        for (lane, row) in slice.iter().enumerate() {
            let mut k = 0;
            for &j in *row {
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

    fn index(self, plan: &Plan, rows: Range<usize>, slices: Slices<'_, &[u32]>, part: &mut [u32]) {
        let ends = plan.slices.iter().skip(1).map(|next| next.first_index).chain([plan.indices]);
        let mut firsts = &plan.firsts[..];
        for ((slice, end), top) in plan.slices.iter().zip(ends).zip(rows.clone().step_by(LANES)) {
            let indices = &mut part[slice.first_index..end];
            if slice.kind == SliceKind::DIAGONALS {
                indices.copy_from_slice(&firsts[..indices.len()]);
                firsts = &firsts[indices.len()..];
                continue;
            }
            if slice.kind == SliceKind::PADDED {
                for (lane, row) in slices(top).into_iter().enumerate() {
                    let columns = row.iter().chain(row.last().into_iter().cycle());
                    let slots = indices.as_chunks_mut::<LANES>().0.iter_mut().zip(columns);
                    slots.for_each(|(step, j)| step[lane] = j - self.first_column as u32);
                }
                continue;
            }
            let ((lengths, columns), mut at) = (indices.split_at_mut(LANES), 0);
            for (length, row) in lengths.iter_mut().zip(slices(top)) {
                columns[at..][..row.len()].copy_from_slice(row);
                *length = row.len() as u32;
                at += row.len();
            }
            columns.iter_mut().for_each(|j| *j = j.wrapping_sub(self.first_column as u32));
            let in_range = columns.iter().max().is_none_or(|&j| (j as usize) < self.columns);
            assert!(in_range && at == columns.len(), "a column is outside the matrix");
            if self.purpose == Purpose::Backward {
                columns.reverse();
            }
        }
    }

    fn fill<T: Scalar>(
        self,
        layout: &Layout,
        rows: Range<usize>,
        (slices, scale): (Slices<'_, Row<'_, T>>, &[T]),
        part: &mut [T],
    ) {
        let value = |i: usize, entry: T| match self.purpose {
            Purpose::Product | Purpose::PaddedProduct => entry,
            Purpose::Forward => -entry,
            Purpose::Backward => -entry * scale[i],
        };
        let base = layout.slices[rows.start / LANES].first_value;
        for top in rows.clone().step_by(LANES) {
            let slice = layout.slices[top / LANES];
            let (firsts, stored) =
                (&layout.indices[slice.first_index..], &mut part[slice.first_value - base..]);
            let mut at = 0;
            for (lane, (columns, values)) in slices(top).into_iter().enumerate() {
                let i = top + lane;
                if slice.kind == SliceKind::ROWS {
                    stored[at..]
                        .iter_mut()
                        .zip(values)
                        .for_each(|(slot, &entry)| *slot = value(i, entry));
                    at += values.len();
                    continue;
                }
                if slice.kind == SliceKind::PADDED {
                    let slots = stored.as_chunks_mut::<LANES>().0.iter_mut().zip(values);
                    slots.for_each(|(step, &entry)| step[lane] = value(i, entry));
                    continue;
                }
                let mut k = 0;
                for (&j, &entry) in columns.iter().zip(values) {
                    while firsts[k] as usize + lane + self.first_column != j as usize {
                        k += 1;
                    }
                    stored[k * LANES + lane] = value(i, entry);
                    k += 1;
                }
            }
            if self.purpose == Purpose::Backward {
                stored[..at].reverse();
            }
        }
    }
}

impl Plan {
    /// With room for the slices of these rows, and for one that marks their end.
    fn for_rows(rows: usize) -> Result<Self, Error> {
        Ok(Self { slices: fallible::with_capacity(rows.div_ceil(LANES) + 1)?, ..Self::default() })
    }

    fn begin(&mut self, kind: SliceKind) {
        self.slices.push(Slice { kind, first_index: self.indices, first_value: self.values });
    }
}
