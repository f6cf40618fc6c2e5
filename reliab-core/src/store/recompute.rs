//! No copy at all: damaged values are computed again.

use std::{fmt, io};

use super::{Store, part};
use crate::failable::{Failable, value_bytes};
use crate::number::Number;

/// Keeps nothing, and computes damaged values again. They must come out with the same bits, or the
/// store counts as corrupt.
pub struct Recompute(Source);

/// Computes the bytes at an offset.
type Fill = Box<dyn FnMut(usize, &mut [u8]) + Send>;

enum Source {
    Entries(Fill),
    Whole { build: Box<dyn FnMut() -> Vec<u8> + Send>, built: Option<Vec<u8>> },
}

impl Recompute {
    /// For values that are all of type `T`, of which `entry(i)` gives number `i`. Only the damaged
    /// blocks are computed.
    pub fn entries<T: Number>(mut entry: impl FnMut(usize) -> T + Send + 'static) -> Self {
        Self(Source::Entries(Box::new(move |offset, bytes| {
            for (i, slot) in (offset / size_of::<T>()..).zip(bytes.chunks_exact_mut(size_of::<T>()))
            {
                slot.copy_from_slice(bytemuck::bytes_of(&entry(i)));
            }
        })))
    }

    /// For data that can only be built whole, such as a factorisation. `build` runs once in each
    /// refresh that finds damage, and its result is then freed.
    pub fn whole<T: Failable>(mut build: impl FnMut() -> T + Send + 'static) -> Self {
        let build = Box::new(move || {
            let fresh = build();
            let mut bytes = Vec::with_capacity(value_bytes(&fresh));
            fresh.visit(&mut |_, run| bytes.extend_from_slice(run));
            bytes
        });
        Self(Source::Whole { build, built: None })
    }
}

impl Store for Recompute {
    fn reset(&mut self, _: usize) -> io::Result<()> {
        Ok(())
    }

    fn write(&mut self, _: usize, _: &[u8]) -> io::Result<()> {
        Ok(())
    }

    fn read(&mut self, offset: usize, bytes: &mut [u8]) -> io::Result<()> {
        match &mut self.0 {
            Source::Entries(fill) => fill(offset, bytes),
            Source::Whole { build, built } => {
                bytes.copy_from_slice(part(built.get_or_insert_with(build), offset, bytes.len())?);
            }
        }
        Ok(())
    }

    fn rest(&mut self) {
        if let Source::Whole { built, .. } = &mut self.0 {
            *built = None;
        }
    }
}

impl fmt::Debug for Recompute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Recompute(..)")
    }
}
