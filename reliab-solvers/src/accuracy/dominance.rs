//! Bounds on the error that take no solve.
//!
//! Let `⟨A⟩` have `|aᵢᵢ|` on its diagonal and `−|aᵢⱼ|` elsewhere. If `m = ⟨A⟩ v` is positive for some
//! positive `v`, then `|A⁻¹ r| ≤ v · max |rᵢ| / mᵢ`. Varga, *On diagonal dominance arguments for
//! bounding ‖A⁻¹‖∞* (1976).

use reliab_core::Vector;
use reliab_linalg::distributed::RowBlock;
use reliab_linalg::kernel::modulus;
use reliab_linalg::{Operator, Scalar};

use super::ErrorCheck;
use super::scale::{largest_share, moduli};
use crate::Error;

/// The share of a row's sum that rounding in it may account for.
const ROUNDING: f64 = 1e-13;

/// `mᵢ`, given `|aᵢᵢ| vᵢ` and `(|A| v)ᵢ`.
fn margin(diagonal: f64, sum: f64) -> f64 {
    2.0 * diagonal - (1.0 + ROUNDING) * sum
}

/// `m` for `v = 1`, if it is positive. All ranks call this together.
pub(super) fn margins<T: Scalar>(a: RowBlock<'_, T>) -> Result<Option<Vector<f64>>, Error> {
    let (space, block) = (a.space(), a.block());
    let mut margins = space.agree(Vector::try_zeros(block.rows()).map_err(Error::from))?;
    let are_positive = margins.iter_mut().enumerate().all(|(i, entry)| {
        let outside = a.border().map_or(0.0, |border| moduli(border.row(i).1).sum());
        *entry = margin(modulus(block.get(i, i)), moduli(block.row(i).1).sum::<f64>() + outside);
        *entry > 0.0
    });
    Ok(space.all(are_positive).then_some(margins))
}

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    /// The error as a share of the `least` scale, by `v = 1`.
    pub(super) fn bound_by_ones(&self, r: &[T], least: impl FnOnce() -> f64) -> f64 {
        let Some(Some(margins)) = &self.known.margins else { return f64::MAX };
        (largest_share(self.certifier.space(), moduli(r), margins) / least()).min(f64::MAX)
    }

    /// The error as a share of each entry of `x`, by `v = |x|`, if the `terms` `|A||x|` are given.
    pub(super) fn bound_by_x(&self, r: &[T], terms: Option<&[f64]>) -> f64 {
        let Some((a, terms)) = self.system.entries().zip(terms) else { return f64::MAX };
        let rows = moduli(self.certifier.x()).zip(terms).enumerate();
        let margins =
            rows.map(|(i, (size, &terms))| margin(modulus(a.block().get(i, i)) * size, terms));
        let larger =
            |most: f64, (margin, size): (f64, f64)| (margin > 0.0).then(|| most.max(size / margin));
        let factor = margins.zip(moduli(r)).try_fold(0.0, larger);
        self.certifier.space().largest([factor.unwrap_or(f64::MAX)])[0].min(f64::MAX)
    }
}
