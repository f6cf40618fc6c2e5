//! The filter with no protection.

#![no_std]
#![no_main]

use firmware::{board, filter::Estimate};

fn fly() -> Option<()> {
    let mut estimate = Estimate::default();
    while let Some(sample) = board::sense() {
        estimate.step(sample);
        board::steer(estimate.attitude);
    }
    Some(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::trials::run(fly)
}
