//! An inner solver in single precision under a double-precision outer iteration.

use reliab_core::check::Within;
use reliab_core::{Exposed, Failable, Unreliable, Vector};
use reliab_linalg::distributed::{DistributedCsr, RowBlock};
use reliab_linalg::{Csr, Scalar, Scaling, VectorOps};
use reliab_precond::{Amg, Renumbering};

use super::{InnerSolver, Request};
use crate::Error;

/// Rows whose largest entries are within this factor need no scales of their own.
pub(crate) const EVEN_SPREAD: f64 = 1024.0;

/// With one scale, rows that differ by more would underflow.
const WIDEST_SPREAD: f64 = 1e30;

/// Runs an inner solver on a single-precision copy of the matrix, which halves the memory traffic.
///
/// The copy is scaled, because real matrices span more than `f32` can.
#[derive(Debug, Clone)]
pub struct SinglePrecision<I> {
    inner: I,
    scales: Scales,
    order: Renumbering,
}

#[derive(Debug, Clone)]
enum Scales {
    Uniform(f64),
    Equilibrated(Scaling),
}

#[derive(Debug)]
pub struct Scratch<S: Scalar, Inner> {
    inner: Inner,
    q: Unreliable<Vector<S>>,
    z: Unreliable<Vector<S>>,
    /// `‖R q‖` in the last solve.
    norm: f64,
}

impl<I> SinglePrecision<I> {
    /// The solver, and the copy of `a` that it must be given and that its preconditioner is for.
    pub fn new<T: Scalar>(inner: I, a: &Csr<T>) -> Result<(Self, Csr<T::Single>), Error> {
        let (solver, copy) = Self::distributed(inner, a)?;
        Ok((solver, copy.into_block()))
    }

    /// [`new`](Self::new) for a matrix whose rows are shared. All ranks call it together.
    pub fn distributed<'a, T: Scalar>(
        inner: I,
        a: impl Into<RowBlock<'a, T>>,
    ) -> Result<(Self, DistributedCsr<T::Single>), Error> {
        Self::scaled(inner, a.into(), false)
    }

    /// With `uniform`, the copy has one scale for all its entries even if its rows are uneven.
    pub(crate) fn scaled<T: Scalar>(
        inner: I,
        a: RowBlock<'_, T>,
        uniform: bool,
    ) -> Result<(Self, DistributedCsr<T::Single>), Error> {
        let (copy, scales) =
            match a.uniform_scale(if uniform { WIDEST_SPREAD } else { EVEN_SPREAD }) {
                Some(factor) => (a.times(factor)?, Scales::Uniform(factor)),
                None => {
                    let (scaling, copy) = a.equilibrated()?;
                    (copy, Scales::Equilibrated(scaling))
                }
            };
        Ok((Self { inner, scales, order: Renumbering::default() }, copy))
    }

    /// One process's `copy` in an order that keeps neighbours close, if its own does not. That is then the
    /// copy that this solver must be given.
    pub(crate) fn renumber<S: Scalar>(
        &mut self,
        copy: &Csr<S>,
        amg: &Amg,
    ) -> Result<Option<Csr<S>>, Error> {
        self.order = Renumbering::of(copy, amg)?;
        Ok(self.order.matrix(copy)?)
    }

    /// The caller's number for a row of the copy.
    pub(crate) fn given_row(&self, row: usize) -> usize {
        self.order.unknowns().get(row).map_or(row, |&i| i as usize)
    }

    /// Sets `z`, and may overwrite `q`.
    fn solve_single<S: Scalar, A: Failable, M: Failable>(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        (q, z): (&mut Unreliable<[S]>, &mut Unreliable<[S]>),
        request: &Request<'_>,
        scratch: &mut I::Scratch,
    ) -> Unreliable<f64>
    where
        I: InnerSolver<S, A, M>,
    {
        if self.order.is_identity() {
            return self.inner.solve(operators, q, z, request, scratch);
        }
        self.order.renumber(q, z);
        let claim = self.inner.solve(operators, z, q, request, scratch);
        self.order.restore(q, z);
        claim
    }
}

impl<T: Scalar, A: Failable, M: Failable, I: InnerSolver<T::Single, A, M>> InnerSolver<T, A, M>
    for SinglePrecision<I>
{
    type Scratch = Scratch<T::Single, I::Scratch>;

    fn scratch(&self, rows: usize, steps: usize) -> Result<Self::Scratch, Error> {
        let zeros = || Vector::try_zeros(rows).map(Unreliable::new);
        Ok(Scratch { inner: self.inner.scratch(rows, steps)?, q: zeros()?, z: zeros()?, norm: 1.0 })
    }

    fn solve(
        &self,
        operators: (&mut Exposed<'_, A>, &mut Exposed<'_, M>),
        q: &Unreliable<[T]>,
        z: &mut Unreliable<[T]>,
        request: &Request<'_>,
        scratch: &mut Self::Scratch,
    ) -> Unreliable<f64> {
        let Scratch { inner, q: q_single, z: z_single, norm: last_norm } = scratch;
        match &self.scales {
            Scales::Uniform(factor) => {
                q_single.convert(q, 1.0);
                let claim = self.solve_single(
                    operators,
                    (&mut q_single[..], &mut z_single[..]),
                    request,
                    inner,
                );
                z.convert(z_single, *factor);
                claim
            }
            // z = C (R A C)⁻¹ R q, with R q brought to norm 1 before it is rounded.
            Scales::Equilibrated(scaling) => {
                z.copy_from(q);
                weigh(z, scaling.rows());
                let norm = request
                    .space
                    .norm(z)
                    .promote(Within(f64::MIN_POSITIVE..f64::MAX))
                    .map_or(1.0, |norm| *norm);
                let growth = norm / std::mem::replace(last_norm, norm);
                q_single.convert(z, norm.recip());
                let request =
                    Request { carry_on: request.carry_on.map(|rho| rho * growth), ..*request };
                let claim = self.solve_single(
                    operators,
                    (&mut q_single[..], &mut z_single[..]),
                    &request,
                    inner,
                );
                z.convert(z_single, norm);
                weigh(z, scaling.columns());
                claim
            }
        }
    }

    fn check(&self, a: &A, m: &M, rows: usize) -> Result<(), Error> {
        self.inner.check(a, m, rows)
    }

    fn norm_bound(&self, a: &A, m: &M) -> Option<f64> {
        self.inner.norm_bound(a, m)
    }

    fn take_failure(&self, m: &M) -> Result<(), Error> {
        self.inner.take_failure(m)
    }

    fn scratch_bytes(&self, rows: usize, steps: usize) -> usize {
        2 * rows * size_of::<T::Single>() + self.inner.scratch_bytes(rows, steps)
    }

    fn carries_on(&self) -> bool {
        self.inner.carries_on()
    }

    fn attainable(&self) -> f64 {
        self.inner.attainable()
    }
}

fn weigh<T: Scalar>(x: &mut Unreliable<[T]>, weights: &[f64]) {
    x.iter_mut().zip(weights).for_each(|(entry, &weight)| *entry *= T::from_f64(weight));
}
