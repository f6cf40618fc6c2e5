use sturdy::{Failable, Refreshable, Unreliable, check::Finite, reliable, unreliable};

include!("../../macros.rs");
