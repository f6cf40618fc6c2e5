//! What it takes to accept a residual.
//!
//! A flip may strike the data or a register at any moment. So two computations of the residual must
//! both meet the tolerance, and afterwards A and b must still be what was sealed. The digest of `x`
//! is taken between the two, so that the second speaks for exactly those bits.
//!
//! A stuck cell or a defective core repeats its mistake. So the second residual has memory of its own.
//! It and a second `‖b‖` use scalar arithmetic for the vector kernels, on another core if there is one.

use reliab_core::protect::{Attempt, Digest, persist};
use reliab_core::{Reliable, cores, meter};
use reliab_linalg::{Operator, Scalar, VectorOps};

use super::Certifier;
use super::equations::{Equations, Matrix, norms_agree, second_opinion};
use super::hardware::{Hardware, Sign};
use crate::Status;

/// Some process's A or b cannot be mended here.
struct Lost;

impl<T: Scalar> Certifier<'_, T> {
    /// Recomputes the residual. Gives the digest of `x`, if a protected solve may accept it.
    pub(super) fn examine<A: Operator<T>>(&mut self, a: &Reliable<A>) -> Option<Digest> {
        self.examine_by(&Matrix(a), &|| Some(Digest::of(&**a)))
    }

    pub(super) fn examine_by(
        &mut self,
        equations: &dyn Equations<T>,
        matrix: &dyn Fn() -> Option<Digest>,
    ) -> Option<Digest> {
        let Self { iterate: it, monitor, hardware, .. } = self;
        let space = monitor.space.clone();
        // A correction proves nothing by itself, so one residual is enough.
        if self.suspended.is_some() && equations.precise(it) {
            it.set_norm(&space, *it.r.norm());
            return None;
        }
        let accepted = persist(|| {
            // If b is lost, that shows again below, where the processes agree on it.
            let _ = it.b.mend();
            let home = cores::current();
            equations.evaluate(it);
            it.subtract_from_b(&space);
            let refuse = |sign, it: &mut _, hardware: &mut Hardware, monitor: &mut _| {
                let is_cured = hardware.heed(sign, it, equations, monitor);
                if is_cured { Attempt::Spoilt } else { Attempt::Stands(Ok(None)) }
            };
            if it.r_norm > it.target() {
                return refuse(Sign::Unmet, it, hardware, monitor);
            }
            let (first, digest) = (it.r_norm, it.matrix.map(|_| Digest::of(&*it.x)));

            // With a huge x, rounding alone can bring the plain residual under the tolerance.
            if digest.is_none() {
                let second = equations.precise(it).then(|| *space.norm(&it.r));
                it.r_norm = second.map_or(first, |second| it.confirmed(first, second));
                return Attempt::Stands(Ok(None));
            }
            let other = home.filter(|_| hardware.wants_other_core(monitor)).and_then(cores::after);
            std::mem::swap(&mut it.r, &mut it.spare);
            let mut norms = Reliable::new(cores::on(other, || {
                let [r, b] = second_opinion(it, equations);
                [r, b, *Reliable::from_ref(&**it.b.unchecked()).norm()]
            }));
            space.reduce::<_, T>(Reliable::from_mut(&mut []), &mut norms[..]);
            let [second, scalar_b_norm, b_norm] = norms.into_inner();
            it.r_norm = it.confirmed(first, second);
            if it.r_norm > it.target() {
                return refuse(Sign::Contradiction, it, hardware, monitor);
            }

            let b = it.b.mend();
            let lost = b.is_err() || it.matrix != matrix();
            let is_sound = norms_agree::<T>(b_norm, scalar_b_norm);
            // A nonlinear problem with b = 0 has another norm to be measured against.
            let moved = !is_sound || (b_norm > 0.0 && b_norm != it.b_norm);
            let [lost, stale] = space.largest([lost.into(), (moved || b == Ok(true)).into()]);
            if lost > 0.0 {
                return Attempt::Stands(Err(Lost));
            }
            if stale == 0.0 {
                return Attempt::Stands(Ok(digest));
            }
            if is_sound && b_norm > 0.0 {
                it.b_norm = b_norm;
            }
            hardware.heed(Sign::Contradiction, it, equations, monitor);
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

    /// Halts the solve if the residual no longer has its norm. Every preconditioner would fail on it.
    pub(crate) fn scrub_residual(&mut self) {
        let it = &self.iterate;
        // On a defective core no norm can be relied on, and starting again would not help.
        let has_norm = it.r_norm.is_finite() && !self.hardware.is_disputed;
        if it.matrix.is_none() || !has_norm || it.r_norm <= it.target() {
            return;
        }
        if !norms_agree::<T>(*meter::uncounted(|| self.space().norm(&it.r)), it.r_norm) {
            meter::fault_detected();
            self.monitor.halted = Some(Status::Corrupted);
        }
    }

    /// Lets a residual up to this `norm` pass from now on.
    pub(crate) fn excuse(&mut self, norm: f64) {
        self.iterate.tolerances.iter_mut().for_each(|copy| copy[2] = norm);
    }
}

#[cfg(test)]
mod tests {
    use reliab_linalg::Csr;

    use super::*;

    #[test]
    fn a_damaged_residual_is_not_blamed_on_the_preconditioner() {
        let a = Reliable::new(Csr::from_diagonal(&[2.0, 4.0]).unwrap());
        for (entry, halted) in [(1.0, None), (9.0, Some(Status::Corrupted))] {
            let mut certifier = Certifier::new(&a, &[1.0, 1.0]).unwrap();
            certifier.iterate.r.fill(entry);
            certifier.scrub_residual();
            assert_eq!(certifier.monitor.halted, halted);
        }
    }
}
