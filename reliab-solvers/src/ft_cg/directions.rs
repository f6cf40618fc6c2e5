//! The search directions that flexible CG keeps, with their products.

use reliab_core::{OutOfMemory, Reliable};
use reliab_linalg::{Basis, BasisOps, Scalar, Space};

use crate::outer::normalise;

/// The newest few unit vectors `pᵢ`, which are conjugate to each other.
pub(super) struct Directions<T: Scalar> {
    p: Reliable<Basis<T>>,
    /// `A pᵢ`, and room for one more vector.
    products: Reliable<Basis<T>>,
    /// `pᵢᴴA pᵢ`.
    curvatures: Vec<f64>,
    weights: Vec<T>,
    /// The column to write next.
    next: usize,
}

impl<T: Scalar> Directions<T> {
    pub(super) fn new(rows: usize, capacity: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            p: Reliable::new(Basis::zeros(rows, capacity)?),
            products: Reliable::new(Basis::zeros(rows, capacity + 1)?),
            curvatures: Vec::with_capacity(capacity),
            weights: Vec::with_capacity(capacity),
            next: 0,
        })
    }

    pub(super) fn forget(&mut self) {
        self.curvatures.clear();
        self.next = 0;
    }

    /// Makes `d` a unit vector that is conjugate to those kept, and gives `dᴴr`. `None` if `d` is
    /// zero.
    pub(super) fn conjugate(
        &mut self,
        space: &Space,
        d: &mut Reliable<[T]>,
        r: &Reliable<[T]>,
    ) -> Option<T> {
        normalise(space, d)?;
        let (slope, kept) = (*space.dot(d, r), self.curvatures.len());
        if kept == 0 {
            return Some(slope);
        }
        self.products.column_mut(kept).copy_from(d);
        self.weights.resize(kept, T::zero());
        let weights = Reliable::from_mut(&mut self.weights[..]);
        self.products.project(kept..kept + 1, weights); // (A pᵢ)ᴴd
        space.reduce(weights, Reliable::from_mut(&mut []));
        for (weight, curvature) in self.weights.iter_mut().zip(&self.curvatures) {
            *weight = T::narrow(-weight.widen() / curvature);
        }
        self.p.accumulate(&self.weights, T::one(), d); // d −= Σ pᵢ (A pᵢ)ᴴd / pᵢᴴA pᵢ

        // As r is orthogonal to each pᵢ, that leaves dᴴr alone. If rounding has spoilt this, or
        // has left nothing of d, the old directions only stand in the way.
        if let Some(left) = normalise(space, d).filter(|&left| left > T::EPSILON.sqrt()) {
            let new: T = *space.dot(d, r);
            if (new.widen() * left - slope.widen()).norm() <= 0.5 * slope.magnitude() {
                return Some(new);
            }
        }
        d.copy_from(self.products.column(kept));
        self.forget();
        Some(slope)
    }

    /// Keeps `d`, in place of the oldest direction if there is no room.
    pub(super) fn push(&mut self, d: &Reliable<[T]>, product: &Reliable<[T]>, curvature: f64) {
        self.p.column_mut(self.next).copy_from(d);
        self.products.column_mut(self.next).copy_from(product);
        match self.curvatures.get_mut(self.next) {
            Some(oldest) => *oldest = curvature,
            None => self.curvatures.push(curvature),
        }
        self.next = (self.next + 1) % self.p.capacity();
    }
}
