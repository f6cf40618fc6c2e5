//! The scale of each row of `A x = b`, which its residual is judged by.
//!
//! Oettli and Prager, *Compatibility of approximate solution of linear equations with given error
//! bounds* (1964). Arioli, Demmel and Duff, *Solving sparse linear systems with sparse backward
//! error* (1989).

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Operator, Scalar, Space};

use super::Certifier;
use crate::Error;

/// A row's terms vanish if they are below this many times `n ε` of what they could be, as Arioli,
/// Demmel and Duff have it.
const VANISHING: f64 = 1000.0;

/// In single precision, or with very many rows, that would take in every row.
const MOST_VANISHING: f64 = 1e-3;

/// `x` may be far off if its backward error is this many times the tolerance. The largest of many
/// residuals is well above their mean, so less would make well-scaled systems pay.
const SLACK: f64 = 100.0;

pub(crate) struct RowScales {
    space: Space,
    /// `|A||x| + |b|`.
    pub(crate) terms: Vector<f64>,
    /// `‖Aᵢ‖₁ ‖x‖∞`, which they would be if no entry of `x` were small.
    pub(crate) bounds: Vector<f64>,
    /// The share of its bound below which a row's terms vanish.
    pub(crate) vanishing: f64,
}

impl RowScales {
    /// The largest `|rᵢ|` as a share of its row's scale. Bounds count for `1 / spread` of their size.
    pub(crate) fn backward_error<T: Scalar>(&self, r: &[T], spread: f64) -> f64 {
        self.largest_share(r.iter().map(|entry| entry.magnitude()), |terms, bound| {
            let bound = bound / spread;
            if terms > self.vanishing * bound { terms } else { terms + bound }
        })
    }

    /// The largest of `sizes`, each divided by the `scale` of its row's terms and bound.
    pub(crate) fn largest_share(
        &self,
        sizes: impl Iterator<Item = f64>,
        scale: impl Fn(f64, f64) -> f64,
    ) -> f64 {
        let rows = sizes.zip(self.terms.iter().zip(self.bounds.iter()));
        // `max` passes over the NaN of a row with neither terms nor a residual.
        let shares = rows.map(|(size, (&terms, &bound))| size / scale(terms, bound));
        self.space.largest([shares.fold(0.0, f64::max).min(f64::MAX)])[0]
    }
}

impl<T: Scalar> Certifier<'_, T> {
    /// `|A||x| + |b|` for the current iterate, if the operator can give it.
    fn terms<A: Operator<T>>(&self, a: &Reliable<A>) -> Result<Option<Vector<f64>>, Error> {
        let mut terms = self.agree(|| Ok(Vector::try_zeros(self.x.len())?))?;
        let known = a.absolute_product(&self.x, &mut terms);
        terms.iter_mut().zip(&**self.b()).for_each(|(sum, b)| *sum += b.magnitude());
        Ok(known.then_some(terms))
    }

    pub(crate) fn row_scales<A: Operator<T>>(
        &self,
        a: &Reliable<A>,
    ) -> Result<Option<RowScales>, Error> {
        let rows = self.x.len();
        let (mut flat, mut bounds) =
            self.agree(|| Ok((Vector::<T>::try_zeros(rows)?, Vector::try_zeros(rows)?)))?;
        flat.fill(T::from_f64(self.largest_entry(&self.x)));
        a.absolute_product(&flat, &mut bounds);
        // This is when a solve needs the most memory.
        drop(flat);
        let Some(terms) = self.terms(a)? else { return Ok(None) };
        let vanishing = (VANISHING * self.dimension() as f64 * T::EPSILON).min(MOST_VANISHING);
        Ok(Some(RowScales { space: self.space.clone(), terms, bounds, vanishing }))
    }

    /// `‖v‖∞`.
    pub(crate) fn largest_entry(&self, v: &[T]) -> f64 {
        self.space.largest([v.iter().map(|entry| entry.magnitude()).fold(0.0, f64::max)])[0]
    }

    /// `ε ‖|A||x| + |b|‖`. Rounding the current iterate alone leaves about a tenth of this residual.
    pub(crate) fn rounding_floor<A: Operator<T>>(&self, a: &Reliable<A>) -> Result<f64, Error> {
        let norm = |terms: Vector<f64>| *self.space.norm(Reliable::from_ref(&terms[..]));
        Ok(self.terms(a)?.map_or(0.0, |terms| T::EPSILON * norm(terms)))
    }

    /// The tolerance, as a share of a row's scale.
    pub(crate) fn row_tolerance(&self) -> f64 {
        self.relative(self.target()).max(T::EPSILON)
    }

    /// The largest backward error that is in keeping with the tolerance.
    pub(crate) fn bearable_backward_error(&self) -> f64 {
        SLACK * self.row_tolerance()
    }
}
