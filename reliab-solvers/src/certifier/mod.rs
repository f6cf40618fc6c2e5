//! The reliable bookkeeping that every solver shares, and the only source of "converged".

mod certificate;
mod footprint;
mod nonlinear;
mod progress;
mod rows;
mod verdict;

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use reliab_core::protect::{Digest, persist};
use reliab_core::{Protected, Refreshable, Reliable, Vector};
use reliab_linalg::{Apply, Operator, Scalar, Space, VectorOps};

pub(crate) use footprint::Footprint;
use progress::Log;
pub(crate) use rows::RowScales;
pub(crate) use verdict::Findings;

use crate::shared::Wishes;
use crate::{Error, Goal, Solution, Status};

/// Holds a solve's iterate, recomputes its residual, remembers the best one, and writes the report.
///
/// A method of your own gets the library's guarantee by being written around one: move
/// [`x_mut`](Self::x_mut), call [`certify`](Self::certify), and end with [`finish`](Self::finish).
///
/// Unless the goal turns [protection](Goal::protect) off, it seals `b` and the best iterate, and
/// certifies nothing for a matrix that has changed since [`new`](Self::new).
pub struct Certifier<'a, T: Scalar> {
    goal: Goal<'a, T>,
    space: Space,
    wishes: Wishes,
    /// That of the matrix, if the solve is protected.
    matrix: Option<Digest>,
    b: Protected<Cow<'a, [T]>>,
    b_norm: f64,
    /// Three copies of `[rtol, atol]`, which vote.
    tolerances: [[f64; 2]; 3],
    x: Reliable<Vector<T>>,
    r: Reliable<Vector<T>>,
    r_norm: f64,
    best: Protected<Vector<T>>,
    best_norm: f64,
    /// The digest of the iterate that a protected solve has accepted.
    accepted: Option<Digest>,
    /// Whether the first guess has been certified.
    begun: bool,
    /// An end that no iteration can avert. It is the same on all processes.
    halted: Option<Status>,
    log: Log,
    footprint: Cell<Footprint>,
    pub(crate) findings: Findings,
}

impl<'a, T: Scalar> Certifier<'a, T> {
    /// Checks the input, and certifies the first guess.
    pub fn new<A: Operator<T>>(
        a: &Reliable<A>,
        goal: impl Into<Goal<'a, T>>,
    ) -> Result<Self, Error> {
        let goal = goal.into();
        let digest = goal.protect.then(|| Digest::of(&**a));
        let served = goal.checkpoint.is_none() && goal.null_space.is_empty();
        a.space()
            .agree(Error::unless(served, "only `Solver` takes a checkpoint or a null space"))?;
        let mut this = Self::open(a, digest, goal)?;
        this.begin(a)?;
        Ok(this)
    }

    /// [`new`](Self::new) without reading the entries of `a`. With their `digest` it is protected.
    pub(crate) fn open<A: Operator<T>>(
        a: &Reliable<A>,
        digest: Option<Digest>,
        goal: Goal<'a, T>,
    ) -> Result<Self, Error> {
        let (log, space, protect) = (Log::new(), a.space(), digest.is_some());
        let b = Protected::sealed_if(protect, Cow::Borrowed(goal.b));
        let first_row = space.starts(a.shape().0)[space.communicator().rank()];
        let zeros = || Vector::try_zeros(goal.b.len());
        let (b, x, r, best) = space.agree((|| {
            check_input(a, &goal, first_row)?;
            Ok::<_, Error>((b?, zeros()?, zeros()?, Protected::sealed_if(protect, zeros()?)?))
        })())?;
        let wishes = Wishes::of(&space, &goal, protect)?;
        let b_norm = *space.norm(Reliable::from_ref(goal.b));
        Error::unless(
            b_norm.is_finite(),
            "the norm of the right-hand side overflows: scale the system",
        )?;
        let mut this = Self {
            space,
            wishes,
            matrix: digest,
            b,
            b_norm,
            tolerances: [[goal.rtol, goal.atol]; 3],
            x: Reliable::new(x),
            r: Reliable::new(r),
            r_norm: b_norm,
            best,
            best_norm: b_norm,
            accepted: None,
            begun: false,
            halted: None,
            log,
            footprint: Cell::new(Footprint::of_matrix(&**a)),
            findings: Findings::default(),
            goal,
        };
        this.log.residuals.push(this.relative(b_norm));
        Ok(this)
    }

    /// Certifies the first guess. After that it goes back to the best iterate, and trusts nothing
    /// that was computed from `a` before.
    pub(crate) fn begin<A: Operator<T>>(&mut self, a: &Reliable<A>) -> Result<(), Error> {
        self.space.agree(a.validate().map_err(Error::from))?;
        self.halted = self.halted.filter(|&status| status != Status::Corrupted);
        if self.begun {
            self.recall(a);
        } else if self.wishes.guess && self.b_norm > 0.0 {
            if let Some(guess) = self.goal.guess {
                self.x.copy_from_slice(guess);
            }
            self.best_norm = f64::INFINITY;
            let finite = self.certify(a).is_finite();
            self.hear(a)?;
            Error::unless(finite, "the residual of the first guess overflows")?;
        } else if self.b_norm <= self.target() {
            self.certify(a);
        } else {
            self.r.copy_from_slice(self.b.unchecked());
        }
        self.begun = true;
        Ok(())
    }

