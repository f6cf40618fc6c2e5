//! Subjects that inject their own faults and class their own runs, as `reliab strike` does.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::{Class, Hit};

/// The run that an external subject is to make.
#[derive(Debug)]
pub struct Request<'a> {
    /// The seed of its faults, or `None` for the fault-free run.
    pub seed: Option<u64>,
    /// Set when the campaign has stopped. What the run then returns is ignored.
    pub cancelled: &'a AtomicBool,
}

/// What became of that run.
#[derive(Debug)]
pub struct Outcome {
    /// How it ended.
    pub class: Class,
    /// Why, if it was not correct.
    pub detail: String,
    /// How long it took.
    pub time: Duration,
    /// The flips that struck it.
    pub hits: Vec<Hit>,
    /// The attempts before it that no flip struck.
    pub misses: u64,
}
