//! The recurrence of right-preconditioned BiCGStab, at either level, with two reductions a step.
//!
//! Van der Vorst, *Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the solution of
//! nonsymmetric linear systems* (1992).

use reliab_core::check::{Finite, Rejected};
use reliab_core::{At, Level, OutOfMemory, View, phase};
use reliab_linalg::{Apply, Basis, BasisOps, Operator, Scalar, Space, VectorOps};

use super::Request;
use super::{Column, End};
use crate::breakdown;

// The vectors, as columns.
const R: usize = 0;
const SHADOW: usize = 1;
const P: usize = 2;
const V: usize = 3;
const T_: usize = 4;
const P_HAT: usize = 5;
const S_HAT: usize = 6;

/// A residual this many times the first means a fault or a breakdown.
const DIVERGENCE: f64 = 1e6;

#[derive(Debug)]
pub(crate) struct Stabilised<L: Level, T: Scalar> {
    vectors: At<L, Basis<T>>,
    /// β and ω for the next `p = r + β (p − ω v)`, unless the recurrence is to start anew.
    coupling: Option<(T, T)>,
}

/// `x / y`, without squaring the parts of a complex `y`.
fn ratio<T: Scalar>(x: T, y: T) -> T {
    if T::COMPLEX { T::narrow(x.widen().fdiv(y.widen())) } else { x / y }
}

impl<L: Level, T: Scalar> Stabilised<L, T> {
    pub(crate) fn new(rows: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { vectors: At::from(Basis::zeros(rows, 7)?), coupling: None })
    }

    /// Takes `b` as the residual. With `carry_on = Some(ρ)` it is the last one divided by ρ.
    fn begin(&mut self, b: &At<L, [T]>, carry_on: Option<f64>) {
        self.vectors.column_mut(R).copy_from(b);
        self.coupling = self
            .coupling
            .zip(carry_on)
            .map(|((beta, omega), rho)| (T::narrow(beta.widen() / rho), omega));
        if self.coupling.is_none() {
            self.vectors.column_mut(SHADOW).copy_from(b);
        }
    }

    /// Sets `x ≈ A⁻¹b`.
    pub(crate) fn solve<A: Operator<T>, M: Operator<T>>(
        &mut self,
        (a, m): (&mut View<'_, L, A>, &mut View<'_, L, M>),
        b: &At<L, [T]>,
        x: &mut At<L, [T]>,
        request: &Request<'_>,
    ) -> End {
        let &Request { space, steps, reduction, carry_on, .. } = request;
        self.begin(b, carry_on);
        x.fill(T::zero());
        let first = space.norm(self.vectors.column(R)).promote(Finite).map_or(0.0, |norm| *norm);
        let last = (first > 0.0).then_some(Column::Progress);
        let mut end = End { steps: 0, reduction: 1.0, last };
        while end.steps < steps
            && end.reduction > reduction
            && end.last.is_some()
            && !request.must_end::<L>(end.steps)
        {
            phase::step((&mut *a, &mut *m, &mut self.vectors, &mut *x));
            end.steps += 1;
            match self.step(a, m, x, space, DIVERGENCE * first) {
                Ok(norm) => end.reduction = norm / first,
                Err(_) if L::RELIABLE => {}
                Err(_) => breakdown::note(),
            }
            end.last = self.coupling.map(|_| Column::Progress);
        }
        end
    }

    /// Gives the new `‖r‖`. If it fails, `x` is as it was.
    fn step<A: Operator<T>, M: Operator<T>>(
        &mut self,
        a: &At<L, A>,
        m: &At<L, M>,
        x: &mut At<L, [T]>,
        space: &Space,
        ceiling: f64,
    ) -> Result<f64, Rejected> {
        let one = T::one();
        let [r, shadow, p, v, t, p_hat, s_hat] =
            self.vectors.columns_mut([R, SHADOW, P, V, T_, P_HAT, S_HAT]);
        match self.coupling.take() {
            Some((beta, omega)) => p.combine(beta, [(one, r), (-beta * omega, v)]), // p = r + β (p − ω v)
            None => p.copy_from(r),
        }
        m.precondition(p, p_hat);
        a.apply(p_hat, v); // v = A M⁻¹p
        let [rho, sigma] = space.dots([r, v], shadow).promote(Finite)?.map(T::conj);
        let alpha = ratio(rho, sigma); // α = r̂ᴴr / r̂ᴴv
        Rejected::unless(alpha.is_finite(), "the shadow residual is orthogonal to A p")?;

        let mut norms = At::from([0.0]);
        norms[0] = r.combine_norm(one, [(-alpha, v)]); // s = r − α v, in place of r
        m.precondition(r, s_hat);
        a.apply(s_hat, t); // t = A M⁻¹s
        let mut products = t.dots([t, r, shadow]);
        space.reduce(&mut products[..], &mut norms[..]);
        let (st, shadow_t) = (*products[1].promote(Finite)?, *products[2].promote(Finite)?);
        let [s_norm] = *norms.promote(Finite)?;
        // tᴴt can overflow or underflow where ‖t‖ does not.
        let t_norm = match products[0].promote(Finite) {
            Ok(tt) if *tt * T::from_f64(T::EPSILON) != T::zero() => T::magnitude(*tt).sqrt(),
            _ => *space.norm(t).promote(Finite)?,
        };
        Rejected::unless(s_norm <= ceiling, "the residual has diverged")?;

        // ω minimises ‖s − ω t‖, but is kept from vanishing, which would spoil the next β
        // (Sleijpen and Van der Vorst, 1995).
        const LEAST_COSINE: f64 = 0.3;
        let (omega, norm) = if t_norm * s_norm > 0.0 {
            let cosine = (st.magnitude() / (t_norm * s_norm)).min(1.0);
            let taken = cosine.max(LEAST_COSINE);
            let sign =
                if cosine > 0.0 { T::narrow(st.conj().widen() / st.magnitude()) } else { one };
            let shrink = (1.0 - taken * (2.0 * cosine - taken)).max(T::EPSILON).sqrt();
            (sign * T::from_f64(taken * s_norm / t_norm), s_norm * shrink)
        } else {
            (T::zero(), s_norm)
        };
        x.combine(one, [(alpha, p_hat), (omega, s_hat)]); // x += α M⁻¹p + ω M⁻¹s
        r.axpy(-omega, t); // r = s − ω t

        // As r̂ᴴs = 0, the next r̂ᴴr is −ω r̂ᴴt.
        let beta = -ratio(shadow_t, sigma);
        self.coupling = (omega != T::zero() && beta.is_finite()).then_some((beta, omega));
        Ok(norm)
    }
}
