//! Whether a matrix is Hermitian and positive definite, on reliable evidence alone.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use reliab_core::{Reliable, Vector};
use reliab_linalg::{Apply, Operator, Scalar, Space, VectorOps};

use super::normalise;
use crate::{Certifier, Status};

/// What A does along a unit vector `d`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum CurvatureSign {
    /// `dᴴAd`, which is positive.
    Positive(f64),
    /// No step can be taken along `d`.
    Flat,
    /// A is not positive semidefinite, whatever `d` came from.
    Negative,
}

impl CurvatureSign {
    /// What this bend along `d` proves. If `A d = 0`, no `x` removes the part of `r` along `d`, and
    /// the error that CG minimises has no minimum.
    pub(crate) fn verdict<T: Scalar>(
        self,
        d: &Reliable<[T]>,
        certifier: &Certifier<'_, T>,
    ) -> Option<Status> {
        match self {
            Self::Positive(_) => None,
            Self::Negative => Some(Status::Indefinite),
            Self::Flat => {
                let stuck: T = *certifier.space().dot(d, &certifier.residual()[..]);
                let bearable = certifier.target().max(0.01 * certifier.residual_norm());
                (stuck.magnitude() > bearable).then_some(Status::RankDeficient)
            }
        }
    }
}

pub(crate) struct Curvature<T: Scalar> {
    space: Space,
    /// About `‖A‖_F`.
    size: f64,
    product: Reliable<Vector<T>>,
}

impl<T: Scalar> Curvature<T> {
    /// `None` if A is not Hermitian. For random signs in `u` and `v`, `uᴴAv − (Au)ᴴv` is about as
    /// large as `‖A − Aᴴ‖_F`, and `‖Au‖` as `‖A‖_F`.
    pub(crate) fn of<A: Operator<T>>(
        a: &Reliable<A>,
        certifier: &Certifier<'_, T>,
    ) -> Option<Self> {
        let space = certifier.space().clone();
        let mut rng = ChaCha8Rng::seed_from_u64(space.communicator().rank() as u64);
        let [(u, au), (v, av)] = [(); 2].map(|()| {
            let [mut u, mut au] = [(); 2].map(|()| certifier.x().zeros_like());
            for entry in u.iter_mut() {
                let draw: f64 = rng.random_range(-0.5..0.5);
                entry.set(T::from_f64(draw + 0.75_f64.copysign(draw)));
            }
            a.apply(&u, &mut au);
            (u, au)
        });
        let size = f64::max(*space.norm(&au), *space.norm(&av));
        let defect = *space.dot(&u[..], &av[..]) - *space.dot(&au[..], &v[..]);
        // The margin passes a matrix that was written out with few digits.
        let skewed = defect.is_finite() && defect.magnitude() > T::EPSILON.cbrt() * size;
        (!skewed).then_some(Self { space, size, product: au })
    }

    /// `A d` from the last [`along`](Self::along) that was positive.
    pub(crate) fn product(&self) -> &Reliable<[T]> {
        &self.product[..]
    }

    /// Examines A along the unit vector `d`.
    pub(crate) fn along<A: Operator<T>>(
        &mut self,
        a: &Reliable<A>,
        d: &Reliable<[T]>,
    ) -> CurvatureSign {
        let curvature = self.measure(a, d);
        if curvature > 0.0 && curvature.is_finite() {
            return CurvatureSign::Positive(curvature);
        }
        let rounding = 16.0 * T::EPSILON * self.size;
        if curvature < -rounding {
            return CurvatureSign::Negative;
        }
        // If dᴴAd = 0 but Ad ≠ 0, A is negative along w = d − Ad / 2‖A‖.
        let mut w = self.product.to_vector();
        w.divide(-2.0 * self.size);
        w.axpy(T::one(), d);
        if normalise(&self.space, &mut w[..]).is_some() && self.measure(a, &w[..]) < -rounding {
            return CurvatureSign::Negative;
        }
        CurvatureSign::Flat
    }

    fn measure<A: Operator<T>>(&mut self, a: &Reliable<A>, d: &Reliable<[T]>) -> f64 {
        a.apply(d, &mut self.product);
        let curvature: T = *self.space.dot(d, &self.product[..]);
        curvature.widen().re
    }
}
