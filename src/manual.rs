//! Runs the Rust examples in the manual as doctests.

#![cfg(doctest)]

#[doc = include_str!("../README.md")]
mod readme {}

#[doc = include_str!("../docs/concepts.md")]
mod concepts {}

#[doc = include_str!("../docs/audit.md")]
mod audit {}

#[doc = include_str!("../docs/faults.md")]
mod faults {}

#[doc = include_str!("../docs/guards.md")]
mod guards {}

#[doc = include_str!("../docs/memory.md")]
mod memory {}

#[doc = include_str!("../docs/mpi.md")]
mod mpi {}

#[doc = include_str!("../docs/files.md")]
mod files {}

#[doc = include_str!("../docs/rules.md")]
mod rules {}

#[doc = include_str!("../docs/tutorial.md")]
mod tutorial {}

#[doc = include_str!("../docs/recovery.md")]
mod recovery {}

#[doc = include_str!("../docs/solvers.md")]
mod solvers {}

#[doc = include_str!("../docs/preconditioners.md")]
mod preconditioners {}

#[doc = include_str!("../docs/algorithms.md")]
mod algorithms {}

#[doc = include_str!("../docs/campaigns.md")]
mod campaigns {}

#[doc = include_str!("../docs/answers.md")]
mod answers {}

#[doc = include_str!("../docs/protection.md")]
mod protection {}

#[doc = include_str!("../docs/embedded.md")]
mod embedded {}
