//! What it takes to call an iterate converged.
//!
//! A flip may strike the data or a register at any moment. So two computations of the residual must
//! both meet the tolerance, and afterwards A and b must still be what was sealed. The digest of `x`
//! is taken between the two, so that the second speaks for exactly those bits.

use reliab_core::protect::{Attempt, Digest, persist};
use reliab_core::{Reliable, meter};
use reliab_linalg::{Apply, Operator, Scalar};

use super::Certifier;
use crate::Status;

/// Some process's A or b cannot be mended here.
struct Lost;

impl<T: Scalar> Certifier<'_, T> {
    /// Recomputes the residual. Gives the digest of `x`, if a protected solve may accept it.
    pub(super) fn examine<A: Operator<T>>(&mut self, a: &Reliable<A>) -> Option<Digest> {
        self.examine_by(
            |this| {
                a.apply(&this.x, &mut this.r);
                this.subtract_from_b();
            },
            |this| a.precise_residual(&this.x, this.b.unchecked(), &mut this.r),
            &|| Some(Digest::of(&**a)),
        )
    }

    /// `plain` sets the residual and its norm. `precise` sets the residual alone, if it can.
    pub(super) fn examine_by(
        &mut self,
        plain: impl Fn(&mut Self),
        precise: impl Fn(&mut Self) -> bool,
        matrix: &dyn Fn() -> Option<Digest>,
    ) -> Option<Digest> {
        let accepted = persist(|| {
            // If b is lost, that shows again below, where the processes agree on it.
            let _ = self.b.mend();
            plain(self);
            if self.r_norm > self.target() {
                return Attempt::Stands(Ok(None));
            }
            let (first, digest) = (self.r_norm, self.matrix.map(|_| Digest::of(&*self.x)));

            // With a huge x, rounding alone can bring the plain residual under the tolerance.
            if precise(self) {
                self.r_norm = *self.space.norm(&self.r);
            } else if digest.is_some() {
                plain(self);
            }
            if self.r_norm <= self.target() {
                self.r_norm = first;
            } else {
                self.r_norm = if self.r_norm.is_nan() { f64::INFINITY } else { self.r_norm };
                return Attempt::Stands(Ok(None));
            }
            if digest.is_none() {
                return Attempt::Stands(Ok(None));
            }

            let b_norm = *self.space.norm(self.b());
            let b = self.b.mend();
            let lost = b.is_err() || self.matrix != matrix();
            // A nonlinear problem with b = 0 has another norm to be measured against.
            let moved = b_norm > 0.0 && b_norm != self.b_norm;
            let [lost, stale] = self.space.largest([lost.into(), (moved || b == Ok(true)).into()]);
            if lost > 0.0 {
                return Attempt::Stands(Err(Lost));
            }
            if stale == 0.0 {
                return Attempt::Stands(Ok(digest));
            }
            if b_norm.is_finite() && b_norm > 0.0 {
                self.b_norm = b_norm;
            }
            Attempt::Spoilt
        });
        if let Ok(Ok(digest)) = accepted {
            return digest;
        }
        meter::fault_detected();
        self.halt(Status::Corrupted);
        None
    }

    /// Halts the solve if `a` is no longer the matrix that it began with.
    pub(crate) fn scrub<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        let Some(sealed) = self.matrix else { return };
        if self.space.any(self.b.mend().is_err() || Digest::of(&**a) != sealed) {
            meter::fault_detected();
            self.halt(Status::Corrupted);
        }
    }
}
