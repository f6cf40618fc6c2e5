//! Set-up under a stop, and under a cap on memory.

use std::hash::{DefaultHasher, Hasher};
use std::thread;

use reliab_linalg::{Csr, Error, Operator, Scaling, interruptible, problems};
use reliab_precond::{Amg, Ic0, Ilu0, Ilut, Lu, Multifrontal, Ordering};

use crate::dense_lines::{bordered, grid};
use crate::support::*;

/// A set-up, which gives a hash of the bits of its result.
type SetUp = fn(&Csr<f64>) -> Result<u64, Error>;

const SET_UPS: [(&str, SetUp); 8] = [
    ("ILU(0)", |a| bits(Ilu0::new().relaxation(0.5).dense_last(true).factor(a)?, a)),
    ("ILU(0) in blocks", |a| bits(Ilu0::new().blocks(2).dense_last(true).factor(a)?, a)),
    ("IC(0)", |a| bits(Ic0::new().factor(a)?, a)),
    ("ILUT", |a| bits(Ilut::new().fill(2.0).dense_last(true).factor(a)?, a)),
    ("ordered ILUT", |a| {
        let ordering = Ordering::new(a)?.rescaled(a)?;
        bits(Ilut::new().fill(2.0).pivot_threshold(0.1).factor_ordered(a, &ordering)?, a)
    }),
    ("LU", |a| bits(Lu::new().factor(a)?, a)),
    ("supernodal", |a| bits(Multifrontal::new().factor(a)?, a)),
    ("equilibration", |a| Ok(hash(Scaling::try_equilibrate(a)?.columns()))),
];

fn bits(factors: impl Operator<f64>, a: &Csr<f64>) -> Result<u64, Error> {
    // The test's own vectors must not be what a cap refuses.
    #[cfg(target_os = "linux")]
    capped::lift();
    Ok(hash(&applied(&factors, &Numbers(1).vector(a.rows()))))
}

fn hash(x: &[f64]) -> u64 {
    let mut hasher = DefaultHasher::new();
    x.iter().for_each(|x| hasher.write_u64(x.to_bits()));
    hasher.finish()
}

/// The result when the poll with this number says stop, and the number of polls.
fn stopped_at<R>(last: usize, work: impl FnOnce() -> R) -> (R, usize) {
    let (caller, mut polls) = (thread::current().id(), 0);
    let mut stop = || {
        assert_eq!(thread::current().id(), caller);
        polls += 1;
        polls == last
    };
    (interruptible(&mut stop, work), polls)
}

#[test]
fn every_set_up_stops_when_told_and_otherwise_keeps_its_bits() {
    let a = grid(3, 14_000, 0.5);
    for (name, set_up) in SET_UPS {
        let (unstopped, polls) = stopped_at(0, || set_up(&a));
        assert_eq!(unstopped.unwrap(), set_up(&a).unwrap(), "{name}");
        assert!(polls > 0, "{name}");
        assert_eq!(stopped_at(1, || set_up(&a)), (Err(Error::Interrupted), 1), "{name}");
    }
}

#[test]
fn a_stop_is_heard_at_each_poll_of_multigrid() {
    let a = problems::poisson(24).unwrap();
    let build = || Amg::new().build(&a).map(drop);
    let polls = on_threads(1, || stopped_at(0, build).1);
    assert!(polls > 10);
    for last in 1..=polls {
        assert_eq!(on_threads(1, || stopped_at(last, build)), (Err(Error::Interrupted), last));
    }
}

#[test]
fn a_stop_is_heard_in_the_midst_of_a_factorisation() {
    let a = problems::convection_diffusion(11).unwrap();
    let complete = || Ilut::new().fill(f64::INFINITY).drop_tolerance(0.0).factor(&a).map(drop);
    let (_, polls) = stopped_at(0, complete);
    // The band is 121 wide, so there are about 1331 · 121² multiply-adds.
    assert!(polls > 50);
    assert_eq!(stopped_at(polls / 2, complete), (Err(Error::Interrupted), polls / 2));
}

#[test]
fn blocks_on_other_threads_stop_too() {
    let a = problems::poisson(40).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let factor = || bits(Ilu0::new().blocks(3).factor(&a)?, &a);
    pool.install(|| {
        assert_eq!(stopped_at(1, factor), (Err(Error::Interrupted), 1));
        assert_eq!(stopped_at(0, factor).0, factor());
    });
}

