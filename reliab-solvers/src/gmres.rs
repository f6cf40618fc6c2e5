//! Right-preconditioned GMRES.

use reliab_core::check::RepairRandom;
use reliab_core::check::Within;
use reliab_core::phase::PhaseLocal;
use reliab_core::{
    Refreshable, Reliable, ReliableLevel, Unreliable, UnreliableLevel, Vector, View, meter,
    reliable,
};
use reliab_linalg::{Operator, Scalar, VectorOps};

use crate::ft_gmres::Operands;
use crate::krylov::{Cycle, CycleRules, Step};
use crate::sizing::check_preconditioner;
use crate::{Certifier, Error, Goal, GramSchmidt, Solution, Status};

/// GMRES with restarts and a right preconditioner. For no restarts, allow one long cycle.
///
/// Saad and Schultz, *GMRES: a generalized minimal residual algorithm for solving nonsymmetric
/// linear systems* (1986).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gmres {
    steps: usize,
    cycles: usize,
    gram_schmidt: GramSchmidt,
    hardened: bool,
}

impl Default for Gmres {
    fn default() -> Self {
        Self::new()
    }
}

/// Cycles without a new best iterate after which a solve has stagnated.
const PATIENCE: usize = 20;

impl Gmres {
    /// At most 1,000 cycles of 50 steps.
    pub const fn new() -> Self {
        Self { steps: 50, cycles: 1000, gram_schmidt: GramSchmidt::Adaptive, hardened: true }
    }

    /// Restarts after this many steps, from 1 to 10,000.
    #[must_use]
    pub const fn steps(mut self, steps: usize) -> Self {
        self.steps = steps;
        self
    }

    /// Stops after this many cycles.
    #[must_use]
    pub const fn outer(mut self, cycles: usize) -> Self {
        self.cycles = cycles;
        self
    }

    /// Chooses how the basis is kept orthogonal.
    #[must_use]
    pub const fn gram_schmidt(mut self, gram_schmidt: GramSchmidt) -> Self {
        self.gram_schmidt = gram_schmidt;
        self
    }

    /// The paper's baseline: one product a step, Gram-Schmidt twice, no fault detector, and the
    /// last iterate as the result, even if an earlier one was better.
    #[must_use]
    pub const fn as_published(mut self) -> Self {
        (self.hardened, self.gram_schmidt) = (false, GramSchmidt::Twice);
        self
    }

