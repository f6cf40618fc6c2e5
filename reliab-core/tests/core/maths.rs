//! Users' own maths: arrays, tuples, nalgebra and generic functions, and the constants that they read.

use num_traits::Float;
use reliab_core::check::Finite;
use reliab_core::fault::{BitFlips, Pattern};
use reliab_core::{At, Constant, Failable, Level, Protected, Refreshable, Reliable, Runtime};
use reliab_core::{Unreliable, phase, reliable, unreliable};

fn read<T: Failable>(value: Unreliable<T>) -> T {
    value.promote(Finite).unwrap().into_inner()
}

#[test]
#[allow(clippy::op_ref)]
fn arrays_add_and_scale_at_any_level() {
    fn midpoint<L: Level>(a: At<L, [f64; 2]>, b: At<L, [f64; 2]>) -> At<L, [f64; 2]> {
        (a + b) * 0.5
    }
    let (u, r) = (Unreliable::new([1.0, 2.0]), Reliable::new([10.0, 20.0]));
    assert_eq!((read(midpoint(u, u)), *midpoint(r, r)), ([1.0, 2.0], [10.0, 20.0]));
    assert_eq!(read(&r - &u + [0.5; 2]), [9.5, 18.5]);
    assert_eq!(read(-r * u[1]), [-20.0, -40.0]);
    assert_eq!(read([u, u, u].iter().sum::<Unreliable<[f64; 2]>>()), [3.0, 6.0]);

    let mut square = Unreliable::new([[i8::MAX, 1], [2, 3]]);
    square += [[1; 2]; 2];
    square *= 2;
    square -= Reliable::new([[0, 0], [0, 1]]);
    assert_eq!(read(square), [[0, 4], [6, 7]], "unreliable integers wrap");
}

#[test]
fn a_tuple_is_struck_sealed_and_taken_apart() {
    let mut pair = Unreliable::new((1.0_f64, [2_u32; 2]));
    let (x, counts) = pair.fields_mut();
    *x += counts[1].cast_as::<f64>();
    assert_eq!(read(pair), (3.0, [2; 2]));
    assert!(Unreliable::new((1, f32::NAN)).promote(Finite).is_err());
    assert_eq!(Protected::new((1.0_f64, 2_u32, true)).bytes(), 13);

    let mut kept = Refreshable::new((1.0_f64, vec![2_u32; 3]));
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0).unwrap());
    let seen = runtime.install(|| {
        phase::run(&mut kept, |mut kept| {
            phase::step(&mut kept);
            kept.to_unreliable()
        })
    });
    assert_ne!(*seen.endorse("it is compared"), (1.0, vec![2; 3]));
    assert_eq!(kept.into_inner(), (1.0, vec![2; 3]));
}

fn rk2<T: Float>(f: impl Fn(T) -> T, y: T, h: T) -> T {
    y + h * f(y + h * f(y) / (T::one() + T::one()))
}

#[test]
fn generic_code_runs_on_bare_values_and_its_result_is_struck() {
    #[unreliable]
    fn decay(y: Unreliable<f64>, h: &Unreliable<f64>) -> Unreliable<f64> {
        phase::bare((y, h), |(y, h)| rk2(|y| -y, y, *h))
    }
    let run = || decay(Unreliable::new(1.0), &Unreliable::new(0.5));
    assert_eq!(read(run()), 0.625);
    let mut runtime = Runtime::new(0).with(Pattern::on_phases("1").unwrap());
    assert_ne!(*runtime.install(run).endorse("it is compared"), 0.625);
    assert_eq!(*phase::bare(Reliable::new(1.0), |y| rk2(|y| -y, y, 0.5)), 0.625);
}

#[test]
fn a_constant_is_fresh_in_every_phase() {
    static GAINS: [u32; 3] = [1, 2, 3];

    #[derive(Refreshable)]
    struct Law {
        gains: Constant<[u32; 3]>,
    }
    #[reliable]
    fn seen(law: &mut Law) -> Unreliable<[u32; 3]> {
        #[unreliable(expose(law))]
        {
            phase::step(&mut *law);
            phase::bare(&law.gains, |gains| *gains)
        }
    }
    #[unreliable]
    fn first(gains: &mut Constant<[u32; 3]>) -> Unreliable<u32> {
        gains[0]
    }
    let mut law = Law { gains: Constant::new(&GAINS) };
    let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0).unwrap());
    assert_ne!(read(runtime.install(|| seen(&mut law))), GAINS);
    assert_eq!(**law.gains.get(), GAINS);
    assert_eq!((read(seen(&mut law)), read(first(&mut law.gains))), (GAINS, 1));
}
