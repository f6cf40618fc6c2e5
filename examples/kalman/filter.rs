//! A Kalman filter that needs neither `std` nor an allocator. `tests/no-std` builds this same file.

use core::array::from_fn;

use reliab_core::check::{Finite, Rejected};
use reliab_core::{Failable, Replicated, Unreliable, phase};

/// x ← F x, with noise of variance q in each state. A measurement is hᵀx, with noise of variance r.
#[derive(Clone, Copy)]
pub struct Model<const N: usize> {
    f: [[f64; N]; N],
    q: f64,
    h: [f64; N],
    r: f64,
}

/// The state's mean and covariance.
#[derive(PartialEq, Failable)]
pub struct Estimate<const N: usize> {
    pub x: [f64; N],
    p: [[f64; N]; N],
}

/// One prediction, and its correction by the measurement `z`. It knows nothing of faults.
fn advance<const N: usize>(model: &Model<N>, Estimate { x, p }: &mut Estimate<N>, z: f64) {
    let Model { f, q, h, r } = model;
    let dot = |a: &[f64; N], b: &[f64; N]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();

    // x ← F x, P ← F P Fᵀ + q I
    *x = f.map(|row| dot(&row, x));
    let fp = f.map(|row| p.map(|column| dot(&row, &column)));
    *p = from_fn(|i| from_fn(|j| dot(&fp[i], &f[j]) + if i == j { *q } else { 0.0 }));

    // With s = hᵀP h + r: x ← x + P h (z − hᵀx) / s, P ← P − P h (P h)ᵀ / s
    let ph = p.map(|row| dot(&row, h));
    let (s, innovation) = (dot(h, &ph) + r, z - dot(h, x));
    *x = from_fn(|i| x[i] + ph[i] * innovation / s);
    *p = from_fn(|i| from_fn(|j| p[i][j] - ph[i] * ph[j] / s));
}

/// Steps three copies of the estimate, each with its own copy of the model and of the measurement.
pub fn voted<const N: usize>(
    model: &Model<N>,
    first: Estimate<N>,
    measurements: impl Iterator<Item = f64>,
) -> Result<Estimate<N>, Rejected> {
    let mut estimate = Replicated::new(first);
    for z in measurements {
        estimate.step((*model, z), |it, (model, z)| phase::bare(it, |it| advance(&model, it, z)));
    }
    Ok(estimate.vote(Finite)?.into_inner())
}

/// Steps one copy, and believes any result that is finite.
pub fn trusting<const N: usize>(
    model: &Model<N>,
    first: Estimate<N>,
    measurements: impl Iterator<Item = f64>,
) -> Result<Estimate<N>, Rejected> {
    let mut estimate = Unreliable::new(first);
    for z in measurements {
        phase::run(&mut estimate, |it| {
            phase::step(&mut *it);
            phase::bare(it, |it| advance(model, it, z))
        });
    }
    Ok(estimate.promote(Finite)?.into_inner())
}

/// Position and speed, of which the position is measured.
pub const CART: Model<2> = Model { f: [[1.0, 1.0], [0.0, 1.0]], q: 1e-6, h: [1.0, 0.0], r: 0.01 };

/// Next to nothing is known at first.
pub const UNKNOWN: Estimate<2> = Estimate { x: [0.0; 2], p: [[100.0, 0.0], [0.0, 100.0]] };

/// Fifty readings, each off by up to 0.1, of a cart whose speed is 2.
pub fn readings() -> impl Iterator<Item = f64> {
    (1..=50).map(|t| f64::from(2 * t) + f64::from(t * 7 % 11 - 5) / 50.0)
}
