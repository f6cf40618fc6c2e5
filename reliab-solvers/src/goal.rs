//! What is asked of a solve, whatever the method.

use std::borrow::Cow;
use std::fmt;
use std::ops::ControlFlow;
use std::time::Duration;

use reliab_core::Vector;
use reliab_linalg::Scalar;

use crate::{Checkpoint, Transpose};

pub(crate) type Observer<'a, T> = Box<dyn FnMut(&Progress, &[T]) -> ControlFlow<()> + 'a>;

/// A right-hand side, with a first guess, a tolerance and an observer. A plain `&b` converts into
/// one with the defaults.
pub struct Goal<'a, T> {
    pub(crate) b: &'a [T],
    pub(crate) guess: Option<&'a [T]>,
    pub(crate) rtol: Option<f64>,
    pub(crate) atol: Option<f64>,
    pub(crate) accuracy: Option<f64>,
    pub(crate) protect: bool,
    pub(crate) transpose: Transpose,
    pub(crate) null_space: &'a [&'a [T]],
    /// The right-hand sides that the same call will solve for next, with the same matrix.
    pub(crate) later: &'a [&'a [T]],
    pub(crate) watchers: Watchers<'a, T>,
}

/// The part of a goal that looks on, and may end the solve.
#[derive(Default)]
pub(crate) struct Watchers<'a, T> {
    pub(crate) time_limit: Option<Duration>,
    pub(crate) observer: Option<Observer<'a, T>>,
    /// Whether the observer looks at the iterate.
    pub(crate) shows_x: bool,
    pub(crate) interrupt: Option<Box<dyn FnMut() -> bool + 'a>>,
    pub(crate) checkpoint: Option<Checkpoint>,
}

impl<T> Watchers<'_, T> {
    pub(crate) fn any(&self) -> bool {
        let calls = self.observer.is_some() || self.interrupt.is_some();
        calls || self.time_limit.is_some() || self.checkpoint.is_some()
    }
}

/// What an observer is told after each outer iteration.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Outer iterations so far.
    pub outer_iterations: usize,
    /// Inner steps so far.
    pub inner_iterations: usize,
    /// The method's estimate of `‖b − Ax‖ / ‖b‖`.
    pub relative_residual: f64,
    /// Faults injected so far, on this process.
    pub faults_injected: u64,
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { outer_iterations, relative_residual, faults_injected, .. } = self;
        write!(
            f,
            "outer {outer_iterations}, residual {relative_residual:.1e}, {faults_injected} faults"
        )
    }
}

impl<'a, T: Scalar> Goal<'a, T> {
    /// `‖b − Ax‖ ≤ 10⁻⁸ ‖b‖`, from `x = 0`. Where rounding allows no such residual, an `x` that is
    /// [accurate](Self::accuracy) will do.
    pub fn new(b: &'a [T]) -> Self {
        Self {
            b,
            guess: None,
            rtol: None,
            atol: None,
            accuracy: None,
            protect: true,
            transpose: Transpose::None,
            null_space: &[],
            later: &[],
            watchers: Watchers::default(),
        }
    }

    /// The relative and the absolute one.
    pub(crate) fn tolerances(&self) -> [f64; 2] {
        [self.rtol.unwrap_or(1e-8), self.atol.unwrap_or(0.0)]
    }

    /// Starts from `x0`.
    #[must_use]
    pub fn guess(mut self, x0: &'a [T]) -> Self {
        self.guess = Some(x0);
        self
    }

    /// Stops at `‖b − Ax‖ ≤ max(rtol·‖b‖, atol)`. With both 0 it runs to the iteration limit.
    #[must_use]
    pub fn rtol(mut self, rtol: f64) -> Self {
        self.rtol = Some(rtol);
        self
    }

    /// The absolute tolerance, 0 by default. See [`rtol`](Self::rtol).
    #[must_use]
    pub fn atol(mut self, atol: f64) -> Self {
        self.atol = Some(atol);
        self
    }

