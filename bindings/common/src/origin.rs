//! Copying a caller's data, with no moment at which a flip could pass for it.

use std::borrow::Cow;
use std::panic::{self, AssertUnwindSafe};

use reliab_core::protect::{Attempt, Digest, Failures, persist};
use reliab_core::{Failable, Protected, Vector};
use reliab_linalg::Scalar;

use crate::Error;

/// Sealed data from which an `R` is made.
pub trait Origin<R: Failable> {
    /// Converts the data as it is now. The same data gives the same bytes.
    fn read(&mut self) -> Result<R, Error>;

    /// As [`Protected::mend`].
    fn mend(&mut self) -> Result<bool, Error>;

    /// Whether `copy`, which has this `digest`, is known to be made from the data as it was sealed.
    /// If there is no quicker way to tell than a second reading, the answer is no.
    fn vouches_for(&mut self, _copy: &R, _digest: Digest) -> bool {
        false
    }
}

impl<T: Scalar> Origin<Vector<T>> for Protected<Cow<'_, [T]>> {
    fn read(&mut self) -> Result<Vector<T>, Error> {
        copy(self.unchecked())
    }

    fn mend(&mut self) -> Result<bool, Error> {
        Ok(Protected::mend(self)?)
    }

    fn vouches_for(&mut self, _: &Vector<T>, digest: Digest) -> bool {
        self.sealed_digest() == Some(digest)
    }
}

/// A copy of `values`, unless its memory is refused.
pub fn copy<T: Scalar>(values: &[T]) -> Result<Vector<T>, Error> {
    let mut copy = Vector::try_zeros(values.len())?;
    copy.copy_from_slice(values);
    Ok(copy)
}

/// Reads `origin`, and gives `keep` a true copy with its digest. That gives `None` if the copy has
/// lost its digest meanwhile. The attempts that a fault spoilt are added to `repairs`.
///
/// A copy is true if the origin vouches for it, or if a second one has the same digest and the
/// origin is intact after both. A flipped index may also make a conversion fail or panic.
pub(crate) fn take<R: Failable, S>(
    origin: &mut dyn Origin<R>,
    protect: bool,
    repairs: &mut u64,
    mut keep: impl FnMut(R, Option<Digest>) -> Result<Option<S>, Error>,
) -> Result<S, Error> {
    if !protect {
        return keep(origin.read()?, None)?.ok_or(Error::Corrupted);
    }
    let (mut failures, mut made) = (Failures::default(), 0);
    let kept = persist(|| {
        made += 1;
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            let copy = origin.read()?;
            let digest = Digest::of(&copy);
            let is_true = origin.vouches_for(&copy, digest)
                || (Digest::of(&origin.read()?) == digest && !origin.mend()?);
            Ok(if is_true { keep(copy, Some(digest))? } else { None }.into())
        }));
        if let Ok(Ok(Attempt::Stands(kept))) = outcome {
            return Attempt::Stands(Ok(kept));
        }
        match (origin.mend(), outcome) {
            (Ok(true), _) => Attempt::Spoilt,
            (Err(error), _) | (_, Ok(Err(error @ Error::Callback(_)))) => {
                Attempt::Stands(Err(error))
            }
            (_, outcome) => failures.judge(outcome),
        }
    })??;
    *repairs += made - 1;
    Ok(kept)
}

/// What a caller is told whose own array `name` differs from what was sealed.
pub fn damage_warning(name: &str) -> String {
    format!(
        "your {name} changed in memory during the call, and is still damaged; \
         the solver uses {name} as it was given"
    )
}
