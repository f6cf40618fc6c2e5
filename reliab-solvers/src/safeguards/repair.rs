//! The choice of check through which an inner result is promoted.

use reliab_core::check::{Check, Rejected, RepairRandom, RepairWindow};
use reliab_linalg::{Operator, Scalar, check::RepairGraph};

/// What replaces a NaN or an infinity in an inner result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repair {
    /// A random number.
    Random,
    /// The mean of the valid entries at most this far away.
    Window(usize),
    /// The mean of the valid neighbours in the matrix's graph.
    Graph,
}

impl Repair {
    /// The default window, which spans a run of a few bad entries.
    pub(crate) const RADIUS: usize = 4;
}

pub(crate) struct RepairWith<'a, A> {
    pub(crate) repair: Repair,
    pub(crate) a: &'a A,
    pub(crate) seed: u64,
}

impl<T: Scalar, A: Operator<T>> Check<[T]> for RepairWith<'_, A> {
    fn check(&self, z: &mut [T]) -> Result<(), Rejected> {
        match self.repair {
            Repair::Random => RepairRandom::new(self.seed).check(z),
            Repair::Window(radius) => RepairWindow::new(radius).check(z),
            Repair::Graph => RepairGraph(self.a).check(z),
        }
    }
}
