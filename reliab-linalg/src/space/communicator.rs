//! What the solvers need of the processes that share a system.

use std::fmt::Debug;

use reliab_core::{Reliable, Unreliable};

/// The processes that solve a system together.
///
/// Outside unreliable phases, every process makes the same calls in the same order, and all must
/// get the same bits. Inside one, a fault may take the processes different ways: a call that the
/// others do not make must then come back, with NaN.
pub trait Communicator: Debug + Send + Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    /// The number of processes.
    fn size(&self) -> usize;

    /// Replaces each value with its sum over the processes.
    fn sum(&self, values: &mut Reliable<[f64]>);

    /// The same for unreliable values, for which the result may be corrupt.
    fn sum_unreliable(&self, values: &mut Unreliable<[f64]>);

    /// Replaces each value with its maximum over the processes.
    fn max(&self, values: &mut Reliable<[f64]>);

    /// The lowest rank that has a message, and that message.
    fn first(&self, message: Option<&str>) -> Option<(usize, String)>;
}

/// One process by itself.
#[derive(Debug, Clone, Copy, Default)]
pub struct Serial;

impl Communicator for Serial {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut Reliable<[f64]>) {}

    fn sum_unreliable(&self, _: &mut Unreliable<[f64]>) {}

    fn max(&self, _: &mut Reliable<[f64]>) {}

    fn first(&self, message: Option<&str>) -> Option<(usize, String)> {
        message.map(|message| (0, message.to_owned()))
    }
}
