//! Copying a caller's data, with no moment at which a flip could pass for it.

use std::borrow::Cow;
use std::panic::{self, AssertUnwindSafe};

use reliab_core::protect::{Attempt, Digest, Failures, persist};
use reliab_core::{Failable, Protected, Vector};
use reliab_linalg::Scalar;

use crate::Error;

/// Sealed data from which an `R` is made.
pub trait Origin<R> {
    /// Converts the data as it is now. The same data gives the same bytes.
    fn read(&mut self) -> Result<R, Error>;

    /// As [`Protected::mend`].
    fn mend(&mut self) -> Result<bool, Error>;
}

impl<T: Scalar> Origin<Vector<T>> for Protected<Cow<'_, [T]>> {
    fn read(&mut self) -> Result<Vector<T>, Error> {
        copy(self.unchecked())
    }

    fn mend(&mut self) -> Result<bool, Error> {
        Ok(Protected::mend(self)?)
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
    let (mut failures, mut made) = (Failures::default(), 0);
    let sealed = persist(|| {
        made += 1;
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            let expected = Digest::of(&origin.read()?);
            let (sealed, digest) = seal(origin.read()?)?;
            Ok((digest == Some(expected)).then_some(sealed).into())
        }));
        match (origin.mend(), outcome) {
            (Ok(true), _) => Attempt::Spoilt,
            (Err(error), _) | (_, Ok(Err(error @ Error::Callback(_)))) => {
                Attempt::Stands(Err(error))
            }
            (_, outcome) => failures.judge(outcome),
        }
    })??;
    *repairs += made - 1;
    Ok(sealed)
}

/// What a caller is told whose own array `name` differs from what was sealed.
pub fn damage_warning(name: &str) -> String {
    format!(
        "your {name} changed in memory during the call, and is still damaged; \
         the solver uses {name} as it was given"
    )
}
