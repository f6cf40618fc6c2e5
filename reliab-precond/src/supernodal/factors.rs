//! Supernodal factors as they are collected, and a solve with them.

use reliab_core::{Failable, Vector};
use reliab_linalg::kernel::{Front, Panels, Pass, Strided, Symmetry, line, store_panel};
use reliab_linalg::{Error, Scalar, fallible};

use super::front::Pair;
use super::symbolic::entries;
use crate::graph::places;

/// `L D U` with unit triangles. D may have blocks of two rows.
#[derive(Debug, Clone, Failable)]
pub(crate) struct Supernodal<T: Scalar> {
    /// L, and then `Uᵀ` unless it follows from L.
    sides: Vec<Side<T>>,
    /// The diagonal of `D⁻¹`, and then the four entries of each of its blocks.
    inverses: Vector<T>,
    #[failable(structure)]
    pairs: Vec<u32>,
    #[failable(structure)]
    starts: Vec<[usize; 3]>,
    /// Not zero if U is `Lᴴ`.
    #[failable(structure)]
    hermitian: u8,
}

#[derive(Debug, Clone, Failable)]
struct Side<T: Scalar> {
    /// Each supernode has the room that it needs without pivoting, and any more in the second array.
    values: [Vector<T>; 2],
    #[failable(structure)]
    indices: Vec<u32>,
}

impl<T: Scalar> Supernodal<T> {
    /// The stored values, those that a solve reads, and the bytes of its indices.
    pub(crate) fn traffic(&self) -> [usize; 3] {
        let of = |side: &Side<T>| side.values[0].len() + side.values[1].len();
        let (first, own) = (&self.sides[0], self.inverses.len());
        let indices = size_of_val(&*first.indices) + size_of_val(&*self.starts);
        [self.sides.iter().map(of).sum::<usize>() + own, 2 * of(first) + own, 2 * indices]
    }

    /// Says whether the new factors are still to be conjugated.
    pub(crate) fn transpose(&mut self) -> bool {
        self.sides.reverse();
        self.hermitian != 0
    }

    /// Solves in place for one vector, or for a `block` whose rows have a [`line()`] of entries. `work` is a
    /// line longer than a vector.
    pub(crate) fn solve(&self, x: &mut [T], block: bool, work: &mut [T]) {
        let sweep = |side: &Side<T>, transposed, x: &mut [T], work: &mut [T]| {
            let (starts, values) = (&self.starts, side.values.each_ref().map(|it| &**it));
            Panels { starts, indices: &side.indices, values }.solve(
                Pass { transposed, block },
                x,
                work,
            );
        };
        // Lᴴx = y is Lᵀx̄ = ȳ.
        let conjugate = |x: &mut [T]| {
            if T::COMPLEX && self.hermitian != 0 {
                x.iter_mut().for_each(|entry| *entry = entry.conj());
            }
        };
        sweep(&self.sides[0], false, x, work);
        let width = if block { line::<T>() } else { 1 };
        let (diagonal, pairs) = self.inverses.split_at(x.len() / width);
        if block {
            let rows = x.chunks_exact_mut(line::<T>()).zip(diagonal);
            rows.for_each(|(row, &inverse)| row.iter_mut().for_each(|entry| *entry *= inverse));
        } else {
            x.iter_mut().zip(diagonal).for_each(|(entry, &inverse)| *entry *= inverse);
        }
        for (&row, [a, b, c, d]) in self.pairs.iter().zip(pairs.as_chunks().0) {
            let Some(rows) = x.get_mut(row as usize * width..(row as usize + 2) * width) else {
                continue;
            };
            let (first, second) = rows.split_at_mut(width);
            for (x, y) in first.iter_mut().zip(second) {
                (*x, *y) = (*a * *x + *b * *y, *c * *x + *d * *y);
            }
        }
        conjugate(x);
        sweep(&self.sides[self.sides.len() - 1], true, x, work);
        conjugate(x);
    }
}

/// The factors of a run of supernodes, but for the values that have a room of their own. Rows and columns
/// still have the numbers that they had before any pivoting.
#[derive(Default)]
pub(super) struct Collected<T> {
    starts: Vec<[usize; 3]>,
    /// For each side.
    labels: [Vec<u32>; 2],
    indices: [Vec<u32>; 2],
    spilt: [Vec<T>; 2],
    inverses: Vec<T>,
    pairs: Vec<Pair<T>>,
}

/// The room of some supernodes on each side, where that begins, and where all the rooms end.
pub(super) struct Room<'a, T> {
    pub(super) sides: [&'a mut [T]; 2],
    pub(super) start: usize,
    pub(super) all: usize,
}

impl<'a, T> Room<'a, T> {
    /// Gives away the first `len` entries of each side.
    pub(super) fn split_off(&mut self, len: usize) -> Self {
        let sides = self.sides.each_mut().map(|side| side.split_off_mut(..len).unwrap_or_default());
        self.start += len;
        Self { sides, start: self.start - len, all: self.all }
    }
}

fn extend<E>(list: &mut Vec<E>, items: impl ExactSizeIterator<Item = E>) -> Result<(), Error> {
    fallible::reserve(list, items.len())?;
    list.extend(items);
    Ok(())
}

