//! The driver of plain GMRES, CG and BiCGStab: cycles, with the residual recomputed after each.

use reliab_core::check::RepairRandom;
use reliab_core::{At, Level, Refreshable, Reliable, ReliableLevel, Unreliable, Vector, View};
use reliab_linalg::{Operator, Scalar, VectorOps};

use crate::accuracy::solve_with;
use crate::error::check_preconditioner;
use crate::inner::Request;
use crate::krylov::{Column, Conjugate, Cycle, End, Stabilised};
use crate::monitor::Monitor;
use crate::outer::{
    Attempt, Curvature, Descent, InnerPhase, Operands, WorkingCopy, energy_drop, normalise, run,
};
use crate::policy::{Policy, Step};
use crate::safeguards::Safeguards;
use crate::{Certifier, Error, Goal, GramSchmidt, Solution, Status, breakdown};

/// Cycles without progress after which a solve has stagnated. Short ones get this many steps.
const WINDOW: (usize, usize) = (20, 1000);

/// Exposed cycles in a row that may fail to move before that is no longer put down to faults.
const EXCUSES: usize = 8;

/// A cycle aims at this share of the target, so that rounding does not call for another.
const AIM: f64 = 0.9;

/// A cycle of GMRES that leaves this share of the residual would do the same again.
const STUCK: f64 = 1.0 - 1e-10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Gmres,
    Cg,
    Bicgstab,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Plain {
    pub(crate) kind: Kind,
    pub(crate) steps: usize,
    pub(crate) outer: usize,
    pub(crate) safeguards: Safeguards,
}

/// For the result of a cycle.
type Room<T> = Reliable<Vector<T>>;

enum Recurrence<L: Level, T: Scalar> {
    Gmres(Box<Cycle<L, T>>, GramSchmidt),
    Cg(Conjugate<L, T>),
    Bicgstab(Stabilised<L, T>),
}

impl<L: Level, T: Scalar> Recurrence<L, T> {
    /// Fills `result` with `d ≈ A⁻¹q`, and then with CG's last direction.
    fn cycle<A: Operator<T>, M: Operator<T>>(
        &mut self,
        operators: (&mut View<'_, L, A>, &mut View<'_, L, M>),
        q: &Reliable<[T]>,
        result: &mut At<L, [T]>,
        request: &Request<'_>,
    ) -> End {
        let (q, d) = (q.as_level(), &mut result[..q.len()]);
        match self {
            Self::Gmres(cycle, gram_schmidt) => {
                cycle.solve(operators, q, d, request, *gram_schmidt)
            }
            Self::Bicgstab(bicgstab) => bicgstab.solve(operators, q, d, request),
            Self::Cg(cg) => {
                cg.begin(q, request.carry_on);
                let end = cg.run(operators, d, request);
                result[q.len()..].copy_from(cg.direction());
                end
            }
        }
    }
}

impl Plain {
    /// The recurrence, and room for its result.
    fn prepare<L: Level, T: Scalar, M: Operator<T>>(
        self,
        m: &M,
        certifier: &Certifier<'_, T>,
    ) -> Result<(Recurrence<L, T>, Room<T>), Error> {
        let basis = if self.kind == Kind::Gmres { self.steps } else { self.steps.min(1) };
        let (rows, columns) = (certifier.x().len(), certifier.basis_columns(basis)?);
        certifier.agree(|| {
            check_preconditioner(m, rows)?;
            let (recurrence, vectors) = match self.kind {
                Kind::Gmres => (
                    Recurrence::Gmres(
                        Cycle::new(rows, columns)?.into(),
                        self.safeguards.gram_schmidt,
                    ),
                    1,
                ),
                Kind::Cg => (Recurrence::Cg(Conjugate::new(rows)?), 2),
                Kind::Bicgstab => (Recurrence::Bicgstab(Stabilised::new(rows)?), 1),
            };
            Ok((recurrence, Reliable::new(Vector::try_zeros(vectors * rows)?)))
        })
    }

    pub(crate) fn solve<T: Scalar, A: Operator<T>, M: Operator<T>>(
        self,
        a: &A,
        m: &M,
        goal: Goal<'_, T>,
    ) -> Result<Solution<T>, Error> {
        let operands = WorkingCopy { pristine: a, working: &mut Refreshable::new(false) };
        solve_with(operands, goal, &mut |operands, certifier| {
            let (mut recurrence, result) = self.prepare::<ReliableLevel, _, _>(m, certifier)?;
            self.drive(operands, certifier, result, 0, |_, monitor, q, result, request| {
                let views = (&mut View::shielded(a), &mut View::shielded(m));
                let End { steps, reduction, last } = recurrence.cycle(views, q, result, request);
                let end = match last {
                    _ if self.kind != Kind::Gmres => None,
                    None => Some(Status::Breakdown),
                    Some(Column::RankDeficient) if reduction > STUCK => Some(Status::RankDeficient),
                    Some(_) => None,
                };
                if last != Some(Column::Progress) {
                    monitor.check_operator(Reliable::from_ref(a))?;
                    monitor.check_operator(Reliable::from_ref(m))?;
                }
                let claim = Some(reduction);
                Ok((Attempt { claim, finished: true, steps, ..Attempt::default() }, end))
            })
        })
    }

