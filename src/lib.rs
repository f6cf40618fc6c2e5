//! Selective reliability in the type system.
