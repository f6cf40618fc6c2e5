//! Copying a caller's data, with no moment at which a flip could pass for it.

use std::borrow::Cow;
use std::panic::{self, AssertUnwindSafe};

use reliab_core::protect::Digest;
use reliab_core::{Failable, Vector};
use reliab_linalg::Scalar;

use crate::{ATTEMPTS, Error, Given};

/// Sealed data from which an `R` is made.
pub trait Origin<R> {
    /// Converts the data as it is now. The same data gives the same bytes.
    fn read(&mut self) -> Result<R, Error>;

    /// As [`Given::mend`].
    fn mend(&mut self) -> Result<bool, Error>;
}

impl<T: Scalar> Origin<Vector<T>> for Given<Cow<'_, [T]>> {
    fn read(&mut self) -> Result<Vector<T>, Error> {
        copy(self.get())
    }

    fn mend(&mut self) -> Result<bool, Error> {
        Given::mend(self)
    }
}

/// A copy of `values`, unless its memory is refused.
pub fn copy<T: Scalar>(values: &[T]) -> Result<Vector<T>, Error> {
    let mut copy = Vector::try_zeros(values.len())?;
    copy.copy_from_slice(values);
    Ok(copy)
}

/// Reads `origin` into `seal`, which gives what it has made and its digest. The attempts that a
/// fault spoilt are added to `repairs`.
///
/// A copy is bare until it is sealed, so it stands only if an earlier one had the same digest and
/// the origin is intact after both. A flipped index may also make a conversion fail or panic.
pub(crate) fn take<R: Failable, S>(
    origin: &mut dyn Origin<R>,
    protect: bool,
    repairs: &mut u64,
    mut seal: impl FnMut(R) -> Result<(S, Option<Digest>), Error>,
) -> Result<S, Error> {
    if !protect {
        return Ok(seal(origin.read()?)?.0);
    }
    let mut failed_before = false;
    for spoilt in 0..ATTEMPTS as u64 {
        let attempt = panic::catch_unwind(AssertUnwindSafe(|| {
            let expected = Digest::of(&origin.read()?);
            let (sealed, digest) = seal(origin.read()?)?;
            Ok((digest == Some(expected)).then_some(sealed))
        }));
        if origin.mend()? {
            continue;
        }
        match attempt {
            Ok(Ok(Some(sealed))) => {
                *repairs += spoilt;
                return Ok(sealed);
            }
            Ok(Ok(None)) => {}
            Ok(Err(error @ Error::Callback(_))) => return Err(error),
            _ if !failed_before => failed_before = true,
            Ok(Err(error)) => return Err(error),
            Err(bug) => panic::resume_unwind(bug),
        }
    }
    Err(Error::Corrupted)
}