#[test]
fn stops_nest_and_end_with_their_work() {
    let a = problems::poisson(30).unwrap();
    let factor = || Ilu0::new().factor(&a).map(drop);
    let nested = interruptible(&mut || true, || interruptible(&mut || false, factor));
    assert_eq!(nested, Err(Error::Interrupted));
    // A signal's handler may itself set something up.
    assert_eq!(interruptible(&mut || factor().is_err(), factor), Ok(()));
    let panicked = std::panic::catch_unwind(|| interruptible(&mut || true, || panic!("in work")));
    assert!(panicked.is_err() && factor().is_ok());
    let whole = interruptible(&mut || true, || Scaling::equilibrate(&a));
    assert_eq!(whole, Scaling::equilibrate(&a));
}

#[cfg(target_os = "linux")]
mod capped {
    use std::process::Command;

    use reliab_linalg::Vector;

    use super::*;

    const IN_CHILD: &str = "RELIAB_TEST_CHILD";

    #[derive(Debug, Clone, Copy)]
    enum Cap {
        AddressSpace,
        Data,
    }

    impl Cap {
        /// Allows this many bytes beyond those in use, or as many as the system does.
        fn allow(self, bytes: Option<u64>) {
            let (resource, label) = match self {
                Self::AddressSpace => (libc::RLIMIT_AS, "VmSize:"),
                Self::Data => (libc::RLIMIT_DATA, "VmData:"),
            };
            let used = || {
                let status = std::fs::read_to_string("/proc/self/status").unwrap();
                let kilobytes = status.split_once(label).unwrap().1.split_whitespace().next();
                kilobytes.unwrap().parse::<u64>().unwrap() << 10
            };
            let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            // SAFETY: `limit` is valid for the call.
            assert_eq!(unsafe { libc::getrlimit(resource, &mut limit) }, 0);
            limit.rlim_cur = bytes.map_or(limit.rlim_max, |bytes| used() + bytes);
            // SAFETY: as above.
            assert_eq!(unsafe { libc::setrlimit(resource, &limit) }, 0);
        }
    }

    pub fn lift() {
        if std::env::var_os(IN_CHILD).is_some() {
            [Cap::AddressSpace, Cap::Data].into_iter().for_each(|cap| cap.allow(None));
        }
    }

    /// Takes the pages that vectors keep in reserve, which no cap could refuse.
    fn use_up_reserve(cap: Cap) -> Vec<Vector<u8>> {
        let mut held = Vec::with_capacity(1024);
        cap.allow(Some(1 << 20));
        held.extend(std::iter::from_fn(|| Vector::try_zeros(32 << 10).ok()).take(1024));
        lift();
        held
    }

    /// Runs the calling test again in a child, which alone runs `body`.
    fn in_child(body: impl FnOnce()) {
        if std::env::var_os(IN_CHILD).is_some() {
            return body();
        }
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
            // glibc then gives freed arrays back, and keeps no reserve that would hide the cap.
            .envs([(IN_CHILD, "1"), ("MALLOC_ARENA_MAX", "1"), ("MALLOC_MMAP_THRESHOLD_", "16384")])
            .env("RAYON_NUM_THREADS", "1")
            .output()
            .unwrap();
        let ran = String::from_utf8_lossy(&output.stdout).contains("1 passed");
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && ran, "{}\n{errors}", output.status);
    }

    #[test]
    fn a_problem_that_is_too_large_names_its_whole_size() {
        in_child(|| {
            for cap in [Cap::AddressSpace, Cap::Data] {
                cap.allow(Some(2 << 30));
                let refused = problems::convection_diffusion(400).map(drop);
                lift();
                let Err(Error::OutOfMemory(refused)) = refused else { panic!("{refused:?}") };
                assert!((5_800_000_000..6_000_000_000).contains(&refused.bytes), "{refused}");
            }
        });
    }

    #[test]
    fn under_any_cap_a_set_up_succeeds_or_names_a_size() {
        in_child(|| {
            let (plain, with_border) = (grid(3, 2_000, 0.5), bordered(&grid(3, 2_000, 0.0), &[0]));
            for (a, cap) in [(plain, Cap::AddressSpace), (with_border, Cap::Data)] {
                for (name, set_up) in SET_UPS {
                    let expected = set_up(&a).unwrap();
                    let caps = std::iter::successors(Some(200_000), |bytes| Some(bytes * 5 / 4));
                    let mut results = caps.take(32).map(|bytes| {
                        let _held = use_up_reserve(cap);
                        cap.allow(Some(bytes));
                        let result = stopped_at(0, || set_up(&a)).0;
                        lift();
                        result
                    });
                    let is_refusal = |result: &Result<_, _>| match result {
                        Err(Error::OutOfMemory(refused)) => refused.bytes > 0,
                        _ => false,
                    };
                    assert!(is_refusal(&results.next().unwrap()), "{name} needs no memory");
                    let first = results.find(|result| !is_refusal(result));
                    assert_eq!(first, Some(Ok(expected)), "{name}, {cap:?}");
                }
            }
        });
    }
}
