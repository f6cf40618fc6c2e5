//! Scaled and shifted copies of a distributed matrix. The scales do not depend on how the rows are shared.

use reliab_core::Reliable;

use super::coupling::Coupling;
use super::{DistributedCsr, RowBlock};
use crate::{Csr, Error, Operator, Scalar, Scaling};

/// All ranks call these together.
impl<T: Scalar> RowBlock<'_, T> {
    /// One scale for the whole matrix, if it has one, where a row's size is that of its part in a block.
    pub fn uniform_scale(self, spread: f64) -> Option<f64> {
        let outside = self.coupling().into_iter().flat_map(|coupling| coupling.entries.values());
        let largest = outside.map(|value| value.magnitude()).fold(0.0, f64::max);
        Scaling::uniform_shared(self.block(), spread, &self.space(), largest)
    }

    /// `factor · A`, in any precision.
    pub fn times<S: Scalar>(self, factor: f64) -> Result<DistributedCsr<S>, Error> {
        let scale = |a: &Csr<T>| a.map(|_, _, value| S::narrow(value.widen() * factor));
        self.copy(scale(self.block()), |coupling| scale(&coupling.entries))
    }

    /// Each of this rank's rows times its weight.
    pub fn rows_times(self, weights: &[f64]) -> Result<DistributedCsr<T>, Error> {
        let scale = |i: usize, value: T| T::narrow(value.widen() * weights[i]);
        self.copy(self.block().map(|i, _, value| scale(i, value)), |coupling| {
            coupling.entries.map(|k, _, value| scale(coupling.rows[k] as usize, value))
        })
    }

    /// Each entry on the diagonal moved away from zero by its row's shift. A zero becomes negative, as
    /// suits a saddle point.
    pub fn shifted(self, shifts: &[f64]) -> Result<DistributedCsr<T>, Error> {
        let block = self.block();
        let added = shifts.iter().enumerate().map(|(i, &shift)| {
            let old = block.get(i, i).widen();
            (
                i,
                i,
                if old.norm() > 0.0 {
                    T::narrow(old / old.norm() * shift)
                } else {
                    T::from_f64(-shift)
                },
            )
        });
        let entries = Vec::from_iter(block.triplets().chain(added));
        let block = Csr::from_triplets(block.rows(), block.columns(), &entries);
        self.copy(block, |coupling| coupling.entries.map(|_, _, value| value))
    }

    /// This rank's part of [`Scaling::equilibrate`] of the whole matrix, and `R A C` in any precision.
    pub fn equilibrated<S: Scalar>(self) -> Result<(Scaling, DistributedCsr<S>), Error> {
        let outside = || {
            let entries = self.coupling().into_iter().flat_map(|c| {
                c.entries.triplets().map(|(k, j, value)| (c.rows[k] as usize, j, value))
            });
            entries.map(|(i, ghost, value)| (i, ghost, value.magnitude()))
        };
        let scaling = Scaling::equilibrate_block(
            self.block(),
            &self.space(),
            |rows| outside().for_each(|(i, _, size)| rows[i] = rows[i].max(size)),
            |rows, columns| {
                let Some(halo) = self.halo() else { return };
                let mut ghosts = vec![0.0_f64; halo.ghosts.len()];
                outside().for_each(|(i, j, size)| ghosts[j] = ghosts[j].max(size * rows[i]));
                halo.give_back(&ghosts, |j, size| columns[j] = columns[j].max(size));
            },
        )?;
        let copy = self.copy(scaling.apply(self.block()), |Coupling { halo, rows, entries }| {
            let columns = halo.exchange(Reliable::from_ref(scaling.columns()), || {}).into_inner();
            entries.map(|k, j, value| {
                S::narrow(value.widen() * scaling.rows()[rows[k] as usize] * columns[j])
            })
        })?;
        Ok((scaling, copy))
    }

    fn copy<S: Scalar>(
        self,
        block: Result<Csr<S>, Error>,
        entries: impl FnOnce(&Coupling<T>) -> Result<Csr<S>, Error>,
    ) -> Result<DistributedCsr<S>, Error> {
        let coupling = self.coupling().map(|old| {
            entries(old).map(|entries| Coupling {
                halo: old.halo.clone(),
                rows: old.rows.clone(),
                entries,
            })
        });
        self.space().agree(block.and_then(|block| {
            Ok(DistributedCsr { block, coupling: Vec::from_iter(coupling.transpose()?) })
        }))
    }
}
