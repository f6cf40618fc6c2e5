//! Reading and writing files.

mod archives;
mod collections;
mod encodings;
mod formats;
mod large;
mod properties;
mod refusals;
mod support;
mod writing;
