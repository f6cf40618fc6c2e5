//! `reliab audit`, run on scratch crates outside the repository.

mod campaigns;
mod hiding;
mod policy;
mod refusals;
mod released;
mod reports;
mod sample;
mod scratch;
mod selection;
mod sites;
mod unguarded;

use reliab as library;
