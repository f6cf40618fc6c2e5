//! Linear operators: sparse, dense or matrix-free.

use reliab_core::level::FlowsTo;
use reliab_core::phase::{self, Operation};
use reliab_core::value::Sequence;
use reliab_core::{At, Failable, Level};

use crate::sealed::Sealed;
use crate::{Error, Scalar, Space};

/// A matrix or a preconditioner. One implementation serves both levels, and never sees a bare
/// unreliable value. Call it through [`Apply`]. Work vectors come from a [`Scratch`](crate::Scratch).
///
/// ```
/// use reliab_core::{At, Failable, Level};
/// use reliab_linalg::Operator;
///
/// /// The matrix with 2 + shift on its diagonal and −1 beside it.
/// #[derive(Failable)]
/// struct Laplacian {
///     #[failable(structure)]
///     n: usize,
///     shift: f64,
/// }
///
/// impl Operator<f64> for Laplacian {
///     fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize) {
///         (*a.fields().n, *a.fields().n)
///     }
///
///     fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [f64]>, y: &mut At<L, [f64]>) {
///         for i in 0..x.len() {
///             y[i] = (a.fields().shift + 2.0) * x[i];
///         }
///         for i in 1..x.len() {
///             y[i] -= x[i - 1];
///             y[i - 1] -= x[i];
///         }
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an operator on vectors of `{T}`",
    note = "use `Csr`, wrap a closure in `MatrixFree`, or implement `Operator`"
)]
pub trait Operator<T: Scalar>: Failable + Sized {
    /// The lengths of `y` and of `x` in `y = A x`.
    fn dimensions<L: Level>(a: &At<L, Self>) -> (usize, usize);

    /// `y = A x`. It must not depend on what `y` held. A [`phase::step`] in it offers its data to
    /// faults, and is no step of the solver.
    fn multiply<L: Level>(a: &At<L, Self>, x: &At<L, [T]>, y: &mut At<L, [T]>);

    /// Whether `y = x`, which lets a solver skip the copy.
    fn is_identity<L: Level>(a: &At<L, Self>) -> bool {
        let _ = a;
        false
    }

    /// Reports entries that no solver could work with.
    fn validate(&self) -> Result<(), Error> {
        Ok(())
    }

    /// `r = b − A x`, computed as if in twice the precision. Returns `false`, and leaves `r` alone,
    /// if the operator cannot. Solvers confirm convergence with it, because rounding can cancel a
    /// plain residual when `x` is huge.
    fn precise_residual(&self, x: &[T], b: &[T], r: &mut [T]) -> bool {
        let _ = (x, b, r);
        false
    }

    /// `y = |A| |x|`, with the modulus of each entry. Returns `false`, and leaves `y` alone, if the
    /// operator cannot. Solvers judge rounding and the backward error by it. The processes that
    /// share the operator all ask at once.
    fn absolute_product(&self, x: &[T], y: &mut [f64]) -> bool {
        let _ = (x, y);
        false
    }

    /// Why a product failed, if one has since the last call. A failed product should be all NaN.
    fn take_failure(&self) -> Option<Box<dyn std::error::Error + Send + Sync>> {
        None
    }

    /// An upper bound on `‖A‖₂`, if one is cheap. Solvers detect faults with it. The processes
    /// that share the operator all ask at once. A block preconditioner may give its own block's.
    fn norm_bound(&self) -> Option<f64> {
        None
    }

    /// The unknowns that are coupled to this one, for [`RepairGraph`](crate::check::RepairGraph).
    fn neighbours(&self, row: usize) -> &[u32] {
        let _ = row;
        &[]
    }

    /// The processes that share this operator's vectors.
    fn space(&self) -> Space {
        Space::serial()
    }
}

/// Applies an [`Operator`]. The result is no more reliable than the operator or the vector.
pub trait Apply<K, T: Scalar>: Sealed {
    /// The numbers of rows and of columns.
    fn shape(&self) -> (usize, usize);

    /// `y = A x`. Fault models see it as a product.
    ///
    /// # Panics
    ///
    /// If the lengths do not fit.
    fn apply<L, M, X, Y>(&self, x: &At<M, X>, y: &mut At<L, Y>)
    where
        L: Level,
        K: FlowsTo<L>,
        M: Level + FlowsTo<L>,
        X: Sequence<Item = T> + ?Sized,
        Y: Sequence<Item = T> + ?Sized;

    /// [`apply`](Self::apply) for a preconditioner, which fault models do not count as a product.
    fn precondition<L, M, X, Y>(&self, x: &At<M, X>, y: &mut At<L, Y>)
    where
        L: Level,
        K: FlowsTo<L>,
        M: Level + FlowsTo<L>,
        X: Sequence<Item = T> + ?Sized,
        Y: Sequence<Item = T> + ?Sized;
}

macro_rules! application {
    ($name:ident, $operation:ident) => {
        #[track_caller]
        fn $name<L, M, X, Y>(&self, x: &At<M, X>, y: &mut At<L, Y>)
        where
            L: Level,
            K: FlowsTo<L>,
            M: Level + FlowsTo<L>,
            X: Sequence<Item = T> + ?Sized,
            Y: Sequence<Item = T> + ?Sized,
        {
            assert_eq!(self.shape(), (y.len(), x.len()), "the vectors do not fit the operator");
            phase::within_step(|| A::multiply::<L>(self.as_level(), x[..].as_level(), &mut y[..]));
            phase::computed(Operation::$operation, &mut y[..]);
        }
    };
}

impl<K: Level, T: Scalar, A: Operator<T>> Apply<K, T> for At<K, A> {
    fn shape(&self) -> (usize, usize) {
        A::dimensions(self)
    }

    application!(apply, Product);
    application!(precondition, Kernel);
}
