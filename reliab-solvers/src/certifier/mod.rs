//! The reliable bookkeeping that every solver shares, and the only source of "converged".

mod certificate;
mod cores;
mod correction;
mod equations;
mod hardware;
mod iterate;
mod nonlinear;
mod verdict;

use std::borrow::Cow;
use std::fmt;
use std::time::Instant;

use reliab_core::protect::Digest;
use reliab_core::{Reliable, Vector};
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::{Apply, Operator, Scalar, Space};

pub(crate) use correction::{Correction, Purpose, Terms};
use hardware::Hardware;
use iterate::Iterate;
pub(crate) use verdict::Findings;

use crate::checkpoint::{self, Loaded, SystemDigest};
use crate::monitor::{Footprint, Log, Monitor};
use crate::{Error, Goal, Status, Transpose};

/// Holds a solve's iterate, recomputes its residual, remembers the best one, and writes the report.
///
/// A method of your own gets the library's guarantee for the residual by being written around one:
/// move [`x_mut`](Self::x_mut), call [`certify`](Self::certify), and end with [`finish`](Self::finish).
///
/// Unless the goal turns [protection](Goal::protect) off, it seals `b` and the best iterate, and
/// certifies nothing for a matrix that has changed since [`new`](Self::new).
pub struct Certifier<'a, T: Scalar> {
    iterate: Iterate<'a, T>,
    /// That of `A x = b`, while `iterate` is that of a correction.
    suspended: Option<(Iterate<'a, T>, Terms)>,
    /// Until it has been certified.
    guess: Option<Option<&'a [T]>>,
    pub(crate) null_space: &'a [&'a [T]],
    /// The right-hand sides that the same call will solve for next.
    pub(crate) later: &'a [&'a [T]],
    pub(crate) monitor: Monitor<'a, T>,
    pub(crate) findings: Findings,
    hardware: Hardware,
}

