//! What the policy knows of a matrix.
//!
//! Each figure but `blocks` is the same on all ranks: that of the rank with the most to do, which
//! the others wait for. A choice that is made from them is therefore made alike everywhere.

use reliab_linalg::distributed::RowBlock;
use reliab_linalg::kernel::modulus;
use reliab_linalg::team::{self, Chunks};
use reliab_linalg::{Csr, Operator, Scalar};
use reliab_precond::borders_mirror;

use super::separator::separator;
use crate::inner::EVEN_SPREAD;

/// Single precision saves memory traffic, so it pays once the data outgrows a core's cache.
const CACHE_BYTES: usize = 2 << 20;

/// The vectors that an inner step reads beside the matrix.
pub(super) const INNER_VECTORS: usize = 8;

/// The fewest rows that repay a thread of their own in ILU(0).
const LEAST_BLOCK_ROWS: usize = 8192;

/// The share of the entries that blocks may leave out before the extra steps eat up the gain.
const MOST_DROPPED: f64 = 0.02;

/// Rows that balance in exact arithmetic may miss by this share, when read from few digits.
const BALANCE: f64 = 1e-6;

/// Rounding to single precision loses the weakest couplings of rows that differ by more than this.
const MULTIGRID_SPREAD: f64 = 1e7;

/// With larger row sums the constants are no near null vector.
const ELLIPTIC: f64 = 0.15;

/// If each row's other entries are at most this share of its diagonal, Jacobi's steps cost less than ILU(0)
/// and its set-up. CG can afford the second figure.
const DOMINANT: (f64, f64) = (0.7, 0.95);

/// A matrix that this many rows mislead about costs a preconditioner that does not help, at worst.
const SAMPLE_ROWS: usize = 64;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Facts {
    pub(crate) rows: usize,
    pub(crate) nonzeros: usize,
    /// Those of all ranks together.
    pub(crate) all_rows: usize,
    pub(crate) all_nonzeros: usize,
    pub(crate) scalar_bytes: usize,
    /// Whether more than one rank has a share.
    pub(crate) shared: bool,
    /// Whether these are the facts of a shared matrix's copy on one rank.
    pub(crate) gathered: bool,
    /// Whether it outgrows the cache, has a narrower scalar, and has rows of about one size. With
    /// uneven rows the scaled residual says little about the true one.
    pub(crate) suits_single: bool,
    /// The same, for multigrid, which reduces the error of all rows alike.
    pub(crate) suits_single_multigrid: bool,
    /// Whether the largest entries of its rows differ widely, as with jumps in a coefficient.
    pub(crate) uneven: bool,
    /// Whether each row's other entries oppose its diagonal and do not outweigh it, as in a
    /// discrete diffusion. Relaxed ILU(0) then cannot break down.
    pub(crate) diffusive: bool,
    pub(crate) kind: Kind,
    /// The mean of `|Σⱼ aᵢⱼ / aᵢᵢ|`. It is small if the constants are nearly a null vector, and on a
    /// mesh it falls as one over the width.
    pub(crate) row_sum: f64,
    /// The largest `Σⱼ |aᵢⱼ / aᵢᵢ|` without the diagonal.
    pub(crate) dominance: f64,
    /// About how many rows it takes to cut the matrix in two, or 0 if that is not known.
    pub(crate) separator: f64,
    /// How many more right-hand sides are expected after this one.
    pub(crate) solves_to_come: f64,
    /// The diagonal blocks that this rank's threads can factor at little loss.
    pub(crate) blocks: usize,
    /// The entries that a rank's factors may have, once that has been needed.
    pub(crate) entry_budget: usize,
    /// Known once the matrix has been ordered.
    pub(crate) fill: Option<Fill>,
}

/// What a sample of the rows, the diagonal and `1ᴴA 1` say of the spectrum.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Kind {
    #[default]
    General,
    /// Hermitian, with no sign of a negative eigenvalue.
    Positive,
    Negative,
    /// Hermitian, and proved to be neither.
    Indefinite,
}

