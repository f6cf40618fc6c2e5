//! The files in which Linux describes a process.

use std::fmt::Display;
use std::{fs, io};

use procfs_core::FromRead;

/// That `file` of a thread, or of `self`. Any name in it may be no UTF-8, which the parsers refuse.
pub fn read<T: FromRead>(thread: impl Display, file: &str) -> io::Result<T> {
    let bytes = fs::read(format!("/proc/{thread}/{file}"))?;
    T::from_read(String::from_utf8_lossy(&bytes).as_bytes()).map_err(io::Error::other)
}
