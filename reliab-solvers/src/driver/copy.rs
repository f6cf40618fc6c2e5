//! A copy of the matrix that suits the solver better: with its rows scaled or its diagonal shifted, or shared anew among the
//! ranks. Its vectors are given and returned as those of A are.

use std::sync::Arc;

use reliab_core::protect::Digest;
use reliab_core::{Complex, Vector};
use reliab_linalg::distributed::{DistributedCsr, RowBlock};
use reliab_linalg::fallible::gather;
use reliab_linalg::{Operator, Scalar, Space};
use reliab_precond::{Amg, Partition};

use crate::{Error, Method};

/// `W A` or `A + S`, for diagonal W and S, and in any partition.
#[derive(Default)]
pub(super) struct MatrixCopy<T: Scalar> {
    /// The diagonal, unless W is the identity.
    pub(super) weights: Option<Vector<f64>>,
    pub(super) shifts: Option<Vec<f64>>,
    pub(super) partition: Option<Arc<Partition>>,
    /// Once it has been needed. Without the box the optimiser would branch on the bytes of an absent one.
    made: Option<Box<(DistributedCsr<T>, Option<Digest>)>>,
}

impl<T: Scalar> MatrixCopy<T> {
    /// Whether the matrix is not A itself.
    pub(super) fn differs(&self) -> bool {
        self.weights.is_some() || self.shifts.is_some() || self.partition.is_some()
    }

    pub(super) fn weigh(&mut self, weights: Option<Vector<f64>>) {
        (self.weights, self.made) = (weights, None);
    }

    /// Moves to a partition that follows the graph, if that of `a` does not, and renumbers `amg` for it.
    pub(super) fn repartition(&mut self, a: RowBlock<'_, T>, amg: &mut Amg) -> Result<(), Error> {
        let Some(partition) = Partition::better(a, amg)? else { return Ok(()) };
        let renumbered = Vec::from_iter(amg.vectors().iter().map(|old| {
            let mut new = vec![Complex::default(); partition.rows()];
            partition.renumber(old, &mut new);
            new
        }));
        *amg = amg.clone().near_null_space(renumbered);
        self.partition = Some(Arc::new(partition));
        Ok(())
    }

    /// Makes the copy if there is to be one, with a digest if it is to be protected.
    pub(super) fn make(&mut self, a: RowBlock<'_, T>, protect: bool) -> Result<(), Error> {
        if self.made.is_some() {
            return Ok(());
        }
        let scaled = self.weights.as_ref().map(|weights| a.rows_times(weights)).transpose()?;
        let scaled = self.shifts.as_ref().map(|shifts| a.shifted(shifts)).transpose()?.or(scaled);
        let moved =
            |partition: &Arc<Partition>| partition.matrix(scaled.as_ref().map_or(a, Into::into));
        let copy = self.partition.as_ref().map(moved).transpose()?.or(scaled);
        self.made = copy.map(|copy| {
            let digest = protect.then(|| Digest::of(&copy));
            Box::new((copy, digest))
        });
        Ok(())
    }

    pub(super) fn or<'a>(&'a self, a: RowBlock<'a, T>) -> RowBlock<'a, T> {
        self.made.as_deref().map_or(a, |(copy, _)| copy.share())
    }

    /// Drops the copy, if a fault has struck it on any rank.
    pub(super) fn discard_damage(&mut self, space: &Space) -> bool {
        let is_damaged =
            |(copy, digest): &(_, Option<_>)| digest.is_some_and(|it| Digest::of(copy) != it);
        let damaged = space.any(self.made.as_deref().is_some_and(is_damaged));
        if damaged {
            self.made = None;
        }
        damaged
    }

    /// `W r`.
    pub(super) fn weighted(&self, r: &[T]) -> Result<Vec<T>, Error> {
        let Some(weights) = &self.weights else { return Ok(gather(r.iter().copied())?) };
        Ok(gather(r.iter().zip(weights.iter()).map(|(r, weight)| T::narrow(r.widen() * weight)))?)
    }

    /// In words, to follow the name of a preconditioner.
    pub(super) fn describe(&self) -> String {
        let scaled = self.weights.as_ref().map(|_| ", of the scaled rows");
        let moved = self.partition.as_ref().map(|_| ", on a partition of the graph");
        let shifted = self.shifts.as_ref().map(|_| ", of the shifted matrix");
        scaled.into_iter().chain(shifted).chain(moved).collect()
    }
}

/// Powers of two, which scale exactly, that bring each of the rows' `scales` to about 1.
pub(super) fn weights_for(scales: &[f64]) -> Result<Vector<f64>, Error> {
    let mut weights = Vector::try_zeros(scales.len())?;
    for (weight, &scale) in weights.iter_mut().zip(scales) {
        let exponent = if scale > 0.0 { -scale.log2() } else { 0.0 };
        *weight = exponent.round().clamp(f64::MIN_EXP.into(), (f64::MAX_EXP - 1).into()).exp2();
    }
    Ok(weights)
}

/// What the whole system must be multiplied by, if anything: −1 if CG is to solve it and its diagonal
/// is negative, and a power of two if its entries are so small that factors would underflow.
pub(super) fn uniform_factor<T: Scalar>(a: RowBlock<'_, T>, method: Method) -> Option<f64> {
    let (block, tiny) = (a.block(), T::LEAST / (T::EPSILON * T::EPSILON));
    let values =
        || (0..block.rows()).flat_map(|i| a.row_entries(i)).map(|entry| entry.1.magnitude());
    let negative =
        method.needs_definite() && (0..block.rows()).all(|i| block.get(i, i).widen().re < 0.0);
    let [positive, ordinary, nonzero] = a.space().largest(
        [!negative, values().any(|size| size > tiny), values().any(|size| size > 0.0)]
            .map(f64::from),
    );
    let size = if ordinary < nonzero { tiny.recip() } else { 1.0 };
    Some(if positive > 0.0 { size } else { -size }).filter(|&factor| factor != 1.0)
}

#[cfg(test)]
mod tests {
    use reliab_linalg::distributed::Group;
    use reliab_linalg::problems::convection_diffusion_part;

    use super::*;

    #[test]
    fn a_copy_that_is_damaged_on_one_rank_is_dropped_on_all_unless_protection_is_off() {
        Group::on_threads(3, |group| {
            let rows = convection_diffusion_part(6, group.part()).unwrap();
            let a = DistributedCsr::new(&group, rows).unwrap();
            let weights = |last: f64| {
                let mut weights = vec![2.0; a.row_range().len()];
                weights[0] = if group.rank() == 2 { last } else { 2.0 };
                Vector::from(weights)
            };
            let damaged = a.share().rows_times(&weights(4.0)).unwrap();
            for protect in [true, false] {
                let mut copy = MatrixCopy::default();
                copy.weigh(Some(weights(2.0)));
                copy.make(a.share(), protect).unwrap();
                assert!(!copy.discard_damage(&group.space()));

                copy.made.as_mut().unwrap().0 = damaged.clone();
                assert_eq!(copy.discard_damage(&group.space()), protect);
                assert!(copy.made.is_none() == protect && copy.differs());
            }
        });
    }
}
