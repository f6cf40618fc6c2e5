//! One spelling of pulp's vector operations for all four scalars.

use bytemuck::Pod;
use pulp::Simd;
use reliab_core::{Complex, Field};

pub trait Lanes: Field {
    type Packed<S: Simd>: Pod;

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Packed<S>;
    /// `a·b + c`.
    fn fma<S: Simd>(
        simd: S,
        a: Self::Packed<S>,
        b: Self::Packed<S>,
        c: Self::Packed<S>,
    ) -> Self::Packed<S>;
    /// `ā·b + c`.
    fn conj_fma<S: Simd>(
        simd: S,
        a: Self::Packed<S>,
        b: Self::Packed<S>,
        c: Self::Packed<S>,
    ) -> Self::Packed<S>;
    fn total<S: Simd>(simd: S, a: Self::Packed<S>) -> Self;
    /// Moves each lane up by so many, and the last ones round to the first.
    fn rotate<S: Simd>(simd: S, a: Self::Packed<S>, by: usize) -> Self::Packed<S>;

    /// `a·b + c` on one number, fused where the instruction set that has vectors can do that.
    #[inline(always)]
    fn scalar_fma<S: Simd>(a: Self, b: Self, c: Self) -> Self {
        if !Self::COMPLEX && width::<Self, S>() > 1 { a.fused(b, c) } else { a * b + c }
    }

    fn fused(self, b: Self, c: Self) -> Self;

    /// The whole vectors of a slice, and the rest.
    #[inline(always)]
    fn packed<S: Simd>(values: &[Self]) -> (&[Self::Packed<S>], &[Self]) {
        let (head, tail) = values.split_at(whole::<Self, S>(values.len()));
        (bytemuck::cast_slice(head), tail)
    }

    #[inline(always)]
    fn packed_mut<S: Simd>(values: &mut [Self]) -> (&mut [Self::Packed<S>], &mut [Self]) {
        let (head, tail) = values.split_at_mut(whole::<Self, S>(values.len()));
        (bytemuck::cast_slice_mut(head), tail)
    }
}

#[inline(always)]
pub(super) fn width<T: Lanes, S: Simd>() -> usize {
    size_of::<T::Packed<S>>() / size_of::<T>()
}

/// The entries in a cache line, which is a whole number of any processor's vectors.
pub const fn line<T>() -> usize {
    64 / size_of::<T>()
}

/// The vector that begins `at` any entry.
///
/// # Safety
///
/// All of it lies in one array.
#[inline(always)]
pub(super) unsafe fn load<T: Lanes, S: Simd>(at: *const T) -> T::Packed<S> {
    // SAFETY: the caller vouches for the range, and any bits are a vector.
    unsafe { at.cast::<T::Packed<S>>().read_unaligned() }
}

#[inline(always)]
fn whole<T: Lanes, S: Simd>(len: usize) -> usize {
    len - len % width::<T, S>()
}

macro_rules! lanes {
    ($t:ty, $packed:ident, $splat:ident, $fma:ident, $conj_fma:ident, $total:ident, $rotate:ident) => {
        impl Lanes for $t {
            type Packed<S: Simd> = S::$packed;

            #[inline(always)]
            fn fused(self, b: Self, c: Self) -> Self {
                num_traits::MulAdd::mul_add(self, b, c)
            }

            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$packed {
                simd.$splat(value)
            }

            #[inline(always)]
            fn fma<S: Simd>(simd: S, a: S::$packed, b: S::$packed, c: S::$packed) -> S::$packed {
                simd.$fma(a, b, c)
            }

            #[inline(always)]
            fn conj_fma<S: Simd>(
                simd: S,
                a: S::$packed,
                b: S::$packed,
                c: S::$packed,
            ) -> S::$packed {
                simd.$conj_fma(a, b, c)
            }

            #[inline(always)]
            fn total<S: Simd>(simd: S, a: S::$packed) -> Self {
                simd.$total(a)
            }

            #[inline(always)]
            fn rotate<S: Simd>(simd: S, a: S::$packed, by: usize) -> S::$packed {
                simd.$rotate(a, by)
            }
        }
    };
}
lanes!(f32, f32s, splat_f32s, mul_add_e_f32s, mul_add_e_f32s, reduce_sum_f32s, rotate_right_f32s);
lanes!(f64, f64s, splat_f64s, mul_add_e_f64s, mul_add_e_f64s, reduce_sum_f64s, rotate_right_f64s);
lanes!(
    Complex<f32>,
    c32s,
    splat_c32s,
    mul_add_e_c32s,
    conj_mul_add_e_c32s,
    reduce_sum_c32s,
    rotate_right_c32s
);
lanes!(
    Complex<f64>,
    c64s,
    splat_c64s,
    mul_add_e_c64s,
    conj_mul_add_e_c64s,
    reduce_sum_c64s,
    rotate_right_c64s
);

/// Defines `$name`, which calls `$body(simd, …)` compiled for the best instruction set at hand.
macro_rules! dispatched {
    ($name:ident = $body:ident<$a:lifetime, T $(, const $N:ident)*>($($argument:ident: $ty:ty),* $(,)?)) => {
        fn $name<$a, T: $crate::kernel::lanes::Lanes $(, const $N: usize)*>($($argument: $ty),*) {
            struct Call<$a, T $(, const $N: usize)*> { $($argument: $ty),* }

            impl<T: $crate::kernel::lanes::Lanes $(, const $N: usize)*> pulp::WithSimd for Call<'_, T $(, $N)*> {
                type Output = ();

                #[inline(always)]
                fn with_simd<S: pulp::Simd>(self, simd: S) {
                    $body::<T, S $(, $N)*>(simd, $(self.$argument),*);
                }
            }
            pulp::Arch::new().dispatch(Call::<T $(, $N)*> { $($argument),* });
        }
    };
}
pub(super) use dispatched;
