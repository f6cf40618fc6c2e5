//! Data that comes with the digest it had when it was known to be right.

use std::io::ErrorKind;
use std::panic::{AssertUnwindSafe, catch_unwind};

use reliab_core::protect::{Digest, Failures, persist};

use super::any::{AnyMatrix, AnyVector};
use super::error::{Error, Problem};
use super::fingerprint::Fingerprint;

/// A matrix or a vector from a [`Reader`](super::Reader).
///
/// To leave no gap in its protection, seal the data and compare the seal's digest with this one.
/// If they differ, the data has been damaged since it was read: read it again.
#[derive(Debug, Clone)]
pub struct Checked<T> {
    /// What the file holds.
    pub data: T,
    /// The digest of the `Csr` or the `Vec` in `data`, taken before it was confirmed against the
    /// file. `None` if the reader was not told to check.
    pub digest: Option<Digest>,
}

/// What can be checked.
pub(super) trait Data: Sized {
    fn digest(&self) -> Digest;
    fn fingerprint(&self) -> Fingerprint;
    fn widened(&self) -> Result<Option<Self>, Problem>;
}

impl Data for AnyMatrix {
    fn digest(&self) -> Digest {
        match self {
            Self::Real(a) => Digest::of(a),
            Self::Complex(a) => Digest::of(a),
        }
    }

    fn fingerprint(&self) -> Fingerprint {
        match self {
            Self::Real(a) => Fingerprint::matrix(a),
            Self::Complex(a) => Fingerprint::matrix(a),
        }
    }

    fn widened(&self) -> Result<Option<Self>, Problem> {
        let Self::Real(a) = self else { return Ok(None) };
        Ok(Some(Self::Complex(a.map(|_, _, value| value.into())?)))
    }
}

impl Data for AnyVector {
    fn digest(&self) -> Digest {
        match self {
            Self::Real(x) => Digest::of(x),
            Self::Complex(x) => Digest::of(x),
        }
    }

    fn fingerprint(&self) -> Fingerprint {
        self.fingerprint_as(0) + Fingerprint::shape(self.len(), 1)
    }

    fn widened(&self) -> Result<Option<Self>, Problem> {
        let Self::Real(x) = self else { return Ok(None) };
        Ok(Some(Self::Complex(super::memory::collect(x.iter().map(Into::into))?)))
    }
}

pub(super) fn with_digest<T: Data>(data: T, checked: bool) -> Checked<T> {
    Checked { digest: checked.then(|| data.digest()), data }
}

pub(super) fn is_intact<T: Data>(it: &Checked<T>) -> bool {
    it.digest.is_none_or(|digest| digest == it.data.digest())
}

fn widen<T: Data>(narrow: Checked<T>) -> Result<Option<Checked<T>>, Error> {
    let widened = narrow.data.widened().map_err(|problem| problem.in_file("the complex copy"))?;
    let Some(wide) = widened else { return Ok(Some(narrow)) };
    let wide = with_digest(wide, narrow.digest.is_some());
    let intact = |digest| {
        narrow.data.digest() == digest
            && wide.data.fingerprint() == narrow.data.fingerprint()
            && narrow.data.digest() == digest
    };
    Ok(narrow.digest.is_none_or(intact).then_some(wide))
}

impl Checked<AnyMatrix> {
    /// The same matrix with complex values and their digest, or `None` if it has been damaged.
    pub fn into_complex(self) -> Result<Option<Self>, Error> {
        widen(self)
    }
}

impl Checked<AnyVector> {
    /// The same vector with complex values and their digest, or `None` if it has been damaged.
    pub fn into_complex(self) -> Result<Option<Self>, Error> {
        widen(self)
    }
}

/// One reading of a file.
pub(super) struct Attempt<T> {
    pub data: T,
    /// Taken after the digests, so that damage before them shows here.
    pub fingerprint: Fingerprint,
    /// Whether a second derivation has confirmed it already.
    pub confirmed: bool,
}

impl<T> Attempt<T> {
    pub fn map<U>(self, wrap: fn(T) -> U) -> Attempt<U> {
        Attempt { data: wrap(self.data), fingerprint: self.fingerprint, confirmed: self.confirmed }
    }
}

/// Reads until an attempt is confirmed or two end alike, be it in data, an error or a panic. Only
/// one attempt's data is in memory at a time.
pub(super) fn until_confirmed<T>(
    name: &str,
    mut attempt: impl FnMut() -> Result<Attempt<T>, Error>,
) -> Result<T, Error> {
    let (mut failures, mut earlier) = (Failures::default(), Vec::new());
    let mut read = || {
        let Attempt { data, fingerprint, confirmed } = attempt()?;
        let stands = confirmed || earlier.contains(&fingerprint);
        earlier.push(fingerprint);
        Ok(stands.then_some(data).into())
    };
    persist(|| failures.judge(catch_unwind(AssertUnwindSafe(&mut read)))).unwrap_or_else(|_| {
        let cause = "no two readings agree: the file is being changed, or the machine is faulty";
        Err(Problem::of_kind(ErrorKind::Other, cause).in_file(name))
    })
}

#[cfg(test)]
mod tests;
