//! Sparse matrices that are formed row by row on all threads, and the Galerkin product.

use reliab_linalg::interrupt::{self, Poller};
use reliab_linalg::{Csr, Error, Scalar, Vector, fallible};

use crate::rows::{Rows, sort_by_column};

/// The fewest rows that repay a thread.
const ROWS_PER_THREAD: usize = 2048;

/// The error of a coarse diagonal entry, in roundings of the terms that it sums.
const ROUNDINGS: f64 = 2.0;

/// A row that is being added up. No branch depends on whether a column is new to it, since that
/// cannot be predicted.
pub(super) struct Accumulator<T> {
    /// For each column: whether the row has it, and its sum.
    slots: Vec<(bool, T)>,
    /// The first `len` are the columns of the row.
    columns: Vector<u32>,
    len: usize,
    entries: Vec<(u32, T)>,
    work: usize,
}

impl<T: Scalar> Accumulator<T> {
    fn new(columns: usize) -> Result<Self, Error> {
        Ok(Self {
            slots: fallible::filled(columns, (false, T::zero()))?,
            columns: Vector::try_room(columns + 1)?,
            len: 0,
            entries: fallible::with_capacity(columns)?,
            work: 0,
        })
    }

    #[inline(always)]
    pub(super) fn add(&mut self, column: u32, value: T) {
        self.add_row(T::one(), (&[column], &[value]));
    }

    #[inline(always)]
    pub(super) fn add_row(&mut self, factor: T, (columns, values): (&[u32], &[T])) {
        let (slots, list, mut len) = (&mut self.slots[..], &mut self.columns[..], self.len);
        for (&j, &value) in columns.iter().zip(values) {
            let slot = &mut slots[j as usize];
            list[len] = j;
            len += usize::from(!slot.0);
            *slot = (true, slot.1 + factor * value);
        }
        (self.len, self.work) = (len, self.work + columns.len());
    }

    /// The entries so far, to be changed at will. What is added later is not merged with them.
    #[inline(always)]
    pub(super) fn entries(&mut self) -> &mut Vec<(u32, T)> {
        let mut entries = std::mem::take(&mut self.entries);
        entries.extend(self.drain());
        self.entries = entries;
        &mut self.entries
    }

    /// The sums, each of which is cleared as it is read.
    #[inline(always)]
    fn drain(&mut self) -> impl Iterator<Item = (u32, T)> {
        let slots = &mut self.slots[..];
        let mut take =
            move |j: u32| std::mem::replace(&mut slots[j as usize], (false, T::zero())).1;
        self.columns[..std::mem::take(&mut self.len)].iter().map(move |&j| (j, take(j)))
    }

    pub(super) fn sort(&mut self) {
        self.columns[..self.len].sort_unstable();
        sort_by_column(&mut self.entries);
    }
}

/// The rows of a matrix, in the parts that the threads have formed.
pub(super) struct ChunkedCsr<T> {
    parts: Vec<Rows<T>>,
    /// Without the rows of any ghosts, and the columns that only those have.
    pub(super) shape: (usize, usize),
}

impl<T: Scalar> ChunkedCsr<T> {
    /// Row `i` is what `form(i, _)` adds up. The matrix is expected to have about `entries`.
    pub(super) fn new(
        (rows, columns): (usize, usize),
        entries: usize,
        form: &(dyn Fn(usize, &mut Accumulator<T>) + Sync),
    ) -> Result<Self, Error> {
        Self::by_way_of(0, (rows, columns), entries, &|i, _, row| form(i, row))
    }

    /// The same, where `form` is lent another row of this `width`, which it leaves empty.
    fn by_way_of(
        width: usize,
        (rows, columns): (usize, usize),
        entries: usize,
        form: &(impl Fn(usize, &mut Accumulator<T>, &mut Accumulator<T>) + Sync),
    ) -> Result<Self, Error> {
        let count = (rows / ROWS_PER_THREAD).clamp(1, reliab_linalg::team::threads());
        let part_rows = rows.div_ceil(count).max(1);
        let parts = interrupt::map(count, &|k| {
            let (mut part, mut poller) =
                (Rows::with_capacity(part_rows, entries / count)?, Poller::default());
            let (mut lent, mut row) = (Accumulator::new(width)?, Accumulator::new(columns)?);
            for i in k * part_rows..rows.min((k + 1) * part_rows) {
                form(i, &mut lent, &mut row);
                let entries = row.entries();
                part.push(entries.len(), entries.iter().copied())?;
                poller.step(entries.len() + std::mem::take(&mut row.work))?;
                row.entries.clear();
            }
            Ok(part)
        })?;
        Ok(Self { parts, shape: (rows, columns) })
    }

    #[inline(always)]
    pub(super) fn row(&self, i: usize) -> (&[u32], &[T]) {
        let (mut part, mut i) = (0, i);
        while i >= self.parts[part].len() {
            (part, i) = (part + 1, i - self.parts[part].len());
        }
        self.parts[part].row(i)
    }

    pub(super) fn entries(&self) -> usize {
        self.parts.iter().map(Rows::entries).sum()
    }

    /// Adds rows that only [`row`](Self::row) sees.
    pub(super) fn add_ghosts(&mut self, rows: Rows<T>) {
        self.parts.push(rows);
    }

    /// The same rows, moved right by `offset` in a matrix of this many `columns`.
    pub(super) fn shifted(mut self, offset: u32, columns: usize) -> Result<Self, Error> {
        if offset > 0 {
            let parts = self.parts.into_iter().map(|part| part.renumbered(|j| j + offset));
            self.parts = parts.collect::<Result<_, _>>()?;
        }
        Ok(Self { shape: (self.shape.0, columns), ..self })
    }

    /// The conjugate transpose, whose rows are sorted.
    pub(super) fn adjoint(&self) -> Result<Csr<T>, Error> {
        let entries = |i: usize| {
            let (columns, values) = self.row(i);
            columns.iter().zip(values).map(move |(&j, value)| (j as usize, i, value.conj()))
        };
        Csr::bucketed(self.shape.1, self.shape.0, || (0..self.shape.0).flat_map(entries))
    }

    pub(super) fn into_csr(self) -> Result<Csr<T>, Error> {
        let mut parts = self.parts.into_iter();
        let mut whole = parts.next().map_or_else(|| Rows::with_capacity(0, 0), Ok)?;
        parts.try_for_each(|part| whole.append(part))?;
        let (offsets, indices, values) = whole.into_parts();
        Csr::from_parts(self.shape.0, self.shape.1, offsets, indices, values)
    }
}

/// `R A P`, where `diagonal` is that of A, and P has `columns` with its ghosts' rows. Its own diagonal is moved away from zero by as much as
/// rounding may have taken off, so that a semidefinite matrix stays so.
pub(super) fn galerkin<T: Scalar>(
    r: &Csr<T>,
    (a, diagonal): (&Csr<T>, &[T]),
    (p, columns): (&ChunkedCsr<T>, usize),
) -> Result<ChunkedCsr<T>, Error> {
    ChunkedCsr::by_way_of(a.columns(), (r.rows(), columns), a.nonzeros(), &|i, left, row| {
        let mut terms = T::zero();
        for (j, value) in r.row_entries(i) {
            left.add_row(value, a.row(j));
            terms += value * value.conj() * diagonal[j];
        }
        row.work += std::mem::take(&mut left.work);
        left.drain().for_each(|(j, value)| row.add_row(value, p.row(j as usize)));
        row.add(i as u32, T::from_f64(ROUNDINGS * T::EPSILON) * terms);
        row.sort();
    })
}
