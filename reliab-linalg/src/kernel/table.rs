//! One compiled body of each kernel for each scalar, so that users' crates instantiate none.

use std::ops::Range;

use super::lanes::Lanes;
use super::{
    Columns, Finish, Front, Layout, Panels, Pass, PivotTest, Strided, Sweep, Update, dense, front,
    matmul, precise, product, supernodal, triangular,
};
use crate::{Scalar, Sparsity};

#[allow(clippy::type_complexity)]
pub struct Kernels<T: Scalar> {
    pub(crate) dots: fn(Columns<'_, T>, &[&[T]], &mut [T]),
    pub(crate) update: fn(Columns<'_, T>, &[T], T, &mut [&mut [T]], &mut [f64]),
    pub(crate) norm: fn(&[T]) -> f64,
    pub(crate) csr_product: fn(&Sparsity, &[T], &[T], &mut [T]),
    pub(crate) precise_residual: fn(&Sparsity, &[T], &[T], &[T], &mut [T]),
    pub(crate) absolute_product: fn(&Sparsity, &[T], &[T], &mut [f64]),
    pub(crate) sliced_product: fn(&Layout, &[T], &[T], Finish<'_, T>, &mut [T]),
    pub(crate) panel_solve: fn(Panels<'_, T>, Pass, &mut [T], &mut [T]),
    pub(crate) eliminate: fn(Front<'_, T>, &mut Range<usize>, usize, PivotTest),
    pub(crate) lower_update: fn(Update<'_, T>, Strided<&mut [T]>, &mut [T]),
    pub(crate) sweep: fn(Sweep<'_, T>, &Layout, &[T], &mut [T]),
}

impl<T: Scalar + Lanes> Kernels<T> {
    pub(crate) const fn compile() -> Self {
        Self {
            dots: dense::dots,
            update: dense::update,
            norm: dense::norm,
            csr_product: product::csr,
            precise_residual: precise::residual,
            absolute_product: precise::absolute_product,
            sliced_product: product::sliced,
            panel_solve: supernodal::solve,
            eliminate: front::eliminate,
            lower_update: matmul::subtract,
            sweep: triangular::sweep,
        }
    }
}

pub trait Compiled: Sized + 'static {
    fn kernels() -> &'static Kernels<Self>
    where
        Self: Scalar;
}