impl<T: Scalar> Collected<T> {
    /// With room for so many supernodes, columns and indices on so many `sides`.
    pub(super) fn with_capacity(
        [supernodes, columns, indices]: [usize; 3],
        sides: usize,
    ) -> Result<Self, Error> {
        let (starts, inverses) =
            (fallible::with_capacity(supernodes + 1)?, fallible::with_capacity(columns)?);
        let mut this = Self { starts, inverses, ..Self::default() };
        for side in 0..sides {
            (this.labels[side], this.indices[side]) =
                (fallible::with_capacity(columns)?, fallible::with_capacity(indices)?);
        }
        Ok(this)
    }

    /// Takes the first `done` columns of a `front`, whose rows are its own `labels` and those `below`.
    pub(super) fn push(
        &mut self,
        (front, done, pairs): (&Front<'_, T>, usize, &[Pair<T>]),
        (labels, below): (&[[u32; 2]], &[u32]),
        room: Room<'_, T>,
    ) -> Result<(), Error> {
        let first = self.inverses.len();
        extend(&mut self.inverses, front.inverses[..done].iter().copied())?;
        extend(&mut self.pairs, pairs.iter().map(|&(j, block)| (first as u32 + j, block)))?;
        let fits = |columns: &usize| entries(*columns, front.height) <= room.sides[0].len();
        let fitting = (0..=done).rev().find(fits).unwrap_or(0);
        for (columns, spills) in [(0..fitting, false), (fitting..done, true)] {
            if columns.is_empty() {
                continue;
            }
            let shape = [front.height - columns.start, columns.len()];
            let start = if spills { room.all + self.spilt[0].len() } else { room.start };
            extend(
                &mut self.starts,
                [[first + columns.start, self.indices[0].len(), start]].into_iter(),
            )?;
            for side in 0..front.symmetry.sides() {
                let label = |label: &[u32; 2]| label[side];
                extend(&mut self.labels[side], labels[columns.clone()].iter().map(label))?;
                extend(&mut self.indices[side], labels[columns.end..].iter().map(label))?;
                extend(&mut self.indices[side], below.iter().copied())?;
                let mut to = &mut *room.sides[side];
                if spills {
                    extend(
                        &mut self.spilt[side],
                        std::iter::repeat_n(T::zero(), entries(shape[1], shape[0])),
                    )?;
                    to = &mut self.spilt[side][start - room.all..];
                }
                let from =
                    Strided { values: [&*front.lower, &*front.upper][side], stride: front.stride };
                let scales = (side == 1).then(|| &front.inverses[columns.start..]);
                store_panel(from.after(columns.start * (front.stride + 1)), shape, scales, to);
            }
        }
        Ok(())
    }

    /// Adds the next run. `all` the rooms end at that entry.
    pub(super) fn append(&mut self, next: Self, all: usize) -> Result<(), Error> {
        let (first, indices, spilt) =
            (self.inverses.len(), self.indices[0].len(), self.spilt[0].len());
        let moved = |[j, i, start]: [usize; 3]| {
            [first + j, indices + i, start + if start < all { 0 } else { spilt }]
        };
        extend(&mut self.starts, next.starts.into_iter().map(moved))?;
        extend(&mut self.inverses, next.inverses.into_iter())?;
        extend(
            &mut self.pairs,
            next.pairs.into_iter().map(|(j, block)| (first as u32 + j, block)),
        )?;
        for side in 0..2 {
            extend(&mut self.labels[side], next.labels[side].iter().copied())?;
            extend(&mut self.indices[side], next.indices[side].iter().copied())?;
            extend(&mut self.spilt[side], next.spilt[side].iter().copied())?;
        }
        Ok(())
    }

    /// The factors with these `rooms` for each side, and the row and the column of each pivot in turn.
    pub(super) fn finish(
        mut self,
        rooms: Vec<Vector<T>>,
        symmetry: Symmetry,
    ) -> Result<(Supernodal<T>, [Vec<u32>; 2]), Error> {
        let size = self.inverses.len();
        extend(&mut self.starts, [[size, self.indices[0].len(), 0]].into_iter())?;
        let mut sides = Vec::new();
        for (((room, mut indices), spilt), labels) in
            rooms.into_iter().zip(self.indices).zip(self.spilt).zip(&self.labels)
        {
            if !labels.is_sorted() {
                let places = places(labels)?;
                indices.iter_mut().for_each(|i| *i = places[*i as usize]);
            }
            let mut rest =
                Vector::try_zeros(if spilt.is_empty() { 0 } else { spilt.len() + line::<T>() })?;
            rest[..spilt.len()].copy_from_slice(&spilt);
            sides.push(Side { values: [room, rest], indices });
        }
        let mut inverses = Vector::try_zeros(size + 4 * self.pairs.len())?;
        let all = self.inverses.iter().chain(self.pairs.iter().flat_map(|pair| &pair.1));
        inverses.iter_mut().zip(all).for_each(|(to, &entry)| *to = entry);
        if symmetry != Symmetry::None {
            self.labels[1] = fallible::collect(self.labels[0].iter().copied())?;
        }
        let (pairs, hermitian) = (
            fallible::collect(self.pairs.iter().map(|pair| pair.0))?,
            (symmetry == Symmetry::Hermitian).into(),
        );
        Ok((Supernodal { sides, inverses, pairs, starts: self.starts, hermitian }, self.labels))
    }
}
