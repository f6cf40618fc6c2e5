//! The features that take other crates' matrices and vectors, and their page of the manual.

#[cfg(test)]
mod tests;

#[cfg(doctest)]
#[doc = include_str!("../embedding.md")]
mod manual {}
