//! The filter with no protection.

#![no_std]
#![no_main]

use firmware::{board, filter::Estimate};

fn fly() -> Option<()> {
    let mut estimate = Estimate::default();
    loop {
        tick(&mut estimate)?;
    }
}

#[inline(never)]
fn tick(estimate: &mut Estimate) -> Option<()> {
    estimate.step(board::sense());
    board::steer(estimate.attitude);
    Some(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::trials::run(fly)
}
