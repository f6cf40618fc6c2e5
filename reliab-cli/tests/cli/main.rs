//! The `reliab` binary, run as a user runs it.

mod info;
mod solve;
