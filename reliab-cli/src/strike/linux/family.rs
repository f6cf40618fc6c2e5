//! A child and all its descendants, traced by the thread that started it.
//!
//! A process cannot leave the tracer as it can a process group or a session, so none outlives its
//! run. The kernel kills them all if the tracer dies.

use std::collections::BTreeMap;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use libc::c_int;
use procfs_core::process::Status;

use super::cells::Cells;
use super::sys::{self, Alarm, Pid};
use crate::proc;

/// The longest wait between two looks at the limits and at Ctrl-C.
const TICK: Duration = Duration::from_millis(50);
/// A thread that takes longer to stop is stuck in the kernel. A wait that takes longer means that the
/// tracer was suspended.
const STALL: Duration = Duration::from_secs(1);
/// What a program raises to mark a part of its run. It is ignored by default, and so harmless when
/// the program runs alone.
const MARK: c_int = libc::SIGWINCH;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Running,
    /// Stopped in a pause, to go on with this signal or with 0.
    Held(c_int),
    /// Stopped in a pause, inside a system call such as `clone`.
    HeldAtEvent,
    /// Waiting for its child of `vfork`. It stops again before it runs.
    InVfork,
    Exiting,
}

/// A thread that is stopped in a pause.
#[derive(Clone, Copy)]
pub struct Thread {
    pub id: Pid,
    pub process: Pid,
    /// Whether the system call that it is in may still overwrite its registers.
    pub at_event: bool,
}

pub struct Family {
    pub child: Pid,
    /// The process and the state of each thread that has not been reaped.
    threads: BTreeMap<Pid, (Pid, State)>,
    cells: Cells,
    alarm: Alarm,
    /// The time of the exec, moved on by the length of each pause.
    origin: Instant,
    paused_since: Option<Instant>,
    pub history: History,
}

#[derive(Default)]
pub struct History {
    /// The child's, once it has ended.
    pub status: Option<ExitStatus>,
    /// When the child's last thread began to exit.
    pub end: Option<Duration>,
    /// When the first two marks came.
    pub marks: Vec<Duration>,
    pub had_children: bool,
    /// The last signal that ended a descendant.
    pub fatal_signal: Option<c_int>,
}

impl Family {
    /// Starts the clock at the program's first instruction.
    pub fn start(mut command: Command) -> io::Result<Self> {
        let alarm = Alarm::new()?;
        sys::wake_promptly();
        sys::trace_on_spawn(&mut command);
        // In a group of its own it gets no Ctrl-C, which would count as a crash.
        let child = command.process_group(0).spawn()?.id() as Pid;
        let threads = BTreeMap::from([(child, (child, State::Running))]);
        let (origin, history, cells) = (Instant::now(), History::default(), Cells::default());
        let mut family = Self { child, threads, cells, alarm, origin, paused_since: None, history };
        let status = loop {
            if let Some((_, status)) = sys::wait()? {
                break status;
            }
        };
        if libc::WIFSTOPPED(status) {
            sys::follow(child)?;
            family.origin = Instant::now();
            sys::resume(child, 0);
        } else {
            family.ended(child, status);
        }
        Ok(family)
    }

    /// The time for which the program has been free to run.
    pub fn clock(&self) -> Duration {
        self.paused_since.unwrap_or_else(Instant::now) - self.origin
    }

    /// Deals with one event, or returns after `time` or a tick.
    pub fn wait(&mut self, time: Duration) -> io::Result<()> {
        let began = Instant::now();
        let event = self.alarm.wait(time.min(TICK))?;
        if self.paused_since.is_none() && began.elapsed() > STALL {
            self.origin += began.elapsed();
        }
        match event {
            Some((thread, status)) if libc::WIFSTOPPED(status) => self.stopped(thread, status),
            Some((thread, status)) => self.ended(thread, status),
            None => {}
        }
        Ok(())
    }

