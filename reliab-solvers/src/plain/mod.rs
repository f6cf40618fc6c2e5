//! Plain GMRES, CG and BiCGStab, which differ only in their recurrence.

mod driver;
mod gmres;

use reliab_core::Refreshable;
use reliab_linalg::{Operator, Scalar};

use crate::builder::setters;
use crate::safeguards::Safeguards;
use crate::{Error, Goal, Solution};
use driver::Kind;
pub(crate) use driver::Plain;
pub use gmres::Gmres;

/// Preconditioned conjugate gradients, for a Hermitian positive definite matrix and preconditioner.
///
/// Other matrices end as [`NotSymmetric`](crate::Status::NotSymmetric) or
/// [`Indefinite`](crate::Status::Indefinite).
///
/// Hestenes and Stiefel, *Methods of conjugate gradients for solving linear systems* (1952).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cg {
    steps: usize,
    outer: usize,
}

/// BiCGStab with a right preconditioner. A step has two products.
///
/// Van der Vorst, *Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the solution of
/// nonsymmetric linear systems* (1992).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Bicgstab {
    steps: usize,
    outer: usize,
}

/// `solve` and `solve_exposed`, for a type with a `driver`.
macro_rules! two_ways_to_solve {
    () => {
        /// Solves `A x = b` with everything reliable.
        pub fn solve<'a, T: Scalar, A: Operator<T>, M: Operator<T>>(
            &self,
            a: &A,
            m: &M,
            goal: impl Into<Goal<'a, T>>,
        ) -> Result<Solution<T>, Error> {
            self.driver().solve(a, m, goal.into())
        }

        /// Solves `A x = b` with each cycle as an unreliable phase whose result is taken on
        /// trust. Only the residual after each cycle is reliable, so a fault can set the iteration
        /// back: this is the baseline for the fault-tolerant methods.
        #[cfg_attr(reliab_audit, deprecated(note = "reliab-audit:promote:its residual"))]
        pub fn solve_exposed<'a, T: Scalar, A: Operator<T>, M: Operator<T>>(
            &self,
            a: &mut Refreshable<A>,
            m: &mut Refreshable<M>,
            goal: impl Into<Goal<'a, T>>,
        ) -> Result<Solution<T>, Error> {
            self.driver().solve_exposed(a, m, goal.into())
        }
    };
}
use two_ways_to_solve;

/// The builder and the two ways to solve, for a struct with the fields `steps` and `outer`.
macro_rules! plain_method {
    ($Method:ident) => {
        impl Default for $Method {
            fn default() -> Self {
                Self::new()
            }
        }

        impl $Method {
            /// At most 1,000 cycles of 50 steps.
            pub const fn new() -> Self {
                Self { steps: 50, outer: 1000 }
            }

            setters! {
                /// Recomputes the residual after this many steps, at least 1. The recurrence then
                /// carries on, unless its own residual has drifted from the true one.
                steps(steps: usize);
                /// Stops after this many cycles.
                outer(cycles: usize);
            }

            two_ways_to_solve!();

            pub(crate) fn driver(&self) -> Plain {
                let Self { steps, outer } = *self;
                Plain { kind: Kind::$Method, steps, outer, safeguards: Safeguards::ALL }
            }
        }
    };
}

plain_method!(Cg);
plain_method!(Bicgstab);
