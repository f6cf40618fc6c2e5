//! The driver of plain CG and BiCGStab: a short recurrence in cycles, with the residual recomputed
//! after each.

use reliab_core::check::RepairRandom;
use reliab_core::phase::{PhaseLocal, Sandbox};
use reliab_core::{
    At, Level, OutOfMemory, Refreshable, Reliable, ReliableLevel, UnreliableLevel, Vector, View,
    reliable,
};
use reliab_linalg::precond::Identity;
use reliab_linalg::{Operator, Scalar, VectorOps};

use crate::ft_gmres::{Operands, WorkingCopy};
use crate::krylov::{Conjugate, Leg, Stabilised};
use crate::outer::{Curvature, Descent, Watch, energy_drop, normalise};
use crate::shared::settle;
use crate::sizing::check_preconditioner;
use crate::{Certifier, Error, Goal, Solution, Status};

/// Cycles without progress after which a solve has stagnated. Short ones get this many steps.
const PATIENCE: (usize, usize) = (20, 1000);

/// Exposed cycles in a row that may fail to move before that is no longer put down to faults.
const EXCUSES: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Cg,
    Bicgstab,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Plain {
    pub(crate) kind: Kind,
    pub(crate) steps: usize,
    pub(crate) outer: usize,
}

enum Recurrence<L: Level, T: Scalar> {
    Cg(Conjugate<L, T>),
    Bicgstab(Stabilised<L, T>),
}

/// A recurrence, and the reduction that it believes its last cycle made.
struct Runner<L: Level, T: Scalar>(Recurrence<L, T>, f64);

/// What a cycle is given: the unit residual, and the true reduction in the last cycle.
struct Order<'a, T> {
    q: &'a Reliable<[T]>,
    truth: f64,
    leg: Leg<'a>,
}

/// The correction `d ≈ A⁻¹q`, and CG's last direction.
type Results<T> = [Reliable<Vector<T>>; 2];

impl<L: Level, T: Scalar> Runner<L, T> {
    fn new(kind: Kind, rows: usize) -> Result<Self, OutOfMemory> {
        let recurrence = match kind {
            Kind::Cg => Recurrence::Cg(Conjugate::new(rows)?),
            Kind::Bicgstab => Recurrence::Bicgstab(Stabilised::new(rows)?),
        };
        Ok(Self(recurrence, f64::NAN))
    }

    /// Gives the number of steps. The recurrence carries on if its residual was about right.
    fn cycle<A: Operator<T>, M: Operator<T>>(
        &mut self,
        operators: (&mut View<'_, L, A>, &mut View<'_, L, M>),
        &Order { q, truth, leg }: &Order<'_, T>,
        [d, p]: [&mut At<L, [T]>; 2],
    ) -> usize {
        let carry_on = ((self.1 - truth).abs() <= 0.1 * truth).then_some(truth);
        let steps;
        (steps, self.1) = match &mut self.0 {
            Recurrence::Cg(cg) => {
                cg.begin(q.as_level(), carry_on);
                let end = cg.run(operators, d, &leg);
                p.copy_from(cg.direction());
                (end.steps, end.reduction)
            }
            Recurrence::Bicgstab(bicgstab) => {
                bicgstab.begin(q.as_level(), carry_on);
                let end = bicgstab.run(operators, d, leg.space, leg.steps, leg.reduction);
                (end.steps, end.reduction)
            }
        };
        steps
    }
}

impl Plain {
    pub(crate) fn solve<T: Scalar, A: Operator<T>, M: Operator<T>>(
        self,
        a: &A,
        m: &M,
        goal: Goal<'_, T>,
    ) -> Result<Solution<T>, Error> {
        let mut certifier = Certifier::new(Reliable::from_ref(a), goal)?;
        let mut runner = certifier.agree(|| {
            check_preconditioner(m, certifier.x().len())?;
            Ok(Runner::<ReliableLevel, T>::new(self.kind, certifier.x().len())?)
        })?;
        let mut operands = WorkingCopy {
            pristine: a,
            working: &mut Refreshable::new(Identity::new(0)), // nothing is exposed
        };
        let status = self.drive(&mut operands, &mut certifier, 0, |_, order, [d, p]| {
            let views = (&mut View::shielded(a), &mut View::shielded(m));
            Ok(runner.cycle(views, order, [&mut d[..], &mut p[..]]))
        })?;
        Ok(certifier.finish(status))
    }

