//! `reliab strike`: a campaign of bit flips in any program.

#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

mod args;
#[cfg(target_os = "linux")]
mod linux;
mod schedule;

pub use args::Args;
#[cfg(target_os = "linux")]
pub use linux::run;

#[cfg(not(target_os = "linux"))]
pub fn run(_: &Args) -> Result<crate::Exit, crate::Failure> {
    Err(crate::Failure::new("`reliab strike` needs Linux, whose ptrace and /proc it uses"))
}
