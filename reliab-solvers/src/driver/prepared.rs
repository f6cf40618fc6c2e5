//! A solver with its matrix, which it keeps sealed, and mends when a solve finds it damaged.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use reliab_core::protect::{Attempt, Digest, Failures, panic_message, persist};
use reliab_core::store::StoreError;
use reliab_core::{OutOfMemory, Protected, Reliable};
use reliab_linalg::distributed::{HeldCsr, RowBlock};
use reliab_linalg::{Operator, Scalar, Space};

use super::solve::Driver;
use crate::checkpoint::{self, Loaded, SystemDigest};
use crate::{Certifier, Error, Goal, Solution, Solver, Status};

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
    /// An error if there was no memory for its seal.
    a: Result<Protected<HeldCsr<'a, T>>, OutOfMemory>,
    /// Whether the caller has lent it.
    lent: bool,
    space: Space,
    /// The time that sealing it took, until a report has counted that.
    sealing: Duration,
    options: Solver,
    driver: Driver<T>,
}

impl<'a, T: Scalar> Prepared<'a, T> {
    pub(super) fn new(options: Solver, a: HeldCsr<'a, T>) -> Self {
        let (started, lent, space) = (Instant::now(), a.is_borrowed(), a.share().space());
        let a = Protected::sealed_if(!options.unprotected, a);
        Self { a, lent, space, sealing: started.elapsed(), driver: Driver::new(&options), options }
    }

    /// The digest of the matrix as it was sealed, unless protection is off.
    pub fn digest(&self) -> Option<Digest> {
        self.a.as_ref().ok()?.sealed_digest()
    }

    /// The matrix, checked and mended.
    pub fn matrix(&mut self) -> Result<RowBlock<'_, T>, Error> {
        let a = self.a.as_mut().map_err(|refused| *refused)?;
        a.mend()?;
        Ok(a.unchecked().share())
    }

    /// Takes a matrix with the same pattern and new values, owned or as a [`RowBlock`]. The next solve
    /// builds the last one's kind of preconditioner anew, with the same ordering. All ranks call
    /// this together, and after an error the old matrix stays.
    pub fn set_matrix(&mut self, a: impl Into<HeldCsr<'a, T>>) -> Result<(), Error> {
        let (started, a, space) = (Instant::now(), a.into(), self.space.clone());
        let (lent, sealed) = (a.is_borrowed(), Protected::sealed_if(!self.options.unprotected, a));
        let sealed = space.agree(sealed.map_err(Error::from).and_then(|new| {
            let same = self.matrix()?.same_pattern(new.unchecked().share());
            Error::unless(same, "the new matrix must store the same entries as the old one")?;
            new.unchecked().share().validate()?;
            Ok(new)
        }))?;
        (self.a, self.lent, self.sealing) = (Ok(sealed), lent, started.elapsed());
        self.driver.forget_values();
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
        let a = self.space.agree(self.a.as_mut().map_err(|refused| Error::from(*refused)))?;
        self.options.check(&self.space, a.unchecked().share().block().rows())?;
        let digest = a.sealed_digest().filter(|_| goal.protect);
        let (share, measures) = (a.unchecked().share(), self.options.safeguards.examines);
        let mut certifier = Certifier::open(Reliable::from_ref(&share), digest, goal, measures)?;
        certifier.monitor.backdate(std::mem::take(&mut self.sealing));
        certifier.monitor.note_memory(|footprint| footprint.matrix_seal = a.overhead_bytes());
        let status = match digest {
            Some(_) => persevere(a, (&self.options, &mut self.driver), &mut certifier)?,
            None => attempt(a.unchecked().share(), &mut self.driver, &mut certifier)?,
        };
        if digest.is_some() && self.space.any(self.lent && !a.unchecked().is_borrowed()) {
            let warning =
                "the caller's A was damaged in memory and still is; the solve used a mended copy";
            certifier.monitor.warn(warning.into());
        }
        Ok(certifier.finish(status))
    }

    /// Solves for several right-hand sides on one set-up. Their time limits count from this call.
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
                let space = self.space.clone();
                let a = space.agree(self.matrix())?;
                space.agree(Error::unless_length(
                    "the right-hand side",
                    a.block().rows(),
                    goal.b.len(),
                ))?;
                let system = SystemDigest::of(a, goal.b);
                if let Loaded::<T>::SetAside { warning } =
                    checkpoint::load(file, &system, &space, a.row_range())?
                {
                    warnings[k] = Some(warning);
                }
            }
        }
        let solve = |(mut goal, warning): (Goal<'_, T>, Option<String>)| {
            let limit = &mut goal.watchers.time_limit;
            *limit = limit.map(|limit| limit.saturating_sub(started.elapsed()));
            let mut solution = self.solve(goal)?;
            solution.report.warnings.extend(warning);
            Ok(solution)
        };
        goals.into_iter().zip(warnings).map(solve).collect()
    }
}

/// Attempts the solve until it comes to an end that no damage explains.
fn persevere<T: Scalar>(
    a: &mut Protected<HeldCsr<'_, T>>,
    (options, driver): (&Solver, &mut Driver<T>),
    certifier: &mut Certifier<'_, T>,
) -> Result<Status, Error> {
    let (space, mut panics) = (certifier.space().clone(), Failures::default());
    let end = persist(|| {
        let outcome =
            catch_unwind(AssertUnwindSafe(|| attempt(a.unchecked().share(), driver, certifier)));
        let halted = certifier.monitor.halted == Some(Status::Corrupted);
        let outcome = match outcome {
            Ok(Ok(status)) if !halted && !certifier.may_blame_hardware() => {
                return Attempt::Stands(Ok(status));
            }
            // The other ranks would wait for one that has left a collective call.
            Err(panic) if certifier.monitor.calling_out || space.communicator().size() > 1 => {
                resume_unwind(panic)
            }
            other => other,
        };
        let mended = a.mend();
        let tier_two = matches!(
            outcome,
            Ok(Err(Error::Store(StoreError::Corrupt { .. } | StoreError::Damaged(_))))
        ) && options.store_folder.is_none();
        let [lost, struck] =
            space.largest([mended.is_err(), mended == Ok(true) || tier_two].map(f64::from));
        match outcome {
            _ if lost > 0.0 => return Attempt::Stands(Ok(Status::Corrupted)),
            _ if struck > 0.0 => {}
            Ok(Err(error)) => return Attempt::Stands(Err(error)),
            // It may come from an index that was struck while a preconditioner was built.
            Err(panic) if panics.is_real(&panic_message(&*panic)) => resume_unwind(panic),
            _ => {}
        }
        // Whatever was built may have been built from the damage.
        *driver = Driver::new(options);
        Attempt::Spoilt
    });
    let status = end.unwrap_or(Ok(Status::Corrupted))?;
    if status == Status::Corrupted {
        certifier.end_correction();
        certifier.monitor.halted = Some(status);
    }
    Ok(status)
}

fn attempt<T: Scalar>(
    share: RowBlock<'_, T>,
    driver: &mut Driver<T>,
    certifier: &mut Certifier<'_, T>,
) -> Result<Status, Error> {
    let a = Reliable::from_ref(&share);
    certifier.begin(a)?;
    certifier.resume(share)?;
    let status = match certifier.monitor.halted {
        Some(status @ Status::Corrupted) => status,
        _ => driver.solve(share, certifier)?,
    };
    certifier.assess(a)?;
    Ok(status)
}

impl<T: Scalar> fmt::Debug for Prepared<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Prepared").field("options", &self.options).finish_non_exhaustive()
    }
}
