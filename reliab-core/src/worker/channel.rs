//! What passes over the socket that is the guest's standard input.
//!
//! The guest first sends its [`Tag`]. Each request then gives the sizes in bytes of the input and
//! the output, with a memfd that holds the one and has room for the other after it. The answer is
//! one byte.

use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::net::UnixStream;

use nix::errno::Errno;
use nix::sys::socket::{ControlMessage, ControlMessageOwned, MsgFlags, recvmsg, sendmsg};

use crate::failable::Format;
use crate::number::Number;

/// Set in a guest's environment, to the host's process id.
pub(super) const HOST: &str = "RELIAB_WORKER_HOST";

/// The protocol's version, the size of a number, and the size of its floats if it has any.
pub(super) type Tag = [u8; 3];

pub(super) fn tag<T: Number>() -> Tag {
    let mut float = 0;
    T::default().visit(&mut |format, _| {
        float = if let Format::Integer(_) = format { 0 } else { format.width() };
    });
    [1, size_of::<T>() as u8, float as u8]
}

pub(super) fn send(socket: &UnixStream, sizes: [usize; 2], vectors: &File) -> io::Result<()> {
    let (sizes, descriptors) = ([IoSlice::new(bytemuck::bytes_of(&sizes))], [vectors.as_raw_fd()]);
    let rights = [ControlMessage::ScmRights(&descriptors)];
    // A guest that answers without reading would otherwise fill the socket and block its host.
    let flags = MsgFlags::MSG_NOSIGNAL | MsgFlags::MSG_DONTWAIT;
    sendmsg::<()>(socket.as_raw_fd(), &sizes, &rights, flags, None)?;
    Ok(())
}

/// The next request, unless the host has gone.
pub(super) fn receive(socket: &UnixStream) -> io::Result<Option<([usize; 2], File)>> {
    let (mut sizes, mut space) = ([0usize; 2], nix::cmsg_space!(RawFd));
    let descriptor = loop {
        let mut buffers = [IoSliceMut::new(bytemuck::bytes_of_mut(&mut sizes))];
        let flags = MsgFlags::MSG_CMSG_CLOEXEC;
        match recvmsg::<()>(socket.as_raw_fd(), &mut buffers, Some(&mut space), flags) {
            Err(Errno::EINTR) => {}
            Err(Errno::ECONNRESET) => break None,
            message => match message?.cmsgs()?.next() {
                Some(ControlMessageOwned::ScmRights(received)) => break received.first().copied(),
                _ => break None,
            },
        }
    };
    // SAFETY: the kernel has just made this descriptor, and nothing else owns it.
    Ok(descriptor.map(|descriptor| (sizes, unsafe { File::from_raw_fd(descriptor) })))
}
