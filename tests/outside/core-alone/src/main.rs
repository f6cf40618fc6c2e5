use reliab_core::{Failable, Refreshable, Unreliable, check::Finite, reliable, unreliable};

include!("../../macros.rs");
