//! The guards of `#[reliable]` functions, under flips that the kernel makes in this process.

#![forbid(unsafe_code)]
#![deny(warnings)]
#![cfg(target_os = "linux")]

mod arguments;
mod endings;
mod locals;
mod protected;
mod refreshable;
mod shapes;

use std::os::unix::fs::FileExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, PoisonError};

/// The chances that have passed, and the first and the last at which to strike.
static CHANCES: [AtomicUsize; 3] = [const { AtomicUsize::new(0) }; 3];

fn address<T: ?Sized>(data: &T) -> usize {
    std::ptr::from_ref(data).addr()
}

/// Flips bits of the byte at `address`, from outside the language as a particle does.
fn flip(address: usize, bits: u8) {
    let memory = std::fs::File::options().read(true).write(true).open("/proc/self/mem").unwrap();
    let mut byte = [0];
    memory.read_exact_at(&mut byte, address as u64).unwrap();
    memory.write_all_at(&[byte[0] ^ bits], address as u64).unwrap();
}

/// A chance for a flip in the exponent of `number`.
fn chance(number: &f64) {
    chance_at(address(number) + 6, 0x10);
}

fn chance_at(address: usize, bits: u8) {
    let [passed, first, last] = &CHANCES;
    if (first.load(SeqCst)..=last.load(SeqCst)).contains(&passed.fetch_add(1, SeqCst)) {
        flip(address, bits);
    }
}

/// Runs `work` with flips at these chances. Gives its result or its panic, and the repairs.
fn struck<R>(
    chances: std::ops::RangeInclusive<usize>,
    work: impl FnOnce() -> R,
) -> (Result<R, String>, u64) {
    // Guards also hear of each other's repairs, by address, so the tests take turns.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    for (count, value) in CHANCES.iter().zip([0, *chances.start(), *chances.end()]) {
        count.store(value, SeqCst);
    }
    let before = reliab_core::meter::read();
    let result = catch_unwind(AssertUnwindSafe(work));
    let message = |panic: Box<dyn std::any::Any + Send>| {
        panic.downcast().map_or_else(|_| String::new(), |it| *it)
    };
    (result.map_err(message), reliab_core::meter::read().since(before).repairs)
}

const NEVER: std::ops::RangeInclusive<usize> = usize::MAX..=usize::MAX;

fn numbers(len: usize) -> Vec<f64> {
    (0..len).map(|i| 1.0 + (i % 7) as f64).collect()
}

/// A phase and its door, out of the macro's sight.
fn twice(x: f64) -> f64 {
    let doubled = reliab_core::phase::run((), |()| reliab_core::Unreliable::new(x) * 2.0);
    *doubled.promote(reliab_core::check::Finite).unwrap()
}

/// A test that `run()` gives the same result with a flip at chance `at` as with none, and that it
/// does not with the guards off. The items come before it, and the marked function after `=>`.
macro_rules! survives {
    ($name:ident at $at:literal { $($items:tt)* } => $($function:tt)*) => {
        mod $name {
            crate::twin!(guarded [] { $($items)* } $($function)*);
            crate::twin!(unguarded [(unguarded)] { $($items)* } $($function)*);

            #[test]
            fn survives_a_flip_that_its_twin_does_not() {
                let (right, none) = crate::struck(crate::NEVER, guarded::run);
                assert_eq!((&right, none), (&crate::struck(crate::NEVER, unguarded::run).0, 0));
                assert!(right.is_ok());
                assert_eq!(crate::struck($at..=$at, guarded::run), (right.clone(), 1));
                assert_ne!(crate::struck($at..=$at, unguarded::run).0, right);
            }
        }
    };
}

macro_rules! twin {
    ($name:ident [$($word:tt)*] { $($items:tt)* } impl $t:ty { #[$attribute:ident] $($method:tt)* }) => {
        crate::twin!(@module $name $($items)* impl $t { #[$attribute $($word)*] $($method)* });
    };
    ($name:ident [$($word:tt)*] { $($items:tt)* } #[$attribute:ident] $($function:tt)*) => {
        crate::twin!(@module $name $($items)* #[$attribute $($word)*] $($function)*);
    };
    (@module $name:ident $($items:tt)*) => {
        mod $name {
            #[allow(unused_imports)]
            use {crate::*, reliab_core::check::*, reliab_core::*};
            $($items)*
        }
    };
}
use {survives, twin};
