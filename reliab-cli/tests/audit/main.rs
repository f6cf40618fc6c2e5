//! `reliab audit`, run on scratch crates outside the repository.

mod hiding;
mod policy;
mod refusals;
mod reports;
mod scratch;
mod selection;
mod sites;
