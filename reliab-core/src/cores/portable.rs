//! A system on which a thread cannot choose its core.

use std::time::Duration;

use super::Set;

pub fn current() -> Option<usize> {
    None
}

pub fn exists(_: usize) -> bool {
    false
}

pub(super) fn allowed() -> Option<Set> {
    None
}

pub(super) fn allow(_: &Set) -> bool {
    false
}

pub fn first_sibling(core: usize) -> usize {
    core
}

#[inline]
pub fn coarse_time() -> Duration {
    Duration::ZERO
}
