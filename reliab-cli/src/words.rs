//! The words of the command, as the process first read them.

use std::ffi::OsString;
use std::sync::OnceLock;

/// The program's name and its arguments. No later flip in the system's copy changes them.
pub fn first_read() -> &'static [OsString] {
    static WORDS: OnceLock<Vec<OsString>> = OnceLock::new();
    WORDS.get_or_init(|| std::env::args_os().collect())
}
