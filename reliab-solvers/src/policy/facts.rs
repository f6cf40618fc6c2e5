//! What the policy knows of a matrix.
//!
//! Each figure but `blocks` is the same on all ranks: that of the rank with the most to do, which
//! the others wait for. A choice that is made from them is therefore made alike everywhere.

use reliab_distributed::Share;
use reliab_linalg::{Csr, Operator, Scalar};

use crate::inner::SinglePrecision;

/// Single precision saves memory traffic, so it pays once the data outgrows a core's cache.
const CACHE_BYTES: usize = 2 << 20;

/// The vectors that an inner step reads beside the matrix.
const INNER_VECTORS: usize = 8;

/// The fewest rows that repay a thread of their own in ILU(0).
const LEAST_BLOCK_ROWS: usize = 8192;

/// The share of the entries that blocks may leave out before the extra steps eat up the gain.
const MOST_DROPPED: f64 = 0.02;

/// Rows that balance in exact arithmetic may miss by this share, when read from few digits.
const BALANCE: f64 = 1e-6;

/// A matrix that this many rows mislead about costs a preconditioner that does not help, at worst.
const SAMPLE_ROWS: usize = 64;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Facts {
    pub(crate) rows: usize,
    pub(crate) nonzeros: usize,
    pub(crate) scalar_bytes: usize,
    /// Whether more than one rank has a share.
    pub(crate) shared: bool,
    /// Whether it outgrows the cache, has a narrower scalar, and has rows of about one size. With
    /// uneven rows the scaled residual says little about the true one.
    pub(crate) suits_single: bool,
    /// Whether each row's other entries oppose its diagonal and do not outweigh it, as in a
    /// discrete diffusion. Relaxed ILU(0) then cannot break down.
    pub(crate) diffusive: bool,
    /// Whether it is not diffusive, and a sample of its rows is Hermitian with a positive diagonal.
    pub(crate) seems_semidefinite: bool,
    /// The diagonal blocks that this rank's threads can factor at little loss.
    pub(crate) blocks: usize,
    /// The entries that a rank's factors may have, once that has been needed.
    pub(crate) entry_budget: usize,
    /// Known once the matrix has been ordered.
    pub(crate) fill: Option<Fill>,
}

/// About what complete factors would take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fill {
    pub(crate) entries: f64,
    pub(crate) multiply_adds: f64,
}

impl Facts {
    /// All ranks call this together.
    pub(crate) fn of<T: Scalar>(a: Share<'_, T>) -> Self {
        let (space, block) = (a.space(), a.block());
        let [rows, nonzeros] =
            space.largest([block.rows(), a.nonzeros()].map(|n| n as f64)).map(|n| n as usize);
        let diffusive = space.all(!T::COMPLEX && (0..block.rows()).all(|i| is_balanced(block, i)));
        let mut sample = (0..block.rows()).step_by(block.rows() / SAMPLE_ROWS + 1);
        Self {
            rows,
            nonzeros,
            scalar_bytes: size_of::<T>(),
            shared: space.communicator().size() > 1,
            suits_single: size_of::<T::Single>() < size_of::<T>()
                && (nonzeros + INNER_VECTORS * rows) * size_of::<T>() > CACHE_BYTES
                && SinglePrecision::<()>::is_even(a),
            diffusive,
            seems_semidefinite: !diffusive && space.all(sample.all(|i| is_hermitian(block, i))),
            blocks: parallel_blocks(block),
            ..Self::default()
        }
    }
}

fn is_balanced<T: Scalar>(a: &Csr<T>, i: usize) -> bool {
    let (mut diagonal, mut others, mut size) = (0.0, 0.0, 0.0);
    for (j, value) in a.row_entries(i) {
        let value = value.widen().re;
        if j == i {
            diagonal = value;
        } else {
            (others, size) = (others + value, size + value.abs());
        }
    }
    others * diagonal.signum() == -size && size <= diagonal.abs() * (1.0 + BALANCE)
}

/// Whether row `i` mirrors its column, and has a positive diagonal entry.
fn is_hermitian<T: Scalar>(a: &Csr<T>, i: usize) -> bool {
    let diagonal = a.get(i, i).widen().re;
    let mirrored =
        |(j, value): (_, T)| (value - a.get(j, i).conj()).magnitude() <= BALANCE * diagonal;
    diagonal > 0.0 && a.row_entries(i).all(mirrored)
}

/// A block for each thread, if the blocks are large and few entries lie outside them.
fn parallel_blocks<T: Scalar>(a: &Csr<T>) -> usize {
    let size = a.rows();
    let dropped = |blocks: usize| -> usize {
        let outside = |k: usize| {
            let (first, end) = (size * k / blocks, size * (k + 1) / blocks);
            let columns = &a.indices()[a.offsets()[first]..a.offsets()[end]];
            columns.iter().filter(|column| !(first as u32..end as u32).contains(column)).count()
        };
        (0..blocks).map(outside).sum()
    };
    let most = size / LEAST_BLOCK_ROWS;
    let most = if most < 2 { 1 } else { rayon::current_num_threads().min(most) };
    std::iter::successors(Some(most), |blocks| Some(blocks / 2))
        .take_while(|&blocks| blocks > 1)
        .find(|&blocks| dropped(blocks) as f64 <= MOST_DROPPED * a.nonzeros() as f64)
        .unwrap_or(1)
}