    /// Solves `A x = b` with everything reliable.
    pub fn solve<'a, T: Scalar, A: Operator<T>, M: Operator<T>>(
        &self,
        a: &A,
        m: &M,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        let mut certifier = Certifier::new(Reliable::from_ref(a), goal)?;
        let (mut cycle, mut d) =
            self.prepare::<ReliableLevel, _, _>(&certifier, Reliable::from_ref(m))?;
        let status = self.restarts(&mut certifier, |certifier, rules| {
            let views = (&mut View::shielded(a), &mut View::shielded(m));
            let end = cycle.solve(views, &certifier.residual()[..], &mut d[..], rules); // d ≈ A⁻¹r
            certifier.count_steps(end.steps);
            let stop = correct(Reliable::from_ref(a), certifier, &d, end.reduction);
            Ok(stop.or(match end.last {
                None => Some(Status::Breakdown),
                Some(Step::RankDeficient) if is_stuck(end.reduction) => Some(Status::RankDeficient),
                _ => (is_stuck(end.reduction) && certifier.target() > 0.0)
                    .then_some(Status::Stagnated),
            }))
        })?;
        Ok(certifier.finish(status))
    }

    /// Solves `A x = b` with each cycle as an unreliable phase. Only the residual at each restart
    /// is reliable, so a fault can set the iteration back: this is what FT-GMRES is compared with.
    pub fn solve_exposed<'a, T: Scalar, A: Operator<T>, M: Operator<T>>(
        &self,
        a: &mut Refreshable<A>,
        m: &mut Refreshable<M>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Solution<T>, Error> {
        let mut certifier = Certifier::new(a.try_get()?, goal)?;
        let status = self.iterate_exposed(a, m, &mut certifier)?;
        Ok(certifier.finish(status))
    }

    #[reliable]
    pub(crate) fn iterate_exposed<
        T: Scalar,
        A: Operands<T, Working: Operator<T>>,
        M: Operator<T>,
    >(
        &self,
        a: &mut A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let (cycle, mut d) = self.prepare::<UnreliableLevel, _, _>(certifier, m.try_get()?)?;
        let (mut cycle, mut promoted) = (PhaseLocal::new(cycle), certifier.x().zeros_like());
        self.restarts(certifier, |certifier, rules| {
            let (r, before) = (certifier.residual(), meter::read());
            let mut claim = Unreliable::new(1.0);
            #[unreliable(expose(a = a.working(), m), write(d, claim, cycle))]
            {
                claim.set(cycle.solve((a, m), r[..].as_level(), &mut d[..], rules).reduction); // d ≈ A⁻¹r
            }
            d.promote_into(&mut promoted, RepairRandom::new(certifier.outer_iterations() as u64))?;
            let tally = meter::read().since(before);
            let reduction = claim.promote(Within(0.0..=1.0)).map_or(1.0, |claim| *claim);
            let (stores, steps, alarms) =
                (a.intact(m), tally.steps as f64, tally.faults_detected as f64);
            let [reduction, steps, alarms, lost] =
                rules.space.largest([reduction, steps, alarms, stores.is_err().into()]);
            if lost > 0.0 {
                certifier.agree(|| Ok(stores?))?;
            }
            certifier.count_steps(steps as usize);
            let stuck = is_stuck(reduction) && alarms == 0.0 && certifier.target() > 0.0;
            Ok(correct(a.get(), certifier, &promoted, reduction)
                .or(stuck.then_some(Status::Stagnated)))
        })
    }

    #[allow(clippy::type_complexity)]
    fn prepare<L: reliab_core::Level, T: Scalar, M: Operator<T>>(
        &self,
        certifier: &Certifier<'_, T>,
        m: &Reliable<M>,
    ) -> Result<(Cycle<L, T>, reliab_core::At<L, Vector<T>>), Error> {
        let rows = certifier.x().len();
        let steps = certifier.basis_columns(self.steps)?;
        certifier.agree(|| {
            check_preconditioner(&**m, rows)?;
            Ok((Cycle::new(rows, steps)?, Vector::try_zeros(rows)?.into()))
        })
    }

    fn restarts<T: Scalar>(
        &self,
        certifier: &mut Certifier<'_, T>,
        mut cycle: impl FnMut(&mut Certifier<'_, T>, &CycleRules<'_>) -> Result<Option<Status>, Error>,
    ) -> Result<Status, Error> {
        let (space, mut misses) = (certifier.space().clone(), 0);
        let status = loop {
            if certifier.converged() || certifier.outer_iterations() >= self.cycles {
                break Status::IterationLimit;
            }
            let rules = CycleRules {
                space: &space,
                steps: self.steps,
                reduction: 0.9 * certifier.target() / certifier.residual_norm(),
                gram_schmidt: self.gram_schmidt,
                hardened: self.hardened,
                norm_bound: None,
            };
            let before = certifier.best_norm();
            if let Some(status) = cycle(certifier, &rules)? {
                break status;
            }
            misses = if certifier.best_norm() < before { 0 } else { misses + 1 };
            if misses >= PATIENCE && certifier.target() > 0.0 {
                break Status::Stagnated;
            }
        };
        if !self.hardened {
            certifier.keep_last();
        }
        Ok(status)
    }
}

fn is_stuck(reduction: f64) -> bool {
    reduction > 1.0 - 1e-10
}

/// `x += d`, certified. Gives a reason to stop, if there is one.
fn correct<T: Scalar, A: Operator<T>>(
    a: &Reliable<A>,
    certifier: &mut Certifier<'_, T>,
    d: &Reliable<Vector<T>>,
    reduction: f64,
) -> Option<Status> {
    certifier.x_mut().axpy(T::one(), d);
    let stop = certifier.record(reduction * certifier.residual_norm());
    if !certifier.certify(a).is_finite() {
        certifier.rewind(a);
    }
    stop
}
