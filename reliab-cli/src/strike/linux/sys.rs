//! The system calls, behind safe functions.
//!
//! These go through `libc`, since `nix` cannot report or pass on a real-time signal.

use std::fs::File;
use std::io;
use std::mem::zeroed;
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::ptr::null_mut;
use std::time::Duration;

use libc::{c_int, c_long, c_ulong};

pub type Pid = libc::pid_t;

fn checked(result: impl Into<c_long>) -> io::Result<c_long> {
    match result.into() {
        -1 => Err(io::Error::last_os_error()),
        value => Ok(value),
    }
}

/// Makes the child a tracee of the thread that spawns it, stopped before its first instruction. It
/// dies with that thread, dumps no core, and has the same addresses each time if the system allows.
pub fn trace_on_spawn(command: &mut Command) {
    const QUERY: c_ulong = 0xffff_ffff;
    let prepare = || {
        // SAFETY: the one pointer is to a live value of the type that the call takes.
        unsafe {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as c_ulong);
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            libc::personality((libc::personality(QUERY) | libc::ADDR_NO_RANDOMIZE) as c_ulong);
            let traced = checked(libc::ptrace(libc::PTRACE_TRACEME, 0, 0_usize, 0_usize));
            // One code for every refusal, to tell it from a failure of exec.
            traced.map(drop).map_err(|_| io::Error::from_raw_os_error(libc::EPERM))
        }
    };
    // SAFETY: `prepare` makes only system calls, so it takes no lock and allocates nothing.
    unsafe { command.pre_exec(prepare) };
}

/// Reports every new thread and process, exec and exit, and kills the tracees if the tracer ends.
pub fn follow(thread: Pid) -> io::Result<()> {
    let options = libc::PTRACE_O_EXITKILL
        | libc::PTRACE_O_TRACECLONE
        | libc::PTRACE_O_TRACEFORK
        | libc::PTRACE_O_TRACEVFORK
        | libc::PTRACE_O_TRACEVFORKDONE
        | libc::PTRACE_O_TRACEEXEC
        | libc::PTRACE_O_TRACEEXIT;
    // SAFETY: this request takes no pointer.
    checked(unsafe { libc::ptrace(libc::PTRACE_SETOPTIONS, thread, 0_usize, options as usize) })
        .map(drop)
}

/// Lets a stopped thread go on, with `signal` unless that is 0. If it has been killed meanwhile, the
/// next wait says so.
pub fn resume(thread: Pid, signal: c_int) {
    // SAFETY: this request takes no pointer.
    unsafe { libc::ptrace(libc::PTRACE_CONT, thread, 0_usize, signal as usize) };
}

/// The id that a thread had before the exec at which it is stopped.
pub fn former_id(thread: Pid) -> Option<Pid> {
    let mut id: c_ulong = 0;
    // SAFETY: the kernel writes one unsigned long.
    checked(unsafe { libc::ptrace(libc::PTRACE_GETEVENTMSG, thread, 0_usize, &raw mut id) })
        .ok()?;
    Some(id as Pid)
}

/// Whether a thread is stopped, and will run more of its program afterwards.
pub fn is_stopped_alive(thread: Pid) -> bool {
    cause_of_stop(thread).is_some_and(|code| code >> 8 != libc::PTRACE_EVENT_EXIT)
}

/// Whether the SIGTRAP that has stopped a thread came from a watchpoint.
pub fn is_at_watchpoint(thread: Pid) -> bool {
    cause_of_stop(thread) == Some(libc::TRAP_HWBKPT)
}

fn cause_of_stop(thread: Pid) -> Option<c_int> {
    // SAFETY: zeros are a `siginfo_t`, and the kernel writes one.
    unsafe {
        let mut info: libc::siginfo_t = zeroed();
        let known = libc::ptrace(libc::PTRACE_GETSIGINFO, thread, 0_usize, &raw mut info) == 0;
        known.then_some(info.si_code)
    }
}

#[cfg(target_arch = "x86_64")]
pub fn set_debug_register(thread: Pid, number: usize, value: u64) -> io::Result<()> {
    let offset = std::mem::offset_of!(libc::user, u_debugreg) + number * size_of::<u64>();
    // SAFETY: this request takes no pointer.
    checked(unsafe { libc::ptrace(libc::PTRACE_POKEUSER, thread, offset, value) }).map(drop)
}

#[cfg(not(target_arch = "x86_64"))]
pub fn set_debug_register(_: Pid, _: usize, _: u64) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Signals one thread. It must be a tracee that has not been reaped, so that its id is no other's.
pub fn signal(thread: Pid, signal: c_int) {
    // SAFETY: the call takes no pointer.
    unsafe { libc::syscall(libc::SYS_tkill, thread, signal) };
}

