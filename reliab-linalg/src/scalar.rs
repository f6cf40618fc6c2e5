//! The four scalar types.

use reliab_core::{Complex, Field};

use crate::kernel::{Compiled, Kernels};

/// `f32`, `f64`, `Complex<f32>` or `Complex<f64>`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a scalar: use `f32`, `f64`, `Complex<f32>` or `Complex<f64>`"
)]
pub trait Scalar: Field + Compiled {
    /// The single-precision type of the same kind.
    type Single: Scalar;

    /// The least positive number that it holds in full.
    const LEAST: f64 =
        if size_of::<Self::Real>() == 4 { f32::MIN_POSITIVE as f64 } else { f64::MIN_POSITIVE };
}

macro_rules! scalars {
    ($($t:ty => $single:ty),*) => {$(
        impl Scalar for $t {
            type Single = $single;
        }

        impl Compiled for $t {
            // Inlining would compile the table again in the caller's crate. A static would compile it in
            // this crate's unit tests, even for the scalars that they do not use.
            #[inline(never)]
            fn kernels() -> &'static Kernels<Self> {
                const { &Kernels::compile() }
            }
        }
    )*};
}
scalars!(f32 => f32, f64 => f32, Complex<f32> => Complex<f32>, Complex<f64> => Complex<f32>);
