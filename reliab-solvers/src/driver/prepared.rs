//! A solver with its matrix, for many right-hand sides, transposed solves and new values.

use std::fmt;
use std::time::Instant;

use reliab_core::OutOfMemory;
use reliab_core::protect::Digest;
use reliab_linalg::distributed::{HeldCsr, RowBlock};
use reliab_linalg::{Operator, Scalar, Space};

use super::system::SealedSystem;
use crate::checkpoint::{self, Loaded, SystemDigest};
use crate::{Error, Goal, Solution, Solver, Status, Transpose};

/// A [`Solver`] and a matrix. The first solve builds a preconditioner, and later ones reuse it.
///
/// ```
/// use reliab_linalg::Csr;
/// use reliab_solvers::Solver;
///
/// let mut solver = Solver::new().prepare_owned(Csr::from_dense(&[[4.0_f64, 1.0], [2.0, 3.0]])?);
/// assert!((solver.solve(&[6.0, 8.0])?.x[1] - 2.0).abs() < 1e-8);
/// solver.set_values(&[8.0, 2.0, 4.0, 6.0])?; // the next time step
/// assert!((solver.solve(&[6.0, 8.0])?.x[1] - 1.0).abs() < 1e-8);
/// # Ok::<(), reliab_solvers::Error>(())
/// ```
pub struct Prepared<'a, T: Scalar> {
    /// That of A, and then those of its transposes. It is an error if there was no memory for A's seal.
    systems: Result<Vec<SealedSystem<'a, T>>, OutOfMemory>,
    /// Which of them has `Aᵀ` and which `Aᴴ`, once that has been asked.
    transposes: [Option<usize>; 2],
    space: Space,
    options: Solver,
}

impl<'a, T: Scalar> Prepared<'a, T> {
    pub(super) fn new(options: Solver, a: HeldCsr<'a, T>) -> Self {
        let space = a.share().space();
        let systems = SealedSystem::new(&options, a).map(|system| vec![system]);
        Self { systems, transposes: [None; 2], space, options }
    }

    /// The digest of the matrix as it was sealed, unless protection is off.
    pub fn digest(&self) -> Option<Digest> {
        self.systems.as_ref().ok()?[0].a.sealed_digest()
    }

