//! nalgebra's types at a level give the bits that they give when plain.

use nalgebra::{DVector, Matrix2x3, Matrix3, Quaternion, RealField, UnitQuaternion, Vector3};
use reliab_core::check::{Finite, NormAtMost, Within};
use reliab_core::fault::BitFlips;
use reliab_core::{At, Failable, Level, Protected, Refreshable, Reliable, Replicated, Runtime};
use reliab_core::{Unreliable, phase};

fn read<T: Failable>(value: Unreliable<T>) -> T {
    value.promote(Finite).unwrap().into_inner()
}

const M: Matrix2x3<f32> = Matrix2x3::new(1.0, 2.0, 3.0, 4.0, 5.0, 6.0);
const V: Vector3<f32> = Vector3::new(0.5, -1.0, 2.0);

#[test]
#[allow(clippy::op_ref)]
fn products_and_sums() {
    fn affine<L: Level>(m: At<L, Matrix3<f32>>, v: At<L, Vector3<f32>>) -> At<L, Vector3<f32>> {
        m * v + v * 2.0
    }
    let (m, v, square) = (Unreliable::new(M), Unreliable::new(V), M.transpose() * M);
    assert_eq!([m * v, M * v, m * V, &m * &v, Reliable::new(M) * v].map(read), [M * V; 5]);
    assert_eq!(read(affine(m.transpose() * m, v)), square * V + V * 2.0);
    assert_eq!(*affine(Reliable::new(square), Reliable::new(V)), square * V + V * 2.0);
    assert_eq!(read(2.0 * -v / v.norm() - &V), 2.0 * -V / V.norm() - V);
    assert_eq!((read(v.dot(v)), read(v.cross(Vector3::x()))), (V.dot(&V), V.cross(&Vector3::x())));

    let mut w = v;
    w += V;
    w *= v[2];
    w -= v;
    assert_eq!(read(w), V * 3.0);
}

#[test]
fn quaternions() {
    let plain = UnitQuaternion::from_scaled_axis(V);
    let mut q = Unreliable::new(plain);
    assert_eq!(read(q.inverse() * Unreliable::new(V)), plain.inverse() * V);
    q *= q;
    assert_eq!((read(plain * q), read(q[3])), (plain * (plain * plain), (plain * plain).w));
    let p = Quaternion::new(1.0, 2.0, 3.0, 4.0);
    assert_eq!(read(Unreliable::new(p) * p + p), p * p + p);
}

#[test]
fn entries_and_checks() {
    let mut m = Unreliable::new(M);
    assert_eq!((read(m[(0, 1)]), read(m[1]), m.len()), (2.0, 4.0, 6));
    assert!(m.promote(Within(1.0..=6.0)).is_ok() && m.promote(NormAtMost(9.0)).is_err());
    m[(1, 2)].set(f32::NAN);
    assert!(m.promote(Within(..)).is_err() && m.promote(Finite).is_err());
    assert!(Unreliable::new(UnitQuaternion::identity()).promote(Within(0.0..1.0)).is_err());
    assert!(Unreliable::new(DVector::from_element(9, 0.5)).promote(Within(0.0..1.0)).is_ok());
}

#[test]
fn seals_and_votes() {
    let first = (UnitQuaternion::from_scaled_axis(V), M);
    assert_eq!(Protected::new(first).bytes(), 40);
    assert_eq!(*Replicated::new(first).vote(Finite).unwrap(), first);

    let mut kept = Refreshable::new(first);
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(40.0).unwrap());
    let seen = runtime.install(|| {
        phase::run(&mut kept, |mut kept| {
            phase::step(&mut kept);
            *kept.fields().0
        })
    });
    assert_ne!(*seen.endorse("it is compared"), first.0);
    assert_eq!(kept.into_inner(), first);
}

#[test]
fn a_function_over_real_field() {
    fn gravity<T: RealField + Copy>(r: Vector3<T>) -> Vector3<T> {
        -r / r.norm().powi(3)
    }
    assert_eq!(read(phase::bare(Unreliable::new(V), gravity)), gravity(V));
}
