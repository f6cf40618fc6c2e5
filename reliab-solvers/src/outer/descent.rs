//! Reliable measures of a step, and the step that minimises the residual.

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Apply, Operator, Scalar, Space, VectorOps};

use crate::{Certifier, Status};

/// Divides `v` by its norm and gives that, unless it is zero or infinite.
pub(crate) fn normalise<T: Scalar>(space: &Space, v: &mut Reliable<[T]>) -> Option<f64> {
    let norm = *space.norm(v);
    (norm > 0.0 && norm.is_finite()).then(|| {
        v.divide(norm);
        norm
    })
}

/// For a certified step `norm·d` from the residual `norm·q`: the root of the fall in `‖x − A⁻¹b‖²_A`,
/// which is `Re (norm·d)ᴴ(norm·q + r)`. `None` if the error has not fallen.
pub(crate) fn energy_drop<T: Scalar>(
    certifier: &Certifier<'_, T>,
    d: &Reliable<[T]>,
    q: &Reliable<[T]>,
    norm: f64,
) -> Option<f64> {
    let products = *certifier.space().dots([q, &certifier.residual()[..]], d);
    let [before, after] = products.map(|product| product.widen().re);
    let drop = norm * (before + after / norm).sqrt();
    (drop > 0.0 && drop.is_finite() && certifier.residual_norm().is_finite()).then_some(drop)
}

/// The step `weight·d` that minimises `‖r − weight·A d‖`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Aim<T> {
    pub(crate) weight: T,
    /// That of the angle between `A d` and `r`.
    pub(crate) cosine: f64,
}

/// Line searches that minimise `‖b − Ax‖`.
pub(crate) struct Descent<T: Scalar> {
    product: Reliable<Vector<T>>,
}

impl<T: Scalar> Descent<T> {
    pub(crate) fn new(certifier: &Certifier<'_, T>) -> Self {
        Self { product: certifier.x().zeros_like() }
    }

    /// Makes `d` a unit vector and finds the best step along it, unless that gains nothing.
    pub(crate) fn aim<A: Operator<T>>(
        &mut self,
        a: &Reliable<A>,
        certifier: &Certifier<'_, T>,
        d: &mut Reliable<[T]>,
    ) -> Option<Aim<T>> {
        let (space, w) = (certifier.space(), &mut self.product[..]);
        normalise(space, d)?;
        a.apply(d, w); // w = A d
        let length = normalise(space, w)?;
        let along: T = *space.dot(w, &certifier.residual()[..]);
        let aim = Aim {
            weight: T::narrow(along.widen() / length), // wᴴr / wᴴw
            cosine: along.magnitude() / certifier.residual_norm(),
        };
        (aim.weight.is_finite() && aim.cosine > T::EPSILON.sqrt()).then_some(aim)
    }

    /// Takes the best step along `d` from the best iterate, which the certifier must be at, and
    /// takes it back unless the recomputed residual has fallen.
    pub(crate) fn step<A: Operator<T>>(
        &mut self,
        a: &Reliable<A>,
        certifier: &mut Certifier<'_, T>,
        d: &mut Reliable<[T]>,
    ) {
        let Some(aim) = self.aim(a, certifier, d) else {
            return;
        };
        certifier.x_mut().axpy(aim.weight, d);
        certifier.certify(a);
        certifier.rewind(a);
    }

    /// [`step`](Self::step) along the residual.
    pub(crate) fn along_residual<A: Operator<T>>(
        &mut self,
        a: &Reliable<A>,
        certifier: &mut Certifier<'_, T>,
    ) {
        let mut d = certifier.residual().to_vector();
        self.step(a, certifier, &mut d[..]);
    }

    /// The last word of a method that does not minimise the residual, if it ends for lack of
    /// progress. On a singular matrix none of its iterates may be better than the first guess.
    pub(crate) fn salvage<A: Operator<T>>(
        a: &Reliable<A>,
        certifier: &mut Certifier<'_, T>,
        status: Status,
    ) -> Status {
        let stuck = matches!(status, Status::Stagnated | Status::Breakdown | Status::RankDeficient);
        if stuck && !certifier.converged() {
            certifier.rewind(a);
            Self::new(certifier).along_residual(a, certifier);
        }
        status
    }
}
