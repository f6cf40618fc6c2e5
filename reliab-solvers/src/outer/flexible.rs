//! The state of a flexible outer iteration, all of it reliable: `A Z = Q H`.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use reliab_core::{OutOfMemory, Reliable, ReliableLevel, Vector};
use reliab_linalg::{Apply, Basis, BasisOps, Operator, Scalar, VectorOps};

use crate::krylov::{Arnoldi, Column, Projected, small_norm};
use crate::policy::Step;
use crate::safeguards::Safeguards;
use crate::{Certifier, Error};

/// A `z` is scaled when its norm is beyond this factor of 1, long before `A z` could overflow.
const ORDINARY: f64 = 1e8;

/// The residual is recomputed once the estimate is this share of the target, to allow for its drift.
const AIM: f64 = 0.9;

/// The vector `q` for which the next `z ≈ A⁻¹q` is sought. Any in the span of Q will do.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum InnerRhs {
    /// The newest column of Q, as in the paper.
    Newest,
    /// The residual of the outer iteration.
    Residual,
    /// `q − A z` of the last inner solve, so that it can be carried on.
    Remainder,
}

/// How well a new direction `z` solves `A z = q`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Trial {
    /// `‖q − A z‖`, where `‖q‖ = 1`. Infinite if `A z` is not finite.
    pub(crate) remainder: f64,
    /// The same for the best multiple of `z`.
    pub(crate) best_remainder: f64,
}

#[derive(Debug)]
pub(crate) struct Flexible<T: Scalar> {
    arnoldi: Arnoldi<ReliableLevel, T>,
    directions: Reliable<Basis<T>>,
    projected: Projected<T>,
    beta: f64,
    /// `q` when it is not a column of Q, and the coordinates of `q` and of `q − A z` in Q.
    combined: Option<Reliable<Vector<T>>>,
    spare: Option<Reliable<Vector<T>>>,
    aim: Vec<T>,
    remainder: Vec<T>,
    /// The largest `‖z‖ / ‖A z‖` so far, a lower bound on `‖A⁻¹‖`.
    inverse_norm: f64,
    guards_columns: bool,
}

