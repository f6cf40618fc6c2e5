//! The handler among other memory, other handlers and child processes.

use std::ffi::c_int;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use libc::{BUS_MCEERR_AO, BUS_MCEERR_AR, SIGBUS, SIGUSR1, SIGUSR2};
use reliab_core::{Unreliable, Vector, memory};

use crate::child::{consumed, dies_by, failable, output_of, page, passes, sigbus};

const HUGE_PAGE: usize = 2 << 20;

static CALLS: AtomicUsize = AtomicUsize::new(0);
/// Whether SIGBUS, SIGUSR1, SIGUSR2 and SIGTERM were blocked in the last call, as bits from the lowest.
static BLOCKED: AtomicUsize = AtomicUsize::new(0);

extern "C" fn count(_: c_int) {
    // SAFETY: this reads the thread's mask into a valid set.
    let blocked = unsafe {
        let mut mask = std::mem::zeroed();
        libc::pthread_sigmask(libc::SIG_BLOCK, std::ptr::null(), &mut mask);
        [SIGBUS, SIGUSR1, SIGUSR2, libc::SIGTERM].map(|signal| libc::sigismember(&mask, signal))
    };
    BLOCKED.store(blocked.iter().rev().fold(0, |bits, &bit| 2 * bits + bit as usize), SeqCst);
    CALLS.fetch_add(1, SeqCst);
}

/// Gives SIGBUS to `handler`, with SIGUSR1 in its mask, and then installs ours.
fn install_after(handler: usize, flags: c_int) {
    // SAFETY: the action is valid, and the process is the test's own.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler, flags);
        libc::sigaddset(&mut action.sa_mask, SIGUSR1);
        assert_eq!(libc::sigaction(SIGBUS, &action, std::ptr::null_mut()), 0);
    }
    memory::install_handler().unwrap();
}

fn counter() -> usize {
    count as extern "C" fn(c_int) as usize
}

fn other_bus_error() {
    sigbus(libc::BUS_ADRERR, 0, page());
}

#[test]
fn a_scrubbed_error_elsewhere_is_survived_until_the_page_is_used() {
    let output = output_of(|| {
        let ((vector, start), heap) = (failable(4), Box::new(1.0));
        (0..3).for_each(|_| sigbus(BUS_MCEERR_AO, (&raw const *heap).addr(), page()));
        consumed(start);
        eprintln!("alive with {heap} and {}", vector.endorse_ref("to check")[0]);
        consumed((&raw const *heap).addr());
    });
    if let Some(output) = output {
        assert_eq!(std::os::unix::process::ExitStatusExt::signal(&output.status), Some(SIGBUS));
        assert!(String::from_utf8_lossy(&output.stderr).contains("alive with 1 and 0"));
    }
}

#[test]
fn a_scrubbed_error_is_survived_with_no_earlier_handler() {
    passes(|| {
        install_after(libc::SIG_DFL, 0);
        sigbus(BUS_MCEERR_AO, (&raw const CALLS).addr(), page());
        assert!(memory::handler_is_installed());
    });
}

#[test]
fn early_notice_is_not_asked_for() {
    passes(|| {
        let unused: libc::c_ulong = 0;
        // SAFETY: this reads a flag of the thread.
        let policy =
            || unsafe { libc::prctl(libc::PR_MCE_KILL_GET, unused, unused, unused, unused) };
        let before = policy();
        memory::install_handler().unwrap();
        assert_eq!(policy(), before);
    });
}

#[test]
fn an_error_in_a_shared_huge_page_costs_only_its_failable_vectors() {
    passes(|| {
        let ones = || Vector::from(vec![1.0; 1 << 13]);
        let (reliable, unreliable) = (ones(), Unreliable::new(ones()));
        let start = unreliable.endorse_ref("for the address").as_ptr().addr();
        assert_eq!(reliable.as_ptr().addr() / HUGE_PAGE, start / HUGE_PAGE);
        memory::install_handler().unwrap();
        sigbus(BUS_MCEERR_AR, start, HUGE_PAGE);
        assert!(reliable == ones() && memory::status(&unreliable).reported);
    });
}

#[test]
fn new_vectors_share_no_huge_page() {
    passes(|| {
        let (_vector, start) = failable(16);
        let maps = std::fs::read_to_string("/proc/self/smaps").unwrap();
        let holds_it = |line: &str| {
            let mut ends = line.split([' ', '-']).map(|end| usize::from_str_radix(end, 16));
            matches!((ends.next(), ends.next()), (Some(Ok(a)), Some(Ok(b))) if (a..b).contains(&start))
        };
        let mut lines = maps.lines().skip_while(|line| !holds_it(line));
        let flags = lines.find(|line| line.starts_with("VmFlags")).unwrap();
        assert!(!flags.contains(" hg"), "{flags}");
    });
}

#[test]
fn an_earlier_handler_hears_of_errors_elsewhere_under_its_own_mask() {
    passes(|| {
        install_after(counter(), 0);
        // SAFETY: this blocks a signal that nothing sends.
        unsafe {
            let mut set = std::mem::zeroed();
            libc::sigaddset(&mut set, SIGUSR2);
            libc::pthread_sigmask(libc::SIG_BLOCK, &set, std::ptr::null_mut());
        }
        let (_vector, start) = failable(1);
        consumed(start);
        other_bus_error();
        for code in [BUS_MCEERR_AO, BUS_MCEERR_AR] {
            sigbus(code, (&raw const CALLS).addr(), page());
        }
        assert_eq!((CALLS.load(SeqCst), BLOCKED.load(SeqCst)), (3, 0b0111));
    });
}

#[test]
fn an_earlier_handler_for_one_signal_does_not_take_ours_away() {
    passes(|| {
        install_after(counter(), libc::SA_RESETHAND | libc::SA_NODEFER);
        other_bus_error();
        assert_eq!((CALLS.load(SeqCst), BLOCKED.load(SeqCst)), (1, 0b0010));
        let (vector, start) = failable(1);
        consumed(start);
        assert!(memory::status(&vector).reported);
    });
}

#[test]
fn an_earlier_handler_for_one_signal_is_not_called_twice() {
    dies_by(SIGBUS, || {
        install_after(counter(), libc::SA_RESETHAND);
        other_bus_error();
        other_bus_error();
    });
}

#[test]
fn a_signal_that_was_ignored_still_is() {
    passes(|| {
        install_after(libc::SIG_IGN, 0);
        // SAFETY: the process is the test's own.
        assert_eq!(unsafe { libc::raise(SIGBUS) }, 0);
    });
}
