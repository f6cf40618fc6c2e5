//! The Arnoldi process at either level: classical Gram-Schmidt, whose coefficients are promoted.

use reliab_core::check::{Finite, Rejected};
use reliab_core::{At, Level, OutOfMemory, Vector};
use reliab_linalg::{Basis, BasisOps, Scalar, Space, VectorOps};

use super::small_norm;

#[derive(Debug)]
pub(crate) struct Arnoldi<L: Level, T: Scalar> {
    pub(crate) basis: At<L, Basis<T>>,
    products: At<L, Vector<T>>,
    weights: Vec<T>,
    /// The coordinates of the one or two new vectors in the extended basis.
    pub(crate) coordinates: [Vec<T>; 2],
}

impl<L: Level, T: Scalar> Arnoldi<L, T> {
    pub(crate) fn new(rows: usize, steps: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            basis: At::from(Basis::zeros(rows, steps + 1)?),
            products: At::from(Vector::try_zeros(2 * steps)?),
            weights: vec![T::zero(); 2 * steps],
            coordinates: [(); 2].map(|()| Vec::with_capacity(steps + 2)),
        })
    }

    /// Makes column `k` orthonormal to those before it, and gives its `k + 1` coordinates.
    pub(crate) fn extend(
        &mut self,
        space: &Space,
        k: usize,
        twice: bool,
    ) -> Result<&[T], Rejected> {
        self.reset(k);
        let norm = if twice && space.communicator().size() > 1 {
            self.double_pass(space, k)?
        } else {
            let norm = self.single_pass(space, k)?;
            let again = twice || norm < T::EPSILON.powf(0.25) * small_norm(&self.coordinates[0]);
            if again { self.single_pass(space, k)? } else { norm }
        };
        self.normalise(k, norm);
        Ok(&self.coordinates[0])
    }

    /// The same for columns `k` and `k + 1` together. If too much of the second cancels for it to
    /// be accurate, only the first is kept and the result is `false`.
    pub(crate) fn extend_by_two(&mut self, space: &Space, k: usize) -> Result<bool, Rejected> {
        const LEAST_REMAINDER: f64 = 0.02;
        self.reset(k);
        let mut norms = self.pass(space, k, 2, &mut At::from([0.0; 0])[..])?;
        let mut overlap = self.basis.column(k + 1).dots([self.basis.column(k)]);
        space.reduce(&mut overlap[..], &mut norms[..]);
        let [first, second] = *norms.promote(Finite)?;
        if first <= LEAST_REMAINDER * small_norm(&self.coordinates[0]) {
            let norm = self.single_pass(space, k)?;
            self.normalise(k, norm);
            return Ok(false);
        }
        self.normalise(k, first);
        let along = T::narrow(overlap.promote(Finite)?[0].widen() / first);
        let across = (second * second - along.magnitude().powi(2)).sqrt();
        let accurate =
            across > 0.1 * second && across > LEAST_REMAINDER * small_norm(&self.coordinates[1]);
        if accurate {
            let ([q, w], scale) = (self.basis.columns_mut([k, k + 1]), T::from_f64(across.recip()));
            w.combine(scale, [(-along * scale, q)]);
            self.coordinates[1].extend([along, T::from_f64(across)]);
        }
        Ok(accurate)
    }

    fn reset(&mut self, k: usize) {
        for coordinates in &mut self.coordinates {
            coordinates.clear();
            coordinates.resize(k, T::zero());
        }
    }

    /// `h = Qᴴw`, then `w ← w − Q h`, for `width` columns from `k`. Gives each local `‖w‖`.
    /// The local norms in `riders` become whole ones in the same reduction.
    fn pass(
        &mut self,
        space: &Space,
        k: usize,
        width: usize,
        riders: &mut At<L, [f64]>,
    ) -> Result<At<L, [f64; 2]>, Rejected> {
        let (products, weights) = (&mut self.products[..k * width], &mut self.weights[..k * width]);
        self.basis.project(k..k + width, products);
        space.reduce(products, riders);
        products.promote_into(weights, Finite)?;
        for (sum, weight) in self.coordinates.iter_mut().flatten().zip(weights.iter_mut()) {
            *sum += *weight;
            *weight = -*weight;
        }
        Ok(self.basis.update(k..k + width, weights))
    }

    fn single_pass(&mut self, space: &Space, k: usize) -> Result<f64, Rejected> {
        let local = self.pass(space, k, 1, &mut At::from([0.0; 0])[..])?[0];
        Ok(*space.whole_norm(local).promote(Finite)?)
    }

    /// Two passes in two reductions. The second pass takes `h` from `w` at a right angle, so the new
    /// norm is `√(‖w‖² − ‖h‖²)`, which is accurate while `h` is small.
    fn double_pass(&mut self, space: &Space, k: usize) -> Result<f64, Rejected> {
        let mut norms = self.pass(space, k, 1, &mut At::from([0.0; 0])[..])?;
        let local = self.pass(space, k, 1, &mut norms[..1])?[0];
        let before = *norms[0].promote(Finite)?;
        let share = small_norm(&self.weights[..k]) / before;
        if share < T::EPSILON.powf(0.25) {
            return Ok(before * (1.0 - share * share).sqrt());
        }
        Ok(*space.whole_norm(local).promote(Finite)?)
    }

    fn normalise(&mut self, k: usize, norm: f64) {
        if norm > 0.0 {
            self.basis.column_mut(k).divide(norm);
        }
        self.coordinates[0].push(T::from_f64(norm));
    }
}
