use proptest::prelude::*;
use reliab_core::check::Finite;
use reliab_core::{Failable, Unreliable};

fn read<T: Failable>(value: Unreliable<T>) -> T {
    value.promote(Finite).unwrap().into_inner()
}

#[test]
fn conversions_saturate_as_the_keyword_does() {
    assert_eq!(read(Unreliable::new(f64::NAN).cast_as::<u8>()), 0);
    assert_eq!(read(Unreliable::new(1e300_f64).cast_as::<i32>()), i32::MAX);
    assert_eq!(read(Unreliable::new(-1_i32).cast_as::<u8>()), 255);
    assert_eq!(read(Unreliable::new(1.5_f32).to_bits().bits_to_float()), 1.5);
    assert_eq!(read(Unreliable::new(1).less_than(2).indicator::<f64>()), 1.0);
}

proptest! {
    #![proptest_config(crate::config())]

    #[test]
    fn bit_operations_match_the_plain_ones(a: i64, b: i64, places: u32) {
        let (mut u, v) = (Unreliable::new(a), Unreliable::new(b));
        prop_assert_eq!(read((u & v) | (!u ^ b)), (a & b) | (!a ^ b));
        prop_assert_eq!(read(u << Unreliable::new(places)), a.wrapping_shl(places));
        prop_assert_eq!(read(u.wrapping_mul(v).rotate_left(places)), a.wrapping_mul(b).rotate_left(places));
        prop_assert_eq!(read(u.abs().count_ones()), a.wrapping_abs().count_ones());
        u ^= u >> 7;
        prop_assert_eq!(read(u), a ^ (a >> 7));
    }
}
