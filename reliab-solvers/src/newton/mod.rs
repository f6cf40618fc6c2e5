//! Inexact Newton-Krylov.

mod differences;
mod search;

use reliab_core::{Failable, Refreshable, Reliable};
use reliab_linalg::{Apply, Operator, Scalar, Space};

use crate::builder::setters;
use crate::inner::{InnerGmres, InnerSolver};
use crate::outer::{Descent, Inner, Phases, run};
use crate::policy::Policy;
use crate::safeguards::Safeguards;
use crate::{Certifier, Error, Goal, Nonlinear, Solution, Status};
pub use differences::Differences;
use search::LineSearch;

/// Iterations without progress after which a solve has stagnated.
const WINDOW: usize = 20;

/// The least reduction that a linear solve is asked for.
const LOOSEST: f64 = 0.1;

/// Inexact Newton-Krylov for `F(x) = b`, with unreliable linear solves. The residual, the test that
/// a step goes downhill, and the line search are reliable. For `F(x) = 0`, pass zeros as `b`: the
/// tolerance is then relative to `‖F(x₀)‖`. [`Nonlinear`] has an example.
///
/// Like any line search method it can end, as [`Status::Stagnated`], at a local minimum of
/// `‖b − F(x)‖`. A complex F must be holomorphic.
///
/// Eisenstat and Walker, *Choosing the forcing terms in an inexact Newton method* (1996).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Newton<I = InnerGmres> {
    inner: I,
    outer: usize,
    steps: usize,
}

impl Default for Newton {
    fn default() -> Self {
        Self::new()
    }
}

impl Newton {
    /// At most 200 linear solves of at most 50 GMRES steps.
    pub const fn new() -> Self {
        Self { inner: InnerGmres, outer: 200, steps: 50 }
    }
}

impl<I> Newton<I> {
    /// Uses another inner solver.
    pub fn inner<J>(self, inner: J) -> Newton<J> {
        let Self { outer, steps, .. } = self;
        Newton { inner, outer, steps }
    }

    setters! {
        /// Stops after this many linear solves.
        outer(iterations: usize);
        /// Allows a linear solve this many steps, from 1 to 10,000.
        steps(steps: usize);
    }

    /// Solves `F(x) = b`. `linearise(x)` gives the Jacobian at `x` and a preconditioner for it,
    /// which the linear solves see exposed to faults.
    ///
    /// An error from `linearise` is returned, except for a zero pivot or an entry that is not
    /// finite after the first step: that ends as [`Status::Breakdown`], with the best iterate.
    /// An error on one process counts for all, so `linearise` must communicate, if it has to,
    /// before anything in it can fail on one alone.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
    pub fn solve<'a, T: Scalar, F: Nonlinear<T>, J: Operator<T>, M: Failable>(
        &self,
        f: &F,
        mut linearise: impl FnMut(&[T]) -> Result<(J, M), Error>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error>
    where
        I: InnerSolver<T, J, M>,
    {
        let mut certifier = Certifier::nonlinear(f, goal)?;
        let (solver, mut phases) = ((&self.inner, self.steps, Safeguards::ALL), Phases::default());
        certifier.basis_columns(self.steps)?;
        let (mut descent, mut search) = (Descent::new(&certifier), LineSearch::new(&certifier));
        let (mut d, mut operators) = (certifier.x().zeros_like(), None);
        let (mut forcing, mut misses) = (LOOSEST, 0);
        let policy = Policy::new(self.outer, WINDOW);
        let step = &mut |certifier: &mut Certifier<'_, T>| {
            let (j, m) = match &mut operators {
                Some(kept) => kept,
                None => {
                    d.copy_from(certifier.x());
                    let built = certifier.set_up(|| checked(linearise(&d)?, d.len()));
                    let error = built.as_ref().err();
                    if certifier.outer_iterations() > 0 && is_breakdown(certifier.space(), error) {
                        return Ok(certifier.step(Some(Status::Breakdown)));
                    }
                    operators.insert(certifier.space().agree(built)?)
                }
            };
            Inner::new(solver, (&mut *j, m), &mut phases, certifier)?
                .correct(certifier, forcing, &mut d)?; // ‖r − J s‖ ≤ η ‖r‖
            let mut aim = descent.aim(j.get(), certifier, &mut d[..]); // s minimises ‖r − J s‖ along d
            if aim.is_none() && misses >= 2 {
                // The inner solver may be no use at all.
                d.copy_from(certifier.residual());
                aim = descent.aim(j.get(), certifier, &mut d[..]);
            }
            misses = if aim.is_some() { misses } else { misses + 1 };

            let (norm, mut moved) = (certifier.residual_norm(), false);
            let stop = certifier.iteration(|certifier| {
                moved = aim.is_some_and(|aim| search.run(f, certifier, &d[..], aim)); // x += t s
            });
            if moved {
                operators = None;
                forcing = LOOSEST.min(0.9 * (certifier.residual_norm() / norm).powi(2)); // η
            }
            Ok(certifier.step(stop))
        };
        let status = run(step, policy, &mut certifier)?;
        Ok(certifier.finish(status))
    }

    /// Solves `F(x) = b` with no Jacobian: each product is one unreliable evaluation of F.
    /// `precondition(x)` gives a preconditioner for the Jacobian at `x`.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
    pub fn solve_matrix_free<'a, 'f, T: Scalar, F: Nonlinear<T>, M: Failable>(
        &self,
        f: &'f F,
        mut precondition: impl FnMut(&[T]) -> Result<M, Error>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error>
    where
        I: InnerSolver<T, Differences<'f, T, F>, M>,
    {
        self.solve(f, |x| Ok((Differences::at(f, x), precondition(x)?)), goal)
    }
}

fn checked<T: Scalar, J: Operator<T>, M: Failable>(
    (j, m): (J, M),
    size: usize,
) -> Result<(Refreshable<J>, Refreshable<M>), Error> {
    let (rows, columns) = Reliable::from_ref(&j).shape();
    Error::unless(
        (rows, columns) == (size, size),
        &format!("the Jacobian is {rows} by {columns}, but there are {size} unknowns"),
    )?;
    j.validate()?;
    Ok((Refreshable::new(j), Refreshable::new(m)))
}

/// Whether some process has met a breakdown, and none a worse error.
fn is_breakdown(space: &Space, error: Option<&Error>) -> bool {
    use reliab_linalg::Error::{NotFinite, ZeroPivot};
    let gravity = match error {
        None | Some(Error::Elsewhere { .. }) => 0.0,
        Some(Error::Matrix(ZeroPivot { .. } | NotFinite { .. })) => 1.0,
        Some(_) => 2.0,
    };
    space.largest([gravity]) == [1.0]
}
