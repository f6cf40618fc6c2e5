//! Fault campaigns: run an algorithm under many faults, and judge each answer.
//!
//! ```
//! use reliab_campaign::{Campaign, Class, Faults, Subject};
//! use reliab_core::{Refreshable, Unreliable, check::Finite, phase};
//!
//! let sum = |_seed| {
//!     let mut terms = Refreshable::new([1.0; 8]);
//!     let sum: Unreliable<f64> = phase::run(&mut terms, |mut terms| {
//!         phase::step(&mut terms);
//!         terms.iter().sum()
//!     });
//!     sum.promote(Finite)
//! };
//! let results = Campaign::new("A sum with no protection")
//!     .subject(Subject::new("sum", sum, |sum| **sum == 8.0))
//!     .faults(Faults::rates("flips", [0.1, 1.0])?)
//!     .seeds(0..50)
//!     .run()?;
//! assert!(results.total().count(Class::SilentlyWrong) > 0);
//! # Ok::<(), reliab_campaign::Error>(())
//! ```

#![forbid(unsafe_code)]

mod campaign;
mod door;
mod error;
mod exhaustive;
pub mod external;
mod faults;
mod journal;
#[cfg(feature = "plots")]
pub mod plot;
mod pool;
mod report;
mod results;
mod run;
mod subject;
mod summary;
mod trial;

pub use campaign::{Campaign, Progress};
pub use door::Door;
pub use error::Error;
pub use exhaustive::{Exhaustive, Flip, Map};
pub use faults::Faults;
pub use results::{Ending, Results};
pub use run::{Class, Hit, Run};
pub use subject::{Subject, Verdict};
pub use summary::{Proportion, Summary};
