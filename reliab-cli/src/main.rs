//! The `reliab` command line.

fn main() {}
