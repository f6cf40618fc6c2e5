//! The reliable bookkeeping that every solver shares, and the only source of "converged".

mod nonlinear;

use std::fmt;
use std::time::{Duration, Instant};

use reliab_core::meter::{self, Tally};
use reliab_core::{Refreshable, Reliable, Vector};
use reliab_linalg::{Apply, Operator, Scalar, Space, VectorOps};

use crate::shared::Wishes;
use crate::{Error, Goal, Progress, Report, Solution, Status};

/// Holds a solve's iterate, recomputes its residual, remembers the best one, and writes the report.
///
/// A method of your own gets the library's guarantee by being written around one: move
/// [`x_mut`](Self::x_mut), call [`certify`](Self::certify), and end with [`finish`](Self::finish).
pub struct Certifier<'a, T: Scalar> {
    goal: Goal<'a, T>,
    space: Space,
    /// Whether some process has an observer or a time limit.
    watched: bool,
    b_norm: f64,
    x: Reliable<Vector<T>>,
    r: Reliable<Vector<T>>,
    r_norm: f64,
    best: Reliable<Vector<T>>,
    best_norm: f64,
    inner_iterations: usize,
    residual_history: Vec<f64>,
    fault_history: Vec<u64>,
    first_tally: Tally,
    started: Instant,
    setup: Duration,
}

