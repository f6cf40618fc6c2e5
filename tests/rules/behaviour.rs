//! What the rules on values accept. A type annotation is part of each assertion.

use std::hint::black_box;

use reliab::check::{Rejected, Within};
use reliab::prelude::*;

use crate::read;

#[test]
fn r01_construction() {
    fn half<L: Level>() -> At<L, f64> {
        At::from(0.5)
    }
    assert_eq!(half::<reliab::ReliableLevel>(), Reliable::new(0.5));
    assert_eq!(read(half()), read(Unreliable::new(0.5)));
}

#[test]
#[allow(clippy::op_ref)]
fn r03_every_mix() {
    let (r, u) = (Reliable::new(6.0_f64), Unreliable::new(6.0_f64));
    macro_rules! mixes {
        ($($op:tt),*) => {$(
            let expected = black_box(6.0) $op 6.0;
            let reliable: [Reliable<f64>; 6] = [r $op r, &r $op r, r $op &r, &r $op &r, r $op 6.0, 6.0 $op r];
            assert_eq!(reliable.map(|x| *x), [expected; 6]);
            let unreliable: [Unreliable<f64>; 10] = [
                u $op u, r $op u, u $op r, &r $op u, r $op &u, &u $op r, &u $op &r, u $op 6.0, 6.0 $op u, &6.0 $op &u,
            ];
            assert_eq!(unreliable.map(read), [expected; 10]);
        )*};
    }
    mixes!(+, -, *, /, %);
    assert_eq!([*-r, *-&r, read(-u), read(-&u)], [-6.0; 4]);
}

#[test]
fn r05_functions() {
    fn all<L: Level>(x: At<L, f64>) -> [At<L, f64>; 8] {
        let z: At<L, Complex<f64>> = x.with_imaginary(3.0).conj();
        let single: At<L, f32> = x.cast();
        let sum = [x, x].into_iter().sum();
        [x.sqrt(), z.abs(), x.min(1.0), x.max(9.0), x.mul_add(x, 1.0), z.im(), sum, single.cast()]
    }
    let expected = [2.0, 5.0, 1.0, 9.0, 17.0, -3.0, 8.0, 4.0];
    assert_eq!(all(Reliable::new(4.0)).map(|x| *x), expected);
    assert_eq!(all(Unreliable::new(4.0)).map(read), expected);
}

#[test]
fn r06_logic() {
    let (r, u) = (Reliable::new(1.0), Unreliable::new(2.0));
    let (yes, no): (Unreliable<bool>, Unreliable<bool>) = (r.less_than(u), u.at_most(r));
    assert_eq!([yes & no, yes | no, !yes].map(read), [false, true, false]);
    assert_eq!([yes.select(r, 0.0), no.select(r, 0.0)].map(read), [1.0, 0.0]);
}

#[test]
fn r09_structure() {
    let a = Csr::from_dense(&[[1.0, 0.0, 2.0], [0.0, 3.0, 0.0]]).unwrap();
    let mut a = Unreliable::new(a);
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(500.0).unwrap());
    runtime.install(|| phase::run(&mut a, |a| phase::step(&mut *a)));

    let (len, columns): (usize, &[u32]) = (a.entries().len(), a.sparsity().indices());
    assert_eq!((len, columns, a.shape()), (3, &[0, 2, 1][..], (2, 3)));
    assert_ne!(a.entries().endorse_ref("to see the damage"), [1.0, 2.0, 3.0]);
}

#[test]
fn r15_generic() {
    fn both_doors<L: Level>(x: At<L, f64>) -> (f64, f64, Unreliable<f64>) {
        let y: At<L, f64> = x * Reliable::new(2.0) + Reliable::new(1.0).into_level::<L>();
        (*y.promote(Finite).unwrap(), *y.endorse("a test"), y.demote())
    }
    for (promoted, endorsed, demoted) in
        [both_doors(Reliable::new(1.0)), both_doors(Unreliable::new(1.0))]
    {
        assert_eq!([promoted, endorsed, read(demoted)], [3.0; 3]);
    }
}

#[test]
fn r18_two_bodies() {
    trait Mean {
        fn mean(&self) -> Self;
    }
    impl Mean for Reliable<[f64; 2]> {
        fn mean(&self) -> Self {
            Self::new([*(self[0] + self[1]) / 2.0; 2])
        }
    }
    impl Mean for Unreliable<[f64; 2]> {
        fn mean(&self) -> Self {
            let mut sampled = *self;
            sampled.fill(self[0]);
            sampled
        }
    }
    fn passes<L: Level>(_: At<L, f64>) -> usize {
        if L::RELIABLE { 1 } else { 2 }
    }
    assert_eq!(*Reliable::new([1.0, 3.0]).mean(), [2.0; 2]);
    assert_eq!(read(Unreliable::new([1.0, 3.0]).mean()), [1.0; 2]);
    assert_eq!((passes(Reliable::new(0.0)), passes(Unreliable::new(0.0))), (1, 2));
}

#[test]
fn r19_integers() {
    macro_rules! edges {
        ($($t:ty),*) => {$(
            let edges = [<$t>::MIN, <$t>::MAX, 0, 1, !0];
            for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))) {
                let (u, v) = black_box((Unreliable::new(a), Unreliable::new(b)));
                let (quotient, rest) = (a.checked_div(b).unwrap_or(0), a.checked_rem(b).unwrap_or(0));
                let expected = [a.wrapping_add(b), a.wrapping_sub(b), a.wrapping_mul(b), quotient, rest];
                assert_eq!([u + v, u - v, u * v, u / v, u % v].map(read), expected);
                assert_eq!([a + v, a - v, a * v, a / v, a % v].map(read), expected);
                let mut w = [u; 5];
                w[0] += b;
                w[1] -= b;
                w[2] *= b;
                w[3] /= b;
                w[4] %= b;
                assert_eq!(w.map(read), expected);
                assert_eq!(read([u, v].into_iter().sum::<Unreliable<$t>>()), expected[0]);
                assert_eq!(read(u << v.cast_as::<u32>()), a.wrapping_shl(b as u32));
            }
        )*};
    }
    edges!(i8, i32, i64, u8, usize);
    let least = Unreliable::new(i32::MIN);
    assert_eq!([-least, least.abs()].map(read), [i32::MIN; 2]);
    assert!(std::panic::catch_unwind(|| Reliable::new(1) / black_box(0)).is_err());
}

#[test]
fn r20_doors() {
    let promoted: Result<Reliable<f64>, Rejected> = Unreliable::new(2.0).promote(Within(..1.0));
    assert_eq!(promoted.unwrap_err().reason(), "it is out of bounds");
    assert!(Unreliable::new(f64::NAN).endorse("no check runs").is_nan());
}

#[test]
fn r21_debug() {
    let u = Unreliable::new(vec![1234.5]);
    assert_eq!(
        format!("{u:?} {u:#?} {:?}", u.elements()),
        "Unreliable(..) Unreliable(..) [Unreliable(..)]"
    );
    assert_eq!(format!("{:?}", Reliable::new(1234.5)), "Reliable(1234.5)");
}
