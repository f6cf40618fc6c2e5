//! Reading and writing files.

mod allocations;
mod archives;
mod binary;
mod boeing;
mod checked;
mod collections;
mod doubts;
mod encodings;
mod formats;
mod fuzz;
mod large;
mod limits;
mod properties;
mod refusals;
mod samples;
mod scalars;
mod support;
mod tables;
mod triplets;
mod writing;