impl<'a, T: Scalar> Certifier<'a, T> {
    /// Checks the input, and certifies the first guess.
    pub fn new<A: Operator<T>>(
        a: &Reliable<A>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Self, Error> {
        let (started, first_tally) = (Instant::now(), meter::read());
        let (goal, space) = (goal.into(), a.space());
        let first_row = space.starts(a.shape().0)[space.communicator().rank()];
        let size = space.agree(check_input(a, &goal, first_row))?;
        let wishes = Wishes::of(&space, &goal)?;
        let b_norm = *space.norm(Reliable::from_ref(goal.b));
        Error::unless(
            b_norm.is_finite(),
            "the norm of the right-hand side overflows: scale the system",
        )?;
        let zeros = || Vector::try_zeros(size).map(Reliable::new);
        let (x, r, best) = space.agree((|| Ok::<_, Error>((zeros()?, zeros()?, zeros()?)))())?;
        let mut this = Self {
            space,
            watched: wishes.watch,
            b_norm,
            x,
            r,
            r_norm: b_norm,
            best,
            best_norm: b_norm,
            inner_iterations: 0,
            residual_history: Vec::new(),
            fault_history: vec![0],
            first_tally,
            started,
            setup: Duration::ZERO,
            goal,
        };
        if wishes.guess && b_norm > 0.0 {
            if let Some(guess) = this.goal.guess {
                this.x.copy_from_slice(guess);
            }
            this.best_norm = f64::INFINITY;
            Error::unless(
                this.certify(a).is_finite(),
                "the residual of the first guess overflows",
            )?;
        } else {
            this.r.copy_from_slice(this.goal.b);
        }
        this.residual_history.push(this.relative(this.r_norm));
        Ok(this)
    }

    /// Runs `iterate` on `a` from the first guess, and reports.
    pub(crate) fn solve<A: Operator<T>>(
        a: &mut Refreshable<A>,
        goal: impl Into<Goal<'a, T>>,
        mut iterate: impl FnMut(&mut Refreshable<A>, &mut Self) -> Result<Status, Error>,
    ) -> Result<Solution<T>, Error> {
        let mut this = Self::new(a.try_get()?, goal)?;
        let status = iterate(a, &mut this)?;
        Ok(this.finish(status))
    }

    /// The processes that share the vectors.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The residual norm that meets the tolerance.
    pub fn target(&self) -> f64 {
        self.goal.atol.max(self.goal.rtol * self.b_norm)
    }

    /// The current iterate.
    pub fn x(&self) -> &Reliable<Vector<T>> {
        &self.x
    }

    /// The current iterate, to be moved. The move counts once it has been certified.
    pub fn x_mut(&mut self) -> &mut Reliable<[T]> {
        &mut self.x[..]
    }

    /// `b − Ax` as it was last certified.
    pub fn residual(&self) -> &Reliable<Vector<T>> {
        &self.r
    }

    /// `‖b − Ax‖` as it was last certified.
    pub fn residual_norm(&self) -> f64 {
        self.r_norm
    }

    /// The smallest certified `‖b − Ax‖`.
    pub fn best_norm(&self) -> f64 {
        self.best_norm
    }

    /// Whether some certified iterate meets the tolerance.
    pub fn converged(&self) -> bool {
        self.best_norm <= self.target()
    }

    /// Recomputes `r = b − Ax` and gives its norm, which is infinite if `x` or `r` is not finite.
    /// The certificate is for `a`, so always give the matrix that [`new`](Self::new) was given.
    pub fn certify<A: Operator<T>>(&mut self, a: &Reliable<A>) -> f64 {
        let b = Reliable::from_ref(self.goal.b);
        a.apply(&self.x, &mut self.r);
        self.subtract_from_b();

        // With a huge x, rounding alone can bring the plain residual under the tolerance.
        if self.r_norm <= self.target() && a.precise_residual(&self.x, b, &mut self.r) {
            let precise = *self.space.norm(&self.r);
            if precise.is_nan() {
                self.r_norm = f64::INFINITY;
            } else if precise > self.target() {
                self.r_norm = precise;
            }
        }
        self.remember()
    }

    /// Turns `r = Ax` into `b − Ax`, and takes its norm.
    fn subtract_from_b(&mut self) {
        let b = Reliable::from_ref(self.goal.b);
        let mut norms =
            Reliable::new([*self.r.combine_norm(-T::one(), [(T::one(), b)]), *self.x.norm()]);
        self.space.reduce::<_, T>(Reliable::from_mut(&mut []), &mut norms[..]);
        self.r_norm =
            if norms.iter().all(|norm| *norm.is_finite()) { *norms[0] } else { f64::INFINITY };
    }

    /// Enters the current iterate in the records, and gives its residual norm.
    fn remember(&mut self) -> f64 {
        if self.r_norm < self.best_norm {
            self.best.copy_from(&self.x);
            self.best_norm = self.r_norm;
        }
        let relative = self.relative(self.r_norm);
        if let Some(last) = self.residual_history.last_mut().filter(|_| self.r_norm.is_finite()) {
            *last = relative;
        }
        self.r_norm
    }

    /// Goes back to the best iterate, if the one that was last certified is worse.
    pub fn rewind<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        if self.r_norm > self.best_norm {
            self.x.copy_from(&self.best);
            self.certify(a);
        }
    }

    /// Counts inner steps.
    pub fn count_steps(&mut self, steps: usize) {
        self.inner_iterations += steps;
    }

    /// The outer iterations that have been recorded.
    pub fn outer_iterations(&self) -> usize {
        self.residual_history.len() - 1
    }

    /// Records an outer iteration with the method's `estimate` of `‖b − Ax‖`, which a
    /// [`certify`](Self::certify) that follows replaces. Gives a reason to stop, if the observer or
    /// the clock of any process has one.
    #[must_use]
    pub fn record(&mut self, estimate: f64) -> Option<Status> {
        self.record_ahead(estimate, &mut |_| {})
    }

