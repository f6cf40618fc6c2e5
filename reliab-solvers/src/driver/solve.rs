//! One solve: to the tolerance, and then on to an `x` that is right or to the cause of the failure.

use reliab_core::{Reliable, Vector};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Operator, Scalar, VectorOps};

use super::copy::{uniform_factor, weights_for};
use super::stages::Stages;
use crate::accuracy::{
    Conditioning, CorrectionSolver, Effort, ErrorCheck, Form, Matrix, NullSpace, Reach, Task,
};
use crate::certifier::{Correction, Purpose};
use crate::{Certifier, Error, Solver, Status};

/// A solve of a copy aims at this share of the target, and may be repeated this often if rounding in
/// the given system takes up the rest, or a fault strikes the copy.
const AIM: f64 = 0.9;
const REPEATS: usize = 3;

/// A scaled copy serves while no row's weight would change by more than this factor.
const NEAR: f64 = 1e2;

/// The solvers of one matrix, and what they have learnt.
pub(super) struct Driver<T: Scalar> {
    /// Whether the partition has been looked at.
    settled: bool,
    /// For the matrix as it was given, but for any [`uniform_factor`] and any better partition.
    given: Stages<T>,
    /// For its rows on their own scales, once that has been needed.
    scaled: Option<Stages<T>>,
    known: Conditioning<T>,
    /// The right-hand sides that the present values have had.
    solves: usize,
}

impl<T: Scalar> Driver<T> {
    pub(super) fn new(options: &Solver) -> Self {
        let given = Stages::new(options.resolved());
        Self { settled: false, given, scaled: None, known: Conditioning::default(), solves: 0 }
    }

    /// Drops what was built from the matrix's values.
    pub(super) fn forget_values(&mut self) {
        self.given.forget_values();
        self.given.copy.weigh(None);
        (self.scaled, self.known, self.solves) = (None, Conditioning::default(), 0);
    }

    /// Whether it has yet to see the matrix's values.
    pub(super) fn is_new(&self) -> bool {
        self.solves == 0
    }

    /// Whether it has complete factors of the matrix as it was given.
    pub(super) fn is_direct(&self) -> bool {
        self.given.is_direct() && !self.given.copy.differs()
    }

    /// Gives those to the driver of the matrix that is `[transposed, conjugated]`, where that can be done.
    pub(super) fn lend_factors(&mut self, to: &mut Self, mirror: [bool; 2]) {
        if !to.given.copy.differs() {
            self.given.lend_factors(&mut to.given, mirror);
        }
    }

