//! A system with no mappings and no handler. Every vector stays on the heap.

use std::ops::Range;

use crate::memory::HandlerError;

pub fn page_size() -> Option<usize> {
    None
}

pub fn map(_: usize) -> Option<usize> {
    None
}

pub unsafe fn unmap(_: Range<usize>) {}

pub unsafe fn replace(_: Range<usize>, _: bool) -> bool {
    false
}

pub unsafe fn replace_with(_: Range<usize>, _: &mut dyn FnMut(&mut [u8]) -> bool) -> bool {
    false
}

pub fn retire(_: Range<usize>) -> bool {
    false
}

pub fn prefer_huge(_: Range<usize>) {}

pub fn keep_small(_: Range<usize>) {}

pub unsafe fn protect(_: Range<usize>, _: bool) -> bool {
    false
}

pub fn is_readable(_: usize) -> bool {
    true
}

pub struct Mask;

impl Mask {
    pub fn block_all() -> Self {
        Self
    }
}

pub fn around_fork(_: extern "C" fn(), _: extern "C" fn()) {}

pub fn install() -> Result<(), HandlerError> {
    Err(HandlerError::Unsupported)
}

pub unsafe fn raise_scrubbed(_: usize, _: usize) -> bool {
    false
}
