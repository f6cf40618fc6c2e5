//! What a front leaves for its parent: the Schur complement on its other rows, and its delayed columns.

use std::ops::Range;

use reliab_core::Vector;
use reliab_linalg::kernel::line;
use reliab_linalg::{Error, Scalar, fallible};

/// The columns that one product of matrices computes, and so one thread.
pub(super) const STRIP: usize = 96;

/// Rows that lie side by side in the parent too are added as runs, if those are this long on average.
const LONG_RUNS: usize = 6;

/// The layout of one side's lower triangle: the delayed columns, and then the others in strips, each of
/// which begins at its own diagonal.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) delayed: usize,
    pub(super) below: usize,
}

impl Shape {
    pub(super) fn size(self) -> usize {
        self.delayed + self.below
    }

    /// Where a strip begins, and the distance between its columns.
    #[inline]
    pub(super) fn strip<T>(self, strip: usize) -> (usize, usize) {
        let padded = |len: usize| len.next_multiple_of(line::<T>());
        let stride = padded(self.below) - strip * STRIP;
        (
            padded(self.delayed * self.size()) + strip * STRIP * (stride + (strip + 1) * STRIP / 2),
            stride,
        )
    }

    pub(super) fn len<T>(self) -> usize {
        let (start, stride) = self.strip::<T>(self.below / STRIP);
        start + self.below % STRIP * stride
    }

    /// Column `k`, from the diagonal down.
    #[inline]
    pub(super) fn column<T>(self, k: usize) -> Range<usize> {
        let start = k.checked_sub(self.delayed).map_or(k * (self.size() + 1), |k| {
            let (start, stride) = self.strip::<T>(k / STRIP);
            start + k % STRIP * (stride + 1)
        });
        start..start + self.size() - k
    }
}

pub(super) struct Left {
    pub(super) supernode: usize,
    pub(super) shape: Shape,
    /// The row and the column of the matrix for each delayed column.
    pub(super) labels: Vec<[u32; 2]>,
    pub(super) values: Range<usize>,
}

/// What has been left, and not yet added up. A front and its children use different stacks, so nothing is
/// ever moved down one.
#[derive(Default)]
pub(super) struct Stack<T: Scalar> {
    pub(super) left: Vec<Left>,
    pub(super) values: Vector<T>,
}

impl<T: Scalar> Stack<T> {
    fn top(&self) -> usize {
        self.left.last().map_or(0, |last| last.values.end)
    }

    /// Makes room for `len` values in all.
    pub(super) fn reserve(&mut self, len: usize) -> Result<(), Error> {
        if len > self.values.len() {
            let (mut larger, top) =
                (Vector::try_zeros(len.max(3 * self.values.len() / 2))?, self.top());
            larger[..top].copy_from_slice(&self.values[..top]);
            self.values = larger;
        }
        Ok(())
    }

    /// Gives the room for the values, which holds anything.
    pub(super) fn push(&mut self, left: Left) -> Result<&mut [T], Error> {
        let values = self.top()..self.top() + left.values.len();
        self.reserve(values.end)?;
        fallible::reserve(&mut self.left, 1)?;
        self.left.push(Left { values: values.clone(), ..left });
        Ok(&mut self.values[values])
    }

    /// Moves all that `other` holds to the top of this one.
    pub(super) fn append(&mut self, other: &mut Self) -> Result<(), Error> {
        self.reserve(self.top() + other.top())?;
        for left in other.left.drain(..) {
            let values = &other.values[left.values.clone()];
            self.push(left)?.copy_from_slice(values);
        }
        Ok(())
    }
}

/// Where the rows of a front's children are in the front.
#[derive(Default)]
pub(super) struct Places {
    /// For each row of each child, its place, and where the run ends that it lies in.
    rows: Vec<u32>,
    run_ends: Vec<u32>,
    /// Where each child's begin, and whether its runs are long.
    children: Vec<(usize, bool)>,
}

impl Places {
    pub(super) fn clear(&mut self) {
        self.rows.clear();
        self.run_ends.clear();
        self.children.clear();
    }

    /// Takes the places of the next child's `size` rows, which rise.
    pub(super) fn push(
        &mut self,
        size: usize,
        places: impl Iterator<Item = u32>,
    ) -> Result<(), Error> {
        let start = self.rows.len();
        fallible::reserve(&mut self.rows, size)?;
        fallible::reserve(&mut self.run_ends, size)?;
        fallible::reserve(&mut self.children, 1)?;
        self.rows.extend(places);
        let mut runs = usize::MAX / LONG_RUNS;
        if size >= 2 * LONG_RUNS {
            self.run_ends.resize(start + size, size as u32);
            let (rows, ends) = (&self.rows[start..], &mut self.run_ends[start..]);
            runs = 1;
            for i in (1..size).rev() {
                let is_break = rows[i] != rows[i - 1] + 1;
                (ends[i - 1], runs) =
                    (if is_break { i as u32 } else { ends[i] }, runs + usize::from(is_break));
            }
        } else {
            self.run_ends.resize(start + size, 0);
        }
        self.children.push((start, runs * LONG_RUNS <= size));
        Ok(())
    }

    /// Adds one `side` of what the `children` have left in `values` to these `columns` of their parent. The
    /// `target` begins on the diagonal of the first, and has this `stride`.
    pub(super) fn add<T: Scalar>(
        &self,
        (children, values): (&[Left], &[T]),
        side: usize,
        columns: Range<usize>,
        (target, stride): (&mut [T], usize),
    ) {
        for (Left { shape, values: span, .. }, &(start, by_runs)) in
            children.iter().zip(&self.children)
        {
            let values = &values[span.start + side * shape.len::<T>()..];
            let (places, run_ends) = (&self.rows[start..][..shape.size()], &self.run_ends[start..]);
            let first = places.partition_point(|&place| (place as usize) < columns.start);
            for (k, &place) in places.iter().enumerate().skip(first) {
                if place as usize >= columns.end {
                    break;
                }
                let (from, to) = (
                    &values[shape.column::<T>(k)],
                    &mut target[(place as usize - columns.start) * stride..],
                );
                if by_runs {
                    let mut i = k;
                    while i < places.len() {
                        let (run, to) = (
                            &from[i - k..run_ends[i] as usize - k],
                            &mut to[places[i] as usize - columns.start..],
                        );
                        to.iter_mut().zip(run).for_each(|(sum, &term)| *sum += term);
                        i += run.len();
                    }
                } else {
                    for (&place, &term) in places[k..].iter().zip(from) {
                        to[place as usize - columns.start] += term;
                    }
                }
            }
        }
    }
}