    /// Solves from the certifier's iterate.
    pub(super) fn solve(
        &mut self,
        a: RowBlock<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Status, Error> {
        let Solver { safeguards, estimate_error, expected_solves, .. } = self.given.options;
        // As many are taken to come as have been.
        let known = certifier.later.len().max(expected_solves.saturating_sub(self.solves + 1));
        self.given.next_solve(known.max(self.solves) as f64);
        self.solves += 1;
        let null_space = NullSpace::of(a, certifier)?;
        if let Err(error) = self.choose_copy(a, certifier) {
            return certifier.monitor.halted.ok_or(error);
        }
        let Self { given, scaled, known, .. } = self;
        let mut solvers = Solvers { a, given, scaled, shifted: None };
        // With no target the iterations are simply to be run.
        let examines = safeguards.examines && certifier.target() > 0.0;
        let mut status =
            certifier.converged().then_some(Status::Converged).or(certifier.monitor.halted);
        if status.is_none() && examines {
            status = ErrorCheck::new((&mut solvers, known), &null_space, certifier)
                .solve_within_range()?;
        }
        let reach = if examines { Reach::Direct } else { Reach::Any };
        let mut status = status.map_or_else(|| solvers.iterate(reach, certifier), Ok)?;
        // Factors that pivot more carefully cost much, and are no use if A is singular.
        if examines && status.is_stall() && solvers.given.has_paused {
            let mut check = ErrorCheck::new((&mut solvers, known), &null_space, certifier);
            if !check.explains_stall()? {
                status = solvers.iterate(Reach::Any, certifier)?;
            }
        }
        let measures = certifier.findings.accuracy.is_some();
        let mut check = ErrorCheck::new((&mut solvers, known), &null_space, certifier);
        if examines || measures {
            status = check.conclude(status)?;
        }
        check.leave_null_space()?;
        if estimate_error {
            check.estimate_closely(status)?;
        }
        Ok(status)
    }

    fn choose_copy(
        &mut self,
        a: RowBlock<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<(), Error> {
        let Stages { options, copy, .. } = &mut self.given;
        if !options.safeguards.examines {
            return Ok(());
        }
        if !self.settled && a.border().is_some() {
            certifier.monitor.set_up_within_limits(|| copy.repartition(a, &mut options.amg))?;
            self.settled = true;
        }
        if copy.weights.is_none()
            && let Some(factor) = uniform_factor(a, options.method)
        {
            copy.weigh(Some(Vector::from(vec![factor; a.block().rows()])));
        }
        Ok(())
    }
}

struct Solvers<'a, T: Scalar> {
    a: RowBlock<'a, T>,
    given: &'a mut Stages<T>,
    scaled: &'a mut Option<Stages<T>>,
    shifted: Option<Stages<T>>,
}

impl<T: Scalar> Solvers<'_, T> {
    fn iterate(&mut self, reach: Reach, certifier: &mut Certifier<'_, T>) -> Result<Status, Error> {
        if !self.given.copy.differs() {
            return self.given.iterate(self.a, reach, certifier);
        }
        let a = Reliable::from_ref(&self.a);
        for _ in 0..REPEATS {
            let mut r = certifier.agree(|| Ok(Vector::try_zeros(certifier.x().len())?))?;
            r.copy_from_slice(certifier.residual());
            let reduction = AIM * (certifier.target() / certifier.residual_norm());
            let (purpose, effort) = (Purpose::Improve, Effort { iterations: None, reach });
            let task = Task { r: &r, reduction, form: Form::Given, purpose, effort };
            let Correction { d, status, .. } = self.given.correct(self.a, task, certifier)?;
            certifier.x_mut().axpy(T::one(), Reliable::from_ref(&d[..]));
            certifier.certify(a);
            if certifier.converged() || certifier.monitor.halted.is_some() {
                return Ok(certifier.monitor.halted.unwrap_or(status));
            }
            certifier.rewind(a);
            if self.given.copy.discard_damage(&self.a.space()) {
                self.given.forget_values();
            } else if status != Status::Converged {
                return Ok(status);
            }
        }
        Ok(Status::Stagnated)
    }
}

impl<T: Scalar> CorrectionSolver<T> for Solvers<'_, T> {
    fn matrix(&self) -> &dyn Matrix<T> {
        &self.a
    }

    fn solve(
        &mut self,
        task: Task<'_, T>,
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Correction<T>, Error> {
        let scales = match task.form {
            Form::Given => return self.given.correct(self.a, task, certifier),
            Form::Scaled(scales) => scales,
            Form::Shifted(shifts) => {
                self.shifted
                    .take_if(|it| !self.a.space().all(it.copy.shifts.as_deref() == Some(shifts)));
                let shifted = self.shifted.get_or_insert_with(|| self.given.sibling());
                shifted.copy.shifts.get_or_insert_with(|| shifts.to_vec());
                return shifted.correct(self.a, task, certifier);
            }
        };
        let scaled = self.scaled.get_or_insert_with(|| self.given.sibling());
        let weights = certifier.agree(|| weights_for(scales))?;
        let is_near = |(old, new): (&f64, &f64)| (1.0 / NEAR..NEAR).contains(&(old / new));
        let old = scaled.copy.weights.as_ref();
        if !self.a.space().all(old.is_some_and(|old| old.iter().zip(weights.iter()).all(is_near))) {
            scaled.forget_values();
            scaled.copy.weigh(Some(weights));
        }
        scaled.correct(self.a, task, certifier)
    }

    fn entries(&self) -> Option<RowBlock<'_, T>> {
        Some(self.a)
    }

    fn is_direct(&self) -> bool {
        self.given.is_direct()
    }

    fn iteration_limit(&self) -> Option<usize> {
        self.given.options.outer
    }
}
