//! Auxiliary solves `A d = r` on behalf of a solve, with the rows as they are, scaled, or shared
//! anew among the ranks.
//!
//! Nothing in them is mended: whatever they give is certified by the solve that asked.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use reliab_core::protect::Digest;
use reliab_core::{Complex, Reliable, Vector};
use reliab_distributed::{DistributedCsr, Partition, Share};
use reliab_linalg::{Operator, Scalar, Space, VectorOps};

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

/// `W A`, for a diagonal W and in any partition, and its solver. Its vectors are given and returned
/// as those of A are.
pub(super) struct System<T: Scalar> {
    pub(super) engine: Engine<T>,
    /// The diagonal, unless W is the identity.
    weights: Option<Vector<f64>>,
    partition: Option<Arc<Partition>>,
    /// The matrix, if it is not A, once it has been needed. Without the box the optimiser would
    /// branch on the bytes of an absent one.
    copy: Option<Box<(DistributedCsr<T>, Option<Digest>)>>,
    /// Whether the copy gets a digest.
    protected: bool,
}

impl<T: Scalar> System<T> {
    pub(super) fn new(options: Solver) -> Self {
        let (protected, engine) = (!options.unprotected, Engine::new(options));
        Self { engine, weights: None, partition: None, copy: None, protected }
    }

    /// Another in the same partition, whose `options` have its numbering. It is not protected.
    pub(super) fn sibling(&self, options: Solver) -> Self {
        Self { partition: self.partition.clone(), protected: false, ..Self::new(options) }
    }

    /// Moves to a partition that follows the graph, if that of `a` does not. Nothing is built yet.
    pub(super) fn repartition(&mut self, a: Share<'_, T>) -> Result<(), Error> {
        let amg = &mut self.engine.options.amg;
        let Some(partition) = Partition::better(a, amg)? else { return Ok(()) };
        let renumbered = Vec::from_iter(amg.vectors().iter().map(|old| {
            let mut new = vec![Complex::default(); partition.rows()];
            partition.renumber(old, &mut new);
            new
        }));
        *amg = amg.clone().near_null_space(renumbered);
        self.partition = Some(Arc::new(partition));
        Ok(())
    }

    /// Takes other `weights`, or none, and drops all that was built from the values.
    pub(super) fn weigh(&mut self, weights: Option<Vector<f64>>) {
        self.engine.forget_values();
        (self.weights, self.copy) = (weights, None);
    }

    pub(super) fn is_scaled(&self) -> bool {
        self.weights.is_some()
    }

    /// Whether the matrix is not A itself.
    pub(super) fn is_copy(&self) -> bool {
        self.is_scaled() || self.partition.is_some()
    }

    /// Drops the copy and what was built from it, if a fault has struck it on any rank.
    pub(super) fn discard_damage(&mut self, space: &Space) -> bool {
        let is_damaged =
            |(copy, digest): &(_, Option<_>)| digest.is_some_and(|it| Digest::of(copy) != it);
        let damaged = space.any(self.copy.as_deref().is_some_and(is_damaged));
        if damaged {
            let weights = self.weights.take();
            self.weigh(weights);
        }
        damaged
    }

    fn make_copy(&mut self, a: Share<'_, T>) -> Result<(), Error> {
        let scaled = self.weights.as_ref().map(|weights| a.rows_times(weights)).transpose()?;
        let moved =
            |partition: &Arc<Partition>| partition.matrix(scaled.as_ref().map_or(a, Into::into));
        let copy = self.partition.as_ref().map(moved).transpose()?.or(scaled);
        self.copy = copy.map(|copy| {
            let digest = self.protected.then(|| Digest::of(&copy));
            Box::new((copy, digest))
        });
        Ok(())
    }

