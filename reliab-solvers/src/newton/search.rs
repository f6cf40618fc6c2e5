//! The reliable line search of Newton's method.

use reliab_core::{Reliable, Vector};
use reliab_linalg::{Scalar, VectorOps};

use crate::outer::Aim;
use crate::{Certifier, Nonlinear};

/// The share of the decrease that the linear model predicts which a step must achieve.
const ARMIJO: f64 = 1e-4;

const TRIALS: usize = 30;

pub(super) struct LineSearch<T: Scalar> {
    base: Reliable<Vector<T>>,
}

impl<T: Scalar> LineSearch<T> {
    pub(super) fn new(certifier: &Certifier<'_, T>) -> Self {
        Self { base: certifier.x().zeros_like() }
    }

    /// Backtracks from the step `aim.weight·d` until `‖r‖` falls enough. If it never does, it gives
    /// `false` and leaves `x` as it was.
    pub(super) fn run<F: Nonlinear<T>>(
        &mut self,
        f: &F,
        certifier: &mut Certifier<'_, T>,
        d: &Reliable<[T]>,
        aim: Aim<T>,
    ) -> bool {
        let (norm, slope, mut t) = (certifier.residual_norm(), aim.cosine.powi(2), 1.0);
        self.base.copy_from(certifier.x());
        for _ in 0..TRIALS {
            let terms = [(T::one(), &self.base[..]), (aim.weight * T::from_f64(t), d)];
            certifier.x_mut().combine(T::zero(), terms); // x = x₀ + t s
            let ratio = certifier.certify_nonlinear(f) / norm;
            if ratio < 1.0 - ARMIJO * t * slope {
                return true;
            }
            // The minimum of the parabola 1 − 2·slope·t + c t² that passes through ratio².
            let shrink = slope * t / (ratio * ratio - 1.0 + 2.0 * slope * t);
            t *= if shrink > 0.1 { shrink.min(0.5) } else { 0.1 };
        }
        certifier.x_mut().copy_from(&self.base);
        certifier.certify_nonlinear(f);
        false
    }
}
