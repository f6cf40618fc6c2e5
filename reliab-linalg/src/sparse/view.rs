//! Sparse matrices in arrays that belong to someone else.

use std::fmt;
use std::ops::Range;

use bytemuck::{Pod, cast_slice};
use reliab_core::failable::{StructureVisitor, Visitor, VisitorMut};
use reliab_core::{At, Failable, Level, ReliableLevel, Vector};

use super::norms::AbsoluteSums;
use crate::compensated::Compensated;
use crate::kernel::{bare, bare_mut, count, count_structure, modulus};
use crate::ordinal::ordinal;
use crate::sealed::Sealed;
use crate::{Csr, Error, Operator, Scalar, Sparsity, fallible, team};

/// An integer of 16 bits or more, as the offsets or the indices of a [`SparseView`].
pub trait SparseIndex: Sealed + Pod + Send + Sync + fmt::Display + TryInto<usize> {
    /// A negative index becomes one that is past the end of everything.
    #[inline]
    fn position(self) -> usize {
        self.try_into().unwrap_or(usize::MAX)
    }
}

macro_rules! indices {
    ($($t:ty),*) => {$(
        impl Sealed for $t {}
        impl SparseIndex for $t {}
    )*};
}
indices!(i16, i32, i64, isize, u16, u32, u64, usize);

/// A borrowed matrix in compressed rows or columns, with indices `I` and offsets `P`. Entries may
/// be unsorted, and repeated ones add up.
///
/// It is an [`Operator`] that copies nothing. Its values stay in their owner's reliable memory, so
/// faults strike its products only. `Csr::try_from(view)` makes the copy that has the fast kernels,
/// the preconditioners and values that can be exposed.
///
/// ```
/// use reliab_linalg::{Csr, SparseView};
///
/// let view = SparseView::by_columns(2, 2, &[0, 2, 3], &[0, 1, 1], &[4.0, 2.0, 3.0])?;
/// assert_eq!(Csr::try_from(view)?, Csr::from_dense(&[[4.0, 0.0], [2.0, 3.0]])?);
/// # Ok::<(), reliab_linalg::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct SparseView<'a, T, I = usize, P = I> {
    shape: (usize, usize),
    by_rows: bool,
    offsets: &'a [P],
    /// The offset that stands for the start of `indices`.
    base: usize,
    /// The entries in each line, if there may be a gap before the next.
    lengths: Option<&'a [P]>,
    indices: &'a [I],
    values: &'a [T],
}

