//! The arrays of other crates as [`Failable`](crate::Failable), each behind its feature.

#[cfg(feature = "nalgebra")]
mod nalgebra;
#[cfg(feature = "ndarray")]
mod ndarray;
