//! Fault-tolerant conjugate gradients.

mod directions;

use reliab_core::{Failable, Refreshable};
use reliab_linalg::{Operator, Scalar, VectorOps};

use crate::accuracy::solve_with;
use crate::builder::setters;
use crate::inner::{InnerCg, InnerSolver};
use crate::krylov::divergence;
use crate::outer::{Curvature, CurvatureSign, Descent, Inner, Operands, Phases, normalise, run};
use crate::policy::{Policy, Step};
use crate::safeguards::Safeguards;
use crate::sizing::OUTER_BYTES;
use crate::{Certifier, Error, Goal, Solution, Status};
use directions::Directions;

/// Outer iterations without progress after which a solve has stagnated.
const WINDOW: usize = 50;

/// Inner results with nothing along the residual that are put down to faults.
const EXCUSES: usize = 2;

/// FT-CG: reliable flexible CG around unreliable inner solves, for a Hermitian positive definite
/// matrix. Each step minimises `‖x − A⁻¹b‖_A` along its direction, so no inner result can make that
/// error grow.
///
/// Other matrices end as [`Status::NotSymmetric`] or [`Status::Indefinite`].
///
/// ```
/// use reliab_core::{Refreshable, Runtime, fault::BitFlips};
/// use reliab_linalg::problems;
/// use reliab_precond::Ic0;
/// use reliab_solvers::FtCg;
///
/// let a = problems::poisson(10)?;
/// let b = vec![1.0; a.rows()];
/// let (mut m, mut a) = (Refreshable::new(Ic0::new().factor(&a)?), Refreshable::new(a));
///
/// let mut runtime = Runtime::new(0).with(BitFlips::per_step(1.0)?);
/// let solution = runtime.install(|| FtCg::new().solve(&mut a, &mut m, &b))?;
/// assert!(solution.report.converged() && solution.report.tally.faults_injected > 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Notay, *Flexible conjugate gradients* (2000).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FtCg<I = InnerCg> {
    inner: I,
    outer: usize,
    steps: usize,
    directions: usize,
    basis_bytes: usize,
}

impl Default for FtCg {
    fn default() -> Self {
        Self::new()
    }
}

impl FtCg {
    /// At most 5,000 outer iterations of at most 25 CG steps, with 100 directions kept.
    pub const fn new() -> Self {
        Self { inner: InnerCg, outer: 5000, steps: 25, directions: 100, basis_bytes: OUTER_BYTES }
    }
}

impl<I> FtCg<I> {
    /// Uses another inner solver.
    pub fn inner<J>(self, inner: J) -> FtCg<J> {
        FtCg {
            inner,
            outer: self.outer,
            steps: self.steps,
            directions: self.directions,
            basis_bytes: self.basis_bytes,
        }
    }

    setters! {
        /// Stops after this many outer iterations.
        outer(iterations: usize);
        /// Allows an inner solve this many steps, from 1 to 10,000.
        steps(steps: usize);
        /// Keeps each direction conjugate to this many before it, from 1 to 500.
        directions(count: usize);
        /// Keeps fewer directions if they would pass this size, 512 MiB by default.
        basis_bytes(bytes: usize);
    }

    /// Solves `A x = b`. The inner solves see `a` and the preconditioner `m` exposed to faults.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
    pub fn solve<'a, T: Scalar, A: Operator<T>, M: Failable>(
        &self,
        a: &mut Refreshable<A>,
        m: &mut Refreshable<M>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error>
    where
        I: InnerSolver<T, A, M>,
    {
        solve_with(a, goal.into(), &mut |a, certifier| self.iterate(&mut **a, m, certifier))
    }

    pub(crate) fn iterate<T: Scalar, A: Operands<T>, M: Failable>(
        &self,
        a: A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error>
    where
        I: InnerSolver<T, A::Working, M>,
    {
        Error::unless(
            (1..=500).contains(&self.directions),
            "the number of directions must be from 1 to 500",
        )?;
        let (solver, phases) = ((&self.inner, self.steps, Safeguards::ALL), &mut Phases::default());
        let mut inner = Inner::new(solver, (a, m), phases, certifier)?;
        let Some(mut curvature) = Curvature::of(inner.a.get(), certifier) else {
            return Ok(Status::NotSymmetric);
        };
        let (space, mut d) = (certifier.space().clone(), certifier.x().zeros_like());
        let room = certifier.outer_columns(self.directions, self.basis_bytes);
        let mut directions = certifier.agree(|| Ok(Directions::new(d.len(), room)?))?;
        let (policy, mut misses) = (Policy::new(self.outer, WINDOW), 0);
        let step = &mut |certifier: &mut Certifier<'_, T>| {
            inner.correct(certifier, 0.0, &mut d)?; // d ≈ A⁻¹r
            let (a, r) = (inner.a.get(), &certifier.residual()[..]);
            let gain = normalise(&space, &mut d[..]).map(|_| T::magnitude(*space.dot(&d[..], r)));
            if gain.is_none_or(|gain| gain <= T::EPSILON.sqrt() * certifier.residual_norm()) {
                misses += 1;
                if misses > EXCUSES {
                    d.copy_from(r); // a step of plain CG
                }
            }
            let slope = directions.conjugate(&space, &mut d[..], r); // dᴴA pᵢ = 0, and dᴴr
            let bend = slope.map_or(CurvatureSign::Flat, |_| curvature.along(a, &d[..])); // dᴴA d
            let mut energy = 0.0;
            let stop = certifier.iteration(|certifier| {
                let (Some(slope), CurvatureSign::Positive(bend)) = (slope, bend) else {
                    return;
                };
                certifier.x_mut().axpy(T::narrow(slope.widen() / bend), &d); // x += (dᴴr / dᴴA d) d
                if certifier.certify(a) / divergence::<T>() <= certifier.best_norm() {
                    directions.push(&d[..], curvature.product(), bend);
                    energy = slope.magnitude() / bend.sqrt();
                } else {
                    certifier.rewind(a);
                    directions.forget();
                }
            });
            Ok(Step { energy, ..certifier.step(bend.verdict(&d[..], certifier).or(stop)) })
        };
        let status = run(step, policy, certifier)?;
        Ok(Descent::salvage(inner.a.get(), certifier, status))
    }
}
