//! Reading and writing files.

mod archives;
mod checked;
mod collections;
mod encodings;
mod formats;
mod large;
mod properties;
mod refusals;
mod support;
mod tables;
mod writing;
