//! Algebraic multigrid by aggregation.

mod aggregates;
mod coarsening;
mod cycle;
mod nodes;
mod peers;
mod product;
mod prolongation;
mod renumbering;
mod smoother;
mod transfer;

use std::fmt;
use std::sync::Arc;

use reliab_core::Complex;
use reliab_linalg::distributed::{Border, RowBlock};
use reliab_linalg::ordinal::ordinal;
use reliab_linalg::{Csr, Error, Operator, Scalar, fallible};

use super::Multifrontal;
use super::symmetry::{Mirroring, borders_mirror};
use coarsening::Coarsening;
pub use cycle::Multigrid;
use nodes::{Blocks, Nodes};
use peers::Peers;
pub use renumbering::Renumbering;

/// A level of up to this many rows is factored.
const COARSEST: usize = 400;

/// A smaller set-up leaves too little free memory to be worth a walk through the heap.
const TRIMMED_ROWS: usize = 200_000;

/// Set-up takes time as the square of these.
const MOST_VECTORS: usize = 32;

/// Algebraic multigrid, for the definite matrices of diffusion and elasticity, of either sign, and
/// for diffusion with convection.
///
/// A Hermitian matrix gets smoothed aggregation and Chebyshev's smoother. Any other gets plain
/// aggregation, which keeps an M-matrix one, and ILU(0). Cheap levels are visited twice. A matrix
/// whose numbering scatters its entries is renumbered inside. The result has the same bits at any
/// thread count.
///
/// ```
/// use reliab_core::Reliable;
/// use reliab_precond::Amg;
/// use reliab_linalg::{Apply, problems};
///
/// let a = problems::poisson(20)?;
/// let cycle = Reliable::new(Amg::new().build(&a)?);
/// let b = Reliable::new(a.product(&[1.0; 8000]));
/// let mut x = b.zeros_like();
/// cycle.precondition(&b, &mut x);
/// assert!(cycle.levels().len() > 2 && x.iter().all(|x| (**x - 1.0).abs() < 0.6));
/// # Ok::<(), reliab_linalg::Error>(())
/// ```
#[derive(Clone, Default, PartialEq)]
pub struct Amg {
    block_size: Option<usize>,
    near_null_space: Arc<[Vec<Complex<f64>>]>,
}

impl Amg {
    /// Finds the block size from the pattern, and takes a constant for each unknown of a block.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says that each point of the mesh has this many consecutive unknowns.
    #[must_use]
    pub const fn block_size(mut self, unknowns: usize) -> Self {
        self.block_size = Some(unknowns);
        self
    }

    /// Gives the vectors that the matrix nearly annihilates, such as the rigid motions of a solid.
    /// There may be 32.
    #[must_use]
    pub fn near_null_space<T: Scalar>(
        mut self,
        vectors: impl IntoIterator<Item = impl AsRef<[T]>>,
    ) -> Self {
        let widened = |vector: &[T]| vector.iter().map(|entry| entry.widen()).collect();
        self.near_null_space = vectors.into_iter().map(|vector| widened(vector.as_ref())).collect();
        self
    }

    /// Refuses settings that do not fit a matrix of which this rank has `rows` of the `total`.
    pub fn check(&self, rows: usize, total: usize) -> Result<(), Error> {
        let refuse = |cause: String| Err(Error::Parameter(cause));
        let (block, count) = (self.block_size.unwrap_or(1), self.near_null_space.len());
        if !(1..=MOST_VECTORS).contains(&block) {
            return refuse(format!("the block size must be from 1 to {MOST_VECTORS}"));
        }
        if !total.is_multiple_of(block) {
            return refuse(format!("the block size {block} does not divide the {total} rows"));
        }
        if count > MOST_VECTORS {
            return refuse(format!(
                "the near null space may have {MOST_VECTORS} vectors, not {count}"
            ));
        }
        for (vector, number) in self.near_null_space.iter().zip(ordinal(0)..) {
            let (what, len) = (format!("near null vector {number}"), vector.len());
            if len != rows {
                return refuse(format!("{what} has {len} entries, but the matrix has {rows} rows"));
            }
            if let Some(row) = vector.iter().position(|entry| !entry.is_finite()) {
                return refuse(format!(
                    "{what} holds a NaN or an infinity in row {}",
                    ordinal(row)
                ));
            }
        }
        Ok(())
    }

    /// Builds the hierarchy, or says with [`Error::Unsuitable`] why `a` has none.
    #[inline(never)]
    pub fn build<T: Scalar>(&self, a: &Csr<T>) -> Result<Multigrid<T>, Error> {
        self.check(a.square_size()?, a.rows())?;
        a.validate()?;
        build(self, a, None)
    }

    /// [`build`](Self::build) for the matrix of which each rank has a `block` and a `border`.
    fn build_shared<T: Scalar>(
        &self,
        block: &Csr<T>,
        border: Border<'_, T>,
    ) -> Result<Multigrid<T>, Error> {
        let (halo, space) = (border.halo, border.halo.space());
        if space.alike(format!("{self:?}")) < halo.group.size() {
            let cause =
                "all processes must give multigrid the same block size and number of vectors";
            return Err(Error::Parameter(cause.into()));
        }
        space.agree(self.check(block.rows(), halo.total()))?;
        peers::conclude(&space, build(self, block, Some(border)))
    }