    /// Stops every thread and the clock. Returns the threads that have more to run, or none if some
    /// thread would not stop.
    pub fn pause(&mut self) -> io::Result<Vec<Thread>> {
        let began = *self.paused_since.insert(Instant::now());
        for (&thread, _) in self.threads.iter().filter(|(_, (_, state))| *state == State::Running) {
            sys::signal(thread, libc::SIGSTOP);
        }
        // An exiting thread still writes to memory. A first thread's end is reported only with the
        // end of all the others, so it cannot be waited for.
        let busy = |(&id, &(process, state)): (&Pid, &(Pid, State))| {
            state == State::Running || (state == State::Exiting && id != process)
        };
        while self.threads.iter().any(busy) {
            if began.elapsed() > STALL {
                return Ok(Vec::new());
            }
            self.wait(TICK)?;
        }
        let threads = self.threads.iter().filter(|&(&id, _)| sys::is_stopped_alive(id));
        let thread = |(&id, &(process, state))| Thread {
            id,
            process,
            at_event: state == State::HeldAtEvent,
        };
        Ok(threads.map(thread).collect())
    }

    /// Makes a bit in the memory of `thread` keep the value that it has now. `paused` are all that are.
    pub fn stick(
        &mut self,
        paused: &[Thread],
        thread: Pid,
        address: u64,
        bit: usize,
    ) -> io::Result<()> {
        self.cells.add(thread, process_of(thread), address, bit)?;
        paused.iter().try_for_each(|it| self.cells.watch(it.id, it.process))
    }

    pub fn resume(&mut self) {
        self.origin += self.paused_since.take().map_or(Duration::ZERO, |since| since.elapsed());
        for (&thread, (_, state)) in &mut self.threads {
            match *state {
                State::Held(signal) => sys::resume(thread, signal),
                State::HeldAtEvent => sys::resume(thread, 0),
                _ => continue,
            }
            *state = State::Running;
        }
    }

    /// A new thread is first seen here, before it has run.
    fn stopped(&mut self, thread: Pid, status: c_int) {
        let process = self.threads.get(&thread).map_or_else(|| process_of(thread), |known| known.0);
        self.history.had_children |= process != self.child;
        let (event, signal, now) = (status >> 16, libc::WSTOPSIG(status), self.clock());
        let has_written = event == 0 && signal == libc::SIGTRAP && sys::is_at_watchpoint(thread);
        let passed_on =
            if event == 0 && signal != libc::SIGSTOP && !has_written { signal } else { 0 };
        match event {
            0 if has_written => self.cells.written(process),
            0 if signal == MARK && self.history.marks.len() < 2 => self.history.marks.push(now),
            libc::PTRACE_EVENT_EXIT if process == self.child => self.history.end = Some(now),
            libc::PTRACE_EVENT_EXEC => {
                // A thread that calls exec takes the id of its process, and its own is never reported.
                if let Some(former) = sys::former_id(thread) {
                    self.threads.remove(&former);
                    self.cells.ended(former);
                }
                self.cells.replaced(process);
            }
            _ => {}
        }
        // The first thread has shown that watchpoints work, so this fails only for one that was killed.
        let _ = self.cells.watch(thread, process);
        let state = match event {
            libc::PTRACE_EVENT_EXIT => State::Exiting,
            libc::PTRACE_EVENT_VFORK => State::InVfork,
            _ if self.paused_since.is_none() => State::Running,
            0 => State::Held(passed_on),
            _ => State::HeldAtEvent,
        };
        self.threads.insert(thread, (process, state));
        if !matches!(state, State::Held(_) | State::HeldAtEvent) {
            sys::resume(thread, passed_on);
        }
    }

    fn ended(&mut self, thread: Pid, status: c_int) {
        self.threads.remove(&thread);
        self.cells.ended(thread);
        let status = ExitStatus::from_raw(status);
        if thread == self.child {
            self.history.status = Some(status);
        } else {
            self.history.fatal_signal = status.signal().or(self.history.fatal_signal);
        }
    }
}

impl Drop for Family {
    /// Kills and reaps whatever is left, with any process that is born meanwhile.
    fn drop(&mut self) {
        let kill = |thread| {
            sys::signal(thread, libc::SIGKILL);
            sys::resume(thread, 0);
        };
        self.threads.keys().copied().for_each(kill);
        while let Ok(event) = sys::wait() {
            if let Some((thread, _)) = event.filter(|&(_, status)| libc::WIFSTOPPED(status)) {
                kill(thread);
            }
        }
    }
}

fn process_of(thread: Pid) -> Pid {
    proc::read::<Status>(thread, "status").map_or(thread, |status| status.tgid)
}
