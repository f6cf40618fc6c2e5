//! Layout, and the traits that unreliable data must lack. These tests pass by compiling.

use std::borrow::{Borrow, BorrowMut};
use std::fmt::{Binary, Display, LowerExp, LowerHex, Pointer};
use std::hash::Hash;
use std::iter::Sum;
use std::ops::{Deref, DerefMut};
use std::slice::SliceIndex;

use bytemuck::{NoUninit, Pod, TransparentWrapper};
use num_traits::{AsPrimitive, Float, Num, ToPrimitive, Zero};
use reliab::level::FlowsTo;
use reliab::phase::{Moved, Output, PhaseLocal};
use reliab::prelude::*;
use reliab::value::Sequence;
use reliab::{Number, ReliableLevel, UnreliableLevel};
use static_assertions::{assert_eq_align, assert_eq_size, assert_impl_all, assert_not_impl_any};

#[test]
fn r02_no_conversion() {
    assert_impl_all!(Unreliable<f64>: From<f64>, From<Reliable<f64>>);
    assert_not_impl_any!(Unreliable<f64>: Into<f64>, Into<Reliable<f64>>, TryInto<f64>, Into<Complex<f64>>);
    assert_not_impl_any!(Unreliable<bool>: Into<bool>, Into<u8>);
    assert_not_impl_any!(Unreliable<Vec<f64>>: Into<Vec<f64>>, Into<Vector<f64>>);
    assert_not_impl_any!(UnreliableLevel: FlowsTo<ReliableLevel>);
}

#[test]
fn r05_no_reliable_sum() {
    assert_impl_all!(f64: Sum<Reliable<f64>>, Sum<&'static Reliable<f64>>);
    assert_not_impl_any!(f64: Sum<Unreliable<f64>>, Sum<&'static Unreliable<f64>>);
    assert_not_impl_any!(Reliable<f64>: Sum<Unreliable<f64>>, std::iter::Product<Unreliable<f64>>);
    assert_not_impl_any!(Reliable<[f64; 2]>: Sum<Unreliable<[f64; 2]>>, std::ops::AddAssign<Unreliable<[f64; 2]>>);
    assert_not_impl_any!(Reliable<Vector<f64>>: FromIterator<Unreliable<f64>>);
}

#[test]
fn r06_no_comparison() {
    assert_impl_all!(Reliable<i32>: PartialEq, Eq, PartialOrd, Ord);
    assert_not_impl_any!(Unreliable<i32>: PartialEq, Eq, PartialOrd, Ord, PartialEq<i32>, PartialOrd<i32>);
    assert_not_impl_any!(Unreliable<i32>: PartialEq<Reliable<i32>>);
    assert_not_impl_any!(Reliable<i32>: PartialEq<Unreliable<i32>>);
    assert_not_impl_any!(i32: PartialEq<Unreliable<i32>>, PartialOrd<Unreliable<i32>>);
}

#[test]
fn r08_no_plain_index() {
    assert_not_impl_any!(Unreliable<usize>: SliceIndex<[f64]>, Into<usize>);
    assert_not_impl_any!(std::ops::Range<Unreliable<usize>>: Iterator, SliceIndex<[f64]>);
}

#[test]
fn r13_who_may_fail() {
    assert_impl_all!(Vec<[Complex<f32>; 2]>: Failable);
    assert_impl_all!(Csr<f64>: Failable);
    macro_rules! not_failable {
        ($($t:ty),*) => { $(assert_not_impl_any!($t: Failable);)* };
    }
    not_failable!(&f64, &mut f64, *const f64, *mut f64, fn() -> f64, String, char, Box<dyn Fn()>);
    not_failable!(
        Vec<&f64>,
        Option<f64>,
        std::num::NonZeroU8,
        std::cell::Cell<f64>,
        std::sync::Mutex<f64>
    );
}

#[test]
fn r21_no_reading() {
    assert_impl_all!(Reliable<u32>: Deref, DerefMut, Hash, Display);
    assert_not_impl_any!(Unreliable<u32>: Deref, DerefMut, AsRef<u32>, AsMut<u32>, Borrow<u32>, BorrowMut<u32>);
    assert_not_impl_any!(Unreliable<u32>: Hash, Display, ToString, LowerHex, Binary, LowerExp, Pointer);
    assert_not_impl_any!(Unreliable<f64>: ToPrimitive, Float, Zero, Num, AsPrimitive<f64>, AsPrimitive<Reliable<f64>>, Number, serde::Serialize);
    assert_not_impl_any!(Unreliable<f64>: Pod, NoUninit, TransparentWrapper<f64>, Failable);
    assert_not_impl_any!(Unreliable<Vec<u8>>: Deref, AsRef<[u8]>, Borrow<[u8]>, IntoIterator<Item = u8>, Sequence);
    assert_not_impl_any!(&Unreliable<Vec<u8>>: IntoIterator<Item = &'static u8>, std::io::Read);
    assert_not_impl_any!(Reliable<Unreliable<u32>>: Hash, Display, PartialEq);
    assert_not_impl_any!(Exposed<'static, u32>: AsRef<u32>, Borrow<u32>, Display, Hash, Clone);
    assert_not_impl_any!(Replicated<u32>: Deref, Display, PartialEq);
    assert_not_impl_any!(Moved<u32>: Deref, Display);
    assert_not_impl_any!(PhaseLocal<u32>: Deref, Display, PartialEq);
}

#[test]
fn r22_no_check_on_labelled_data() {
    use reliab::check::{Each, NormAtMost, RepairWindow};
    assert_not_impl_any!(Finite: Check<Unreliable<f64>>, Check<[Unreliable<f64>]>);
    assert_not_impl_any!(Each<Finite>: Check<Unreliable<Vec<f64>>>, Check<[Unreliable<f64>]>);
    assert_not_impl_any!(NormAtMost: Check<Unreliable<Vec<f64>>>, Check<[Unreliable<f64>]>);
    assert_not_impl_any!(RepairWindow: Check<Unreliable<Vec<f64>>>, Check<[Unreliable<f64>]>);
}

/// The variant of an `Option` or a `Result` is a reliable bit that the phase would choose.
#[test]
fn r24_no_other_result() {
    assert_impl_all!((Unreliable<f64>, ((), Unreliable<bool>)): Output);
    assert_not_impl_any!(Option<Unreliable<f64>>: Output);
    assert_not_impl_any!(Result<Unreliable<f64>, ()>: Output);
    assert_not_impl_any!(Exposed<'static, f64>: Output);
}

#[test]
fn r28_layout() {
    #[derive(Failable)]
    struct Padded(u8, f64);

    macro_rules! same_layout {
        ($($t:ty),*) => {$(
            assert_eq_size!($t, Reliable<$t>, Unreliable<$t>);
            assert_eq_align!($t, Reliable<$t>, Unreliable<$t>);
        )*};
    }
    same_layout!(
        bool,
        u8,
        f32,
        f64,
        Complex<f32>,
        [f64; 3],
        Vec<f64>,
        Vector<f64>,
        Csr<f64>,
        Padded
    );
    assert_eq_size!(&[f64], &Reliable<[f64]>, &Unreliable<[f64]>);
}