    /// The block size that was given, or else that of the pattern. All ranks call this together.
    pub(crate) fn block_size_of<T: Scalar>(
        &self,
        block: &Csr<T>,
        border: Option<Border<'_, T>>,
    ) -> usize {
        self.block_size.unwrap_or_else(|| nodes::block_size(block, border))
    }

    /// The near null vectors.
    pub fn vectors(&self) -> &[Vec<Complex<f64>>] {
        &self.near_null_space
    }

    /// The nodes of the finest level, with the unknowns in this `order` unless it is empty.
    fn nodes<T: Scalar>(
        &self,
        blocks: Blocks,
        order: &[u32],
        peers: &Peers,
    ) -> Result<Nodes<T>, Error> {
        let given = &self.near_null_space;
        let places = (blocks, |place: usize| order.get(place).map_or(place, |&i| i as usize));
        if given.is_empty() {
            let constant = |i, k| {
                if blocks.size == 1 || blocks.component(i) == k { T::one() } else { T::zero() }
            };
            return Nodes::new(places, blocks.size, constant);
        }
        let largest = |vector: &Vec<Complex<f64>>| {
            let own = vector.iter().map(|entry| entry.l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
            peers.largest([own]).map(|[size]| size)
        };
        let sizes: Vec<f64> = given.iter().map(largest).collect::<Result<_, _>>()?;
        Nodes::new(places, given.len(), |i, k| T::narrow(given[k][i] / sizes[k]))
    }
}

/// Multigrid for a matrix whose rows are shared among ranks.
pub trait RowBlockOps<T: Scalar> {
    /// One hierarchy for the whole matrix, whose coarse levels move to fewer ranks as they shrink.
    /// All ranks call this together, each with its own rows of any near null vectors, and all fail
    /// if one does.
    fn multigrid(self, settings: &Amg) -> Result<Multigrid<T>, Error>;
}

impl<T: Scalar> RowBlockOps<T> for RowBlock<'_, T> {
    #[inline(never)]
    fn multigrid(self, settings: &Amg) -> Result<Multigrid<T>, Error> {
        let Some(border) = self.border() else { return settings.build(self.block()) };
        self.space().agree(self.validate())?;
        settings.build_shared(self.block(), border)
    }
}

impl fmt::Debug for Amg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Amg");
        fields.field("block_size", &self.block_size);
        fields.field("near_null_vectors", &self.near_null_space.len()).finish()
    }
}

fn build<T: Scalar>(
    settings: &Amg,
    a: &Csr<T>,
    border: Option<Border<'_, T>>,
) -> Result<Multigrid<T>, Error> {
    let mut peers = border.map_or_else(Peers::default, |border| Peers::of(border.halo.clone()));
    let (size, sign) = (a.rows(), coarsening::sign((a, border), &peers)?);
    let border = border.filter(|_| peers.0.is_some());
    let blocks =
        Blocks { first: peers.first(), rows: size, size: settings.block_size_of(a, border) };
    let mirrored = border.is_none_or(|border| borders_mirror(a, border));
    let order = Renumbering::of_blocks(a.pattern(), blocks)?;
    let mut coarse = order.matrix(a)?;
    let hermitian = mirrored && Mirroring::of(coarse.as_ref().unwrap_or(a))?.is_hermitian();
    let hermitian = peers.count([usize::from(!hermitian)])? == [0.0];
    if let Some(border) = border {
        let places = order.places();
        coarse = Some(border.joined(coarse.as_ref().unwrap_or(a), places)?);
        if !places.is_empty() {
            peers = Peers::of(Arc::new(border.halo.renumbered(places)));
        }
    }
    let (mut nodes, mut grids) = (settings.nodes(blocks, order.unknowns(), &peers)?, Vec::new());
    let is_thin = transfer::is_thin(&peers);
    while peers.0.is_some() || coarse.as_ref().unwrap_or(a).rows() > COARSEST {
        let a = coarse.as_ref().unwrap_or(a);
        let level = Coarsening { a, nodes: &nodes, peers: &peers, hermitian, sign };
        let (grid, matrix, next, holders) = match grids.is_empty() && is_thin {
            true => level.gather()?,
            false => level.coarsen(grids.len() == usize::from(is_thin))?,
        };
        grids.push(grid);
        (coarse, nodes, peers) = (Some(matrix), next, holders);
    }
    let last = coarse.as_ref().unwrap_or(a);
    let factors = match Multifrontal::new().definite(hermitian).factor_as(last, hermitian) {
        Err(Error::Unsuitable(_)) => return Err(coarsening::indefinite()),
        factors => factors?,
    };
    if size > TRIMMED_ROWS {
        fallible::trim();
    }
    Multigrid::new(size, grids, factors, order)
}
