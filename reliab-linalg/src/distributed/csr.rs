//! A matrix in compressed rows, of which each rank holds some.

use std::ops::Range;
use std::sync::Arc;

use reliab_core::{At, Failable, Level};

use super::RowBlock;
use super::coupling::{self, Coupling};
use super::search::find;
use super::{Group, Halo};
use crate::{Csr, Error, Operator, Scalar, Space};

/// A square sparse matrix whose rows are shared among a [`Group`]'s ranks. The vectors that it
/// works on have one entry for each of this rank's rows.
#[derive(Debug, Clone, Failable)]
pub struct DistributedCsr<T: Scalar> {
    pub(super) block: Csr<T>,
    /// Empty if one rank holds the whole matrix.
    pub(super) coupling: Vec<Coupling<T>>,
}

impl<T: Scalar> DistributedCsr<T> {
    /// The matrix that has rank 0's `rows` first, then rank 1's, and so on. Each rank gives any
    /// number of rows, or none, with the columns of the whole matrix. All ranks call this together,
    /// and all fail if one does.
    pub fn new(group: &Group, rows: Csr<T>) -> Result<Self, Error> {
        Self::named(group, rows, None)
    }

    /// [`new`](Self::new), for a renumbered matrix if there are `names`: the user's number for each
    /// of this rank's rows, which errors give.
    #[inline(never)]
    pub fn named(group: &Group, rows: Csr<T>, names: Option<Vec<u32>>) -> Result<Self, Error> {
        let space = group.space();
        let starts: Arc<[usize]> = space.starts(rows.rows()).into();
        let size = starts[group.size()];
        space.agree(match rows.columns() {
            columns if columns == size => Ok(()),
            columns => Err(Error::NotSquare { rows: size, columns }),
        })?;
        if group.size() == 1 {
            return Ok(Self { block: rows, coupling: Vec::new() });
        }
        let own = starts[group.rank()] as u32..starts[group.rank() + 1] as u32;
        let (block, boundary, ghosts, entries) = space.agree(split(rows, own))?;
        let halo = Arc::new(names.into_iter().fold(Halo::new(group, starts, ghosts), Halo::named));
        Ok(Self { block, coupling: vec![Coupling { halo, rows: boundary.into(), entries }] })
    }

    /// This rank's rows of the whole matrix.
    pub fn row_range(&self) -> Range<usize> {
        self.share().row_range()
    }

    /// The entries of this rank's rows in the same columns, numbered from 0. Any preconditioner of
    /// this block is a block Jacobi preconditioner of the whole matrix.
    pub fn block(&self) -> &Csr<T> {
        &self.block
    }

    /// The [`block`](Self::block), which is the whole matrix if this rank is alone.
    pub fn into_block(self) -> Csr<T> {
        self.block
    }

    /// A view of this rank's rows.
    pub fn share(&self) -> RowBlock<'_, T> {
        RowBlock::new(&self.block, self.coupling.first())
    }
}

/// The block, the rows that reach outside it, the columns that they reach, and those entries.
type Split<T> = (Csr<T>, Vec<u32>, Vec<u32>, Csr<T>);

fn split<T: Scalar>(a: Csr<T>, own: Range<u32>) -> Result<Split<T>, Error> {
    let arrays = |rows: usize, entries| {
        let mut offsets = Vec::with_capacity(rows + 1);
        offsets.push(0);
        (offsets, Vec::with_capacity(entries), Vec::with_capacity(entries))
    };
    let (mut inside, mut outside, mut boundary) =
        (arrays(a.rows(), a.nonzeros()), arrays(0, 0), Vec::new());
    for i in 0..a.rows() {
        for (&j, &value) in a.row(i).0.iter().zip(a.row(i).1) {
            let ((_, columns, values), column) = match own.contains(&j) {
                true => (&mut inside, j - own.start),
                false => (&mut outside, j),
            };
            columns.push(column);
            values.push(value);
        }
        inside.0.push(inside.1.len());
        if outside.0.last() != Some(&outside.1.len()) {
            outside.0.push(outside.1.len());
            boundary.push(i as u32);
        }
    }
    drop(a);
    let mut ghosts = outside.1.clone();
    ghosts.sort_unstable();
    ghosts.dedup();
    outside.1.iter_mut().for_each(|j| *j = find(&ghosts, *j).unwrap_or(ghosts.len()) as u32);
    let block = Csr::from_parts(own.len(), own.len(), inside.0, inside.1, inside.2)?;
    let entries = Csr::from_parts(boundary.len(), ghosts.len(), outside.0, outside.1, outside.2)?;
    Ok((block, boundary, ghosts, entries))
}

impl<T: Scalar> Operator<T> for DistributedCsr<T> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        Csr::dimensions(a.fields().block)
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        coupling::multiply(a.fields().block, a.fields().coupling.elements().first(), x, y);
    }

    fn validate(&self) -> Result<(), Error> {
        self.share().validate()
    }

    fn precise_residual(&self, x: &[T], b: &[T], r: &mut [T]) -> bool {
        self.share().precise_residual(x, b, r)
    }

    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        self.share().absolute_product(x, y)
    }

    fn norm_bound(&self) -> Option<f64> {
        self.share().norm_bound()
    }

    fn neighbours(&self, row: usize) -> &[u32] {
        self.block.neighbours(row)
    }

    fn space(&self) -> Space {
        self.share().space()
    }
}