impl<'a, T: Scalar> Certifier<'a, T> {
    /// Checks the input, and certifies the first guess.
    pub fn new<A: Operator<T>>(
        a: &Reliable<A>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Self, Error> {
        let this = Self::for_operator(a, goal.into())?;
        let unmeasured = this.findings.accuracy.is_none();
        Error::unless(unmeasured, "this method cannot measure the error: set no accuracy")?;
        Ok(this)
    }

    /// [`new`](Self::new) for a method that can measure the error.
    pub(crate) fn for_operator<A: Operator<T>>(
        a: &Reliable<A>,
        goal: Goal<'a, T>,
    ) -> Result<Self, Error> {
        let digest = goal.protect.then(|| Digest::of(&**a));
        let served = goal.watchers.checkpoint.is_none() && goal.null_space.is_empty();
        let is_plain = goal.transpose == Transpose::None;
        a.space().agree(
            Error::unless(served, "only `Solver` takes a checkpoint or a null space").and(
                Error::unless(is_plain, "a transposed solve needs the entries of the matrix, and no preconditioner of the caller's"),
            ),
        )?;
        let mut this = Self::open(a, digest, goal, false)?;
        this.agree(|| Ok(a.validate()?))?;
        this.begin(a)?;
        Ok(this)
    }

    /// Checks the input without reading the entries of `a`. With their `digest` it is protected. If
    /// it `measures`, the error counts although the goal names no accuracy.
    pub(crate) fn open<A: Operator<T>>(
        a: &Reliable<A>,
        digest: Option<Digest>,
        mut goal: Goal<'a, T>,
        measures: bool,
    ) -> Result<Self, Error> {
        let space = a.space();
        let first_row = space.starts(a.shape().0)[space.communicator().rank()];
        space.agree(check_input(a, &goal, first_row))?;
        goal.check_alike(&space, digest.is_some())?;
        let mut monitor = Monitor::new(space.clone(), std::mem::take(&mut goal.watchers));
        let iterate = Iterate::new(&space, Cow::Borrowed(goal.b), goal.tolerances(), digest)?;
        monitor.log = Log::new(iterate.relative(iterate.b_norm));
        monitor.note_memory(|footprint| *footprint = Footprint::of_matrix(&**a));
        // With no target the iterations are simply to be run, and with one of ‖b‖ any x will do.
        let usual = (measures && goal.tolerances() != [0.0; 2])
            .then(|| iterate.relative(iterate.target()).max(goal.tolerances()[0]))
            .filter(|&tolerance| tolerance < 1.0)
            .map(|tolerance| tolerance.max(T::EPSILON.powf(1.5)).sqrt());
        let findings = Findings {
            accuracy: goal.accuracy.or(usual).filter(|accuracy| accuracy.is_finite()),
            named_tolerance: goal.rtol.or(goal.atol).is_some(),
            ..Findings::default()
        };
        let (guess, null_space, later) = (Some(goal.guess), goal.null_space, goal.later);
        let hardware = Hardware::default();
        Ok(Self { iterate, suspended: None, guess, null_space, later, monitor, findings, hardware })
    }

    /// Certifies the first guess. After that it goes back to the best iterate, and trusts nothing
    /// that was computed from `a` before.
    pub(crate) fn begin<A: Operator<T>>(&mut self, a: &Reliable<A>) -> Result<(), Error> {
        self.end_correction();
        self.monitor.halted = self.monitor.halted.filter(|&status| status != Status::Corrupted);
        self.monitor.check_clock();
        (self.findings.diagnosis, self.findings.error_estimate) = (None, None);
        self.iterate.tolerances.iter_mut().for_each(|copy| copy[2] = 0.0);
        self.inspect_at_start(a);
        match self.guess {
            None => self.recall(a),
            Some(guess) if self.space().any(guess.is_some()) && self.b_norm() > 0.0 => {
                guess.inspect(|guess| self.iterate.x.copy_from_slice(guess));
                self.iterate.best_norm = f64::INFINITY;
                let finite = self.certify(a).is_finite();
                self.monitor.check_operator(a)?;
                Error::unless(finite, "the residual of the first guess overflows")?;
            }
            Some(_) if self.b_norm() <= self.target() => _ = self.certify(a),
            Some(_) => self.iterate.r.copy_from_slice(self.iterate.b.unchecked()),
        }
        self.guess = None;
        Ok(())
    }

    /// Takes the iterate from the goal's checkpoint if it has one, and saves progress from now on.
    pub(crate) fn resume(&mut self, share: RowBlock<'_, T>) -> Result<(), Error> {
        let (Some(file), None) = (self.monitor.watchers.checkpoint.clone(), self.monitor.saved)
        else {
            return Ok(());
        };
        let (a, system) = (Reliable::from_ref(&share), SystemDigest::of(share, self.b()));
        // A system that is named after its damage would be refused ever after.
        self.scrub(a);
        if self.monitor.halted == Some(Status::Corrupted) {
            return Ok(());
        }
        match checkpoint::load(&file, &system, self.space(), share.row_range())? {
            Loaded::Absent => {}
            Loaded::SetAside { warning } => self.monitor.warn(warning),
            Loaded::Resumed { x, mended, .. } => {
                self.iterate.x.copy_from_slice(&x);
                self.findings.resumed = true;
                if !self.certify(a).is_finite() || self.converged() {
                    self.rewind(a);
                }
                if mended {
                    self.monitor.warn("the checkpoint was damaged, and has been mended".into());
                }
            }
        }
        self.monitor.saved = Some((system, Instant::now()));
        Ok(())
    }

    /// The processes that share the vectors.
    pub fn space(&self) -> &Space {
        &self.monitor.space
    }

    /// The residual norm that meets the tolerance.
    pub fn target(&self) -> f64 {
        self.iterate.target()
    }

    /// The current iterate.
    pub fn x(&self) -> &Reliable<Vector<T>> {
        &self.iterate.x
    }

    /// The current iterate, to be moved. The move counts once it has been certified.
    pub fn x_mut(&mut self) -> &mut Reliable<[T]> {
        &mut self.iterate.x[..]
    }

    /// `b − Ax` as it was last certified.
    pub fn residual(&self) -> &Reliable<Vector<T>> {
        &self.iterate.r
    }

    /// `‖b − Ax‖` as it was last certified.
    pub fn residual_norm(&self) -> f64 {
        self.iterate.r_norm
    }

    /// The smallest certified `‖b − Ax‖`.
    pub fn best_norm(&self) -> f64 {
        self.iterate.best_norm
    }

    /// Whether some certified iterate meets the tolerance.
    pub fn converged(&self) -> bool {
        self.iterate.converged()
    }

    pub(crate) fn b(&self) -> &Reliable<[T]> {
        Reliable::from_ref(&**self.iterate.b.unchecked())
    }

    /// The [`later`](Self::later) right-hand sides, while the residual is still this solve's own `b`.
    pub(crate) fn waiting(&self) -> Option<&'a [&'a [T]]> {
        let is_fresh = self.outer_iterations() == 0 && self.residual_norm() == self.b_norm();
        (self.suspended.is_none() && is_fresh).then_some(self.later)
    }

    pub(crate) fn residual_and_monitor(&mut self) -> (&[T], &mut Monitor<'a, T>) {
        (&self.iterate.r, &mut self.monitor)
    }

    pub(crate) fn b_norm(&self) -> f64 {
        self.iterate.b_norm
    }

