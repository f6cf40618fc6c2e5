//! What a system needs only if the caller has given a callback or a preconditioner.

use std::sync::Arc;

use reliab_core::Refreshable;
use reliab_core::protect::Digest;
use reliab_linalg::{Operator, Scalar};
use reliab_solvers::Workspace;

use crate::failure::Latch;
use crate::matrix::Matrix;
use crate::operand::Operand;
use crate::origin::take;
use crate::{Error, Source};

/// What [`FtGmres`](reliab_solvers::FtGmres) is given.
pub(super) struct Operators<T: Scalar> {
    /// The callback, or a copy of the matrix once a solve has needed it.
    pub(super) a: Refreshable<Operand<T>>,
    /// The digest of `a`, if that is a verified copy.
    pub(super) copy: Option<Digest>,
    pub(super) m: Refreshable<Operand<T>>,
    pub(super) workspace: Workspace<T>,
}

impl<T: Scalar> Operators<T> {
    pub(super) fn new(a: Operand<T>, m: Operand<T>) -> Box<Self> {
        let (a, m) = (Refreshable::new(a), Refreshable::new(m));
        Box::new(Self { a, copy: None, m, workspace: Workspace::new() })
    }

    pub(super) fn drop_copy(&mut self) {
        (self.a, self.copy) = (Refreshable::new(Operand::identity(0)), None);
    }

    /// Makes `a` a true copy of `matrix`.
    pub(super) fn copy_from(
        &mut self,
        matrix: &mut Matrix<T>,
        latch: &Arc<Latch>,
        repairs: &mut u64,
    ) -> Result<(), Error> {
        let protect = matrix.digest.is_some();
        let digest = |a: &Operand<T>| protect.then(|| Digest::of(a));
        if self.a.check().is_ok_and(|a| !Operand::is_identity(a) && digest(a) == self.copy) {
            return Ok(());
        }
        let (a, copy) = take(matrix, protect, repairs, |copy, expected| {
            let a = Operand::new(Source::Matrix(copy), latch);
            // In this order, the digest of the part vouches for that of the whole.
            let (whole, part) = (digest(&a), protect.then(|| Digest::of(&a.matrix[0])));
            Ok((part == expected).then_some((a, whole)))
        })?;
        (self.a, self.copy) = (Refreshable::new(a), copy);
        Ok(())
    }
}
