//! A copy of the caller's right-hand sides.

use reliab_core::Vector;
use reliab_core::protect::Digest;
use reliab_linalg::Scalar;

use crate::origin::take;
use crate::{Error, Origin};

/// Some vectors that lie end to end. They need no seal: the solver seals each, its certificate
/// says what it has sealed, and a copy that was struck before that is made again.
pub struct RightHandSides<'a, T: Scalar> {
    origin: &'a mut (dyn Origin<Vector<T>> + Send),
    values: Vector<T>,
    pub(crate) count: usize,
    /// That of each vector as the caller gave it, if protection is on.
    digests: Vec<Digest>,
}

impl<'a, T: Scalar> RightHandSides<'a, T> {
    pub(crate) fn new(
        origin: &'a mut (dyn Origin<Vector<T>> + Send),
        count: usize,
        protect: bool,
        repairs: &mut u64,
    ) -> Result<Self, Error> {
        let (values, digests) = take(origin, protect, repairs, |values: Vector<T>, whole| {
            if count == 1 || whole.is_none() {
                return Ok(Some((values, Vec::from_iter(whole))));
            }
            let digests = Vec::from_iter((0..count).map(|k| Digest::of(part(&values, count, k))));
            // In this order, the digest of the whole vouches for those of the parts.
            Ok((Some(Digest::of(&values)) == whole).then_some((values, digests)))
        })?;
        Ok(Self { origin, values, count, digests })
    }

    pub(crate) fn column(&self, index: usize) -> &[T] {
        part(&self.values, self.count, index)
    }

    pub(crate) fn digest(&self, index: usize) -> Option<Digest> {
        self.digests.get(index).copied()
    }

    /// Makes the copy again if it has been struck, and says whether it had.
    pub(crate) fn mend(&mut self) -> Result<bool, Error> {
        if self.digests.iter().enumerate().all(|(k, &it)| it == Digest::of(self.column(k))) {
            return Ok(false);
        }
        let RightHandSides { values, digests, .. } =
            RightHandSides::new(self.origin, self.count, true, &mut 0)?;
        (self.values, self.digests) = (values, digests);
        Ok(true)
    }
}

/// One of `count` equal parts.
fn part<T>(values: &[T], count: usize, index: usize) -> &[T] {
    let rows = values.len() / count;
    &values[index * rows..][..rows]
}