impl<T: Scalar> Flexible<T> {
    fn new(rows: usize, capacity: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            arnoldi: Arnoldi::new(rows, capacity)?,
            directions: Reliable::new(Basis::zeros(rows, capacity)?),
            projected: Projected::new(capacity)?,
            beta: 0.0,
            combined: None,
            spare: Some(Reliable::new(Vector::try_zeros(rows)?)),
            aim: Vec::with_capacity(capacity + 1),
            remainder: Vec::with_capacity(capacity + 1),
            inverse_norm: 0.0,
            guards_columns: true,
        })
    }

    /// Begins from the certifier's residual, in the memory that is `kept` if that fits.
    pub(crate) fn start<'a>(
        kept: &'a mut Option<Self>,
        capacity: usize,
        safeguards: Safeguards,
        certifier: &Certifier<'_, T>,
    ) -> Result<&'a mut Self, Error> {
        let size = (certifier.x().len(), capacity);
        let old = kept.take().filter(|it| (it.directions.rows(), it.directions.capacity()) == size);
        let this = certifier.agree(|| Ok(old.map_or_else(|| Self::new(size.0, capacity), Ok)?))?;
        let this = kept.insert(this);
        (this.inverse_norm, this.guards_columns) = (0.0, safeguards.guards_columns);
        this.restart(certifier);
        Ok(this)
    }

    fn restart(&mut self, certifier: &Certifier<'_, T>) {
        self.beta = certifier.residual_norm();
        self.projected.clear();
        self.arnoldi.basis.column_mut(0).copy_from(certifier.residual());
        self.arnoldi.basis.column_mut(0).divide(self.beta); // q₁ = r₀ / β
        self.aim_at(InnerRhs::Newest);
    }

    /// The directions since the last restart.
    pub(crate) fn len(&self) -> usize {
        self.projected.len()
    }

    /// The estimate of `‖b − Ax‖`.
    pub(crate) fn estimate(&self) -> f64 {
        self.beta * self.projected.residual()
    }

    /// What the next inner solve's reduction multiplies, to bound the next estimate. For the newest
    /// column of Q that is the Galerkin residual, which is far larger where GMRES is slow.
    pub(crate) fn residual_factor(&self) -> f64 {
        self.estimate() / if self.combined.is_some() { 1.0 } else { self.projected.newest_share() }
    }

    pub(crate) fn aim_at(&mut self, aim: InnerRhs) {
        self.spare = self.spare.take().or(self.combined.take());
        self.aim.clear();
        if aim == InnerRhs::Newest || self.len() == 0 {
            self.aim.resize(self.len(), T::zero());
            return self.aim.push(T::one());
        }
        if aim == InnerRhs::Residual {
            self.projected.residual_direction(&mut self.aim);
        } else {
            let norm = small_norm(&self.remainder);
            self.aim.extend(self.remainder.iter().map(|entry| T::narrow(entry.widen() / norm)));
        }
        self.combined = self.spare.take();
        if let Some(q) = &mut self.combined {
            self.arnoldi.basis.accumulate(&self.aim, T::zero(), &mut q[..]);
        }
    }

    /// `q`, and the place for `z`.
    pub(crate) fn next_pair(&mut self) -> (&Reliable<[T]>, &mut Reliable<[T]>) {
        let j = self.len();
        let q = self.combined.as_ref().map_or(self.arnoldi.basis.column(j), |q| &q[..]);
        (q, self.directions.column_mut(j))
    }

    /// A random `z` of about the size of `A⁻¹q`.
    pub(crate) fn randomise_direction(&mut self, rng: &mut ChaCha8Rng) {
        let size = if self.inverse_norm > 0.0 { self.inverse_norm } else { 1.0 };
        let z = self.next_pair().1;
        let entry_size = size * (3.0 / z.len() as f64).sqrt();
        z.iter_mut()
            .for_each(|entry| entry.set(T::from_f64(entry_size * rng.random_range(-1.0..1.0))));
    }

    /// `A zⱼ = Qⱼ₊₁ hⱼ`. A finite `z` can still be 1e300, and is then scaled.
    pub(crate) fn extend<A: Operator<T>>(
        &mut self,
        a: &Reliable<A>,
        certifier: &Certifier<'_, T>,
    ) -> Trial {
        let (j, space) = (self.len(), certifier.space());
        let z = self.directions.column_mut(j);
        let z_norm = *space.norm(z);
        let scaled = self.guards_columns
            && z_norm > 0.0
            && z_norm.is_finite()
            && !(1.0 / ORDINARY..ORDINARY).contains(&z_norm);
        if scaled {
            z.divide(z_norm);
        }
        a.apply(z, self.arnoldi.basis.column_mut(j + 1));
        if self.arnoldi.extend(space, j + 1, true).is_err() {
            self.arnoldi.coordinates[0].clear();
            return Trial { remainder: f64::INFINITY, best_remainder: 1.0 };
        }
        let (h, factor) = (&self.arnoldi.coordinates[0], if scaled { z_norm } else { 1.0 });
        let h_norm = small_norm(h);
        if (z_norm / (factor * h_norm)).is_finite() {
            self.inverse_norm = self.inverse_norm.max(z_norm / (factor * h_norm));
        }
        let aim = self.aim.iter().copied().chain([T::zero()]);
        self.remainder.clear();
        self.remainder.extend(aim.zip(h).map(|(q, h)| q - T::narrow(h.widen() * factor)));
        let along: T = self.aim.iter().zip(h).map(|(q, &h)| q.conj() * h).sum();
        let cosine = if h_norm > 0.0 { along.magnitude() / h_norm } else { 0.0 };
        let remainder = small_norm(&self.remainder);
        Trial {
            remainder: if remainder.is_nan() { f64::INFINITY } else { remainder },
            best_remainder: (1.0 - cosine * cosine).max(0.0).sqrt(),
        }
    }

    /// Adds the column from [`extend`](Self::extend) to `min ‖H y − β e₁‖`.
    pub(crate) fn push(&mut self) -> Column {
        self.projected.push(&self.arnoldi.coordinates[0], self.guards_columns)
    }

    /// `x ← x + Z y`.
    fn correct(&mut self, x: &mut Reliable<[T]>) {
        self.directions.accumulate(self.projected.solve(self.beta), T::one(), x);
    }

    /// Ends an outer iteration, with a certificate if the estimate meets the tolerance, the basis is
    /// full or the iteration cannot go on.
    pub(crate) fn conclude<A: Operator<T>>(
        &mut self,
        a: &Reliable<A>,
        certifier: &mut Certifier<'_, T>,
        column: Column,
    ) -> Step {
        let estimate = self.estimate();
        let bytes = (2 * self.len() + 2) * self.directions.rows() * size_of::<T>();
        certifier.monitor.note_memory(|footprint| footprint.bases = footprint.bases.max(bytes));
        let stop = match column {
            Column::RankDeficient => None,
            _ => certifier.record_ahead(estimate, &mut |x| self.correct(x)),
        };
        let spent =
            self.projected.residual() <= T::EPSILON || self.len() == self.directions.capacity();
        if column == Column::Progress && !spent && estimate > AIM * certifier.target() {
            return Step { estimate, certified: None, ..certifier.step(stop) };
        }
        let step = self.certify(a, certifier);
        Step { column, end: step.end.or(stop), ..step }
    }

    /// Forms `x = x₀ + Z y`, certifies it, and restarts from the best iterate.
    pub(crate) fn certify<A: Operator<T>>(
        &mut self,
        a: &Reliable<A>,
        certifier: &mut Certifier<'_, T>,
    ) -> Step {
        if self.len() > 0 {
            self.correct(certifier.x_mut());
            certifier.certify(a);
        }
        certifier.rewind(a);
        self.projected.clear();
        if !certifier.converged() {
            self.restart(certifier);
        }
        certifier.step(None)
    }
}
