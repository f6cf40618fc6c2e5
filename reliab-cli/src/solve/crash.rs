//! What the process does in place of dying of a signal that it has brought on itself.
//!
//! No checksum covers pointers, stacks and the allocator's records, and a flip in them ends in a
//! crash. The process then executes its own command again, which resumes from any checkpoint. An
//! abort for lack of memory becomes an error like any other.

use std::ffi::{CString, OsStr, OsString, c_char, c_int, c_void};
use std::os::unix::ffi::OsStringExt;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};
use std::{env, io, mem, panic, ptr};

use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, siginfo_t};
use reliab::protect::panic_message;
use twox_hash::XxHash3_64;

use super::args::{RESTARTS, given_words};
use super::{attempts, stop};
use crate::{Exit, words};

const SIGNALS: [c_int; 5] = [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV];

/// A crash that comes back more often than this is a bug, or a machine that is past help.
const MAX_RESTARTS: u8 = 3;

const UNFINISHED: c_int = -1;

static COMMAND: OnceLock<Command> = OnceLock::new();
static MAY_RESTART: AtomicBool = AtomicBool::new(false);
static STATUS: AtomicI32 = AtomicI32::new(UNFINISHED);

/// A command line that is ready for `execve`, since a handler cannot allocate.
struct Command {
    /// The executable, its arguments, and a copy of the environment, which may be what is damaged.
    words: Vec<CString>,
    /// The addresses of the arguments and those of the variables, each with a null after them.
    pointers: [Vec<usize>; 2],
    digest: u64,
}

impl Command {
    /// This process's own, with the count of restarts after the subcommand.
    fn again(restarts: u8) -> Option<Self> {
        let mut words = Vec::from_iter(given_words().cloned());
        words.insert(words.len().min(2), format!("{RESTARTS}{restarts}").into());
        words.insert(0, env::current_exe().ok()?.into());
        let first_variable = words.len();
        words.extend(env::vars_os().map(|(name, value)| [name, value].join(OsStr::new("="))));
        let words = words.into_iter().map(|word: OsString| CString::new(word.into_vec()).ok());
        let words: Vec<_> = words.collect::<Option<_>>()?;
        let pointers = [&words[1..first_variable], &words[first_variable..]]
            .map(|list| list.iter().map(|word| word.as_ptr() as usize).chain([0]).collect());
        let command = Self { words, pointers, digest: 0 };
        Some(Self { digest: command.hash(), ..command })
    }

    fn hash(&self) -> u64 {
        let words = self.words.iter().map(|word| XxHash3_64::oneshot(word.as_bytes_with_nul()));
        let pointers = self.pointers.iter().flatten().map(|&pointer| pointer as u64);
        words.chain(pointers).fold(0, |hash, next| hash.rotate_left(1) ^ next)
    }
}

/// Installs the handler if the command is `solve`. It must come before the library's, which passes
/// on what is not its own, and before the parser, whose memory is nearly all pointers.
pub fn prepare(alone: bool) {
    if words::first_read().get(1).is_none_or(|command| command != "solve") {
        return;
    }
    let count = |word: &OsString| word.to_str()?.strip_prefix(RESTARTS)?.parse().ok();
    let restarts = words::first_read().iter().find_map(count).unwrap_or(0);
    let command = (alone && restarts < MAX_RESTARTS).then(|| Command::again(restarts + 1));
    let restartable = command.flatten().is_some_and(|command| COMMAND.set(command).is_ok());
    MAY_RESTART.store(restartable, SeqCst);
    for signal in SIGNALS.into_iter().filter(|&signal| restartable || signal == SIGABRT) {
        // SAFETY: zeros are a valid action, and `handle` is async-signal-safe.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = handle as extern "C" fn(_, _, _) as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }
    // Such a panic is caught and reported as an error.
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !attempts::is_refusal(panic_message(info.payload())) {
            usual(info);
        }
    }));
}

/// Something is about to be done that must not be done twice.
pub fn forbid_restart() {
    MAY_RESTART.store(false, SeqCst);
}

/// All has been written, so a crash while memory is freed changes nothing.
pub fn finished(exit: Exit) {
    STATUS.store((exit != Exit::Done).into(), SeqCst);
}

/// Executes the command again, and returns only if that cannot be done. It is async-signal-safe.
pub fn restart() {
    let wanted = MAY_RESTART.load(SeqCst) && !stop::is_requested();
    let Some(command) = COMMAND.get().filter(|it| wanted && it.hash() == it.digest) else { return };
    say("warning: the process is damaged, perhaps by a bit flip, and starts again\n");
    // SAFETY: the set is valid, and the pointers are those of C strings that are never freed.
    unsafe {
        // A handler's mask would outlive it.
        let mut blocked = mem::zeroed();
        libc::sigemptyset(&mut blocked);
        libc::pthread_sigmask(libc::SIG_SETMASK, &blocked, ptr::null_mut());
        let [arguments, variables] =
            command.pointers.each_ref().map(|list| list.as_ptr().cast::<*const c_char>());
        libc::execve(command.words[0].as_ptr(), arguments, variables);
    }
}

extern "C" fn handle(signal: c_int, info: *mut siginfo_t, _: *mut c_void) {
    let is_out_of_memory = io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM);
    // SAFETY: the kernel passes a whole `siginfo_t`, which names the sender unless it is the kernel.
    let (code, is_own) =
        unsafe { ((*info).si_code, (*info).si_code > 0 || (*info).si_pid() == libc::getpid()) };
    // A notice of a bad page that nothing has used.
    if (signal, code) == (SIGBUS, libc::BUS_MCEERR_AO) {
        return;
    }
    if is_own {
        match STATUS.load(SeqCst) {
            status @ (0 | 1) => signal_hook::low_level::exit(status),
            _ if signal == SIGABRT && is_out_of_memory => {
                say("error: out of memory: raise the limit, or ask for fewer --threads\n");
                signal_hook::low_level::exit(2);
            }
            _ => restart(),
        }
    }
    // SAFETY: both calls are async-signal-safe. The signal ends the process once this returns.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

fn say(line: &str) {
    // SAFETY: the bytes are valid, and `write` is async-signal-safe.
    unsafe { libc::write(libc::STDERR_FILENO, line.as_ptr().cast(), line.len()) };
}
