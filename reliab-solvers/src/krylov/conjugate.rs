//! The recurrence of preconditioned conjugate gradients, at either level.
//!
//! Hestenes and Stiefel, *Methods of conjugate gradients for solving linear systems* (1952).

use reliab_core::check::{Finite, Rejected};
use reliab_core::{At, Level, OutOfMemory, View, phase};
use reliab_linalg::{Apply, Basis, BasisOps, Operator, Scalar, Space, VectorOps};

use super::Request;
use super::{Column, End};
use crate::breakdown;

// The vectors, as columns.
const R: usize = 0;
const Z: usize = 1;
const P: usize = 2;
const Q: usize = 3;

/// How far `zᴴAp` may be from `pᴴAp`, which it equals in exact arithmetic.
const CONJUGACY: f64 = 0.01;

/// The most that a residual may grow. In CG it grows by at most the root of the condition number.
pub(crate) fn divergence<T: Scalar>() -> f64 {
    0.01 / T::EPSILON
}

#[derive(Debug)]
pub(crate) struct Conjugate<L: Level, T: Scalar> {
    vectors: At<L, Basis<T>>,
    direction: Direction,
    /// `rᴴz`, if `z = M⁻¹r` has been formed ahead of the next step.
    ahead: Option<f64>,
}

/// What `p` holds. The number is `ρ = rᴴz` for the residual that it was made from.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Direction {
    Nothing,
    Last(f64),
    Next(f64),
}

enum Halt {
    Corrupt,
    NotPositive,
}

impl From<Rejected> for Halt {
    fn from(_: Rejected) -> Self {
        Self::Corrupt
    }
}