    pub(crate) fn solve_exposed<T: Scalar, A: Operator<T>, M: Operator<T>>(
        self,
        a: &mut Refreshable<A>,
        m: &mut Refreshable<M>,
        goal: Goal<'_, T>,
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
        self,
        a: &mut A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let rows = certifier.x().len();
        let mut runner = PhaseLocal::new(certifier.agree(|| {
            check_preconditioner(&**m.try_get()?, rows)?;
            Ok(Runner::<UnreliableLevel, T>::new(self.kind, rows)?)
        })?);
        let [mut d, mut p] = [(); 2].map(|()| certifier.x().zeros_like().demote());
        let limits = Sandbox::new().budget(self.steps as u64);
        self.drive(a, certifier, EXCUSES, |a, order, results| {
            let mut outcome = #[unreliable(expose(a = a.working(), m), write(d, p, runner), sandbox(limits))]
            {
                runner.cycle((a, m), order, [&mut d[..], &mut p[..]]);
            };
            settle(order.leg.space, &mut outcome, None, a.intact(m))?;
            d.promote_into(&mut results[0], RepairRandom::new(0))?;
            p.promote_into(&mut results[1], RepairRandom::new(0))?;
            Ok(outcome.tally.steps as usize)
        })
    }

    fn drive<T: Scalar, A: Operands<T>>(
        self,
        a: &mut A,
        certifier: &mut Certifier<'_, T>,
        excuses: usize,
        mut cycle: impl FnMut(&mut A, &Order<'_, T>, &mut Results<T>) -> Result<usize, Error>,
    ) -> Result<Status, Error> {
        Error::unless(self.steps > 0, "the number of steps must be at least 1")?;
        let mut curvature = match (self.kind == Kind::Cg).then(|| Curvature::of(a.get(), certifier))
        {
            Some(None) => return Ok(Status::NotSymmetric),
            curvature => curvature.flatten(),
        };
        let (space, mut q) = (certifier.space().clone(), certifier.x().zeros_like());
        let mut results = [(); 2].map(|()| q.zeros_like());
        let patience = PATIENCE.0.max(PATIENCE.1 / self.steps);
        let mut watch = Watch::new(certifier, self.outer, patience);
        let (mut before, mut idle) = (f64::NAN, 0);
        let status = loop {
            if let Some(status) = watch.verdict(certifier) {
                break status;
            }
            let norm = certifier.residual_norm();
            q.copy_from(certifier.residual());
            q.divide(norm); // q = r / ‖r‖
            let order = Order {
                q: &q[..],
                truth: norm / std::mem::replace(&mut before, norm),
                leg: Leg {
                    space: &space,
                    steps: self.steps,
                    reduction: (0.9 * certifier.target() / norm).max(T::EPSILON),
                    hardened: false,
                },
            };
            certifier.count_steps(cycle(a, &order, &mut results)?); // d ≈ A⁻¹q
            let (a, [d, p]) = (a.get(), &mut results);
            let stop = certifier.iteration(|certifier| {
                certifier.x_mut().axpy(T::from_f64(norm), d); // x += ‖r‖ d
                if !certifier.certify(a).is_finite() {
                    certifier.rewind(a);
                } else if self.kind == Kind::Cg {
                    watch.moved(energy_drop(certifier, &d[..], &q[..], norm).unwrap_or(0.0));
                }
            });
            if let Some(curvature) = &mut curvature
                && normalise(&space, &mut p[..]).is_some()
                && let Some(status) = curvature.along(a, &p[..]).verdict(&p[..], certifier)
            {
                break status;
            }
            idle = if *space.norm(d) > 0.0 { 0 } else { idle + 1 };
            if let Some(status) = stop.or((idle > excuses + 1).then_some(Status::Breakdown)) {
                break status;
            }
        };
        Ok(Descent::salvage(a.get(), certifier, status))
    }
}
