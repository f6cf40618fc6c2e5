//! The guest's side.

use std::convert::Infallible;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::parent_id;
use std::thread;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{Signal, raise};

use super::{WorkerError, channel};
use crate::number::Number;

/// Whether a [`Worker`](super::Worker) started this process, so that it should call [`serve`].
pub fn is_guest() -> bool {
    std::env::var(channel::HOST).is_ok_and(|host| host == parent_id().to_string())
}

/// Answers the host's calls with `compute(input, output)`, where `output` starts as zeros.
///
/// The process ends when its host does, even in the middle of a call. This returns only errors.
pub fn serve<T: Number>(
    mut compute: impl FnMut(&[T], &mut [T]),
) -> Result<Infallible, WorkerError> {
    std::env::var_os(channel::HOST).ok_or(WorkerError::NoHost)?;
    let mut socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    socket.local_addr().map_err(|_| WorkerError::NoHost)?;
    let watched = socket.try_clone()?;
    thread::Builder::new().spawn(move || end_with_host(&watched))?;

    socket.write_all(&channel::tag::<T>())?;
    let mut vectors = Vec::new();
    while let Some(([input_bytes, output_bytes], shared)) = channel::receive(&socket)? {
        vectors.clear();
        vectors.resize((input_bytes + output_bytes) / size_of::<T>(), T::default());
        let (input, output) = vectors.split_at_mut(input_bytes / size_of::<T>());
        shared.read_exact_at(bytemuck::cast_slice_mut(input), 0)?;
        compute(input, output);
        shared.write_all_at(bytemuck::cast_slice(output), input_bytes as u64)?;
        socket.write_all(&[0])?;
    }
    std::process::exit(0)
}

fn end_with_host(socket: &UnixStream) {
    // With no event asked for, only a hang-up ends the wait.
    let hang_up = || PollFd::new(socket.as_fd(), PollFlags::empty());
    while poll(&mut [hang_up()], PollTimeout::NONE) == Err(Errno::EINTR) {}
    // Exit handlers might wait for a thread that hangs.
    let _ = raise(Signal::SIGKILL);
}
