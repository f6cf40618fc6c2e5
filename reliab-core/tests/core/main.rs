//! The types, the phases and the runtime, as a user sees them.

#![forbid(unsafe_code)]

mod checks;
mod phases;
mod runtime;
mod values;
