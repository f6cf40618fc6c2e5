//! The four scalars, of which a solver has one.

use std::ffi::c_int;

use reliab_bindings::System;
use reliab_linalg::Complex;

use crate::boundary::Refusal;

/// The type of a solver's matrix and vectors: `RELIAB_DOUBLE`, `RELIAB_FLOAT`, or one of
/// the two complex ones. A function whose name ends in `_typed` takes it, and is like the one
/// for `double`. A call with a scalar that is not the solver's is refused.
pub type reliab_scalar = c_int;

/// `double`.
pub const RELIAB_DOUBLE: reliab_scalar = 0;
/// `float`. The residual is that of the `float` x, so the default `rtol` is 1e-5.
pub const RELIAB_FLOAT: reliab_scalar = 1;
/// `double complex` or `std::complex<double>`: a real and an imaginary part, side by side.
pub const RELIAB_COMPLEX_DOUBLE: reliab_scalar = 2;
/// `float complex` or `std::complex<float>`. The default `rtol` is 1e-5.
pub const RELIAB_COMPLEX_FLOAT: reliab_scalar = 3;

pub(crate) enum Typed {
    Double(System<f64>),
    Float(System<f32>),
    ComplexDouble(System<Complex<f64>>),
    ComplexFloat(System<Complex<f32>>),
}

/// Evaluates `$body` with the system in `$typed`, whatever its scalar.
macro_rules! each {
    ($typed:expr, $system:ident => $body:expr) => {
        match $typed {
            $crate::scalar::Typed::Double($system) => $body,
            $crate::scalar::Typed::Float($system) => $body,
            $crate::scalar::Typed::ComplexDouble($system) => $body,
            $crate::scalar::Typed::ComplexFloat($system) => $body,
        }
    };
}

/// The [`Typed`] that holds `$system`, an expression that gives a system of any scalar.
macro_rules! typed {
    ($scalar:expr, $system:expr) => {{
        use $crate::scalar::*;
        match $scalar {
            RELIAB_DOUBLE => Typed::Double($system),
            RELIAB_FLOAT => Typed::Float($system),
            RELIAB_COMPLEX_DOUBLE => Typed::ComplexDouble($system),
            RELIAB_COMPLEX_FLOAT => Typed::ComplexFloat($system),
            other => return Err(unknown(other)),
        }
    }};
}

pub(crate) use {each, typed};

pub(crate) fn unknown(scalar: reliab_scalar) -> Refusal {
    Refusal::argument(format!("scalar is {scalar}, which is no reliab_scalar"))
}

fn name(scalar: reliab_scalar) -> Result<&'static str, Refusal> {
    match scalar {
        RELIAB_DOUBLE => Ok("double"),
        RELIAB_FLOAT => Ok("float"),
        RELIAB_COMPLEX_DOUBLE => Ok("double complex"),
        RELIAB_COMPLEX_FLOAT => Ok("float complex"),
        other => Err(unknown(other)),
    }
}

impl Typed {
    pub(crate) fn scalar(&self) -> reliab_scalar {
        match self {
            Self::Double(_) => RELIAB_DOUBLE,
            Self::Float(_) => RELIAB_FLOAT,
            Self::ComplexDouble(_) => RELIAB_COMPLEX_DOUBLE,
            Self::ComplexFloat(_) => RELIAB_COMPLEX_FLOAT,
        }
    }

    pub(crate) fn expect_scalar(&self, scalar: reliab_scalar) -> Result<(), Refusal> {
        let (given, own) = (name(scalar)?, name(self.scalar())?);
        let wrong = || Refusal::argument(format!("the call is for {given}, the solver for {own}"));
        (given == own).then_some(()).ok_or_else(wrong)
    }

    /// Refuses arrays of another scalar or length than the system's.
    pub(crate) fn expect(&self, scalar: reliab_scalar, rows: usize) -> Result<(), Refusal> {
        self.expect_scalar(scalar)?;
        let expected = each!(self, system => system.rows());
        let wrong = || Refusal::argument(format!("rows is {rows}, but the matrix has {expected}"));
        (rows == expected).then_some(()).ok_or_else(wrong)
    }
}
