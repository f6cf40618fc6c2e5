//! Right-preconditioned GMRES.

use reliab_core::Refreshable;
use reliab_linalg::{Operator, Scalar};

use super::{Kind, Plain, two_ways_to_solve};
use crate::safeguards::Safeguards;
use crate::{Error, Goal, GramSchmidt, Solution};

/// GMRES with restarts and a right preconditioner. For no restarts, allow one long cycle.
///
/// Saad and Schultz, *GMRES: a generalized minimal residual algorithm for solving nonsymmetric
/// linear systems* (1986).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gmres {
    steps: usize,
    cycles: usize,
    safeguards: Safeguards,
}

impl Default for Gmres {
    fn default() -> Self {
        Self::new()
    }
}

impl Gmres {
    /// At most 1,000 cycles of 50 steps.
    pub const fn new() -> Self {
        Self { steps: 50, cycles: 1000, safeguards: Safeguards::ALL }
    }

    /// Restarts after this many steps, from 1 to 10,000.
    #[must_use]
    pub const fn steps(mut self, steps: usize) -> Self {
        self.steps = steps;
        self
    }

    /// Stops after this many cycles.
    #[must_use]
    pub const fn outer(mut self, cycles: usize) -> Self {
        self.cycles = cycles;
        self
    }

    /// Chooses how the basis is kept orthogonal.
    #[must_use]
    pub const fn gram_schmidt(mut self, gram_schmidt: GramSchmidt) -> Self {
        self.safeguards.gram_schmidt = gram_schmidt;
        self
    }

    /// The paper's baseline: one product a step, Gram-Schmidt twice, no fault detector, and the
    /// last iterate as the result, even if an earlier one was better.
    #[must_use]
    pub const fn as_published(mut self) -> Self {
        self.safeguards = Safeguards::PUBLISHED;
        self
    }

    two_ways_to_solve!();

    pub(crate) fn driver(&self) -> Plain {
        let Self { steps, cycles: outer, safeguards } = *self;
        Plain { kind: Kind::Gmres, steps, outer, safeguards }
    }
}
