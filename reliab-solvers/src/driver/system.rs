//! A matrix, which is kept sealed and is mended when a solve finds it damaged, and the driver that solves with it.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use reliab_core::memory::recycling;
use reliab_core::protect::{Attempt, Failures, panic_message, persist};
use reliab_core::store::StoreError;
use reliab_core::{OutOfMemory, Protected, Reliable};
use reliab_linalg::distributed::{HeldCsr, RowBlock};
use reliab_linalg::{Operator, Scalar};

use super::solve::Driver;
use crate::{Certifier, Error, Goal, Solution, Solver, Status};

/// All ranks call its methods together.
pub(super) struct SealedSystem<'a, T: Scalar> {
    pub(super) a: Protected<HeldCsr<'a, T>>,
    /// Whether the caller has lent it.
    lent: bool,
    /// The time that sealing it took, until a report has counted that.
    sealing: Duration,
    /// Whether it is the transpose of the caller's matrix, and whether it is the conjugate.
    pub(super) mirror: [bool; 2],
    pub(super) driver: Driver<T>,
}

impl<'a, T: Scalar> SealedSystem<'a, T> {
    pub(super) fn new(options: &Solver, a: HeldCsr<'a, T>) -> Result<Self, OutOfMemory> {
        let (started, lent) = (Instant::now(), a.is_borrowed());
        let a = Protected::sealed_if(!options.unprotected, a)?;
        Ok(Self {
            a,
            lent,
            sealing: started.elapsed(),
            mirror: [false; 2],
            driver: Driver::new(options),
        })
    }

    /// The matrix, checked and mended. This alone does not communicate.
    pub(super) fn matrix(&mut self) -> Result<RowBlock<'_, T>, Error> {
        self.a.mend()?;
        Ok(self.a.unchecked().share())
    }

    /// That of `Aᵀ` or `Aᴴ`, unless it is this one. The copy is bare until it is sealed, so it stands only if
    /// another has the same entries, and A is intact after both.
    pub(super) fn transposed(
        &mut self,
        options: &Solver,
        conjugate: bool,
    ) -> Result<Option<Self>, Error> {
        let (started, space) = (Instant::now(), self.a.unchecked().share().space());
        let mut attempt = || {
            let a = space.agree(self.matrix())?;
            space.agree(a.block().square_size().and_then(|_| a.validate()))?;
            let copy = a.transposed(conjugate)?;
            let is_same = space.all(a.same_entries(copy.share()));
            let system = space.agree(Self::new(options, copy.into()).map_err(Error::from))?;
            let mut is_sound = true;
            if system.a.sealed_digest().is_some() {
                is_sound =
                    system.a.unchecked().share().same_entries(a.transposed(conjugate)?.share());
                is_sound &= !space.agree(self.a.mend().map_err(Error::from))?;
            }
            let system = Self { sealing: started.elapsed(), mirror: [true, conjugate], ..system };
            Ok::<_, Error>(space.all(is_sound).then_some((!is_same).then_some(system)))
        };
        persist(|| attempt().transpose().into())?
    }

    #[inline(never)] // see `compiled`
    pub(super) fn solve(
        &mut self,
        options: &Solver,
        goal: Goal<'_, T>,
    ) -> Result<Solution<T>, Error> {
        let Self { a, lent, sealing, driver, .. } = self;
        let (share, digest) = (a.unchecked().share(), a.sealed_digest().filter(|_| goal.protect));
        let (space, measures) = (share.space(), options.safeguards.examines);
        options.check(&space, share.block().rows())?;
        let mut certifier = Certifier::open(Reliable::from_ref(&share), digest, goal, measures)?;
        certifier.monitor.backdate(std::mem::take(sealing));
        certifier.monitor.note_memory(|footprint| footprint.matrix_seal = a.overhead_bytes());
        let status = match digest {
            Some(_) => recycling(|| persevere(a, (options, driver), &mut certifier))?,
            None => recycling(|| attempt(share, driver, &mut certifier))?,
        };
        if digest.is_some() && space.any(*lent && !a.unchecked().is_borrowed()) {
            let warning =
                "the caller's A was damaged in memory and still is; the solve used a mended copy";
            certifier.monitor.warn(warning.into());
        }
        Ok(certifier.finish(status))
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
    if driver.is_new() {
        certifier.agree(|| Ok(share.validate()?))?;
    }
    certifier.begin(a)?;
    certifier.resume(share)?;
    let status = match certifier.monitor.halted {
        Some(status @ Status::Corrupted) => status,
        _ => driver.solve(share, certifier)?,
    };
    certifier.assess(a)?;
    Ok(status)
}
