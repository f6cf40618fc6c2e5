//! Triangular factors, complete or not, and solves with them.

use reliab_core::{At, Failable, Field, Level, Vector};
use reliab_linalg::kernel::{Dimension, count, count_structure, inverse, line};
use reliab_linalg::{Error, Operator, Scalar, Scaling, Scratch, Triangles, fallible, team};

use crate::bare::{bare, bare_mut};
use crate::by_rows::ByRows;
use crate::supernodal::Supernodal;

/// Supernodal factors are read once for a whole [`line()`] of vectors, if there are this many.
const LEAST_BLOCK: usize = 3;

/// `A ≈ L U`, perhaps with scaled and permuted rows and columns, or in diagonal blocks. Applying it solves with
/// both factors. Its [`multiply`](Operator::multiply) also takes several vectors, laid end to end.
#[derive(Debug, Clone, Failable)]
pub struct Factors<T: Scalar> {
    form: Form<T>,
    /// Empty, or the scales of the rows and then of the columns, in the order of the factors.
    scales: Vector<T::Real>,
    /// Empty, or the row of A for each row of the factors, and then the same for the columns.
    #[failable(structure)]
    order: Vec<u32>,
    #[failable(structure)]
    size: Dimension,
    /// Not zero if the factors are those of the conjugate.
    #[failable(structure)]
    conjugated: u8,
    #[failable(structure)]
    scratch: Scratch,
}

#[derive(Debug, Clone, Failable)]
#[allow(clippy::large_enum_variant)] // A solve has one.
pub(crate) enum Form<T: Scalar> {
    /// Diagonal blocks in slices, which suit the many solves with incomplete factors.
    Sliced(Vec<Triangles<T>>),
    ByRows(ByRows<T>),
    Supernodal(Supernodal<T>),
}

/// `1 / pivot`, unless that or the pivot is not finite.
pub(super) fn reciprocal<T: Scalar>(pivot: T, row: usize) -> Result<T, Error> {
    let reciprocal = inverse(pivot);
    if pivot.is_finite() && reciprocal.is_finite() {
        Ok(reciprocal)
    } else {
        Err(Error::ZeroPivot { row })
    }
}

/// The sum of some counts, each of which is taken so many times.
pub(super) fn total(parts: impl IntoIterator<Item = (usize, [usize; 3])>) -> [usize; 3] {
    parts
        .into_iter()
        .fold([0; 3], |sums, (times, part)| [0, 1, 2].map(|k| sums[k] + times * part[k]))
}

/// The number of rows in these blocks.
fn rows_of<T: Scalar>(blocks: &[Triangles<T>]) -> usize {
    blocks.iter().map(|block| block.reciprocals().len()).sum()
}

impl<T: Scalar> Factors<T> {
    pub(super) fn new(blocks: Vec<Triangles<T>>) -> Self {
        let (size, (scales, order, scratch)) =
            (Dimension::new(rows_of(&blocks)), Default::default());
        Self { form: Form::Sliced(blocks), scales, order, size, conjugated: 0, scratch }
    }

    /// Factors whose row `i` is row `rows[i]` of A, and whose column `j` is column `columns[j]`. They are
    /// those of the scaled A, times a sign.
    pub(super) fn permuted(
        form: Form<T>,
        [mut rows, columns]: [Vec<u32>; 2],
        scaling: Option<(&Scaling, f64)>,
    ) -> Result<Self, Error> {
        let (size, mut scales) = (rows.len(), Vector::try_zeros(2 * rows.len())?);
        let form = match form {
            Form::Sliced(blocks)
                if scaling.is_none() && rows.is_sorted() && columns.is_sorted() =>
            {
                return Ok(Self::new(blocks));
            }
            form => form,
        };
        let (of_rows, of_columns) = scales.split_at_mut(size);
        for (scale, &i) in of_rows.iter_mut().zip(&rows) {
            *scale =
                T::Real::from_f64(scaling.map_or(1.0, |(it, sign)| sign * it.rows()[i as usize]));
        }
        for (scale, &j) in of_columns.iter_mut().zip(&columns) {
            *scale = T::Real::from_f64(scaling.map_or(1.0, |(it, _)| it.columns()[j as usize]));
        }
        fallible::reserve(&mut rows, size)?;
        rows.extend(columns);
        let scratch = Scratch::with_room::<T>(2 * size + line::<T>())?;
        Ok(Self { form, scales, order: rows, size: Dimension::new(size), conjugated: 0, scratch })
    }

    /// The number of stored values.
    pub fn stored(&self) -> usize {
        self.counts().0
    }

    /// The number of diagonal blocks, which are solved in parallel.
    pub fn blocks(&self) -> usize {
        if let Form::Sliced(blocks) = &self.form { blocks.len() } else { 1 }
    }

