//! One cycle of right-preconditioned GMRES from `x = 0`. The same source runs at either level.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reliab_core::check::{Finite, Rejected};
use reliab_core::{At, Level, OutOfMemory, Vector, View, meter, phase};
use reliab_linalg::{Apply, Basis, BasisOps, Operator, Scalar, VectorOps};

use super::arnoldi::Arnoldi;
use super::detector::Detector;
use super::projected::Projected;
use super::{Column, End, Request, small_norm};
use crate::{GramSchmidt, breakdown};

/// The most rounding error that a pair of steps may leave in H, as a multiple of a plain step's.
const LARGEST_ERROR: f64 = 100.0;

#[derive(Debug)]
pub(crate) struct Cycle<L: Level, T: Scalar> {
    arnoldi: Arnoldi<L, T>,
    projected: Projected<T>,
    preconditioned: At<L, Vector<T>>,
    /// `Z = M⁻¹Q`, which only a flexible cycle keeps.
    directions: Option<At<L, Basis<T>>>,
    detector: Detector,
    /// For each column of H, its rounding error as a multiple of that of a plain step.
    errors: Vec<f64>,
    gram_schmidt: GramSchmidt,
    pairing: bool,
    steps: usize,
}

impl<L: Level, T: Scalar> Cycle<L, T> {
    pub(crate) fn new(rows: usize, steps: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            arnoldi: Arnoldi::new(rows, steps)?,
            projected: Projected::new(steps)?,
            preconditioned: At::from(Vector::try_zeros(rows)?),
            directions: None,
            detector: Detector::default(),
            errors: Vec::with_capacity(steps),
            gram_schmidt: GramSchmidt::Adaptive,
            pairing: false,
            steps: 0,
        })
    }

    /// A cycle whose preconditioner may change at any step.
    pub(crate) fn flexible(rows: usize, steps: usize) -> Result<Self, OutOfMemory> {
        let directions = Some(At::from(Basis::zeros(rows, steps)?));
        Ok(Self { directions, ..Self::new(rows, steps)? })
    }

    /// Forgets what was learnt about the operator.
    pub(crate) fn forget(&mut self) {
        self.detector = Detector::default();
    }

    /// `x ≈ A⁻¹b`. Hardened, it stops at a sign of a fault and uses the good columns. The paper
    /// repairs and goes on.
    pub(crate) fn solve<A: Operator<T>, M: Operator<T>>(
        &mut self,
        (a, m): (&mut View<'_, L, A>, &mut View<'_, L, M>),
        b: &At<L, [T]>,
        x: &mut At<L, [T]>,
        request: &Request<'_>,
        gram_schmidt: GramSchmidt,
    ) -> End {
        self.gram_schmidt = gram_schmidt;
        self.projected.clear();
        self.errors.clear();
        self.steps = 0;
        // A pair of steps takes M⁻¹ to be linear.
        let linear = self.directions.is_none() || M::is_identity(m);
        self.pairing = linear && self.gram_schmidt == GramSchmidt::Adaptive;
        let beta = request.space.norm(b).promote(Finite).map_or(0.0, |beta| *beta);
        let mut last = (beta > 0.0).then_some(Column::Progress);
        if beta > 0.0 {
            self.arnoldi.basis.column_mut(0).copy_from(b);
            self.arnoldi.basis.column_mut(0).divide(beta); // q₁ = b / β
        }
        let mut failures = 0;
        let limit = request.steps.min(self.arnoldi.basis.capacity() - 1);
        while last == Some(Column::Progress)
            && self.steps < limit
            && self.projected.residual() > request.reduction
            && !request.must_end::<L>(self.steps)
        {
            let advanced = if self.pairs_next(limit, request) {
                self.double_step(a, m, request)
            } else {
                self.single_step(a, m, request)
            };
            // A step that fails once is taken again, in case the fault was in its arithmetic alone.
            let again = advanced.is_err() && request.hardened && !L::RELIABLE && failures == 0;
            failures = if advanced.is_err() { failures + 1 } else { 0 };
            if advanced.is_err() {
                // No rounding takes H past a known bound. Without one, M may just be unstable.
                match request.norm_bound {
                    Some(_) if !L::RELIABLE => meter::fault_detected(),
                    _ => breakdown::note(),
                }
                self.pairing = false;
            }
            if !again {
                last = advanced.ok();
            }
        }

        // x = M⁻¹ Q y
        let y = self.projected.solve(beta);
        if M::is_identity(m) {
            self.arnoldi.basis.accumulate(y, T::zero(), x);
        } else if let Some(directions) = &self.directions {
            directions.accumulate(y, T::zero(), x);
        } else {
            self.arnoldi.basis.accumulate(y, T::zero(), &mut self.preconditioned[..]);
            m.precondition(&self.preconditioned, x);
        }
        End { steps: self.steps, reduction: self.projected.residual(), last }
    }

    fn step<A: Operator<T>, M: Operator<T>>(
        &mut self,
        a: &mut View<'_, L, A>,
        m: &mut View<'_, L, M>,
    ) {
        match self.directions.as_mut().filter(|_| !M::is_identity(m)) {
            Some(directions) => phase::step((a, m, &mut self.arnoldi.basis, directions)),
            None => phase::step((a, m, &mut self.arnoldi.basis, &mut self.preconditioned)),
        }
        self.steps += 1;
    }

    /// Column `k` becomes `A M⁻¹` times the one before it.
    fn product<A: Operator<T>, M: Operator<T>>(&mut self, a: &At<L, A>, m: &At<L, M>, k: usize) {
        let [q, w] = self.arnoldi.basis.columns_mut([k - 1, k]);
        if M::is_identity(m) {
            a.apply(q, w);
        } else {
            let z = match &mut self.directions {
                Some(directions) => directions.column_mut(k - 1),
                None => &mut self.preconditioned[..],
            };
            m.precondition(q, z);
            a.apply(z, w);
        }
    }

    fn single_step<A: Operator<T>, M: Operator<T>>(
        &mut self,
        a: &mut View<'_, L, A>,
        m: &mut View<'_, L, M>,
        request: &Request<'_>,
    ) -> Result<Column, Rejected> {
        let k = self.projected.len() + 1;
        self.step(a, m);
        self.product(a, m, k);
        // One pass loses orthogonality as the inverse square of the residual.
        let twice = match self.gram_schmidt {
            GramSchmidt::Adaptive => self.projected.residual() < T::EPSILON.cbrt(),
            other => other == GramSchmidt::Twice,
        };
        let mut extended = self.arnoldi.extend(request.space, k, twice).map(drop);
        if !request.hardened && !L::RELIABLE {
            // The paper's repairs: random numbers for the invalid entries, and then for all.
            for everything in [false, true] {
                if extended.is_err() {
                    meter::fault_detected();
                    randomise(self.arnoldi.basis.column_mut(k), everything, k as u64);
                    extended = self.arnoldi.extend(request.space, k, twice).map(drop);
                }
            }
        }
        extended?;
        self.push(0, 1.0, request)
    }

    fn pairs_next(&self, limit: usize, request: &Request<'_>) -> bool {
        let done = self.projected.len();
        self.pairing
            && done >= 2
            && self.steps + 2 <= limit
            && self.projected.residual() > (2.0 * request.reduction).max(T::EPSILON.sqrt())
            // The second vector's size is the square of the operator's.
            && (1e-6..1e6).contains(&small_norm(self.projected.column(done - 1)))
    }

    /// Two steps for one reading of the basis: `w₁ = B q` and `w₂ = B w₁` with `B = A M⁻¹ − θ`. The
    /// shift θ, the last diagonal entry of H, keeps the two far from dependent.
    fn double_step<A: Operator<T>, M: Operator<T>>(
        &mut self,
        a: &mut View<'_, L, A>,
        m: &mut View<'_, L, M>,
        request: &Request<'_>,
    ) -> Result<Column, Rejected> {
        let k = self.projected.len() + 1;
        let shift = self.projected.column(k - 2)[k - 2];
        self.step(a, m);
        for column in [k, k + 1] {
            self.product(a, m, column);
            let [before, w] = self.arnoldi.basis.columns_mut([column - 1, column]);
            w.axpy(-shift, before);
        }
        self.pairing = self.arnoldi.extend_by_two(request.space, k)?;
        self.arnoldi.coordinates[0][k - 1] += shift;
        let step = self.push(0, 1.0, request)?;
        if step != Column::Progress || !self.pairing {
            return Ok(step);
        }

        // With w₁ = Q c + ν q', the next column is A M⁻¹ q' = (w₂ + θ w₁ − Q H c) / ν.
        let [first, second] = &mut self.arnoldi.coordinates;
        first[k - 1] -= shift;
        let (c, nu) = (&first[..k], first[k].magnitude());
        let mut error = small_norm(second).powi(2);
        second.iter_mut().zip(&*first).for_each(|(entry, &w1)| *entry += shift * w1);
        for (j, &weight) in c.iter().enumerate() {
            let column = self.projected.column(j);
            second.iter_mut().zip(column).for_each(|(entry, &h)| *entry -= weight * h);
            error += (self.errors[j] * weight.magnitude() * small_norm(column)).powi(2);
        }
        let error = error.sqrt() / small_norm(second);
        second.iter_mut().for_each(|entry| *entry = T::narrow(entry.widen() / nu));
        self.pairing = error < LARGEST_ERROR;
        if !self.pairing {
            return Ok(step);
        }
        // The second step counts only now, so that a pair that fails costs no column.
        self.step(a, m);
        self.push(1, error, request)
    }

    fn push(
        &mut self,
        which: usize,
        error: f64,
        request: &Request<'_>,
    ) -> Result<Column, Rejected> {
        let column = &self.arnoldi.coordinates[which];
        if request.hardened && !L::RELIABLE {
            let believable = self.detector.admits(small_norm(column), request.norm_bound);
            Rejected::unless(believable, "a column of H is longer than the operator's norm")?;
        }
        self.errors.push(error);
        Ok(self.projected.push(column, request.hardened))
    }
}

fn randomise<L: Level, T: Scalar>(w: &mut At<L, [T]>, everything: bool, seed: u64) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    for entry in w.iter_mut() {
        let random = T::from_f64(rng.random_range(-1.0..1.0));
        *entry = (entry.is_finite() & !everything).select(*entry, random);
    }
}
