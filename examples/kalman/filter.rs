//! A Kalman filter that needs neither `std` nor an allocator. `tests/no-std` builds this same file.

use reliab_core::check::{Finite, Rejected, Replicas, U3};
use reliab_core::generic_array::ArrayLength;
use reliab_core::generic_array::typenum::U2;
use reliab_core::{Failable, GenericArray, Protected, Unreliable, phase, unreliable};

type Column<N> = GenericArray<f64, N>;
type Matrix<N> = GenericArray<Column<N>, N>;

/// x ← F x, with noise of variance q in each state. A measurement is hᵀx, with noise of variance r.
pub struct Model<N: ArrayLength> {
    f: Matrix<N>,
    q: f64,
    h: Column<N>,
    r: f64,
}

/// The state's mean and covariance.
#[derive(PartialEq, Failable)]
pub struct Estimate<N: ArrayLength> {
    pub x: Column<N>,
    p: Matrix<N>,
}

/// One prediction, and its correction by the measurement `z`.
#[unreliable]
fn advance<N: ArrayLength>(
    model: &Model<N>,
    last: &Estimate<N>,
    z: f64,
) -> Unreliable<Estimate<N>> {
    let (Model { f, q, h, r }, states) = (model, || 0..N::USIZE);
    let mut next = Unreliable::from_ref(last).clone();
    phase::step(&mut next);

    // x ← F x, P ← F P Fᵀ + q I
    let old = next.clone();
    let (old, new) = (old.fields(), next.fields_mut());
    for i in states() {
        new.x[i] = states().map(|k| old.x[k] * f[i][k]).sum();
        for j in states() {
            let terms = states().flat_map(|k| states().map(move |l| (k, l)));
            new.p[i][j] = terms.map(|(k, l)| old.p[k][l] * f[i][k] * f[j][l]).sum();
        }
        new.p[i][i] += q;
    }
    phase::step(&mut next);

    // With s = hᵀP h + r: x ← x + P h (z − hᵀx) / s, P ← P − P h (P h)ᵀ / s
    let (new, mut ph) = (next.fields_mut(), Unreliable::<Column<N>>::default());
    states().for_each(|i| ph[i] = states().map(|k| new.p[i][k] * h[k]).sum());
    let s = states().map(|k| ph[k] * h[k]).sum::<Unreliable<f64>>() + r;
    let innovation = z - states().map(|k| new.x[k] * h[k]).sum::<Unreliable<f64>>();
    for i in states() {
        new.x[i] += ph[i] * innovation / s;
        states().for_each(|j| new.p[i][j] -= ph[i] * ph[j] / s);
    }
    next
}

/// Votes on each step, and takes it again if there is no majority. Between steps the estimate is
/// sealed.
pub fn voted<N: ArrayLength + PartialEq>(
    model: &Model<N>,
    first: Estimate<N>,
    measurements: impl Iterator<Item = f64>,
) -> Result<Estimate<N>, &'static str> {
    const DAMAGED: &str = "the estimate is damaged beyond repair";
    let mut estimate = Protected::new(first);
    for z in measurements {
        let last = estimate.check().map_err(|_| DAMAGED)?;
        let vote = |_| Replicas::<U3, _>::run(|| advance(model, last, z)).vote(Finite).ok();
        let next = (0..10).find_map(vote).ok_or("ten votes in a row had no majority")?;
        estimate.overwrite(|estimate| *estimate = next.into_inner());
    }
    estimate.into_inner().map_err(|_| DAMAGED)
}

/// Believes any step that is finite.
pub fn trusting<N: ArrayLength>(
    model: &Model<N>,
    first: Estimate<N>,
    mut measurements: impl Iterator<Item = f64>,
) -> Result<Estimate<N>, Rejected> {
    measurements
        .try_fold(first, |last, z| Ok(advance(model, &last, z).promote(Finite)?.into_inner()))
}

/// Position and speed, of which the position is measured.
pub const CART: Model<U2> = Model {
    f: matrix([1.0, 1.0], [0.0, 1.0]),
    q: 1e-6,
    h: Column::from_array([1.0, 0.0]),
    r: 0.01,
};

/// Next to nothing is known at first.
pub const UNKNOWN: Estimate<U2> =
    Estimate { x: Column::from_array([0.0; 2]), p: matrix([100.0, 0.0], [0.0, 100.0]) };

/// Fifty readings, each off by up to 0.1, of a cart whose speed is 2.
pub fn readings() -> impl Iterator<Item = f64> {
    (1..=50).map(|t| f64::from(2 * t) + f64::from(t * 7 % 11 - 5) / 50.0)
}

const fn matrix(first: [f64; 2], second: [f64; 2]) -> Matrix<U2> {
    GenericArray::from_array([Column::from_array(first), Column::from_array(second)])
}