/// About what complete factors would take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fill {
    pub(crate) entries: f64,
    pub(crate) multiply_adds: f64,
    /// Whether one triangle will do, which halves both.
    pub(crate) symmetric: bool,
    /// Whether they are computed by rows.
    pub(crate) light: bool,
}

impl Fill {
    /// The share of the entries and of the work that the factors take.
    pub(crate) fn stored_share(self) -> f64 {
        if self.symmetric && !self.light { 0.5 } else { 1.0 }
    }
}

impl Facts {
    /// All ranks call this together.
    pub(crate) fn of<T: Scalar>(a: RowBlock<'_, T>) -> Self {
        let (space, block) = (a.space(), a.block());
        let [rows, nonzeros] =
            space.largest([block.rows(), a.nonzeros()].map(|n| n as f64)).map(|n| n as usize);
        let border = a.border();
        let parts = Chunks::of(block.rows()).map(|rows| {
            let outside = |i: usize| border.map_or(&[][..], |border| border.row(i).1);
            rows.map(|i| Sums::of_row(block, i, outside(i))).fold(Sums::NONE, Sums::and)
        });
        let sums = parts.into_iter().fold(Sums::NONE, Sums::and);
        let [all_rows, all_nonzeros, energy, terms, row_sum] = space.total([
            block.rows() as f64,
            a.nonzeros() as f64,
            sums.energy,
            sums.terms,
            sums.row_sum,
        ]);
        let sums = Sums { energy, terms, ..sums };
        let mut sample = (0..block.rows()).step_by(block.rows() / SAMPLE_ROWS + 1);
        let [unbalanced, asymmetric, positive, negative] = space
            .largest(
                [
                    sums.unbalanced,
                    !sample.all(|i| is_hermitian(block, i)),
                    sums.has(1.0),
                    sums.has(-1.0),
                ]
                .map(f64::from),
            )
            .map(|flag| flag > 0.0);
        let asymmetric = asymmetric || border.is_some_and(|border| !borders_mirror(block, border));
        let large = size_of::<T::Single>() < size_of::<T>()
            && (nonzeros + INNER_VECTORS * rows) * size_of::<T>() > CACHE_BYTES;
        let [dominance, most, minus_least] =
            space.largest([sums.dominance, sums.most, -sums.least]);
        let is_within = |spread: f64| most <= spread * -minus_least && most >= T::LEAST;
        let uneven = !is_within(EVEN_SPREAD);
        let mut facts = Self {
            rows,
            nonzeros,
            all_rows: all_rows as usize,
            all_nonzeros: all_nonzeros as usize,
            scalar_bytes: size_of::<T>(),
            shared: space.communicator().size() > 1,
            suits_single: large && !uneven,
            suits_single_multigrid: large && is_within(MULTIGRID_SPREAD),
            uneven,
            diffusive: !T::COMPLEX && !unbalanced,
            kind: match (asymmetric, positive, negative) {
                (true, ..) => Kind::General,
                (_, _, false) => Kind::Positive,
                (_, false, _) => Kind::Negative,
                _ => Kind::Indefinite,
            },
            row_sum: row_sum / all_rows.max(1.0),
            blocks: parallel_blocks(block),
            dominance,
            ..Self::default()
        };
        if !(facts.shared || facts.is_dominant()) {
            facts.separator = separator(block.pattern());
        }
        facts
    }

    /// The facts of the whole matrix on one rank.
    pub(super) fn gathered(self) -> Self {
        let (rows, nonzeros) = (self.all_rows, self.all_nonzeros);
        Self { rows, nonzeros, shared: false, gathered: true, fill: None, ..self }
    }

    pub(crate) fn seems_definite(&self) -> bool {
        matches!(self.kind, Kind::Positive | Kind::Negative)
    }

    pub(crate) fn has_zero_diagonal(&self) -> bool {
        self.dominance.is_infinite()
    }

    pub(crate) fn is_dominant(&self) -> bool {
        self.dominance <= if self.kind == Kind::Positive { DOMINANT.1 } else { DOMINANT.0 }
    }

    /// Whether what suited a matrix with the `other` facts is likely to suit this one.
    pub(crate) fn resembles(&self, other: &Self) -> bool {
        let signs = |a: &Self| {
            (a.kind, a.diffusive, a.is_dominant(), a.is_elliptic(), a.has_zero_diagonal())
        };
        signs(self) == signs(other) && self.dominance >= other.dominance / 2.0
    }

