//! Reliability levels as types, unreliable phases, and the fault runtime.
//!
//! Data is [`Reliable`], [`Refreshable`](struct@Refreshable) or [`Unreliable`]. In safe code no unreliable bit reaches
//! reliable data, a branch, an index or a length, except through [`At::promote`] or
//! [`At::endorse`].
//!
//! ```
//! use reliab_core::{Refreshable, Runtime, Unreliable, Vector, check::Finite, fault::BitFlips};
//! use reliab_core::{phase, reliable};
//!
//! #[reliable]
//! fn total(weights: &mut Refreshable<Vector<f64>>) -> Unreliable<f64> {
//!     #[unreliable(expose(weights))]
//!     {
//!         phase::step(&mut *weights); // faults strike here
//!         weights.iter().sum()
//!     }
//! }
//!
//! let mut weights = Refreshable::new(Vector::from(vec![1.0; 8]));
//! let mut runtime = Runtime::new(0).with(BitFlips::per_step(20.0)?);
//! let sum = runtime.install(|| total(&mut weights));
//!
//! assert!(runtime.tally().faults_injected > 0);
//! assert!(sum.promote(Finite).map_or(true, |sum| *sum != 8.0));
//! assert_eq!(weights.get().to_vec(), [1.0; 8]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Without `std`
//!
//! With `default-features = false` the crate is `no_std` and never allocates. It keeps the levels,
//! doors, phases, macros, kernels, [`Replicated`], [`Protected`], [`Constant`] and `Refreshable`, and
//! the same source runs under the injector on a host. These differ:
//!
//! - There is no runtime, sandbox, store, `Vector`, `RepairWindow` or `RepairRandom`.
//! - `Refreshable` data has its second copy inside the struct, and is lost if both are damaged.
//! - Mending `Protected` data takes about 5 KiB of stack.
//! - The [`meter`] counts only detected faults and repairs, for the whole program.
//! - A `#[reliable]` function guards only its shared arguments, and panics if one is damaged.
//! - The macros need the crate under its own name.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate self as reliab_core;

#[cfg(feature = "std")]
mod borrowed;
pub mod check;
mod constant;
#[cfg(feature = "std")]
pub mod cores;
pub mod failable;
#[cfg(feature = "std")]
pub mod fault;
#[cfg(feature = "std")]
pub mod file;
mod foreign;
mod guard;
pub mod kernel;
pub mod level;
#[cfg(feature = "std")]
pub mod memory;
pub mod meter;
mod number;
mod out_of_memory;
pub mod phase;
pub mod protect;
mod refreshable;
mod replicated;
#[cfg(feature = "std")]
mod runtime;
#[cfg_attr(not(feature = "std"), path = "mirror.rs")]
pub mod store;
#[cfg(feature = "std")]
pub mod strike;
mod structure;
#[cfg(feature = "std")]
pub mod traffic;
pub mod value;
#[cfg(all(feature = "std", target_os = "linux"))]
pub mod worker;

#[doc(hidden)]
#[path = "macro_support.rs"]
pub mod __private;

pub use constant::Constant;
pub use failable::Failable;
pub use generic_array::{self, GenericArray};
pub use level::{Level, ReliableLevel, UnreliableLevel};
#[cfg(feature = "std")]
pub use memory::Vector;
pub use num_complex::Complex;
pub use number::{Field, Integer, Number, Real};
pub use out_of_memory::OutOfMemory;
pub use protect::Protected;
pub use refreshable::{Exposed, Refreshable, View};
pub use reliab_macros::{Failable, Refreshable, Structure, reliable, unreliable};
pub use replicated::Replicated;
#[cfg(feature = "std")]
pub use runtime::Runtime;
pub use structure::Structure;
pub use value::{At, Reliable, Unreliable};

mod sealed {
    /// Proof that a call comes from this crate. A sealed trait's methods can still be called
    /// through a bound, so each one that touches a bare value asks for this.
    #[derive(Debug, Clone, Copy)]
    pub struct Token(pub(crate) ());

    pub(crate) const TOKEN: Token = Token(());

    pub trait Sealed {}
}

/// Calls `$implement` once for each tuple size, with a type name and a field index per element.
macro_rules! for_tuples {
    ($implement:ident) => {
        $implement!();
        $implement!(A 0);
        $implement!(A 0, B 1);
        $implement!(A 0, B 1, C 2);
        $implement!(A 0, B 1, C 2, D 3);
        $implement!(A 0, B 1, C 2, D 3, E 4);
        $implement!(A 0, B 1, C 2, D 3, E 4, F 5);
        $implement!(A 0, B 1, C 2, D 3, E 4, F 5, G 6);
        $implement!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7);
    };
}
use for_tuples;
