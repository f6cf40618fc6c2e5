//! Fault-Tolerant GMRES.

mod attempts;
mod iteration;

use std::time::Duration;

use reliab_core::{Failable, Refreshable};
use reliab_linalg::{Operator, Scalar};

pub(crate) use attempts::REDUCED;

use crate::accuracy::solve_with;
use crate::inner::{InnerGmres, InnerSolver};
use crate::outer::run;
use crate::policy::Policy;
use crate::safeguards::Safeguards;
use crate::sizing::OUTER_BYTES;
use crate::{Error, Goal, Recovery, Repair, Solution, Workspace};

/// Restarts without progress after which a solve has stagnated. A fault can explain the first.
pub(crate) const RESTARTS: usize = 2;

/// FT-GMRES: a reliable flexible outer iteration around unreliable inner solves. It converges
/// through faults, or says that it cannot.
///
/// ```
/// use reliab_core::{Refreshable, Runtime, fault::BitFlips};
/// use reliab_linalg::problems;
/// use reliab_precond::Jacobi;
/// use reliab_solvers::FtGmres;
///
/// let a = problems::convection_diffusion(10)?;
/// let b = vec![1.0; a.rows()];
/// let (mut m, mut a) = (Refreshable::new(Jacobi::new(&a)?), Refreshable::new(a));
///
/// let mut runtime = Runtime::new(0).with(BitFlips::per_step(1.0)?);
/// let solution = runtime.install(|| FtGmres::new().steps(25).solve(&mut a, &mut m, &b))?;
/// assert!(solution.report.converged() && solution.report.tally.faults_injected > 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Bridges, Ferreira, Heroux and Hoemmen, *Fault-tolerant linear solvers via selective
/// reliability* (2012).
#[derive(Debug, Clone)]
pub struct FtGmres<I = InnerGmres> {
    pub(crate) inner: I,
    pub(crate) settings: Settings,
}

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub(crate) outer: usize,
    pub(crate) steps: usize,
    pub(crate) shrink: bool,
    pub(crate) safeguards: Safeguards,
    pub(crate) guard_first: bool,
    pub(crate) recovery: Option<Vec<Recovery>>,
    pub(crate) basis_bytes: usize,
    pub(crate) deadline: Option<Duration>,
    pub(crate) seed: u64,
}

impl Settings {
    /// The steps of the inner solve that follows `done` outer iterations.
    pub(crate) fn steps_at(&self, done: usize) -> usize {
        if self.shrink { self.steps.saturating_sub(done).max(1) } else { self.steps }
    }
}

impl Default for FtGmres {
    fn default() -> Self {
        Self::new()
    }
}

impl FtGmres {
    /// At most 300 outer iterations of at most 50 GMRES steps, hardened.
    pub const fn new() -> Self {
        let settings = Settings {
            outer: 300,
            steps: 50,
            shrink: false,
            safeguards: Safeguards::ALL,
            guard_first: true,
            recovery: None,
            basis_bytes: OUTER_BYTES,
            deadline: None,
            seed: 0,
        };
        Self { inner: InnerGmres, settings }
    }
}

impl<I> FtGmres<I> {
    /// Uses another inner solver.
    pub fn inner<J>(self, inner: J) -> FtGmres<J> {
        FtGmres { inner, settings: self.settings }
    }

    fn set(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(&mut self.settings);
        self
    }

    /// Stops after this many outer iterations.
    #[must_use]
    pub fn outer(self, iterations: usize) -> Self {
        self.set(|settings| settings.outer = iterations)
    }

    /// Allows an inner solve this many steps, from 1 to 10,000.
    #[must_use]
    pub fn steps(self, steps: usize) -> Self {
        self.set(|settings| settings.steps = steps)
    }

    /// Allows one step fewer at each outer iteration, down to one, so that the two bases together
    /// keep their size.
    #[must_use]
    pub fn shrink_inner(self, shrink: bool) -> Self {
        self.set(|settings| settings.shrink = shrink)
    }

    /// The paper's algorithm and nothing more: inner solves take all their steps and have no
    /// detector, `z` is not scaled, the rank is tested only at a breakdown, no inner solve but the
    /// first is retried for being useless, and repairs are random.
    #[must_use]
    pub fn as_published(self) -> Self {
        self.with_safeguards(Safeguards::PUBLISHED)
    }

    pub(crate) fn with_safeguards(self, safeguards: Safeguards) -> Self {
        self.set(|settings| settings.safeguards = safeguards)
    }

    /// Whether a first inner solve that does not reduce the residual is tried once more, and then
    /// replaced by the identity. On by default.
    #[must_use]
    pub fn guard_first_solve(self, guard: bool) -> Self {
        self.set(|settings| settings.guard_first = guard)
    }

    /// Chooses what replaces a NaN or an infinity in an inner result.
    #[must_use]
    pub fn repair(self, repair: Repair) -> Self {
        self.set(|settings| settings.safeguards.repair = repair)
    }

    /// The strategies to try in turn when H would be singular. After the last, the solve stops with
    /// the last good `x`. The default is `Retry`, `Identity`, `Random`; as published, without
    /// `Identity`.
    #[must_use]
    pub fn recovery(self, strategies: &[Recovery]) -> Self {
        self.set(|settings| settings.recovery = Some(strategies.to_vec()))
    }

    /// Restarts when the two outer bases would pass this size, 512 MiB by default.
    #[must_use]
    pub fn basis_bytes(self, bytes: usize) -> Self {
        self.set(|settings| settings.basis_bytes = bytes)
    }

    /// Stops an inner solve at its first step or kernel after this much time.
    #[must_use]
    pub fn inner_deadline(self, time: Duration) -> Self {
        self.set(|settings| settings.deadline = Some(time))
    }

    /// Seeds the random repairs and recoveries. Faults have a seed of their own.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        self.set(|settings| settings.seed = seed)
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
        self.solve_in(&mut Workspace::new(), a, m, goal)
    }

    /// [`solve`](Self::solve) in memory that is kept for the next solve.
    #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
    pub fn solve_in<'a, T: Scalar, A: Operator<T>, M: Failable>(
        &self,
        workspace: &mut Workspace<T>,
        a: &mut Refreshable<A>,
        m: &mut Refreshable<M>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error>
    where
        I: InnerSolver<T, A, M>,
    {
        solve_with(a, goal.into(), &mut |a, certifier| {
            let mut outer = self.start(workspace, (&mut **a, m), certifier)?;
            run(&mut *outer, Policy::new(self.settings.outer, RESTARTS), certifier)
        })
    }
}
