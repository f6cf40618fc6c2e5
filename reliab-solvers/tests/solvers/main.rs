//! The solvers, judged by residuals that the tests compute themselves.

mod cases;
mod escalation;
mod faults;
mod guarantee;
mod interface;
mod ranks;
mod recovery;
mod reference;
mod stores;
mod support;
mod warm;
#[cfg(target_os = "linux")]
mod worker;
