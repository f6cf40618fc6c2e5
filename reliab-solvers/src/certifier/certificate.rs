//! What it takes to accept a residual.
//!
//! A flip may strike the data or a register at any moment. So two computations of the residual must
//! both meet the tolerance, and afterwards A and b must still be what was sealed. The digest of `x`
//! is taken between the two, so that the second speaks for exactly those bits.

use reliab_core::protect::{Attempt, Digest, persist};
use reliab_core::{Reliable, meter};
use reliab_linalg::{Apply, Operator, Scalar};

use super::{Certifier, Iterate};
use crate::Status;

/// Some process's A or b cannot be mended here.
struct Lost;

impl<T: Scalar> Certifier<'_, T> {
    /// Recomputes the residual. Gives the digest of `x`, if a protected solve may accept it.
    pub(super) fn examine<A: Operator<T>>(&mut self, a: &Reliable<A>) -> Option<Digest> {
        self.examine_by(
            &|it| a.apply(&it.x, &mut it.r),
            &|it| a.precise_residual(&it.x, it.b.unchecked(), &mut it.r),
            &|| Some(Digest::of(&**a)),
        )
    }

    /// `product` sets `r = Ax`. `precise` sets `r = b − Ax`, if it can.
    pub(super) fn examine_by(
        &mut self,
        product: &dyn Fn(&mut Iterate<'_, T>),
        precise: &dyn Fn(&mut Iterate<'_, T>) -> bool,
        matrix: &dyn Fn() -> Option<Digest>,
    ) -> Option<Digest> {
        let (it, space) = (&mut self.iterate, &self.monitor.space);
        let plain = |it: &mut Iterate<'_, T>| {
            product(it);
            it.subtract_from_b(space);
        };
        let accepted = persist(|| {
            // If b is lost, that shows again below, where the processes agree on it.
            let _ = it.b.mend();
            plain(it);
            if it.r_norm > it.target() {
                return Attempt::Stands(Ok(None));
            }
            let (first, digest) = (it.r_norm, it.matrix.map(|_| Digest::of(&*it.x)));

            // With a huge x, rounding alone can bring the plain residual under the tolerance.
            if precise(it) {
                it.r_norm = *space.norm(&it.r);
            } else if digest.is_some() {
                plain(it);
            }
            if it.r_norm <= it.target() {
                it.r_norm = first;
            } else {
                it.r_norm = if it.r_norm.is_nan() { f64::INFINITY } else { it.r_norm };
                return Attempt::Stands(Ok(None));
            }
            if digest.is_none() {
                return Attempt::Stands(Ok(None));
            }

            let b_norm = *space.norm(Reliable::from_ref(&**it.b.unchecked()));
            let b = it.b.mend();
            let lost = b.is_err() || it.matrix != matrix();
            // A nonlinear problem with b = 0 has another norm to be measured against.
            let moved = b_norm > 0.0 && b_norm != it.b_norm;
            let [lost, stale] = space.largest([lost.into(), (moved || b == Ok(true)).into()]);
            if lost > 0.0 {
                return Attempt::Stands(Err(Lost));
            }
            if stale == 0.0 {
                return Attempt::Stands(Ok(digest));
            }
            if b_norm.is_finite() && b_norm > 0.0 {
                it.b_norm = b_norm;
            }
            Attempt::Spoilt
        });
        if let Ok(Ok(digest)) = accepted {
            return digest;
        }
        meter::fault_detected();
        self.monitor.halted = Some(Status::Corrupted);
        None
    }

    /// Whether `a` is the matrix that a protected solve began with.
    pub(crate) fn is_sealed<A: Operator<T>>(&self, a: &Reliable<A>) -> bool {
        self.iterate.matrix == Some(Digest::of(&**a))
    }

    /// Halts the solve if `a` is no longer the matrix that it began with.
    pub(crate) fn scrub<A: Operator<T>>(&mut self, a: &Reliable<A>) {
        if self.iterate.matrix.is_none() {
            return;
        }
        let damaged = self.iterate.b.mend().is_err() || !self.is_sealed(a);
        if self.space().any(damaged) {
            meter::fault_detected();
            self.monitor.halted = Some(Status::Corrupted);
        }
    }

    /// Lets a residual up to this `norm` pass from now on.
    pub(crate) fn excuse(&mut self, norm: f64) {
        self.iterate.tolerances.iter_mut().for_each(|copy| copy[2] = norm);
    }
}