    /// Runs `work`, which must not communicate, and fails on every process if it fails on any.
    pub(crate) fn agree<R>(&self, work: impl FnOnce() -> Result<R, Error>) -> Result<R, Error> {
        self.space().agree(work())
    }

    /// Counts inner steps.
    pub fn count_steps(&mut self, steps: usize) {
        self.monitor.log.inner_iterations += steps;
    }

    /// The outer iterations that have been recorded.
    pub fn outer_iterations(&self) -> usize {
        self.monitor.log.residuals.len() - 1
    }

    /// Records an outer iteration with the method's `estimate` of `‖b − Ax‖`, which a
    /// [`certify`](Self::certify) that follows replaces. Gives a reason to stop, if the observer or
    /// the clock of any process has one, or the matrix has been found damaged.
    #[must_use]
    pub fn record(&mut self, estimate: f64) -> Option<Status> {
        self.record_ahead(estimate, &mut |_| {})
    }

    /// Runs `trials` as one outer iteration, which may certify any number of iterates, and
    /// [records](Self::record) the last.
    #[must_use]
    pub fn iteration(&mut self, trials: impl FnOnce(&mut Self)) -> Option<Status> {
        let earlier = self.outer_iterations();
        let entry = self.monitor.log.residuals[earlier];
        trials(self);
        self.monitor.log.residuals[earlier] = entry;
        self.record(self.residual_norm())
    }

    /// Runs `work`, and counts its time as set-up.
    pub fn set_up<R>(&mut self, work: impl FnOnce() -> R) -> R {
        self.monitor.set_up(work)
    }

    /// Recomputes `r = b − Ax` and gives its norm, which is infinite if `x` or `r` is not finite.
    /// The certificate is for `a`, so always give the matrix that [`new`](Self::new) was given.
    pub fn certify<A: Operator<T>>(&mut self, a: &Reliable<A>) -> f64 {
        let accepted = self.examine(a);
        self.remember(accepted, false)
    }

    /// [`certify`](Self::certify), for an iterate that is better than the best by another measure
    /// than its residual norm.
    pub(crate) fn prefer<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        let accepted = self.examine(a);
        self.remember(accepted, self.residual_norm().is_finite());
    }

    /// Goes back to the best iterate, if the one that was last certified is worse.
    pub fn rewind<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        if self.residual_norm() > self.best_norm() {
            self.recall(a);
        }
    }

    /// Goes back to the best iterate, and certifies it anew. If it is lost, that is zero.
    pub(crate) fn recall<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        self.iterate.restore();
        let accepted = self.examine(a);
        if self.residual_norm().is_finite() && (accepted.is_some() || !self.converged()) {
            self.remember(accepted, true);
        }
    }

    /// Makes the iterate that was last certified the one to return, even if a better one was seen.
    pub(crate) fn keep_last(&mut self) {
        if self.residual_norm().is_finite() && !self.converged() {
            self.iterate.keep(&self.monitor.space, None);
        }
    }

    /// Enters the current iterate in the records, and gives its residual norm.
    fn remember(&mut self, accepted: Option<Digest>, regardless: bool) -> f64 {
        if regardless || self.iterate.is_best(accepted) {
            self.iterate.keep(&self.monitor.space, accepted);
        }
        let (norm, relative) = (self.residual_norm(), self.relative(self.residual_norm()));
        if let Some(last) = self.monitor.log.residuals.last_mut().filter(|_| norm.is_finite()) {
            *last = relative;
        }
        norm
    }
}

fn check_input<T: Scalar, A: Operator<T>>(
    a: &Reliable<A>,
    goal: &Goal<'_, T>,
    first_row: usize,
) -> Result<(), Error> {
    for tolerance in goal.tolerances() {
        Error::unless(
            tolerance.is_finite() && tolerance >= 0.0,
            "a tolerance must be finite and not negative",
        )?;
    }
    Error::unless(
        goal.accuracy.is_none_or(|accuracy| accuracy >= T::EPSILON),
        "the accuracy must be above the rounding of the scalar",
    )?;
    let (rows, columns) = a.shape();
    if rows != columns {
        return Err(reliab_linalg::Error::NotSquare { rows, columns }.into());
    }
    let guess = goal.guess.map(|guess| ("the first guess", guess));
    let null_space = goal.null_space.iter().map(|&vector| ("a null vector", vector));
    for (what, vector) in
        [("the right-hand side", goal.b)].into_iter().chain(guess).chain(null_space)
    {
        Error::unless_length(what, rows, vector.len())?;
        if let Some(row) = vector.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::NotFinite { what, row: first_row + row });
        }
    }
    Ok(())
}

impl<T: Scalar> fmt::Debug for Certifier<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Certifier").field("best_norm", &self.best_norm()).finish_non_exhaustive()
    }
}