    /// Makes complete factors those of the matrix that is `transposed`, `conjugated` or both.
    pub fn mirror(&mut self, transposed: bool, mut conjugated: bool) -> Result<(), Error> {
        match &mut self.form {
            Form::Sliced(_) => {
                return Err(Error::Parameter("only complete factors can be transposed".into()));
            }
            Form::ByRows(factors) if transposed => factors.transpose(),
            Form::Supernodal(factors) if transposed => conjugated ^= factors.transpose(),
            _ => {}
        }
        if transposed {
            self.order.rotate_left(self.size.get());
            self.scales.rotate_left(self.size.get());
        }
        self.conjugated = u8::from(conjugated != (self.conjugated != 0));
        Ok(())
    }

    /// The diagonal of `D⁻¹`, for incomplete factors.
    pub(super) fn reciprocal_pivots(&self) -> impl Iterator<Item = T> {
        let blocks = if let Form::Sliced(blocks) = &self.form { &blocks[..] } else { &[] };
        blocks.iter().flat_map(|block| block.reciprocals().iter().copied())
    }

    /// The stored values, and the traffic of the triangles.
    fn counts(&self) -> (usize, [usize; 3]) {
        let [stored, read, indices] = match &self.form {
            Form::Sliced(blocks) => {
                let traffic = total(blocks.iter().map(|block| (1, block.traffic())));
                return (traffic[1], traffic);
            }
            Form::ByRows(factors) => factors.traffic(),
            Form::Supernodal(factors) => factors.traffic(),
        };
        (stored, [read, read, indices])
    }

    /// The multiply-adds of a solve, the values that it reads, and the bytes of its indices.
    pub(super) fn traffic(&self) -> [usize; 3] {
        let [multiply_adds, values, indices] = self.counts().1;
        [multiply_adds, values, indices + size_of_val(&*self.order)]
    }

    #[inline(never)]
    pub(crate) fn solve(&self, mut x: &[T], mut y: &mut [T]) {
        let size = self.size.get();
        assert!(
            x.len() == y.len() && x.len().is_multiple_of(size),
            "the vectors do not fit the factors"
        );
        while !x.is_empty() {
            let is_block =
                matches!(self.form, Form::Supernodal(_)) && x.len() >= LEAST_BLOCK * size;
            let len = x.len().min(if is_block { line::<T>() * size } else { size });
            let Some((x, y)) = x.split_off(..len).zip(y.split_off_mut(..len)) else { return };
            match &self.form {
                Form::Sliced(blocks) if self.order.is_empty() => {
                    let (count, end) = (blocks.len(), |k: usize| rows_of(&blocks[..k]));
                    let solve =
                        |k: usize, y: &mut [T]| blocks[k].solve(Some(&x[end(k)..][..y.len()]), y);
                    team::for_each_part(y, count, count, |k| end(k + 1), solve);
                }
                _ if is_block => self.solve_permuted(x, y, line::<T>()),
                _ => self.solve_permuted(x, y, 1),
            }
        }
    }

    /// Solves for up to `width` vectors, which the factors see side by side.
    #[inline(always)]
    fn solve_permuted(&self, x: &[T], y: &mut [T], width: usize) {
        let size = self.size.get();
        let ((rows, columns), (of_rows, of_columns)) =
            (self.order.split_at(size), self.scales.split_at(size));
        // An index that a fault has struck is clamped.
        let (place, conjugates) =
            (|i: u32| (size - 1).min(i as usize), T::COMPLEX && self.conjugated != 0);
        let scaled = |value: T, scale| if conjugates { value.conj() } else { value }.scale(scale);
        self.scratch.unzeroed((width + 1) * size + line::<T>(), |scratch| {
            let (z, work) = scratch.split_at_mut(width * size);
            for ((z, &row), &scale) in z.chunks_exact_mut(width).zip(rows).zip(of_rows) {
                for (k, z) in z.iter_mut().enumerate() {
                    *z = x
                        .get(k * size + place(row))
                        .map_or(T::zero(), |&entry| scaled(entry, scale));
                }
            }
            match &self.form {
                Form::Sliced(blocks) => blocks[0].solve(None, z),
                Form::ByRows(factors) => factors.solve(z),
                Form::Supernodal(factors) => factors.solve(z, width > 1, work),
            }
            for ((z, &column), &scale) in z.chunks_exact(width).zip(columns).zip(of_columns) {
                for (k, &z) in z.iter().enumerate() {
                    y.get_mut(k * size + place(column))
                        .into_iter()
                        .for_each(|y| *y = scaled(z, scale));
                }
            }
        });
    }
}

impl<T: Scalar> Operator<T> for Factors<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        (m.fields().size.get(), m.fields().size.get())
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let m = bare(m);
        let ([multiply_adds, values, indices], vectors) =
            (m.traffic(), y.len() / m.size.get().max(1));
        count::<L, T>(multiply_adds * vectors, (values + 4 * y.len()) * size_of::<T>());
        count_structure(indices);
        m.solve(bare(x), bare_mut(y));
    }
}
