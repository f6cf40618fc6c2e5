//! One life of a guest, as its host sees it.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::memfd::{MFdFlags, memfd_create};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::{WorkerError, channel};

const LEAST_START_TIME: Duration = Duration::from_secs(60);

pub(super) struct Process {
    child: Child,
    reaped: bool,
    socket: UnixStream,
    /// Never mapped here, so that a guest cannot change memory under a borrow or truncate it away.
    vectors: File,
}

impl Process {
    pub(super) fn start(
        program: &mut Command,
        tag: channel::Tag,
        deadline: Duration,
    ) -> Result<Self, WorkerError> {
        let vectors =
            memfd_create("reliab-worker", MFdFlags::MFD_CLOEXEC).map_err(io::Error::from)?;
        let (socket, guest_end) = UnixStream::pair()?;
        program.env(channel::HOST, std::process::id().to_string()).process_group(0);
        let child = program.stdin(OwnedFd::from(guest_end)).spawn();
        // The host's copy of the guest's end would hide the guest's death.
        program.stdin(Stdio::null());
        let child = child.map_err(|error| {
            io::Error::new(error.kind(), format!("{}: {error}", program.get_program().display()))
        })?;

        let mut process = Self { child, reaped: false, socket, vectors: vectors.into() };
        let mut served = channel::Tag::default();
        process.await_answer(&mut served, deadline.max(LEAST_START_TIME))?;
        if served == tag { Ok(process) } else { Err(WorkerError::WrongType) }
    }

    /// Replaces the input in `bytes` with the `output_len` bytes that the guest makes of it.
    pub(super) fn exchange(
        &mut self,
        bytes: &mut Vec<u8>,
        output_len: usize,
        deadline: Duration,
    ) -> Result<(), WorkerError> {
        let input_len = bytes.len();
        self.vectors.write_all_at(bytes, 0)?;
        if channel::send(&self.socket, [input_len, output_len], &self.vectors).is_err() {
            return Err(WorkerError::Died(self.end()?));
        }
        self.await_answer(&mut [0], deadline)?;
        bytes.resize(output_len, 0);
        Ok(self.vectors.read_exact_at(bytes, input_len as u64)?)
    }

    fn await_answer(&mut self, mut answer: &mut [u8], time: Duration) -> Result<(), WorkerError> {
        let start = Instant::now();
        while !answer.is_empty() {
            let left = time.checked_sub(start.elapsed()).filter(|left| !left.is_zero());
            self.socket.set_read_timeout(Some(left.ok_or(WorkerError::Deadline)?))?;
            match self.socket.read(answer).map_err(|error| error.kind()) {
                Err(ErrorKind::Interrupted | ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
                Ok(0) | Err(_) => return Err(WorkerError::Died(self.end()?)),
                Ok(count) => answer = &mut answer[count..],
            }
        }
        Ok(())
    }

    /// Kills the guest and whatever it has started.
    fn end(&mut self) -> io::Result<ExitStatus> {
        // Until it is reaped, its id cannot pass to another process.
        if !std::mem::replace(&mut self.reaped, true) {
            let _ = killpg(Pid::from_raw(self.child.id() as i32), Signal::SIGKILL);
            let _ = self.child.kill();
        }
        self.child.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.end();
    }
}