    /// The error that a converged `x` may have, as a share of each field's own size. With
    /// `f64::INFINITY` it is judged by its residual alone.
    ///
    /// For a [`Solver`](crate::Solver) the default is the root of the relative tolerance. Methods
    /// that take an operator of yours measure the error only if this is set, and against `‖x‖∞`.
    #[must_use]
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.accuracy = Some(accuracy);
        self
    }

    /// Has a [`Solver`](crate::Solver) solve with `Aᵀ` or `Aᴴ`, to which the rest of the goal then refers.
    /// Complete factors of A serve that too.
    #[must_use]
    pub fn transpose(mut self, transpose: Transpose) -> Self {
        self.transpose = transpose;
        self
    }

    /// Stops with the best `x` once this much time has passed. A set-up ends at once, and an
    /// inner solve within a quarter of a second.
    #[must_use]
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.watchers.time_limit = Some(limit);
        self
    }

    /// Ends the solve as [`Stopped`](crate::Status::Stopped) once `interrupt` says true. It is asked
    /// after each outer iteration, at each step of a built-in inner solver, and up to 10,000 times
    /// a second in a set-up. So it can also show the current [`Activity`](reliab_linalg::Activity).
    /// On several ranks an inner solve runs to its end.
    #[must_use]
    pub fn interrupt(mut self, interrupt: impl FnMut() -> bool + 'a) -> Self {
        self.watchers.interrupt = Some(Box::new(interrupt));
        self
    }

    /// Whether A, `b` and `x` are sealed, and checked before anything is called converged. On by
    /// default.
    #[must_use]
    pub fn protect(mut self, protect: bool) -> Self {
        self.protect = protect;
        self
    }

    /// Has a [`Solver`](crate::Solver) save its progress, also when it ends without converging, and
    /// resume from what it finds saved in place of the first guess.
    #[must_use]
    pub fn checkpoint(mut self, checkpoint: Checkpoint) -> Self {
        self.watchers.checkpoint = Some(checkpoint);
        self
    }

    /// Tells a [`Solver`](crate::Solver) of vectors with `A v = 0`, and `x` is then orthogonal to
    /// them. If A is Hermitian and `b` is not orthogonal to them, the solve ends as
    /// [`Inconsistent`](crate::Cause::Inconsistent) with the `x` for the rest of `b`.
    #[must_use]
    pub fn null_space(mut self, vectors: &'a [&'a [T]]) -> Self {
        self.null_space = vectors;
        self
    }

    /// Calls `observer` after each outer iteration. It can end the solve with `Break`, and
    /// otherwise changes nothing.
    #[must_use]
    pub fn observer(self, mut observer: impl FnMut(&Progress) -> ControlFlow<()> + 'a) -> Self {
        let mut goal = self.observer_with_x(move |progress, _| observer(progress));
        goal.watchers.shows_x = false;
        goal
    }

    /// Sets an [`observer`](Self::observer) that also sees the current iterate, which need not have
    /// been certified. The flexible methods form it for this, in one pass over their outer basis.
    #[must_use]
    pub fn observer_with_x(
        mut self,
        observer: impl FnMut(&Progress, &[T]) -> ControlFlow<()> + 'a,
    ) -> Self {
        self.watchers.observer = Some(Box::new(observer));
        self.watchers.shows_x = true;
        self
    }
}

macro_rules! from_right_hand_side {
    ($([$($generics:tt)*] $b:ty),*) => {$(
        impl<'a, T: Scalar, $($generics)*> From<&'a $b> for Goal<'a, T> {
            fn from(b: &'a $b) -> Self {
                Self::new(b)
            }
        }
    )*};
}
from_right_hand_side!([] [T], [] Vec<T>, [] Vector<T>, [] Cow<'_, [T]>, [const N: usize] [T; N]);

impl<T> fmt::Debug for Goal<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Goal")
            .field("rtol", &self.rtol)
            .field("atol", &self.atol)
            .field("accuracy", &self.accuracy)
            .finish_non_exhaustive()
    }
}
