//! Whether a matrix is singular.
//!
//! From a random `z`, the solution of `A y = A z` is taken away again and again, until `z` has vanished
//! or is null. The terms of `A z` then cancel, which they would in any units.

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Scalar, VectorOps};

use super::probe::{Response, UNSEEN, noise};
use super::scale::{RowNorm, largest_share, moduli};
use super::{DIGIT, Effort, ErrorCheck, Form, HALF, Task, least_reduction};
use crate::Error;
use crate::certifier::Purpose;

/// A vector is null if its product with A is within this many roundings of the terms.
const ROUNDINGS: f64 = 2.0;

/// A product is clear of rounding at this many times that.
const CLEAR: f64 = 100.0;

/// Below so many rows, factors are cheap enough to look for a gap in any case, or on suspicion.
const SMALL: (f64, f64) = (500.0, 1e4);

/// Each round of the search for a null vector gains half the digits that there are.
const SEARCHES: usize = 8;

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    pub(super) fn null_vector(&self) -> Option<&Vector<T>> {
        self.known.response.as_ref()?.null.as_ref()
    }

    /// `None` if the solves fail, or if A's singular values run down into rounding with no gap.
    pub(super) fn is_singular(&mut self, scales: &[f64]) -> Result<Option<bool>, Error> {
        if !self.known.is_regular && self.null_vector().is_none() && !self.has_searched {
            self.has_searched = true;
            self.search(scales)?;
        }
        Ok(self.null_vector().map(|_| true).or(self.known.is_regular.then_some(false)))
    }

    fn search(&mut self, scales: &[f64]) -> Result<(), Error> {
        let (space, norm) = (self.certifier.space().clone(), self.row_norm(scales)?);
        let (mut z, mut gain) = (self.random(scales)?, 0.0_f64);
        let (mut is_stuck, mut has_leapt) = (false, false);
        // Rounding is no excuse for entries that have not been rounded.
        let mut is_excused = self.known.fields.as_ref().is_none_or(|fields| fields.are_rounded);
        for _ in 0..SEARCHES {
            let size = largest_share(&space, moduli(&z), scales);
            if size * self.rows.sqrt() < UNSEEN / self.caution {
                self.known.is_regular = true;
                break;
            }
            let (mut rest, product, rounding) = self.product((&mut z, scales), &norm)?;
            let is_null = product <= rounding || (is_stuck && product <= DIGIT * rounding);
            if is_null && (is_excused || product == 0.0) {
                return self.accept(z, (scales, norm), gain, has_leapt);
            } else if is_stuck {
                break;
            }
            // Near the level of rounding, a step may be mostly along the null space.
            let is_clear = product > DIGIT * CLEAR * rounding;
            let goal = match product <= rounding {
                true => least_reduction::<T>() * product / CLEAR,
                false => (least_reduction::<T>() * product)
                    .max(rounding * if is_clear { CLEAR } else { HALF }),
            };
            // Complete factors that cannot gain the last digit have met rounding, which no others would escape.
            let is_last =
                self.system.is_direct() && (rounding..DIGIT * rounding).contains(&product);
            let effort = if is_last { self.brief() } else { Effort::FULL };
            let (y, left) = self.reduce(&mut rest, (&norm, goal), Purpose::Measure, effort)?;
            let moved = largest_share(&space, moduli(&y), scales);
            is_stuck = left > HALF * product;
            is_excused |= product <= rounding && left <= goal && moved < HALF * size;
            if is_clear {
                gain = gain.max(moved / product);
                has_leapt |= left < goal * least_reduction::<T>().sqrt();
            }
            Reliable::from_mut(&mut z[..]).axpy(T::one(), Reliable::from_ref(&y[..]));
        }
        Ok(())
    }

    /// Takes `z` as proof, if the other singular values are clear of rounding. The search has seen them
    /// magnify a residual by `gain`, unless it `has_leapt` over them with nearly complete factors.
    fn accept(
        &mut self,
        z: Vector<T>,
        (scales, norm): (&[f64], RowNorm<T>),
        mut gain: f64,
        has_leapt: bool,
    ) -> Result<(), Error> {
        let is_suspect = gain * self.rows.sqrt() * least_reduction::<T>() > 1.0 / DIGIT;
        let is_cheap =
            self.system.is_direct() || self.rows < if is_suspect { SMALL.1 } else { SMALL.0 };
        let mut null = Some(z);
        if (has_leapt || is_cheap) && self.system.entries().is_some() {
            (gain, null) = match self.gain_across_gap(scales, &norm)? {
                Some(bound) => (if has_leapt { bound } else { gain.min(bound) }, null),
                None if self.known.response.is_some() => return Ok(()),
                // Any singular value down to rounding may be there.
                None => (DIGIT / T::EPSILON, None),
            };
        }
        let mut sizes = self.zeros()?;
        sizes.iter_mut().zip(scales).for_each(|(size, scale)| *size = T::from_f64(gain * scale));
        self.known.response = Some(Response { norm, sizes, null });
        Ok(())
    }

    /// A bound on the gain outside the null space, if no singular value is less than five digits above
    /// rounding. With a shift δ of that size, a solve leaves `δ / (σ + δ)` of each mode in `z`.
    fn gain_across_gap(&mut self, scales: &[f64], norm: &RowNorm<T>) -> Result<Option<f64>, Error> {
        let (mut z, mut shifts, shift) =
            (self.random(scales)?, self.zeros::<f64>()?, T::EPSILON.powf(2.0 / 3.0));
        let ratios = norm.scales.iter().zip(scales).map(|(row, unknown)| row / unknown);
        shifts.iter_mut().zip(ratios).for_each(|(entry, ratio)| *entry = shift * ratio);
        let (mut before, mut gain) = (f64::INFINITY, 0.0);
        for solves in 0..SEARCHES {
            let (r, product, rounding) = self.product((&mut z, scales), norm)?;
            if solves <= 2 {
                gain = product / (shift * shift * self.rows); // after two, ‖A z‖ ≈ δ² ‖A⁺ noise‖
            }
            if product <= DIGIT * rounding || product > HALF * before {
                return Ok((product <= DIGIT * rounding).then_some(gain));
            }
            let (reduction, form) = (least_reduction::<T>(), Form::Shifted(&shifts));
            let task =
                Task { r: &r, reduction, form, purpose: Purpose::Measure, effort: Effort::FULL };
            let y = self.system.solve(task, self.certifier)?.d;
            Reliable::from_mut(&mut z[..]).axpy(T::one(), Reliable::from_ref(&y[..]));
            before = product;
        }
        Ok(None)
    }

    fn random(&self, scales: &[f64]) -> Result<Vector<T>, Error> {
        let (mut z, parts) = (self.zeros()?, scales.iter().zip(noise(self.certifier.space(), 1)));
        z.iter_mut().zip(parts).for_each(|(z, (scale, noise))| *z = T::from_f64(scale * noise));
        Ok(z)
    }

    /// `−A z`, its norm, and the norm that rounding would explain. Entries far below rounding leave `z` first,
    /// since the null vector of an empty column has no terms that could cancel.
    fn product(
        &self,
        (z, scales): (&mut [T], &[f64]),
        norm: &RowNorm<T>,
    ) -> Result<(Vector<T>, f64, f64), Error> {
        let least = T::EPSILON.powf(1.5) * largest_share(self.certifier.space(), moduli(z), scales);
        let lost = z.iter_mut().zip(scales).filter(|(z, scale)| z.magnitude() < least * **scale);
        lost.for_each(|(z, _)| *z = T::zero());
        let product = self.residual_of(z, &self.zeros()?)?;
        let terms =
            self.absolute_product(z)?.map_or(0.0, |terms| norm.of_sizes(terms.iter().copied()));
        let size = norm.of(&product);
        Ok((product, size, ROUNDINGS * T::EPSILON * terms))
    }
}
