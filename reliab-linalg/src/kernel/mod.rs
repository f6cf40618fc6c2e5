//! The hot loops, on bare slices. This is the trusted base of the crate: a kernel may branch on a
//! value, but only values ever depend on such a branch, and they go back to the level they came from.
//!
//! A real fault may strike an index or an offset too. The result is then wrong, but no access leaves
//! its array, and nothing panics or takes long.

mod dense;
mod lanes;
mod layout;
mod precise;
mod product;
mod supernodal;
pub(crate) mod team;
mod triangular;

use reliab_core::{At, Field, Level, ReliableLevel, meter};

pub(crate) use dense::Columns;
pub(crate) use layout::{LANES, Layout, Slice, SliceKind};
pub(crate) use precise::modulus;
pub(crate) use supernodal::{Panels, Supernodes};
pub(crate) use triangular::Sweep;

use crate::precond::{self, Amg, Factors, Lu, Multifrontal, Multigrid, Ordering, Supernodal, lu};
use crate::shared::Border;
use crate::{Csr, Error, Scalar, Sparsity};

/// One compiled body of each kernel for each scalar, so that users' crates instantiate none.
#[allow(clippy::type_complexity)]
pub struct Kernels<T: Scalar> {
    pub(crate) dots: fn(Columns<'_, T>, &[&[T]], &mut [T]),
    pub(crate) update: fn(Columns<'_, T>, &[T], T, &mut [&mut [T]], &mut [f64]),
    pub(crate) norm: fn(&[T]) -> f64,
    pub(crate) csr_product: fn(&Sparsity, &[T], &[T], &mut [T]),
    pub(crate) precise_residual: fn(&Sparsity, &[T], &[T], &[T], &mut [T]),
    pub(crate) absolute_product: fn(&Sparsity, &[T], &[T], &mut [f64]),
    pub(crate) sliced_product: fn(&Layout, &[T], &[T], &mut [T]),
    pub(crate) lu: fn(Lu, &Csr<T>) -> Result<Factors<T>, Error>,
    pub(crate) sliced_chunk: fn(&Layout, &[T], &[T], usize, &mut [T]),
    pub(crate) multifrontal: fn(Multifrontal, &Csr<T>, &Ordering) -> Result<Supernodal<T>, Error>,
    pub(crate) panel_solve: fn(Panels<'_, T>, &mut [T], &mut [T]),
    pub(crate) multigrid: fn(&Amg, &Csr<T>, Option<Border<'_, T>>) -> Result<Multigrid<T>, Error>,
    pub(crate) cycle: fn(&Multigrid<T>, &[T], &mut [T], bool),
    pub(crate) sweep: fn(Sweep<'_, T>, &Layout, &[T], &mut [T]),
}

impl<T: Scalar + lanes::Lanes + faer::traits::ComplexField> Kernels<T> {
    pub(crate) const fn compile() -> Self {
        Self {
            dots: dense::dots,
            update: dense::update,
            norm: dense::norm,
            csr_product: product::csr,
            precise_residual: precise::residual,
            absolute_product: precise::absolute_product,
            sliced_product: product::sliced,
            lu: lu::factor,
            sliced_chunk: product::sliced_chunk,
            multifrontal: precond::supernodal::factor,
            panel_solve: supernodal::solve,
            multigrid: precond::multigrid::build,
            cycle: Multigrid::cycle,
            sweep: triangular::sweep,
        }
    }
}

pub trait Compiled: Sized + 'static {
    fn kernels() -> &'static Kernels<Self>
    where
        Self: Scalar;
}

#[inline]
pub(crate) fn bare<L: Level, T: ?Sized>(data: &At<L, T>) -> &T {
    data.endorse_ref("a kernel reads its operands, and its result goes back to their level")
}

#[inline]
pub(crate) fn bare_mut<L: Level, T: ?Sized>(data: &mut At<L, T>) -> &mut T {
    data.endorse_mut("a kernel writes its result in place")
}

/// Counts a kernel that does `multiply_adds` and moves `bytes`.
#[inline]
pub(crate) fn count<L: Level, T: Field>(multiply_adds: usize, bytes: usize) {
    meter::work::<L>(multiply_adds * if T::COMPLEX { 8 } else { 2 }, bytes);
}

/// Counts the indices and offsets that a kernel reads, which are reliable at either level.
#[inline]
pub(crate) fn count_structure(bytes: usize) {
    meter::work::<ReliableLevel>(0, bytes);
}
