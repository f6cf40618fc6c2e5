//! What carries bytes from one rank to another.

mod channels;
#[cfg(feature = "mpi")]
mod mpi;

pub use channels::Channels;
#[cfg(feature = "mpi")]
pub(crate) use mpi::Mpi;

/// Carries frames between ranks. It may corrupt a frame's bytes, but it must deliver each frame
/// once, at its length, and after those that the same sender sent before.
pub trait Transport: Send + 'static {
    /// This rank's number, from 0.
    fn rank(&self) -> usize;

    /// The number of ranks.
    fn size(&self) -> usize;

    /// Starts to send `frame` to another rank, and does not wait for it.
    fn send(&mut self, to: usize, frame: Vec<u8>);

    /// Waits for a frame from any rank, and gives that rank too.
    fn receive(&mut self) -> (usize, Vec<u8>);

    /// Waits until no frame that was sent depends on a further call. Meanwhile it must take in the
    /// frames that come, and keep them for [`receive`](Self::receive).
    fn flush(&mut self) {}
}