// SAFETY: it reports no values, so all of it is structure, which is borrowed and never written.
#[diagnostic::do_not_recommend]
unsafe impl<T: Scalar, I: SparseIndex, P: SparseIndex> Failable for SparseView<'_, T, I, P> {
    fn visit(&self, _: &mut Visitor<'_>) {}

    fn visit_mut(&mut self, _: &mut VisitorMut<'_>) {}

    fn visit_structure(&self, visitor: &mut StructureVisitor<'_>) {
        visitor(cast_slice(self.values));
        visitor(cast_slice(&[self.shape.0, self.shape.1, self.by_rows.into(), self.base]));
        visitor(cast_slice(self.offsets));
        visitor(cast_slice(self.lengths.unwrap_or_default()));
        visitor(cast_slice(self.indices));
    }
}

impl<'a, T: Scalar, I: SparseIndex, P: SparseIndex> SparseView<'a, T, I, P> {
    /// The matrix whose row `i` has the entries `offsets[i]..offsets[i + 1]`.
    pub fn by_rows(
        rows: usize,
        columns: usize,
        offsets: &'a [P],
        indices: &'a [I],
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::trusted((rows, columns), true, (offsets, None), indices, values).checked()
    }

    /// The matrix whose column `j` has the entries `offsets[j]..offsets[j + 1]`.
    pub fn by_columns(
        rows: usize,
        columns: usize,
        offsets: &'a [P],
        indices: &'a [I],
        values: &'a [T],
    ) -> Result<Self, Error> {
        Self::trusted((rows, columns), false, (offsets, None), indices, values).checked()
    }

    /// For arrays that another library has checked.
    pub(crate) fn trusted(
        shape: (usize, usize),
        by_rows: bool,
        (offsets, lengths): (&'a [P], Option<&'a [P]>),
        indices: &'a [I],
        values: &'a [T],
    ) -> Self {
        Self { shape, by_rows, offsets, base: 0, lengths, indices, values }
    }

    /// For a slice of a matrix, whose offsets count from the start of the whole.
    #[cfg(feature = "sprs")]
    pub(crate) fn rebased(self) -> Self {
        Self { base: self.offsets[0].position(), ..self }
    }

    fn checked(self) -> Result<Self, Error> {
        Sparsity::check_shape(self.shape.0, self.shape.1)?;
        let Self { offsets, indices, values, .. } = self;
        let ((lines, width), (line, across)) =
            (self.oriented(self.shape), self.oriented(("row", "column")));
        let cause = if offsets.len() != lines + 1 {
            format!("{lines} {line}s need {} offsets, not {}", lines + 1, offsets.len())
        } else if indices.len() != values.len() {
            format!("{} indices for {} values", indices.len(), values.len())
        } else if (offsets[0].position(), offsets[lines].position()) != (0, values.len())
            || !offsets.is_sorted_by_key(|&offset| offset.position())
        {
            format!("the offsets must rise from 0 to the number of entries, {}", values.len())
        } else if let Some(at) = indices.iter().position(|&index| index.position() >= width) {
            let number = ordinal(offsets.partition_point(|&offset| offset.position() <= at) - 1);
            format!(
                "{line} {number} has the index {}, but there are {width} {across}s",
                indices[at]
            )
        } else {
            return Ok(self);
        };
        Err(Error::Malformed(cause))
    }

    /// Turns a row's and a column's into a line's and that across it, or back.
    fn oriented<X>(&self, (first, second): (X, X)) -> (X, X) {
        if self.by_rows { (first, second) } else { (second, first) }
    }

    fn span(&self, line: usize) -> Range<usize> {
        let start = self.offsets[line].position().wrapping_sub(self.base);
        match self.lengths {
            Some(lengths) => start..start.saturating_add(lengths[line].position()),
            None => start..self.offsets[line + 1].position().wrapping_sub(self.base),
        }
    }

    /// What a fault in the arrays has put out of range is left out.
    fn line(&self, line: usize) -> impl Iterator<Item = (usize, T)> {
        let width = self.oriented(self.shape).1;
        let arrays = self.indices.get(self.span(line)).zip(self.values.get(self.span(line)));
        let (indices, values) = arrays.unwrap_or_default();
        let entries = indices.iter().zip(values).map(|(&index, &value)| (index.position(), value));
        entries.filter(move |entry| entry.0 < width)
    }

    fn triplets(&self) -> impl Iterator<Item = (usize, usize, T)> {
        (0..self.oriented(self.shape).0).flat_map(move |line| {
            self.line(line).map(move |(across, value)| {
                let (i, j) = self.oriented((line, across));
                (i, j, value)
            })
        })
    }
}

impl<T: Scalar, I: SparseIndex, P: SparseIndex> TryFrom<SparseView<'_, T, I, P>> for Csr<T> {
    type Error = Error;

    fn try_from(view: SparseView<'_, T, I, P>) -> Result<Self, Error> {
        let (rows, columns) = view.shape;
        Sparsity::check_shape(rows, columns)?;
        if !view.by_rows || view.lengths.is_some() || view.base > 0 {
            return Self::bucketed(rows, columns, || view.triplets());
        }
        let column = |&index: &I| index.position().min(u32::MAX as usize) as u32;
        let offsets = fallible::collect(view.offsets.iter().map(|&offset| offset.position()))?;
        let indices = fallible::collect(view.indices.iter().map(column))?;
        let mut values = Vector::try_zeros(view.values.len())?;
        values.copy_from_slice(view.values);
        Self::from_storage(rows, columns, offsets, indices, values)
    }
}

impl<T: Scalar, I: SparseIndex, P: SparseIndex> Operator<T> for SparseView<'_, T, I, P> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        bare(a).shape
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let (a, x, y) = (bare(a), bare(x), bare_mut(y));
        count::<L, T>(a.values.len(), size_of_val(a.values) + size_of_val(x) + size_of_val(y));
        count_structure(size_of_val(a.offsets) + size_of_val(a.indices));
        if a.by_rows {
            team::by_chunks(y, |rows, part| {
                rows.zip(part).for_each(|(i, y)| *y = a.line(i).map(|(j, a)| a * x[j]).sum());
            });
        } else {
            y.fill(T::zero());
            a.triplets().for_each(|(i, j, a)| y[i] += a * x[j]);
        }
    }

    fn validate(&self) -> Result<(), Error> {
        let invalid = self.triplets().find(|entry| !entry.2.is_finite());
        invalid.map_or(Ok(()), |(row, column, _)| Err(Error::NotFinite { row, column }))
    }

    fn precise_residual(&self, x: &[T], b: &[T], r: &mut [T]) -> bool {
        count::<ReliableLevel, T>(5 * self.values.len(), size_of_val(self.values));
        let mut sums = vec![Compensated::default(); r.len()];
        self.triplets().for_each(|(i, j, a)| sums[i].add_product(a, -x[j]));
        Compensated::residual(sums, b, r);
        true
    }

    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        count::<ReliableLevel, T>(self.values.len(), size_of_val(self.values));
        y.fill(0.0);
        self.triplets().for_each(|(i, j, a)| y[i] += modulus(a) * modulus(x[j]));
        true
    }

    fn norm_bound(&self) -> Option<f64> {
        let mut sums = AbsoluteSums::new(self.shape.0, self.shape.1);
        self.triplets().for_each(|(i, j, value)| sums.add(i, j, value.magnitude()));
        Some(sums.norm_bound())
    }
}

impl<T, I, P> fmt::Debug for SparseView<'_, T, I, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SparseView").field("shape", &self.shape).finish_non_exhaustive()
    }
}
