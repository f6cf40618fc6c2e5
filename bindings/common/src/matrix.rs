//! A matrix, in the keeping of the solver that seals and mends it.

use reliab_core::protect::Digest;
use reliab_linalg::{Csr, Operator, Scalar};
use reliab_solvers::{Prepared, Solver};

use crate::origin::take;
use crate::{Error, Origin};

pub(crate) struct Matrix<T: Scalar> {
    pub(crate) prepared: Prepared<'static, T>,
    /// That of the caller's matrix, if protection is on.
    pub(crate) digest: Option<Digest>,
}

impl<T: Scalar> Matrix<T> {
    pub(crate) fn new(
        origin: &mut dyn Origin<Csr<T>>,
        solver: &Solver,
        repairs: &mut u64,
    ) -> Result<Self, Error> {
        take(origin, solver.is_protected(), repairs, |matrix, expected| {
            matrix.validate()?;
            let mut prepared = solver.prepare_owned(matrix);
            let digest = prepared.digest();
            if digest.is_none() {
                // This fails if there was no memory for the seal.
                prepared.matrix()?;
            }
            Ok((digest == expected).then_some(Self { prepared, digest }))
        })
    }

    /// Takes another matrix, and keeps what serves that too.
    pub(crate) fn update(
        &mut self,
        origin: &mut dyn Origin<Csr<T>>,
        repairs: &mut u64,
    ) -> Result<(), Error> {
        self.digest = take(origin, self.digest.is_some(), repairs, |matrix, expected| {
            self.prepared.set_matrix(matrix)?;
            Ok((self.prepared.digest() == expected).then_some(expected))
        })?;
        Ok(())
    }

    /// An update that ended as corrupted has left a matrix which is not the caller's.
    pub(crate) fn is_the_callers(&self) -> bool {
        self.prepared.digest() == self.digest
    }
}

impl<T: Scalar> Origin<Csr<T>> for Matrix<T> {
    fn read(&mut self) -> Result<Csr<T>, Error> {
        Ok(self.prepared.matrix()?.block().map(|_, _, value| value)?)
    }

    /// Each reading has mended the matrix first.
    fn mend(&mut self) -> Result<bool, Error> {
        if self.is_the_callers() { Ok(false) } else { Err(Error::Corrupted) }
    }

    fn vouches_for(&mut self, _: &Csr<T>, digest: Digest) -> bool {
        self.digest == Some(digest)
    }
}