impl<L: Level, T: Scalar> Conjugate<L, T> {
    pub(crate) fn new(rows: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            vectors: At::from(Basis::zeros(rows, 4)?),
            direction: Direction::Nothing,
            ahead: None,
        })
    }

    /// Takes `b` as the residual. With `carry_on = Some(s)` it is the last one divided by `s`.
    pub(crate) fn begin(&mut self, b: &At<L, [T]>, carry_on: Option<f64>) {
        self.vectors.column_mut(R).copy_from(b);
        self.direction = match (self.direction, carry_on) {
            (Direction::Last(rho), Some(scale)) => Direction::Last(rho / scale),
            _ => Direction::Nothing,
        };
    }

    /// Takes the residual, the direction of the next step, and `ρ = rᴴp`.
    pub(crate) fn resume(&mut self, r: &At<L, [T]>, p: &At<L, [T]>, rho: f64) {
        self.vectors.column_mut(R).copy_from(r);
        self.vectors.column_mut(P).copy_from(p);
        self.direction = Direction::Next(rho);
    }

    /// The direction of the last step, whether or not that could be taken.
    pub(crate) fn direction(&self) -> &At<L, [T]> {
        self.vectors.column(P)
    }

    /// The direction that the next step would take, or that of a step that failed.
    pub(crate) fn next_direction<M: Operator<T>>(
        &mut self,
        m: &At<L, M>,
        space: &Space,
    ) -> &At<L, [T]> {
        if self.direction != Direction::Nothing {
            self.direction = self.turn(m, space).map_or(Direction::Nothing, Direction::Next);
        }
        self.direction()
    }

    /// Sets `x ≈ A⁻¹b`. Hardened, it stops when two directions in a row are not conjugate, which is
    /// how most faults show.
    pub(crate) fn run<A: Operator<T>, M: Operator<T>>(
        &mut self,
        (a, m): (&mut View<'_, L, A>, &mut View<'_, L, M>),
        x: &mut At<L, [T]>,
        request: &Request<'_>,
    ) -> End {
        x.fill(T::zero());
        self.ahead = None;
        let carried_on = matches!(self.direction, Direction::Last(_)) && request.hardened;
        let first = request.space.norm(self.vectors.column(R)).promote(Finite);
        let first = first.map_or(0.0, |norm| *norm);
        let mut end = End { steps: 0, reduction: 1.0, last: Some(Column::Progress) };
        while first > 0.0
            && end.steps < request.steps
            && end.reduction > request.reduction.max(T::EPSILON)
            && !request.must_end::<L>(end.steps)
        {
            phase::step((&mut *a, &mut *m, &mut self.vectors, &mut *x));
            end.steps += 1;
            match self.step(a, m, x, request, divergence::<T>() * first) {
                Ok(norm) => end.reduction = norm / first,
                // The outer iteration has moved the residual too far for the last direction.
                Err(Halt::Corrupt) if carried_on && end.steps == 1 => {
                    (self.direction, self.ahead) = (Direction::Nothing, None);
                }
                Err(halt) => {
                    if request.hardened {
                        breakdown::note();
                    }
                    self.direction = Direction::Nothing;
                    end.last = matches!(halt, Halt::NotPositive).then_some(Column::RankDeficient);
                    break;
                }
            }
        }
        end
    }

    /// Makes `p` the next direction, and gives `ρ`.
    fn turn<M: Operator<T>>(&mut self, m: &At<L, M>, space: &Space) -> Result<f64, Halt> {
        if let Direction::Next(rho) = self.direction {
            return Ok(rho);
        }
        let [r, z, p] = self.vectors.columns_mut([R, Z, P]);
        let rho = match self.ahead.take() {
            Some(rho) => rho,
            None => {
                m.precondition(r, z); // z = M⁻¹r
                space.dot(r, z).promote(Finite)?.into_inner().widen().re // ρ = rᴴz
            }
        };
        match self.direction {
            Direction::Last(last) if rho > 0.0 => {
                p.combine(T::from_f64(rho / last), [(T::one(), z)]); // p = z + β p
            }
            _ => p.copy_from(z),
        }
        (rho > 0.0).then_some(rho).ok_or(Halt::NotPositive)
    }

    /// Gives the new `‖r‖`. If it fails, `x` is as it was.
    fn step<A: Operator<T>, M: Operator<T>>(
        &mut self,
        a: &At<L, A>,
        m: &At<L, M>,
        x: &mut At<L, [T]>,
        &Request { space, hardened, .. }: &Request<'_>,
        ceiling: f64,
    ) -> Result<f64, Halt> {
        let coupled = matches!(self.direction, Direction::Last(_));
        let rho = self.turn(m, space)?;
        let [r, z, p, q] = self.vectors.columns_mut([R, Z, P, Q]);
        a.apply(p, q); // q = A p
        let [curvature, twin] = if hardened && coupled {
            *space.dots([p, z], q).promote(Finite)? // pᴴq, and zᴴq = pᴴq − β p₋₁ᴴA p
        } else {
            [*space.dot(p, q).promote(Finite)?; 2]
        };
        Rejected::unless(
            (curvature - twin).magnitude() <= CONJUGACY * curvature.magnitude(),
            "two directions in a row are not conjugate",
        )?;
        let alpha = rho / curvature.widen().re; // α = ρ / pᴴq
        if !(alpha > 0.0 && alpha.is_finite()) {
            return Err(Halt::NotPositive);
        }
        let alpha = T::from_f64(alpha);
        let mut norms = At::from([0.0]);
        norms[0] = r.combine_norm(T::one(), [(-alpha, q)]); // r −= α q
        if space.communicator().size() > 1 {
            // The next ρ shares the norm's reduction, which leaves two a step.
            m.precondition(r, z);
            let mut next = z.dots([r]);
            space.reduce(&mut next[..], &mut norms[..]);
            self.ahead = Some(next.promote(Finite)?[0].widen().re);
        }
        let [norm] = *norms.promote(Finite)?;
        if norm > ceiling {
            return Err(Halt::NotPositive);
        }
        x.axpy(alpha, p); // x += α p
        self.direction = Direction::Last(rho);
        Ok(norm)
    }
}
