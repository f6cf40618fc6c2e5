//! Bounds on the error that take no solve.
//!
//! Let `⟨A⟩` have `|aᵢᵢ|` on its diagonal and `−|aᵢⱼ|` elsewhere. If `m = ⟨A⟩ v` is positive for some
//! positive `v`, then `|A⁻¹ r| ≤ v · max |rᵢ| / mᵢ`. Varga, *On diagonal dominance arguments for
//! bounding ‖A⁻¹‖∞* (1976).

use reliab_linalg::Scalar;

use super::ErrorCheck;
use super::scale::moduli;

/// The share of a row's sum that rounding in it may account for.
const ROUNDING: f64 = 1e-13;

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    /// The error as a share of the `scales`, by `v = 1`.
    pub(super) fn bound_by_ones(&self, r: &[T], scales: &[f64]) -> f64 {
        let Some(fields) = &self.known.fields else { return f64::MAX };
        let factor = self.multiple(r, fields.rows().iter().copied());
        let least = || scales.iter().copied().fold(f64::MAX, f64::min);
        factor.map_or(f64::MAX, |factor| factor / -self.certifier.space().largest([-least()])[0])
    }

    /// The error as a share of each entry of `x`, by `v = |x|`, if the `terms` `|A||x|` are given.
    pub(super) fn bound_by_x(&self, r: &[T], terms: Option<&[f64]>) -> f64 {
        let Some((a, terms)) = self.system.entries().zip(terms) else { return f64::MAX };
        let rows = moduli(self.certifier.x()).zip(terms).enumerate();
        let rows = rows.map(|(i, (size, &terms))| [a.block().get(i, i).magnitude() * size, terms]);
        self.multiple(r, rows).unwrap_or(f64::MAX)
    }

    /// The multiple of `v` that bounds the error, given `|aᵢᵢ| vᵢ` and `(|A| v)ᵢ` for each row.
    fn multiple(&self, r: &[T], rows: impl Iterator<Item = [f64; 2]>) -> Option<f64> {
        let margins = rows.map(|[diagonal, sum]| 2.0 * diagonal - (1.0 + ROUNDING) * sum);
        let larger =
            |most: f64, (margin, size): (f64, f64)| (margin > 0.0).then(|| most.max(size / margin));
        let factor = margins.zip(moduli(r)).try_fold(0.0, larger);
        Some(self.certifier.space().largest([factor.unwrap_or(f64::MAX)])[0])
            .filter(|&it| it < f64::MAX)
    }
}
