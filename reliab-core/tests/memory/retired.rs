//! Data that is damaged again in the same place. Each test has a process, and so a history, of its own.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use reliab_core::fault::{BitFlips, Kind};
use reliab_core::protect::Target;
use reliab_core::{Protected, Refreshable, Runtime, Vector, memory, meter, phase};

use crate::child::{page, passes};

/// The number of the physical page, which only a privileged process sees.
fn frame<T>(data: *const T) -> Option<u64> {
    let (mut entry, offset) = ([0; 8], data.addr() / page() * 8);
    File::open("/proc/self/pagemap").ok()?.read_exact_at(&mut entry, offset as u64).ok()?;
    Some(u64::from_ne_bytes(entry) & ((1 << 55) - 1)).filter(|&frame| frame != 0)
}

/// Has `mend` damage and mend two bytes, and then the first again.
fn assert_moves_on_repeat(start: *const f64, mut mend: impl FnMut(usize)) {
    let (before, retired) = (frame(start), meter::read().retired_pages);
    mend(0);
    mend(1);
    assert_eq!((meter::read().retired_pages, frame(start)), (retired, before));
    mend(0);
    assert_eq!(meter::read().retired_pages, retired + 1);
    if before.is_some() {
        // The kernel hands out first what was freed last.
        let later = Vector::<u8>::from(vec![1; 256 * page()]);
        let mut frames = later.iter().step_by(page()).map(|byte| frame(byte));
        assert!(frame(start) != before && frames.all(|frame| frame != before));
    }
}

#[test]
fn a_second_repair_in_one_place_moves_the_data() {
    passes(|| {
        for len in [3, 100_000] {
            let mut sealed = Protected::new(vec![1.5; len]);
            assert_moves_on_repeat(sealed.unchecked().as_ptr(), |offset| {
                // SAFETY: only values are damaged.
                unsafe { sealed.damage(Target::Values, offset, &[4]) };
                assert!(sealed.check().unwrap().iter().all(|x| **x == 1.5));
            });
            let mut saved = Refreshable::new(Vector::from(vec![1.5; len]));
            assert_moves_on_repeat((**saved.get()).as_ptr(), |offset| {
                // SAFETY: as above.
                unsafe { saved.damage(Target::Values, offset, &[4]) };
                assert!(saved.check().unwrap().iter().all(|x| **x == 1.5));
            });
        }
    });
}

#[test]
fn a_neighbour_in_the_page_loses_no_write() {
    #[repr(C, align(4096))]
    struct Page(AtomicU64, Protected<[f64; 4]>);

    passes(|| {
        let mut page = Box::new(Page(AtomicU64::new(0), Protected::new([1.0; 4])));
        let (Page(counter, sealed), done) = (&mut *page, AtomicBool::new(false));
        std::thread::scope(|scope| {
            let count =
                || (0..).take_while(|&n| counter.fetch_add(1, Relaxed) == n && !done.load(Relaxed));
            let neighbour = scope.spawn(move || count().count() as u64 + 1);
            while counter.load(Relaxed) == 0 {
                std::thread::yield_now();
            }
            for _ in 0..10 {
                // SAFETY: only values are damaged.
                unsafe { sealed.damage(Target::Values, 0, &[1]) };
                assert_eq!(sealed.mend(), Ok(true));
            }
            assert!(!neighbour.is_finished());
            done.store(true, Relaxed);
            assert_eq!(neighbour.join().unwrap(), counter.load(Relaxed));
        });
        assert_eq!(meter::read().retired_pages, 9);
    });
}

#[test]
fn neither_injected_faults_nor_a_test_retire_sound_memory() {
    passes(|| {
        let mut a = Refreshable::new(Vector::from(vec![1.5; 8]));
        let flips = BitFlips::per_step(2.0).unwrap().kind(Kind::Persistent);
        let mut runtime = Runtime::new(0).with(flips);
        runtime.install(|| (0..20).for_each(|_| phase::run(&mut a, |mut a| phase::step(&mut a))));
        assert!(runtime.tally().faults_detected >= 10);

        let mut work = Vec::from_iter(0..5000_u32);
        assert_eq!(memory::retire_faulty(&mut work), 0);
        assert!(work.into_iter().eq(0..5000) && meter::read().retired_pages == 0);
    });
}
