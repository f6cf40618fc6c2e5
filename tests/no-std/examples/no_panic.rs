//! Links only if nothing in it can panic. .ci/no-std builds it, and with `--cfg control` a twin that
//! must not link.

#![no_std]
#![no_main]
#![allow(unexpected_cfgs)]

use core::hint::black_box;

use reliab_core::check::{Finite, Within};
use reliab_core::{Failable, Replicated};

#[link(name = "c")]
unsafe extern "C" {
    /// It is defined nowhere.
    safe fn there_is_a_path_to_a_panic() -> !;
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    there_is_a_path_to_a_panic()
}

/// A host's precompiled `core` names this, and nothing calls it.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}

#[derive(Failable)]
struct State {
    x: [f64; 40],
    flags: (bool, [f32; 3]),
    count: i32,
}

#[unsafe(no_mangle)]
extern "C" fn main(input: i32) -> i32 {
    let first = State { x: [1.0; 40], flags: (true, [0.5; 3]), count: 8 };
    let mut state = Replicated::new(black_box(first));
    state.step(input, |copy, input| *copy.fields_mut().count /= input);
    let state = black_box(&mut state);
    #[cfg(control)]
    black_box(8 / input);
    let count = state.vote_on(|copy| *copy.fields().count, Within(8..=8));
    i32::from(count.is_err() || state.vote(Finite).is_err())
}
