//! How much a matrix magnifies a residual, from its response to a random one.
//!
//! A residual may have next to nothing of a mode that holds all the error, but noise has some of every
//! mode. If `y` is the response to noise of unit variance, `|yᵢ|` is about the norm of row `i` of the
//! inverse. Kenney, Laub and Reese, *Statistical condition estimation for linear systems* (1998).

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reliab_core::{Reliable, Vector};
use reliab_linalg::{Scalar, Space};

use super::null_space::project_out;
use super::scale::{RowNorm, largest_ratio, moduli};
use super::{DIGIT, Effort, ErrorCheck};
use crate::Error;
use crate::certifier::Purpose;

/// One sample may fall short of what it estimates, so each estimate is this many times the sample.
pub(super) const SAFETY: f64 = 4.0;

/// The noise is solved for until this much is left, of the 1 that each mode has on average. It is also
/// about the chance that a mode goes unseen.
pub(super) const UNSEEN: f64 = 1e-2;

/// The noise is as loud as the residual, or up to 20 times quieter to be this share of the accuracy. Its own
/// response would otherwise often pass the accuracy, and call for a correction that `x` does not need.
const QUIET: f64 = 1e-6;

/// The error of a residual `r` is at most `‖r‖ · |sizes|`, in this `norm`.
pub(super) struct Response<T: Scalar> {
    pub(super) norm: RowNorm<T>,
    pub(super) sizes: Vector<T>,
    /// A null vector. If there is one, the error is that outside the null space.
    pub(super) null: Option<Vector<T>>,
}

impl<T: Scalar> Response<T> {
    /// The error for a residual of norm 1, as a share of the unknowns' `scales`.
    pub(super) fn gain(&self, space: &Space, scales: &[f64]) -> f64 {
        self.gain_on(space, scales.iter().copied())
    }

    pub(super) fn gain_on(&self, space: &Space, scales: impl Iterator<Item = f64>) -> f64 {
        SAFETY * largest_ratio(space, moduli(&self.sizes).zip(scales))
    }
}

/// Entries with mean 0 and variance 1. Each `stream` has others.
pub(super) fn noise(space: &Space, stream: u64) -> impl Iterator<Item = f64> + use<> {
    let mut rng = ChaCha8Rng::seed_from_u64(space.communicator().rank() as u64);
    rng.set_stream(stream);
    let width = 3_f32.sqrt();
    std::iter::repeat_with(move || rng.random_range(-width..width).into())
}

impl<T: Scalar> ErrorCheck<'_, '_, T> {
    /// The share of its noise that a probe has to be solved to.
    pub(super) fn probe_reduction(&self) -> f64 {
        UNSEEN / self.caution / self.rows.sqrt()
    }

    /// The error that the residual `r` may stand for, by the response that is known.
    pub(super) fn estimate(&self, r: &[T], scales: &[f64]) -> f64 {
        let by = |it: &Response<T>| it.gain(self.certifier.space(), scales) * it.norm.of(r);
        self.known.response.as_ref().map_or(f64::MAX, by).min(f64::MAX)
    }

    /// The [`Response::gain`], if one is known.
    pub(super) fn gain(&self, scales: &[f64]) -> f64 {
        self.known.response.as_ref().map_or(f64::MAX, |it| it.gain(self.certifier.space(), scales))
    }

    /// Learns the matrix's response, or that it is singular. The noise rides on the residual `r`. If the solve
    /// succeeds, this gives the noise's level, and the response times that is a sample of the error.
    pub(super) fn probe(
        &mut self,
        r: &[T],
        scales: &[f64],
        norm: RowNorm<T>,
    ) -> Result<Option<f64>, Error> {
        let older = self.known.response.take();
        self.is_probed = true;
        // Noise is outside the range of a singular matrix, and no preconditioner would be strong enough.
        let was_regular = self.known.is_regular;
        let mut level =
            self.respond(r, norm, if was_regular { Effort::FULL } else { self.brief() })?;
        let may_be_rounding =
            self.gain(scales) * self.rows.sqrt() * T::EPSILON > SAFETY * UNSEEN / self.caution;
        if may_be_rounding && self.is_singular(scales)? == Some(true) {
            return Ok(None);
        }
        if level.is_none() && self.known.is_regular && !was_regular {
            level = self.respond(r, self.row_norm(scales)?, Effort::FULL)?;
        }
        // Any norm gives a true bound, and the solves may do better in another.
        if level.is_none() && self.known.is_regular {
            let mut own = self.zeros()?;
            let sizes = moduli(self.certifier.x()).zip(scales);
            own.iter_mut()
                .zip(sizes)
                .for_each(|(own, (size, &scale))| *own = if size > 0.0 { size } else { scale });
            level = self.respond(r, self.row_norm(&own)?, Effort::FULL)?;
        }
        self.known.response = self.known.response.take().or(older);
        if self.known.response.is_none() {
            level = self.respond(r, self.even_norm()?, Effort::FULL)?;
        }
        Ok(level)
    }

    /// Solves for noise plus `r`, and gives the level of the noise.
    pub(super) fn respond(
        &mut self,
        r: &[T],
        norm: RowNorm<T>,
        effort: Effort,
    ) -> Result<Option<f64>, Error> {
        let space = self.certifier.space().clone();
        let own = (norm.of(r) / self.rows.sqrt()).max(T::EPSILON.powi(3));
        let level = (QUIET * self.certifier.findings.accuracy.unwrap_or(1.0))
            .clamp(own / (2.0 * DIGIT), own);
        let mut rest = self.zeros::<T>()?;
        let parts = r.iter().zip(norm.scales.iter()).zip(noise(&space, 0));
        for (sum, ((r, scale), noise)) in rest.iter_mut().zip(parts) {
            *sum = T::narrow(r.widen() / level + scale * noise);
        }
        let goal = UNSEEN / self.caution;
        let (mut y, left) = self.reduce(&mut rest, (&norm, goal), Purpose::Measure, effort)?;
        if left > goal {
            return Ok(None);
        }
        project_out(&self.null_space.right, Reliable::from_mut(&mut y[..]), &space);
        self.known.response = Some(Response { norm, sizes: y, null: None });
        Ok(Some(level))
    }
}
