use tiers::{Failable, Refreshable, Unreliable, check::Finite, reliable, unreliable};

include!("../../macros.rs");