/// The next stop or end among this thread's own tracees, or `None` if a signal came first.
pub fn wait() -> io::Result<Option<(Pid, c_int)>> {
    let mut status = 0;
    // SAFETY: the kernel writes one int.
    match checked(unsafe { libc::waitpid(-1, &raw mut status, libc::__WALL | libc::__WNOTHREAD) }) {
        Ok(thread) => Ok(Some((thread as Pid, status))),
        Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(None),
        Err(error) => Err(error),
    }
}

/// A set of a stopped thread's registers, by the number of its ELF note.
pub fn registers(thread: Pid, note: usize) -> io::Result<Vec<u8>> {
    /// The largest XSAVE area today, with AMX, has 11,008 bytes.
    const ROOM: usize = 32 << 10;
    let mut bytes = vec![0_u8; ROOM];
    let mut area = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: ROOM };
    // SAFETY: the kernel writes at most `iov_len` bytes, and then their number.
    checked(unsafe { libc::ptrace(libc::PTRACE_GETREGSET, thread, note, &raw mut area) })?;
    bytes.truncate(area.iov_len);
    Ok(bytes)
}

pub fn set_registers(thread: Pid, note: usize, bytes: &[u8]) -> io::Result<()> {
    let mut area = libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
    // SAFETY: the kernel only reads the bytes.
    checked(unsafe { libc::ptrace(libc::PTRACE_SETREGSET, thread, note, &raw mut area) }).map(drop)
}

pub fn page_size() -> u64 {
    // SAFETY: the call takes no pointer.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as u64 }
}

/// A file with no name, in memory.
pub fn memory_file() -> io::Result<File> {
    // SAFETY: the name is a C string, and nothing else owns the new descriptor.
    unsafe {
        let file = checked(libc::memfd_create(c"output".as_ptr(), libc::MFD_CLOEXEC))?;
        Ok(File::from_raw_fd(file as c_int))
    }
}

/// Asks for the shortest time slice, with which Linux 6.12 and later run this thread soon after it
/// wakes, even on a busy core. It needs no privilege, and older kernels ignore it.
pub fn wake_promptly() {
    const SLICE_NANOSECONDS: u64 = 100_000;
    // SAFETY: zeros are a `sched_attr`, and the kernel is told its size.
    unsafe {
        let mut policy: libc::sched_attr = zeroed();
        if libc::syscall(libc::SYS_sched_getattr, 0, &raw mut policy, size_of_val(&policy), 0) == 0
        {
            policy.sched_runtime = SLICE_NANOSECONDS;
            // The program keeps the usual slice.
            policy.sched_flags |= libc::SCHED_FLAG_RESET_ON_FORK as u64;
            libc::syscall(libc::SYS_sched_setattr, 0, &raw const policy, 0);
        }
    }
}

/// A timer that interrupts the [`wait`] of the thread that made it.
pub struct Alarm(libc::timer_t);

impl Alarm {
    /// Nothing else in this process uses it.
    const SIGNAL: c_int = libc::SIGURG;
    /// It rings again this often, in case it rang just before the wait began.
    const REPEAT: Duration = Duration::from_micros(100);

    pub fn new() -> io::Result<Self> {
        extern "C" fn interrupt(_: c_int) {}
        // SAFETY: zeros are valid for these C types, each pointer is to a live value or may be null,
        // and the handler does nothing.
        unsafe {
            let mut action: libc::sigaction = zeroed();
            action.sa_sigaction = interrupt as extern "C" fn(c_int) as usize;
            checked(libc::sigaction(Self::SIGNAL, &raw const action, null_mut()))?;
            let mut signals = zeroed();
            libc::sigaddset(&raw mut signals, Self::SIGNAL);
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &raw const signals, null_mut());

            let (mut event, mut timer): (libc::sigevent, _) = (zeroed(), null_mut());
            event.sigev_notify = libc::SIGEV_THREAD_ID;
            event.sigev_signo = Self::SIGNAL;
            event.sigev_notify_thread_id = libc::syscall(libc::SYS_gettid) as Pid;
            checked(libc::timer_create(libc::CLOCK_MONOTONIC, &raw mut event, &raw mut timer))?;
            Ok(Self(timer))
        }
    }

    /// [`wait`], for at most `time`.
    pub fn wait(&self, time: Duration) -> io::Result<Option<(Pid, c_int)>> {
        self.set(time.max(Duration::from_nanos(1)))?;
        let event = wait();
        self.set(Duration::ZERO)?;
        event
    }

    /// Zero turns it off.
    fn set(&self, time: Duration) -> io::Result<()> {
        let spec = |time: Duration| libc::timespec {
            tv_sec: time.as_secs() as _,
            tv_nsec: time.subsec_nanos() as _,
        };
        let times = libc::itimerspec { it_value: spec(time), it_interval: spec(Self::REPEAT) };
        // SAFETY: the timer exists until `self` is dropped.
        checked(unsafe { libc::timer_settime(self.0, 0, &raw const times, null_mut()) }).map(drop)
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        // SAFETY: the timer exists, and is not used again.
        unsafe { libc::timer_delete(self.0) };
    }
}