    /// Whether it looks like diffusion or elasticity on a mesh.
    pub(crate) fn is_elliptic(&self) -> bool {
        (self.diffusive || self.seems_definite()) && self.row_sum < ELLIPTIC
    }
}

/// What one pass over the rows finds.
#[derive(Clone, Copy)]
struct Sums {
    unbalanced: bool,
    /// Whether a row with entries has a diagonal that is not negative, and one that is not positive.
    signs: [bool; 2],
    /// `1ᴴA 1`, and what it would be if its terms did not cancel.
    energy: f64,
    terms: f64,
    row_sum: f64,
    dominance: f64,
    /// Of the rows' largest entries.
    least: f64,
    most: f64,
}

impl Sums {
    const NONE: Self = Self {
        unbalanced: false,
        signs: [false; 2],
        energy: 0.0,
        terms: 0.0,
        row_sum: 0.0,
        dominance: 0.0,
        least: f64::INFINITY,
        most: 0.0,
    };

    /// Row `i` of the block `a`, which has these entries `outside` it.
    #[inline(always)]
    fn of_row<T: Scalar>(a: &Csr<T>, i: usize, outside: &[T]) -> Self {
        let (mut positive, mut negative, mut moduli, mut largest) = (0.0, 0.0, 0.0, 0.0);
        let mut take = |value: &T| {
            let (real, size) = (value.widen().re, modulus(*value));
            positive += if real > 0.0 { real } else { 0.0 };
            negative += if real < 0.0 { real } else { 0.0 };
            moduli += if T::COMPLEX { size } else { 0.0 };
            largest = if size > largest { size } else { largest };
        };
        a.row(i).1.iter().for_each(&mut take);
        outside.iter().for_each(take);
        let own = a.get(i, i);
        let (own, diagonal) = (modulus(own), own.widen().re);
        let (others, size) = (positive + negative - diagonal, positive - negative - diagonal.abs());
        let opposes = diagonal == if diagonal < 0.0 { negative } else { positive };
        let beside = if T::COMPLEX { moduli - own } else { size };
        let has_entries = size + diagonal.abs() > 0.0;
        Self {
            unbalanced: !opposes || size > diagonal.abs() * (1.0 + BALANCE),
            signs: [has_entries && diagonal >= 0.0, has_entries && diagonal <= 0.0],
            energy: diagonal + others,
            terms: diagonal.abs() + size,
            row_sum: if has_entries {
                ((diagonal + others) / diagonal).abs().min(1.0)
            } else {
                0.0
            },
            dominance: if own > 0.0 { (beside / own).min(f64::MAX) } else { f64::INFINITY },
            least: largest,
            most: largest,
        }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self {
            unbalanced: self.unbalanced | other.unbalanced,
            signs: [0, 1].map(|k| self.signs[k] | other.signs[k]),
            energy: self.energy + other.energy,
            terms: self.terms + other.terms,
            row_sum: self.row_sum + other.row_sum,
            dominance: self.dominance.max(other.dominance),
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }

    /// Whether an eigenvalue of this `sign` has shown itself.
    fn has(&self, sign: f64) -> bool {
        self.signs[usize::from(sign < 0.0)] || sign * self.energy > BALANCE * self.terms
    }
}

/// Whether row `i` mirrors its column.
fn is_hermitian<T: Scalar>(a: &Csr<T>, i: usize) -> bool {
    let diagonal = a.get(i, i).magnitude();
    a.row_entries(i).all(|(j, value)| {
        (value - a.get(j, i).conj()).magnitude()
            <= BALANCE * diagonal.min(a.get(j, j).magnitude()).max(value.magnitude())
    })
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
    let most = if most < 2 { 1 } else { team::threads().min(most) };
    std::iter::successors(Some(most), |blocks| Some(blocks / 2))
        .take_while(|&blocks| blocks > 1)
        .find(|&blocks| dropped(blocks) as f64 <= MOST_DROPPED * a.nonzeros() as f64)
        .unwrap_or(1)
}
