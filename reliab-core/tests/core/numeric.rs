use num_traits::{
    AsPrimitive, Bounded, FloatConst, FromPrimitive, Inv, MulAdd, Num, One, Pow, SaturatingAdd,
    WrappingNeg,
};
use proptest::prelude::*;
use reliab_core::value::RealOps;
use reliab_core::{At, Failable, Level, Reliable, Unreliable};

fn bare<T: Failable>(value: Unreliable<T>) -> T {
    value.endorse("to compare").into_inner()
}

fn polar<L: Level>(x: At<L, f64>, y: At<L, f64>) -> [At<L, f64>; 2] {
    [x.hypot(y).clamp(At::<L, f64>::zero(), 100.0), y.atan2(x) * At::<L, f64>::one()]
}

#[test]
fn generic_code_keeps_the_level_and_reliable_calls_stay_plain() {
    let expected = [5.0, 4.0_f64.atan2(3.0)];
    assert_eq!(polar(Unreliable::new(3.0), Unreliable::new(4.0)).map(bare), expected);
    assert_eq!(polar(Reliable::new(3.0), Reliable::new(4.0)).map(|x| *x), expected);
    let plain: (f64, bool) = (Reliable::new(3.0_f64).hypot(4.0), Reliable::new(1.0_f64).is_nan());
    assert_eq!(plain, (5.0, false));
}

#[test]
fn code_on_the_numeric_traits_takes_labelled_numbers() {
    fn formula<T>() -> T
    where
        T: One + FromPrimitive + FloatConst + Inv<Output = T> + Pow<i32, Output = T>,
        T: MulAdd<Output = T>,
    {
        T::from_f32(0.5).unwrap().inv().pow(3).mul_add(T::PI(), T::one())
    }
    fn cube<T: Num + Copy>(x: T) -> T {
        T::zero() + x * x * x
    }
    assert_eq!(bare(formula::<Unreliable<f64>>()), formula::<f64>());
    assert_eq!(*cube(Reliable::new(3)), 27);

    let most = Unreliable::<i8>::max_value().saturating_add(&Unreliable::one());
    assert_eq!(bare::<f32>(most.wrapping_neg().as_()), -127.0);
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn the_functions_match_the_plain_ones_and_never_panic(
        [x, y, z] in prop::array::uniform3(prop::num::f64::ANY),
    ) {
        let u = Unreliable::new(x);
        let same = |a: Unreliable<f64>, b: f64| bare(a) == b || (bare(a).is_nan() && b.is_nan());
        prop_assert!(same(u.hypot(y), x.hypot(y)) && same(u.atan2(y), x.atan2(y)));
        prop_assert!(same(u.signum(), x.signum()) && same(u.copysign(y), x.copysign(y)));
        prop_assert!(same(u.log(y), x.log(y)) && same(u.acosh(), x.acosh()));
        let clamped = u.clamp(Unreliable::new(y), Unreliable::new(z));
        if y <= z {
            prop_assert!(same(clamped, x.clamp(y, z)));
        }
    }
}
