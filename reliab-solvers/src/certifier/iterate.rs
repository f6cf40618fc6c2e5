//! A right-hand side, the current and the best approximation to its solution, and their residuals.

use std::borrow::Cow;

use reliab_core::protect::Digest;
use reliab_core::{Protected, Reliable, Vector, memory};
use reliab_linalg::{Scalar, Space, VectorOps};

use crate::Error;

pub(super) struct Iterate<'a, T: Scalar> {
    /// The digest of the matrix, if the solve is protected.
    pub(super) matrix: Option<Digest>,
    pub(super) b: Protected<Cow<'a, [T]>>,
    pub(super) b_norm: f64,
    /// Three copies, which vote, of `rtol`, `atol` and the residual that rounding excuses.
    pub(super) tolerances: [[f64; 3]; 3],
    pub(super) x: Reliable<Vector<T>>,
    pub(super) r: Reliable<Vector<T>>,
    pub(super) r_norm: f64,
    /// Room for a second residual, if the solve is protected. A stuck cell in `r` could hide a row from both.
    pub(super) spare: Reliable<Vector<T>>,
    pub(super) best: Protected<Vector<T>>,
    pub(super) best_norm: f64,
    /// The digest of the iterate that a protected solve has accepted.
    pub(super) accepted: Option<Digest>,
}

impl<'a, T: Scalar> Iterate<'a, T> {
    /// At `x = 0`, with `r` still to be set.
    pub(super) fn new(
        space: &Space,
        b: Cow<'a, [T]>,
        [rtol, atol]: [f64; 2],
        matrix: Option<Digest>,
    ) -> Result<Self, Error> {
        let (rows, protect) = (b.len(), matrix.is_some());
        let (b, zeros) = (Protected::sealed_if(protect, b), || Vector::try_zeros(rows));
        let (b, x, r, spare, best) = space.agree((|| {
            let spare = Vector::try_zeros(if protect { rows } else { 0 })?;
            let best = Protected::sealed_if(protect, zeros()?)?;
            Ok::<_, Error>((b?, zeros()?, zeros()?, spare, best))
        })())?;
        let b_norm = *space.norm(Reliable::from_ref(&**b.unchecked()));
        Error::unless(
            b_norm.is_finite(),
            "the norm of the right-hand side overflows: scale the system",
        )?;
        Ok(Self {
            matrix,
            b,
            b_norm,
            tolerances: [[rtol, atol, 0.0]; 3],
            x: Reliable::new(x),
            r: Reliable::new(r),
            r_norm: b_norm,
            spare: Reliable::new(spare),
            best,
            best_norm: b_norm,
            accepted: None,
        })
    }

    pub(super) fn target(&self) -> f64 {
        let [first, second, third] = self.tolerances;
        let [rtol, atol, rounding] = if first == second { first } else { third };
        atol.max(rtol * self.b_norm).max(rounding)
    }

    pub(super) fn converged(&self) -> bool {
        self.best_norm <= self.target() && self.accepted == self.best.sealed_digest()
    }

    pub(super) fn relative(&self, norm: f64) -> f64 {
        if self.b_norm > 0.0 { (norm / self.b_norm).min(f64::MAX) } else { norm }
    }

    /// Turns `r = Ax` into `b − Ax`, and takes its norm.
    pub(super) fn subtract_from_b(&mut self, space: &Space) {
        let b = Reliable::from_ref(&**self.b.unchecked());
        let own = *self.r.combine_norm(-T::one(), [(T::one(), b)]);
        self.set_norm(space, own);
    }

    /// From this rank's `own` part of the residual's norm.
    pub(super) fn set_norm(&mut self, space: &Space, own: f64) {
        let mut norms = Reliable::new([own, *self.x.norm()]);
        space.reduce::<_, T>(Reliable::from_mut(&mut []), &mut norms[..]);
        self.r_norm =
            if norms.iter().all(|norm| *norm.is_finite()) { *norms[0] } else { f64::INFINITY };
    }

    /// The norm that stands for a residual whose `first` computation has met the target.
    pub(super) fn confirmed(&self, first: f64, second: f64) -> f64 {
        if second <= self.target() { first } else { second.min(f64::INFINITY) }
    }

    /// Whether the current iterate, which may have been `accepted`, beats the best.
    pub(super) fn is_best(&self, accepted: Option<Digest>) -> bool {
        match (self.converged(), accepted) {
            (false, Some(_)) => true,
            (true, None) if self.matrix.is_some() => false,
            _ => self.r_norm < self.best_norm,
        }
    }

    /// Makes the current iterate the best.
    pub(super) fn keep(&mut self, space: &Space, accepted: Option<Digest>) {
        self.best.overwrite(|best| best.copy_from_slice(&self.x));
        if accepted.is_some() && accepted != self.best.sealed_digest() {
            // A stuck cell would spoil every copy.
            self.best.overwrite(|best| {
                memory::retire_faulty(best);
                best.copy_from_slice(&self.x);
            });
        }
        let intact = accepted.is_some() && space.all(accepted == self.best.sealed_digest());
        (self.best_norm, self.accepted) = (self.r_norm, accepted.filter(|_| intact));
    }

    /// Makes the best iterate the current one, or zero if it is lost.
    pub(super) fn restore(&mut self) {
        match self.best.mend() {
            Ok(_) => self.x.copy_from_slice(self.best.unchecked()),
            Err(_) => self.x.fill(T::zero()),
        }
    }
}