    /// [`record`](Self::record) for a method that puts off moving `x`. If the observer wants the
    /// iterate, `catch_up` makes the move on a copy.
    #[must_use]
    pub(crate) fn record_ahead(
        &mut self,
        estimate: f64,
        catch_up: &mut dyn FnMut(&mut Reliable<[T]>),
    ) -> Option<Status> {
        let progress = Progress {
            outer_iterations: self.residual_history.len(),
            inner_iterations: self.inner_iterations,
            relative_residual: self.relative(estimate),
            faults_injected: meter::read().since(self.first_tally).faults_injected,
        };
        self.residual_history.push(progress.relative_residual);
        self.fault_history.push(progress.faults_injected);
        if !self.watched {
            return None;
        }
        let Goal { observer, shows_x, time_limit, .. } = &mut self.goal;
        let mut x = Vec::new();
        if *shows_x {
            x.extend_from_slice(&self.x);
            catch_up(Reliable::from_mut(&mut x[..]));
        }
        let stopped = observer.as_mut().is_some_and(|observer| observer(&progress, &x).is_break());
        let late = time_limit.is_some_and(|limit| self.started.elapsed() >= limit);
        let [stopped, late] = self.space.largest([stopped.into(), late.into()]);
        (stopped > 0.0).then_some(Status::Stopped).or((late > 0.0).then_some(Status::TimeLimit))
    }

    /// Runs `trials` as one outer iteration, which may certify any number of iterates, and
    /// [records](Self::record) the last.
    #[must_use]
    pub fn iteration(&mut self, trials: impl FnOnce(&mut Self)) -> Option<Status> {
        let earlier = self.outer_iterations();
        let entry = self.residual_history[earlier];
        trials(self);
        self.residual_history[earlier] = entry;
        self.record(self.r_norm)
    }

    /// Runs `work`, and counts its time as set-up.
    pub fn set_up<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let started = Instant::now();
        let result = work();
        self.setup += started.elapsed();
        result
    }

    /// Makes the iterate that was last certified the one to return, even if a better one was seen.
    pub(crate) fn keep_last(&mut self) {
        if self.r_norm.is_finite() && !self.converged() {
            self.best.copy_from(&self.x);
            self.best_norm = self.r_norm;
        }
    }

    /// The best certified iterate and its report. The status is `Converged` exactly if that iterate
    /// meets the tolerance, and otherwise `reason`.
    pub fn finish(self, reason: Status) -> Solution<T> {
        let status = match reason {
            _ if self.converged() => Status::Converged,
            Status::Converged => Status::Stagnated,
            other => other,
        };
        let mut report = Report {
            status,
            relative_residual: self.relative(self.best_norm),
            outer_iterations: self.outer_iterations(),
            inner_iterations: self.inner_iterations,
            residual_history: self.residual_history,
            fault_history: self.fault_history,
            tally: meter::read().since(self.first_tally),
            stages: Vec::new(),
            setup_seconds: self.setup.as_secs_f64(),
            solve_seconds: self.started.elapsed().saturating_sub(self.setup).as_secs_f64(),
        };
        report.pool(&self.space);
        Solution { x: self.best.into_inner(), report }
    }

    fn relative(&self, norm: f64) -> f64 {
        if self.b_norm > 0.0 { (norm / self.b_norm).min(f64::MAX) } else { norm }
    }
}

fn check_input<T: Scalar, A: Operator<T>>(
    a: &Reliable<A>,
    goal: &Goal<'_, T>,
    first_row: usize,
) -> Result<usize, Error> {
    for tolerance in [goal.rtol, goal.atol] {
        Error::unless(
            tolerance.is_finite() && tolerance >= 0.0,
            "a tolerance must be finite and not negative",
        )?;
    }
    let (rows, columns) = a.shape();
    if rows != columns {
        return Err(reliab_linalg::Error::NotSquare { rows, columns }.into());
    }
    for (what, vector) in [("the right-hand side", Some(goal.b)), ("the first guess", goal.guess)] {
        let Some(vector) = vector else { continue };
        Error::unless_length(what, rows, vector.len())?;
        if let Some(row) = vector.iter().position(|entry| !entry.is_finite()) {
            return Err(Error::NotFinite { what, row: first_row + row });
        }
    }
    a.validate()?;
    Ok(rows)
}

impl<T: Scalar> fmt::Debug for Certifier<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Certifier").field("best_norm", &self.best_norm).finish_non_exhaustive()
    }
}
