//! Outside Linux, a crash ends the process.

use crate::Exit;

pub fn prepare(_alone: bool) {}

pub fn restart() {}

pub fn forbid_restart() {}

pub fn finished(_: Exit) {}