    /// Runs `iterate` on `a` from the first guess, and again if `a` had to be restored, and reports.
    pub(crate) fn solve<A: Operator<T>>(
        a: &mut Refreshable<A>,
        goal: impl Into<Goal<'a, T>>,
        mut iterate: impl FnMut(&mut Refreshable<A>, &mut Self) -> Result<Status, Error>,
    ) -> Result<Solution<T>, Error> {
        let mut this = Self::new(a.try_get()?, goal)?;
        this.note_memory(|footprint| footprint.matrix = 0);
        let mut is_first = true;
        let mut attempt = || {
            if !std::mem::take(&mut is_first) {
                this.begin(a.get())?;
            }
            let status = iterate(a, &mut this)?;
            this.assess(this.agree(|| Ok(a.try_get()?))?)?;
            let mut restored = || a.check().is_ok_and(|a| Some(Digest::of(&**a)) == this.matrix);
            let again = this.halted == Some(Status::Corrupted) && this.space.all(restored());
            Ok::<_, Error>((!again).then_some(status))
        };
        let status = persist(|| attempt().transpose().into()).unwrap_or(Ok(Status::Corrupted))?;
        Ok(this.finish(status))
    }

    /// The processes that share the vectors.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The residual norm that meets the tolerance.
    pub fn target(&self) -> f64 {
        let [first, second, third] = self.tolerances;
        let [rtol, atol] = if first == second { first } else { third };
        atol.max(rtol * self.b_norm)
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
        self.best_norm <= self.target() && self.accepted == self.best.sealed_digest()
    }

    pub(crate) fn goal(&self) -> &Goal<'a, T> {
        &self.goal
    }

    pub(crate) fn b(&self) -> &Reliable<[T]> {
        Reliable::from_ref(&**self.b.unchecked())
    }

    pub(crate) fn b_norm(&self) -> f64 {
        self.b_norm
    }

    pub(crate) fn halted(&self) -> Option<Status> {
        self.halted
    }

    pub(crate) fn halt(&mut self, status: Status) {
        self.halted = Some(status);
    }

    /// Fails on all processes if a product with `a` has failed on any.
    pub(crate) fn hear<A: Operator<T>>(&self, a: &Reliable<A>) -> Result<(), Error> {
        self.agree(|| Error::of_operator(&**a))
    }

    /// Recomputes `r = b − Ax` and gives its norm, which is infinite if `x` or `r` is not finite.
    /// The certificate is for `a`, so always give the matrix that [`new`](Self::new) was given.
    pub fn certify<A: Operator<T>>(&mut self, a: &Reliable<A>) -> f64 {
        let accepted = self.examine(a);
        self.remember(accepted, false)
    }

    /// [`certify`](Self::certify), for an iterate that is better than the best by another measure
    /// than its residual norm. It takes the best one's place unless that would undo convergence.
    pub(crate) fn prefer<A: Operator<T>>(&mut self, a: &Reliable<A>) -> bool {
        let accepted = self.examine(a);
        let passes = self.r_norm <= self.target() && accepted.is_some() == self.matrix.is_some();
        let taken = passes || (!self.converged() && self.r_norm.is_finite());
        if taken {
            self.remember(accepted, true);
        }
        taken
    }

    /// Turns `r = Ax` into `b − Ax`, and takes its norm.
    fn subtract_from_b(&mut self) {
        let b = Reliable::from_ref(&**self.b.unchecked());
        let mut norms =
            Reliable::new([*self.r.combine_norm(-T::one(), [(T::one(), b)]), *self.x.norm()]);
        self.space.reduce::<_, T>(Reliable::from_mut(&mut []), &mut norms[..]);
        self.r_norm =
            if norms.iter().all(|norm| *norm.is_finite()) { *norms[0] } else { f64::INFINITY };
    }

    /// Enters the current iterate in the records, and gives its residual norm.
    fn remember(&mut self, accepted: Option<Digest>, regardless: bool) -> f64 {
        let better = match (self.converged(), accepted) {
            (false, Some(_)) => true,
            (true, None) if self.matrix.is_some() => false,
            _ => self.r_norm < self.best_norm,
        };
        if better || regardless {
            self.keep(accepted);
        }
        let relative = self.relative(self.r_norm);
        if let Some(last) = self.log.residuals.last_mut().filter(|_| self.r_norm.is_finite()) {
            *last = relative;
        }
        self.r_norm
    }

    /// Makes the current iterate the best.
    fn keep(&mut self, accepted: Option<Digest>) {
        self.best.overwrite(|best| best.copy_from_slice(&self.x));
        let intact = accepted.is_some() && self.space.all(accepted == self.best.sealed_digest());
        (self.best_norm, self.accepted) = (self.r_norm, accepted.filter(|_| intact));
        self.findings.backward_error = None;
    }

    /// Goes back to the best iterate, if the one that was last certified is worse.
    pub fn rewind<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        if self.r_norm > self.best_norm {
            self.recall(a);
        }
    }

    /// Goes back to the best iterate, and certifies it anew. If it is lost, that is zero.
    pub(crate) fn recall<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        match self.best.mend() {
            Ok(_) => self.x.copy_from_slice(self.best.unchecked()),
            Err(_) => self.x.fill(T::zero()),
        }
        let accepted = self.examine(a);
        if self.r_norm.is_finite() && (accepted.is_some() || !self.converged()) {
            self.remember(accepted, true);
        }
    }

    /// Makes the iterate that was last certified the one to return, even if a better one was seen.
    pub(crate) fn keep_last(&mut self) {
        if self.r_norm.is_finite() && !self.converged() {
            self.keep(None);
        }
    }

    fn relative(&self, norm: f64) -> f64 {
        if self.b_norm > 0.0 { (norm / self.b_norm).min(f64::MAX) } else { norm }
    }
}

fn check_input<T: Scalar, A: Operator<T>>(
    a: &Reliable<A>,
    goal: &Goal<'_, T>,
    first_row: usize,
) -> Result<(), Error> {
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
        f.debug_struct("Certifier").field("best_norm", &self.best_norm).finish_non_exhaustive()
    }
}
