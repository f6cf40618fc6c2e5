//! Running a test in a process of its own, and sending it the hardware's signal.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};
use std::sync::{Arc, Mutex};

use reliab_core::memory::{self, Failure, Subscription};
use reliab_core::{Unreliable, Vector};

const IN_CHILD: &str = "RELIAB_TEST_CHILD";

/// Runs the calling test again in a child, in which `body` runs and the result is `None`.
pub fn output_of(body: impl FnOnce()) -> Option<Output> {
    if std::env::var_os(IN_CHILD).is_some() {
        // SAFETY: these stop core dumps, and end a child that hangs.
        unsafe {
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            libc::alarm(120);
        }
        body();
        return None;
    }
    let thread = std::thread::current();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", thread.name().unwrap(), "--nocapture"]);
    Some(command.env(IN_CHILD, "1").output().unwrap())
}

pub fn passes(body: impl FnOnce()) {
    if let Some(output) = output_of(body) {
        let ran = String::from_utf8_lossy(&output.stdout).contains("1 passed");
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && ran, "{}\n{errors}", output.status);
    }
}

pub fn dies_by(signal: i32, body: impl FnOnce()) {
    if let Some(output) = output_of(body) {
        assert_eq!(output.status.signal(), Some(signal), "{output:?}");
    }
}

pub fn page() -> usize {
    // SAFETY: this reads a constant.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Sends this thread SIGBUS as the kernel would for `extent` lost bytes around `address`.
pub fn sigbus(code: i32, address: usize, extent: usize) {
    #[repr(C)]
    struct Info([i32; 3], usize, i16, [u8; 128]);
    let info = Info([libc::SIGBUS, 0, code], address, extent.ilog2() as i16, [0; 128]);
    // SAFETY: `info` is laid out as a `siginfo_t`, and no test borrows the page meanwhile.
    let status = unsafe {
        let (process, thread) = (libc::getpid(), libc::syscall(libc::SYS_gettid));
        libc::syscall(libc::SYS_rt_tgsigqueueinfo, process, thread, libc::SIGBUS, &raw const info)
    };
    assert_eq!(status, 0);
}

/// The signal for one page that this thread tried to use.
pub fn consumed(address: usize) {
    sigbus(libc::BUS_MCEERR_AR, address, page());
}

/// Ones in about this many pages, with the handler installed, and their address.
pub fn failable(pages: usize) -> (Unreliable<Vector<f64>>, usize) {
    memory::install_handler().unwrap();
    let ones = Unreliable::new(Vector::from(vec![1.0; pages * page() / 8]));
    let address = ones.endorse_ref("for the address").as_ptr().expose_provenance();
    (ones, address)
}

/// Collects what the callbacks are told.
pub struct Listener(Arc<Mutex<Vec<Failure>>>, #[expect(dead_code)] Subscription);

impl Listener {
    pub fn new() -> Self {
        let heard = Arc::new(Mutex::new(Vec::new()));
        let sink = Arc::clone(&heard);
        Self(heard, memory::on_failure(move |failure| sink.lock().unwrap().push(failure)))
    }

    pub fn failures(&self) -> Vec<Failure> {
        memory::dispatch();
        std::mem::take(&mut self.0.lock().unwrap())
    }

    /// The allocation, offset and length of each.
    pub fn ranges(&self) -> Vec<(usize, usize, usize)> {
        self.failures().iter().map(|f| (f.allocation, f.offset, f.len)).collect()
    }
}

pub fn mark(failable: bool) -> reliab_core::failable::Mark {
    // SAFETY: these tests look at marked data only to see what a memory error did to it.
    unsafe { reliab_core::failable::Mark::new(failable) }
}

/// Takes away the contents of these pages and all access to them, as the kernel does with bad ones.
pub fn poison(start: usize, len: usize) {
    const FLAGS: i32 = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
    // SAFETY: the pages hold only the test's own data, which nothing borrows meanwhile.
    let mapped = unsafe { libc::mmap(start as *mut _, len, libc::PROT_NONE, FLAGS, -1, 0) };
    assert_eq!(mapped.addr(), start);
}

/// Loses the page that holds `address`, and uses it.
pub fn lose(address: usize) {
    poison(address - address % page(), page());
    consumed(address);
}
