//! One execution of the program or of its judge, from exec to exit.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use procfs_core::process::Status;
use reliab::campaign::Class;

use super::family::{Family, History};
use super::sys;
use crate::proc;

/// The end of standard error that is searched for the cause of a failure: room for a backtrace.
const TAIL_BYTES: u64 = 16 << 10;
/// The most characters of it in a report.
const QUOTED: usize = 200;
/// The exit status of a Rust program that has panicked, and what it prints.
const PANIC: (i32, &str) = (101, "panicked at");
/// A shell exits with this plus the number of the signal that ended its command.
const SHELL_SIGNAL: i32 = 128;

#[derive(Clone, Copy)]
pub struct Limits {
    pub time: Duration,
    /// On standard output and standard error together, which are kept in memory.
    pub bytes: u64,
}

/// Called after each event. It may strike, and returns how soon it must be called again.
pub type Injector<'a> = dyn FnMut(&mut Family) -> io::Result<Duration> + 'a;

pub struct Execution {
    pub history: History,
    pub time: Duration,
    pub output: File,
    pub errors: File,
    limits: Limits,
}

/// Runs `command` until it ends or passes a limit, and leaves none of its processes.
pub fn execute(
    mut command: Command,
    limits: Limits,
    cancelled: &AtomicBool,
    injector: &mut Injector<'_>,
) -> io::Result<Execution> {
    let (output, errors) = (sys::memory_file()?, sys::memory_file()?);
    command.stdout(output.try_clone()?).stderr(errors.try_clone()?);
    let mut family = Family::start(command).map_err(explained)?;
    while family.history.status.is_none() {
        if cancelled.load(Relaxed) {
            return Err(io::Error::other("the campaign was stopped"));
        }
        let written = output.metadata()?.len() + errors.metadata()?.len();
        if family.clock() > limits.time || written > limits.bytes {
            break;
        }
        let next = injector(&mut family)?;
        if family.history.status.is_none() {
            family.wait(next.min(limits.time.saturating_sub(family.clock())))?;
        }
    }
    let history = std::mem::take(&mut family.history);
    let time = history.status.and(history.end).unwrap_or_else(|| family.clock());
    Ok(Execution { history, time, output, errors, limits })
}

/// Says what has forbidden ptrace, if that is the error.
fn explained(error: io::Error) -> io::Error {
    if error.raw_os_error() != Some(libc::EPERM) {
        return error;
    }
    let yama = std::fs::read_to_string("/proc/sys/kernel/yama/ptrace_scope").unwrap_or_default();
    let status = proc::read::<Status>("self", "status");
    let (tracer, seccomp) = status.map_or((0, None), |status| (status.tracerpid, status.seccomp));
    let cause = obstacle(&yama, tracer != 0, seccomp > Some(0));
    io::Error::other(format!("the system forbids ptrace: {cause}"))
}

fn obstacle(yama: &str, is_traced: bool, is_filtered: bool) -> &'static str {
    match yama.trim() {
        _ if is_traced => "reliab is itself being traced, and a process has only one tracer",
        "3" => "Yama's kernel.yama.ptrace_scope is 3, which lasts until the machine restarts",
        "2" => {
            "Yama's kernel.yama.ptrace_scope is 2; it must be 0 or 1, or you need CAP_SYS_PTRACE"
        }
        _ if is_filtered => {
            "a seccomp filter is in force; a container may need --cap-add SYS_PTRACE"
        }
        _ => "a security module such as SELinux or AppArmor may be the cause",
    }
}

impl Execution {
    /// The class and the cause, unless it exited with 0.
    pub fn failure(&self) -> Option<(Class, String)> {
        let Some(status) = self.history.status else {
            let cause = match self.time > self.limits.time {
                true => format!("it hung: it passed the limit of {:.3?}", self.limits.time),
                false => format!("it hung: it wrote more than {} bytes", self.limits.bytes),
            };
            return Some((Class::TimedOut, cause));
        };
        if status.success() {
            return None;
        }
        let errors = self.last_errors();
        let panic = errors.rfind(PANIC.1).filter(|_| status.code() == Some(PANIC.0));
        let passed_on = self
            .history
            .fatal_signal
            .is_some_and(|signal| status.code() == Some(SHELL_SIGNAL + signal));
        let crashed = status.signal().is_some() || panic.is_some() || passed_on;
        let message = match panic {
            Some(start) => Vec::from_iter(errors[start..].lines().take(2)).join(" "),
            None => errors.trim().lines().next_back().unwrap_or_default().to_owned(),
        };
        let cause = match String::from_iter(message.chars().take(QUOTED)) {
            message if message.is_empty() => status.to_string(),
            message => format!("{status}; {message}"),
        };
        Some((if crashed { Class::Crashed } else { Class::ReportedFailure }, cause))
    }

    fn last_errors(&self) -> String {
        let length = self.errors.metadata().map_or(0, |metadata| metadata.len());
        let mut tail = vec![0; length.min(TAIL_BYTES) as usize];
        let read = self.errors.read_at(&mut tail, length.saturating_sub(TAIL_BYTES));
        String::from_utf8_lossy(&tail[..read.unwrap_or(0)]).into()
    }
}

/// All that was written to a file.
pub fn contents(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_refusal_names_its_cause() {
        for (yama, is_traced, is_filtered, cause) in [
            ("3\n", false, true, "ptrace_scope is 3"),
            ("2\n", false, false, "CAP_SYS_PTRACE"),
            ("1\n", false, true, "seccomp"),
            ("1\n", true, true, "itself being traced"),
            ("", false, false, "security module"),
        ] {
            assert!(super::obstacle(yama, is_traced, is_filtered).contains(cause), "{cause}");
        }
    }
}
