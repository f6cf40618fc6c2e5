//! An attitude filter, and a bench that flips bits in the task that runs it.

#![no_std]

pub mod board;
pub mod filter;
pub mod machine;
pub mod trials;
