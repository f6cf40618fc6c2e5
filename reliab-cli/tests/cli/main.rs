//! The `reliab` binary, run as a user runs it.

mod fault_log;
mod info;
mod solve;
