//! The name of a system, which does not depend on how ranks share its rows.

use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Operator, Scalar, Space};
use twox_hash::XxHash3_128;

/// A row is hashed in runs of this many bytes, so that a dense one needs no more memory.
const RUN_BYTES: usize = 4096;

/// Sums of 128-bit hashes, each of a row's number and of entries with their columns. A zero counts
/// the same whether or not it is stored, and whatever its sign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SystemDigest {
    pub(super) rows: usize,
    /// Of the scalar type, the size and A.
    pub(super) matrix: u128,
    pub(super) rhs: u128,
}

impl SystemDigest {
    /// All ranks call it together, each with its own rows of `b`.
    pub(crate) fn of<T: Scalar>(a: RowBlock<'_, T>, b: &[T]) -> Self {
        let (space, own) = (a.space(), a.row_range());
        let rows = space.total([own.len() as f64])[0] as usize;
        let kind = [size_of::<T::Real>(), usize::from(T::COMPLEX), rows].map(|n| n as u64);
        let kind = XxHash3_128::oneshot(kind.map(u64::to_le_bytes).as_flattened());
        let entries = sum_of_rows(&space, own.enumerate().map(|(i, row)| (row, a.row_entries(i))));
        Self { rows, matrix: entries.wrapping_add(kind), rhs: 0 }.with_rhs(a, b)
    }

    /// The digest of the same matrix with another `b`, without a pass over the matrix.
    pub(crate) fn with_rhs<T: Scalar>(self, a: RowBlock<'_, T>, b: &[T]) -> Self {
        let rows = a.row_range().zip(b).map(|(row, &value)| (row, std::iter::once((0, value))));
        Self { rhs: sum_of_rows(&a.space(), rows), ..self }
    }
}

fn sum_of_rows<T: Scalar>(
    space: &Space,
    rows: impl Iterator<Item = (usize, impl Iterator<Item = (usize, T)>)>,
) -> u128 {
    let (mut sum, mut run) = (0_u128, Vec::new());
    for (row, entries) in rows {
        let mut finish = |run: &mut Vec<u8>| {
            run.extend((row as u64).to_le_bytes());
            sum = sum.wrapping_add(XxHash3_128::oneshot(run));
            run.clear();
        };
        entries.filter(|entry| entry.1 != T::zero()).for_each(|(column, value)| {
            run.extend((column as u64).to_le_bytes());
            run.extend((value.widen().re + 0.0).to_le_bytes());
            if T::COMPLEX {
                run.extend((value.widen().im + 0.0).to_le_bytes());
            }
            if run.len() >= RUN_BYTES {
                finish(&mut run);
            }
        });
        finish(&mut run);
    }
    // Sums of 32-bit limbs are exact in `f64`, on up to two million ranks.
    let limbs = space.total([3, 2, 1, 0].map(|limb| f64::from((sum >> (32 * limb)) as u32)));
    limbs.into_iter().fold(0, |total: u128, limb| (total << 32).wrapping_add(limb as u128))
}