    /// The matrix, checked and mended.
    pub fn matrix(&mut self) -> Result<RowBlock<'_, T>, Error> {
        self.systems.as_mut().map_err(|refused| *refused)?[0].matrix()
    }

    /// Takes another matrix, owned or as a [`RowBlock`]. If it has the old one's pattern, the next solve
    /// reuses the ordering and the choice of preconditioner. All ranks call this together, and after an
    /// error the old matrix stays.
    pub fn set_matrix(&mut self, a: impl Into<HeldCsr<'a, T>>) -> Result<(), Error> {
        let a = a.into();
        let (space, new) = (a.share().space(), SealedSystem::new(&self.options, a));
        let mut new = space.agree(new.map_err(Error::from).and_then(|new| {
            let a = new.a.unchecked().share();
            a.block().square_size().and_then(|_| a.validate())?;
            Ok(new)
        }))?;
        let is_same = self.matrix().is_ok_and(|old| old.same_pattern(new.a.unchecked().share()));
        if let (true, Ok(old)) = (space.all(is_same), &mut self.systems) {
            new.driver = old.swap_remove(0).driver;
            new.driver.forget_values();
        }
        (self.systems, self.transposes, self.space) = (Ok(vec![new]), [None; 2], space);
        Ok(())
    }

    /// [`set_matrix`](Self::set_matrix) from the values alone, in the order of
    /// [`Csr::values`](reliab_linalg::Csr::values). The matrix must not be distributed.
    pub fn set_values(&mut self, values: &[T]) -> Result<(), Error> {
        let alone = self.space.communicator().size() == 1;
        Error::unless(alone, "a distributed matrix takes new values by `set_matrix`")?;
        let old = self.matrix()?.block();
        let (found, stored) = (values.len(), old.nonzeros());
        let cause = format!("there are {found} new values, but the matrix stores {stored}");
        Error::unless(found == stored, &cause)?;
        let mut new = old.map(|_, _, value| value)?;
        new.values_mut().copy_from_slice(values);
        self.set_matrix(new)
    }

    /// Solves `A x = b`.
    pub fn solve<'b>(&mut self, goal: impl Into<Goal<'b, T>>) -> Result<Solution<T>, Error> {
        self.solve_for(goal.into())
    }

    #[inline(never)] // see `compiled`
    fn solve_for(&mut self, goal: Goal<'_, T>) -> Result<Solution<T>, Error> {
        let (index, digest) = (self.system_for(goal.transpose)?, self.digest());
        let systems = self.systems.as_mut().map_err(|refused| *refused)?;
        let holder = |it: &usize| systems[*it].driver.is_direct();
        if let Some(from) = (0..systems.len()).find(holder).filter(|_| !holder(&index)) {
            let [from, to] = systems.get_disjoint_mut([from, index]).expect("only one is direct");
            let mirror = [0, 1].map(|k| from.mirror[k] != to.mirror[k]);
            from.driver.lend_factors(&mut to.driver, mirror);
        }
        let mut solution = systems[index].solve(&self.options, goal)?;
        if let Some((certificate, digest)) = solution.certificate.as_mut().zip(digest) {
            certificate.matrix = digest;
        }
        // A transpose that is lost can be made again.
        if index > 0 && solution.report.status == Status::Corrupted {
            systems.truncate(1);
            self.transposes = [None; 2];
        }
        Ok(solution)
    }

    /// The place of the system with that matrix, which is made if need be.
    fn system_for(&mut self, transpose: Transpose) -> Result<usize, Error> {
        let systems =
            self.space.agree(self.systems.as_mut().map_err(|refused| Error::from(*refused)))?;
        let ranks = self.space.communicator().size();
        let is_alike = ranks == 1 || self.space.alike(transpose) == ranks;
        Error::unless(is_alike, "all processes must ask for the same transposition")?;
        let conjugate = T::COMPLEX && transpose == Transpose::Conjugate;
        let known = &mut self.transposes[usize::from(conjugate)];
        if let Some(index) = if transpose == Transpose::None { Some(0) } else { *known } {
            return Ok(index);
        }
        let other = systems[0].transposed(&self.options, conjugate)?;
        let index = other.as_ref().map_or(0, |_| systems.len());
        systems.extend(other);
        Ok(*known.insert(index))
    }

    /// Solves for several right-hand sides on one set-up, and with complete factors for several in each pass.
    /// Their time limits count from this call.
    ///
    /// Goals that name the same checkpoint each get a part of its file, and nothing is written
    /// unless all the parts are theirs.
    pub fn solve_each(&mut self, mut goals: Vec<Goal<'_, T>>) -> Result<Vec<Solution<T>>, Error> {
        let started = Instant::now();
        let files: Vec<_> = goals.iter().map(|goal| goal.watchers.checkpoint.clone()).collect();
        let mut warnings = vec![None; goals.len()];
        for (k, goal) in goals.iter_mut().enumerate() {
            let Some(file) = &mut goal.watchers.checkpoint else { continue };
            let shares = |other: &&Option<_>| (*other).as_ref().is_some_and(|it| file.is_at(it));
            let (before, all) = (files[..k].iter().filter(shares), files.iter().filter(shares));
            *file = file.column(before.count(), all.count());
            if file.is_shared() {
                let (index, space) = (self.system_for(goal.transpose)?, &self.space);
                let systems = self.systems.as_mut().map_err(|refused| *refused)?;
                let a = space.agree(systems[index].matrix())?;
                space.agree(Error::unless_length(
                    "the right-hand side",
                    a.block().rows(),
                    goal.b.len(),
                ))?;
                let system = SystemDigest::of(a, goal.b);
                if let Loaded::<T>::SetAside { warning } =
                    checkpoint::load(file, &system, space, a.row_range())?
                {
                    warnings[k] = Some(warning);
                }
            }
        }
        let columns = Vec::from_iter(goals.iter().map(|goal| goal.b));
        let are_alike = goals
            .iter()
            .all(|it| (it.transpose, it.b.len()) == (goals[0].transpose, goals[0].b.len()));
        let mut solutions = Vec::with_capacity(goals.len());
        for (goal, warning) in goals.into_iter().zip(warnings) {
            let mut goal = Goal {
                later: if are_alike { &columns[solutions.len() + 1..] } else { &[] },
                ..goal
            };
            let limit = &mut goal.watchers.time_limit;
            *limit = limit.map(|limit| limit.saturating_sub(started.elapsed()));
            let mut solution = self.solve(goal)?;
            solution.report.warnings.extend(warning);
            solutions.push(solution);
        }
        Ok(solutions)
    }
}

impl<T: Scalar> fmt::Debug for Prepared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").field("options", &self.options).finish_non_exhaustive()
    }
}
