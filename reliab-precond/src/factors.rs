//! Triangular factors, complete or not, and solves with them.

use reliab_core::{At, Failable, Field, Level, Structure, Vector};
use reliab_linalg::kernel::{count, count_structure};
use reliab_linalg::{Error, Operator, Scalar, Scaling, Triangles, fallible, team};

use crate::bare::{bare, bare_mut};

/// `A ≈ L U`, perhaps with scaled and permuted rows and columns, or in diagonal blocks. Applying it solves with
/// both factors.
#[derive(Debug, Clone, Failable)]
pub struct Factors<T: Scalar> {
    blocks: Vec<Triangles<T>>,
    /// Empty, or the scales of the rows and then of the columns, in the order of the factors.
    scales: Vector<T::Real>,
    #[failable(structure)]
    permutation: Option<Permutation>,
}

#[derive(Debug, Clone, Structure)]
struct Permutation {
    /// The row of A that each row of the factors stands for.
    rows: Vec<u32>,
    /// Exchanges that take a solution from the order of the factors to that of A, in place.
    swaps: Vec<u32>,
}

/// `1 / pivot`, without squaring a complex pivot's parts.
pub(super) fn reciprocal<T: Scalar>(pivot: T, row: usize) -> Result<T, Error> {
    let reciprocal = if T::COMPLEX { T::narrow(pivot.widen().finv()) } else { T::one() / pivot };
    if pivot.is_finite() && reciprocal.is_finite() {
        Ok(reciprocal)
    } else {
        Err(Error::ZeroPivot { row })
    }
}

impl<T: Scalar> Factors<T> {
    pub(super) fn new(blocks: Vec<Triangles<T>>) -> Self {
        Self { blocks, scales: Vector::default(), permutation: None }
    }

    /// Factors whose row `i` is row `rows[i]` of A, and whose column `j` is column `columns[j]`.
    pub(super) fn permuted(
        block: Triangles<T>,
        rows: Vec<u32>,
        columns: &[u32],
        scaling: Option<&Scaling>,
    ) -> Result<Self, Error> {
        let is_identity = |order: &[u32]| order.iter().zip(0..).all(|(&i, position)| i == position);
        if scaling.is_none() && is_identity(&rows) && is_identity(columns) {
            return Ok(Self::new(vec![block]));
        }
        let mut held = fallible::collect(columns.iter().copied())?;
        let mut position = fallible::filled(columns.len(), 0)?;
        (0..).zip(columns).for_each(|(at, &column)| position[column as usize] = at);
        let swaps = fallible::collect((0..columns.len()).map(|column| {
            let (from, displaced) = (position[column], held[column]);
            (held[from as usize], position[displaced as usize]) = (displaced, from);
            from
        }))?;
        let mut scales = Vector::default();
        if let Some(scaling) = scaling {
            scales = Vector::try_zeros(rows.len() + columns.len())?;
            let of_rows = rows.iter().map(|&i| scaling.rows()[i as usize]);
            let of_columns = columns.iter().map(|&j| scaling.columns()[j as usize]);
            for (slot, scale) in scales.iter_mut().zip(of_rows.chain(of_columns)) {
                *slot = T::Real::from_f64(scale);
            }
        }
        Ok(Self { blocks: vec![block], scales, permutation: Some(Permutation { rows, swaps }) })
    }

    /// The number of stored values.
    pub fn stored(&self) -> usize {
        self.blocks.iter().map(|block| block.traffic().0).sum()
    }

    /// The number of diagonal blocks, which are solved in parallel.
    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }

    /// The diagonal of `D⁻¹`.
    pub(super) fn reciprocal_pivots(&self) -> impl Iterator<Item = T> {
        let blocks = self.blocks.iter();
        blocks.flat_map(|block| block.reciprocals().iter().copied())
    }

    /// The number of rows in the first `blocks` blocks.
    fn end(&self, blocks: usize) -> usize {
        self.blocks[..blocks].iter().map(|block| block.reciprocals().len()).sum()
    }

    /// The values that a solve reads, and the bytes of its indices.
    pub(super) fn traffic(&self) -> (usize, usize) {
        let indices = |block: &Triangles<T>| block.traffic().1;
        let order = self.permutation.as_ref().map_or(0, |order| 2 * size_of_val(&*order.rows));
        (self.stored(), order + self.blocks.iter().map(indices).sum::<usize>())
    }

    #[inline(never)]
    pub(crate) fn solve(&self, x: &[T], y: &mut [T]) {
        let size = self.end(self.blocks());
        assert!(x.len() == size && y.len() == size, "the vectors do not fit the factors");
        // An index that a fault has struck is clamped.
        let last = size.saturating_sub(1);
        if let Some(Permutation { rows, swaps }) = &self.permutation {
            y.iter_mut().zip(rows).for_each(|(y, &row)| *y = x[last.min(row as usize)]);
            let (of_rows, of_columns) = self.scales.split_at(self.scales.len() / 2);
            y.iter_mut().zip(of_rows).for_each(|(y, &scale)| *y = y.scale(scale));
            self.blocks[0].solve(None, y);
            y.iter_mut().zip(of_columns).for_each(|(y, &scale)| *y = y.scale(scale));
            swaps.iter().enumerate().for_each(|(i, &from)| y.swap(i, last.min(from as usize)));
        } else {
            team::for_each_part(
                y,
                self.blocks(),
                self.blocks(),
                |k| self.end(k + 1),
                |k, y| {
                    self.blocks[k].solve(Some(&x[self.end(k)..][..y.len()]), y);
                },
            );
        }
    }
}

impl<T: Scalar> Operator<T> for Factors<T> {
    fn dimensions<L: Level>(m: &At<L, Self>) -> (usize, usize) {
        let size = m.fields().blocks.elements().iter().map(Triangles::size).sum();
        (size, size)
    }

    fn multiply<L: Level>(m: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        let m = bare(m);
        let (values, indices) = m.traffic();
        count::<L, T>(values, (values + 4 * y.len()) * size_of::<T>());
        count_structure(indices);
        m.solve(bare(x), bare_mut(y));
    }
}
