//! The entries of a rank's rows that lie in other ranks' columns.

use std::sync::Arc;

use reliab_core::{At, Failable, Level, ReliableLevel, meter};

use super::{Halo, placed};
use crate::{Csr, Operator, Scalar, Space};

#[derive(Debug, Clone, Failable)]
pub struct Coupling<T: Scalar> {
    #[failable(structure)]
    pub(crate) halo: Arc<Halo>,
    /// The local rows that have such entries.
    #[failable(structure)]
    pub(super) rows: Arc<[u32]>,
    /// A row for each of those, and a column for each ghost.
    pub(super) entries: Csr<T>,
}

/// `y = A x`, for a matrix that has a coupling unless one rank holds it all.
pub(super) fn multiply<L: Level, T: Scalar, B: Operator<T>>(
    block: &At<L, B>,
    coupling: Option<&At<L, Coupling<T>>>,
    x: &At<L, [T]>,
    y: &mut At<L, [T]>,
) {
    let Some(coupling) = coupling.map(At::fields) else {
        return B::multiply(block, x, y);
    };
    let ghosts = coupling.halo.exchange(x, || B::multiply(block, x, y));
    let mut sums = At::<L, _>::from(vec![T::zero(); coupling.rows.len()]);
    Csr::multiply(coupling.entries, &ghosts[..], &mut sums[..]);
    meter::work::<ReliableLevel>(0, size_of_val(&**coupling.rows));
    for (i, &sum) in placed(coupling.rows, y.len()).zip(sums.iter()) {
        y[i] += sum;
    }
}

/// `‖A‖ ≤ max ‖block‖ + √n max ‖coupling‖`, where no entry of `x` is a ghost on more than `n` ranks.
pub(super) fn norm_bound<T: Scalar>(
    block: Option<f64>,
    coupling: Option<&Coupling<T>>,
) -> Option<f64> {
    let Some(Coupling { halo, entries, .. }) = coupling else {
        return block;
    };
    let [block, outside] =
        [block, entries.norm_bound()].map(|bound| bound.unwrap_or(f64::INFINITY));
    let [block, outside, readers] =
        halo.space().largest([block, outside, halo.neighbours.len() as f64]);
    Some(block + readers.sqrt() * outside).filter(|bound| bound.is_finite())
}

pub(super) fn space<T: Scalar>(coupling: Option<&Coupling<T>>) -> Space {
    coupling.map_or_else(Space::serial, |coupling| coupling.halo.space())
}

/// A distributed matrix whose block is in another format, such as
/// [`Sliced`](crate::Sliced). [`RowBlock::with_block`](super::RowBlock::with_block) makes one.
#[derive(Debug, Clone, Failable)]
pub struct Coupled<T: Scalar, B> {
    pub(super) block: B,
    /// Empty if one rank holds the whole matrix.
    pub(super) coupling: Vec<Coupling<T>>,
}

impl<T: Scalar, B: Operator<T>> Operator<T> for Coupled<T, B> {
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
        B::dimensions(a.fields().block)
    }

    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>) {
        multiply(a.fields().block, a.fields().coupling.elements().first(), x, y);
    }

    fn norm_bound(&self) -> Option<f64> {
        norm_bound(self.block.norm_bound(), self.coupling.first())
    }

    fn take_failure(&self) -> Option<Box<dyn std::error::Error + Send + Sync>> {
        self.block.take_failure()
    }

    fn neighbours(&self, row: usize) -> &[u32] {
        self.block.neighbours(row)
    }

    fn space(&self) -> Space {
        space(self.coupling.first())
    }
}
