//! The filter on three copies of its state.

#![no_std]
#![no_main]

use firmware::{board, filter::Estimate};
use reliab_core::{Replicated, check::Finite, phase};

fn fly() -> Option<()> {
    let mut estimate = Replicated::new(Estimate::default());
    loop {
        tick(&mut estimate)?;
    }
}

#[inline(never)]
fn tick(estimate: &mut Replicated<Estimate>) -> Option<()> {
    estimate.step(board::sense(), |copy, sample| phase::bare(copy, |copy| copy.step(sample)));
    board::steer(*estimate.vote_on(|copy| *copy.fields().attitude, Finite).ok()?);
    Some(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::trials::run(fly)
}