    pub(super) fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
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
        if self.is_copy() && self.copy.is_none() {
            certifier.set_up(|| self.make_copy(a))?;
        }
        let (mut rhs, partition) =
            (self.weighted(r, certifier)?.into_inner(), self.partition.clone());
        if let Some(partition) = &partition {
            let old = std::mem::replace(
                &mut rhs,
                certifier.agree(|| Ok(Vector::try_zeros(partition.rows())?))?,
            );
            partition.renumber(&old, &mut rhs);
        }
        let (done, steps) = (certifier.outer_iterations(), certifier.inner_iterations());
        if let (Purpose::Step, Some(allowed)) = (purpose, self.engine.options.outer) {
            let left = allowed.saturating_sub(done);
            effort.iterations = Some(effort.iterations.map_or(left, |asked| asked.min(left)));
        }
        let a = self.copy.as_deref().map_or(a, |(copy, _)| copy.share());
        let shared = RefCell::new(certifier);
        let goal =
            watched_by(&shared, Goal::new(&rhs).rtol(reduction), purpose, partition.as_deref());
        let mut own = Certifier::open(Reliable::from_ref(&a), None, goal)?;
        own.begin(Reliable::from_ref(&a))?;
        let status = match own.converged() {
            true => Status::Converged,
            false => self.engine.iterate(a, effort, &mut own)?,
        };
        let (footprint, inverse_norm) = (own.footprint(), own.findings.inverse_norm);
        let mut solution = own.finish(status);

        let (certifier, report) = (shared.into_inner(), &solution.report);
        if let Some(partition) = &partition {
            let old = certifier.agree(|| Ok(Vector::try_zeros(r.len())?))?;
            let new = std::mem::replace(&mut solution.x, old);
            partition.restore(&new, &mut solution.x);
            if !self.is_scaled() {
                certifier.findings.inverse_norm = certifier.findings.inverse_norm.max(inverse_norm);
            }
        }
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
            if self.partition.is_some() {
                stage.preconditioner += ", on a partition of the graph";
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
    partition: Option<&'g Partition>,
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
    let shows_x = main.goal().shows_x || main.goal().checkpoint.is_some();
    let shows_x = if partition.is_some() { main.space().any(shows_x) } else { shows_x };
    let mut restored =
        vec![T::zero(); if shows_x && partition.is_some() { main.x().len() } else { 0 }];
    let observer = move |progress: &Progress, d: &[T]| {
        let d = partition.filter(|_| shows_x).map_or(d, |partition| {
            partition.restore(d, &mut restored);
            &restored
        });
        let mut main = certifier.borrow_mut();
        main.count_steps(progress.inner_iterations - steps);
        steps = progress.inner_iterations;
        let catch_up = &mut |x: &mut Reliable<[T]>| x.axpy(T::one(), Reliable::from_ref(d));
        match main.record_ahead(norm * progress.relative_residual, catch_up) {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        }
    };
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

#[cfg(test)]
mod tests {
    use reliab_distributed::Group;
    use reliab_linalg::problems::convection_diffusion_part;

    use super::*;

    #[test]
    fn a_copy_that_is_damaged_on_one_rank_is_dropped_on_all_unless_protection_is_off() {
        Group::on_threads(3, |group| {
            let rows = convection_diffusion_part(6, group.part()).unwrap();
            let a = DistributedCsr::new(&group, rows).unwrap();
            let weights = |last: f64| {
                let mut weights = vec![2.0; a.row_range().len()];
                weights[0] = if group.rank() == 2 { last } else { 2.0 };
                Vector::from(weights)
            };
            let damaged = a.share().rows_times(&weights(4.0)).unwrap();
            for protect in [true, false] {
                let mut system = System::new(Solver::new().protect(protect));
                system.weigh(Some(weights(2.0)));
                system.make_copy(a.share()).unwrap();
                assert!(!system.discard_damage(&group.space()));

                system.copy.as_mut().unwrap().0 = damaged.clone();
                assert_eq!(system.discard_damage(&group.space()), protect);
                assert!(system.copy.is_none() == protect && system.is_scaled());
            }
        });
    }
}
