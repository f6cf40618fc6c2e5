//! Auxiliary solves `A d = r` on behalf of a solve, with the rows as they are or scaled.
//!
//! They are not protected: whatever they give is certified by the solve that asked.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::time::Duration;

use reliab_core::{Reliable, Vector};
use reliab_distributed::{DistributedCsr, Share};
use reliab_linalg::{Operator, Scalar, VectorOps};

use super::Solver;
use super::engine::{Effort, Engine};
use crate::{Certifier, Error, Goal, Progress, Solution, Stage, Status};

/// What an auxiliary solve is for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// `d` is to be added to `x`, so its iterations are the solve's own.
    Step,
    /// It is not, and only the clock and the interrupt watch it.
    Aside,
}

/// `W A`, for a diagonal W, and its solver.
pub(super) struct System<T: Scalar> {
    pub(super) engine: Engine<T>,
    /// The diagonal and the product, unless W is the identity.
    scaled: Option<(Vector<f64>, DistributedCsr<T>)>,
}

impl<T: Scalar> System<T> {
    pub(super) fn new(options: Solver) -> Self {
        Self { engine: Engine::new(options), scaled: None }
    }

    /// Takes other `weights`, for which nothing is built yet.
    pub(super) fn weigh(&mut self, a: Share<'_, T>, weights: Vector<f64>) -> Result<(), Error> {
        self.unweigh();
        let copy = a.rows_times(&weights)?;
        self.scaled = Some((weights, copy));
        Ok(())
    }

    /// Drops the weights, and all that was built from the values.
    pub(super) fn unweigh(&mut self) {
        self.engine.forget_values();
        self.scaled = None;
    }

    pub(super) fn is_scaled(&self) -> bool {
        self.scaled.is_some()
    }

    pub(super) fn weight(&self, row: usize) -> f64 {
        self.scaled.as_ref().map_or(1.0, |(weights, _)| weights[row])
    }

    /// `W r`.
    pub(super) fn weighted(
        &self,
        r: &[T],
        certifier: &Certifier<'_, T>,
    ) -> Result<Reliable<Vector<T>>, Error> {
        let mut weighted = certifier.agree(|| Ok(Vector::try_zeros(r.len())?))?;
        for (i, (out, entry)) in weighted.iter_mut().zip(r).enumerate() {
            *out = T::narrow(entry.widen() * self.weight(i));
        }
        Ok(Reliable::new(weighted))
    }

    /// Seeks `d` with `‖W (r − A d)‖ ≤ reduction · ‖W r‖`.
    pub(super) fn correct(
        &mut self,
        a: Share<'_, T>,
        (r, reduction): (&[T], f64),
        (purpose, mut effort): (Purpose, Effort),
        certifier: &mut Certifier<'_, T>,
    ) -> Result<Solution<T>, Error> {
        let rhs = self.weighted(r, certifier)?;
        let (done, steps) = (certifier.outer_iterations(), certifier.inner_iterations());
        if let (Purpose::Step, Some(allowed)) = (purpose, self.engine.options.outer) {
            let left = allowed.saturating_sub(done);
            effort.iterations = Some(effort.iterations.map_or(left, |asked| asked.min(left)));
        }
        let a = self.scaled.as_ref().map_or(a, |(_, copy)| copy.share());
        let shared = RefCell::new(certifier);
        let goal = watched_by(&shared, Goal::new(&rhs).rtol(reduction), purpose);
        let mut own = Certifier::open(Reliable::from_ref(&a), None, goal)?;
        own.begin(Reliable::from_ref(&a))?;
        let status = match own.converged() {
            true => Status::Converged,
            false => self.engine.iterate(a, effort, &mut own)?,
        };
        let footprint = own.footprint();
        let solution = own.finish(status);

        let (certifier, report) = (shared.into_inner(), &solution.report);
        certifier.note_memory_of(footprint);
        certifier.count_set_up(Duration::from_secs_f64(report.setup_seconds));
        if certifier.halted().is_none() && matches!(status, Status::Stopped | Status::TimeLimit) {
            certifier.halt(status);
        }
        if purpose == Purpose::Step {
            certifier.count_steps(steps + report.inner_iterations - certifier.inner_iterations());
            self.report_stages(&report.stages, done, &mut certifier.findings.stages);
        }
        Ok(solution)
    }

    /// Adds to `all` the stages that are news, of a solve that began after `done` iterations.
    fn report_stages(&self, new: &[Stage], done: usize, all: &mut Vec<Stage>) {
        for stage in new {
            let mut stage =
                Stage { first_iteration: done + stage.first_iteration, ..stage.clone() };
            if self.is_scaled() {
                stage.preconditioner += ", of the scaled rows";
            }
            let same = |last: &Stage| {
                (&last.preconditioner, last.inner_precision)
                    == (&stage.preconditioner, stage.inner_precision)
            };
            if !all.last().is_some_and(same) {
                all.push(stage);
            }
        }
    }
}

/// Has the observer, the checkpoint and the limits of `certifier` see the solve of `goal`.
fn watched_by<'g, T: Scalar>(
    certifier: &'g RefCell<&mut Certifier<'_, T>>,
    mut goal: Goal<'g, T>,
    purpose: Purpose,
) -> Goal<'g, T> {
    let main = certifier.borrow();
    goal.time_limit = main.time_left();
    if main.is_watched() {
        goal = goal.interrupt(|| certifier.borrow_mut().poll()[0]);
    }
    if purpose == Purpose::Aside {
        return goal;
    }
    let (norm, mut steps) = (main.residual_norm(), 0);
    let observer = move |progress: &Progress, d: &[T]| {
        let mut main = certifier.borrow_mut();
        main.count_steps(progress.inner_iterations - steps);
        steps = progress.inner_iterations;
        let catch_up = &mut |x: &mut Reliable<[T]>| x.axpy(T::one(), Reliable::from_ref(d));
        match main.record_ahead(norm * progress.relative_residual, catch_up) {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        }
    };
    let shows_x = main.goal().shows_x || main.goal().checkpoint.is_some();
    Goal { shows_x, ..goal.observer_with_x(observer) }
}

impl<T: Scalar> Certifier<'_, T> {
    /// Moves the iterate by `d`, and [prefers](Self::prefer) it.
    pub(super) fn add<A: Operator<T>>(&mut self, a: &Reliable<A>, d: &[T]) -> bool {
        self.x_mut().axpy(T::one(), Reliable::from_ref(d));
        self.prefer(a)
    }

    /// A copy of the residual.
    pub(super) fn copy_residual(&self) -> Result<Vector<T>, Error> {
        let mut r = self.agree(|| Ok(Vector::try_zeros(self.x().len())?))?;
        r.copy_from_slice(self.residual());
        Ok(r)
    }
}