    pub(crate) fn solve_exposed<T: Scalar, A: Operator<T>, M: Operator<T>>(
        self,
        a: &mut Refreshable<A>,
        m: &mut Refreshable<M>,
        goal: Goal<'_, T>,
    ) -> Result<Solution<T>, Error> {
        solve_with(a, goal, &mut |a, certifier| self.iterate_exposed(&mut **a, m, certifier))
    }

    pub(crate) fn iterate_exposed<
        T: Scalar,
        A: Operands<T, Working: Operator<T>>,
        M: Operator<T>,
    >(
        self,
        mut a: A,
        m: &mut Refreshable<M>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let (recurrence, result) =
            self.prepare(&**certifier.agree(|| Ok(m.try_get()?))?, certifier)?;
        let mut phase = certifier.agree(|| InnerPhase::new(result.len(), recurrence))?;
        self.drive(&mut a, certifier, result, EXCUSES, |a, monitor, q, result, request| {
            let limits = monitor.sandbox(self.steps, None);
            let attempt = phase.run((a, m), limits, monitor, |operators, z, recurrence| {
                Unreliable::new(recurrence.cycle(operators, q, z, request).reduction)
            })?;
            if attempt.alarmed {
                monitor.check_operator(a.get())?;
                monitor.check_operator(m.get())?;
            }
            let repair = RepairRandom::new(monitor.iterations() as u64);
            breakdown::after(attempt.broke_down, || phase.z.promote_into(result, repair))?;
            Ok((attempt, None))
        })
    }

    fn drive<T: Scalar, A: Operands<T>>(
        self,
        a: &mut A,
        certifier: &mut Certifier<'_, T>,
        mut result: Room<T>,
        excuses: usize,
        mut cycle: impl FnMut(
            &mut A,
            &Monitor<'_, T>,
            &Reliable<[T]>,
            &mut Reliable<[T]>,
            &Request<'_>,
        ) -> Result<(Attempt, Option<Status>), Error>,
    ) -> Result<Status, Error> {
        let gmres = self.kind == Kind::Gmres;
        let mut curvature = match (self.kind == Kind::Cg).then(|| Curvature::of(a.get(), certifier))
        {
            Some(None) => return Ok(Status::NotSymmetric),
            curvature => curvature.flatten(),
        };
        let (space, mut q) = (certifier.space().clone(), certifier.x().zeros_like());
        let (rows, mut last, mut idle) = (q.len(), (f64::NAN, Attempt::default()), 0);
        let policy = Policy::new(self.outer, WINDOW.0.max(WINDOW.1 / self.steps));
        let step = &mut |certifier: &mut Certifier<'_, T>| {
            let (norm, target) = (certifier.residual_norm(), certifier.target());
            q.copy_from(certifier.residual());
            q.divide(norm); // q = r / ‖r‖
            let floor = if gmres { 0.0 } else { T::EPSILON };
            let request = Request {
                carry_on: Some(norm / last.0).filter(|&truth| last.1.holds(truth)),
                deadline: certifier.monitor.deadline_instant(),
                hardened: gmres && self.safeguards.adaptive_inner,
                ..Request::new(&space, self.steps, (AIM * target / norm).max(floor))
            };
            let (attempt, mut end) = certifier
                .monitor
                .inner_solve(|monitor| cycle(a, monitor, &q[..], &mut result[..], &request))?;
            certifier.count_steps(attempt.steps);
            last = (norm, attempt);

            let (a, d, claim) = (a.get(), &result[..rows], attempt.claim.unwrap_or(1.0));
            certifier.x_mut().axpy(T::from_f64(norm), d); // x += ‖r‖ d, where d ≈ A⁻¹q
            end = certifier.record(claim * norm).or(end);
            let mut energy = 0.0;
            if !certifier.certify(a).is_finite() {
                certifier.rewind(a);
            } else if curvature.is_some() {
                energy = energy_drop(certifier, d, &q[..], norm).unwrap_or(0.0);
            }
            idle = if gmres || *space.norm(d) > 0.0 { 0 } else { idle + 1 };
            let stuck = gmres && claim > STUCK && !attempt.alarmed && target > 0.0;
            end = end.or(stuck.then_some(Status::Stagnated));
            end = end.or((idle > excuses + 1).then_some(Status::Breakdown));
            let p = &mut result[rows..];
            if let Some(curvature) = &mut curvature
                && normalise(&space, p).is_some()
            {
                end = curvature.along(a, p).verdict(p, certifier).or(end);
            }
            Ok(Step { energy, ..certifier.step(end) })
        };
        let status = run(step, policy, certifier)?;
        if !self.safeguards.keeps_best {
            certifier.keep_last();
        }
        Ok(if gmres { status } else { Descent::salvage(a.get(), certifier, status) })
    }
}
