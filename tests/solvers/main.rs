//! The solvers, judged by residuals that the tests compute themselves.

mod accuracy;
mod cases;
mod cores;
mod direct;
mod escalation;
mod faults;
mod guarantee;
mod hard;
mod interface;
mod large;
mod meshes;
mod protection;
mod ranks;
mod recovery;
mod reference;
mod reuse;
mod stores;
mod support;
mod warm;
#[cfg(target_os = "linux")]
mod worker;
