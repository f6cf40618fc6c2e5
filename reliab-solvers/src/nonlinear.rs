//! Systems of equations that need not be linear.

use reliab_core::{At, Level};
use reliab_linalg::{Scalar, Space};

/// The left-hand side of `F(x) = b`. One implementation serves both levels.
///
/// ```
/// use reliab_core::{At, Level};
/// use reliab_precond::Identity;
/// use reliab_solvers::{Goal, Newton, Nonlinear};
///
/// /// Where the unit circle meets the parabola y = x².
/// struct Crossing;
///
/// impl Nonlinear<f64> for Crossing {
///     fn size(&self) -> usize {
///         2
///     }
///
///     fn evaluate<L: Level>(&self, x: &At<L, [f64]>, f: &mut At<L, [f64]>) {
///         f[0] = x[0] * x[0] + x[1] * x[1] - 1.0;
///         f[1] = x[0] * x[0] - x[1];
///     }
/// }
///
/// let goal = Goal::new(&[0.0, 0.0]).guess(&[1.0, 1.0]);
/// let solution = Newton::new().solve_matrix_free(&Crossing, |_| Ok(Identity::new(2)), goal)?;
/// assert!((solution.x[1] - (1.25_f64.sqrt() - 0.5)).abs() < 1e-8);
/// # Ok::<(), reliab_solvers::Error>(())
/// ```
pub trait Nonlinear<T: Scalar>: Sync {
    /// The number of unknowns, and of equations, on this process.
    fn size(&self) -> usize;

    /// `f = F(x)`. It must not depend on what `f` held. Outside the domain of F, write a NaN.
    fn evaluate<L: Level>(&self, x: &At<L, [T]>, f: &mut At<L, [T]>);

    /// The processes that share the vectors.
    fn space(&self) -> Space {
        Space::serial()
    }
}
